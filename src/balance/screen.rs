//! A first look for light entries, from binary exponents alone.

use crate::graph::Block;
use crate::number::Wide;

/// The shifts of a block's exponents that level it: they make the largest entry about 1 in every row, and then in every
/// column that must be used.
pub struct Levels {
    row: Vec<i64>,
    col: Vec<i64>,
}

impl Levels {
    pub fn new(block: &Block<Wide>) -> Self {
        let top = |row: usize| block.row(row).map(|(_, entry)| entry.exponent()).max().unwrap_or(0);
        let row: Vec<i64> = (0..block.rows()).map(top).collect();
        let mut col = vec![if block.is_square() { i64::MIN / 2 } else { 0 }; block.cols];
        for (index, top) in row.iter().enumerate() {
            block.row(index).for_each(|(own, entry)| col[own] = col[own].max(entry.exponent() - top));
        }
        Self { row, col }
    }

    /// The base-2 logarithm of a levelled entry, roughly.
    #[inline]
    pub fn of(&self, row: usize, col: usize, entry: &Wide) -> f64 {
        (entry.exponent() - self.row[row] - self.col[col]) as f64
    }
}
