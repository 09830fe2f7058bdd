//! Which children survive: the optimal resampling of Fearnhead and Clifford.

use multiversion::multiversion;

use crate::chance::CERTAIN;

/// Refinements of the threshold. Each keeps the expected survivors within the capacity, and after
/// this many they nearly fill it.
const REFINEMENTS: usize = 3;

/// Independent partial sums, so that the loops vectorise and still add in one fixed order.
const STRIDE: usize = 16;

pub struct Thinning {
    pub total_score: f32,
    /// At least the number of survivors.
    pub most_survivors: usize,
    /// τ as a share of all scores; 0 if every child survives.
    pub leverage: f32,
}

/// Gives each child the survival probability min(1, score / τ), in ticks, with τ such that about
/// `capacity` survive. A positive score gets at least one tick. The length is a multiple of `STRIDE`.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn survival_ticks(scores: &[f32], capacity: usize, ticks: &mut [u32]) -> Thinning {
    let (total_score, alive) = sum_and_count(scores, f32::INFINITY, f32::MIN_POSITIVE);
    let (mut ticks_per_score, mut leverage) = (f32::INFINITY, 0.0);
    if alive > capacity {
        let mut threshold = total_score / capacity as f32;
        for _ in 0..REFINEMENTS {
            let (light, heavy) = sum_and_count(scores, threshold, threshold);
            let lower = light / capacity.saturating_sub(heavy).max(1) as f32;
            let settled = lower > 0.9 * threshold;
            threshold = if lower > 0.0 { lower.min(threshold) } else { threshold };
            if settled {
                break;
            }
        }
        ticks_per_score = (CERTAIN as f32 / threshold).min(f32::MAX);
        leverage = (threshold / total_score).clamp(f32::MIN_POSITIVE, 1.0);
    }
    // Adding this leaves the nearest integer in the low bits.
    const ROUNDER: f32 = 8_388_608.0;
    let mut sum = 0u64;
    for (ticks, &score) in ticks.iter_mut().zip(scores) {
        let exact = score * ticks_per_score;
        let exact = if exact < CERTAIN as f32 { exact } else { CERTAIN as f32 };
        let rounded = ((exact + ROUNDER).to_bits() - ROUNDER.to_bits()).max(1);
        *ticks = if score > 0.0 { rounded } else { 0 };
        sum += u64::from(*ticks);
    }
    Thinning { total_score, most_survivors: sum.div_ceil(CERTAIN.into()) as usize, leverage }
}

/// The sum of the scores under `below`, and the number that reach `from`.
#[inline(always)]
fn sum_and_count(scores: &[f32], below: f32, from: f32) -> (f32, usize) {
    let (mut sums, mut counts) = ([0f32; STRIDE], [0u32; STRIDE]);
    for chunk in scores.as_chunks::<STRIDE>().0 {
        for lane in 0..STRIDE {
            sums[lane] += if chunk[lane] < below { chunk[lane] } else { 0.0 };
            counts[lane] += u32::from(chunk[lane] >= from);
        }
    }
    (sums.iter().sum(), counts.iter().sum::<u32>() as usize)
}
