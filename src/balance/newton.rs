//! Damped Newton steps on the column factors, for scaling and for beliefs alike.
//!
//! The marginals P satisfy `P (1 − λP) = a e^(x + y)`, with rows and columns that sum to 1. Given the
//! column potentials y, each row is solved alone. What is left is convex in y, its gradient is the
//! column sums less 1, and its Hessian is nearly a graph Laplacian, which conjugate gradients invert.
//! Plain iteration needs the square of their number of passes, which on a mesh is far too many.

use std::ops::Range;

use super::FROZEN_COLS;
use super::elimination::Elimination;
use crate::graph::{Block, add_up};
use crate::number::{Wide, exp, ln};
use crate::parallel;
use crate::stop::Stop;

/// Column sums this close to 1 leave no imbalance that a sampler could feel, even over 100,000 columns.
const TOLERANCE: f64 = 1e-6;

/// Newton steps. Real blocks take up to a few dozen.
const MOST_STEPS: usize = 200;

/// The forcing term of the inexact Newton method: the share of its residual that one linear solve leaves.
const FORCING: f64 = 0.03;

/// The most products with the Hessian in one linear solve. Once a solve with the diagonal preconditioner has needed
/// them all, later ones use an approximate Cholesky factor, which is then cheaper.
const MOST_PRODUCTS: usize = 80;

/// A longer row enters that factor by a sample of about so many entries. The factor is then cheaper beside a product, so
/// the first limit shrinks with the share that is kept, down to the second figure.
const MOST_WIRES: usize = 48;
const FEWEST_PRODUCTS: usize = 6;

/// Under this, an entry's probability is given by three terms of its series, to 1 part in 10⁸.
const SMALL: f64 = 1e-3;

/// The work of one pass over a block.
struct PassWork {
    per_edge: f64,
    per_row: f64,
}

/// Solving every row for given column potentials.
const ROWS_WORK: PassWork = PassWork { per_edge: 25.0, per_row: 60.0 };

/// One product with the Hessian.
const PRODUCT_WORK: PassWork = PassWork { per_edge: 1.7, per_row: 10.0 };

/// Factorising the Hessian, and one solve with the factors.
const FACTOR_WORK: PassWork = PassWork { per_edge: 150.0, per_row: 200.0 };
const SOLVE_WORK: PassWork = PassWork { per_edge: 3.0, per_row: 15.0 };

/// Rows solved for given column potentials.
pub struct Point {
    /// Natural logarithms of the row and column factors.
    pub row: Vec<f64>,
    pub col: Vec<f64>,
    pub marginals: Vec<f64>,
    /// For each column: its chance of staying unused, and its sum less 1.
    unused: Vec<f64>,
    gradient: Vec<f64>,
    /// dP / d(x + y) on each edge but its row's largest, where that has a pole.
    slope: Vec<f64>,
    pivot: Vec<Pivot>,
}

/// Of a row: the column of its largest entry, and 1 / Σ slope over all its edges.
type Pivot = (u32, f64);

/// The marginals of one block at one λ.
pub struct Equations<'a> {
    /// An unused column of a wide block has the weight 1.
    pub block: &'a Block<Wide>,
    pub lambda: f64,
}

