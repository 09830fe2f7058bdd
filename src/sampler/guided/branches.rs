//! The end of a trajectory, drawn several times over.
//!
//! Beliefs err more the fewer rows are left, so the last rows hold much of the variance and little of the
//! work. A trajectory therefore forks there, and its weight is the mean of its branches'.

use super::particle::Particle;
use super::proposal::Proposal;
use super::scratch::Scratch;
use crate::chance::Chance;
use crate::graph::Matching;
use crate::number::Wide;
use crate::stop::Stop;

/// A trajectory forks in two each time the rows left have shrunk by this factor.
const FORK_RATIO: usize = 4;

/// It does not fork with fewer rows left than this.
const FEWEST_FORK_ROWS: usize = 10;

/// The depths at which the particles of a population fork. A larger one is resampled for longer first.
pub fn forks(rows: usize, particles: usize) -> Vec<u32> {
    let left = std::iter::successors(Some(rows / (FORK_RATIO * particles)), |left| Some(left / FORK_RATIO));
    left.take_while(|&left| left >= FEWEST_FORK_ROWS).map(|left| (rows - left) as u32).collect()
}

/// A depth at which trajectories fork, and room for the second branch.
pub struct Fork {
    pub depth: u32,
    pub branch: Particle,
}

/// The weight of a particle that has come to the first of some forks, or to its end if there are none.
pub fn finish(
    proposal: &Proposal,
    particle: &mut Particle,
    forks: &mut [Fork],
    pinned: Option<&Matching>,
    scratch: &mut Scratch,
    chance: &mut impl Chance,
    stop: Stop,
) -> Option<Wide> {
    let Some((fork, later)) = forks.split_first_mut().filter(|_| !particle.weight.is_zero()) else {
        return Some(particle.weight);
    };
    fork.branch.copy_from(particle);
    let (depth, mut sum) = (later.first().map_or(u32::MAX, |next| next.depth), Wide::ZERO);
    // The two are alike, so it makes no difference which of them a pinned matching follows.
    for (branch, pinned) in [(particle, pinned), (&mut fork.branch, None)] {
        branch.advance(proposal, depth, pinned, scratch, chance, stop)?;
        sum = sum + finish(proposal, branch, later, pinned, scratch, chance, stop)?;
    }
    Some(sum * Wide::from(0.5))
}
