//! Permanents on their way out, as plain numbers or as dictionaries.

use std::sync::atomic::AtomicBool;

use num_complex::Complex64;
use pyo3::prelude::*;
use serde_json::{Value, json};

use super::integers::from_decimal;
use crate::cli::report;
use crate::exact::ACCEPTED_ERROR;
use crate::number::{Ball, Precise, ROUNDING, Wide};
use crate::stop::Stop;
use crate::{Estimate, Verdict};

const ROUNDED: &str = "the terms cancel, and the entries were rounded to 64-bit floats; with more `seconds=` or \
                       `memory=` they may count in full";

/// It becomes dictionaries, lists, numbers and strings.
pub struct Fields(pub Value);

impl<'py> IntoPyObject<'py> for Fields {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, python: Python<'py>) -> PyResult<Self::Output> {
        Ok(pythonize::pythonize(python, &self.0)?)
    }
}

/// With the value as a plain number, if a float can hold it, and its digits in hexadecimal, if it is a real integer.
pub fn described(estimate: &Estimate, cancel: &AtomicBool) -> Value {
    let value = estimate.value.plain().filter(|_| estimate.rse.is_some() || estimate.log10.is_some());
    let digits = estimate.integer.as_deref().and_then(|digits| from_decimal(digits, Stop(cancel)));
    json!({ "fields": estimate, "text": report::text(estimate, false, str::to_owned), "value": value.map(|value| [value.re, value.im]),
            "hexadecimal": digits.map(|digits| format!("{digits:x}")) })
}

/// The result of `exact`, which the package corrects if it had to round the entries.
#[pyclass(frozen, module = "permest._core")]
pub struct ExactResult {
    estimate: Estimate,
    described: Value,
}

impl ExactResult {
    pub fn new(estimate: Estimate, cancel: &AtomicBool) -> Self {
        Self { described: described(&estimate, cancel), estimate }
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
    fn unchanged(&self) -> Fields {
        Fields(self.described.clone())
    }

    /// With the absolute error that rounding the entries may add, as its logarithm.
    fn widened(&self, ln_error: f64) -> Fields {
        let mut estimate = self.with_value(&Precise::from(&self.estimate.value).widened(Wide::exp(ln_error)));
        estimate.warnings.extend((estimate.verdict != Verdict::Exact).then(|| ROUNDED.to_owned()));
        Fields(described(&estimate, &AtomicBool::new(false)))
    }

    /// With another value, rounded to `mantissa` × 2^`exponent`. It was exact before that, or off by e^`ln_error`.
    fn replaced(&self, mantissa: Complex64, exponent: i64, ln_error: Option<f64>) -> Fields {
        let value = Ball::new(mantissa, ROUNDING * mantissa.l1_norm(), exponent);
        let value = Precise::from(&value).widened(ln_error.map_or(Wide::ZERO, Wide::exp));
        Fields(described(&self.with_value(&value), &AtomicBool::new(false)))
    }
}
