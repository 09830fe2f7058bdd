//! A sweep whose states are never merged. Each walker stays in its vector lane and takes one child a row, and
//! all are resampled only once their scores have drifted apart.
//!
//! That is several times cheaper for each state, and adds less noise than thinning at every row. It pays wherever
//! the frontier is so uncertain that equal states are rare.

mod fit;
mod kernel;
mod lookups;
mod regression;
mod segment;
mod walkers;

use self::segment::Segment;
#[cfg(test)]
pub use self::walkers::Walkers;
use super::compiled::Sweep;
use super::footprint::Footprint;
use super::layout::MOST_SEGMENT_ROWS;
use crate::stop::Stop;

#[derive(Clone)]
pub struct WalkerSweep {
    segments: Vec<Segment>,
    /// 32-bit words in a state.
    words: usize,
    footprint: Footprint,
}

impl WalkerSweep {
    /// The most entries in a row. Each takes up at least one of its row's ticks.
    pub const LONGEST_ROW: usize = 1 << 16;

    /// Takes over a sweep's look-ahead.
    pub fn new(sweep: Sweep, stop: Stop) -> Option<Self> {
        Self::in_segments(sweep, MOST_SEGMENT_ROWS, stop)
    }

    pub fn in_segments(
        Sweep { steps, words, footprint }: Sweep,
        most_rows: usize,
        stop: Stop,
    ) -> Option<Self> {
        let (mut steps, mut segments, mut first) = (steps.into_iter().peekable(), Vec::new(), 0);
        while steps.peek().is_some() {
            stop.check()?;
            let segment = Segment::take(&mut steps, first, most_rows);
            first += segment.rows.len();
            segments.push(segment);
        }
        Some(Self { segments, words: 2 * words, footprint })
    }
}
