//! What the planner needs to go on from a stage. Run files keep it as a cache, so any release may change it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::pilot::Pilot;
use super::pruning::Pruning;
use super::recipes::Settings;
use super::solutions::LastTry;
use crate::engine::Audit;
use crate::run_file::{Factors, Run};
use crate::stats::Tallies;

/// Raise this when stored figures keep their form and change their meaning.
const REVISION: u32 = 4;

/// One stage of a run, with all that the next is made from.
#[derive(Clone)]
pub struct Plan {
    pub factors: Factors,
    pub state: State,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct State {
    revision: u32,
    /// Stages so far, this one included.
    pub stages: u32,
    /// The rounds of this stage, and the counted work of the whole run when they are done.
    pub rounds: Range<u64>,
    pub level: f64,
    /// One for each sampled block.
    pub blocks: Vec<BlockState>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct BlockState {
    /// What its light entries were set aside under, if they were.
    pub pruning: Option<Pruning>,
    pub pilot: Pilot,
    pub last_try: LastTry,
    /// For the last so many of the block's series. This stage's is the last of all.
    pub series: Vec<SeriesState>,
    /// Its forward samples in each round.
    pub draws: u64,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct SeriesState {
    pub settings: Settings,
    pub size: usize,
    pub audit: Audit,
    /// Of one forward sample, as the pilot forecast it.
    pub work: f64,
    /// Its forward samples before this stage.
    pub before: u64,
}

impl BlockState {
    pub fn current(&self) -> &SeriesState {
        &self.series[self.series.len() - 1]
    }
}

impl State {
    /// As if a stage had just ended after so many rounds and so much work, with no pilot run on so many blocks.
    pub(super) fn after(rounds: u64, level: f64, blocks: usize) -> Self {
        Self {
            revision: REVISION,
            stages: 0,
            rounds: rounds..rounds,
            level,
            blocks: vec![BlockState::default(); blocks],
        }
    }

    /// Whether it is the state that drew a run's samples, and one that this release can go on from.
    fn fits(&self, run: &Run) -> bool {
        let Some(in_stage) = run.whole_rounds.checked_sub(self.rounds.start) else { return false };
        let is_sound = |series: &SeriesState| {
            series.settings.takes(series.size) && series.work.min(series.audit.root) > 0.0
        };
        let fits = |(block, tallies): (&BlockState, &Vec<Tallies>)| {
            let drawn = || in_stage.checked_mul(block.draws)?.checked_add(block.current().before);
            (1..=tallies.len()).contains(&block.series.len())
                && (1..1 << 32).contains(&block.draws)
                && (block.series.iter().all(is_sound) && block.pilot.is_sound())
                && block.pruning.is_none_or(|pruning| pruning.share > 0.0 && pruning.share < 0.01)
                && drawn() == tallies.last().map(|current| current.forward.samples())
        };
        (self.revision, self.blocks.len()) == (REVISION, run.tallies.len())
            && (run.rounds() + u64::from(run.cut_short.is_some()) <= self.rounds.end && self.level >= 0.0)
            && self.blocks.iter().zip(&run.tallies).all(fits)
    }
}

impl Plan {
    /// Of a stored run. If its cache cannot be used, its series are ended and the next stage starts new ones.
    pub fn restore(run: &mut Run) -> Self {
        // Parsing from text is compiled for the file anyway, and parsing from a value would be compiled besides.
        let state = serde_json::from_str::<State>(&run.planner.to_string())
            .ok()
            .filter(|state| state.fits(run))
            .unwrap_or_else(|| {
                run.drop_cache();
                State::after(run.whole_rounds, run.work(), run.tallies.len())
            });
        Self { factors: run.factors.clone(), state }
    }
}
