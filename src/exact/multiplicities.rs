//! Glynn's formula over repeated rows and columns, for signed and complex floats.
//!
//! With k of the m rows of each kind negated, the term is `∏ (−1)^k C(m, k) × ∏ (Σ (m − 2k) a)^n` over the kinds
//! of column, each of which comes n times. Its terms cancel far less than those of the dynamic program.

use num_complex::Complex64;

use super::glynn::Scaled;
use super::repeats::Repeats;
use super::{Attempt, Price, Reach, Route, Solved, Solver};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Ball, ROUNDING, Scalar, Weight, Wide, length, log2};

/// Past this order, a term can leave the range of a float.
const MOST_ORDER: usize = 150;

/// For each column of a term, and for each squaring of it.
const WORK: [f64; 2] = [4.0, 2.0];

/// The sum is cut into at least so many tasks, if it has so many terms for each.
const TASKS: (usize, usize) = (256, 2048);

pub struct Multiplicities;

impl<W: Scalar> Solver<W> for Multiplicities {
    fn name(&self) -> &'static str {
        "Glynn's formula over repeats"
    }

    fn price(&self, block: &Block<W>, _: Option<&Route>) -> Option<Price> {
        let applies = W::IS_FLOAT && W::IS_SIGNED && block.is_square() && block.rows() <= MOST_ORDER;
        let found = applies.then(|| Repeats::of_better_side(block)).flatten();
        let Some((rows, transposed)) = found.filter(|(rows, _)| rows.0.len() < block.rows()) else {
            return Some(Price::NEVER);
        };
        let cols = columns_of(&rows.distinct(transposed.as_ref().unwrap_or(block)));
        let term: f64 = cols.iter().map(|&(_, times)| WORK[0] + WORK[1] * log2(times as f64)).sum();
        Some(Price { work: 0.5 * rows.counts() * term, bytes: 0 })
    }

    fn solve(
        &self,
        block: &Block<W>,
        price: Price,
        _: Option<&Route>,
        context: &Context,
    ) -> Result<Attempt<W>> {
        let Some((rows, transposed)) = Repeats::of_better_side(block) else { return Ok(Err(Reach::NONE)) };
        let block = transposed.as_ref().unwrap_or(block);
        let cols = columns_of(&rows.distinct(block));
        let scaled =
            Scaled::new(&block.map(|entry| Ball::from(&entry.precise())), price.work, context.stop())
                .ok_or(Error::Cancelled)?;
        let sum = Sum::new(&scaled, &rows.0, &cols);
        let value = sum.total(price.work, context)?;
        Ok(Ok(Solved::by(self, W::from_precise(&value.precise()), None)))
    }
}

/// Each kind of column, as its first and how often it comes.
fn columns_of<W: Scalar>(rows: &Block<W>) -> Vec<(usize, usize)> {
    Repeats::of_rows(&rows.transposed())
        .map_or_else(|| (0..rows.cols).map(|col| (col, 1)).collect(), |repeats| repeats.0)
}

/// One kind of row.
struct Kind {
    entries: Vec<[Complex64; 2]>,
    times: f64,
    /// For each number of them that is negated: the signed binomial over 2^m.
    binomials: Vec<f64>,
}

struct Sum {
    rows: Vec<Kind>,
    /// For each kind of column: how often it comes, and the most that its sum can be off by.
    cols: Vec<(usize, f64)>,
    exponent: i64,
}

impl Sum {
    fn new(scaled: &Scaled, rows: &[(usize, usize)], cols: &[(usize, usize)]) -> Self {
        let order: usize = rows.iter().map(|&(_, times)| times).sum();
        let mut sum = Self {
            rows: Vec::new(),
            cols: cols.iter().map(|&(_, times)| (times, 0.0)).collect(),
            exponent: 0,
        };
        let mut kinds = rows.to_vec();
        // Half the terms are the other half with every sign changed. An odd count halves evenly.
        kinds.sort_by_key(|&(_, times)| (times % 2 == 0, std::cmp::Reverse(times)));
        for (kind, &(row, times)) in kinds.iter().enumerate() {
            let mut binomials = vec![Wide::new(1.0, -(times as i64)).to_f64()];
            (0..times).for_each(|k| binomials.push(-binomials[k] * (times - k) as f64 / (k + 1) as f64));
            if kind == 0 {
                binomials.truncate(times / 2 + 1);
                binomials.iter_mut().take(times.div_ceil(2)).for_each(|binomial| *binomial *= 2.0);
            }
            let entries = cols.iter().map(|&(col, _)| scaled.entries[row * order + col]);
            for ((_, error), ([_, low], radius)) in sum.cols.iter_mut().zip(entries.clone()) {
                *error += times as f64 * (radius + (rows.len() + 1) as f64 * ROUNDING * low.l1_norm());
            }
            sum.rows.push(Kind {
                entries: entries.map(|(entry, _)| entry).collect(),
                times: times as f64,
                binomials,
            });
            sum.exponent += times as i64 * scaled.row_exponents[row];
        }
        sum.exponent +=
            cols.iter().map(|&(col, times)| times as i64 * scaled.col_exponents[col]).sum::<i64>();
        sum
    }

