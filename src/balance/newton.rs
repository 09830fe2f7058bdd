//! Damped Newton steps on the column factors, for scaling and for beliefs alike.
//!
//! Given the column potentials y, each row is solved alone. What is left is convex in y, its gradient is the
//! column sums less 1, and its Hessian is nearly a graph Laplacian, which conjugate gradients invert.
//! Plain iteration needs the square of their number of passes, which on a mesh is far too many.

use std::ops::Range;

use super::elimination::Elimination;
use super::equations::{Equations, Point};
use crate::graph::add_up;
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

/// The dot product, in four independent sums, which hides the latency of addition and still has one fixed order.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let sums = a.iter().zip(b).fold([0.0; 4], |sums, (a, b)| std::array::from_fn(|k| sums[k] + a[k] * b[k]));
    a_rest.iter().zip(b_rest).fold(sums.iter().sum(), |sum, (a, b)| sum + a * b)
}
