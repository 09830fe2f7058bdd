//! Matrices with negative or complex entries, which only have exact values.

use dashu_int::IBig;

use super::fault::{Fault, LOG_ADVICE, SIGNED_ADVICE};
use super::number::Number;
use super::{Matrix, Values};
use crate::error::Result;
use crate::number::{Precise, Wide};

impl Matrix {
    /// [`from_entries`](Self::from_entries) with values of either sign, for [`exact`](crate::exact()).
    ///
    /// ```
    /// let matrix = permest::Matrix::from_signed_entries(2, 2, [(0, 0, 2.0), (1, 1, -4.0), (0, 1, 1.0), (1, 0, 3.0)])?;
    /// assert_eq!(permest::exact(&matrix, &Default::default())?.integer.as_deref(), Some("-5"));
    /// # Ok::<(), permest::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`from_entries`](Self::from_entries), but for the sign.
    pub fn from_signed_entries(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        Self::from_complex_entries(
            rows,
            cols,
            entries.into_iter().map(|(row, col, value)| (row, col, [value, 0.0])),
        )
    }

    /// The same with each value as its real and its imaginary part.
    ///
    /// ```
    /// let matrix = permest::Matrix::from_complex_entries(2, 2, [(0, 0, [0.0, 1.0]), (1, 1, [0.5, 2.0])])?;
    /// assert_eq!(permest::exact(&matrix, &Default::default())?.permanent, "-2.00000000000e0+5.0000000000e-1i");
    /// # Ok::<(), permest::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`from_entries`](Self::from_entries), but for the sign.
    pub fn from_complex_entries(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, [f64; 2])>,
    ) -> Result<Self> {
        Self::assemble(
            rows,
            cols,
            Values::Signed,
            entries.into_iter().map(|(row, col, value)| (row, col, Number::from_parts(value))),
        )
    }

    pub(crate) fn is_signed(&self) -> bool {
        !self.signed.is_empty()
    }

    pub(crate) fn check_nonnegative(&self) -> Result<()> {
        let Some(index) = self.signed.iter().position(|value| value.re < 0.0 || value.im != 0.0) else {
            return Ok(());
        };
        let (entry, is_real) = (self.entries[index], self.signed[index].im == 0.0);
        let flaw = if is_real { format!("negative; {LOG_ADVICE}. Otherwise") } else { "complex;".to_owned() };
        let position = self.names.position(entry.row, entry.col);
        Err(Fault::new(format!("the entry at {position} is {flaw} {SIGNED_ADVICE}")).into())
    }

    /// The real and the imaginary part of each of `entries()`; none if all are positive.
    pub(crate) fn signed_values(&self) -> impl Iterator<Item = [f64; 2]> {
        self.signed.iter().map(|value| [value.re, value.im])
    }

    /// `entries()[index]` with its sign and every digit. A subnormal one may stand for anything that rounds to it.
    pub(crate) fn precise(&self, index: usize) -> Precise {
        let value = self.signed.get(index).copied().unwrap_or(self.entries[index].value.into());
        if self.integral && value.im == 0.0 {
            return Precise::whole(IBig::from(self.integer(index)) * value.re.signum() as i8);
        }
        Precise::from_floats(value, self.exponent(index))
            .widened(Wide::new(f64::from(self.entries[index].value.is_subnormal()), -1075))
    }
}
