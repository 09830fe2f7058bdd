//! The permanents of all minors at once: the derivative of Glynn's sum by each entry.
//!
//! By the entry (i, j), it is the sum over the signs of `(∏ δ) δᵢ` times the product of every column's sum but j's.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::Scaled;
use super::gray::{ColumnSums, LANE_ROWS, LANES, Layout, RUN, Total, Vector, sign};
use super::kernel::{self, Kernel};
use super::rounded::Rounded;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Ball, ROUNDING, Scalar, Wide};
use crate::vectors::keep_iterations_apart;

/// The most that a probability may be off by. The bound is a worst case, and most often 10,000 times the error.
const TOLERANCE: f64 = 1e-7;

/// A term passes through three roundings for each column, and fewer than these in the sums of a run: those over its
/// steps count three times, since they are taken by parts.
const SUM_ROUNDINGS: f64 = 3.0 * (RUN + 16) as f64;

/// What every factor is raised by, to bound the products of all but one. A column's entries add up to between 1 and 2.
const MARGIN: f64 = 0.01;

const MOST_TASKS: u64 = 512;

/// The work of all minors over that of the permanent.
const SLOWDOWN: f64 = 4.0;

/// The rows whose signs differ within a vector. The other lane rows choose the vector.
const VECTOR_ROWS: usize = 3;

/// One float for each choice of the lane rows' signs.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct LaneVectors([Vector; LANES / 8]);

impl LaneVectors {
    /// What the first rows add to a column.
    fn of_column(layout: &Layout, col: usize) -> Self {
        let [high, low] = [0, 1].map(|plane| layout.lane_sums(plane, col));
        Self(from_fn(|vector| from_fn(|lane| high[8 * vector + lane] + low[8 * vector + lane])))
    }

    #[inline(always)]
    fn all(value: f64) -> Self {
        Self([[value; 8]; LANES / 8])
    }

    /// Lane by lane. It is written out, because a loop would keep the lanes in memory and not in registers.
    #[inline(always)]
    fn with(self, other: &Self, join: impl Fn(f64, f64) -> f64) -> Self {
        macro_rules! eight {
            ($each:ident $(, $outer:literal)?) => {
                [$each!($($outer,)? 0), $each!($($outer,)? 1), $each!($($outer,)? 2), $each!($($outer,)? 3),
                 $each!($($outer,)? 4), $each!($($outer,)? 5), $each!($($outer,)? 6), $each!($($outer,)? 7)]
            };
        }
        macro_rules! lanes {
            ($vector:literal) => {
                eight!(lanes, $vector)
            };
            ($vector:literal, $lane:literal) => {
                join(self.0[$vector][$lane], other.0[$vector][$lane])
            };
        }
        Self(eight!(lanes))
    }
}

/// The probability of each edge of a square block whose permanent takes `work`, unless the terms cancel too much.
pub fn marginals(block: &Block<Wide>, work: f64, context: &Context) -> Result<Option<Vec<f64>>> {
    let balls = block.map(|entry| Ball::from_precise(&entry.precise()));
    let scaled = Scaled::new(&balls, work, context.stop()).ok_or(Error::Cancelled)?;
    let rounded = Rounded::new(block, &scaled);
    let (layout, (sums, error)) = (&rounded.layout, all_sums(&rounded, SLOWDOWN * work, context)?);
    let (order, mut minors) = (layout.order, vec![0.0; sums.len()]);
    for (place, sum) in sums.into_iter().enumerate() {
        minors[layout.rows[place / order] * order + layout.cols[place % order]] = sum.max(0.0);
    }
    let mut marginals = Vec::with_capacity(block.edges());
    for (row, minors) in minors.chunks(order).enumerate() {
        let entries = block.row(row).map(|(col, entry)| {
            (entry.in_units(scaled.row_exponents[row] + scaled.col_exponents[col]), minors[col])
        });
        let entries: Vec<(f64, f64)> = entries.collect();
        let total: f64 = entries.iter().map(|(entry, minor)| entry * minor).sum();
        let total_error = error * entries.iter().map(|(entry, _)| entry).sum::<f64>();
        for (entry, minor) in entries {
            let probability = entry * minor / total;
            let is_close = entry * error + probability * total_error < TOLERANCE * (total - total_error);
            if !is_close {
                return Ok(None);
            }
            marginals.push(probability);
        }
    }
    Ok(Some(marginals))
}

