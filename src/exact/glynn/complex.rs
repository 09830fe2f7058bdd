//! The vector kernel for complex entries.
//!
//! It alone fuses multiplications with additions where the processor can, which saves a quarter of its operations. So
//! its last bits differ between processors, within the same bound.

use std::ops::Range;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::gray::{LANES, Layout, Sums, Total, sign};

/// Lanes whose products are held in registers together.
const HELD: usize = 16;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Lanes {
    re: [f64; HELD],
    im: [f64; HELD],
}

/// Its layout has four planes: the high real and imaginary parts, then the low ones.
pub struct ComplexKernel<'a> {
    layout: &'a Layout,
    /// By group of lanes and then by column: the sum of the first rows under each lane's signs.
    table: Vec<Lanes>,
}

impl<'a> ComplexKernel<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let planes: Vec<[[f64; LANES]; 4]> =
            (0..layout.order).map(|col| [0, 1, 2, 3].map(|plane| layout.lane_sums(plane, col))).collect();
        let lanes = |first: usize, column: &[[f64; LANES]; 4]| {
            let [re, im] = [0, 1].map(|part| {
                std::array::from_fn(|lane| column[part][first + lane] + column[part + 2][first + lane])
            });
            Lanes { re, im }
        };
        let table =
            (0..LANES).step_by(HELD).flat_map(|first| planes.iter().map(move |column| lanes(first, column)));
        Self { layout, table: table.collect() }
    }
}

#[inline(always)]
fn factor(Lanes { mut re, mut im }: Lanes, (&real, &imaginary): (&f64, &f64)) -> Lanes {
    for lane in 0..HELD {
        (re[lane], im[lane]) = (re[lane] + real, im[lane] + imaginary);
    }
    Lanes { re, im }
}

#[inline(always)]
fn times(a: Lanes, b: Lanes, is_fused: bool) -> Lanes {
    let mul_add = |a: f64, b: f64, c: f64| if is_fused { a.mul_add(b, c) } else { a * b + c };
    let mut product = a;
    for lane in 0..HELD {
        product.re[lane] = mul_add(a.re[lane], b.re[lane], -(a.im[lane] * b.im[lane]));
        product.im[lane] = mul_add(a.re[lane], b.im[lane], a.im[lane] * b.re[lane]);
    }
    product
}

/// Adds the terms of some steps, and returns the sum of the magnitudes of their parts.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma", "x86_64+avx"))]
pub fn run(kernel: &ComplexKernel, steps: Range<u64>, sums: &mut Sums, total: &mut Total) -> f64 {
    let (order, mut rounded) = (kernel.layout.order, Sums::ZERO);
    let (mut signed, mut sizes) = ([Lanes { re: [0.0; HELD], im: [0.0; HELD] }; LANES / HELD], [0.0; HELD]);
    for step in steps {
        kernel.layout.round(sums, &mut rounded);
        kernel.layout.advance(sums, step);
        let (re, im) = rounded.0.split_at(kernel.layout.stride);
        for (table, signed) in kernel.table.chunks_exact(order).zip(&mut signed) {
            let mut product = factor(table[0], (&re[0], &im[0]));
            for (&column, sum) in table[1..].iter().zip(re[1..].iter().zip(&im[1..])) {
                product = times(product, factor(column, sum), target_cfg_f!(target_feature = "fma"));
            }
            // Each step flips one sign. Runs have even length, so the sum ends up negated.
            let Lanes { mut re, mut im } = *signed;
            for lane in 0..HELD {
                (re[lane], im[lane]) = (product.re[lane] - re[lane], product.im[lane] - im[lane]);
                sizes[lane] += product.re[lane].abs() + product.im[lane].abs();
            }
            *signed = Lanes { re, im };
        }
    }
    for (lane, (&re, &im)) in (0..).zip(signed.iter().flat_map(|lanes| lanes.re.iter().zip(&lanes.im))) {
        total.add(0, -sign(lane) * re);
        total.add(1, -sign(lane) * im);
    }
    sizes.iter().sum()
}
