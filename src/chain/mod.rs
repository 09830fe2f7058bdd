//! A Markov chain over the matchings of a block, whose stationary law weighs each by its product.

mod mixing;
mod worm;

pub use self::mixing::{CHAINS, Mixing, Trace, far_apart_start};
pub use self::worm::{State, Worm};
use crate::chance::Chance;
use crate::graph::{Block, Matching};
use crate::stop::Stop;

/// A short worm is allowed at least c steps with the probability `LEAST_SHORT_CAP / c`. Each length then gets the
/// same share of the work, and a small part of a block is mixed even if worms in the rest hardly ever close.
const LEAST_SHORT_CAP: usize = 3;

/// No short worm is allowed more steps than this.
const MOST_SHORT_CAP: usize = 48;

/// The steps that a pass's long worms take together, for each row of the block.
const LONG_STEPS: f64 = 3.0;

/// The most steps of one long worm, for each row of the block.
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
    /// The passes that it takes a state to decorrelate.
    pub spacing: usize,
    pass_steps: f64,
}

impl Chain {
    /// Warms up from the starts, far enough to know how long the worms are.
    pub fn new(worm: Worm, starts: &[Matching], chance: &mut impl Chance, stop: Stop) -> Option<Self> {
        let (mut states, mut worms): (Vec<State>, f64) =
            (starts.iter().map(|start| worm.state(start)).collect(), 0.0);
        for state in &mut states {
            while state.steps < WARM_UP * worm.rows() as u64 {
                stop.check()?;
                worm.run_weighted_by_slack(state, LONG_CAP * worm.rows(), chance, stop)?;
                worms += 1.0;
            }
        }
        let mean_length = states.iter().map(|state| state.steps as f64).sum::<f64>() / worms;
        let mut chain = Self { worm, states, long_worms: 1, spacing: 1, pass_steps: 0.0 };
        chain.tune(mean_length, 0.5 * (mean_length + 1.0).min(LEAST_SHORT_CAP as f64 * 3.0));
        Some(chain)
    }

    pub fn pass_work(&self) -> f64 {
        self.pass_steps * self.worm.step_work()
    }

    pub fn draw_work(&self) -> f64 {
        self.spacing as f64 * self.pass_work()
    }

    /// The memory of a state, a matching and the trail of the longest worm.
    pub fn workspace_bytes(&self) -> u64 {
        (4 * (LONG_CAP + 4) * self.worm.rows()) as u64
    }

    /// Half as many short worms as there are rows, then the long ones. Returns the steps of the latter.
    pub fn pass(&self, state: &mut State, chance: &mut impl Chance, stop: Stop) -> Option<u64> {
        self.observed_pass(state, chance, stop, |_| {})
    }

    /// A pass that shows its state a few times, each after a number of worms that was fixed beforehand.
    pub fn observed_pass(
        &self,
        state: &mut State,
        chance: &mut impl Chance,
        stop: Stop,
        mut observe: impl FnMut(&State),
    ) -> Option<u64> {
        let rows = self.worm.rows();
        stop.check()?;
        // One worm more or less, or the chain of a 2×2 block would be periodic.
        for _ in 0..rows / 2 + chance.index(2) {
            let cap = (LEAST_SHORT_CAP * 1024 / (1 + chance.index(1024))).min(MOST_SHORT_CAP);
            self.worm.run(state, 1.0, cap, chance, stop)?;
        }
        let before = state.steps;
        let (mut left, between_observations) = (self.long_worms, self.long_worms.div_ceil(OBSERVATIONS));
        observe(state);
        while left > 0 {
            for _ in 0..left.min(between_observations) {
                stop.check()?;
                self.worm.run_weighted_by_slack(state, LONG_CAP * rows, chance, stop)?;
            }
            left -= left.min(between_observations);
            observe(state);
        }
        Some(state.steps - before)
    }

    /// Sets the long worms of a pass from their mean length, given the short ones' steps for each row.
    fn tune(&mut self, mean_length: f64, short_steps: f64) {
        let rows = self.worm.rows();
        self.long_worms = ((LONG_STEPS * rows as f64 / mean_length) as usize).clamp(1, 2 * rows);
        self.pass_steps = self.long_worms as f64 * mean_length + short_steps * rows as f64;
    }

    /// How often each edge of the block is in the matching after each of so many passes from one state.
    pub fn count_edges<W>(
        &self,
        block: &Block<W>,
        number: usize,
        passes: usize,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<Vec<u32>> {
        let (mut state, mut counts) = (self.states[number].clone(), self.worm.zeroed_visits());
        for _ in 0..passes {
            self.pass(&mut state, chance, stop)?;
            state.visit(&mut counts);
        }
        Some(self.worm.cells_of(block).into_iter().map(|cell| counts[cell as usize]).collect())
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
