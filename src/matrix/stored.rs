//! A matrix as a run file holds it: its values to the last digit, without labels.

use num_complex::Complex64;
use serde::{Deserialize, Serialize};

use super::assemble::check_exponents;
use super::{Entry, MAX_ORDER, Matrix};
use crate::graph::Form;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredMatrix {
    shape: [usize; 2],
    entries: Vec<(u32, u32, f64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    exponents: Vec<i64>,
    signed: Vec<[f64; 2]>,
    integral: bool,
    long_integers: Vec<((u32, u32), String)>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_general_graph: bool,
}

impl StoredMatrix {
    pub fn of(matrix: &Matrix) -> Self {
        Self {
            shape: [matrix.rows, matrix.cols],
            entries: matrix.entries.iter().map(|entry| (entry.row, entry.col, entry.value)).collect(),
            exponents: matrix.exponents.clone(),
            signed: matrix.signed.iter().map(|value| [value.re, value.im]).collect(),
            integral: matrix.integral,
            long_integers: matrix
                .long_integers
                .iter()
                .map(|(position, digits)| (*position, digits.to_string()))
                .collect(),
            is_general_graph: matrix.form == Form::General,
        }
    }

    /// `None` if it breaks a rule that every matrix keeps.
    pub fn to_matrix(&self) -> Option<Matrix> {
        let [rows, cols] = self.shape;
        let fits = |&(row, col, value): &(u32, u32, f64)| {
            (row as usize) < rows && (col as usize) < cols && value > 0.0
        };
        let is_sound = rows.max(cols) <= MAX_ORDER
            && self.entries.iter().all(fits)
            && (!self.is_general_graph
                || (rows == cols && self.entries.iter().all(|&(row, col, _)| row < col)))
            && self.entries.is_sorted_by(|a, b| (a.0, a.1) < (b.0, b.1))
            && [0, self.entries.len()].contains(&self.signed.len())
            && (self.exponents.is_empty()
                || (self.exponents.len() == self.entries.len() && self.signed.is_empty() && !self.integral));
        let long_integers =
            self.long_integers.iter().map(|(position, digits)| Some((*position, digits.parse().ok()?)));
        let matrix = is_sound.then_some(Matrix {
            rows,
            cols,
            entries: self.entries.iter().map(|&(row, col, value)| Entry { row, col, value }).collect(),
            exponents: self.exponents.clone(),
            signed: self.signed.iter().map(|&[re, im]| Complex64::new(re, im)).collect(),
            integral: self.integral,
            long_integers: long_integers.collect::<Option<_>>()?,
            form: if self.is_general_graph { Form::General } else { Form::Bipartite },
            names: Default::default(),
            notes: Vec::new(),
        })?;
        check_exponents(&matrix.entries, &matrix.exponents).is_ok().then_some(matrix)
    }
}
