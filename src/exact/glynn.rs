//! Glynn's formula, `per A = 2^(1−n) Σ_δ (∏ δᵢ) ∏_j Σ_i δᵢ aᵢⱼ` over signs δ with the last one fixed.
//!
//! The signs of the first rows run across the lanes of vectors, and the others follow a Gray code.
//! Callers give entries whose column sums are exact in a float, so the running sums never drift.

use std::array::from_fn;

use multiversion::multiversion;

use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::power_of_two;

/// Rows whose signs are tabulated: 64 independent products hide the latency of a multiplication.
const LANE_ROWS: usize = 6;
const LANES: usize = 1 << LANE_ROWS;

/// The fewest rows that the layout allows, and the most that anyone will wait for.
const ORDERS: std::ops::RangeInclusive<usize> = LANE_ROWS + 2..=48;

/// Gray-code steps between additions to the compensated total.
const RUN: u64 = 64;

/// The sum is cut into at most 2 to this many tasks, whatever the number of threads.
const TASK_BITS: usize = 12;

/// Steps in the smallest task: about 0.1 ms.
const LEAST_TASK_BITS: usize = 10;

pub fn work<W>(block: &Block<W>) -> f64 {
    let order = block.rows();
    if block.is_square() && ORDERS.contains(&order) {
        0.05 * order as f64 * power_of_two(order as i64 - 1)
    } else {
        f64::INFINITY
    }
}

/// Arithmetic modulo a prime, done exactly in floats.
#[derive(Clone, Copy)]
pub struct Modulus {
    pub prime: f64,
    /// Factors that a residue can be multiplied by before the product could round.
    pub group: usize,
}

impl Modulus {
    /// The residue nearest to 0.
    #[inline(always)]
    fn reduce(self, value: f64, reciprocal: f64) -> f64 {
        // Adding and subtracting this rounds to an integer.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        value - ((value * reciprocal + ROUNDER) - ROUNDER) * self.prime
    }
}

/// A signed sum of terms, as a float with what its additions rounded off, and their sum of squares.
#[derive(Clone, Copy, Default)]
pub struct Total {
    pub high: f64,
    pub low: f64,
    pub squares: f64,
}

impl Total {
    #[inline(always)]
    fn add(&mut self, term: f64) {
        let sum = self.high + term;
        let taken = sum - self.high;
        self.low += (self.high - (sum - taken)) + (term - taken);
        self.high = sum;
    }
}

