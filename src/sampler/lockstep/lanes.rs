//! The vector kernels. They use only lane-wise integer and IEEE operations in a fixed order, so every
//! instruction set gives the same bits.

use multiversion::multiversion;

use crate::graph::Block;

pub const LANES: usize = 16;

/// The sum of a used column. No term is large enough to change it.
pub const USED: f32 = 1e15;

/// A column's sum is kept up by differences, so a larger term would leave too much rounding in it.
const LARGEST_TERM: f32 = 1e4;

/// A message is the reciprocal of a sum, which is first raised to this.
const LEAST_SUM: f32 = 1e-9;

/// A free column is proposed with at least this share of its row's sum, which no rounding can lose.
const LEAST_SHARE: f32 = 4e-6;

/// One figure for each trajectory.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [f32; LANES]);

pub fn capped(term: f64) -> f32 {
    (term as f32).min(LARGEST_TERM)
}

/// These two vectorise, where `f32::max` and `min` would look out for NaN.
#[inline(always)]
fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// A quotient to within 0.2%, by one Newton step from a reciprocal that is approximated on the bits. It takes a
/// third of a division's time on CPUs that have only AVX.
#[inline(always)]
fn quotient(numerator: f32, denominator: f32) -> f32 {
    let reciprocal = f32::from_bits(0x7ef3_11c7u32.wrapping_sub(denominator.to_bits()));
    (numerator * reciprocal) * (2.001_308_6 - denominator * reciprocal)
}

/// Each of some rows takes its columns' messages and sends its own. `terms` holds what each edge adds to the
/// sum of its column, and `scores` is left with the messages into the last row.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn send(
    entries: &Block<f32>,
    rows: &[u32],
    lambda: f32,
    terms: &mut [Lanes],
    sums: &mut [Lanes],
    scores: &mut [Lanes],
) {
    for span in rows.iter().map(|&row| entries.span(row as usize)) {
        let edges = || entries.col[span.clone()].iter().zip(&entries.value[span.clone()]);
        let (terms, mut total) = (&mut terms[span.clone()], [LEAST_SUM; LANES]);
        for (((&col, &entry), &Lanes(term)), score) in edges().zip(&*terms).zip(&mut *scores) {
            let (sum, mut message) = (sums[col as usize].0, [0.0; LANES]);
            for lane in 0..LANES {
                message[lane] = quotient(entry, larger(sum[lane] - lambda * term[lane], LEAST_SUM));
                total[lane] += message[lane];
            }
            score.0 = message;
        }
        for (((&col, &entry), term), &Lanes(score)) in edges().zip(terms).zip(&*scores) {
            let (mut sum, mut message) = (sums[col as usize].0, [0.0; LANES]);
            for lane in 0..LANES {
                message[lane] = smaller(quotient(entry, total[lane] - lambda * score[lane]), LARGEST_TERM);
                sum[lane] = (sum[lane] - term.0[lane]) + message[lane];
            }
            (term.0, sums[col as usize].0) = (message, sum);
        }
    }
}

/// Takes a row's terms out of its columns' sums, and turns its scores into their running totals. A used column
/// adds nothing to those. Nor does any other if a required one is free, and none does if two are.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn propose(cols: &[u32], required: &[bool], terms: &[Lanes], sums: &mut [Lanes], scores: &mut [Lanes]) {
    let (mut floor, mut missing, mut total) = ([LEAST_SUM * LEAST_SUM; LANES], [0f32; LANES], [0f32; LANES]);
    for (((&col, &required), &Lanes(term)), &Lanes(score)) in
        cols.iter().zip(required).zip(terms).zip(&*scores)
    {
        let (mut sum, required) = (sums[col as usize].0, f32::from(required));
        for lane in 0..LANES {
            floor[lane] += LEAST_SHARE * score[lane];
            missing[lane] += if sum[lane] < USED { required } else { 0.0 };
            sum[lane] -= term[lane];
        }
        sums[col as usize].0 = sum;
    }
    for ((&col, &required), score) in cols.iter().zip(required).zip(scores) {
        let (sum, own, required) = (sums[col as usize].0, score.0, f32::from(required));
        for lane in 0..LANES {
            let is_possible = (sum[lane] < USED) & (missing[lane] == required);
            total[lane] += if is_possible { larger(own[lane], floor[lane]) } else { 0.0 };
        }
        score.0 = total;
    }
}

/// For each lane, how many running totals have not passed its target.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn locate(totals: &[Lanes], &Lanes(targets): &Lanes) -> [f32; LANES] {
    let mut counts = [0.0; LANES];
    for Lanes(total) in totals {
        for lane in 0..LANES {
            counts[lane] += if total[lane] <= targets[lane] { 1.0 } else { 0.0 };
        }
    }
    counts
}
