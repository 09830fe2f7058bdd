//! Scaling to a nearly doubly stochastic matrix, from entries of any size.

use std::ops::Range;

use super::equations::Equations;
use crate::graph::{Block, add_up};
use crate::number::{Wide, exp, ln, log2};
use crate::parallel;
use crate::stop::Stop;

/// Row sums this close to 1 end a stage of Sinkhorn–Knopp early.
const TOLERANCE: f64 = 1e-4;

/// Sinkhorn–Knopp iterations in a stage. They mend what is wrong locally, and Newton's method the rest.
const ITERATIONS: usize = 20;

/// The work of one stage, for each edge.
const STAGE_WORK: f64 = 120.0;

/// Sinkhorn–Knopp converges briskly while entries lie within this many nats of each other.
const EASY_SPREAD: f64 = 16.0;

/// Keeps one stage's factors, and so every sum, within the range of a float.
const FACTOR_LIMIT: f64 = 1e100;

/// A block with its rows and columns rescaled.
#[derive(Clone)]
pub struct Balanced {
    /// An entry too small for a float is 0 here.
    pub block: Block<f64>,
    /// The weight of leaving each column unused, which counts in its sum; 0 in a square block.
    pub slack: Vec<f64>,
    /// The original permanent divided by that of `block`.
    pub factor: Wide,
}

/// Natural logarithms of the row and column factors.
#[derive(Clone)]
pub struct Potentials {
    pub row: Vec<f64>,
    pub col: Vec<f64>,
    /// The counted work of finding them.
    pub work: f64,
}

impl Balanced {
    /// Scales a block so that each row and column sums to 1.
    pub fn new(block: &Block<Wide>, stop: Stop) -> Option<Self> {
        Some(Potentials::new(block, super::full_effort(block), stop)?.apply(block))
    }

    /// A quick scaling, good enough to order rows by.
    pub fn roughly(block: &Block<Wide>, stop: Stop) -> Option<Self> {
        Some(Potentials::new(block, 0.0, stop)?.apply(block))
    }

    /// With each column multiplied by e to its logarithm, and then each row's largest entry made 1.
    pub fn with_column_factors(&self, logs: &[f64]) -> Self {
        let factors: Vec<f64> = logs.iter().map(|&log| exp(log)).collect();
        let mut factor = factors.iter().fold(self.factor, |product, &own| product / Wide::from(own));
        let mut block = self.block.clone();
        for row in 0..block.rows() {
            let entries = &mut block.value[self.block.span(row)];
            entries
                .iter_mut()
                .zip(self.block.neighbours(row))
                .for_each(|(entry, &col)| *entry *= factors[col as usize]);
            let largest = entries.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            entries.iter_mut().for_each(|entry| *entry /= largest);
            factor *= Wide::from(largest);
        }
        Self {
            block,
            slack: self.slack.iter().zip(factors).map(|(slack, own)| slack * own).collect(),
            factor,
        }
    }
}

impl Potentials {
    /// For each row, the base-2 logarithm of its scale over the geometric mean of all rows' scales, rounded. Rows of
    /// similar scale all get 0.
    pub fn row_exponents(&self) -> Vec<i64> {
        let mean = self.row.iter().sum::<f64>() / self.row.len() as f64;
        self.row.iter().map(|own| ((mean - own) / std::f64::consts::LN_2).round() as i64).collect()
    }

    /// The factors that make a block doubly stochastic, as nearly as `allowed` work of Newton's method
    /// gets them.
    pub fn new(block: &Block<Wide>, allowed: f64, stop: Stop) -> Option<Self> {
        let logs = block.map_in_bands(|_, _, value| value.ln());
        stop.check()?;
        let mut potentials = Self { row: vec![0.0; logs.rows()], col: vec![0.0; logs.cols], work: 0.0 };
        let mut stages = 0;
        // Most dense blocks need nothing more, however small their least entry is.
        if logs.cols <= super::FROZEN_COLS || !potentials.refine(&logs, 1.0, stop)? {
            potentials = Self::start(&logs, stop)?;
            // Widely spread entries are flattened first and sharpened by stages, each stage starting
            // from the last: one step moves a factor by only a few nats.
            stages = 1 + log2(potentials.spread(&logs) / EASY_SPREAD).ceil().max(0.0) as i32;
            (0..stages)
                .rev()
                .try_for_each(|stage| potentials.refine(&logs, 2f64.powi(stage), stop).map(drop))?;
        }
        let work = f64::from(stages + 1) * STAGE_WORK * block.edges() as f64;
        if allowed == 0.0 {
            return Some(Self { work, ..potentials });
        }
        drop(logs);
        let (point, newton) = Equations { block, lambda: 0.0 }.solve(potentials.col, allowed, stop)?;
        Some(Self { row: point.row, col: point.col, work: work + newton })
    }

    /// The better of two starting points: levelling alone, or after scaling the edges of a spanning forest to 1. The
    /// second undoes any scaling of rows and columns exactly.
    fn start(logs: &Block<f64>, stop: Stop) -> Option<Self> {
        let mut plain = Self { row: vec![0.0; logs.rows()], col: vec![0.0; logs.cols], work: 0.0 };
        plain.level(logs);
        if !logs.is_square() || plain.spread(logs) < EASY_SPREAD {
            return Some(plain);
        }
        stop.check()?;
        let mut tree = Self::along_a_spanning_forest(logs);
        stop.check()?;
        tree.level(logs);
        Some(if tree.spread(logs) < plain.spread(logs) { tree } else { plain })
    }

