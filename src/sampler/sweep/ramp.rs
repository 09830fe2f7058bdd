//! More states for the last rows of a block whose frontier is a large part of it.
//!
//! Such a block is an expander. Its rows have plenty of free columns until near the end, so most of the
//! variance lies there. On a mesh it lies evenly.

use crate::frontier::Schedule;

/// A frontier of this share of the rows marks an expander.
const EXPANDER: f64 = 0.4;

/// A smaller frontier has too few states for it to matter.
const LEAST_WIDTH: f64 = 64.0;

/// The most by which the states grow.
const STEEPEST: f64 = 12.0;

#[derive(Clone, Copy)]
pub struct Ramp {
    steps: usize,
    /// The last rows, over which it rises.
    length: f64,
}

impl Ramp {
    pub fn new(schedule: &Schedule) -> Self {
        let (steps, width) = (schedule.steps(), schedule.width as f64);
        Self {
            steps,
            length: if width > LEAST_WIDTH.max(EXPANDER * steps as f64) {
                width.min(steps as f64)
            } else {
                0.0
            },
        }
    }

    /// The factor on the states of a step: the share of the length that is left, to the power −¾.
    pub fn at(self, step: usize) -> f64 {
        let root = (self.length / (self.steps - step) as f64).sqrt();
        (root * root.sqrt()).clamp(1.0, STEEPEST)
    }

    pub fn most(self) -> f64 {
        self.at(self.steps - 1)
    }

    pub fn mean(self) -> f64 {
        (0..self.steps).map(|step| self.at(step)).sum::<f64>() / self.steps as f64
    }
}
