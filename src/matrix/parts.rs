//! A matrix's entries in other arrangements.

use num_complex::Complex64;

use super::names::Names;
use super::{Entry, Matrix};
use crate::graph::Form;

impl Matrix {
    /// The entries that have a `place`, which must keep their order.
    pub(super) fn moved(
        &self,
        [rows, cols]: [usize; 2],
        place: impl Fn((u32, u32)) -> Option<(u32, u32)>,
    ) -> Self {
        let kept = || {
            self.entries
                .iter()
                .enumerate()
                .filter_map(|(index, own)| Some((index, place((own.row, own.col))?)))
        };
        let long_integers =
            self.long_integers.iter().filter_map(|(at, digits)| Some((place(*at)?, digits.clone())));
        Self {
            rows,
            cols,
            entries: kept().map(|(index, (row, col))| Entry { row, col, ..self.entries[index] }).collect(),
            exponents: kept().map_while(|(index, _)| self.exponents.get(index).copied()).collect(),
            signed: kept().map_while(|(index, _)| self.signed.get(index).copied()).collect(),
            integral: self.integral,
            long_integers: long_integers.collect(),
            form: Form::Bipartite,
            names: Names::default(),
            notes: self.notes.clone(),
        }
    }

    /// Without a column, and perhaps a row.
    pub(crate) fn without(&self, row: Option<usize>, col: usize) -> Self {
        let closed_up =
            |own: u32, gone: usize| (own as usize != gone).then(|| own - u32::from(own as usize > gone));
        let shape = [self.rows - usize::from(row.is_some()), self.cols - 1];
        self.moved(shape, |(own_row, own_col)| {
            closed_up(own_row, row.unwrap_or(self.rows)).zip(closed_up(own_col, col))
        })
    }

    /// Row by row with its zeros. An entry that no float holds in full is NaN.
    pub(crate) fn dense(&self) -> Vec<Complex64> {
        let mut dense = vec![Complex64::ZERO; self.rows * self.cols];
        for (index, &Entry { row, col, value }) in self.entries.iter().enumerate() {
            let is_long = self.long_integers.binary_search_by_key(&(row, col), |(place, _)| *place).is_ok();
            dense[row as usize * self.cols + col as usize] = match is_long || self.exponent(index) != 0 {
                true => f64::NAN.into(),
                false => self.signed.get(index).copied().unwrap_or(value.into()),
            };
        }
        dense
    }
}