impl Equations<'_> {
    /// The solution from initial column potentials, or the best point that `allowed` work
    /// finds; and the work that it took.
    pub fn solve(&self, col: Vec<f64>, allowed: f64, stop: Stop) -> Option<(Point, f64)> {
        let price = |pass: PassWork| {
            pass.per_edge * self.block.edges() as f64 + pass.per_row * self.block.rows() as f64
        };
        let (mut point, mut work, mut damping) = (self.solve_rows(col, stop)?, price(ROWS_WORK), 1.0);
        let wires: usize = (0..self.block.rows()).map(|row| self.block.span(row).len().min(MOST_WIRES)).sum();
        let (mut is_stiff, wired) = (false, wires as f64 / self.block.edges() as f64);
        let most_plain = ((wired * MOST_PRODUCTS as f64) as usize).max(FEWEST_PRODUCTS);
        for _ in 0..MOST_STEPS {
            if work >= allowed || point.gradient.iter().all(|excess| excess.abs() < TOLERANCE) {
                break;
            }
            // The damping keeps a column that is far from its sum, and so has almost no curvature, to a
            // few nats.
            let shift = point
                .gradient
                .iter()
                .zip(&point.unused)
                .map(|(g, unused)| damping * g.abs() + unused + 1e-12);
            let shift: Vec<f64> = shift.collect();
            let (step, products) = if is_stiff {
                let factors = self.factorise(&point, &shift, stop)?;
                let precondition = |values: &mut [f64]| {
                    let mut all = [&*values, &vec![0.0; self.block.rows()]].concat();
                    factors.solve(&mut all);
                    values.copy_from_slice(&all[..values.len()]);
                };
                let (step, products) = self.newton_step(&point, &shift, precondition, MOST_PRODUCTS, stop)?;
                work += wired * (price(FACTOR_WORK) + products as f64 * price(SOLVE_WORK));
                (step, products)
            } else {
                let diagonal = self.diagonal(&point, &shift);
                let precondition =
                    |values: &mut [f64]| values.iter_mut().zip(&diagonal).for_each(|(x, d)| *x /= d);
                self.newton_step(&point, &shift, precondition, most_plain, stop)?
            };
            is_stiff |= products == most_plain;
            work += products as f64 * price(PRODUCT_WORK);
            let descent = -dot(&point.gradient, &step);
            let mut length = 1.0;
            // By convexity, the slope at the end of a step tells whether it went too far.
            point = loop {
                let next = self
                    .solve_rows(point.col.iter().zip(&step).map(|(y, d)| y + length * d).collect(), stop)?;
                work += price(ROWS_WORK);
                if dot(&next.gradient, &step) <= 0.5 * descent {
                    break next;
                }
                length *= 0.4;
                if length < 1e-4 {
                    return Some((point, work));
                }
            };
            damping = if length == 1.0 { (0.25 * damping).max(1e-4) } else { damping / length };
        }
        Some((point, work))
    }

    fn solve_rows(&self, col: Vec<f64>, stop: Stop) -> Option<Point> {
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

    /// Fills in the marginals and slopes of some rows. Returns each one's potential and pivot, and their part
    /// of the gradient. The columns come as logarithms and as factors.
    fn solve_band(
        &self,
        rows: Range<usize>,
        cols: (&[f64], &[Wide]),
        unused: &[f64],
        mut marginals: &mut [f64],
        mut slope: &mut [f64],
        stop: Stop,
    ) -> Option<(Vec<(f64, Pivot)>, Vec<f64>)> {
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

    /// Solves `(Hessian + diag(shift)) step = −gradient` roughly, by preconditioned conjugate gradients. Returns the
    /// step and the number of products that it took, which is at most `most`.
    fn newton_step(
        &self,
        point: &Point,
        shift: &[f64],
        precondition: impl Fn(&mut [f64]),
        most: usize,
        stop: Stop,
    ) -> Option<(Vec<f64>, usize)> {
        let block = self.block;
        let mut residual: Vec<f64> = point.gradient.iter().map(|g| -g).collect();
        let mut scaled = residual.clone();
        precondition(&mut scaled);
        let (mut step, mut direction, mut image) = (vec![0.0; block.cols], scaled.clone(), shift.to_vec());
        let mut norm = dot(&residual, &scaled);
        let goal = FORCING * FORCING * norm;
        let mut products = 0;
        while norm > goal && products < most {
            stop.check()?;
            products += 1;
            image.iter_mut().zip(shift).zip(&direction).for_each(|((image, shift), d)| *image = shift * d);
            self.add_product(point, &direction, &mut image);
            let curvature = dot(&direction, &image);
            if curvature <= 0.0 {
                break;
            }
            let length = norm / curvature;
            step.iter_mut().zip(&direction).for_each(|(step, d)| *step += length * d);
            residual.iter_mut().zip(&image).for_each(|(r, image)| *r -= length * image);
            scaled.copy_from_slice(&residual);
            precondition(&mut scaled);
            let next = dot(&residual, &scaled);
            let beta = next / std::mem::replace(&mut norm, next);
            direction.iter_mut().zip(&scaled).for_each(|(d, z)| *d = z + beta * *d);
        }
        Some((step, products))
    }

    fn diagonal(&self, point: &Point, shift: &[f64]) -> Vec<f64> {
        let mut diagonal = shift.to_vec();
        for (row, &(top, inverse)) in point.pivot.iter().enumerate() {
            let curvature = |slope: f64| (slope - inverse * slope * slope).max(0.0);
            let slopes = &point.slope[self.block.span(row)];
            let cols = self.block.neighbours(row).iter().zip(slopes);
            cols.for_each(|(&j, &slope)| diagonal[j as usize] += curvature(slope));
            diagonal[top as usize] += curvature(slopes.iter().sum());
        }
        diagonal
    }

    /// Factorises the Laplacian of the bipartite graph, with the columns numbered first and the marginals as
    /// conductances. Eliminating the rows from it gives the Hessian of scaling, which is within a small factor of
    /// that of beliefs.
    fn factorise(&self, point: &Point, shift: &[f64], stop: Stop) -> Option<Elimination> {
        let block = self.block;
        let wires = (0..block.rows()).flat_map(|row| {
            let wires = block.sampled_row(row, &point.marginals[block.span(row)], MOST_WIRES);
            wires
                .filter(|wire| wire.1 > 1e-14)
                .map(move |(col, conductance)| ((block.cols + row) as u32, col, conductance))
        });
        Elimination::new(
            wires,
            shift.iter().copied().chain(std::iter::repeat_n(1e-14, block.rows())).collect(),
            stop,
        )
    }

    /// Adds the rows' part of the Hessian times `vector`.
    fn add_product(&self, point: &Point, vector: &[f64], image: &mut [f64]) {
        let before =
            |rows: &Range<usize>| if rows.start == 0 { image.to_vec() } else { vec![0.0; image.len()] };
        let bands =
            parallel::map(self.block.bands(), |rows| self.with_product(before(&rows), rows, point, vector));
        image.fill(0.0);
        add_up(image, bands);
    }

    fn with_product(
        &self,
        mut image: Vec<f64>,
        rows: Range<usize>,
        point: &Point,
        vector: &[f64],
    ) -> Vec<f64> {
        for (row, &(top, inverse)) in rows.clone().zip(&point.pivot[rows]) {
            let edges = self.block.neighbours(row).iter().zip(&point.slope[self.block.span(row)]);
            let at_top = vector[top as usize];
            let pull: f64 = edges.clone().map(|(&j, slope)| slope * (vector[j as usize] - at_top)).sum();
            let (level, mut total) = (at_top + inverse * pull, 0.0);
            for (&j, slope) in edges {
                let flow = slope * (vector[j as usize] - level);
                image[j as usize] += flow;
                total += flow;
            }
            image[top as usize] -= total;
        }
        image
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
        match ratio < SMALL && ratios.len() > MOST_WIRES {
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

/// The dot product, in four independent sums, which hides the latency of addition and still has one fixed order.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    a_rest.iter().zip(b_rest).fold(sums.iter().sum(), |sum, (a, b)| sum + a * b)
}
