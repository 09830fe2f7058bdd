//! The permanents of all minors at once.
//!
//! With one row fewer than columns, the minor without column j is Glynn's sum of the products of all other columns' factors.
//! In a square, the minor without row i too is the sum's derivative by the entry (i, j): the same, with row i's sign once more.

use std::ops::Range;

use num_complex::Complex64;

use super::Scaled;
use super::gray::{LANE_ROWS, Total, sign};
use super::packs::{Pack, STEP_ROWS, Sums, products_but_one, sum_of};
use super::terms::{Moments, Terms};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Ball, Scalar, Wide, log2, power_of_two};
use crate::stop::Stop;

/// The most that a probability may be off by. The bound is a worst case, and most often 10,000 times the error.
const TOLERANCE: f64 = 1e-7;

const MOST_TASKS: u64 = 512;

/// A task has at least so many runs, which take about 0.2 ms.
const LEAST_RUNS: u64 = 4;

/// The work for each factor of each term.
const REAL_FACTOR_WORK: f64 = 0.3;
const COMPLEX_FACTOR_WORK: f64 = 0.8;

/// Sinkhorn–Knopp iterations balance the rows, up to so many and until their sums are within this factor of each other.
const MOST_ITERATIONS: usize = 30;
const BALANCED: f64 = 1.3;

/// For so many rows and columns.
pub fn work([rows, cols]: [usize; 2], is_complex: bool) -> f64 {
    let factor_work = if is_complex { COMPLEX_FACTOR_WORK } else { REAL_FACTOR_WORK };
    factor_work * cols as f64 * power_of_two(rows as i64 - 1)
}

/// Of a square given row by row, its minors likewise; with one row fewer, the minor without each column. `None` if a line's
/// sum is 0 or near the end of a float's range.
pub fn of_dense(entries: &[Complex64], cols: usize, context: &Context) -> Result<Option<Vec<Ball>>> {
    let Some(exponents) = row_exponents(entries, cols) else { return Ok(None) };
    let mut scaled = entries.to_vec();
    for (row, &exponent) in scaled.chunks_mut(cols).zip(&exponents) {
        row.iter_mut().for_each(|entry| *entry *= power_of_two(-exponent));
    }
    let Some(terms) = Terms::new(&scaled, cols) else { return Ok(None) };
    let (mut minors, all) = (minors(&terms, context)?, exponents.iter().sum::<i64>());
    for (row, minors) in minors.chunks_mut(cols).enumerate() {
        let left_out = if terms.rows == cols { exponents[row] } else { 0 };
        minors.iter_mut().for_each(|minor| minor.exponent += all - left_out);
    }
    Ok(Some(minors))
}

/// The power of 2 to divide each row by. Rows of like size all get 0, since they cancel least if they are left alike.
fn row_exponents(entries: &[Complex64], cols: usize) -> Option<Vec<i64>> {
    let sizes: Vec<f64> = entries.iter().map(Complex64::l1_norm).collect();
    let (mut row_sums, mut col_factors) = (vec![1.0; sizes.len() / cols], vec![1.0; cols]);
    for iteration in 0..MOST_ITERATIONS {
        let (mut col_sums, mut change) = (vec![0.0; cols], [f64::MAX, 0.0]);
        for (row, sum) in sizes.chunks(cols).zip(&mut row_sums) {
            let new: f64 = row.iter().zip(&col_factors).map(|(size, factor)| size * factor).sum();
            let factor = (1e-100..1e100).contains(&new).then(|| new.recip())?;
            (change, *sum) = ([change[0].min(*sum * factor), change[1].max(*sum * factor)], new);
            col_sums.iter_mut().zip(row).for_each(|(sum, size)| *sum += size * factor);
        }
        if iteration > 0 && change[1] < BALANCED * change[0] {
            break;
        }
        let factor = |sum: f64| (1e-100..1e100).contains(&sum).then(|| sum.recip());
        col_factors = col_sums.into_iter().map(factor).collect::<Option<_>>()?;
    }
    let logs: Vec<f64> = row_sums.into_iter().map(log2).collect();
    let mean = logs.iter().sum::<f64>() / logs.len() as f64;
    Some(logs.iter().map(|log| (log - mean).round() as i64).collect())
}

