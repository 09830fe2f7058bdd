//! What a sampler hands to the engine.

use std::ops::AddAssign;

use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};

use crate::number::Wide;

/// How often the paper's expensive steps ran.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Operations {
    /// Inner Dulmage–Mendelsohn filterings.
    pub dm: u64,
    /// Full Sinkhorn–Knopp iterations inside trajectories.
    pub full_sk: u64,
    /// Local repairs of the scaling or of the messages.
    pub local_sk: u64,
}

impl AddAssign for Operations {
    fn add_assign(&mut self, other: Self) {
        self.dm = self.dm.saturating_add(other.dm);
        self.full_sk = self.full_sk.saturating_add(other.full_sk);
        self.local_sk = self.local_sk.saturating_add(other.local_sk);
    }
}

/// The two ways to run a sampler.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// The ordinary run, whose weight has the block's permanent as its mean.
    Forward,
    /// A run in which a random matching is made to survive. Its weight has the size-biased law, so
    /// the rare large weights of forward runs are typical here.
    Pinned,
}

/// One independent run of a sampler.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub weight: Wide,
    /// Counted steps, priced so that a unit is about a nanosecond. Plans use this and never a clock.
    pub work: f64,
    pub operations: Operations,
    /// The largest share of the weight that depended on one random choice: 1 for a trajectory, about 1/N
    /// for N particles or states, and 0 if nothing was left to chance.
    pub leverage: f64,
}

/// The random numbers of one sample.
pub type Stream = Pcg64Mcg;
