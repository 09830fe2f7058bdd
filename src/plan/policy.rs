//! Solve or sample: what the exact solvers may spend on a block, in every job.
//!
//! They may take a share of what sampling the block would, as far as there is time for that. Some little work is
//! allowed however quick sampling is, and before anyone knows. All of it is for one thread, so that no result depends on
//! how many there are.

use std::sync::Arc;

use super::{Budget, SECOND};
use crate::exact::{Allowance, sure_work};
use crate::graph::Block;
use crate::number::Wide;
use crate::sort::sort_by_float;

/// The shares of the work of sampling for a solver that may fail, and for one whose work is known.
const TRY_SHARE: f64 = 0.1;
const SURE_SHARE: f64 = 0.6;

/// A block that the latter takes this for (order 27, if dense) is cheap.
const CHEAP: f64 = 0.1 * SECOND;

/// Cheap blocks may take this together, even in the shortest run.
const ALWAYS_AFFORDABLE: f64 = 0.5 * SECOND;

/// The former may take this for all blocks together, and so much more for each edge: even the smallest sweeps that give
/// a verdict take longer.
const FIRST_TRY: f64 = 0.15 * SECOND;
const FIRST_TRY_AN_EDGE: f64 = 2e4;

/// Even in the shortest run either kind may take this, or for each edge the least that setting up a sampler would.
/// That takes far less for the edges past so many a row.
const LEAST_TRY: f64 = 0.05 * SECOND;
const LEAST_SETUP_AN_EDGE: f64 = 4e3;
const EDGES_A_ROW: usize = 20;

/// The work of sampling grows with the square of the order, at well over this rate. So a huge planar block is solved
/// before any sampler is set up for it.
const SAMPLING_A_SQUARED_ROW: f64 = 1.0;

pub struct Policy {
    budget: Budget,
    /// Of all the blocks: their edges, and those that count towards the least try.
    edges: f64,
    linked: f64,
    /// The most work for one sure solver, such that all those within it fit their share of the run.
    cheap: f64,
    /// The factor on what is allowed even in the shortest run.
    overrun: f64,
}

impl Policy {
    /// For a job that has nothing to show for a very short run, and so may as well overrun it to be exact.
    pub fn new<'a>(blocks: impl Iterator<Item = &'a Arc<Block<Wide>>> + Clone, budget: Budget) -> Self {
        Self::with_overrun(blocks, budget, 1.0)
    }

    /// For a job that must keep to its limit, however short.
    pub fn punctual<'a>(blocks: impl Iterator<Item = &'a Arc<Block<Wide>>> + Clone, budget: Budget) -> Self {
        Self::with_overrun(blocks, budget, (SURE_SHARE * budget.limit / ALWAYS_AFFORDABLE).min(1.0))
    }

    fn with_overrun<'a>(
        blocks: impl Iterator<Item = &'a Arc<Block<Wide>>> + Clone,
        budget: Budget,
        overrun: f64,
    ) -> Self {
        let mut works: Vec<f64> = blocks.clone().map(|block| sure_work(block)).collect();
        sort_by_float(&mut works, |&work| work);
        let mut left = (SURE_SHARE * budget.limit).max(overrun * ALWAYS_AFFORDABLE);
        let fits = |equal: &&[f64]| {
            left -= equal.iter().sum::<f64>();
            equal[0] <= CHEAP && left >= 0.0
        };
        let cheap = works.chunk_by(|a, b| a == b).take_while(fits).last().map_or(0.0, |equal| equal[0]);
        let linked = blocks.clone().map(|block| block.edges().min(EDGES_A_ROW * block.rows()) as f64).sum();
        Self { budget, linked, edges: blocks.map(|block| block.edges() as f64).sum(), cheap, overrun }
    }

    /// A block's share of the job.
    pub fn share(&self, block: &Block<Wide>) -> f64 {
        block.edges() as f64 / self.edges
    }

    /// For a block that would take so much work to sample.
    pub fn allowance(&self, block: &Block<Wide>, sampling: f64) -> Allowance {
        let (share, Budget { limit, done, bytes, .. }) = (self.share(block), self.budget);
        let first_try = (FIRST_TRY + FIRST_TRY_AN_EDGE * self.edges).min(TRY_SHARE * limit);
        let least_try =
            share * first_try.max(self.overrun * LEAST_TRY.max(LEAST_SETUP_AN_EDGE * self.linked));
        let sampling = sampling.min(share * limit.max(done));
        let try_work = (TRY_SHARE * sampling).min(self.budget.longest_setup()).max(least_try);
        // With less, a try would spend it all on the search for an order.
        let is_too_little = self.overrun < 1.0 && try_work < LEAST_SETUP_AN_EDGE * share * self.linked;
        let at_least = (SAMPLING_A_SQUARED_ROW * (block.rows() as f64).powi(2)).min(share * limit);
        Allowance {
            try_work: if is_too_little { 0.0 } else { try_work },
            sure_work: (SURE_SHARE * sampling.max(at_least)).max(self.cheap).max(least_try),
            bytes,
            threads: 1,
            shards: 1,
        }
    }

    /// For a block that is not to be sampled.
    pub fn whole_limit(budget: Budget) -> Allowance {
        Allowance::serial(budget.limit.max(ALWAYS_AFFORDABLE), budget.bytes)
    }

    /// For every digit, once all blocks are solved in floats and no time is needed for sampling.
    pub fn for_digits(budget: Budget) -> Allowance {
        Allowance::serial(2.0 * (SURE_SHARE * budget.limit).max(ALWAYS_AFFORDABLE), budget.bytes)
    }
}
