//! The random stream of each sample.

use xxhash_rust::xxh3::xxh3_128;

use crate::sample::Stream;

/// A family of streams. Run files name it, so the derivation must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Streams {
    pub seed: u64,
    pub shard: u64,
}

impl Streams {
    /// All four numbers are hashed into the generator's state: PCG streams that differ only in
    /// their increment are correlated.
    #[inline]
    pub fn get(self, series: u64, sample: u64) -> Stream {
        let key = [self.seed, self.shard, series, sample].map(u64::to_le_bytes);
        Stream::new(xxh3_128(key.as_flattened()))
    }
}
