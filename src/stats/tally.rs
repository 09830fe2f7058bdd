//! All that is kept of some samples. Its size does not grow with their number.

use serde::{Deserialize, Serialize};

use super::histogram::Histogram;
use super::moments::Moments;
use crate::number::Wide;
use crate::sample::{Direction, Operations, Sample};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    /// Of all weights, zeros included.
    pub weights: Moments,
    /// Of the logarithms of the positive weights.
    pub logs: Moments,
    /// The largest of those logarithms.
    pub largest: Option<f64>,
    /// It may lack samples that were stored without one.
    pub histogram: Histogram,
    /// The largest [`Sample::leverage`].
    pub leverage: f64,
    pub operations: Operations,
    pub work: f64,
}

impl Tally {
    #[inline]
    pub fn record(&mut self, sample: &Sample) {
        let log = sample.weight.ln();
        self.weights.merge(&Moments::of_weight(sample.weight));
        self.histogram.record(log);
        self.leverage = self.leverage.max(sample.leverage);
        self.operations += sample.operations;
        self.work += sample.work;
        if !sample.weight.is_zero() {
            self.logs.merge(&Moments::of(log));
            self.largest = Some(self.largest.map_or(log, |largest| largest.max(log)));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.weights.merge(&other.weights);
        self.logs.merge(&other.logs);
        self.largest = [self.largest, other.largest].into_iter().flatten().reduce(f64::max);
        self.histogram.merge(&other.histogram);
        self.leverage = self.leverage.max(other.leverage);
        self.operations += other.operations;
        self.work += other.work;
    }

    pub fn samples(&self) -> u64 {
        self.weights.count
    }

    pub fn mean(&self) -> Wide {
        Wide::new(self.weights.mean, self.weights.exponent)
    }

    /// The share of samples with a positive weight.
    pub fn p_match(&self) -> Option<f64> {
        (self.samples() > 0).then(|| self.logs.count as f64 / self.samples() as f64)
    }

    /// The relative spread: standard deviation over mean.
    pub fn cv(&self) -> Option<f64> {
        (self.samples() > 1 && self.logs.count > 0)
            .then(|| self.weights.variance().sqrt() / self.weights.mean)
    }

    /// The effective sample size, (Σx)² / Σx².
    pub fn ess(&self) -> f64 {
        let (count, Moments { mean, m2, .. }) = (self.samples() as f64, self.weights);
        if self.logs.count == 0 { 0.0 } else { count / (1.0 + m2 / (count * mean * mean)) }
    }

    /// Whether a tally read from a file could have come from samples.
    pub fn is_sound(&self) -> bool {
        self.weights.is_sound()
            && self.logs.is_sound()
            && self.logs.count <= self.samples()
            && (self.weights.mean > 0.0) == (self.logs.count > 0)
            && self.largest.is_some() == (self.logs.count > 0)
            && self.weights.mean >= 0.0
            && (0.0..=1.0).contains(&self.leverage)
            && self.work >= 0.0
            && self.histogram.is_sound()
            && self.histogram.count() <= self.samples()
    }
}

/// One sampler's runs in both directions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tallies {
    pub forward: Tally,
    pub pinned: Tally,
}

impl Tallies {
    pub fn of(&mut self, direction: Direction) -> &mut Tally {
        match direction {
            Direction::Forward => &mut self.forward,
            Direction::Pinned => &mut self.pinned,
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.forward.merge(&other.forward);
        self.pinned.merge(&other.pinned);
    }

    /// Whether there are runs both ways to compare.
    pub fn is_audited(&self) -> bool {
        self.forward.histogram.count() > 0 && self.pinned.logs.count > 0
    }

    pub fn is_sound(&self) -> bool {
        self.forward.is_sound()
            && self.pinned.is_sound()
            && self.pinned.histogram.count() == self.pinned.logs.count
    }
}
