//! Glynn's formula in floats, with a proven bound on its error.
//!
//! Every signed sum of the entries' high parts is exact, and so is that of their low ones. A factor is the sum of
//! what the lanes' rows add, t, and what the others add, each of which has been rounded once. So it is off by at most
//! two roundings of itself, two of t, and the entries' radii. The first are a share of the term, like the roundings of
//! its products, and [`groups`](super::groups) bounds what the rest do to it.

use std::ops::Range;

use num_complex::Complex64;

use super::complex::{self, ComplexKernel};
use super::gray::{ColumnSums, LANE_ROWS, Layout, RUN, Total};
use super::groups::{Groups, Sizes, largest_lane_sums};
use super::kernel::{self, Kernel};
use super::scaled::LEAST_RADIUS;
use super::{Scaled, twofold};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
#[cfg(any(test, feature = "python"))]
use crate::number::Ball;
use crate::number::{Precise, ROUNDING, Weight, Wide};
use crate::sort::sort_by_float;

/// Roundings of a term for each column: two in the factor, and one in a real product or √5 in a complex one. There is
/// one product fewer than there are columns, which covers the terms of second order.
const REAL_ROUNDINGS: f64 = 3.0;
const COMPLEX_ROUNDINGS: f64 = 4.25;

/// Margins are this many times the factors' errors, so that their effect stands out from the roundings.
const MAGNIFICATION: f64 = 4096.0;

/// A factor's error is taken to be at least this. It is far below a rounding, and far above what the entries' two
/// parts leave out, which is all that a run in twice the precision loses.
const LEAST_ERROR: f64 = 1e-21;

/// More than the least radii and underflow can change a sum by: it has under 2^48 terms, each of at most 48 factors
/// below 2, with 48 entries in each.
const UNDERFLOW: f64 = 1e35 * LEAST_RADIUS;

/// One run in so many is tried to foresee how large the terms are, and at most so many.
const SURVEY_STRIDE: u64 = 64;
const MOST_SURVEYED: u64 = 4096;

pub struct Rounded {
    layout: Layout,
    is_real: bool,
    /// By place: the most that the lanes' rows add to a factor, and the most that it is off by besides a share of
    /// itself.
    largest: Vec<f64>,
    errors: Vec<f64>,
    /// The largest share of those errors that comes from the radii.
    radius_share: f64,
    /// Whether the high parts are the whole entries, so that no factor has an error.
    has_exact_factors: bool,
    exponent: i64,
}

/// A run, spread evenly and out of step with the Gray code.
fn scattered(number: u64) -> u64 {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16
}

impl Rounded {
    pub fn new<W>(block: &Block<W>, scaled: &Scaled) -> Self {
        let (order, mut radii, mut has_exact_factors) = (block.rows(), vec![0.0; block.rows()], true);
        let split = |(row, col): (usize, usize)| {
            let ([high, low], radius) = scaled.entries[row * order + col];
            radii[col] += radius;
            has_exact_factors &= low == Complex64::ZERO && radius <= LEAST_RADIUS;
            [high.re, high.im, low.re, low.im]
        };
        let planes = block.with_values(block.places().map(split).collect());
        let is_real = planes.value.iter().all(|planes| planes[1] == 0.0 && planes[3] == 0.0);
        let layout = if is_real { Layout::new(&scaled.real_planes(block)) } else { Layout::new(&planes) };
        let largest = largest_lane_sums(&layout, is_real);
        let radii = || layout.cols.iter().map(|&col| radii[col]);
        let error =
            |(radius, largest): (f64, &f64)| 1.001 * (radius + 2.0 * ROUNDING * largest) + LEAST_ERROR;
        let errors: Vec<f64> = radii().zip(&largest).map(error).collect();
        let radius_share =
            radii().zip(&errors).map(|(radius, error)| 1.001 * radius / error).fold(0.0, f64::max);
        let exponent = scaled.exponent() + 1 - order as i64;
        Self { layout, is_real, largest, errors, radius_share, has_exact_factors, exponent }
    }

    /// The share of a term that it and its additions over the steps of a run can be off by.
    fn roundings(&self) -> f64 {
        let each = if self.is_real { REAL_ROUNDINGS } else { COMPLEX_ROUNDINGS };
        ROUNDING * (each * self.layout.order as f64 + RUN as f64 / 2.0)
    }

    /// The groups of columns that its kernel takes, with a margin for each place.
    fn groups(&self, margins: &[f64]) -> Groups {
        Groups::new(&self.layout, self.is_real, &self.largest, margins)
    }

