//! A Markov chain over the matchings of a block, whose stationary law weighs each by its product.

mod cells;
mod learning;
mod lengths;
mod mixing;
mod swaps;
mod visits;
mod worm;

pub use self::learning::Learner;
pub use self::lengths::Lengths;
pub use self::mixing::{CHAINS, Failure, Mixing, Trace};
pub use self::swaps::{Flows, Swaps};
pub use self::worm::{State, Worm};
use crate::chance::Chance;
use crate::graph::Matching;
use crate::stop::Stop;

/// A short worm is allowed at least c steps with the probability `LEAST_SHORT_CAP / c`. Each length then gets the
/// same share of the work, and a small part of a block is mixed even if worms in the rest hardly ever close.
const LEAST_SHORT_CAP: usize = 3;

/// No short worm is allowed more steps than this.
const MOST_SHORT_CAP: usize = 48;

/// The steps that a pass's long worms take together, for each row of the block, unless single ones take more.
const LONG_STEPS: f64 = 3.0;

/// The most steps of one long worm, for each row of the block, in the first test of mixing. It doubles with each.
pub const LONG_CAP: usize = 24;

/// How often a pass shows its state between long worms. An observation costs about a thirtieth of a step for each
/// row.
const OBSERVATIONS: usize = 6;

/// Steps for each row before the first test of mixing.
const WARM_UP: u64 = 12;

/// The kernel, and states that it has been run to from far-apart starts.
#[derive(Clone)]
pub struct Chain {
    pub worm: Worm,
    pub states: Vec<State>,
    /// Long worms in a pass. It is fixed beforehand: a count of steps would favour some matchings.
    pub long_worms: usize,
    /// The most steps of one of them.
    cap: usize,
    /// The passes that it takes a state to decorrelate.
    pub spacing: usize,
    /// The mean steps of a pass's short worms together, and of one long worm.
    short_steps: f64,
    mean_length: f64,
}

impl Chain {
    /// Warms up from the starts, far enough to know how long the worms are, for a test of mixing with `scale` times the
    /// work and the cap of the first.
    pub fn new(
        worm: Worm,
        starts: &[Matching],
        scale: usize,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<Self> {
        let (rows, states) = (worm.rows(), starts.iter().map(|start| worm.state(start)).collect());
        let cap = LONG_CAP * rows * scale;
        let mut chain =
            Self { worm, states, long_worms: 1, cap, spacing: 1, short_steps: 0.0, mean_length: 0.0 };
        let mut lengths = Lengths::default();
        for state in &mut chain.states {
            while state.steps < WARM_UP * (rows * scale) as u64 {
                stop.check()?;
                lengths.record(chain.worm.run_weighted_by_slack(state, cap, chance, stop)?, cap);
            }
        }
        chain.short_steps = 0.5 * (lengths.mean() + 1.0).min(LEAST_SHORT_CAP as f64 * 3.0) * rows as f64;
        chain.tune(lengths, scale);
        Some(chain)
    }

    pub fn pass_work(&self) -> f64 {
        (self.long_steps() + self.short_steps) * self.worm.step_work()
    }

    pub fn draw_work(&self) -> f64 {
        self.spacing as f64 * self.pass_work()
    }

    fn long_steps(&self) -> f64 {
        self.long_worms as f64 * self.mean_length
    }

    /// Half as many short worms as there are rows, then the long ones.
    pub fn pass(&self, state: &mut State, chance: &mut impl Chance, stop: Stop) -> Option<()> {
        self.observed_pass(state, chance, stop, |_| {})
    }

    /// A pass that shows its state a few times, each after a number of worms that was fixed beforehand.
    pub fn observed_pass(
        &self,
        state: &mut State,
        chance: &mut impl Chance,
        stop: Stop,
        mut observe: impl FnMut(&State),
    ) -> Option<()> {
        self.run_short_worms(state, chance, stop)?;
        let between_observations = self.long_worms.div_ceil(OBSERVATIONS);
        observe(state);
        for first in (0..self.long_worms).step_by(between_observations) {
            for _ in first..self.long_worms.min(first + between_observations) {
                self.run_long_worm(state, chance, stop)?;
            }
            observe(state);
        }
        Some(())
    }

    fn run_short_worms(&self, state: &mut State, chance: &mut impl Chance, stop: Stop) -> Option<()> {
        stop.check()?;
        // One worm more or less, or the chain of a 2×2 block would be periodic.
        for _ in 0..self.worm.rows() / 2 + chance.index(2) {
            let cap = (LEAST_SHORT_CAP * 1024 / (1 + chance.index(1024))).min(MOST_SHORT_CAP);
            self.worm.run(state, 1.0, cap, chance, stop)?;
        }
        Some(())
    }

    /// Returns its steps.
    fn run_long_worm(&self, state: &mut State, chance: &mut impl Chance, stop: Stop) -> Option<u64> {
        stop.check()?;
        self.worm.run_weighted_by_slack(state, self.cap, chance, stop)
    }

    /// Sets the long worms of a pass from the lengths of some. A pass is long enough to hold one of those that take
    /// most of the steps, but at most `scale` times the usual.
    fn tune(&mut self, lengths: Lengths, scale: usize) {
        let (rows, usual) = (self.worm.rows(), LONG_STEPS * self.worm.rows() as f64);
        let steps = lengths.size_biased_mean().clamp(usual, usual * scale as f64);
        self.mean_length = lengths.mean();
        self.long_worms = ((steps / self.mean_length) as usize).clamp(1, 2 * rows * scale);
    }

    /// The passes to the matching of the pinned run with this number. All go on from the same few states, so what is
    /// left of those must fall as fast as the error of their mean. One spacing leaves a tenth, enough for 100 runs.
    pub fn passes_for(&self, number: u64) -> usize {
        (self.spacing as f64 * (0.5 * libm::log10(number as f64)).max(1.0)).round() as usize
    }

    /// A matching so many passes on from the state with this number, and the work that it took.
    pub fn draw(
        &self,
        number: u64,
        passes: usize,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<(Matching, f64)> {
        let mut state = self.states[(number % self.states.len() as u64) as usize].clone();
        state.steps = 0;
        for _ in 0..passes {
            self.pass(&mut state, chance, stop)?;
        }
        Some((self.worm.matching(&state), state.steps as f64 * self.worm.step_work()))
    }
}

#[cfg(test)]
mod tests;
