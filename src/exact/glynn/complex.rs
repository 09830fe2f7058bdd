//! The vector kernel for complex entries.
//!
//! It alone fuses multiplications with additions where the processor can, which saves a quarter of its operations. So
//! its last bits differ between processors, within the same bound.

use std::array::from_fn;
use std::hint::black_box;
use std::ops::Range;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;

use super::gray::{ColumnSums, LANES, Layout, Total, VECTOR, Vector};
use super::groups::{Groups, Sizes, growths, signs_of};

/// Lanes whose products are held in registers together.
const HELD: usize = 16;
const PASSES: usize = LANES / HELD;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Held {
    re: [f64; HELD],
    im: [f64; HELD],
}

/// Its layout has four planes: the high real and imaginary parts, then the low ones.
pub struct ComplexKernel<'a> {
    layout: &'a Layout,
    /// By pass, and then by column: the sum of the first rows under each lane's signs.
    table: Vec<Held>,
}

impl<'a> ComplexKernel<'a> {
    pub fn new(layout: &'a Layout) -> Self {
        let planes: Vec<[[f64; LANES]; 4]> =
            (0..layout.order).map(|col| [0, 1, 2, 3].map(|plane| layout.lane_sums(plane, col))).collect();
        let lanes = |first: usize, column: &[[f64; LANES]; 4]| {
            let [re, im] = [0, 1]
                .map(|part| from_fn(|lane| column[part][first + lane] + column[part + 2][first + lane]));
            Held { re, im }
        };
        let table =
            (0..LANES).step_by(HELD).flat_map(|first| planes.iter().map(move |column| lanes(first, column)));
        Self { layout, table: table.collect() }
    }
}

#[inline(always)]
fn factor(&Held { mut re, mut im }: &Held, real: f64, imaginary: f64) -> Held {
    for lane in 0..HELD {
        (re[lane], im[lane]) = (re[lane] + real, im[lane] + imaginary);
    }
    Held { re, im }
}

#[inline(always)]
fn times(a: Held, b: Held, is_fused: bool) -> Held {
    let mul_add = |a: f64, b: f64, c: f64| if is_fused { a.mul_add(b, c) } else { a * b + c };
    let mut product = a;
    for lane in 0..HELD {
        product.re[lane] = mul_add(a.re[lane], b.re[lane], -(a.im[lane] * b.im[lane]));
        product.im[lane] = mul_add(a.re[lane], b.im[lane], a.im[lane] * b.re[lane]);
    }
    product
}

/// Adds the terms of some steps.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl+fma", "x86_64+avx2+fma", "x86_64+avx"))]
pub fn run(
    kernel: &ComplexKernel,
    groups: &Groups,
    steps: Range<u64>,
    sums: &mut ColumnSums,
    total: &mut Total,
) -> Sizes {
    let (layout, mut rounded, is_fused) =
        (kernel.layout, ColumnSums::ZERO, target_cfg_f!(target_feature = "fma"));
    // Each step flips one sign, so the terms of even and of odd steps are kept apart.
    let (mut by_parity, mut sizes) = ([[[[0.0; VECTOR]; 2]; PASSES]; 2], [[0.0; VECTOR]; 2]);
    let (growths, first) = (growths(groups, layout, steps.start, sums), groups.spans[0].end);
    for step in steps {
        layout.round(sums, &mut rounded);
        layout.advance(sums, step);
        let (re, im) = (&rounded.0[..layout.order], &rounded.0[layout.stride..][..layout.order]);
        let signs = signs_of(step);
        for (pass, terms) in by_parity[step as usize & 1].iter_mut().enumerate() {
            let table = &kernel.table[pass * layout.order..][..layout.order];
            let mut product = factor(&table[0], re[0], im[0]);
            for place in 1..first.min(layout.order) {
                product = times(product, factor(&table[place], re[place], im[place]), is_fused);
            }
            let mut plain: [f64; HELD] = from_fn(|lane| product.re[lane].abs() + product.im[lane].abs());
            let growth = growths[0][signs];
            let mut raised: [f64; HELD] = from_fn(|lane| plain[lane] + growth);
            for (span, growths) in groups.spans[1..].iter().zip(&growths[1..]) {
                let mut factors = factor(&table[span.start], re[span.start], im[span.start]);
                for place in span.start + 1..span.end.min(layout.order) {
                    factors = times(factors, factor(&table[place], re[place], im[place]), is_fused);
                }
                let growth = growths[signs];
                for lane in 0..HELD {
                    let size = factors.re[lane].abs() + factors.im[lane].abs();
                    (plain[lane], raised[lane]) = (plain[lane] * size, raised[lane] * (size + growth));
                }
                product = times(product, factors, is_fused);
            }
            for lane in 0..VECTOR {
                terms[0][lane] += product.re[lane] - product.re[lane + VECTOR];
                terms[1][lane] += product.im[lane] - product.im[lane + VECTOR];
                sizes[0][lane] += plain[lane] + plain[lane + VECTOR];
                sizes[1][lane] += raised[lane] + raised[lane + VECTOR];
            }
            // Left in registers, these sums make the compiler shuffle the lanes, which takes half as long again.
            black_box(&mut sizes);
        }
    }
    finish(&by_parity, &sizes, total)
}

/// It stands apart so that the order of its sums does not shape how the kernel's loops are vectorised.
#[inline(never)]
fn finish([even, odd]: &[[[Vector; 2]; PASSES]; 2], sizes: &[Vector; 2], total: &mut Total) -> Sizes {
    for part in 0..2 {
        let term =
            |lane: usize| even[lane / VECTOR][part][lane % VECTOR] - odd[lane / VECTOR][part][lane % VECTOR];
        total.add_lanes(part, &mut from_fn::<_, { PASSES * VECTOR }, _>(term));
    }
    Sizes { plain: sizes[0].iter().sum(), raised: sizes[1].iter().sum() }
}