/// The probability of each edge of a square block, and its permanent, unless the terms cancel too much.
pub fn marginals(block: &Block<Wide>, context: &Context) -> Result<Option<(Vec<f64>, Wide)>> {
    let (order, balls) = (block.cols, block.map(|entry| Ball::from_precise(&entry.precise())));
    let scaled = Scaled::new(&balls, work([order; 2], false), context.stop()).ok_or(Error::Cancelled)?;
    let mut entries = vec![Complex64::ZERO; order * order];
    for ((row, col), entry) in block.places().zip(&block.value) {
        entries[row * order + col].re = entry.in_units(scaled.row_exponents[row] + scaled.col_exponents[col]);
    }
    let Some(terms) = Terms::new(&entries, order) else { return Ok(None) };
    let (minors, mut marginals, mut total) =
        (minors(&terms, context)?, Vec::with_capacity(block.edges()), 0.0);
    for row in 0..order {
        // Each entry times its minor, and the error of that.
        let term = |&col: &u32| {
            let place = row * order + col as usize;
            let (minor, factor) = (minors[place], entries[place].re * power_of_two(minors[place].exponent));
            [factor * minor.centre.re.max(0.0), factor * minor.radius]
        };
        let terms = || block.neighbours(row).iter().map(term);
        let error: f64 = terms().map(|[_, error]| error).sum();
        total = terms().map(|[term, _]| term).sum();
        if error >= TOLERANCE * (total - error) {
            return Ok(None);
        }
        marginals.extend(terms().map(|[term, _]| term / total));
    }
    Ok(Some((marginals, Wide::new(total, scaled.exponent()))))
}

/// In the order of [`of_dense`].
fn minors(terms: &Terms, context: &Context) -> Result<Vec<Ball>> {
    let (cols, tasks) = (terms.cols(), (terms.runs() / LEAST_RUNS).clamp(1, MOST_TASKS));
    let (runs, work) = (terms.runs() / tasks, work([terms.rows, cols], terms.is_complex));
    context.meter.expect_work(work);
    let parts = context.try_map(0..tasks, |task| {
        let part = sum_of_runs(terms, task * runs..(task + 1) * runs, context.stop());
        context.meter.did_work(work / tasks as f64);
        part.ok_or(Error::Cancelled)
    })?;
    let moments = parts.iter().fold(Moments::default(), |sum, (_, own)| sum.plus(*own));
    // The sum with a step row's sign is that over all steps less twice that over half of them.
    let sums = if terms.rows == cols { 3.0 } else { 1.0 };
    let errors: Vec<_> = (0..cols).map(|col| terms.error_and_exponent(Some(col), moments, sums)).collect();
    let minor = |place: usize| {
        let mut total = Total::default();
        parts.iter().for_each(|(sums, _)| total.add_complex(sums[place]));
        let (error, exponent) = errors[place % cols];
        Ball::new(total.value(), error, exponent)
    };
    Ok((0..parts[0].0.len()).map(minor).collect())
}

/// `None` if stopped.
fn sum_of_runs(terms: &Terms, runs: Range<u64>, stop: Stop) -> Option<(Vec<Complex64>, Moments)> {
    let (cols, is_square) = (terms.cols(), terms.rows == terms.cols());
    let (lane_rows, step_rows) = (terms.lane_rows, terms.step_rows);
    let mut totals = vec![Total::default(); if is_square { cols * cols } else { cols }];
    let (mut columns, mut moments, is_complex) =
        (vec![Sums::ZERO; cols], Moments::default(), terms.is_complex);
    let pack_rows = Pack::lanes(terms.is_complex).ilog2() as usize;
    for run in runs {
        stop.check()?;
        let steps = terms.steps_of(run);
        // By column: the sum over the run, and the same with the sign of each lane row and each step row.
        let mut of_run = vec![(Complex64::ZERO, [Complex64::ZERO; LANE_ROWS + STEP_ROWS]); cols];
        for (pass, number) in terms.passes(&steps).zip(0u64..) {
            products_but_one(pass, is_square, &mut columns);
            for (column, (all, by_row)) in columns.iter().zip(&mut of_run) {
                let sum = sum_of(&column.all, is_complex);
                *all += sum;
                let Some(by_bit) = is_square.then(|| column.by_lane.signed_sums(is_complex)) else {
                    continue;
                };
                for (row, own) in by_row.iter_mut().enumerate().take(lane_rows + step_rows) {
                    *own += match row.checked_sub(lane_rows) {
                        None if row < pack_rows => by_bit[row],
                        None => sign(number >> (row - pack_rows) & 1) * sum,
                        Some(bit) => sum - 2.0 * sum_of(&column.by_step_bit[bit], is_complex),
                    };
                }
            }
        }
        for (row, totals) in totals.chunks_mut(cols).enumerate() {
            for (total, (all, by_row)) in totals.iter_mut().zip(&of_run) {
                let own = match row.checked_sub(lane_rows + step_rows) {
                    _ if !is_square => *all,
                    None => by_row[row],
                    Some(bit) => sign(run >> bit & 1) * all,
                };
                total.add_complex(sign(run) * own);
            }
        }
        moments = moments.plus(terms.moments(&steps, cols - 1));
    }
    Some((totals.iter().map(Total::value).collect(), moments))
}
