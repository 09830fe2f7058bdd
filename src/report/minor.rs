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
    /// `None` beyond the range of a float.
    pub(crate) fn of(ball: Ball) -> Option<Self> {
        let (value, radius) = (ball.plain()?, Wide::new(ball.radius, ball.exponent));
        let error_bound = if radius.is_zero() { 0.0 } else { radius.to_f64().max(f64::MIN_POSITIVE) };
        Some(Self { value: [value.re, value.im], error_bound })
    }
}
