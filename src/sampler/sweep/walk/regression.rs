//! Poisson regression on bits, by iterative scaling, shrunk by cross-validation.
//!
//! Walkers share ancestors with their neighbours, so they are worth far fewer independent ones, and by a factor that
//! varies from row to row. So each half of them is fitted apart, and the mean of the two fits counts as far as they agree.

use super::super::tiles::masked;
use crate::number::log2;

/// Passes over all terms. The bits are only weakly correlated, so few are needed.
const PASSES: usize = 2;

/// The prior for each value of a bit: this many pseudo-observations, all predicted rightly.
const PRIOR_STATES: f32 = 1.0;

/// More of them, as a share of the real states. This keeps a value whose states all die from getting a huge term.
const PRIOR_SHARE: f32 = 0.02;

/// Sums are taken in so many lanes.
const LANES: usize = 8;

/// Room that one regression after another works in.
#[derive(Default)]
pub struct Regression {
    /// For each state. The two have the same mean, of about 1, and a length that is a multiple of 16.
    pub predicted: Vec<f32>,
    pub observed: Vec<f32>,
    /// For each bit in turn, a mask for each state.
    pub bits: Vec<u32>,
    terms: Vec<Term>,
}

/// One bit's fit in each half of the states.
#[derive(Clone, Copy, Default)]
struct Term {
    /// The sums of the observations where it is clear and where it is set, and the factors on their predictions.
    observed: [[f32; 2]; 2],
    factors: [[f32; 2]; 2],
    /// The share of all predictions in which it is set.
    share: f32,
}

impl Term {
    /// The sum and the difference of the two fits, as base-2 logarithms.
    fn sum_and_difference(&self) -> [f32; 2] {
        let [a, b] = self.factors.map(|[clear, set]| f64::from(set / clear));
        [log2(a * b) as f32, log2(a / b) as f32]
    }
}

/// Of the values where a bit is clear, and where it is set.
#[inline]
fn sums(values: &[f32], masks: &[u32]) -> [f32; 2] {
    let mut sums = [[0f32; LANES]; 2];
    for (values, masks) in values.as_chunks::<LANES>().0.iter().zip(masks.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[0][lane] += masked(values[lane], !masks[lane]);
            sums[1][lane] += masked(values[lane], masks[lane]);
        }
    }
    sums.map(|lanes| lanes.iter().sum())
}

impl Regression {
    /// The base-2 logarithm of the factor that each bit's being set stands for.
    pub fn fit(&mut self) -> impl Iterator<Item = f32> {
        let (states, half) = (self.predicted.len(), self.predicted.len() / 2);
        self.terms.clear();
        self.terms.extend(self.bits.chunks(states).map(|masks| {
            let [clear, set] = sums(&self.predicted, masks);
            let observed = [0, half].map(|first| sums(&self.observed[first..][..half], &masks[first..]));
            Term { observed, factors: [[1.0; 2]; 2], share: set / (clear + set) }
        }));
        for (side, predicted) in self.predicted.chunks_mut(half).enumerate() {
            for _ in 0..PASSES {
                for (term, masks) in self.terms.iter_mut().zip(self.bits.chunks(states)) {
                    rescale(predicted, &masks[side * half..], term.observed[side], &mut term.factors[side]);
                }
            }
        }
        let [of_sums, of_differences] = self.terms.iter().fold([1e-12, 0.0], |variances, term| {
            let own = term.sum_and_difference();
            [0, 1].map(|k| variances[k] + term.share * (1.0 - term.share) * own[k] * own[k])
        });
        let trust = (1.0 - of_differences / of_sums).max(0.0);
        self.terms.iter().map(move |term| 0.5 * trust * term.sum_and_difference()[0])
    }
}

/// Brings the predicted sums of a bit's two values near to the observed ones.
fn rescale(predicted: &mut [f32], masks: &[u32], observed: [f32; 2], factors: &mut [f32; 2]) {
    let sums = sums(predicted, masks);
    let [if_clear, if_set] = [0, 1].map(|value| {
        let without = sums[value] / factors[value];
        let prior = PRIOR_STATES + PRIOR_SHARE * without;
        let factor = (observed[value] + prior) / (without + prior);
        factor / std::mem::replace(&mut factors[value], factor)
    });
    for (value, &mask) in predicted.iter_mut().zip(masks) {
        *value *= masked(if_clear, !mask) + masked(if_set, mask);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sampler::sweep::tiles::mask;

    /// Fits 800 states with all patterns of three bits.
    fn fitted(power: impl Fn(usize, [f32; 3]) -> f32) -> Vec<f32> {
        let bits = |state: usize| [0, 1, 2].map(|bit| (state >> bit & 1) as f32);
        let mut regression = Regression {
            predicted: vec![1.0; 800],
            observed: (0..800).map(|state| power(state, bits(state)).exp2()).collect(),
            bits: (0..2400).map(|place| mask(bits(place % 800)[place / 800] > 0.0)).collect(),
            ..Regression::default()
        };
        regression.fit().collect()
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
