//! Counting the dynamic program's work, and giving up as soon as its end is out of sight.

use crate::engine::Context;
use crate::frontier::Schedule;
use crate::number::{exp2, log2};

/// Forecasts from the first few states are wild. They count once this share of the budget is spent,
/// or a fifth of a second's work if that is less.
const PROBATION: f64 = 0.04;
const LONGEST_PROBATION: f64 = 2e8;

/// A forecast is good to a small factor, so a run goes on unless it is this many bits over budget.
const BENEFIT_OF_DOUBT: f64 = 1.0;

/// The work and the memory that a solution is expected to take.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub log2_work: f64,
    pub log2_bytes: f64,
}

impl Reach {
    /// Of a solver that cannot do it at all.
    pub const NONE: Self = Self { log2_work: f64::INFINITY, log2_bytes: 0.0 };

    pub fn nearer(self, other: Self) -> Self {
        if other.log2_work < self.log2_work { other } else { self }
    }
}

pub struct Ceiling {
    pub work: f64,
    pub bytes: u64,
    pub number_bytes: u64,
    /// After each step, a figure that the logarithm of the number of states is about proportional to.
    pub entropy: Vec<f64>,
}

pub enum Overrun {
    Forecast(Reach),
    Stopped,
}

pub struct Watch<'a> {
    schedule: &'a Schedule,
    ceiling: Option<&'a Ceiling>,
    context: &'a Context,
    state_bytes: f64,
    read_work: f64,
    pub work: f64,
    pub most_states: usize,
    next_forecast: f64,
    /// The work reported as done, and as expected, to whoever shows progress.
    reported: [f64; 2],
}

impl<'a> Watch<'a> {
    pub fn new(
        schedule: &'a Schedule,
        ceiling: Option<&'a Ceiling>,
        state_bytes: f64,
        read_work: f64,
        context: &'a Context,
    ) -> Self {
        let next_forecast =
            ceiling.map_or(f64::INFINITY, |ceiling| (PROBATION * ceiling.work).min(LONGEST_PROBATION));
        Self {
            schedule,
            ceiling,
            context,
            state_bytes,
            read_work,
            work: 0.0,
            most_states: 1,
            next_forecast,
            reported: [0.0; 2],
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
                Err(Overrun::Forecast(self.forecast(ceiling, step, states)))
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
            self.next_forecast = 1.3 * self.work;
            let reach = self.forecast(ceiling, step, states);
            let over =
                (reach.log2_work - log2(ceiling.work)).max(reach.log2_bytes - log2(ceiling.bytes as f64));
            if over > BENEFIT_OF_DOUBT {
                return Err(Overrun::Forecast(reach));
            }
            let expected = exp2(reach.log2_work).max(self.reported[1]);
            self.context.meter.expect_work(expected - std::mem::replace(&mut self.reported[1], expected));
        }
        let done = if self.ceiling.is_some() { self.work.min(self.reported[1]) } else { self.work };
        if done - self.reported[0] > 1e6 {
            self.context.meter.did_work(done - std::mem::replace(&mut self.reported[0], done));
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
        }
    }
}

impl Drop for Watch<'_> {
    fn drop(&mut self) {
        let announced = if self.ceiling.is_some() { self.reported[1] } else { self.work };
        self.context.meter.did_work(announced - self.reported[0]);
    }
}
