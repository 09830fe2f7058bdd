//! How long each stage is, which decides how much preparation it is worth.

use crate::options::Options;

/// Where a run with no limit of its own stops.
pub const DEFAULT_SECONDS: f64 = 60.0;
pub const DEFAULT_RSE: f64 = 0.01;

/// Work units in a second on a fast core.
pub const SECOND: f64 = 1e9;

/// The same on the slow core that plans allow for. A faster one just gets through more stages.
pub const PLANNED_SECOND: f64 = 0.5 * SECOND;

/// A run that only has a precision to reach is planned as if it could take this long.
pub const OPEN_ENDED_SECONDS: f64 = 1800.0;

/// The first stage is no longer than this, so that a long run has an answer early.
const LONGEST_FIRST_STAGE: f64 = 60.0 * PLANNED_SECOND;

/// A stage multiplies the work of the run by the first of these while one thread is sure to finish it, and
/// after that by the second, so that little is lost when the limit cuts a stage off.
const GROWTH: [f64; 2] = [4.0, 2.0];

/// A looser target is planned as this one, since a verdict needs about as many samples anyway.
const LOOSEST_RSE: f64 = 0.03;

/// The pilot gets its share of a run this long, however soon the target seems to be reached. That is a
/// few tenths of a second, and enough to try a second kind of sampler.
const LEAST_STAKE: f64 = 4.5 * PLANNED_SECOND;

/// What the plan's tables and solvers may hold unless `memory` says. It does not follow the machine's size,
/// or servers would make different plans.
const PLAN_BYTES: u64 = 2 << 30;

/// No sample, and no set-up that only one worker can do, takes more than these shares of the time limit,
/// or than this work. Other workers would wait for them.
const LONGEST_SAMPLE: (f64, f64) = (0.08, 25.0 * PLANNED_SECOND);
const LONGEST_SETUP: (f64, f64) = (0.3, 12.0 * PLANNED_SECOND);

/// The pilot's waves wait for each other, so many workers stand idle through them. One after the other, they
/// may take this share of the time limit or of the run on so many workers, and always the last figure.
const DEPTH: (f64, f64, f64) = (0.1, 60.0, 50.0 * PLANNED_SECOND);

/// What one stage may spend, as work. The number of samples and of threads are left out, so that a longer
/// run continues a shorter one.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// What one thread does within the time limit.
    pub limit: f64,
    /// The work of the run before the stage, and the most at its end.
    pub done: f64,
    pub level: f64,
    /// The relative variance to reach; 0 to use all the time.
    pub target: f64,
    least_stake: f64,
    pub bytes: u64,
}

impl Budget {
    /// For the stage that follows `done` work, where the workers may hold `memory` bytes.
    pub fn new(options: &Options, done: f64, memory: u64) -> Self {
        let (seconds, rse) = match (options.seconds, options.rse) {
            (None, None) if options.certify.is_none() => (DEFAULT_SECONDS, DEFAULT_RSE),
            (seconds, rse) => (seconds.unwrap_or(OPEN_ENDED_SECONDS), rse.unwrap_or(0.0)),
        };
        let limit = seconds.clamp(1e-3, 1e9) * PLANNED_SECOND;
        let mut first = limit;
        while first > LONGEST_FIRST_STAGE {
            first /= GROWTH[0];
        }
        let level = first.max(done * if GROWTH[0] * done <= 1.01 * limit { GROWTH[0] } else { GROWTH[1] });
        let bytes = if options.memory.is_some() { memory } else { memory.min(PLAN_BYTES) };
        Self {
            limit,
            done,
            level,
            target: rse.min(LOOSEST_RSE).powi(2),
            least_stake: level.min(LEAST_STAKE),
            bytes,
        }
    }

    /// What falls to a block that is this share of the job.
    pub fn share(self, share: f64) -> Self {
        let [done, level, target, least_stake] =
            [self.done, self.level, self.target, self.least_stake].map(|x| x * share);
        Self { done, level, target, least_stake, bytes: (self.bytes as f64 * share.max(0.02)) as u64, ..self }
    }

    /// The work of the stage, if the target is expected to take `needed` in all. A run that has already
    /// taken longer than that is expected to take as long again.
    pub fn length(self, needed: f64) -> f64 {
        needed.max(self.done).min(self.level - self.done)
    }

    /// The work that preparation is a share of.
    pub fn stake(self, needed: f64) -> f64 {
        (self.done + self.length(needed)).max(self.least_stake)
    }

    pub fn longest_sample(self) -> f64 {
        (LONGEST_SAMPLE.0 * self.limit).min(LONGEST_SAMPLE.1)
    }

    /// The most that the longest tasks of all the pilot's waves may add up to.
    pub fn depth(self) -> f64 {
        (DEPTH.0 * self.limit.max(self.level / DEPTH.1)).max(DEPTH.2)
    }

    pub fn longest_setup(self) -> f64 {
        (LONGEST_SETUP.0 * self.limit).min(LONGEST_SETUP.1)
    }
}
