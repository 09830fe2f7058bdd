//! Unbiased samplers of a block's permanent. They know nothing of threads, clocks or files.

pub mod anneal;
mod buckets;
pub mod guided;
pub mod lockstep;
pub mod nested;
pub mod paper;
mod residual;
pub mod starts;
pub mod sweep;

use crate::graph::Matching;
use crate::prices::Counts;
use crate::sample::{Sample, Stream};
use crate::stop::Stop;

/// Read-only data that all workers share. `size` is the particles, states or passes of one sample.
pub trait Sampler: Send + Sync {
    /// Allocates what one worker needs. Called on that worker's thread.
    fn workspace(&self, size: usize) -> Box<dyn Workspace + '_>;
    /// The work of one sample, roughly, before any is drawn.
    fn work(&self, size: usize) -> f64;
    fn workspace_bytes(&self, size: usize) -> u64;
    fn shared_bytes(&self) -> u64;
    /// A copy that shares no memory with this one.
    fn replica(&self) -> Box<dyn Sampler>;

    /// The logarithm of a proven bound on its weights, if it has one.
    fn ln_bound(&self) -> Option<f64> {
        None
    }
}

pub trait Workspace {
    /// A sample that depends on its arguments alone, or `None` if stopped.
    ///
    /// With `pinned`, the run is one of those in which that matching survives. If the matching was drawn
    /// in proportion to its weight, a run is then as likely as its forward chance times its weight.
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample>;

    /// What the last sample did.
    fn counts(&self) -> Counts;

    /// The last sample's log weight, less a constant, as nearly independent increments, one for each stretch of
    /// rows; empty if the sampler has none. Their variances add up to a far steadier estimate than a few whole
    /// samples give.
    fn log_increments(&self) -> &[f64] {
        &[]
    }
}

#[cfg(test)]
mod tests;
