//! Elimination in plain floats and in double-doubles. Every instruction set gives the same bits.

use std::array::from_fn;

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::arithmetic::{Arithmetic, LANES, NEGLIGIBLE, Real, Rounded, Shape};
use super::front::PANEL;
use crate::number::{Precise, ROUNDING, power_of_two, two_product, two_sum};
use crate::vectors::keep_iterations_apart;

/// A panel of complex rows is twice as many real ones.
const MOST_ROWS: usize = 2 * PANEL;

pub struct Floats;

/// Each number is the sum of a float and a much smaller one.
pub struct DoubleDoubles;

impl Arithmetic for Floats {
    type Number = f64;

    fn zero(&self) -> f64 {
        0.0
    }

    fn size(&self, number: &f64) -> f64 {
        number.abs()
    }

    fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.unit()
    }

    fn negated(&self, number: &f64) -> f64 {
        -number
    }

    fn sum(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }

    fn product(&self, a: &f64, b: &f64) -> f64 {
        a * b
    }

    fn reciprocal(&self, number: &f64) -> f64 {
        number.recip()
    }

    fn subtract_products(&self, targets: &mut [f64], factors: &[f64], panel: &[f64], shape: Shape) {
        subtract_floats(targets, factors, panel, shape);
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2", "x86_64+avx"))]
fn subtract_floats(targets: &mut [f64], factors: &[f64], panel: &[f64], Shape { stride, width }: Shape) {
    let (count, mut strip) = (panel.len() / stride, [[0.0; LANES]; MOST_ROWS]);
    for first in (0..width).step_by(LANES) {
        for (row, own) in strip[..count].iter_mut().enumerate() {
            keep_iterations_apart();
            own.copy_from_slice(&panel[row * stride + first..][..LANES]);
        }
        for (target, factors) in targets.chunks_exact_mut(stride).zip(factors.chunks_exact(count)) {
            keep_iterations_apart();
            let target = &mut target[first..].as_chunks_mut::<LANES>().0[0];
            let mut sums = *target;
            for (factor, row) in factors.iter().zip(&strip) {
                sums = from_fn(|lane| sums[lane] - factor * row[lane]);
            }
            *target = sums;
        }
    }
}

impl Rounded for Floats {
    /// A rounding for each subtraction, three in each term, and one to spare.
    fn unit(&self) -> f64 {
        (PANEL + 4) as f64 * ROUNDING
    }

    fn nearest(&self, value: &Precise, power: i64) -> f64 {
        self.dyadic(&value.parts[0], value.exponent + power)
    }

    fn parts(&self, &number: &f64) -> [[f64; 2]; 2] {
        [[number, 0.0], [0.0; 2]]
    }
}

impl Real for Floats {
    fn dyadic(&self, integer: &IBig, power: i64) -> f64 {
        DoubleDoubles.dyadic(integer, power)[0]
    }

    fn doubled(&self, number: &f64, times: usize) -> f64 {
        number * power_of_two(times as i64)
    }
}

impl Arithmetic for DoubleDoubles {
    type Number = [f64; 2];

    fn zero(&self) -> [f64; 2] {
        [0.0; 2]
    }

    fn size(&self, number: &[f64; 2]) -> f64 {
        number[0].abs()
    }

    fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.unit()
    }

    fn negated(&self, &[high, low]: &[f64; 2]) -> [f64; 2] {
        [-high, -low]
    }

    #[inline]
    fn sum(&self, a: &[f64; 2], b: &[f64; 2]) -> [f64; 2] {
        let [high, lost] = two_sum(a[0], b[0]);
        two_sum(high, lost + (a[1] + b[1]))
    }

    #[inline]
    fn product(&self, a: &[f64; 2], b: &[f64; 2]) -> [f64; 2] {
        let [high, lost] = two_product(a[0], b[0]);
        two_sum(high, lost + (a[0] * b[1] + a[1] * b[0]))
    }

    /// By a step of Newton's method.
    fn reciprocal(&self, number: &[f64; 2]) -> [f64; 2] {
        let rough = number[0].recip();
        let [high, low] = self.product(number, &[rough, 0.0]);
        two_sum(rough, rough * ((1.0 - high) - low))
    }

    fn subtract_products(
        &self,
        targets: &mut [[f64; 2]],
        factors: &[[f64; 2]],
        panel: &[[f64; 2]],
        shape: Shape,
    ) {
        subtract_double_doubles(targets, factors, panel, shape);
    }
}

/// The high parts of some numbers, and the low ones.
#[inline(always)]
fn planes(numbers: &[[f64; 2]]) -> [[f64; LANES]; 2] {
    let numbers = &numbers.as_chunks::<LANES>().0[0];
    [from_fn(|lane| numbers[lane][0]), from_fn(|lane| numbers[lane][1])]
}

#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma", "x86_64+avx"))]
fn subtract_double_doubles(targets: &mut [[f64; 2]], factors: &[[f64; 2]], panel: &[[f64; 2]], shape: Shape) {
    let (Shape { stride, width }, is_fused) = (shape, target_cfg_f!(target_feature = "fma"));
    let (count, mut strip) = (panel.len() / stride, [[[0.0; LANES]; 2]; MOST_ROWS]);
    for first in (0..width).step_by(LANES) {
        for (row, own) in strip[..count].iter_mut().enumerate() {
            keep_iterations_apart();
            *own = planes(&panel[row * stride + first..]);
        }
        for (target, factors) in targets.chunks_exact_mut(stride).zip(factors.chunks_exact(count)) {
            keep_iterations_apart();
            let [mut high, mut low] = planes(&target[first..]);
            for (&[a, a_low], [b, b_low]) in factors.iter().zip(&strip) {
                for lane in 0..LANES {
                    let [product, rest] = match is_fused {
                        true => [a * b[lane], a.mul_add(b[lane], -(a * b[lane]))],
                        false => two_product(a, b[lane]),
                    };
                    let [sum, lost] = two_sum(high[lane], -product);
                    high[lane] = sum;
                    low[lane] += lost - (rest + (a * b_low[lane] + a_low * b[lane]));
                }
            }
            target[first..].as_chunks_mut::<LANES>().0[0] = from_fn(|lane| two_sum(high[lane], low[lane]));
        }
    }
}

impl Rounded for DoubleDoubles {
    /// After k terms the low part is at most k + 3 roundings of their sizes, and the next loses one rounding of that. Those
    /// of a panel, and the 30 or so in each term, add up to under 128.
    fn unit(&self) -> f64 {
        256.0 * ROUNDING * ROUNDING
    }

    fn nearest(&self, value: &Precise, power: i64) -> [f64; 2] {
        self.dyadic(&value.parts[0], value.exponent + power)
    }

    fn parts(&self, &number: &[f64; 2]) -> [[f64; 2]; 2] {
        [number, [0.0; 2]]
    }
}

impl Real for DoubleDoubles {
    fn dyadic(&self, integer: &IBig, power: i64) -> [f64; 2] {
        let dropped = integer.bit_len().saturating_sub(120);
        let leading = i128::try_from(integer >> dropped).expect("it has at most 120 bits");
        let (high, scale) = (leading as f64, power_of_two(power + dropped as i64));
        // Subnormal floats are very slow.
        if (high * scale).abs() <= self.negligible() {
            return self.zero();
        }
        [high * scale, (leading - high as i128) as f64 * scale]
    }

    fn doubled(&self, number: &[f64; 2], times: usize) -> [f64; 2] {
        number.map(|part| part * power_of_two(times as i64))
    }
}
