//! Solving a whole matrix again in another number type, for more digits.
//!
//! Signed and complex entries can cancel. They are solved in complex floats that carry a bound on their error. If that
//! is too wide, they are solved again with ever more bits, and integers at last with all of them.

use dashu_int::IBig;
use dashu_int::ops::UnsignedAbs;

use super::{Allowance, OrRefused, Solved, solve_again, solve_all};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::number::{Ball, Precise, Scalar, TEN_DIGITS, Weight, Wide, decimal, product};
use crate::reduce::{Reduced, Split};

/// A bound is the worst case, and most often a thousand times the error. So one within this is accepted, and narrowed
/// only if that takes little work.
pub const ACCEPTED_ERROR: f64 = 1e-6;
const LITTLE_WORK: f64 = 1e7;

/// The bits of the first try after floats, and the factor from one try to the next.
const FIRST_PRECISION: usize = 192;
const PRECISION_GROWTH: usize = 4;

/// The work of contraction for each entry and each word of precision.
const CONTRACTION_WORK: f64 = 20.0;

/// A matrix with its blocks.
#[derive(Clone, Copy)]
pub struct Whole<'a> {
    pub matrix: &'a Matrix,
    pub split: &'a Split,
}

/// A value whose radius bounds its error.
pub struct Bounded {
    pub value: Precise,
    /// Of the magnitude of each part, if they are exactly known integers.
    pub digits: Option<[String; 2]>,
    /// Whether floats were too coarse for it.
    pub has_cancelled: bool,
}

impl Whole<'_> {
    /// The permanent of other entries on the same places, by the ways in which the blocks were `solved`, if the
    /// allowance covers that.
    pub fn solve_with_entries<V: Scalar, W: Scalar>(
        self,
        entry: impl Fn(usize) -> W,
        solved: &[&Solved<V>],
        allowance: Allowance,
        context: &Context,
    ) -> Result<Option<W>> {
        let Reduced { factor, cores, .. } =
            Reduced::new(self.split, entry, context.stop()).ok_or(Error::Cancelled)?;
        let values = solve_again(
            self.matrix.nonzeros(),
            (&cores, self.split.form),
            solved,
            allowance.sure_work,
            context,
        )?;
        let whole = |values: Vec<W>| product(values.into_iter().chain([factor]).collect(), context.stop());
        values.map(|values| whole(values).ok_or(Error::Cancelled)).transpose()
    }

    /// For signed or complex entries. If the search for more digits is stopped, it gives those found so far. For floats it
    /// ends once the radius is under `enough`.
    pub fn solve_with_error_bound(
        self,
        enough: Wide,
        allowance: Allowance,
        for_digits: Allowance,
        context: &Context,
    ) -> Result<OrRefused<Bounded>> {
        let entry = |index: usize| Ball::from_precise(&self.matrix.precise(index));
        let Reduced { factor, cores, .. } =
            Reduced::new(self.split, entry, context.stop()).ok_or(Error::Cancelled)?;
        let solved = match solve_all(&cores, self.split.form, allowance, context)? {
            Ok(solved) => solved,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let value = solved.iter().fold(factor, |product, solved| product.times(&solved.value));
        let value = value.precise();
        let mut found =
            Bounded { has_cancelled: value.relative_error() > ACCEPTED_ERROR, value, digits: None };
        match self.refine(&mut found, &solved.iter().collect::<Vec<_>>(), enough, for_digits, context) {
            Ok(()) | Err(Error::Cancelled) => Ok(Ok(found)),
            Err(other) => Err(other),
        }
    }

    fn refine(
        self,
        found: &mut Bounded,
        solved: &[&Solved<Ball>],
        enough: Wide,
        allowance: Allowance,
        context: &Context,
    ) -> Result<()> {
        let in_bits = |precision: Option<usize>, allowance: Allowance| {
            let entry = |index: usize| Precise { precision, ..self.matrix.precise(index) };
            self.solve_with_entries(entry, solved, allowance, context)
        };
        if self.matrix.is_integral() {
            context.meter.begin("finding every digit");
            let Some(value) = in_bits(None, allowance)? else { return Ok(()) };
            let spelled = |part: &IBig| decimal(&part.unsigned_abs(), context.stop()).ok_or(Error::Cancelled);
            let [re, im] = value.in_units(0);
            found.value = value;
            found.digits = Some([spelled(&re)?, spelled(&im)?]);
            return Ok(());
        }
        let (mut precision, mut last_radius) = (FIRST_PRECISION, None);
        while found.value.relative_error() > TEN_DIGITS && found.value.radius >= enough && context.is_whole()
        {
            let is_accepted = found.value.relative_error() <= ACCEPTED_ERROR;
            let sure_work = if is_accepted { LITTLE_WORK } else { allowance.sure_work };
            if CONTRACTION_WORK * (self.matrix.nonzeros() * precision / 64) as f64 > sure_work {
                break;
            }
            context.meter.begin("solving with more digits");
            let Some(finer) = in_bits(Some(precision), Allowance { sure_work, ..allowance })? else { break };
            // What subnormal entries leave open, no precision closes. A try is held against the last one, since the
            // bound of floats is of another kind and can be the narrower at first.
            let is_last = last_radius.is_some_and(|last: Wide| last < finer.radius * Wide::from(2.0));
            last_radius = Some(finer.radius);
            if finer.radius < found.value.radius {
                found.value = finer;
            }
            if is_last {
                break;
            }
            precision *= PRECISION_GROWTH;
        }
        Ok(())
    }
}
