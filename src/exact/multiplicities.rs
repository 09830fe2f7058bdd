//! Glynn's formula over repeated rows and columns, for signed and complex floats.
//!
//! With k of the m rows of each kind negated, the term is `∏ (−1)^k C(m, k) × ∏ (Σ (m − 2k) a)^n` over the kinds
//! of column, each of which comes n times. Its terms cancel far less than those of the dynamic program.

use std::array::from_fn;

use multiversion::multiversion;
use num_complex::Complex64;

use super::allowance::{Parallelism, Quota};
use super::glynn::Scaled;
use super::price::Price;
use super::repeats::Repeats;
use super::solver::{Attempt, Offer, Solved, Solver};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Ball, ROUNDING, Scalar, Weight, Wide, length, log2};

/// Past this order, a term can leave the range of a float.
const MOST_ORDER: usize = 150;

/// More than a product that falls below that range can grow to again, with every later factor under 2.
const UNDERFLOW: f64 = 1e-250;

/// The work for each column of a term, and for each squaring of it.
const COLUMN_WORK: f64 = 1.0;
const SQUARING_WORK: f64 = 0.5;

/// Terms that are made side by side: two of the widest vectors.
const BATCH: usize = 16;

/// The last kinds of row are tabulated until they give this many terms, so that few places of a batch are spare.
const LEAST_TABULATED: usize = 100;

/// The sum is cut into this many tasks or more, unless they would have fewer terms than repay a task's start.
const ENOUGH_TASKS: usize = 256;
const LEAST_TERMS_A_TASK: usize = 16384;

pub const NAME: &str = "Glynn's formula over repeats";

pub fn offer<W: Scalar>(block: &Block<W>) -> Option<Offer<W>> {
    // A constant condition, so that the solver is compiled for no other number type.
    if const { !(W::IS_FLOAT && W::IS_SIGNED) } {
        return None;
    }
    let applies = block.is_square() && block.rows() <= MOST_ORDER;
    let rows =
        applies.then(|| Repeats::of_better_side(block))?.filter(|rows| rows.kinds.len() < block.rows())?;
    let cols = columns_of(&rows.distinct(&rows.side(block)));
    let term: f64 = cols.iter().map(|&(_, times)| COLUMN_WORK + SQUARING_WORK * log2(times as f64)).sum();
    let price = Price { work: 0.5 * rows.counts() * term, bytes: 0 };
    Some(Offer::new(Multiplicities { rows, cols }, Some(price)))
}

struct Multiplicities {
    rows: Repeats,
    cols: Vec<(usize, usize)>,
}

impl<W: Scalar> Solver<W> for Multiplicities {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn parallelism(&self) -> Parallelism {
        Parallelism::Threads
    }

    fn solve(&mut self, block: &Block<W>, quota: &mut Quota, context: &Context) -> Result<Attempt<W>> {
        let (balls, work) =
            (self.rows.side(block).map(|entry| Ball::from(&entry.precise())), quota.limit.work);
        let scaled = Scaled::new(&balls, work, context.stop()).ok_or(Error::Cancelled)?;
        let value = Sum::new(&scaled, &self.rows.kinds, &self.cols).total(work, context)?;
        Ok(Ok(Solved::by(NAME, W::from_precise(&value.precise()), None)))
    }
}

/// Each kind of column, as its first and how often it comes.
fn columns_of<W: Scalar>(rows: &Block<W>) -> Vec<(usize, usize)> {
    Repeats::of_rows(&rows.transposed())
        .map_or_else(|| (0..rows.cols).map(|col| (col, 1)).collect(), |repeats| repeats.kinds)
}

/// One kind of row.
struct Kind {
    entries: Vec<[Complex64; 2]>,
    times: f64,
    /// For each number of them that is negated: the signed binomial over 2^m.
    binomials: Vec<f64>,
}

impl Kind {
    /// A column's sum with these rows added, so many of them negated.
    #[inline]
    fn added(&self, negated: usize, sum: &[Complex64; 2], entry: &[Complex64; 2]) -> [Complex64; 2] {
        [0, 1].map(|part| sum[part] + entry[part] * (self.times - 2.0 * negated as f64))
    }
}

type Batch = [f64; BATCH];

/// Some choices for the last kinds of row: the product of their binomials, and what they add to each column, as
/// the high real and imaginary parts and then the low ones.
struct Choices {
    binomials: Batch,
    sums: Vec<[Batch; 4]>,
}

struct Sum {
    /// The kinds of row that are not in the table.
    rows: Vec<Kind>,
    table: Vec<Choices>,
    /// Of a term's binomials, and of adding it to the others in the table.
    table_roundings: f64,
    /// For each kind of column: how often it comes, and the most that its sum can be off by.
    cols: Vec<(usize, f64)>,
    exponent: i64,
}

