//! Counting the dynamic program's work, and giving up as soon as its forecast exceeds the limit.

use crate::engine::Context;
use crate::exact::price::{Price, Reach};
use crate::frontier::Schedule;
use crate::number::{exp2, log2};

/// Forecasts from the first few states are unreliable. The first is made once this share of the limit is spent, or a
/// fifth of a second's work if that is less.
const WARM_UP_SHARE: f64 = 0.04;
const LONGEST_WARM_UP: f64 = 2e8;

/// A forecast is good to a small factor, so a run goes on unless it is this many bits over the limit.
const TOLERATED_BITS: f64 = 1.0;

/// A forecast takes a pass over the rows, so the next is made only when the work has grown by this factor.
const FORECAST_SPACING: f64 = 1.3;

/// Progress is reported in steps of at least this work.
const LEAST_REPORTED: f64 = 1e6;

/// What a try may take, with its work in plain floats, and what its forecasts rest on.
pub struct Ceiling<'a> {
    pub work: f64,
    pub bytes: u64,
    pub number_bytes: u64,
    /// After each step, a figure that the logarithm of the number of states is about proportional to.
    pub entropy: &'a [f64],
}

pub enum Overrun {
    Forecast { reach: Reach, spent: f64 },
    Stopped,
}

pub struct Forecaster<'a> {
    schedule: &'a Schedule,
    ceiling: Option<&'a Ceiling<'a>>,
    context: &'a Context,
    state_bytes: f64,
    read_work: f64,
    pub work: f64,
    pub most_states: usize,
    next_forecast: f64,
    /// The work reported as done, and as expected, to whoever shows progress.
    reported_done: f64,
    reported_expected: f64,
}

impl<'a> Forecaster<'a> {
    pub fn new(
        schedule: &'a Schedule,
        ceiling: Option<&'a Ceiling<'a>>,
        state_bytes: f64,
        read_work: f64,
        context: &'a Context,
    ) -> Self {
        let next_forecast =
            ceiling.map_or(f64::INFINITY, |ceiling| (WARM_UP_SHARE * ceiling.work).min(LONGEST_WARM_UP));
        Self {
            schedule,
            ceiling,
            context,
            state_bytes,
            read_work,
            work: 0.0,
            most_states: 1,
            next_forecast,
            reported_done: 0.0,
            reported_expected: 0.0,
        }
    }

    /// After a merge that read `read` states and left `states`.
    pub fn merged(&mut self, step: usize, read: usize, states: usize) -> Result<(), Overrun> {
        self.work += self.read_work * (read + 4) as f64;
        self.most_states = self.most_states.max(states);
        self.context.stop().check().ok_or(Overrun::Stopped)?;
        match self.ceiling {
            Some(ceiling)
                if self.work > ceiling.work || self.state_bytes * states as f64 > ceiling.bytes as f64 =>
            {
                Err(Overrun::Forecast { reach: self.forecast(ceiling, step, states), spent: self.work })
            }
            // A dense row multiplies the states many times over, so it cannot wait for the row's end.
            Some(_) if self.work >= 3.0 * self.next_forecast => self.stepped(step, states),
            _ => Ok(()),
        }
    }

    /// After a whole row.
    pub fn stepped(&mut self, step: usize, states: usize) -> Result<(), Overrun> {
        self.context.stop().check().ok_or(Overrun::Stopped)?;
        if let Some(ceiling) = self.ceiling.filter(|_| self.work >= self.next_forecast) {
            self.next_forecast = FORECAST_SPACING * self.work;
            let reach = self.forecast(ceiling, step, states);
            if reach.bits_over(Price { work: ceiling.work, bytes: ceiling.bytes }) > TOLERATED_BITS {
                return Err(Overrun::Forecast { reach, spent: self.work });
            }
            let expected = exp2(reach.log2_work).max(self.reported_expected);
            self.context
                .meter
                .expect_work(expected - std::mem::replace(&mut self.reported_expected, expected));
        }
        let done = if self.ceiling.is_some() { self.work.min(self.reported_expected) } else { self.work };
        if done - self.reported_done > LEAST_REPORTED {
            self.context.meter.did_work(done - std::mem::replace(&mut self.reported_done, done));
        }
        Ok(())
    }

    /// Extrapolates from the states that there are now, by the entropy of each step to come.
    fn forecast(&self, ceiling: &Ceiling, step: usize, states: usize) -> Reach {
        let now = log2(states as f64);
        let rate = (now / ceiling.entropy[step].max(1.0)).min(1.0);
        let bits = |later: usize| (now + rate * (ceiling.entropy[later] - ceiling.entropy[step])).max(0.0);
        let later = step + 1..self.schedule.steps();
        let peak = later.clone().map(bits).fold(log2(self.most_states as f64), f64::max);
        let reads: f64 =
            later.map(|later| 1.5 * self.schedule.moves(later).len() as f64 * exp2(bits(later) - peak)).sum();
        Reach {
            log2_work: peak + log2(self.read_work * reads + self.work * exp2(-peak)),
            log2_bytes: peak + log2(self.state_bytes),
            is_lower_bound: false,
        }
    }
}

impl Drop for Forecaster<'_> {
    fn drop(&mut self) {
        let announced = if self.ceiling.is_some() { self.reported_expected } else { self.work };
        self.context.meter.did_work(announced - self.reported_done);
    }
}
