//! More states for the last rows.
//!
//! The rows of an expander have plenty of free columns until near the end, so most of the variance lies
//! there. On a mesh it lies evenly.

/// The share of the rows over which the states grow.
const RISING_SHARE: f64 = 0.75;

/// The most by which the states grow.
const MOST_GROWTH: f64 = 12.0;

#[derive(Clone, Copy)]
pub struct Ramp {
    steps: usize,
    /// The last rows, over which it rises.
    length: f64,
}

impl Ramp {
    /// It is flat unless it `rises`.
    pub fn new(steps: usize, rises: bool) -> Self {
        Self { steps, length: if rises { RISING_SHARE * steps as f64 } else { 0.0 } }
    }

    /// The factor on the states of a step: the share of the length that is left, to the power −¾.
    pub fn at(self, step: usize) -> f64 {
        let root = (self.length / (self.steps - step) as f64).sqrt();
        (root * root.sqrt()).clamp(1.0, MOST_GROWTH)
    }

    pub fn most(self) -> f64 {
        self.at(self.steps - 1)
    }

    pub fn mean(self) -> f64 {
        (0..self.steps).map(|step| self.at(step)).sum::<f64>() / self.steps as f64
    }
}
