//! Glynn's formula in floats, with a bound on its error.
//!
//! Every signed sum of the entries' high parts is exact, and so is that of their low ones. A factor is then
//! off by a rounding of each of its two summands, and a term by those and its own roundings.

use std::ops::Range;

use multiversion::multiversion;
use num_complex::Complex64;

use super::complex::{self, ComplexKernel};
use super::gray::{LANES, Layout, RUN, Total};
use super::kernel::{self, Kernel};
use super::{Scaled, twofold};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
#[cfg(any(test, feature = "python"))]
use crate::number::Ball;
use crate::number::{Precise, ROUNDING, Weight, Wide, length};

/// Roundings of a term for each column, real and complex: one in the product, one in the factor's sum, and
/// at least one for its summands.
const ROUNDINGS: [f64; 2] = [3.0, 4.25];

/// What the summands of small factors lose is added up over every step of a short sum, and else over so many
/// steps at the least, or one in so many.
const LOOKS: (u64, u64) = (32, 512);

/// The same for a caller in a hurry. Each step has 64 terms.
#[cfg(any(test, feature = "python"))]
const FEW_LOOKS: u64 = 4;

/// Runs that are tried to foresee how large the terms are: one in so many, and at most so many.
const SURVEY: (u64, u64) = (64, 4096);

pub struct Rounded {
    layout: Layout,
    /// By place: the sum of the column's radii, and its planes' lane sums.
    radii: Vec<f64>,
    is_real: bool,
    table: Vec<[[f64; LANES]; 2]>,
    exponent: i64,
    /// The fewest steps that are looked at.
    looks: u64,
}

/// A step or a run, spread evenly and out of step with the Gray code.
fn scattered(number: u64) -> u64 {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 16
}

impl Rounded {
    pub fn new<W>(block: &Block<W>, scaled: &Scaled) -> Self {
        let (order, mut radii) = (block.rows(), vec![0.0; block.rows()]);
        let split = |(row, col): (usize, usize)| {
            let ([high, low], radius) = scaled.entries[row * order + col];
            radii[col] += radius;
            [high.re, high.im, low.re, low.im]
        };
        let planes = block.with_values(block.places().map(split).collect());
        let is_real = planes.value.iter().all(|planes| planes[1] == 0.0 && planes[3] == 0.0);
        let layout = if is_real { Layout::new(&scaled.real_planes(block)) } else { Layout::new(&planes) };
        let table = (0..order).map(|col| [0, 1].map(|plane| layout.lane_sums(plane, col))).collect();
        let radii = layout.cols.iter().map(|&col| radii[col]).collect();
        Self { layout, radii, is_real, table, exponent: scaled.exponent() + 1 - order as i64, looks: LOOKS.0 }
    }

    fn roundings(&self) -> f64 {
        ROUNDING * (ROUNDINGS[usize::from(!self.is_real)] * self.layout.order as f64 + RUN as f64 / 2.0)
    }

    /// The permanent, unless this is a shard. With an `aim` for the error, the runs of a real sum that would
    /// spoil it are done again in twice the precision.
    pub fn permanent(&self, aim: Option<Wide>, work: f64, context: &Context) -> Result<Option<Precise>> {
        let total = if self.is_real {
            let kernel = Kernel::new(&self.layout, None);
            let largest =
                aim.map_or(f64::INFINITY, |aim| self.largest_run(&kernel, aim.in_units(self.exponent)));
            self.layout.sum(largest, work, context, |steps, sums, total| {
                let before = *total;
                let size = kernel::run(&kernel, steps.clone(), sums, total);
                let is_large = size > largest;
                if is_large {
                    *total = before;
                    twofold::run(&self.layout, &self.table, steps.clone(), total);
                }
                total.error += self.error(steps, size, if is_large { 1e3 * ROUNDING } else { 1.0 });
            })?
        } else {
            let kernel = ComplexKernel::new(&self.layout);
            self.layout.sum(0.0, work, context, |steps, sums, total| {
                let size = complex::run(&kernel, steps.clone(), sums, total);
                total.error += self.error(steps, size, 1.0);
            })?
        };
        Ok(total.map(|Total { parts: [re, im], error }| {
            let [high, low] =
                [0, 1].map(|place| Precise::from_floats(Complex64::new(re[place], im[place]), self.exponent));
            high.plus(&low).widened(Wide::new(error + 1e-280, self.exponent))
        }))
    }

