//! The matrix as the user gave it.

pub(crate) mod assemble;
mod construct;
pub(crate) mod fault;
mod fingerprint;
pub(crate) mod graph;
mod logarithms;
pub(crate) mod names;
pub(crate) mod number;
mod parts;
mod signed;
mod stored;
mod sum;
mod symmetry;
mod unmatched;

use dashu_int::UBig;
use num_complex::Complex64;

use crate::graph::Form;
use crate::number::Wide;

use names::Names;

pub(crate) use stored::StoredMatrix;
pub(crate) use unmatched::NOT_SQUARE;
pub use unmatched::Unmatched;

/// The most rows or columns: a row and a column together must fit one 32-bit vertex number.
pub(crate) const MAX_ORDER: usize = 2_000_000_000;

/// The most entries. Assembly takes 40 bytes for each, so this many fit the memory of a laptop.
pub(crate) const MAX_ENTRIES: usize = 100_000_000;

/// The limit on the magnitude of a logarithm, and on their sum along any matching. Run files hold binary exponents
/// below 2^44, which is 1.2e13 nats.
const MAX_NATS: f64 = 1e12;

/// What to make of the values in a file.
///
/// It applies after the entries at one position have been summed. Only the parallel edges of an edge list add up as
/// weights.
///
/// ```
/// use permest::{Matrix, ReadOptions, Values};
///
/// let file = "%%MatrixMarket matrix coordinate real general\n1 2 2\n1 1 -2.5\n1 2 0\n";
/// let mut options = ReadOptions::default();
/// assert!(permest::read_from(file.as_bytes(), &options).is_err());
/// options.values = Values::Abs;
/// assert_eq!(permest::read_from(file.as_bytes(), &options)?, Matrix::from_dense(&[[2.5, 0.0]])?);
/// # Ok::<(), permest::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// Take them as they are, and refuse a negative or complex one.
    #[default]
    AsIs,
    /// Take the absolute value, or the modulus of a complex number.
    Abs,
    /// Take 1 for each nonzero, so that the permanent counts matchings.
    Pattern,
    /// Take them as they are, negative and complex ones too. Only [`exact`](crate::exact()) takes those.
    Signed,
    /// They are the natural logarithms of the weights, which may be of any size. So 0 is a weight of 1, and negative
    /// infinity is no entry, as is one that a sparse format leaves out.
    Log,
    /// They are the negatives of those, and positive infinity is no entry.
    Cost,
}

/// A positive, finite entry, or the modulus of one that is not positive. For a weight outside the range of floats,
/// `value` is only the mantissa, so compute with [`Matrix::weight`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    pub row: u32,
    pub col: u32,
    pub value: f64,
}

/// A sparse matrix, square or rectangular. Its entries are nonnegative unless it was made to keep signs.
///
/// Its memory follows the number of nonzeros, not the order. Two matrices are equal when their
/// shapes and values are; labels and [notes](Self::notes) do not count.
///
/// It can also hold a graph that is not bipartite: see [`into_graph`](Self::into_graph).
#[derive(Clone, Debug)]
pub struct Matrix {
    rows: usize,
    cols: usize,
    /// Sorted by row, then column, with each position once.
    entries: Vec<Entry>,
    /// The power of 2 that each entry is multiplied by: 0 unless its weight is outside the range of normal floats, which
    /// only logarithms can give. Empty if all are 0.
    exponents: Vec<i64>,
    /// The value of each entry. Empty if all are positive.
    signed: Vec<Complex64>,
    integral: bool,
    /// The integers that their `f64` only approximates, sorted by position. Empty unless `integral`.
    long_integers: Vec<((u32, u32), UBig)>,
    /// `General` for a graph that is not bipartite, whose entries are then its edges.
    form: Form,
    names: Names,
    notes: Vec<String>,
}

impl PartialEq for Matrix {
    fn eq(&self, other: &Self) -> bool {
        (self.rows, self.cols, self.integral, self.form)
            == (other.rows, other.cols, other.integral, other.form)
            && self.entries == other.entries
            && self.exponents == other.exponents
            && self.signed == other.signed
            && self.long_integers == other.long_integers
    }
}

