//! The vector kernels over [`Terms`](super::terms::Terms): the products of all factors, and of all but one.
//!
//! The complex ones fuse multiplications with additions where the processor can. The real ones give the same bits on all.

use std::array::from_fn;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use num_complex::Complex64;

use super::gray::{LANE_ROWS, VECTOR, Vector, sign};

/// They fill half of the registers of AVX.
pub const FLOATS: usize = 32;
const HALF: usize = FLOATS / 2;

/// One number for each of some lanes: 32 real ones, or 16 real parts and then their imaginary parts.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Pack(pub [f64; FLOATS]);

impl Pack {
    pub const ZERO: Self = Self([0.0; FLOATS]);

    pub const fn lanes(is_complex: bool) -> usize {
        if is_complex { HALF } else { FLOATS }
    }

    /// Lane by lane.
    #[inline(always)]
    fn with(mut self, other: &Self, join: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..FLOATS {
            self.0[lane] = join(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn shifted<const COMPLEX: bool>(mut self, by: Complex64) -> Self {
        for lane in 0..HALF {
            self.0[lane] += by.re;
            self.0[HALF + lane] += if COMPLEX { by.im } else { by.re };
        }
        self
    }

    #[inline(always)]
    fn times<const COMPLEX: bool>(self, other: &Self, is_fused: bool) -> Self {
        if !COMPLEX {
            return self.with(other, |a, b| a * b);
        }
        let mul_add = |a: f64, b: f64, c: f64| if is_fused { a.mul_add(b, c) } else { a * b + c };
        let (a, b, mut product) = (self.0, &other.0, self);
        for re in 0..HALF {
            let im = HALF + re;
            product.0[re] = mul_add(a[re], b[re], -(a[im] * b[im]));
            product.0[im] = mul_add(a[re], b[im], a[im] * b[re]);
        }
        product
    }

    /// Each half, folded into one vector.
    #[inline(always)]
    fn folded(&self) -> [Vector; 2] {
        let half = |first: usize| from_fn(|lane| self.0[first + lane] + self.0[first + VECTOR + lane]);
        [half(0), half(HALF)]
    }

    /// The sum of the lanes, and the same with the sign of each bit of their numbers.
    pub fn sums(&self, is_complex: bool) -> (Complex64, [Complex64; LANE_ROWS]) {
        let (mut lanes, mut by_bit) = ([Complex64::ZERO; FLOATS], [Complex64::ZERO; LANE_ROWS]);
        for (lane, own) in lanes.iter_mut().enumerate().take(Self::lanes(is_complex)) {
            *own = Complex64::new(self.0[lane], if is_complex { self.0[HALF + lane] } else { 0.0 });
        }
        for bit in (0..Self::lanes(is_complex).ilog2() as usize).rev() {
            let (plus, minus) = lanes.split_at_mut(1 << bit);
            for (plus, minus) in plus.iter_mut().zip(minus) {
                (by_bit[bit], *plus) = (by_bit[bit] + (*plus - *minus), *plus + *minus);
            }
        }
        (lanes[0], by_bit)
    }
}

/// Some lanes through all the steps of a run. A column's factor is its lanes' part plus its step's.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub is_complex: bool,
    /// The product of each lane's signs.
    pub signs: &'a Pack,
    pub lanes: &'a [Pack],
    /// Step by step, and within a step by column.
    pub steps: &'a [Complex64],
}

/// By column, what a pass adds up of the products of all other factors.
pub struct Sums {
    /// Lane by lane.
    pub all: Vec<Pack>,
    /// For each bit of a step's number and then by column, over the steps that have the bit, and folded. It is empty if
    /// that is not wanted.
    pub by_step_bit: Vec<[Vector; 2]>,
    /// Room for the products of the factors before each column, and for the folded products of one step.
    before: Vec<Pack>,
    folded: Vec<[Vector; 2]>,
}

impl Sums {
    pub fn new(cols: usize, step_bits: usize) -> Self {
        Self {
            all: vec![Pack::ZERO; cols],
            by_step_bit: vec![Default::default(); step_bits * cols],
            before: vec![Pack::ZERO; cols],
            folded: vec![Default::default(); if step_bits > 0 { cols } else { 0 }],
        }
    }

    /// Over all lanes of the steps whose number has a bit.
    pub fn with_step_bit(&self, bit: usize, col: usize, is_complex: bool) -> Complex64 {
        let [first, second] =
            self.by_step_bit[bit * self.all.len() + col].map(|half| half.iter().sum::<f64>());
        if is_complex { Complex64::new(first, second) } else { (first + second).into() }
    }
}

/// The sum of the signed products of all factors, lane by lane.
#[cfg(any(test, feature = "python"))]
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma", "x86_64+avx"))]
pub fn products(pass: Pass) -> Pack {
    let is_fused = target_cfg_f!(target_feature = "fma");
    if pass.is_complex { products_in::<true>(pass, is_fused) } else { products_in::<false>(pass, is_fused) }
}

#[cfg(any(test, feature = "python"))]
#[inline(always)]
fn products_in<const COMPLEX: bool>(pass: Pass, is_fused: bool) -> Pack {
    let mut sum = Pack::ZERO;
    for (shifts, step) in pass.steps.chunks_exact(pass.lanes.len()).zip(0..) {
        let mut product = pass.signs.with(pass.signs, |own, _| own * sign(step));
        for (lanes, &shift) in pass.lanes.iter().zip(shifts) {
            product = product.times::<COMPLEX>(&lanes.shifted::<COMPLEX>(shift), is_fused);
        }
        sum = sum.with(&product, |sum, own| sum + own);
        crate::vectors::keep_iterations_apart();
    }
    sum
}

/// Fills in the sums.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma", "x86_64+avx"))]
pub fn products_but_one(pass: Pass, sums: &mut Sums) {
    let is_fused = target_cfg_f!(target_feature = "fma");
    sums.all.fill(Pack::ZERO);
    sums.by_step_bit.fill(Default::default());
    match (pass.is_complex, sums.folded.is_empty()) {
        (true, true) => products_but_one_in::<true, false>(pass, sums, is_fused),
        (true, false) => products_but_one_in::<true, true>(pass, sums, is_fused),
        (false, true) => products_but_one_in::<false, false>(pass, sums, is_fused),
        (false, false) => products_but_one_in::<false, true>(pass, sums, is_fused),
    }
}

#[inline(always)]
fn products_but_one_in<const COMPLEX: bool, const BY_STEP: bool>(
    pass: Pass,
    sums: &mut Sums,
    is_fused: bool,
) {
    let cols = pass.lanes.len();
    let (all, before) = (&mut sums.all[..cols], &mut sums.before[..cols]);
    let folded = &mut sums.folded[..if BY_STEP { cols } else { 0 }];
    for (shifts, step) in pass.steps.chunks_exact(cols).zip(0u64..) {
        let mut product = *pass.signs;
        for col in 0..cols {
            before[col] = product;
            product = product.times::<COMPLEX>(&pass.lanes[col].shifted::<COMPLEX>(shifts[col]), is_fused);
        }
        let mut after = Pack::ZERO.shifted::<COMPLEX>(sign(step).into());
        for col in (0..cols).rev() {
            let others = after.times::<COMPLEX>(&before[col], is_fused);
            all[col] = all[col].with(&others, |sum, own| sum + own);
            if BY_STEP {
                folded[col] = others.folded();
            }
            after = after.times::<COMPLEX>(&pass.lanes[col].shifted::<COMPLEX>(shifts[col]), is_fused);
        }
        for (bit, sums) in sums.by_step_bit.chunks_exact_mut(cols).enumerate() {
            if BY_STEP && step >> bit & 1 == 1 {
                let sums = sums.as_flattened_mut().as_flattened_mut();
                sums.iter_mut().zip(folded.as_flattened().as_flattened()).for_each(|(sum, own)| *sum += own);
            }
        }
    }
}
