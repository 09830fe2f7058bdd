//! Numbers that never overflow: rounded ([`Wide`]) and exact ([`Count`]), and for signed and complex values
//! with a bound on the error ([`Ball`] and [`Precise`]).

mod ball;
mod count;
mod decimal;
mod error_free;
mod precise;
mod scalar;
mod wide;

pub use ball::{Ball, ROUNDING, length};
pub use count::Count;
pub use decimal::decimal;
pub use error_free::{two_product, two_sum};
/// Whatever shapes a plan or a sample takes its exponentials and logarithms from here. Those of the
/// C library differ in the last bit between CPUs, and servers would then make different plans.
pub use libm::{exp, exp2, expm1 as exp_m1, lgamma as ln_gamma, log as ln, log1p as ln_1p, log2};
pub use precise::Precise;
pub use scalar::Scalar;
pub use wide::{Wide, power_of_two};

use crate::stop::Stop;

/// The relative error that gives 10 digits.
pub const TEN_DIGITS: f64 = 1e-10;

/// What the reductions and the dynamic program need of a number. Neither ever subtracts or divides.
pub trait Weight: Clone + Send + Sync {
    /// Whether an operation takes a hundred nanoseconds or more, so that the code around it need not be specialised.
    const IS_SLOW: bool = false;

    fn one() -> Self;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;

    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        *self = self.plus(&a.times(b));
    }
}

/// Multiplies neighbours in rounds, so that big integers meet factors of their own size. `None` if stopped.
pub fn product<W: Weight>(mut factors: Vec<W>, stop: Stop) -> Option<W> {
    while factors.len() > 1 {
        let joined = |pair: &[W]| match pair {
            [first, second] => stop.check().map(|()| first.times(second)),
            _ => pair.first().cloned(),
        };
        factors = factors.chunks(2).map(joined).collect::<Option<_>>()?;
    }
    Some(factors.pop().unwrap_or_else(W::one))
}
