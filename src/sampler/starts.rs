//! Matchings that lie far apart, for the chains to start from.

use super::guided::Guided;
use crate::balance::{Beliefs, Potentials};
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::sample::Stream;
use crate::stop::Stop;

/// A start avoids entries under this share of their row's likeliest. With them it would be further from the other
/// starts, but would have a negligible weight.
const LEAST_LIKELY: f64 = 0.03;

/// A trajectory that only has to end somewhere keeps its messages this loosely.
const TOLERANCE: f64 = 0.1;

/// The starts that take a trajectory.
pub const TRAJECTORIES: usize = 2;

/// The first two are where trajectories end that the beliefs steer, and that the scaling steers as in the paper. Each
/// draws its mode with a probability of its own. The others take the rows from either end, which on a board gives the
/// extremes of the height function.
pub fn far_apart_start(
    block: &Block<Wide>,
    scaling: &Potentials,
    beliefs: &Beliefs,
    number: usize,
    stream: &mut Stream,
    stop: Stop,
) -> Option<Matching> {
    let mut end_of = |beliefs: &Beliefs| Guided::new(block, beliefs, TOLERANCE, stop)?.into_end(stream, stop);
    let taken = match number {
        0 => end_of(beliefs)?,
        1 => end_of(&Beliefs::new(block, scaling, 0.0, 0.0, stop)?)?,
        _ => Vec::new(),
    };
    let mut relative = beliefs.marginals.clone();
    for row in 0..block.rows() {
        let shares = &mut relative.value[block.span(row)];
        let largest = shares.iter().copied().fold(0.0, f64::max);
        shares.iter_mut().for_each(|share| *share /= largest);
    }
    // A trajectory that died is completed from the likeliest entries.
    taken.into_iter().for_each(|edge| relative.value[edge] = 2.0);
    let priority = |edge: usize, share: f64| match number {
        ..TRAJECTORIES => share,
        TRAJECTORIES => -(edge as f64),
        _ => f64::from(block.col[edge]) * block.edges() as f64 - edge as f64,
    };
    Matching::of_likely_edges(&relative, LEAST_LIKELY, priority, stop)
}
