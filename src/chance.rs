//! The kinds of random choice that samplers and chains make. Tests enumerate them instead of drawing.

use rand::Rng;

use crate::sample::Stream;

/// Systematic sampling counts probability in whole ticks, `CERTAIN` of which make 1, so that the probability which a
/// weight is divided by is exactly the one that was drawn from.
pub const TICK_BITS: u32 = 20;
pub const CERTAIN: u32 = 1 << TICK_BITS;

/// A source of random choices. Each method is also told the values at which its result changes what happens next. A
/// generator ignores those, and the tests use them to enumerate every outcome.
pub trait Chance {
    /// An index, with probability score / total.
    fn pick(&mut self, scores: impl ExactSizeIterator<Item = f64>, total: f64) -> usize;

    /// A uniform number below `total`, which will be compared with `cuts`.
    fn uniform(&mut self, cuts: impl Iterator<Item = f64>, total: f64) -> f64;

    /// The random start of systematic sampling. Intervals of so many `ticks` lie end to end, and points `CERTAIN`
    /// apart select those that they fall in. One point is put uniformly among the `length` ticks from `start`, and
    /// its distance from `start` is returned.
    ///
    /// `0, CERTAIN` gives ordinary systematic sampling. The start and length of one interval condition it on
    /// selecting that interval.
    fn systematic_point(&mut self, ticks: impl Iterator<Item = u32>, start: u32, length: u32) -> u32;

    /// A uniform index below `count`.
    #[inline]
    fn index(&mut self, count: usize) -> usize {
        (self.uniform((1..count).map(|cut| cut as f64), count as f64) as usize).min(count - 1)
    }
}

/// What to add to a running sum of ticks so that it passes a multiple of `CERTAIN` at every sampling point, given
/// the tick of one of them.
pub fn systematic_offset(point: u32) -> u32 {
    !point % CERTAIN
}

impl Chance for Stream {
    #[inline]
    fn pick(&mut self, scores: impl ExactSizeIterator<Item = f64>, total: f64) -> usize {
        let target = self.uniform(std::iter::empty(), total);
        // Counting, in place of stopping at the target, avoids a branch that cannot be predicted.
        let (mut below, mut index) = (0.0, 0);
        let last = scores.len() - 1;
        for score in scores {
            below += score;
            index += usize::from(below <= target);
        }
        index.min(last)
    }

    #[inline(always)]
    fn uniform(&mut self, _: impl Iterator<Item = f64>, total: f64) -> f64 {
        (self.next_u64() >> 11) as f64 / (1u64 << 53) as f64 * total
    }

    #[inline]
    fn systematic_point(&mut self, _: impl Iterator<Item = u32>, _: u32, length: u32) -> u32 {
        ((u128::from(self.next_u64()) * u128::from(length)) >> 64) as u32
    }

    #[inline(always)]
    fn index(&mut self, count: usize) -> usize {
        ((u128::from(self.next_u64()) * count as u128) >> 64) as usize
    }
}
