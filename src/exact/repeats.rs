//! Finding the rows of a block that are equal.

use std::borrow::Cow;

use crate::graph::Block;
use crate::number::Scalar;

/// Sums over more kinds of row than this are out of anyone's reach.
const MOST_KINDS: usize = 36;

const SAMPLED_ROWS: usize = 32;

/// Each kind of row, as its first row and how often it comes.
pub struct Repeats {
    pub kinds: Vec<(usize, usize)>,
    /// Whether these are the rows of the transposed block.
    pub is_transposed: bool,
}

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
        Some(Self { kinds, is_transposed: false })
    }

    /// Of the rows or, if that leaves fewer counts, of the columns of a square block.
    pub fn of_better_side<W: Scalar>(block: &Block<W>) -> Option<Self> {
        // Some kind of row must have that many columns.
        if block.edges() * MOST_KINDS < block.rows() * block.rows() {
            return None;
        }
        // A few rows most often tell too many columns apart, and save transposing them all.
        let kinds =
            (0..block.rows()).step_by(block.rows().div_ceil(SAMPLED_ROWS)).map(|row| (row, 1)).collect();
        let may_repeat =
            || Self::of_rows(&Self { kinds, is_transposed: false }.distinct(block).transposed()).is_some();
        let of_cols = (block.is_square() && (block.rows() <= MOST_KINDS || may_repeat()))
            .then(|| Self::of_rows(&block.transposed()))
            .flatten();
        let sides = [Self::of_rows(block), of_cols.map(|own| Self { is_transposed: true, ..own })];
        sides.into_iter().flatten().min_by(|a, b| a.counts().total_cmp(&b.counts()))
    }

    /// The block or its transpose, whichever has these rows.
    pub fn side<'a, W: Clone>(&self, block: &'a Block<W>) -> Cow<'a, Block<W>> {
        if self.is_transposed { Cow::Owned(block.transposed()) } else { Cow::Borrowed(block) }
    }

    /// The ways to take some rows of each kind.
    pub fn counts(&self) -> f64 {
        self.kinds.iter().map(|&(_, times)| times as f64 + 1.0).product()
    }

    pub fn rows_by_kind<W: Scalar>(&self, block: &Block<W>) -> Vec<Vec<usize>> {
        let like = |first: usize| (first..block.rows()).filter(|&row| are_same(block, first, row)).collect();
        self.kinds.iter().map(|&(first, _)| like(first)).collect()
    }

    /// One row of each kind.
    pub fn distinct<W: Clone>(&self, block: &Block<W>) -> Block<W> {
        let mut distinct = Block::new(block.cols);
        for &(first, _) in &self.kinds {
            distinct.push_row(block.row(first).map(|(col, entry)| (col as u32, entry.clone())));
        }
        distinct
    }
}
