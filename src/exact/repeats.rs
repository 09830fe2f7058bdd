//! Finding the rows of a block that are equal.

use crate::graph::Block;
use crate::number::Scalar;

/// Sums over more kinds of row than this are out of anyone's reach.
const MOST_KINDS: usize = 36;

/// Each kind of row, as its first row and how often it comes.
pub struct Repeats(pub Vec<(usize, usize)>);

fn are_same<W: Scalar>(block: &Block<W>, a: usize, b: usize) -> bool {
    block.neighbours(a) == block.neighbours(b)
        && block.row(a).zip(block.row(b)).all(|(a, b)| a.1.is_same(b.1))
}

impl Repeats {
    /// `None` if there are too many kinds.
    pub fn of_rows<W: Scalar>(block: &Block<W>) -> Option<Self> {
        let mut kinds: Vec<(usize, usize)> = Vec::new();
        for row in 0..block.rows() {
            match kinds.iter().position(|&(first, _)| are_same(block, first, row)) {
                Some(kind) => kinds[kind].1 += 1,
                None if kinds.len() == MOST_KINDS => return None,
                None => kinds.push((row, 1)),
            }
        }
        Some(Self(kinds))
    }

    /// Of the rows or, if that leaves fewer counts, of the columns of a square block, which is then transposed.
    pub fn of_better_side<W: Scalar>(block: &Block<W>) -> Option<(Self, Option<Block<W>>)> {
        // Some kind of row must have that many columns.
        if block.edges() * MOST_KINDS < block.rows() * block.rows() {
            return None;
        }
        let by_col = block.is_square().then(|| block.transposed());
        let sides = [
            Self::of_rows(block).map(|own| (own, None)),
            by_col.and_then(|other| Some((Self::of_rows(&other)?, Some(other)))),
        ];
        sides.into_iter().flatten().min_by(|a, b| a.0.counts().total_cmp(&b.0.counts()))
    }

    /// The ways to take some rows of each kind.
    pub fn counts(&self) -> f64 {
        self.0.iter().map(|&(_, times)| times as f64 + 1.0).product()
    }

    pub fn rows_by_kind<W: Scalar>(&self, block: &Block<W>) -> Vec<Vec<usize>> {
        let like = |first: usize| (first..block.rows()).filter(|&row| are_same(block, first, row)).collect();
        self.0.iter().map(|&(first, _)| like(first)).collect()
    }

    /// One row of each kind.
    pub fn distinct<W: Clone>(&self, block: &Block<W>) -> Block<W> {
        let mut distinct = Block::new(block.cols);
        for &(first, _) in &self.0 {
            distinct.push_row(block.row(first).map(|(col, entry)| (col as u32, entry.clone())));
        }
        distinct
    }
}
