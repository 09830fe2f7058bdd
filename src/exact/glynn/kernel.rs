//! The vector kernel for real entries: in floats, or modulo a prime.

use std::array::from_fn;
use std::hint::black_box;
use std::ops::Range;

use multiversion::multiversion;

use super::gray::{ColumnSums, LANES, Layout, Total, VECTOR, Vector};
use super::groups::{Groups, Sizes, growths, signs_of};

/// Lanes whose products are held in registers together. They fill half of those of AVX.
const HELD: usize = 32;
const PASSES: usize = LANES / HELD;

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

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Held([f64; HELD]);

impl Held {
    const ZERO: Self = Self([0.0; HELD]);

    /// Lane by lane.
    #[inline(always)]
    fn with(mut self, other: &Self, join: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..HELD {
            self.0[lane] = join(self.0[lane], other.0[lane]);
        }
        self
    }

    /// Joins its four vectors in pairs, and adds the result to `sums`.
    #[inline(always)]
    fn fold_into(&self, sums: &mut Vector, join: impl Fn(f64, f64) -> f64) {
        let own = |vector: usize, lane: usize| self.0[vector * VECTOR + lane];
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += join(join(own(0, lane), own(1, lane)), join(own(2, lane), own(3, lane)));
        }
    }

    /// Times the factors of some columns, each of which is the later rows' sum plus the lane's own.
    #[inline(always)]
    fn times_factors(mut self, sums: &[f64], table: &[Self]) -> Self {
        for (sum, column) in sums.iter().zip(table) {
            self = self.with(column, |product, part| product * (sum + part));
        }
        self
    }
}

/// The terms of a run so far, by the parity of their steps, since each step flips one sign; and then by pass.
struct Terms([[Vector; PASSES]; 2]);

impl Terms {
    const ZERO: Self = Self([[[0.0; VECTOR]; PASSES]; 2]);

    #[inline(always)]
    fn add(&mut self, step: u64, pass: usize, products: &Held) {
        products.fold_into(&mut self.0[step as usize & 1][pass], |plus, minus| plus - minus);
    }

    #[inline(never)]
    fn finish(&self, total: &mut Total) {
        let [even, odd] = self.0.each_ref().map(|passes| passes.as_flattened());
        total.add_lanes(0, &mut from_fn::<_, { PASSES * VECTOR }, _>(|lane| even[lane] - odd[lane]));
    }
}

/// It stands apart so that the order of its sum does not shape how the kernel's loops are vectorised.
#[inline(never)]
fn sum_of(lanes: &[f64]) -> f64 {
    lanes.iter().sum()
}

pub struct Kernel<'a> {
    layout: &'a Layout,
    /// By pass, and then by column that the first rows touch: their sum under each lane's signs.
    table: Vec<Held>,
}

impl<'a> Kernel<'a> {
    /// The entries are the sums of the layout's `planes`.
    pub fn new(layout: &'a Layout, planes: usize) -> Self {
        let mut table = vec![Held::ZERO; PASSES * layout.touched];
        for (col, plane) in (0..layout.touched).flat_map(|col| (0..planes).map(move |plane| (col, plane))) {
            for (pass, &sums) in layout.lane_sums(plane, col).as_chunks().0.iter().enumerate() {
                let column = &mut table[pass * layout.touched + col];
                *column = column.with(&Held(sums), |sum, own| sum + own);
            }
        }
        Self { layout, table }
    }

    #[inline(always)]
    fn passes(&self) -> [(usize, &[Held]); PASSES] {
        let (first, second) = self.table.split_at(self.layout.touched);
        [(0, first), (1, second)]
    }
}

/// Adds the terms of some steps modulo a prime. The layout has one plane.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn run_modular(
    kernel: &Kernel,
    modulus: Modulus,
    steps: Range<u64>,
    sums: &mut ColumnSums,
    total: &mut Total,
) {
    let (layout, reciprocal, mut terms) = (kernel.layout, modulus.prime.recip(), Terms::ZERO);
    for step in steps {
        let (own, alike) = sums.0[..layout.order].split_at(layout.touched);
        let common = alike.iter().fold(1.0, |product, sum| modulus.reduce(product * sum, reciprocal));
        for (pass, table) in kernel.passes().into_iter().filter(|_| common != 0.0) {
            let mut products = Held([common; HELD]);
            for (own, table) in own.chunks(modulus.group).zip(table.chunks(modulus.group)) {
                products = products.times_factors(own, table);
                products = products.with(&products, |product, _| modulus.reduce(product, reciprocal));
            }
            terms.add(step, pass, &products);
        }
        layout.advance(sums, step);
    }
    terms.finish(total);
}

/// Adds the terms of some steps, and returns the sum of their moduli. The layout has two planes.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn run(kernel: &Kernel, steps: Range<u64>, sums: &mut ColumnSums, total: &mut Total) -> f64 {
    let (layout, mut rounded, mut terms) = (kernel.layout, ColumnSums::ZERO, Terms::ZERO);
    let mut moduli = [[0.0; HELD]; PASSES];
    for step in steps {
        layout.round(sums, &mut rounded);
        layout.advance(sums, step);
        let (own, alike) = rounded.0[..layout.order].split_at(layout.touched);
        let common: f64 = alike.iter().product();
        for (pass, table) in kernel.passes().into_iter().filter(|_| common != 0.0) {
            let products = Held([common; HELD]).times_factors(own, table);
            terms.add(step, pass, &products);
            moduli[pass] = Held(moduli[pass]).with(&products, |sum, product| sum + product.abs()).0;
        }
    }
    terms.finish(total);
    sum_of(moduli.as_flattened())
}

/// The same for factors that have errors.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn run_in_groups(
    kernel: &Kernel,
    groups: &Groups,
    steps: Range<u64>,
    sums: &mut ColumnSums,
    total: &mut Total,
) -> Sizes {
    let (layout, mut rounded, mut terms) = (kernel.layout, ColumnSums::ZERO, Terms::ZERO);
    let (growths, mut sizes) = (growths(groups, layout, steps.start, sums), [[0.0; VECTOR]; 2]);
    let (first, later) = (groups.spans[0].end, &groups.spans[1..]);
    for step in steps {
        layout.round(sums, &mut rounded);
        layout.advance(sums, step);
        let (own, alike) = rounded.0[..layout.order].split_at(layout.touched);
        let (common, signs): (f64, _) = (alike.iter().product(), signs_of(step));
        for (pass, table) in kernel.passes() {
            let mut products = Held([common; HELD]).times_factors(&own[..first], &table[..first]);
            let growth = growths[0][signs];
            let mut raised = products.with(&products, |product, _| product.abs() + growth);
            for (span, growths) in later.iter().zip(&growths[1..]) {
                let (own, table, growth) = (&own[span.clone()], &table[span.clone()], growths[signs]);
                let factors =
                    table[0].with(&table[0], |part, _| own[0] + part).times_factors(&own[1..], &table[1..]);
                products = products.with(&factors, |product, factor| product * factor);
                raised = raised.with(&factors, |product, factor| product * (factor.abs() + growth));
            }
            terms.add(step, pass, &products);
            products.with(&products, |product, _| product.abs()).fold_into(&mut sizes[0], |a, b| a + b);
            raised.fold_into(&mut sizes[1], |a, b| a + b);
            // Left in registers, these sums make the compiler shuffle the lanes, which takes half as long again.
            black_box(&mut sizes);
        }
    }
    terms.finish(total);
    Sizes { plain: sum_of(&sizes[0]), raised: sum_of(&sizes[1]) }
}
