//! Min-degree trajectories steered by belief propagation, alone or as a population.

mod branches;
mod fit;
mod particle;
mod population;

pub use fit::steering_entries;
#[cfg(test)]
pub use population::Population;

use self::particle::{Particle, Proposal, Repairs};
use crate::balance::Beliefs;
use crate::graph::Block;
use crate::number::Wide;
use crate::sample::Stream;
use crate::stop::Stop;

/// The work of a trajectory for each row and for each edge, on a typical block.
const ROW_WORK: f64 = 1200.0;
const EDGE_WORK: f64 = 60.0;

/// The state that every trajectory starts from, and the settings.
#[derive(Clone)]
pub struct Guided {
    proposal: Proposal,
    root: Particle,
}

impl Guided {
    /// The most whose expected offspring, in ticks, add up within 32 bits.
    pub const MOST_PARTICLES: usize = 2048;

    /// The work of one trajectory, roughly, before any is drawn.
    pub fn expected_work<W>(block: &Block<W>) -> f64 {
        ROW_WORK * block.rows() as f64 + EDGE_WORK * block.edges() as f64
    }

    pub fn particle_bytes<W>(block: &Block<W>) -> u64 {
        (32 * block.edges() + 30 * (block.rows() + block.cols)) as u64
    }

    /// The `beliefs` may be those of other entries on the same edges.
    pub fn new(block: &Block<Wide>, beliefs: &Beliefs, tolerance: f64, stop: Stop) -> Option<Self> {
        let slack: Vec<f32> =
            std::iter::repeat_n(0.0, block.rows()).chain(beliefs.slack().map(|slack| slack as f32)).collect();
        let root = Particle::root(beliefs, &slack, tolerance as f32, stop)?;
        let (lambda, tolerance) = (beliefs.lambda as f32, tolerance as f32);
        let balanced = beliefs
            .potentials
            .apply(block)
            .block
            .value
            .into_iter()
            .map(|entry| entry.max(f64::MIN_POSITIVE.sqrt()));
        let entries = block.with_values(block.value.iter().copied().zip(balanced).collect());
        Some(Self { proposal: Proposal { entries, slack, lambda, tolerance }, root })
    }

    /// The edges that one trajectory takes, until it ends or dies.
    pub fn into_end(mut self, stream: &mut Stream, stop: Stop) -> Option<Vec<usize>> {
        let mut repairs = Repairs::new(self.proposal.slack.len());
        repairs.taken = Some(Vec::new());
        self.root.advance(&self.proposal, u32::MAX, None, &mut repairs, stream, stop)?;
        repairs.taken
    }
}
