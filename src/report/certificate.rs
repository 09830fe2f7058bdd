//! The certified interval: proven bounds, narrowed by betting on the forward samples. It uses no chain.

use std::f64::consts::LN_10;

use super::Estimate;
use super::block::Block;
use crate::balance::Bounds;
use crate::options::DEFAULT_DELTA;
use crate::sampler::nested;
use crate::stats::{NORMAL_QUANTILE, lower_end, upper_end};

/// Nats for each row by which rounding may have biased a sampler whose proposals are 32-bit floats.
const ROUNDING: f64 = 1e-6;

impl Estimate {
    /// The ordinary error allows for weights that the run may have missed. A bound on them can prove that needless.
    pub(super) fn narrow_to_certified(&mut self) {
        let Some(([low, high], [from, to])) = self.log10_certified.zip(self.log10_interval) else { return };
        let Some(own) = self.log10.filter(|own| (low..=high).contains(own)) else { return };
        if self.delta <= DEFAULT_DELTA && high - low < to - from {
            // The value need not lie in the middle, so the error goes by the further end.
            let error = LN_10 * (own - low).max(high - own) / NORMAL_QUANTILE;
            (self.log10_interval, self.rse) = (Some([low, high]), self.rse.map(|rse| rse.min(error)));
        }
    }
}

impl Block<'_> {
    /// For a block of so many rows. It fails with the chance `risk` at most, half of it at each end.
    ///
    /// Every group takes part, whatever its tests said: leaving one out would be a choice made by its samples.
    pub fn certified(&self, rows: usize, risk: f64) -> Bounds {
        let proven = [self.bounds.lower, self.bounds.upper];
        let all: Vec<_> = self.groups.iter().map(|group| &group.tallies.forward).collect();
        let bounds = self.groups.iter().map(|group| group.series.sampler.ln_bound);
        let bounded: Vec<_> =
            all.iter().zip(bounds).filter_map(|(&tally, bound)| Some((tally, bound?))).collect();
        let margin = rows as f64 * if bounded.len() == all.len() { nested::ROUNDING } else { ROUNDING };
        let lower = (lower_end(&all, proven, 0.5 * risk) - margin).max(proven[0]);
        let upper = (upper_end(&bounded, proven, 0.5 * risk) + margin).min(proven[1]);
        // The ends can cross only where one of them has failed.
        Bounds { lower: lower.min(upper), upper: upper.max(lower) }
    }
}
