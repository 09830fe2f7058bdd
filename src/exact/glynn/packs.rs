//! The vector kernels over [`Terms`](super::terms::Terms): the products of all factors, and of all but one.
//!
//! The complex ones fuse multiplications with additions where the processor can. The real ones give the same bits on all.

use std::array::from_fn;

use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use num_complex::Complex64;

use super::gray::{LANE_ROWS, VECTOR, Vector, sign};

/// Rows whose signs run across the steps of a pass.
pub const STEP_ROWS: usize = 6;

/// They fill half of the registers of AVX.
pub const FLOATS: usize = 32;
const HALF: usize = FLOATS / 2;
const HALF_BITS: usize = HALF.ilog2() as usize;
const QUARTER: usize = HALF / 4;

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

    /// Each half, folded into half a vector.
    #[inline(always)]
    fn folded(&self) -> Vector {
        let mut folded = [0.0; VECTOR];
        for (lane, sum) in folded.iter_mut().enumerate() {
            let first = lane / QUARTER * HALF + lane % QUARTER;
            *sum = (self.0[first] + self.0[first + QUARTER])
                + (self.0[first + 2 * QUARTER] + self.0[first + 3 * QUARTER]);
        }
        folded
    }

    /// The sum of the lanes with the sign of each bit of their numbers.
    pub fn signed_sums(&self, is_complex: bool) -> [Complex64; LANE_ROWS] {
        let of_half = |half: &[f64]| {
            let (mut lanes, mut by_bit): ([f64; HALF], _) = (from_fn(|lane| half[lane]), [0.0; LANE_ROWS]);
            for bit in (0..HALF_BITS).rev() {
                let (plus, minus) = lanes.split_at_mut(1 << bit);
                for (plus, minus) in plus.iter_mut().zip(minus) {
                    (by_bit[bit], *plus) = (by_bit[bit] + (*plus - *minus), *plus + *minus);
                }
            }
            by_bit[HALF_BITS] = lanes[0];
            by_bit
        };
        let (first, second) = (of_half(&self.0[..HALF]), of_half(&self.0[HALF..]));
        from_fn(|bit| {
            joined(first[bit], if bit == HALF_BITS { -second[bit] } else { second[bit] }, is_complex)
        })
    }
}

/// The number that a sum over the first half of a pack and one over the second make.
fn joined(first: f64, second: f64, is_complex: bool) -> Complex64 {
    if is_complex { Complex64::new(first, second) } else { (first + second).into() }
}

/// The sum of the lanes that were folded into a vector.
pub fn sum_of(folded: &Vector, is_complex: bool) -> Complex64 {
    joined(folded[..QUARTER].iter().sum(), folded[QUARTER..].iter().sum(), is_complex)
}

#[inline(always)]
fn add_to(sum: &mut Vector, term: &Vector) {
    for lane in 0..VECTOR {
        sum[lane] += term[lane];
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

/// What a pass adds up for one column, of the products of all other factors. All that a step touches lies together.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Sums {
    /// Room for the column's lanes, and for the product of the factors before it.
    lanes: Pack,
    before: Pack,
    /// Folded.
    pub all: Vector,
    /// Only if signs are wanted: lane by lane, and folded over the steps that have each bit in their numbers.
    pub by_lane: Pack,
    pub by_step_bit: [Vector; STEP_ROWS],
}

impl Sums {
    pub const ZERO: Self = Self {
        lanes: Pack::ZERO,
        before: Pack::ZERO,
        all: [0.0; VECTOR],
        by_lane: Pack::ZERO,
        by_step_bit: [[0.0; VECTOR]; STEP_ROWS],
    };
}

/// The sum of the signed products of all factors, folded.
#[cfg(any(test, feature = "python"))]
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl+fma", "x86_64+avx2+fma", "x86_64+avx"))]
pub fn products(pass: Pass) -> Vector {
    let is_fused = target_cfg_f!(target_feature = "fma");
    if pass.is_complex { products_in::<true>(pass, is_fused) } else { products_in::<false>(pass, is_fused) }
}

#[cfg(any(test, feature = "python"))]
#[inline(always)]
fn products_in<const COMPLEX: bool>(pass: Pass, is_fused: bool) -> Vector {
    let mut sum = [0.0; VECTOR];
    for (shifts, step) in pass.steps.chunks_exact(pass.lanes.len()).zip(0..) {
        let mut product = pass.signs.with(pass.signs, |own, _| own * sign(step));
        for (lanes, &shift) in pass.lanes.iter().zip(shifts) {
            product = product.times::<COMPLEX>(&lanes.shifted::<COMPLEX>(shift), is_fused);
        }
        add_to(&mut sum, &product.folded());
        crate::vectors::keep_iterations_apart();
    }
    sum
}

/// Fills in the sums of each column.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl+fma", "x86_64+avx2+fma", "x86_64+avx"))]
pub fn products_but_one(pass: Pass, wants_signs: bool, columns: &mut [Sums]) {
    let is_fused = target_cfg_f!(target_feature = "fma");
    for (column, lanes) in columns.iter_mut().zip(pass.lanes) {
        (column.lanes, column.all) = (*lanes, [0.0; VECTOR]);
        if wants_signs {
            (column.by_lane, column.by_step_bit) = (Pack::ZERO, Default::default());
        }
    }
    match (pass.is_complex, wants_signs) {
        (true, false) => products_but_one_in::<true, false>(pass, columns, is_fused),
        (true, true) => products_but_one_in::<true, true>(pass, columns, is_fused),
        (false, false) => products_but_one_in::<false, false>(pass, columns, is_fused),
        (false, true) => products_but_one_in::<false, true>(pass, columns, is_fused),
    }
}

#[inline(always)]
fn products_but_one_in<const COMPLEX: bool, const SIGNS: bool>(
    pass: Pass,
    columns: &mut [Sums],
    is_fused: bool,
) {
    for (shifts, step) in pass.steps.chunks_exact(columns.len()).zip(0u64..) {
        let mut product = *pass.signs;
        for (column, &shift) in columns.iter_mut().zip(shifts) {
            column.before = product;
            product = product.times::<COMPLEX>(&column.lanes.shifted::<COMPLEX>(shift), is_fused);
        }
        let mut after = Pack::ZERO.shifted::<COMPLEX>(sign(step).into());
        for (column, &shift) in columns.iter_mut().zip(shifts).rev() {
            let others = after.times::<COMPLEX>(&column.before, is_fused);
            let folded = others.folded();
            add_to(&mut column.all, &folded);
            if SIGNS {
                column.by_lane = column.by_lane.with(&others, |sum, own| sum + own);
                for (bit, sum) in column.by_step_bit.iter_mut().enumerate() {
                    if step >> bit & 1 == 1 {
                        add_to(sum, &folded);
                    }
                }
            }
            after = after.times::<COMPLEX>(&column.lanes.shifted::<COMPLEX>(shift), is_fused);
        }
    }
}
