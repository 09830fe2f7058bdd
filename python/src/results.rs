//! Permanents on their way out, as plain numbers or as JSON.

use std::sync::atomic::AtomicBool;

use num_complex::Complex64;
use pyo3::prelude::*;
use serde_json::{Value, json};

use super::integers::from_decimal;
use crate::cli::report;
use crate::exact::ACCEPTED_ERROR;
use crate::number::{Ball, Precise, ROUNDING, Wide, power_of_two};
use crate::stop::Stop;
use crate::{Estimate, Verdict};

const ROUNDED: &str = "the terms cancel, and the entries were rounded to 64-bit floats; with more `seconds=` or \
                       `memory=` they may count in full";

/// As a plain number, unless it is beyond the range in which a float has all its digits.
pub fn plain(value: Ball) -> Option<Complex64> {
    let is_zero = value.centre == Complex64::ZERO;
    (is_zero || (-1021..=1023).contains(&value.exponent)).then(|| value.centre * power_of_two(value.exponent))
}

/// With the value as a plain number, if a float can hold it, and its digits in hexadecimal, if it is a real integer.
pub fn described(estimate: &Estimate, cancel: &AtomicBool) -> Value {
    let value = plain(estimate.value).filter(|_| estimate.rse.is_some() || estimate.log10.is_some());
    let digits = estimate.integer.as_deref().and_then(|digits| from_decimal(digits, Stop(cancel)));
    json!({ "fields": estimate, "text": report::text(estimate), "value": value.map(|value| [value.re, value.im]),
            "hexadecimal": digits.map(|digits| format!("{digits:x}")) })
}

/// The result of `exact`, which the package corrects if it had to round the entries. Each method gives JSON.
#[pyclass(frozen, module = "permest._core")]
pub struct ExactResult {
    estimate: Estimate,
    json: String,
}

impl ExactResult {
    pub fn new(estimate: Estimate, cancel: &AtomicBool) -> Self {
        Self { json: described(&estimate, cancel).to_string(), estimate }
    }

    fn with_value(&self, value: &Precise) -> Estimate {
        let mut estimate = Estimate {
            verdict: Verdict::Exact,
            rse: Some(0.0),
            warnings: Vec::new(),
            ..self.estimate.clone()
        };
        estimate.set_exact(value, None, ACCEPTED_ERROR);
        estimate
    }
}

#[pymethods]
impl ExactResult {
    fn unchanged(&self) -> &str {
        &self.json
    }

    /// With the absolute error that rounding the entries may add, as its logarithm.
    fn widened(&self, ln_error: f64) -> String {
        let mut estimate = self.with_value(&Precise::from(&self.estimate.value).widened(Wide::exp(ln_error)));
        estimate.warnings.extend((estimate.verdict != Verdict::Exact).then(|| ROUNDED.to_owned()));
        described(&estimate, &AtomicBool::new(false)).to_string()
    }

    /// With another value, rounded to `mantissa` × 2^`exponent`. It was exact before that, or off by e^`ln_error`.
    fn replaced(&self, mantissa: Complex64, exponent: i64, ln_error: Option<f64>) -> String {
        let value = Ball::new(mantissa, ROUNDING * mantissa.l1_norm(), exponent);
        let value = Precise::from(&value).widened(ln_error.map_or(Wide::ZERO, Wide::exp));
        described(&self.with_value(&value), &AtomicBool::new(false)).to_string()
    }
}
