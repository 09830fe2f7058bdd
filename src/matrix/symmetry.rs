//! How the entries of a matrix lie about its diagonal.

use super::{Entry, Matrix};

impl Matrix {
    pub(crate) fn is_symmetric(&self) -> bool {
        self.rows == self.cols && self.unmirrored().is_none()
    }

    /// The first entry that differs from its mirror image.
    pub(super) fn unmirrored(&self) -> Option<&Entry> {
        let digits = |position| {
            let found = self.long_integers.binary_search_by_key(&position, |(position, _)| *position);
            found.ok().map(|found| &self.long_integers[found].1)
        };
        let differs = |&(index, &Entry { row, col, value }): &(usize, &Entry)| {
            let mirror = self.entries.binary_search_by_key(&(col, row), |entry| (entry.row, entry.col));
            let rest = |index: usize| (self.exponent(index), self.signed.get(index));
            !mirror.is_ok_and(|at| self.entries[at].value == value && rest(at) == rest(index))
                || digits((row, col)) != digits((col, row))
        };
        self.entries.iter().enumerate().find(differs).map(|(_, entry)| entry)
    }

    pub(crate) fn has_diagonal(&self) -> bool {
        self.entries.iter().any(|entry| entry.row == entry.col)
    }

    /// Square, with entries on just one side of the diagonal.
    pub(crate) fn is_one_triangle(&self) -> bool {
        let has = |side| self.entries.iter().any(|entry| entry.row.cmp(&entry.col) == side);
        self.rows == self.cols && has(std::cmp::Ordering::Less) != has(std::cmp::Ordering::Greater)
    }
}
