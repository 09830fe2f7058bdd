//! Poisson regression on a few bits, by iterative scaling, shrunk by cross-validation.
//!
//! A sweep's states share ancestors with their neighbours, so they are worth far fewer independent ones, and by
//! a factor that varies from row to row. So each half of them is fitted apart, and the mean of the two fits
//! counts as far as they agree.

use crate::number::{exp2, log2};

/// The most bits that are fitted together.
pub const MOST_BITS: usize = 10;

/// Passes over all terms. The bits are only weakly correlated, so few are needed.
const PASSES: usize = 3;

/// The prior for each value of a bit: this many pseudo-observations, all predicted rightly.
const PRIOR_STATES: f32 = 1.0;

/// More of them, as a share of the real states. This keeps a value whose states all die from getting a huge term.
const PRIOR_SHARE: f32 = 0.02;

/// Base-2 logarithms of factors: for each bit, if it is clear and if it is set.
type Terms = Vec<[f32; 2]>;

fn power(terms: &Terms, pattern: usize) -> f32 {
    terms.iter().enumerate().map(|(bit, term)| term[pattern >> bit & 1]).sum()
}

/// The states that have one pattern of bits: the sums of what they are predicted to be worth, and are.
#[derive(Clone, Copy, Default)]
struct PatternSums {
    pattern: usize,
    predicted: f32,
    observed: f32,
}

/// Fits a factor for each of the `bits` of the states' `patterns`, and multiplies the result into their
/// predictions. Returns the base-2 logarithm of what each bit's being set adds.
pub fn regress(patterns: &[usize], observed: &[f32], predicted: &mut [f32], bits: usize) -> Vec<f32> {
    let mut halves = vec![[PatternSums::default(); 2]; 1 << bits];
    for (state, &pattern) in patterns.iter().enumerate() {
        let cell = &mut halves[pattern][usize::from(2 * state >= patterns.len())];
        *cell = PatternSums {
            pattern,
            predicted: cell.predicted + predicted[state],
            observed: cell.observed + observed[state],
        };
    }
    let cells =
        |half: usize| halves.iter().map(|cells| cells[half]).filter(|cell| cell.predicted > 0.0).collect();
    let [first, second] = [0, 1].map(|half| scale(cells(half), bits));

    // For each pattern: its weight, and the two fits.
    let weight = |(pattern, [a, b]): (usize, &[PatternSums; 2])| (pattern, a.predicted + b.predicted);
    let seen = halves.iter().enumerate().map(weight).filter(|&(_, weight)| weight > 0.0);
    let fits: Vec<(usize, f32, [f32; 2])> = seen
        .map(|(pattern, weight)| (pattern, weight, [power(&first, pattern), power(&second, pattern)]))
        .collect();
    let mean = |figure: &dyn Fn([f32; 2]) -> f32| {
        fits.iter().map(|&(_, weight, fit)| weight * figure(fit)).sum::<f32>()
            / fits.iter().map(|fit| fit.1).sum::<f32>()
    };
    let variance = |sign: f32| mean(&|[a, b]| (a + sign * b).powi(2)) - mean(&|[a, b]| a + sign * b).powi(2);
    let share = 0.5 * (1.0 - variance(-1.0).max(0.0) / variance(1.0).max(1e-12)).max(0.0);

    let mut factors = vec![1.0; halves.len()];
    fits.iter().for_each(|&(pattern, _, [a, b])| factors[pattern] = exp2((share * (a + b)).into()) as f32);
    predicted.iter_mut().zip(patterns).for_each(|(predicted, &pattern)| *predicted *= factors[pattern]);
    first.iter().zip(&second).map(|(a, b)| share * (a[1] - a[0] + b[1] - b[0])).collect()
}

/// Iterative scaling: each bit in turn brings the predicted sums of its two values near to the observed ones.
fn scale(mut cells: Vec<PatternSums>, bits: usize) -> Terms {
    let mut tables = vec![[1f32; 2]; bits];
    for _ in 0..PASSES {
        for (bit, table) in tables.iter_mut().enumerate() {
            let mut sums = [[0f32; 2]; 2];
            for cell in &cells {
                let sum = &mut sums[cell.pattern >> bit & 1];
                *sum = [sum[0] + cell.predicted, sum[1] + cell.observed];
            }
            let changes = [0, 1].map(|value| {
                let [predicted, observed] = [sums[value][0] / table[value], sums[value][1]];
                let prior = PRIOR_STATES + PRIOR_SHARE * predicted;
                let factor = (observed + prior) / (predicted + prior);
                factor / std::mem::replace(&mut table[value], factor)
            });
            cells.iter_mut().for_each(|cell| cell.predicted *= changes[cell.pattern >> bit & 1]);
        }
    }
    tables.into_iter().map(|table| table.map(|factor| log2(factor.into()) as f32)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fits 800 states with all patterns of three bits.
    fn fitted(power: impl Fn(usize, [f32; 3]) -> f32) -> Vec<f32> {
        let patterns: Vec<usize> = (0..800).map(|state| state % 8).collect();
        let observed =
            (0..800).map(|state| power(state, [0, 1, 2].map(|bit| (state >> bit & 1) as f32)).exp2());
        regress(&patterns, &observed.collect::<Vec<_>>(), &mut [1.0; 800], 3)
    }

    #[test]
    fn it_finds_planted_terms() {
        let singles = fitted(|_, bits| 0.5 * bits[0] - 0.3 * bits[2]);
        assert!(singles.iter().zip([0.5, 0.0, -0.3]).all(|(a, b)| (a - b).abs() < 0.02), "{singles:?}");
    }

    #[test]
    fn what_only_one_half_shows_is_dropped() {
        let singles = fitted(|state, bits| if state < 400 { bits[0] } else { 0.0 });
        assert!(singles[0].abs() < 0.01, "{singles:?}");
    }
}