    fn total(&self, work: f64, context: &Context) -> Result<Ball> {
        let sizes = |kinds: &[Kind]| kinds.iter().map(|kind| kind.binomials.len()).product::<usize>();
        let is_enough =
            |&split: &usize| sizes(&self.rows[..split]) >= TASKS.0 || sizes(&self.rows[split..]) <= TASKS.1;
        let split = (0..self.rows.len()).find(is_enough).unwrap_or(self.rows.len());
        let tasks = sizes(&self.rows[..split]);
        context.meter.expect_work(work);
        let parts = context.try_map(0..tasks, |task| {
            let choose = |kind: usize| task / sizes(&self.rows[..kind]) % self.rows[kind].binomials.len();
            let fixed: Vec<usize> = (0..split).map(choose).collect();
            let mut sums = vec![[Complex64::ZERO; 2]; (self.rows.len() + 1) * self.cols.len()];
            let (part, error) = self.below(0, &fixed, &mut sums, context).ok_or(Error::Cancelled)?;
            context.meter.did_work(work / tasks as f64);
            Ok(Ball::new(part, error, self.exponent))
        })?;
        Ok(parts.into_iter().reduce(|sum, part| sum.plus(&part)).expect("there is a task"))
    }

    /// The sum over the kinds of row from one on, with a bound on its error. `sums` begins with the column
    /// sums of the kinds before, and has room for those of the rest.
    fn below(
        &self,
        kind: usize,
        fixed: &[usize],
        sums: &mut [[Complex64; 2]],
        context: &Context,
    ) -> Option<(Complex64, f64)> {
        let (before, rest) = sums.split_at_mut(self.cols.len());
        let Some(Kind { entries, times, binomials }) = self.rows.get(kind) else {
            return Some(self.term(before));
        };
        context.stop().check()?;
        let (mut total, mut error) = (Complex64::ZERO, 0.0);
        for negated in fixed.get(kind).map_or(0..binomials.len(), |&only| only..only + 1) {
            for ((sum, before), entry) in rest.iter_mut().zip(&*before).zip(entries) {
                *sum = [0, 1].map(|part| before[part] + entry[part] * (times - 2.0 * negated as f64));
            }
            let (part, own) = self.below(kind + 1, fixed, rest, context)?;
            total += part * binomials[negated];
            error += binomials[negated].abs() * (own + (times + 1.0) * 2.0 * ROUNDING * part.l1_norm());
        }
        Some((total, error))
    }

    /// One product of powers. With every factor raised by its error, it would grow by the share `x + x²` at
    /// most, while x, the sum of their relative errors, is small.
    #[inline]
    fn term(&self, sums: &[[Complex64; 2]]) -> (Complex64, f64) {
        let factors = || sums.iter().map(|[high, low]| high + low).zip(&self.cols);
        let (mut product, mut share) = (Complex64::ONE, 0.0);
        for (sum, &(times, error)) in factors() {
            product *= if times == 1 { sum } else { sum.powu(times as u32) };
            share += times as f64 * (error / sum.re.abs().max(sum.im.abs()) + 3.25 * ROUNDING);
        }
        if share < 0.5 {
            return (product, product.l1_norm() * share * (1.0 + share) + 1e-300);
        }
        let raised = factors().map(|(sum, &(times, error))| (length(sum) + error).powi(times as i32));
        (product, 2.0 * raised.product::<f64>() + 1e-300)
    }
}