    /// What adds the terms of a run with a bound on their error. A real run whose moduli add up to more than `largest`
    /// is done again in twice the precision.
    fn runner(&self, largest: f64) -> impl Fn(Range<u64>, &mut ColumnSums, &mut Total) + Sync {
        enum Either<'a> {
            Real(Kernel<'a>),
            Complex(ComplexKernel<'a>),
        }
        let layout = &self.layout;
        let kernel = match self.is_real {
            true => Either::Real(Kernel::new(layout, 2)),
            false => Either::Complex(ComplexKernel::new(layout)),
        };
        let groups = self.groups(&self.errors.iter().map(|error| MAGNIFICATION * error).collect::<Vec<_>>());
        let lane_sums = |col: usize| [0, 1].map(|plane| layout.lane_sums(plane, col));
        let table: Vec<_> = (0..layout.order).filter(|_| largest.is_finite()).map(lane_sums).collect();
        move |steps, sums, total| {
            let (before, apart) = (*total, |sizes: Sizes| (sizes.plain, sizes.growth() / MAGNIFICATION));
            let (size, lost) = match &kernel {
                Either::Real(kernel) if self.has_exact_factors => {
                    (kernel::run(kernel, steps.clone(), sums, total), 0.0)
                }
                Either::Real(kernel) => {
                    apart(kernel::run_in_groups(kernel, &groups, steps.clone(), sums, total))
                }
                Either::Complex(kernel) => apart(complex::run(kernel, &groups, steps.clone(), sums, total)),
            };
            if size > largest {
                *total = before;
                twofold::run(layout, &table, steps, total);
                // The true moduli add up to no more than twice the computed ones and what they lost.
                total.error +=
                    2.0 * (twofold::relative_error(layout.order) * (size + lost) + self.radius_share * lost);
            } else {
                // Adding up the lanes takes one more rounding for each of their rows.
                total.error += (self.roundings() + LANE_ROWS as f64 * ROUNDING) * size + lost;
            }
        }
    }

    /// The permanent, unless this is a shard. With an `aim` for the error, the runs of a real sum that would
    /// spoil it are done in twice the precision.
    pub fn permanent(&self, aim: Option<Wide>, work: f64, context: &Context) -> Result<Option<Precise>> {
        let aim = aim.filter(|_| self.is_real);
        let largest = aim.map_or(f64::INFINITY, |aim| self.largest_run(aim.in_units(self.exponent)));
        let variant = if self.is_real { largest } else { 0.0 };
        let total = self.layout.sum(variant, work, context, self.runner(largest))?;
        Ok(total.map(|Total { parts: [re, im], error }| {
            let [high, low] =
                [0, 1].map(|place| Precise::from_floats(Complex64::new(re[place], im[place]), self.exponent));
            high.plus(&low).widened(Wide::new(radius(error), self.exponent))
        }))
    }

    /// The permanent in plain floats, on this thread.
    #[cfg(any(test, feature = "python"))]
    pub fn permanent_alone(&self) -> Ball {
        let total = self.layout.sum_alone(self.runner(f64::INFINITY));
        Ball::new(total.value(), radius(total.error + ROUNDING * total.value().l1_norm()), self.exponent)
    }

    /// The size of run below which all runs together are expected to stay within an error. This survey only chooses
    /// the precision of each run: the bound is added up over all of them, whatever it foresaw.
    ///
    /// Stored sums are found by its result, so its bits must not change.
    fn largest_run(&self, error: f64) -> f64 {
        let (length, runs) = (self.layout.steps().min(RUN), self.layout.steps().div_ceil(RUN));
        let kernel = Kernel::new(&self.layout, 2);
        let size = |number: u64| {
            let first = scattered(number) % runs * length;
            kernel::run(
                &kernel,
                first..first + length,
                &mut self.layout.sums_at(first),
                &mut Total::default(),
            )
        };
        let mut sizes: Vec<f64> = (1..=(runs / SURVEY_STRIDE).clamp(1, MOST_SURVEYED)).map(size).collect();
        sort_by_float(&mut sizes, |&size| size);
        let mut left = error / self.roundings() * sizes.len() as f64 / runs as f64;
        let spoils = |size: &&f64| {
            left -= **size;
            left < 0.0
        };
        // The runs that the survey did not meet are rarer than one of it, and may take what is left.
        sizes.iter().find(spoils).map_or(left.max(0.0), |size| 0.999 * size)
    }
}

/// Of a sum, from the errors of its runs. Adding those up rounded too, fewer than 10^11 times.
fn radius(error: f64) -> f64 {
    1.0001 * error + UNDERFLOW
}
