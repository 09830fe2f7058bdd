//! The lengths of some worms.
//!
//! If two modes of like weight differ along a cycle, then from some column on it a worm gets round without ever having
//! to climb (the cycle lemma). So modes that worms cannot cross do not leave all worms short: some fall in between,
//! and stay there until they are undone. That shows however well the chains agree.

use std::iter::Sum;

#[derive(Clone, Copy, Debug, Default)]
pub struct Lengths {
    worms: u64,
    pub steps: u64,
    squares: f64,
    /// The steps of those that passed the cap.
    undone: u64,
}

impl Lengths {
    pub fn record(&mut self, steps: u64, cap: usize) {
        self.worms += 1;
        self.steps += steps;
        self.squares += (steps as f64).powi(2);
        self.undone += if steps > cap as u64 { steps } else { 0 };
    }

    pub fn mean(&self) -> f64 {
        self.steps as f64 / self.worms as f64
    }

    /// The mean length of the worm that a random step belongs to. The slowest shapes change about once in that time.
    pub fn size_biased_mean(&self) -> f64 {
        self.squares / self.steps as f64
    }

    /// The effective number of worms, (Σ length)² / Σ length².
    pub fn effective_count(&self) -> f64 {
        self.steps as f64 / self.size_biased_mean()
    }

    pub fn undone_share(&self) -> f64 {
        self.undone as f64 / self.steps as f64
    }
}

impl Sum for Lengths {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        all.fold(Self::default(), |sum, own| Self {
            worms: sum.worms + own.worms,
            steps: sum.steps + own.steps,
            squares: sum.squares + own.squares,
            undone: sum.undone + own.undone,
        })
    }
}
