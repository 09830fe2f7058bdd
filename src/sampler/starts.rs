//! Matchings that lie far apart, for the chains to start from.

use super::guided::Guided;
use crate::graph::{Block, Matching, NONE};
use crate::sample::Stream;
use crate::stop::Stop;

/// A start avoids entries under this share of their row's likeliest. With them it would be further from the other
/// starts, but would have a negligible weight.
const LEAST_LIKELY: f64 = 0.03;

pub enum Start<'a> {
    /// Where a trajectory ends, which draws its mode with a probability of its own.
    Trajectory(&'a Guided),
    /// Each row in turn takes its first free column, or its last. On a board, that gives the extremes of the height
    /// function.
    FirstColumns,
    LastColumns,
}

impl Start<'_> {
    /// What is left unmatched is completed from the likeliest entries.
    pub fn matching(self, marginals: &Block<f64>, stream: &mut Stream, stop: Stop) -> Option<Matching> {
        let largest = |row: usize| marginals.row(row).fold(0.0, |largest, (_, &p)| p.max(largest));
        let (largest, mut matching): (Vec<f64>, _) =
            ((0..marginals.rows()).map(largest).collect(), Matching::empty(marginals));
        if let Self::Trajectory(guided) = self {
            matching.extend_greedily(guided.end(stream, stop)?.into_iter());
        } else {
            for (row, largest) in largest.iter().enumerate() {
                let is_open =
                    |&(col, &p): &(usize, &f64)| p >= LEAST_LIKELY * largest && matching.row_of[col] == NONE;
                let mut open = marginals.row(row).filter(is_open).map(|(col, _)| col as u32);
                let taken = if matches!(self, Self::FirstColumns) { open.next() } else { open.last() };
                matching.extend_greedily(taken.into_iter().map(|col| (row as u32, col)));
            }
        }
        matching.completed(marginals, LEAST_LIKELY, |row| largest[row], stop)
    }
}