    /// The permanent in plain floats, on this thread.
    #[cfg(any(test, feature = "python"))]
    pub fn permanent_alone(mut self) -> Ball {
        self.looks = FEW_LOOKS;
        let (mut sums, mut total, steps) = (self.layout.sums_at(0), Total::default(), self.layout.steps());
        let runs = (0..steps).step_by(RUN as usize).map(|first| first..steps.min(first + RUN));
        let size = if self.is_real {
            let kernel = Kernel::new(&self.layout, None);
            runs.map(|run| kernel::run(&kernel, run, &mut sums, &mut total)).sum()
        } else {
            let kernel = ComplexKernel::new(&self.layout);
            runs.map(|run| complex::run(&kernel, run, &mut sums, &mut total)).sum()
        };
        let [re, im] = total.parts.map(|[high, low]| high + low);
        Ball::new(
            Complex64::new(re, im),
            self.error(0..steps, size, 1.0) + ROUNDING * size + 1e-280,
            self.exponent,
        )
    }

    /// The size of run below which all runs together are expected to stay within an error.
    fn largest_run(&self, kernel: &Kernel, error: f64) -> f64 {
        let (length, runs) = (self.layout.steps().min(RUN), self.layout.steps().div_ceil(RUN));
        let size = |number: u64| {
            let first = scattered(number) % runs * length;
            kernel::run(kernel, first..first + length, &mut self.layout.sums_at(first), &mut Total::default())
        };
        let mut sizes: Vec<f64> = (1..=(runs / SURVEY.0).clamp(1, SURVEY.1)).map(size).collect();
        sizes.sort_by(f64::total_cmp);
        let mut left = error / self.roundings() * sizes.len() as f64 / runs as f64;
        let spoils = |size: &&f64| {
            left -= **size;
            left < 0.0
        };
        // The runs that the survey did not meet are rarer than one of it, and may take what is left.
        sizes.iter().find(spoils).map_or(left.max(0.0), |size| 0.999 * size)
    }

    /// Of the terms of some steps, whose magnitudes add up to `size`, with roundings `fineness` times a float's.
    fn error(&self, steps: Range<u64>, size: f64, fineness: f64) -> f64 {
        let stride = (self.layout.steps() / self.looks).clamp(1, LOOKS.1);
        let looks = (steps.start / stride..steps.end.div_ceil(stride))
            .map(|stretch| stretch * stride + scattered(stretch) % stride);
        let lost: f64 =
            looks.filter(|step| steps.contains(step)).map(|step| lost_by_factors(self, step, fineness)).sum();
        fineness * self.roundings() * size + stride as f64 * lost
    }
}

/// How much the terms of a step would grow if every factor were raised by its error.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2", "x86_64+avx"))]
fn lost_by_factors(sum: &Rounded, step: u64, fineness: f64) -> f64 {
    let (order, sums) = (sum.layout.order, sum.layout.sums_at(step).0);
    let (mut sizes, mut lost) = ([1.0; LANES], [0.0; LANES]);
    for (col, ([first, second], radius)) in sum.table.iter().zip(&sum.radii).enumerate() {
        // The second plane holds the low parts of a real block, and the imaginary ones of a complex one.
        let (own, imaginary) =
            (Complex64::new(sums[col], sums[sum.layout.stride + col]), f64::from(!sum.is_real));
        let (own_error, low) =
            (radius + fineness * ROUNDING * length(own), imaginary * order as f64 * f64::EPSILON);
        for lane in 0..LANES {
            let (re, im) = (own.re + first[lane], own.im + second[lane]);
            let factor = if sum.is_real { (re + im).abs() } else { (re * re + im * im).sqrt() + low };
            let error = own_error + fineness * ROUNDING * (first[lane].abs() + second[lane].abs());
            (sizes[lane], lost[lane]) =
                (sizes[lane] * factor, lost[lane] * (factor + error) + sizes[lane] * error);
        }
    }
    lost.iter().sum()
}