impl Sum {
    fn new(scaled: &Scaled, rows: &[(usize, usize)], cols: &[(usize, usize)]) -> Self {
        let order: usize = rows.iter().map(|&(_, times)| times).sum();
        let mut sum = Self {
            rows: Vec::new(),
            table: Vec::new(),
            table_roundings: 0.0,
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
        sum.tabulate();
        sum
    }

    fn tabulate(&mut self) {
        let mut choices = vec![(1.0, vec![[Complex64::ZERO; 2]; self.cols.len()])];
        while let Some(kind) = self.rows.pop_if(|_| choices.len() < LEAST_TABULATED) {
            let with = |(negated, binomial): (usize, &f64), (product, sums): &(f64, Vec<[Complex64; 2]>)| {
                (
                    product * binomial,
                    sums.iter()
                        .zip(&kind.entries)
                        .map(|(sum, entry)| kind.added(negated, sum, entry))
                        .collect(),
                )
            };
            let all = kind
                .binomials
                .iter()
                .enumerate()
                .flat_map(|own| choices.iter().map(move |choice| with(own, choice)));
            choices = all.collect();
            self.table_roundings += 2.0 * (kind.times + 1.0);
        }
        for some in choices.chunks(BATCH) {
            // Spare lanes repeat the first choice, and count for nothing.
            let part = |col: usize, part: usize, lane: usize| {
                let sum = some.get(lane).unwrap_or(&some[0]).1[col][part / 2];
                [sum.re, sum.im][part % 2]
            };
            let sums =
                (0..self.cols.len()).map(|col| from_fn(|own| from_fn(|lane| part(col, own, lane)))).collect();
            self.table
                .push(Choices { binomials: from_fn(|lane| some.get(lane).map_or(0.0, |own| own.0)), sums });
        }
        self.table_roundings += (self.table.len() + BATCH) as f64;
    }

    fn total(&self, work: f64, context: &Context) -> Result<Ball> {
        let sizes = |kinds: &[Kind]| kinds.iter().map(|kind| kind.binomials.len()).product::<usize>();
        let is_enough = |&split: &usize| {
            sizes(&self.rows[..split]) >= ENOUGH_TASKS
                || sizes(&self.rows[split..]) * self.table.len() * BATCH <= LEAST_TERMS_A_TASK
        };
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
        let Some(rows @ Kind { entries, times, binomials }) = self.rows.get(kind) else {
            return Some(tabulated_terms(self, before));
        };
        context.stop().check()?;
        let (mut total, mut error) = (Complex64::ZERO, 0.0);
        for negated in fixed.get(kind).map_or(0..binomials.len(), |&only| only..only + 1) {
            for ((sum, before), entry) in rest.iter_mut().zip(&*before).zip(entries) {
                *sum = rows.added(negated, before, entry);
            }
            let (part, own) = self.below(kind + 1, fixed, rest, context)?;
            total += part * binomials[negated];
            error += binomials[negated].abs() * (own + (times + 1.0) * 2.0 * ROUNDING * part.l1_norm());
        }
        Some((total, error))
    }

    /// A bound on a term with every factor raised by its error.
    fn raised(&self, before: &[[Complex64; 2]], choices: &Choices, lane: usize) -> f64 {
        let raised = |(col, &(times, error)): (usize, &(usize, f64))| {
            let [re, im] = factor(&before[col], &choices.sums[col]);
            (length(Complex64::new(re[lane], im[lane])) + error).powi(times as i32)
        };
        self.cols.iter().enumerate().map(raised).product()
    }
}

#[inline(always)]
fn factor(&[high, low]: &[Complex64; 2], own: &[Batch; 4]) -> [Batch; 2] {
    let mut sum = [[0.0; BATCH]; 2];
    for lane in 0..BATCH {
        sum[0][lane] = (high.re + own[0][lane]) + (low.re + own[2][lane]);
        sum[1][lane] = (high.im + own[1][lane]) + (low.im + own[3][lane]);
    }
    sum
}

#[inline(always)]
fn times(a: [Batch; 2], b: [Batch; 2]) -> [Batch; 2] {
    let mut product = a;
    for lane in 0..BATCH {
        product[0][lane] = a[0][lane] * b[0][lane] - a[1][lane] * b[1][lane];
        product[1][lane] = a[0][lane] * b[1][lane] + a[1][lane] * b[0][lane];
    }
    product
}

/// The sum over the table, given the other kinds' column sums, with a bound on its error. With every factor
/// raised by its error, a term would grow by the share `x + x²` at most, while x, the sum of their relative errors,
/// is small.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn tabulated_terms(sum: &Sum, before: &[[Complex64; 2]]) -> (Complex64, f64) {
    let roundings =
        ROUNDING * (3.25 * sum.cols.iter().map(|col| col.0).sum::<usize>() as f64 + sum.table_roundings);
    let (mut total, mut errors) = ([[0.0; BATCH]; 2], [0.0; BATCH]);
    for choices in &sum.table {
        let (mut product, mut shares) = ([choices.binomials, [0.0; BATCH]], [roundings; BATCH]);
        for ((earlier, own), &(power, error)) in before.iter().zip(&choices.sums).zip(&sum.cols) {
            let base = factor(earlier, own);
            for lane in 0..BATCH {
                shares[lane] += power as f64 * error / (base[0][lane].abs() + base[1][lane].abs()) * 1.5;
            }
            let mut raised = base;
            for bit in (0..power.ilog2()).rev() {
                raised = times(raised, raised);
                if power >> bit & 1 == 1 {
                    raised = times(raised, base);
                }
            }
            product = times(product, raised);
        }
        let mut own = [0.0; BATCH];
        for lane in 0..BATCH {
            own[lane] =
                (product[0][lane].abs() + product[1][lane].abs()) * shares[lane] * (1.0 + shares[lane]);
            (total[0][lane], total[1][lane]) =
                (total[0][lane] + product[0][lane], total[1][lane] + product[1][lane]);
        }
        if !shares.iter().fold(true, |all, &share| all & (share < 0.5)) {
            for lane in (0..BATCH).filter(|&lane| shares[lane] >= 0.5 || shares[lane].is_nan()) {
                own[lane] = 2.0 * choices.binomials[lane].abs() * sum.raised(before, choices, lane);
            }
        }
        errors.iter_mut().zip(own).for_each(|(error, own)| *error += own);
    }
    let [re, im] = total.map(|lanes| lanes.iter().sum());
    (Complex64::new(re, im), errors.iter().sum::<f64>() + UNDERFLOW)
}
