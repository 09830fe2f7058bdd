//! The equations of scaling and of beliefs, solved row by row for given column factors.
//!
//! The marginals P satisfy `P (1 − λP) = a e^(x + y)`, with rows and columns that sum to 1.

use std::ops::Range;

use super::FROZEN_COLS;
use crate::graph::{Block, add_up};
use crate::number::{Wide, exp, ln};
use crate::parallel;
use crate::stop::Stop;

/// In a row that is not short, the probability of an entry under this share of the largest is given by three terms of its
/// series, to 1 part in 10⁸.
const SMALL: f64 = 1e-3;
const SHORT_ROW: usize = FROZEN_COLS;

/// Rows solved for given column potentials.
pub struct Point {
    /// Natural logarithms of the row and column factors.
    pub row: Vec<f64>,
    pub col: Vec<f64>,
    pub marginals: Vec<f64>,
    /// For each column: its chance of staying unused, and its sum less 1.
    pub unused: Vec<f64>,
    pub gradient: Vec<f64>,
    /// dP / d(x + y) on each edge but its row's largest, where that has a pole.
    pub slope: Vec<f64>,
    pub pivot: Vec<Pivot>,
}

/// Of a row: the column of its largest entry, and 1 / Σ slope over all its edges.
type Pivot = (u32, f64);

/// Its potential, and that.
type SolvedRow = (f64, Pivot);

/// The marginals of one block at one λ.
pub struct Equations<'a> {
    /// An unused column of a wide block has the weight 1.
    pub block: &'a Block<Wide>,
    pub lambda: f64,
}

impl Equations<'_> {
    pub fn solve_rows(&self, col: Vec<f64>, stop: Stop) -> Option<Point> {
        let block = self.block;
        // The cap only keeps an overlong trial step finite.
        let unused: Vec<f64> =
            col.iter().map(|&y| if block.is_square() { 0.0 } else { exp(y.min(50.0)) }).collect();
        let factors: Vec<Wide> = col.iter().map(|&y| Wide::exp(y)).collect();
        let (mut marginals, mut slope) = (vec![0.0; block.edges()], vec![0.0; block.edges()]);
        let bands = block.bands().zip(block.by_band(&mut marginals, 0).zip(block.by_band(&mut slope, 0)));
        let solved = parallel::map(bands, |(rows, (shares, slopes))| {
            self.solve_band(rows, (&col, &factors), &unused, shares, slopes, stop)
        });
        let (rows, sums): (Vec<_>, Vec<_>) = solved.into_iter().collect::<Option<_>>()?;
        let mut gradient = vec![0.0; block.cols];
        add_up(&mut gradient, sums);
        let (row, pivot) = rows.into_iter().flatten().unzip();
        Some(Point { row, col, marginals, unused, gradient, slope, pivot })
    }

    /// Fills in the marginals and slopes of some rows. Returns them solved, and their part of the gradient.
    /// The columns come as logarithms and as factors.
    fn solve_band(
        &self,
        rows: Range<usize>,
        cols: (&[f64], &[Wide]),
        unused: &[f64],
        mut marginals: &mut [f64],
        mut slope: &mut [f64],
        stop: Stop,
    ) -> Option<(Vec<SolvedRow>, Vec<f64>)> {
        let (block, lambda) = (self.block, self.lambda);
        let (mut solved, mut scaled, mut large) = (Vec::new(), Vec::new(), Vec::new());
        let mut sums: Vec<f64> =
            unused.iter().map(|unused| if rows.start == 0 { unused - 1.0 } else { 0.0 }).collect();
        for row in rows {
            stop.check()?;
            let length = block.span(row).len();
            let (shares, slopes) = (marginals.split_off_mut(..length)?, slope.split_off_mut(..length)?);
            let ((top, ln_largest), cols) =
                (self.ratios(row, cols, shares, &mut scaled), block.neighbours(row));
            shares[top] = 0.0;
            let p = 1.0 - lesser_share(shares, lambda, &mut large);
            let scale = p * (1.0 - lambda * p);
            for (share, slope) in shares.iter_mut().zip(&mut *slopes) {
                (*share, *slope) = lower_branch(*share * scale, lambda);
            }
            shares[top] = p;
            cols.iter().zip(&*shares).for_each(|(&j, share)| sums[j as usize] += share);
            let resistance = (1.0 - 2.0 * lambda * p) / scale;
            let pivot = (cols[top], resistance / (1.0 + resistance * slopes.iter().sum::<f64>()).max(1e-9));
            solved.push((ln(scale) - ln_largest, pivot));
        }
        Some((solved, sums))
    }

    /// Fills in a row's scaled entries over their largest. Returns the place of that, and its logarithm.
    #[inline]
    fn ratios(
        &self,
        row: usize,
        (logs, factors): (&[f64], &[Wide]),
        ratios: &mut [f64],
        scaled: &mut Vec<Wide>,
    ) -> (usize, f64) {
        let largest = |values: &[f64]| {
            values
                .iter()
                .copied()
                .enumerate()
                .fold((0, f64::MIN), |top, own| if own.1 > top.1 { own } else { top })
        };
        if self.block.cols <= FROZEN_COLS {
            ratios
                .iter_mut()
                .zip(self.block.row(row))
                .for_each(|(ratio, (j, entry))| *ratio = entry.ln() + logs[j]);
            let (top, ln_largest) = largest(ratios);
            ratios.iter_mut().for_each(|ratio| *ratio = exp(*ratio - ln_largest));
            return (top, ln_largest);
        }
        scaled.clear();
        scaled.extend(self.block.row(row).map(|(j, entry)| entry.times_scaled(factors[j], 1.0)));
        let unit = scaled.iter().map(|entry| entry.exponent()).max().unwrap_or(0);
        ratios.iter_mut().zip(&*scaled).for_each(|(ratio, entry)| *ratio = entry.in_units(unit));
        let (top, largest) = largest(ratios);
        ratios.iter_mut().for_each(|ratio| *ratio *= largest.recip());
        (top, scaled[top].ln())
    }
}