    fn along_a_spanning_forest(logs: &Block<f64>) -> Self {
        let by_col = logs.transposed();
        let mut found = Self { row: vec![f64::NAN; logs.rows()], col: vec![f64::NAN; logs.cols], work: 0.0 };
        let mut queue = std::collections::VecDeque::new();
        for root in 0..logs.rows() {
            if found.row[root].is_nan() {
                found.row[root] = 0.0;
                queue.push_back(root);
            }
            while let Some(row) = queue.pop_front() {
                for (col, log) in logs.row(row) {
                    if !found.col[col].is_nan() {
                        continue;
                    }
                    found.col[col] = -log - found.row[row];
                    for (next, log) in by_col.row(col) {
                        if found.row[next].is_nan() {
                            found.row[next] = -log - found.col[col];
                            queue.push_back(next);
                        }
                    }
                }
            }
        }
        found
    }

    /// The logarithms of the scaled entries, each with its column.
    fn scaled<'a>(&'a self, logs: &'a Block<f64>) -> impl Iterator<Item = (usize, f64)> + 'a {
        (0..logs.rows()).flat_map(move |row| {
            logs.row(row).map(move |(col, log)| (col, log + self.row[row] + self.col[col]))
        })
    }

    /// How many nats the smallest scaled entry lies below 1.
    fn spread(&self, logs: &Block<f64>) -> f64 {
        -self.scaled(logs).map(|(_, log)| log).fold(0.0, f64::min)
    }

    /// Makes the largest entry 1 in every row, then in every column, whose slack counts as an entry.
    fn level(&mut self, logs: &Block<f64>) {
        for row in 0..logs.rows() {
            self.row[row] = -logs.row(row).map(|(col, log)| log + self.col[col]).fold(f64::MIN, f64::max);
        }
        let mut largest = if logs.is_square() { vec![f64::MIN; logs.cols] } else { self.col.clone() };
        for (col, log) in self.scaled(logs) {
            largest[col] = largest[col].max(log);
        }
        self.col.iter_mut().zip(largest).for_each(|(potential, largest)| *potential -= largest);
    }

    /// Sinkhorn–Knopp on the scaled entries raised to the power `1 / temperature`. Says whether it converged.
    fn refine(&mut self, logs: &Block<f64>, temperature: f64, stop: Stop) -> Option<bool> {
        stop.check()?;
        self.level(logs);
        let flat =
            logs.map_in_bands(|row, col, log| exp((log + self.row[row] + self.col[col]) / temperature));
        let slack = |col: usize| if logs.is_square() { 0.0 } else { exp(self.col[col] / temperature) };
        let slack: Vec<f64> = (0..logs.cols).map(slack).collect();
        let inverse = |sum: f64| sum.recip().clamp(FACTOR_LIMIT.recip(), FACTOR_LIMIT);
        let (mut r, mut c) = (vec![1.0; logs.rows()], vec![1.0; logs.cols]);
        let mut has_converged = false;
        for iteration in 0..ITERATIONS {
            stop.check()?;
            let scale_rows = |rows: Range<usize>| {
                let (mut factors, mut sums) = (Vec::new(), vec![0.0; logs.cols]);
                for row in rows {
                    let factor = inverse(flat.row(row).map(|(col, value)| value * c[col]).sum());
                    flat.row(row).for_each(|(col, value)| sums[col] += value * factor);
                    factors.push(factor);
                }
                (factors, sums)
            };
            let (factors, bands): (Vec<_>, Vec<_>) =
                parallel::map(logs.bands(), scale_rows).into_iter().unzip();
            let before = std::mem::replace(&mut r, factors.concat());
            c.copy_from_slice(&slack);
            add_up(&mut c, bands);
            c.iter_mut().for_each(|sum| *sum = inverse(*sum));
            // The first sums are of rows whose columns had not been scaled yet.
            let is_close = |(&old, &new): (&f64, &f64)| (old / new - 1.0).abs() < TOLERANCE;
            if iteration > 0 && before.iter().zip(&r).all(is_close) {
                has_converged = r.iter().chain(&c).all(|&factor| factor.max(factor.recip()) < FACTOR_LIMIT);
                break;
            }
        }
        for (potential, factor) in self.row.iter_mut().zip(r).chain(self.col.iter_mut().zip(c)) {
            *potential += temperature * ln(factor);
        }
        Some(has_converged)
    }

    pub fn apply(&self, block: &Block<Wide>) -> Balanced {
        let factors = |logs: &[f64]| -> Vec<Wide> { logs.iter().map(|&log| Wide::exp(log)).collect() };
        let (r, c) = (factors(&self.row), factors(&self.col));
        Balanced {
            block: block.map_in_bands(|row, col, &value| (value * r[row] * c[col]).to_f64()),
            slack: c.iter().map(|c| if block.is_square() { 0.0 } else { c.to_f64() }).collect(),
            factor: Wide::ONE / r.iter().chain(&c).fold(Wide::ONE, |product, &factor| product * factor),
        }
    }
}
