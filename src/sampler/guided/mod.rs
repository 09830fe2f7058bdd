//! Trajectories steered by paired beliefs, alone or as a population.
//!
//! Heavy entries carry messages of their own, between `sites`. The light entries of a dense block share theirs, in the
//! `tail`. The proposal covers every entry, and weights take the true ones, so no approximation biases a sample.

mod branches;
mod choice;
mod lines;
mod pairing;
mod particle;
mod population;
mod proposal;
mod root;
mod scratch;
mod sites;
mod tail;

#[cfg(test)]
pub use population::Population;

use self::particle::Particle;
use self::proposal::Proposal;
use self::scratch::{Scratch, StepCounts};
use crate::sample::Stream;
use crate::stop::Stop;

/// On a typical block, a site sends this many times in a trajectory, divided by the tolerance; and a row reads so many
/// lines of the tail.
const SENDS: f64 = 0.8;
const LINES: u64 = 8;

/// The state that every trajectory starts from, and the settings.
#[derive(Clone)]
pub struct Guided {
    proposal: Proposal,
    root: Particle,
}

impl Guided {
    /// The most whose expected offspring, in ticks, add up within 32 bits.
    pub const MOST_PARTICLES: usize = 2048;

    /// The work of one trajectory with some tolerance, roughly, before any is drawn.
    pub fn expected_work(&self, tolerance: f64) -> f64 {
        let (rows, links) = (self.proposal.entries.rows() as u64, self.root.links.len() as u64);
        let with_tail = rows * u64::from(self.has_tail());
        let counts = StepCounts {
            steps: rows,
            sends: (SENDS / tolerance * rows as f64) as u64,
            links_sent: (SENDS / tolerance * links as f64) as u64,
            links_removed: links,
            lines: LINES * with_tail,
            scans: with_tail / 2,
            ..StepCounts::default()
        };
        counts.priced(self.root.sites.len(), self.root.bytes()).work()
    }

    pub fn has_tail(&self) -> bool {
        self.root.tail.is_some()
    }

    pub fn particle_bytes(&self) -> u64 {
        self.root.bytes()
    }

    /// The pairs that one trajectory matches, until it ends or dies.
    pub fn end(&self, stream: &mut Stream, stop: Stop) -> Option<Vec<(u32, u32)>> {
        let (mut particle, mut scratch) = (self.root.clone(), Scratch::new(self.root.sites.len()));
        let steps =
            std::iter::from_fn(|| particle.step(&self.proposal, u32::MAX, None, &mut scratch, stream));
        steps.map(|(row, col)| stop.check().map(|()| (row as u32, col as u32))).collect()
    }
}
