//! Glynn's formula, `per A = 2^(1−n) Σ_δ (∏ δᵢ) ∏_j Σ_i δᵢ aᵢⱼ` over signs δ with the last one fixed.
//!
//! A wide block is padded with k rows of ones, which multiplies its permanent by k!.

mod complex;
mod gray;
mod groups;
mod kernel;
pub mod minors;
mod modular;
mod packs;
mod rounded;
mod scaled;
mod terms;
mod twofold;

use std::ops::RangeInclusive;

use self::modular::{Modular, Outcome};
use self::rounded::Rounded;
pub use self::scaled::Scaled;
#[cfg(any(test, feature = "python"))]
pub use self::terms::Terms;
use super::allowance::{Parallelism, Quota};
use super::law::Law;
use super::price::Price;
use super::solver::{Attempt, Offer, Route, Solved, Solver};
use crate::balance::soules;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Ball, Precise, Scalar, TEN_DIGITS, Weight, Wide, power_of_two};

/// This order takes days on one core.
pub const MOST_ORDER: usize = 48;

/// The layout needs the lanes' rows, one for the Gray code and one whose sign is fixed.
const ORDERS: RangeInclusive<usize> = gray::LANE_ROWS + 2..=MOST_ORDER;

/// The work for each factor of each term, and for each entry.
const REAL_FACTOR_WORK: f64 = 0.05;
const COMPLEX_FACTOR_WORK: f64 = 0.2;
const ENTRY_WORK: f64 = 150.0;

/// The error that a nonnegative sum aims at, as a share of the least that its value can be.
const FIRST_AIM: f64 = TEN_DIGITS * 0.5;

/// If that misses ten digits, the sum is done again with this share of the aim.
const SECOND_AIM: f64 = 0.1;

const CONTRADICTED: &str = "the exact value failed its check modulo a spare prime, so none is given: the hardware or \
                            a run file is faulty. Run it again from the start, and report a bug if that fails too";

/// From this order, the terms of a nonnegative block can cancel enough to miss ten digits.
const CANCELS_FROM: usize = 21;

pub const NAME: &str = "Glynn's formula";

pub fn offer<W: Scalar>(block: &Block<W>, known: Option<&Route>) -> Option<Offer<W>> {
    if !ORDERS.contains(&block.cols) {
        return None;
    }
    let (work, near) = if W::IS_FLOAT {
        let is_complex = W::IS_SIGNED && block.value.iter().any(|entry| !entry.precise().is_real());
        (sum_work(block, is_complex) + ENTRY_WORK * block.edges() as f64, None)
    } else {
        let exact = block.map(W::precise);
        let near = near(&exact, known);
        (Modular::new(&padded(&exact), &near).work(sum_work(block, false)), Some(near))
    };
    Some(Offer::new(Glynn { near }, Some(Price { work, bytes: 0 })))
}

struct Glynn {
    /// For a sum without rounding: what is known of the value, which decides how many primes it takes.
    near: Option<Precise>,
}

impl<W: Scalar> Solver<W> for Glynn {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn parallelism(&self) -> Parallelism {
        Parallelism::ThreadsAndShards
    }

    fn solve(&mut self, block: &Block<W>, quota: &mut Quota, context: &Context) -> Result<Attempt<W>> {
        let exact = block.map(W::precise);
        let value = match &self.near {
            Some(near) => without_rounding(&exact, near, context)?,
            None => in_floats(&exact, W::IS_SIGNED, quota.limit.work, context)?,
        };
        // A shard goes on with a stand-in, so as to do its part of the other sums.
        let value = value.unwrap_or_else(|| Wide::precise(&upper_bound(&exact)));
        Ok(Ok(Solved::by(NAME, W::from_precise(&value), None)))
    }

    fn law(&self, block: &Block<Wide>, _: Price, context: &Context) -> Result<Option<Law>> {
        let Some((mut edges, with_padding)) = minors::marginals(&padded(block), context)? else {
            return Ok(None);
        };
        edges.truncate(block.edges());
        Ok(Some(Law::Marginals { edges, permanent: with_padding / Wide::from(padding_orders(block)) }))
    }
}

/// The permanent of a dense square matrix, given row by row, on this thread alone. `None` if an entry is not finite.
#[cfg(any(test, feature = "python"))]
pub fn of_dense(entries: &[num_complex::Complex64], order: usize) -> Option<Ball> {
    let pattern = full_block(order, |_| ());
    Some(Rounded::new(&pattern, &Scaled::of_dense(entries, order)?).permanent_alone())
}

/// Whether that of a dense square matrix of integers is `value` modulo a prime.
#[cfg(any(test, feature = "python"))]
pub fn confirms(entries: &[i64], order: usize, value: i64) -> bool {
    modular::confirms(&full_block(order, |place| entries[place]), value)
}

