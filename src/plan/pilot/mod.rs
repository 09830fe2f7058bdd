//! The race between samplers on one block. It goes on in every stage, with what that stage can spare.

mod built;
mod entry;
mod race;
mod sizing;
mod trial;

use serde::{Deserialize, Serialize};

pub use self::built::Built;
pub use self::race::Race;
pub use self::sizing::{Forecast, PLENTY, Sizing, resized};
use self::trial::{MOST_PAIRS, Trial};
use super::groundwork::Part;
use super::{ChainStatus, Settings};

/// All that the race needs to go on, as a run file records it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pilot {
    /// Best first.
    pub trials: Vec<Trial>,
    retired: Vec<Settings>,
    pub chain: ChainStatus,
    /// What has been paid for: parts of the groundwork, and draws from the chain.
    parts: Vec<Part>,
    matchings: u64,
    pub spent: f64,
    /// The same for the longest task of each wave alone.
    depth: f64,
    /// The work of a sample in the latest wave.
    sample_work: f64,
    /// Logarithms of the permanent: the least that any trial's pinned runs have averaged, and the reading of
    /// the trial whose runs both ways were closest, with their gap.
    ceiling: Option<f64>,
    reading: Option<[f64; 2]>,
}

impl Pilot {
    pub fn is_sound(&self) -> bool {
        let is_sound = |trial: &Trial| {
            let (recipe, pairs) = (trial.settings.recipe(), trial.tallies.pinned.samples());
            let is_paired = pairs == trial.pairs() && pairs <= MOST_PAIRS && trial.tallies.is_sound();
            let has_size = (1..=recipe.sizes().most).contains(&trial.size);
            recipe.is_sound() && has_size && is_paired && trial.log_variance > 0.0
        };
        self.trials.iter().all(is_sound) && self.chain.tests < 32
    }
}