impl Matrix {
    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// The number of entries that are not 0.
    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    /// Warnings and remarks from reading, one line each, for the user to see: which entries were
    /// summed, what was taken as labels, and so on.
    ///
    /// ```
    /// let matrix = permest::Matrix::from_entries(1, 1, [(0, 0, 1.0), (0, 0, 2.0)])?;
    /// assert!(matrix.notes()[0].contains("summed"));
    /// # Ok::<(), permest::Error>(())
    /// ```
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub(crate) fn add_note(&mut self, note: String) {
        self.notes.push(note);
    }

    #[cfg(feature = "python")]
    pub(crate) fn names(&self) -> &Names {
        &self.names
    }

    pub(crate) fn form(&self) -> Form {
        self.form
    }

    pub(crate) fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Whether every entry, as the user wrote it, is an integer that [`Self::integer`] has in full.
    pub(crate) fn is_integral(&self) -> bool {
        self.integral
    }

    /// Whether any integer has more digits than a float.
    pub(crate) fn has_long_integers(&self) -> bool {
        !self.long_integers.is_empty()
    }

    /// Whether any entry is too small for a float to keep all its digits.
    pub(crate) fn has_subnormal(&self) -> bool {
        self.entries.iter().any(|entry| entry.value.is_subnormal())
    }

    /// `entries()[index]`, even if it is past the range of a float.
    pub(crate) fn weight(&self, index: usize) -> Wide {
        match self.entries[index].value {
            f64::MAX if self.integral => Wide::from(&self.integer(index)),
            value => Wide::new(value, self.exponent(index)),
        }
    }

    fn exponent(&self, index: usize) -> i64 {
        self.exponents.get(index).copied().unwrap_or(0)
    }

    /// Every digit of `entries()[index]`, for an integral matrix.
    pub(crate) fn integer(&self, index: usize) -> UBig {
        let Entry { row, col, value } = self.entries[index];
        match self.long_integers.binary_search_by_key(&(row, col), |(position, _)| *position) {
            Ok(found) => self.long_integers[found].1.clone(),
            Err(_) => number::whole_part(value),
        }
    }

    /// How reports name a row, counted from 0: by its label in the file, with control characters spelled out, or else
    /// by its number from 1.
    pub fn row_name(&self, row: usize) -> String {
        self.names.row(row as u32)
    }

    /// How reports name a column.
    pub fn col_name(&self, col: usize) -> String {
        self.names.col(col as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Result;

    fn refusal(result: Result<Matrix>) -> String {
        result.unwrap_err().to_string()
    }

    #[test]
    fn entries_are_sorted_summed_and_free_of_zeros() {
        let matrix =
            Matrix::from_entries(2, 2, [(1, 0, 1.0), (0, 1, 2.0), (0, 0, 0.0), (1, 0, 0.5)]).unwrap();
        assert_eq!(
            matrix.entries(),
            [Entry { row: 0, col: 1, value: 2.0 }, Entry { row: 1, col: 0, value: 1.5 }]
        );
        assert!(!matrix.is_integral());
    }

    #[test]
    fn each_bad_argument_has_its_own_message() {
        let one = |entry| refusal(Matrix::from_entries(2, 2, [entry]));
        assert!(one((2, 0, 1.0)).contains("entry (2, 0) lies outside the 2 x 2 matrix"));
        assert!(one((0, 1, -1.0)).contains("entry (0, 1) is -1"));
        assert!(one((0, 1, f64::NAN)).contains("is NaN"));
        assert!(one((0, 1, f64::INFINITY)).contains("is inf"));
        assert!(refusal(Matrix::from_entries(MAX_ORDER + 1, 1, [])).contains("limit"));
        assert!(refusal(Matrix::from_entries(1, 1, [(0, 0, f64::MAX); 2])).contains("sum"));
        assert!(refusal(Matrix::from_dense(&[&[1.0][..], &[]])).contains("row 1 has length 0"));
    }

    #[test]
    fn a_sum_of_integers_keeps_the_digits_that_its_float_loses() {
        let matrix = Matrix::from_entries(1, 2, [(0, 0, 1e20), (0, 1, 1e20), (0, 1, 1.0)]).unwrap();
        assert!(matrix.is_integral());
        assert_eq!(matrix.entries()[1].value, 1e20);
        assert_eq!(matrix.integer(0).to_string(), "100000000000000000000");
        assert_eq!(matrix.integer(1).to_string(), "100000000000000000001");
    }

    #[test]
    fn a_sum_that_only_rounds_to_an_integer_is_not_one() {
        assert!(!Matrix::from_entries(1, 1, [(0, 0, 1.0), (0, 0, 1e-30)]).unwrap().is_integral());
    }
}