#[cfg(any(test, feature = "python"))]
fn full_block<W>(order: usize, entry: impl Fn(usize) -> W) -> Block<W> {
    let mut block = Block::new(order);
    for row in 0..order {
        block.push_row((0..order).map(|col| (col as u32, entry(row * order + col))));
    }
    block
}

fn sum_work<W>(block: &Block<W>, is_complex: bool) -> f64 {
    let factor_work = if is_complex { COMPLEX_FACTOR_WORK } else { REAL_FACTOR_WORK };
    factor_work * block.cols as f64 * power_of_two(block.cols as i64 - 1)
}

fn padded<W: Weight>(block: &Block<W>) -> Block<W> {
    let mut square = block.clone();
    (block.rows()..block.cols)
        .for_each(|_| square.push_row((0..block.cols as u32).map(|col| (col, W::one()))));
    square
}

/// What padding multiplies the permanent by.
fn padding_orders<W>(block: &Block<W>) -> f64 {
    (1..=block.cols - block.rows()).map(|k| k as f64).product()
}

fn upper_bound(block: &Block<Precise>) -> Wide {
    let sizes = block.map(|entry| entry.modulus() + entry.radius);
    if block.value.iter().any(Precise::is_zero) {
        rows_product(&sizes)
    } else {
        Wide::exp(soules(&sizes) + 1e-6)
    }
}

fn rows_product(block: &Block<Wide>) -> Wide {
    let sum = |row: usize| block.row(row).fold(Wide::ZERO, |sum, (_, &entry)| sum + entry);
    (0..block.rows()).fold(Wide::from(1.0 + TEN_DIGITS), |product, row| product * sum(row))
}

/// What is known of the permanent of the entries' centres.
fn near(block: &Block<Precise>, known: Option<&Route>) -> Precise {
    let is_exact = block.value.iter().all(|entry| entry.radius.is_zero());
    let (bound, found) = (upper_bound(block), known.and_then(|route| route.value.clone()));
    found.filter(|value| is_exact && value.radius < bound).unwrap_or_else(|| Precise::whole(0).widened(bound))
}

/// A nonnegative block always gets its digits: large terms in twice the precision, and failing that no rounding.
fn in_floats(
    block: &Block<Precise>,
    is_signed: bool,
    work: f64,
    context: &Context,
) -> Result<Option<Precise>> {
    let (square, order) = (padded(&block.map(Ball::from_precise)), block.cols);
    let scaled = Scaled::new(&square, work, context.stop()).ok_or(Error::Cancelled)?;
    let (rounded, aim) = (Rounded::new(&square, &scaled), |value: Wide| value * Wide::from(FIRST_AIM));
    // A doubly stochastic matrix has a permanent of at least n!/nⁿ, and one that cancels much has little more.
    let least = (1..=order).fold(scaled.factor, |least, k| least * Wide::from(k as f64 / order as f64));
    let mut value =
        rounded.permanent((!is_signed && order >= CANCELS_FROM).then(|| aim(least)), work, context)?;
    let misses = |value: &Precise| !is_signed && value.relative_error() > TEN_DIGITS;
    if let Some(first) = value.take_if(|value| misses(value)) {
        value = rounded.permanent(Some(aim(first.modulus()) * Wide::from(SECOND_AIM)), work, context)?;
    }
    if value.as_ref().is_some_and(misses) {
        return without_rounding(block, &near(block, None), context);
    }
    let orders = padding_orders(block);
    let share = Ball::new(orders.recip().into(), f64::EPSILON * (order - block.rows()) as f64 / orders, 0);
    Ok(value.map(|value| value.times(&share.precise())))
}

fn without_rounding(block: &Block<Precise>, near: &Precise, context: &Context) -> Result<Option<Precise>> {
    let (square, padding) = (padded(block), block.cols - block.rows());
    let from =
        |near: &Precise| Modular::new(&square, near).permanent(padding, sum_work(block, false), context);
    let mut outcome = from(near)?;
    // Stored sums can have a bound that is too narrow.
    if matches!(outcome, Outcome::Contradicted) {
        outcome = from(&self::near(block, None))?;
    }
    let value = match outcome {
        Outcome::Value(value) => Some(value),
        Outcome::Partial => None,
        Outcome::Contradicted => return Err(Error::Worker(CONTRADICTED.to_owned())),
    };
    // The radii of one row change the permanent by at most their sum times the other rows' sums.
    let sizes = block.map(|entry| entry.modulus() + entry.radius);
    let shift = |row: usize| {
        let [radius, size] = [
            block.row(row).fold(Wide::ZERO, |sum, (_, entry)| sum + entry.radius),
            sizes.row(row).fold(Wide::ZERO, |sum, (_, &size)| sum + size),
        ];
        if radius.is_zero() { radius } else { radius / size * rows_product(&sizes) }
    };
    Ok(value.map(|value| value.widened((0..block.rows()).map(shift).fold(Wide::ZERO, |sum, own| sum + own))))
}
