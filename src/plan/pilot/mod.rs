//! The race between samplers on one block. It goes on in every stage, with what that stage can spare.

mod entry;
mod race;
mod sizing;
mod trial;

use serde::{Deserialize, Serialize};

pub use self::race::Race;
pub use self::sizing::{Forecast, PLENTY, Sizing, resized};
use self::trial::{MOST_PAIRS, Trial};
use super::recipes::Settings;
use super::setup::{Prerequisite, Setup};
use crate::engine::Context;
use crate::error::Result;
use crate::run_file::ChainStatus;

/// All that the race needs to go on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Pilot {
    /// Best first.
    pub trials: Vec<Trial>,
    retired: Vec<Settings>,
    pub chain: ChainStatus,
    /// Logarithms of what its forward runs have shown the permanent to be at least, and its pinned runs at most.
    pub floor: Option<f64>,
    at_most: Option<f64>,
    /// The tests that the chain had been through when those two were found to clash.
    contradicted: Option<u32>,
    /// What has been paid for: prerequisites, and draws from the chain.
    paid: Vec<Prerequisite>,
    matchings: u64,
    pub spent: f64,
    /// The part of that which first trials of each kind of sampler took.
    opening: f64,
    /// The work of the longest task of each wave alone.
    depth: f64,
    /// The work of a sample in the latest wave.
    sample_work: f64,
    /// Logarithms of the permanent: the least that any trial's pinned runs have averaged, and the reading of
    /// the trial whose runs both ways were closest, with their gap.
    ceiling: Option<f64>,
    reading: Option<[f64; 2]>,
}

impl Pilot {
    /// Whether a stored one can be used.
    pub fn is_sound(&self) -> bool {
        let is_sound = |trial: &Trial| {
            let is_paired = trial.tallies.pinned.samples() == trial.pairs() && trial.tallies.is_sound();
            trial.settings.takes(trial.size)
                && is_paired
                && trial.pairs() <= MOST_PAIRS
                && trial.log_variance > 0.0
        };
        self.trials.iter().all(is_sound)
            && self.chain.tests < 30
            && self.contradicted.is_none_or(|tests| (1..=self.chain.tests).contains(&tests))
    }

    /// Brings a block's chain to where the race has had it, and through its first test.
    pub fn restore_chain(&self, setup: &mut Setup, context: &Context) -> Result<()> {
        if let Some(tests) = self.contradicted.filter(|&tests| setup.status().tests <= tests) {
            setup.mix(tests, 0.0, context)?;
            setup.mixer.contradict();
        }
        setup.mix(self.chain.tests.max(1), 0.0, context)
    }

    /// The work of the leader's samples, if they were exact.
    pub fn exhaustive_work(&self) -> Option<f64> {
        let leader = self.trials.first().filter(|leader| leader.is_certain())?;
        Some(leader.tallies.forward.work / leader.pairs() as f64)
    }
}
