//! Matrices from a caller's nonnegative entries.

use super::assemble::{Assembler, Storage, Symmetry, check_shape};
use super::fault::Fault;
use super::names::Names;
use super::number::Number;
use super::{Matrix, Values};
use crate::error::Result;

impl Matrix {
    /// Builds a matrix from `(row, column, value)` triples, counted from 0.
    ///
    /// Zeros are dropped, and values at the same position are summed.
    ///
    /// ```
    /// let matrix = permest::Matrix::from_entries(2, 3, [(0, 0, 1.5), (1, 2, 4.0), (1, 1, 0.0)])?;
    /// assert_eq!((matrix.rows(), matrix.cols(), matrix.nonzeros()), (2, 3, 2));
    /// # Ok::<(), permest::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for an index out of range, a negative or non-finite
    /// value, a sum that overflows, more than 2·10⁹ rows or columns, or more than 10⁸ entries.
    pub fn from_entries(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let number = |value: f64| {
            let number = Number::from_float(value).filter(|_| value >= 0.0);
            number.ok_or_else(|| format!("is {value}, but must be finite and nonnegative"))
        };
        Self::assemble(
            rows,
            cols,
            Values::AsIs,
            entries.into_iter().map(|(row, col, value)| (row, col, number(value))),
        )
    }

    /// From a caller's entries, each a number or what is wrong with it.
    pub(crate) fn assemble(
        rows: usize,
        cols: usize,
        values: Values,
        entries: impl Iterator<Item = (usize, usize, std::result::Result<Number, String>)>,
    ) -> Result<Self> {
        Self::assemble_as(Storage::GENERAL, [rows, cols], Names::default(), values, entries)
    }

    pub(crate) fn assemble_as(
        storage: Storage,
        [rows, cols]: [usize; 2],
        names: Names,
        values: Values,
        entries: impl Iterator<Item = (usize, usize, std::result::Result<Number, String>)>,
    ) -> Result<Self> {
        check_shape(rows as u64, cols as u64)?;
        let assembler = Assembler::new(values, storage)?;
        let mut assembler =
            if storage.symmetry == Symmetry::Undirected { assembler.for_edges() } else { assembler };
        for (row, col, number) in entries {
            let refuse = |cause: String| Fault::new(format!("entry ({row}, {col}) {cause}"));
            if row >= rows || col >= cols {
                return Err(
                    refuse(format!("lies outside the {rows} x {cols} matrix; indices count from 0")).into()
                );
            }
            assembler.push(row as u32, col as u32, number.map_err(refuse)?, 0)?;
        }
        Ok(assembler.finish(rows, cols, names)?)
    }

    /// Builds a matrix from its rows.
    ///
    /// ```
    /// let matrix = permest::Matrix::from_dense(&[[1.0, 2.0, 0.0], [4.0, 0.0, 6.0]])?;
    /// assert_eq!((matrix.rows(), matrix.cols(), matrix.nonzeros()), (2, 3, 4));
    /// # Ok::<(), permest::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for rows of unequal length, and as
    /// [`from_entries`](Self::from_entries).
    pub fn from_dense(rows: &[impl AsRef<[f64]>]) -> Result<Self> {
        let cols = rows.first().map_or(0, |row| row.as_ref().len());
        if let Some(ragged) = rows.iter().position(|row| row.as_ref().len() != cols) {
            let found = rows[ragged].as_ref().len();
            return Err(Fault::new(format!("row {ragged} has length {found}, but row 0 has {cols}")).into());
        }
        let entries = rows
            .iter()
            .enumerate()
            .flat_map(|(i, row)| row.as_ref().iter().enumerate().map(move |(j, &value)| (i, j, value)));
        Self::from_entries(rows.len(), cols, entries)
    }
}