/// `2^(n−1)` times each minor, row by row in the layout's order, and a bound on the error of each.
///
/// With every factor raised by a margin, the sum of the terms' moduli grows by at least the margin times that of the
/// raised products of all factors but any one. A minor's error is at most a known share of the latter.
fn all_sums(rounded: &Rounded, work: f64, context: &Context) -> Result<(Vec<f64>, f64)> {
    let (layout, order) = (&rounded.layout, rounded.layout.order);
    let table: Vec<LaneVectors> = (0..order).map(|col| LaneVectors::of_column(layout, col)).collect();
    let (kernel, groups) = (Kernel::new(layout, 2), rounded.groups(&vec![MARGIN; order]));
    let tasks = (layout.steps() / RUN).clamp(1, MOST_TASKS);
    let steps = layout.steps() / tasks;
    let add = |totals: &mut [Total], sums: &[f64]| {
        totals.iter_mut().zip(sums).for_each(|(total, &sum)| total.add(0, sum));
    };
    let values =
        |totals: Vec<Total>| totals.iter().map(|total| total.parts[0].iter().sum()).collect::<Vec<f64>>();
    context.meter.expect_work(work);
    let parts = context.try_map(0..tasks, |task| {
        let (mut totals, mut growth) = (vec![Total::default(); order * order], 0.0);
        let (mut sums, mut minors) = (layout.sums_at(task * steps), vec![0.0; order * order]);
        for first in (task * steps..(task + 1) * steps).step_by(RUN as usize) {
            context.stop().check().ok_or(Error::Cancelled)?;
            let run = first..first + steps.min(RUN);
            minors_of_run(layout, &table, run.clone(), sums.clone(), &mut minors);
            add(&mut totals, &minors);
            growth += kernel::run_in_groups(&kernel, &groups, run, &mut sums, &mut Total::default()).growth();
        }
        context.meter.did_work(work / tasks as f64);
        Ok((values(totals), growth))
    })?;
    let mut totals = vec![Total::default(); order * order];
    parts.iter().for_each(|(sums, _)| add(&mut totals, sums));
    let by_factors = rounded.errors.iter().fold(0.0, |most, error| f64::max(most, error / MARGIN));
    let share = by_factors.max(ROUNDING * (3.0 * order as f64 + SUM_ROUNDINGS));
    Ok((values(totals), share * parts.iter().map(|(_, growth)| growth).sum::<f64>() / MARGIN))
}

#[inline(always)]
fn plus(a: Vector, b: Vector) -> Vector {
    from_fn(|lane| a[lane] + b[lane])
}

/// The sum of the vectors, and then of those in which each of the later lane rows is negated.
#[inline(always)]
fn folded(LaneVectors(v): LaneVectors) -> [Vector; 4] {
    let pairs = [plus(v[0], v[1]), plus(v[2], v[3]), plus(v[4], v[5]), plus(v[6], v[7])];
    let upper = plus(pairs[2], pairs[3]);
    [
        plus(plus(pairs[0], pairs[1]), upper),
        plus(plus(v[1], v[3]), plus(v[5], v[7])),
        plus(pairs[1], pairs[3]),
        upper,
    ]
}

/// The sign of a row that the Gray code flips, at a step.
fn sign_at(step: u64, row: usize) -> f64 {
    sign((step ^ step >> 1) >> (row - LANE_ROWS) & 1)
}

/// A sum over steps of a row's sign times a term is taken by parts: it needs the running sum only when the sign flips.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2", "x86_64+avx"))]
fn minors_of_run(
    layout: &Layout,
    table: &[LaneVectors],
    steps: Range<u64>,
    mut sums: ColumnSums,
    minors: &mut [f64],
) {
    let (order, mut rounded) = (layout.order, ColumnSums::ZERO);
    let signs = LaneVectors(from_fn(|vector| from_fn(|lane| sign((8 * vector + lane) as u64))));
    let (mut before, mut running) = (vec![LaneVectors::all(0.0); order], vec![LaneVectors::all(0.0); order]);
    let mut at_flips = vec![[0.0; 8]; order * order];
    for step in steps.clone() {
        layout.round(&sums, &mut rounded);
        let mut product = signs;
        for ((before, column), &sum) in before.iter_mut().zip(table).zip(&rounded.0) {
            *before = product;
            product = product.with(column, |product, part| product * (sum + part));
        }
        let mut after = LaneVectors::all(sign(step & 1));
        for (((running, before), column), &sum) in
            running.iter_mut().zip(&before).zip(table).zip(&rounded.0[..order]).rev()
        {
            let ([a, b, c, d], own) = (folded(after.with(before, |a, b| a * b)), &mut running.0);
            (own[0], own[1], own[2], own[3]) =
                (plus(own[0], a), plus(own[1], b), plus(own[2], c), plus(own[3], d));
            after = after.with(column, |product, part| product * (sum + part));
        }
        if step + 1 < steps.end {
            let row = LANE_ROWS + (step + 1).trailing_zeros() as usize;
            let change = 2.0 * sign_at(step, row);
            for (sum, running) in at_flips[row * order..].iter_mut().zip(&running) {
                *sum = from_fn(|lane| sum[lane] + change * running.0[0][lane]);
                keep_iterations_apart();
            }
            layout.advance(&mut sums, step);
        }
    }
    for (col, LaneVectors(running)) in running.iter().enumerate() {
        let total = |vector: &Vector| vector.iter().sum::<f64>();
        for row in 0..order {
            minors[row * order + col] = match row {
                ..VECTOR_ROWS => (0..8).map(|lane| sign(lane as u64 >> row & 1) * running[0][lane]).sum(),
                VECTOR_ROWS..LANE_ROWS => total(&running[0]) - 2.0 * total(&running[1 + row - VECTOR_ROWS]),
                _ => sign_at(steps.end - 1, row) * total(&running[0]) + total(&at_flips[row * order + col]),
            };
        }
    }
}
