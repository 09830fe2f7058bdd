//! A column of weights for staying unmatched, which becomes a column of its own for each row.

use std::borrow::Cow;

use super::fault::Fault;
use super::names::Names;
use super::{Entry, Matrix};
use crate::error::Result;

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
    /// The matrix whose matchings of every row are those that are meant. Its entries keep their numbers.
    pub(crate) fn with_unmatched(&self, unmatched: Option<Unmatched>) -> Result<Cow<'_, Self>> {
        let Some(unmatched) = unmatched else { return Ok(Cow::Borrowed(self)) };
        let Some(others) = self.cols.checked_sub(1) else {
            return Err(Fault::new("`unmatched=` names a column, and the matrix has none".to_owned()).into());
        };
        super::assemble::check_shape(self.rows as u64, (others + self.rows) as u64)?;
        let moved = |row: u32, col: u32| match unmatched {
            Unmatched::FirstColumn => col.checked_sub(1).map_or(row, |other| self.rows as u32 + other),
            Unmatched::LastColumn => {
                if col as usize == others {
                    col + row
                } else {
                    col
                }
            }
        };
        Ok(Cow::Owned(Self {
            rows: self.rows,
            cols: others + self.rows,
            entries: self
                .entries
                .iter()
                .map(|entry| Entry { col: moved(entry.row, entry.col), ..*entry })
                .collect(),
            signed: self.signed.clone(),
            integral: self.integral,
            long_integers: self
                .long_integers
                .iter()
                .map(|&((row, col), ref digits)| ((row, moved(row, col)), digits.clone()))
                .collect(),
            names: Names { rows: self.names.rows.clone(), cols: Vec::new() },
            notes: Vec::new(),
        }))
    }
}
