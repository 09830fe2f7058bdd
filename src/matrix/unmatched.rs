//! A column of weights for staying unmatched, which becomes a column of its own for each row.

use std::cmp::Ordering;

use unicode_normalization::UnicodeNormalization;

use super::fault::Fault;
use super::names::{Names, quoted, sample};
use super::{Entry, Matrix};
use crate::error::{Error, Result};
use crate::graph::Form;

/// How the note starts that a reader leaves on a matrix with more rows than columns, or fewer.
pub(crate) const NOT_SQUARE: &str = "the matrix is not square";

/// Where a matrix holds each row's weight for staying unmatched, as a tracker's does for missed detections.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Unmatched {
    /// In its first column.
    FirstColumn,
    /// In its last column.
    LastColumn,
}

impl Matrix {
    /// The value of [`Options::unmatched_column`](crate::Options::unmatched_column) for `first-column`,
    /// `last-column` or the label of a column. The [notes](Self::notes) then say which column that is, and no longer
    /// that the matrix is not square.
    ///
    /// ```
    /// let file = "track,d1,missed,d2\nA,2,1,1\nB,3,1,0\n";
    /// let mut matrix = permest::read_from(file.as_bytes(), &Default::default())?;
    /// let mut options = permest::Options::default();
    /// options.unmatched_column = Some(matrix.select_unmatched("missed")?);
    /// assert_eq!(permest::exact(&matrix, &options)?.integer.as_deref(), Some("10"));
    /// # Ok::<(), permest::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Options`] unless exactly one column has that label.
    pub fn select_unmatched(&mut self, name: &str) -> Result<usize> {
        // An edge list sorts its columns by name, so the first may not be the one that the file names first.
        let hint =
            if self.names.cols.is_empty() { "" } else { "; for another column, give `unmatched=` its label" };
        let (col, hint) = match name {
            "first-column" => (self.column_at(Unmatched::FirstColumn)?, hint),
            "last-column" => (self.column_at(Unmatched::LastColumn)?, hint),
            label => (self.labelled_column(label)?, ""),
        };
        let taken = quoted(&self.col_name(col));
        self.notes.retain(|note| !note.starts_with(NOT_SQUARE));
        self.notes.push(format!("took column {taken} as each row's weight for staying unmatched{hint}"));
        Ok(col)
    }

    fn labelled_column(&self, label: &str) -> Result<usize> {
        let labels = &self.names.cols;
        let found: Vec<usize> = (0..labels.len()).filter(|&col| labels[col].nfc().eq(label.nfc())).collect();
        let cause = match found[..] {
            [col] if !label.is_empty() => return Ok(col),
            _ if labels.is_empty() => {
                "the columns have no labels; give it first-column or last-column".to_owned()
            }
            [] | [_] => format!("no column has that label; give it one of theirs ({})", sample(labels)),
            _ => format!("{} columns have that label; give each its own", found.len()),
        };
        Err(Error::Options(format!("`unmatched=` names {}, but {cause}", quoted(label))))
    }

    pub(crate) fn column_at(&self, place: Unmatched) -> Result<usize> {
        match (place, self.cols.checked_sub(1)) {
            (_, None) => Err(Fault::new("`unmatched=` names a column, and the matrix has none").into()),
            (Unmatched::FirstColumn, _) => Ok(0),
            (Unmatched::LastColumn, Some(last)) => Ok(last),
        }
    }

    /// With a copy of column `col` for each row, which that row alone may take. The entries keep their numbers.
    pub(crate) fn with_unmatched(&self, col: usize) -> Result<Self> {
        if self.form == Form::General {
            let cause =
                "`unmatched=` names a column, and a graph that is not bipartite has none; leave it out";
            return Err(Error::Options(cause.to_owned()));
        }
        if col >= self.cols {
            let cols = self.cols;
            return Err(Error::Options(format!(
                "`unmatched=` names column {col}, counted from 0, of {cols}"
            )));
        }
        let (taken, others) = (col as u32, self.cols - 1);
        super::assemble::check_shape(self.rows as u64, (others + self.rows) as u64)?;
        let moved = |row: u32, col: u32| match col.cmp(&taken) {
            Ordering::Less => col,
            Ordering::Equal => col + row,
            Ordering::Greater => col - 1 + self.rows as u32,
        };
        Ok(Self {
            rows: self.rows,
            cols: others + self.rows,
            entries: self
                .entries
                .iter()
                .map(|entry| Entry { col: moved(entry.row, entry.col), ..*entry })
                .collect(),
            exponents: self.exponents.clone(),
            signed: self.signed.clone(),
            integral: self.integral,
            long_integers: self
                .long_integers
                .iter()
                .map(|&((row, col), ref digits)| ((row, moved(row, col)), digits.clone()))
                .collect(),
            form: Form::Bipartite,
            names: Names { rows: self.names.rows.clone(), cols: Vec::new() },
            notes: Vec::new(),
        })
    }
}
