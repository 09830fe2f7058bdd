//! The test of samples that have no pinned runs. It rests on what their largest weights, and the plan that drew them,
//! imply about the weights that were not met.

use std::f64::consts::LN_2;

use serde::Deserialize;

use super::pareto::Pareto;
use super::{Tally, plain_mean};
use crate::number::exp;

/// The largest weights that are kept.
const TAIL: usize = 256;

/// The most that the fitted tail may put beyond the largest weight seen, in standard errors.
const MOST_UNSEEN: f64 = 0.5;

/// The share of a variance that is known to be there which the samples must show.
const SEEN_SHARE: f64 = 0.5;

#[derive(Clone, Deserialize)]
pub struct Tail {
    /// The logarithms of the largest weights, in descending order.
    pub tail: Vec<f64>,
    /// The logarithm of what the pilot showed the permanent to be at least.
    pub pilot_floor: Option<f64>,
    /// A sample's relative variance from rare outcomes that its sampler was known to neglect.
    pub hidden_variance: f64,
}

impl Tail {
    pub fn merge(&mut self, other: &Self) {
        self.tail.extend(&other.tail);
        self.tail.sort_by(|a, b| b.total_cmp(a));
        self.tail.truncate(TAIL);
    }

    /// `share` is the block's standard error over that of the whole result, which is what its tail must
    /// be small against.
    pub fn is_light(&self, tally: &Tally, share: f64) -> bool {
        let mean = plain_mean(tally);
        let below_pilot =
            self.pilot_floor.zip(mean.ln_reach()).is_some_and(|(floor, [_, high])| high < floor);
        let too_even = tally.cv().is_some_and(|cv| cv * cv < SEEN_SHARE * self.hidden_variance);
        let heavy = self
            .unseen(tally)
            .zip(mean.rse())
            .is_some_and(|(unseen, rse)| share * unseen > MOST_UNSEEN * rse);
        !(below_pilot || too_even || heavy)
    }

    /// What the fitted tail puts beyond the largest weight to be expected, as a share of the estimate.
    /// `None` if the largest weights are too much alike to have a tail.
    fn unseen(&self, tally: &Tally) -> Option<f64> {
        let alive = tally.logs.count as f64;
        let length = ((0.25 * alive).min(3.0 * alive.sqrt()) as usize).min(self.tail.len().checked_sub(1)?);
        let in_units = |log: f64| exp(log - tally.weights.exponent as f64 * LN_2);
        let threshold = in_units(self.tail[length]);
        let excesses = self.tail[..length].iter().map(|&log| in_units(log) - threshold);
        let excesses: Vec<f64> = excesses.take_while(|&excess| excess > 1e-11 * threshold).collect();
        if excesses.len() < 5 {
            return None;
        }
        let Pareto { shape, scale } = Pareto::fit(&excesses);
        // From a shape of 1 the mean is infinite, which no permanent is.
        let beyond = scale * libm::pow(excesses.len() as f64, shape) / (1.0 - shape).max(0.05);
        Some(beyond / (tally.weights.mean * tally.samples() as f64))
    }
}
