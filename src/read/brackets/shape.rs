//! The sizes in `matrix(ZZ, 2, 3, [...])`, which Sage, Magma, SymPy and Maple fill row by row from a flat list.

use crate::matrix::fault::{Checked, Fault};

/// The numbers that stand in the call before the entries.
#[derive(Default)]
pub(super) struct Sizes(Vec<u64>);

impl Sizes {
    /// Returns false if there are two already.
    pub fn push(&mut self, size: u64) -> bool {
        self.0.push(size);
        self.0.len() <= 2
    }

    pub fn are_given(&self) -> bool {
        !self.0.is_empty()
    }

    /// Rows and columns. One size counts rows in Sage and columns in Magma, so it serves only for a square.
    pub fn shape(&self) -> Option<(u64, u64)> {
        self.0.first().copied().zip(self.0.last().copied())
    }

    /// The length of a row, in a flat list of so many entries.
    pub fn row_length(&self, entries: usize) -> Checked<usize> {
        match self.shape().unwrap_or_default() {
            (rows, cols) if rows.checked_mul(cols) == Some(entries as u64) => Ok(cols as usize),
            (rows, cols) => Err(Fault::new(format!(
                "the list has {entries} entries, which do not fill a {rows} x {cols} matrix; \
                 give the numbers of rows and of columns, and every entry"
            ))),
        }
    }
}
