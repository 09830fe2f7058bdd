//! Fitting the beliefs to the chain. They are wrong on short cycles, and most of all where a few entries
//! dominate: there they can miss a likely swap altogether.

use crate::balance::Beliefs;
use crate::graph::Block;
use crate::number::{Wide, exp, ln};
use crate::stop::Stop;

/// The passes of the chain that are worth one independent matching.
const AUTOCORRELATION_TIME: f64 = 3.0;

/// Standard errors within which a belief is left as it is. Noise in thousands of entries would add up to
/// more than the errors that it hides.
const SIGNIFICANT_ERRORS: f64 = 3.0;

/// Entries to steer by, whose beliefs are nearer to the `counts` of each edge in so many `passes`. A sample's
/// weight still takes the true entries.
pub fn steering_entries(
    block: &Block<Wide>,
    beliefs: &Beliefs,
    counts: &[u32],
    passes: usize,
    stop: Stop,
) -> Option<Block<Wide>> {
    let (passes, lambda) = (passes as f64, beliefs.lambda);
    let corrected = |edge: usize| {
        let (believed, seen) = (beliefs.marginals.value[edge], f64::from(counts[edge]) / passes);
        let middle = 0.5 * (believed + seen);
        let noise = AUTOCORRELATION_TIME * (middle * (1.0 - middle) + passes.recip()) / passes;
        let trust = (1.0
            - SIGNIFICANT_ERRORS.powi(2) * noise / (seen - believed).powi(2).max(f64::MIN_POSITIVE))
        .max(0.0);
        let entry = |probability: f64| ln(probability.max(1e-12) * (1.0 - lambda * probability));
        block.value[edge] * Wide::from(exp(entry(believed + trust * (seen - believed)) - entry(believed)))
    };
    let values = (0..block.edges()).map(|edge| stop.check().map(|()| corrected(edge)));
    Some(block.with_values(values.collect::<Option<_>>()?))
}
