//! One of a matrix's minors.

use serde::Serialize;

use crate::number::{Ball, Wide};

/// The permanent of a matrix without one column, and without one row if it is square.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Minor {
    /// Its real and its imaginary part.
    pub value: [f64; 2],
    /// The most that it is off by.
    pub error_bound: f64,
}

impl Minor {
    /// `None` beyond the range of a float, unless it is within `atol` of 0.
    pub(crate) fn of(ball: Ball, atol: f64) -> Option<Self> {
        let radius = Wide::new(ball.radius, ball.exponent);
        let Some(value) = ball.plain() else {
            let error_bound = (ball.modulus() + radius).to_f64().max(f64::MIN_POSITIVE);
            return (error_bound <= atol).then_some(Self { value: [0.0; 2], error_bound });
        };
        let error_bound = if radius.is_zero() { 0.0 } else { radius.to_f64().max(f64::MIN_POSITIVE) };
        Some(Self { value: [value.re, value.im], error_bound })
    }
}
