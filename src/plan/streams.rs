//! The random numbers of planning.

use rand::Rng;
use xxhash_rust::xxh3::xxh3_64;

use crate::engine::Streams;
use crate::sample::Stream;

/// The pilot's streams are those of a shard that no launcher gives out.
const PILOT_SHARD: u64 = u64::MAX;

/// A seed, and the number of a block.
#[derive(Clone, Copy)]
pub struct PilotStreams(pub [u64; 2]);

impl PilotStreams {
    /// Others, for a part of the planning that has several purposes of its own.
    pub fn within(self, purpose: &str, number: u64) -> Self {
        Self([self.get(purpose, number).next_u64(), self.0[1]])
    }

    pub fn get(self, purpose: &str, number: u64) -> Stream {
        let [seed, block] = self.0;
        Streams { seed, shard: PILOT_SHARD }.get(xxh3_64(format!("{block} {purpose}").as_bytes()), number)
    }
}
