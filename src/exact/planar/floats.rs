//! Elimination in plain floats and in double-doubles. Every instruction set gives the same bits.

use dashu_int::IBig;
use dashu_int::ops::BitTest;
use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::arithmetic::{Arithmetic, LANES, NEGLIGIBLE, Real, Rounded, Shape, touched};
use super::front::PANEL;
use crate::number::{Precise, ROUNDING, power_of_two, two_product, two_sum};
use crate::vectors::keep_iterations_apart;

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

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn subtract_floats(targets: &mut [f64], factors: &[f64], panel: &[f64], shape: Shape) {
    #[inline(always)]
    fn strip<const WIDTH: usize>(target: &mut [f64; WIDTH], factors: &[f64], panel: &[f64], stride: usize) {
        keep_iterations_apart();
        let mut sums = *target;
        for (row, factor) in factors.iter().enumerate() {
            let row = &panel[row * stride..][..WIDTH];
            (0..WIDTH).for_each(|lane| sums[lane] -= factor * row[lane]);
        }
        *target = sums;
    }
    let Shape { stride, width, .. } = shape;
    for (target, factors) in touched(targets, factors, shape, |&factor| factor != 0.0) {
        let ((wide, narrow), mut first) = (target[..width].as_chunks_mut::<{ 4 * LANES }>(), 0);
        for own in wide {
            strip(own, factors, &panel[first..], stride);
            first += 4 * LANES;
        }
        for own in narrow.as_chunks_mut::<LANES>().0 {
            strip(own, factors, &panel[first..], stride);
            first += LANES;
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

/// Takes numbers apart into their high and their low parts.
#[inline(always)]
fn separate(numbers: &[[f64; 2]], highs: &mut [f64], lows: &mut [f64]) {
    for ((high, low), number) in highs.iter_mut().zip(lows).zip(numbers) {
        [*high, *low] = *number;
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl+fma", "x86_64+avx2+fma", "x86_64+avx"))]
fn subtract_double_doubles(targets: &mut [[f64; 2]], factors: &[[f64; 2]], panel: &[[f64; 2]], shape: Shape) {
    let (Shape { stride, width, depth }, is_fused) = (shape, target_cfg_f!(target_feature = "fma"));
    let mut planes = vec![0.0; 2 * (depth + 1) * width];
    let (own, planes) = planes.split_at_mut(2 * width);
    for row in 0..depth {
        let (highs, lows) = planes[2 * row * width..][..2 * width].split_at_mut(width);
        separate(&panel[row * stride..][..width], highs, lows);
    }
    let (highs, lows) = own.split_at_mut(width);
    for (target, factors) in touched(targets, factors, shape, |factor| factor[0] != 0.0) {
        separate(target, highs, lows);
        let strips = highs.as_chunks_mut::<LANES>().0.iter_mut().zip(lows.as_chunks_mut::<LANES>().0);
        for (strip, (highs, lows)) in strips.enumerate() {
            keep_iterations_apart();
            let (mut high, mut low) = (*highs, *lows);
            for (row, &[a, a_low]) in factors.iter().enumerate() {
                let row = &planes[2 * row * width + strip * LANES..][..width + LANES];
                let (b, b_low, minus_a) = (&row[..LANES], &row[width..], -a);
                for lane in 0..LANES {
                    let [product, rest] = match is_fused {
                        true => [minus_a * b[lane], minus_a.mul_add(b[lane], -(minus_a * b[lane]))],
                        false => two_product(minus_a, b[lane]),
                    };
                    let [sum, lost] = two_sum(high[lane], product);
                    high[lane] = sum;
                    low[lane] += lost + (rest - (a * b_low[lane] + a_low * b[lane]));
                }
            }
            (*highs, *lows) = (high, low);
        }
        for (number, (&high, &low)) in target.iter_mut().zip(highs.iter().zip(&*lows)) {
            *number = two_sum(high, low);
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
