//! The exact value of a matrix with signed or complex entries, whose terms can cancel.
//!
//! It is solved in complex floats that carry a bound on their error. If that is too wide, it is solved again
//! with ever more bits, and integers at last with all of them.

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;

use super::Problem;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{Allowance, OrRefused, Solved, solve_again, solve_all};
use crate::number::{Ball, Precise, Scalar, TEN_DIGITS, Wide, decimal, product};
use crate::reduce::Reduced;

/// A bound is the worst case, and most often a thousand times the error. So one within the first figure is
/// narrowed only if that takes less than this work.
pub const GOOD_ENOUGH: (f64, f64) = (1e-6, 1e7);

/// The bits of the first try after floats, and the factor from one try to the next.
const PRECISION: (usize, usize) = (192, 4);

/// The work of contraction for each entry and each word of precision.
const CONTRACTION_WORK: f64 = 20.0;

/// A value with its radius, and whether floats were too coarse for it.
pub struct Vouched {
    pub value: Precise,
    /// Of the magnitude of each part, if they are exactly known integers.
    pub digits: Option<[String; 2]>,
    pub has_cancelled: bool,
}

fn reduced<W: Scalar>(problem: &Problem, precision: Option<usize>, context: &Context) -> Result<Reduced<W>> {
    let entry = |index: usize| W::from_precise(&Precise { precision, ..problem.matrix.precise(index) });
    Reduced::new(&problem.split, entry, context.stop()).ok_or(Error::Cancelled)
}

pub fn vouch(problem: &Problem, allowance: Allowance, context: &Context) -> Result<OrRefused<Vouched>> {
    let Reduced { factor, cores, .. } = reduced::<Ball>(problem, None, context)?;
    let solved = match solve_all(&cores, allowance, context)? {
        Ok(solved) => solved,
        Err(refusal) => return Ok(Err(refusal)),
    };
    let values = solved.iter().map(|solved| solved.value).chain([factor]);
    let mut value = product(values.collect(), context.stop()).ok_or(Error::Cancelled)?.precise();
    let (has_cancelled, is_integral) = (value.relative_error() > GOOD_ENOUGH.0, problem.matrix.is_integral());
    let solved: Vec<&Solved<Ball>> = solved.iter().collect();
    let mut precision = (!is_integral).then_some(PRECISION.0);
    while is_integral || (value.relative_error() > TEN_DIGITS && context.is_whole()) {
        let allowed = if is_integral || value.relative_error() > GOOD_ENOUGH.0 {
            allowance.for_digits()
        } else {
            GOOD_ENOUGH.1
        };
        if CONTRACTION_WORK * (problem.matrix.nonzeros() * precision.unwrap_or(0) / 64) as f64 > allowed {
            break;
        }
        context.meter.begin(if is_integral { "finding every digit" } else { "solving with more digits" });
        let Reduced { factor, cores, .. } = reduced::<Precise>(problem, precision, context)?;
        let Some(values) = solve_again(problem.matrix.nonzeros(), &cores, &solved, allowed, context)? else {
            break;
        };
        let finer =
            product(values.into_iter().chain([factor]).collect(), context.stop()).ok_or(Error::Cancelled)?;
        // What subnormal entries leave open, no precision closes.
        let is_last = precision.is_some() && value.radius < finer.radius * Wide::from(2.0);
        value = if is_integral || finer.radius < value.radius { finer } else { value };
        match precision.as_mut().filter(|_| !is_last) {
            Some(precision) => *precision *= PRECISION.1,
            None => break,
        }
    }
    let spelled = |part: &IBig| decimal(&part.unsigned_abs(), context.stop()).ok_or(Error::Cancelled);
    let digits = match (is_integral && value.radius.is_zero()).then(|| value.in_units(0)) {
        Some([re, im]) => Some([spelled(&re)?, spelled(&im)?]),
        None => None,
    };
    Ok(Ok(Vouched { value, digits, has_cancelled }))
}
