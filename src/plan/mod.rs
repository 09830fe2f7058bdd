//! Deciding what to do with each block, stage by stage.
//!
//! A plan depends on the matrix and the options alone, through counted work and streams taken from
//! the matrix's fingerprint. So every thread count, seed and shard goes through the same stages.

mod budget;
mod certifying;
mod effort;
mod groundwork;
mod pilot;
mod planners;
mod problem;
pub mod recipes;
mod solving;
mod source;
mod stages;
mod vouch;

use std::ops::Range;

use serde::{Deserialize, Serialize};

pub use self::budget::{Budget, DEFAULT_RSE, DEFAULT_SECONDS, OPEN_ENDED_SECONDS, SECOND};
pub use self::groundwork::Groundwork;
pub use self::pilot::Pilot;
pub use self::planners::AnyPlanner;
pub use self::problem::{BlockName, Problem, explain};
pub use self::recipes::Settings;
pub use self::solving::Solutions;
pub use self::stages::Stages;
pub use self::vouch::{GOOD_ENOUGH, Vouched, vouch};
use crate::balance::Bounds;
use crate::engine::Audit;
use crate::number::Wide;
use crate::stats::Unaudited;

/// One stage of a run, with all that the next is made from. The permanent is `known` times the
/// permanents of the `sampled` blocks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub known: Wide,
    /// The digits of `known`, if that is all there is and the entries are integers.
    pub integer: Option<String>,
    /// Its relative error at most, if it has fewer than 10 digits.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error_bound: Option<f64>,
    /// Those factors of `known` that another run may have had to sample.
    pub solved: Vec<(BlockName, Wide)>,
    pub sampled: Vec<SampledPlan>,
    /// The blocks that the first stage sampled.
    pub first_sampled: usize,
    pub largest_matching: usize,
    /// What the user should be told about the result.
    pub notes: Vec<String>,
    /// Stages so far, this one included.
    pub stages: u32,
    /// The rounds of this stage, and the counted work of the whole run when they are done.
    pub rounds: Range<u64>,
    pub level: f64,
    /// The work of planning the stages after the first.
    pub replanning: f64,
}

/// A block that is sampled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SampledPlan {
    pub name: BlockName,
    /// After reduction.
    pub rows: usize,
    pub nonzeros: usize,
    pub bounds: Bounds,
    pub pilot: Pilot,
    /// What the latest try at its exact value was allowed, and the base-2 logarithm of what it forecast.
    pub exact_try: [f64; 2],
    /// Every sampler that a stage has used. This stage's is the last.
    pub series: Vec<SeriesPlan>,
    /// Its forward samples in each round.
    pub draws: u64,
}

/// One sampler's samples of a block, which may span several stages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SeriesPlan {
    /// Its number among the streams.
    pub key: u64,
    pub settings: Settings,
    pub size: usize,
    pub audit: Audit,
    /// How far the chain had been run for its pinned runs, and whether it had mixed.
    pub chain: ChainStatus,
    /// Of one forward sample, as the pilot forecast them. The variance weighs it against other series.
    pub work: f64,
    pub log_variance: f64,
    /// Its forward samples before this stage.
    pub before: u64,
    /// Only for samples from a run file of version 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unaudited: Option<Unaudited>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ChainStatus {
    pub mixed: bool,
    /// Tests of mixing so far, each twice as long as the last.
    pub tests: u32,
}

impl Plan {
    /// A plan with nothing to sample.
    pub fn known(known: Wide, largest_matching: usize, notes: Vec<String>) -> Self {
        let (solved, sampled) = (Vec::new(), Vec::new());
        Self {
            known,
            integer: None,
            error_bound: None,
            solved,
            sampled,
            first_sampled: 0,
            largest_matching,
            notes,
            stages: 0,
            rounds: 0..0,
            level: 0.0,
            replanning: 0.0,
        }
    }

    pub fn log10_bounds(&self) -> Option<[f64; 2]> {
        log10_bounds(self.known, self.sampled.iter().map(|block| block.bounds))
    }
}

/// The proven bounds on a known factor times some blocks.
pub fn log10_bounds(known: Wide, blocks: impl Iterator<Item = Bounds>) -> Option<[f64; 2]> {
    let ends = blocks.fold([0.0; 2], |[lower, upper], bounds| [lower + bounds.lower, upper + bounds.upper]);
    (!known.is_zero()).then(|| ends.map(|end| known.log10() + end / std::f64::consts::LN_10))
}

impl SampledPlan {
    pub fn current(&self) -> &SeriesPlan {
        &self.series[self.series.len() - 1]
    }
}
