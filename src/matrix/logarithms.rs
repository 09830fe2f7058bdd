//! Entries given as natural logarithms, whose weights may lie far outside the range of a float.

use std::f64::consts::LN_2;

use super::number::{Detail, Number};
use super::{MAX_NATS, Matrix, Values};
use crate::error::Result;
use crate::number::{Wide, exp};

/// ln 2 less its nearest float.
const LN_2_REMAINDER: f64 = 2.319_046_813_846_299_6e-17;

impl Matrix {
    /// Builds a matrix from `(row, column, natural logarithm of the weight)` triples, counted from 0.
    ///
    /// The weights may be far too large or too small for an `f64`, and each keeps its 15 digits. Negative infinity is
    /// the weight 0, which is no entry. Weights at the same position are summed. The matrix counts as one of integers
    /// only if every finite logarithm is 0.
    ///
    /// ```
    /// let logs = [(0, 0, -5000.0), (1, 1, -5000.0), (0, 1, 3000.0), (1, 0, -13000.0)];
    /// let matrix = permest::Matrix::from_log_entries(2, 2, logs)?;
    /// let log10 = permest::exact(&matrix, &Default::default())?.log10.unwrap();
    /// assert!((log10 * 10f64.ln() - (2f64.ln() - 10000.0)).abs() < 1e-9);
    /// # Ok::<(), permest::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) for NaN or positive infinity; if the magnitudes of the logarithms, the
    /// largest of each row, add up to over 10¹²; and for indices and sizes as [`from_entries`](Self::from_entries).
    pub fn from_log_entries(
        rows: usize,
        cols: usize,
        entries: impl IntoIterator<Item = (usize, usize, f64)>,
    ) -> Result<Self> {
        let numbers = entries.into_iter().map(|(row, col, ln)| (row, col, Number::from_ln(ln)));
        Self::assemble(rows, cols, Values::AsIs, numbers)
    }
}

impl Values {
    pub(crate) fn are_logarithms(self) -> bool {
        matches!(self, Self::Log | Self::Cost)
    }

    /// The number that an infinite float is, where it can be one.
    pub(crate) fn infinity(self, value: f64) -> Option<Number> {
        (self.are_logarithms() && value.is_infinite())
            .then(|| Number { value: value.signum(), detail: Detail::Infinite })
    }

    /// The number that stands for no entry.
    pub(crate) fn absent(self) -> Number {
        self.infinity(if self == Self::Cost { f64::INFINITY } else { f64::NEG_INFINITY })
            .unwrap_or(Number::ZERO)
    }

    /// The weight that a logarithm or a cost stands for, or else what is wrong with it.
    pub(crate) fn weight_of(self, number: &Number) -> std::result::Result<Number, String> {
        let (name, absent, sign) =
            if self == Self::Cost { ("cost", "inf", -1.0) } else { ("logarithm", "-inf", 1.0) };
        let flaw = match number.detail {
            _ if *number == self.absent() => return Ok(Number::ZERO),
            Detail::Complex(_) => "is complex".to_owned(),
            Detail::OutOfRange => "is outside the range of a 64-bit float".to_owned(),
            Detail::Infinite => format!("is {}", number.value * f64::INFINITY),
            _ => match Number::from_ln(sign * number.value) {
                Ok(weight) => return Ok(weight),
                Err(_) => format!("is {:e}", number.value),
            },
        };
        Err(format!(
            "{flaw}, but a {name} must be real and within ±{MAX_NATS:e}, or {absent} for a pair that cannot be matched"
        ))
    }
}

impl Number {
    /// The weight with this natural logarithm, or else what is wrong with that.
    pub fn from_ln(ln: f64) -> std::result::Result<Self, String> {
        match ln {
            f64::NEG_INFINITY => Ok(Self::ZERO),
            0.0 => Ok(Self::ONE),
            _ if ln.abs() <= MAX_NATS => Ok(Self::from_wide(accurate_exp(ln))),
            _ if ln.is_finite() => Err(format!(
                "has the logarithm {ln:e}, which is past the limit of ±{MAX_NATS:e}; give -inf for a weight of 0"
            )),
            _ => Err(format!("has the logarithm {ln}, but that must be finite, or -inf for a weight of 0")),
        }
    }
}

/// Within a unit or two in the last place at any size, by Cody and Waite's reduction of the argument. [`Wide::exp`]
/// loses a digit for each that `ln` has before its point.
fn accurate_exp(ln: f64) -> Wide {
    let exponent = (ln / LN_2).round();
    Wide::new(exp(libm::fma(-exponent, LN_2, ln) - exponent * LN_2_REMAINDER), exponent as i64)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::matrix::StoredMatrix;

    fn row_of(logs: &[f64]) -> Matrix {
        Matrix::from_log_entries(1, logs.len(), logs.iter().enumerate().map(|(col, &ln)| (0, col, ln)))
            .unwrap()
    }

    #[test]
    fn a_huge_or_tiny_weight_keeps_its_digits() {
        let matrix = row_of(&[1e6, -740.0, 1.0]);
        let weights: Vec<String> = (0..3).map(|index| matrix.weight(index).scientific(13)).collect();
        assert_eq!(weights, ["3.033215396802e434294", "4.188739880048e-322", "2.718281828459e0"]);
        assert!((0..3).all(|index| matrix.precise(index).magnitude(0) == matrix.weight(index)));
        assert!(!matrix.has_subnormal() && !matrix.is_integral());
    }

    #[test]
    fn weights_that_differ_only_in_their_exponents_make_different_matrices() {
        let with_exponent = |exponent: i64| {
            let entry = (0, 0, Ok(Number::from_wide(Wide::new(1.5, exponent))));
            Matrix::assemble(1, 1, Values::AsIs, [entry].into_iter()).unwrap()
        };
        let [plain, large, larger] = [0, 5000, 5001].map(with_exponent);
        assert_eq!(plain, Matrix::from_dense(&[[1.5]]).unwrap());
        assert!(large != larger && large != plain);
        assert!(large.fingerprint() != larger.fingerprint() && large.fingerprint() != plain.fingerprint());
    }

    #[test]
    fn exponents_survive_storage_and_a_column_for_staying_unmatched() {
        let matrix = Matrix::from_log_entries(2, 2, [(0, 0, 9e3), (0, 1, 0.5), (1, 0, -8e4)]).unwrap();
        let text = serde_json::to_string(&StoredMatrix::of(&matrix)).unwrap();
        assert_eq!(serde_json::from_str::<StoredMatrix>(&text).unwrap().to_matrix().unwrap(), matrix);
        let widened = Matrix::from_log_entries(2, 3, [(0, 0, 9e3), (0, 2, 0.5), (1, 1, -8e4)]).unwrap();
        assert_eq!(matrix.with_unmatched(0).unwrap(), widened);
    }

    #[test]
    fn a_matrix_within_the_range_of_floats_is_stored_without_exponents() {
        let text = r#"{"shape":[1,1],"entries":[[0,0,1.0]],"signed":[],"integral":true,"long_integers":[]}"#;
        assert_eq!(serde_json::to_string(&StoredMatrix::of(&row_of(&[0.0]))).unwrap(), text);
        assert_eq!(serde_json::from_str::<StoredMatrix>(text).unwrap().to_matrix(), Some(row_of(&[0.0])));
    }
}