pub struct Kernel {
    order: usize,
    /// Row by row.
    entries: Vec<f64>,
    /// For each column that the first rows touch, their signed sum under each lane's signs. Those columns come first.
    table: Vec<Lanes>,
    modulus: Option<Modulus>,
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Lanes([[f64; 8]; LANES / 8]);

impl Lanes {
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

#[inline(always)]
fn sign(bits: u64) -> f64 {
    if bits.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// An order of the rows whose first ones touch few columns, and the set of those. Each other column has one
/// sum for all lanes, which in a 0/1 matrix is often 0.
fn lane_rows_first(block: &Block<f64>) -> (Vec<usize>, u64) {
    let touched: Vec<u64> =
        (0..block.rows()).map(|row| block.neighbours(row).iter().map(|col| 1 << col).sum()).collect();
    let greedy_from = |first: usize| {
        let (mut rows, mut covered): (Vec<usize>, _) = ((0..block.rows()).collect(), touched[first]);
        rows.swap(0, first);
        for place in 1..LANE_ROWS {
            rows[place..].sort_by_key(|&row| (covered | touched[row]).count_ones());
            covered |= touched[rows[place]];
        }
        (rows, covered)
    };
    (0..block.rows())
        .map(greedy_from)
        .min_by_key(|(_, covered)| covered.count_ones())
        .expect("a block has rows")
}

impl Kernel {
    pub fn new(block: &Block<f64>, modulus: Option<Modulus>) -> Self {
        let order = block.rows();
        let (rows, covered) = lane_rows_first(block);
        let mut cols: Vec<usize> = (0..order).collect();
        cols.sort_by_key(|&col| covered >> col & 1 == 0);
        let mut entries = vec![0.0; order * order];
        for (place, &row) in rows.iter().enumerate() {
            for (col, &value) in block.row(row) {
                entries[place * order + cols.iter().take_while(|&&other| other != col).count()] = value;
            }
        }
        let lane_sum = |col: usize, lane: usize| {
            (0..LANE_ROWS).map(|row| sign(lane as u64 >> row & 1) * entries[row * order + col]).sum()
        };
        let table = (0..covered.count_ones() as usize)
            .map(|col| Lanes(from_fn(|vector| from_fn(|lane| lane_sum(col, 8 * vector + lane)))))
            .collect();
        Self { order, entries, table, modulus }
    }

    /// `2^(n−1)` times the permanent. With a modulus, `high + low` is exactly congruent to it.
    pub fn sum(&self, work: f64, context: &Context) -> Result<Total> {
        let bits = self.order - 1 - LANE_ROWS;
        let task_bits = bits.saturating_sub(LEAST_TASK_BITS).min(TASK_BITS);
        let (tasks, steps) = (1u64 << task_bits, 1u64 << (bits - task_bits));
        let parts = context.try_map(0..tasks, |task| {
            let part = sum_steps(self, task * steps..(task + 1) * steps, context);
            context.meter.did_work(work / tasks as f64);
            part.ok_or(Error::Cancelled)
        })?;
        let mut total = Total::default();
        for part in parts {
            total.add(part.high);
            total.add(part.low);
            total.squares += part.squares;
        }
        Ok(total)
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.order..][..self.order]
    }

    /// The product of the column sums in each lane, `sums` being the part from the later rows.
    #[inline(always)]
    fn products(&self, sums: &[f64]) -> Lanes {
        let (sums, alike) = sums.split_at(self.table.len());
        let common = match self.modulus {
            None => alike.iter().product(),
            Some(modulus) => {
                let reciprocal = modulus.prime.recip();
                alike.iter().fold(1.0, |product, sum| modulus.reduce(product * sum, reciprocal))
            }
        };
        let mut products = Lanes::all(common);
        if common == 0.0 {
            return products;
        }
        let Some(modulus) = self.modulus else {
            for (&sum, column) in sums.iter().zip(&self.table) {
                products = products.with(column, |product, part| product * (sum + part));
            }
            return products;
        };
        let reciprocal = modulus.prime.recip();
        for (sums, table) in sums.chunks(modulus.group).zip(self.table.chunks(modulus.group)) {
            for (&sum, column) in sums.iter().zip(table) {
                products = products.with(column, |product, part| product * (sum + part));
            }
            products = products.with(&products, |product, _| modulus.reduce(product, reciprocal));
        }
        products
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2", "x86_64+avx"))]
fn sum_steps(kernel: &Kernel, steps: std::ops::Range<u64>, context: &Context) -> Option<Total> {
    let gray = |step: u64| step ^ step >> 1;
    let mut sums = vec![0.0; kernel.order];
    for row in LANE_ROWS..kernel.order {
        let sign = sign(gray(steps.start) >> (row - LANE_ROWS) & 1);
        sums.iter_mut().zip(kernel.row(row)).for_each(|(sum, entry)| *sum += sign * entry);
    }
    let mut total = Total::default();
    for first in steps.clone().step_by(RUN as usize) {
        context.stop().check()?;
        let (mut signed, mut squares) = (Lanes::all(0.0), Lanes::all(0.0));
        for step in first..steps.end.min(first + RUN) {
            let products = kernel.products(&sums);
            // Each step flips one sign. Runs have even length, so the sum ends up negated.
            signed = signed.with(&products, |sum, product| product - sum);
            squares = squares.with(&products, |sum, product| sum + product * product);
            let flipped = (step + 1).trailing_zeros() as usize;
            let change = 2.0 * sign(gray(step + 1) >> flipped & 1);
            sums.iter_mut()
                .zip(kernel.row(LANE_ROWS + flipped))
                .for_each(|(sum, entry)| *sum += change * entry);
        }
        for ((signed, squares), lane) in
            signed.0.into_iter().flatten().zip(squares.0.into_iter().flatten()).zip(0..)
        {
            total.add(-sign(lane) * signed);
            total.squares += squares;
        }
    }
    Some(total)
}
