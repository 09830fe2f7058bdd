//! Rows and columns with nothing in them, when an empty cell is 0.
//!
//! Without a label, such a row may be zeros or only space on a sheet. It is left out where that
//! cannot change the permanent, which is on the longer side.

use crate::matrix::fault::{Checked, Fault, Line};

#[derive(Default)]
pub(super) struct Blanks {
    /// A row of nothing but delimiters.
    pub empty_row: Option<Line>,
    /// The first and the last column that have something in them.
    filled: Option<(usize, usize)>,
}

impl Blanks {
    pub fn add(&mut self, cells: &[&str]) {
        let is_filled = |cell: &&str| !cell.is_empty();
        if let Some((first, last)) = cells.iter().position(is_filled).zip(cells.iter().rposition(is_filled)) {
            let (left, right) = self.filled.unwrap_or((first, last));
            self.filled = Some((left.min(first), right.max(last)));
        }
    }

    /// How many of the `width` columns belong to a table of `height` rows. Both count the `labels`:
    /// rows, then columns of them.
    pub fn width(&self, height: usize, width: usize, labels: (usize, usize), line: Line) -> Checked<usize> {
        let (first, last) = self.filled.unwrap_or_default();
        let (rows, cols) = (height - labels.0, (last + 1).saturating_sub(first.max(labels.1)));
        let empty_row = self.empty_row.filter(|_| labels.1 == 0);
        let empty_col = labels.0 == 0 && (first > 0 || last + 1 < width);
        let (line, what) = match empty_row {
            Some(line) if rows < cols || empty_col => (line, "this row"),
            _ if empty_col && rows > cols => (line, "the first or last column"),
            _ => return Ok(last + 1),
        };
        let cause = "is empty, so it could be zeros or no part of the table; \
                     write 0 in one of its cells, or delete it";
        Err(Fault::at(line, format!("{what} {cause}")))
    }
}