/// The smaller P with `P (1 − λP) = z`, and dP / d ln z.
#[inline]
fn lower_branch(z: f64, lambda: f64) -> (f64, f64) {
    let root = (1.0 - 4.0 * lambda * z).max(1e-18).sqrt();
    (2.0 * z / (1.0 + root), z / root)
}

/// The probability that a row does not take its largest entry, given the others as shares of that. `large` is room.
fn lesser_share(ratios: &[f64], lambda: f64, large: &mut Vec<f64>) -> f64 {
    // The sums of the first three powers of the small ones.
    let mut powers = [0.0; 3];
    large.clear();
    for &ratio in ratios {
        match ratio < SMALL && ratios.len() > SHORT_ROW {
            true => {
                powers = [powers[0] + ratio, powers[1] + ratio * ratio, powers[2] + ratio * ratio * ratio]
            }
            false => large.push(ratio),
        }
    }
    let total = large.iter().sum::<f64>() + powers[0];
    let (mut lesser, mut bracket) = (total / (1.0 + total), [0.0, 1.0]);
    // Newton's method, kept inside a bracket; bisection alone would end within these rounds.
    for _ in 0..if lambda > 0.0 { 60 } else { 0 } {
        let p = 1.0 - lesser;
        let scale = p * (1.0 - lambda * p);
        let terms = [
            scale * powers[0],
            lambda * scale.powi(2) * powers[1],
            2.0 * lambda.powi(2) * scale.powi(3) * powers[2],
        ];
        let of_small = (terms[0] + terms[1] + terms[2], terms[0] + 2.0 * terms[1] + 3.0 * terms[2]);
        let branches = large.iter().map(|ratio| lower_branch(ratio * scale, lambda));
        let (sum, slope) = branches.fold(of_small, |sums, term| (sums.0 + term.0, sums.1 + term.1));
        if (lesser - sum).abs() <= 1e-11 * sum {
            break;
        }
        bracket[usize::from(lesser > sum)] = lesser;
        let next = lesser - (lesser - sum) / (1.0 + slope * (1.0 - 2.0 * lambda * p) / scale);
        lesser = if next >= bracket[0] && next < bracket[1] { next } else { 0.5 * (bracket[0] + bracket[1]) };
    }
    lesser
}
