//! The permanents of all minors at once: the derivative of Glynn's sum by each entry.
//!
//! By the entry (i, j), it is the sum over the signs of `(∏ δ) δᵢ` times the product of every column's sum but j's.

use std::array::from_fn;
use std::ops::Range;

use multiversion::multiversion;

use super::Scaled;
use super::gray::{LANE_ROWS, Layout, Sums, sign};
use super::kernel::Lanes;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Ball, Scalar, Wide};

/// Every row's expansion gives the permanent, each by other roundings. They must agree to this.
const AGREEMENT: f64 = 1e-10;

/// Steps whose running sums are kept in vectors, and the most tasks.
const STRETCH: u64 = 1024;
const TASKS: u64 = 512;

/// Its work over that of the permanent.
const SLOWDOWN: f64 = 4.0;

/// The rows whose signs differ within a vector. The other lane rows choose the vector.
const VECTOR_ROWS: usize = 3;

type Vector = [f64; 8];

/// The probability of each edge of a square block whose permanent takes `work`, unless the terms cancel too much.
pub fn marginals(block: &Block<Wide>, work: f64, context: &Context) -> Result<Option<Vec<f64>>> {
    let balls = block.map(|entry| Ball::from_precise(&entry.precise()));
    let scaled = Scaled::new(&balls, work, context.stop()).ok_or(Error::Cancelled)?;
    let layout = Layout::new(&scaled.real_planes(block));
    let (order, sums) = (layout.order, all_sums(&layout, SLOWDOWN * work, context)?);
    let mut minors = vec![0.0; order * order];
    for (place, sum) in sums.into_iter().enumerate() {
        minors[layout.rows[place / order] * order + layout.cols[place % order]] = sum;
    }
    let term = |((row, col), entry): ((usize, usize), &Wide)| {
        entry.in_units(scaled.row_exponents[row] + scaled.col_exponents[col])
            * minors[row * order + col].max(0.0)
    };
    let terms: Vec<f64> = block.places().zip(&block.value).map(term).collect();
    let totals: Vec<f64> = (0..order).map(|row| terms[block.span(row)].iter().sum()).collect();
    let agree = totals.iter().all(|total| (total / totals[0] - 1.0).abs() <= AGREEMENT);
    Ok(agree.then(|| block.places().zip(terms).map(|((row, _), term)| term / totals[row]).collect()))
}

/// `2^(n−1)` times each minor, row by row in the layout's order.
fn all_sums(layout: &Layout, work: f64, context: &Context) -> Result<Vec<f64>> {
    let table: Vec<Lanes> = (0..layout.order).map(|col| Lanes::of_column(layout, col, 2)).collect();
    let tasks = (layout.steps() / STRETCH).clamp(1, TASKS);
    let steps = layout.steps() / tasks;
    context.meter.expect_work(work);
    let parts = context.try_map(0..tasks, |task| {
        let mut sums = vec![0.0; layout.order * layout.order];
        for first in (task * steps..(task + 1) * steps).step_by(STRETCH as usize) {
            context.stop().check().ok_or(Error::Cancelled)?;
            add_stretch(layout, &table, first..first + steps.min(STRETCH), &mut sums);
        }
        context.meter.did_work(work / tasks as f64);
        Ok(sums)
    })?;
    Ok((0..layout.order * layout.order).map(|place| parts.iter().map(|part| part[place]).sum()).collect())
}

#[inline(always)]
fn plus(a: Vector, b: Vector) -> Vector {
    from_fn(|lane| a[lane] + b[lane])
}

/// The sum of the vectors, and then of those in which each of the later lane rows is negated.
#[inline(always)]
fn folded(Lanes(v): Lanes) -> [Vector; 4] {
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
fn add_stretch(layout: &Layout, table: &[Lanes], steps: Range<u64>, minors: &mut [f64]) {
    let (order, mut sums, mut rounded) = (layout.order, layout.sums_at(steps.start), Sums::ZERO);
    let signs = Lanes(from_fn(|vector| from_fn(|lane| sign((8 * vector + lane) as u64))));
    let (mut before, mut running) = (vec![Lanes::all(0.0); order], vec![Lanes::all(0.0); order]);
    let mut at_flips = vec![[0.0; 8]; order * order];
    for step in steps.clone() {
        layout.round(&sums, &mut rounded);
        let mut product = signs;
        for ((before, column), &sum) in before.iter_mut().zip(table).zip(&rounded.0) {
            *before = product;
            product = product.with(column, |product, part| product * (sum + part));
        }
        let mut after = Lanes::all(sign(step & 1));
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
                std::hint::black_box(());
            }
            layout.advance(&mut sums, step);
        }
    }
    for (col, Lanes(running)) in running.iter().enumerate() {
        let total = |vector: &Vector| vector.iter().sum::<f64>();
        for row in 0..order {
            minors[row * order + col] += match row {
                ..VECTOR_ROWS => (0..8).map(|lane| sign(lane as u64 >> row & 1) * running[0][lane]).sum(),
                VECTOR_ROWS..LANE_ROWS => total(&running[0]) - 2.0 * total(&running[1 + row - VECTOR_ROWS]),
                _ => sign_at(steps.end - 1, row) * total(&running[0]) + total(&at_flips[row * order + col]),
            };
        }
    }
}
