//! How long each stage is, which decides how much preparation it is worth.

use crate::options::{Method, Options};

/// Where a run with no limit of its own stops.
const DEFAULT_SECONDS: f64 = 60.0;
const DEFAULT_PRECISION: f64 = 0.01;

/// Work units in a second on a fast core.
pub const SECOND: f64 = 1e9;

/// The same on the slow core that plans allow for. A faster one just gets through more stages.
const PLANNED_SECOND: f64 = 0.5 * SECOND;

/// A run that only has a precision to reach is planned as if it could take this long.
const OPEN_ENDED_SECONDS: f64 = 1800.0;

/// The first stage is no longer than this, so that a long run has an answer early.
const LONGEST_FIRST_STAGE: f64 = 60.0 * PLANNED_SECOND;

/// A stage multiplies the work of the run by this while one thread is sure to finish it. After that it only doubles
/// it, so that little is lost when the limit cuts a stage off.
const GROWTH: f64 = 4.0;

/// A looser target is planned as this one, since a verdict needs about as many samples anyway.
const LOOSEST_RSE: f64 = 0.03;

/// The pilot gets its share of a run this long, however soon the target seems to be reached. That is a
/// few tenths of a second, and enough to try a second kind of sampler.
const LEAST_EXPECTED_WORK: f64 = 4.5 * PLANNED_SECOND;

/// What the plan's tables and solvers may hold unless `memory` says. It does not follow the machine's size,
/// or servers would make different plans.
const PLAN_BYTES: u64 = 2 << 30;

/// When a job ends, with the defaults filled in.
#[derive(Clone, Copy)]
pub struct Ends {
    pub seconds: Option<f64>,
    pub precision: Option<f64>,
}

impl Ends {
    /// For a job that asks for some `precision`, and may have another reason to end.
    pub fn new(options: &Options, precision: Option<f64>, has_another: bool) -> Self {
        match (options.seconds, precision) {
            (None, None) if !has_another => {
                Self { seconds: Some(DEFAULT_SECONDS), precision: Some(DEFAULT_PRECISION) }
            }
            (seconds, precision) => Self { seconds, precision },
        }
    }
}

/// What the samples of a block are to reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    /// A relative variance; 0 to use all the time.
    Variance(f64),
    /// Both ends of the certified interval within a share of the value, with some risk of failing.
    Certificate { gap: f64, risk: f64 },
}

/// What one stage may spend, as work. The number of samples and of threads are left out, so that a longer
/// run continues a shorter one.
#[derive(Clone, Copy, Debug)]
pub struct Budget {
    /// What one thread does within the time limit.
    pub limit: f64,
    /// The work of the run before the stage, and the most at its end.
    pub done: f64,
    pub level: f64,
    pub goal: Goal,
    pub least_expected: f64,
    pub bytes: u64,
}

impl Budget {
    /// For the stage that follows `done` work, where the workers may hold `memory` bytes.
    pub fn new(options: &Options, ends: Ends, done: f64, memory: u64) -> Self {
        let limit = ends.seconds.unwrap_or(OPEN_ENDED_SECONDS).clamp(1e-3, 1e9) * PLANNED_SECOND;
        let mut first = limit;
        while first > LONGEST_FIRST_STAGE {
            first /= GROWTH;
        }
        let level = first.max(done * if GROWTH * done <= 1.01 * limit { GROWTH } else { 2.0 });
        let goal = match options.method {
            Method::Bounded => Goal::Certificate {
                gap: options.certify.unwrap_or(2.0 * DEFAULT_PRECISION),
                risk: options.risk(),
            },
            _ => Goal::Variance(ends.precision.unwrap_or(0.0).min(LOOSEST_RSE).powi(2)),
        };
        let bytes = if options.memory.is_some() { memory } else { memory.min(PLAN_BYTES) };
        Self { limit, done, level, goal, least_expected: level.min(LEAST_EXPECTED_WORK), bytes }
    }

    /// What falls to a block that is this share of the job, and one of so many. Variances add up, and so do the
    /// widths and the risks of certified intervals.
    pub fn share(self, share: f64, blocks: usize) -> Self {
        let [done, level, least_expected] =
            [self.done, self.level, self.least_expected].map(|work| work * share);
        let goal = match self.goal {
            Goal::Variance(variance) => Goal::Variance(variance * share),
            Goal::Certificate { gap, risk } => {
                Goal::Certificate { gap: gap / blocks as f64, risk: risk / blocks as f64 }
            }
        };
        Self {
            done,
            level,
            goal,
            least_expected,
            bytes: (self.bytes as f64 * share.max(0.02)) as u64,
            ..self
        }
    }

    /// The work of the stage, if the goal is expected to take `needed` in all. A run that has already
    /// taken longer than that is expected to take as long again.
    pub fn length(self, needed: f64) -> f64 {
        needed.max(self.done).min(self.level - self.done)
    }

    /// The work of the run up to the end of the stage. Preparation may take a share of it.
    pub fn expected_work(self, needed: f64) -> f64 {
        (self.done + self.length(needed)).max(self.least_expected)
    }

    /// Other workers would wait for a longer sample.
    pub fn longest_sample(self) -> f64 {
        (0.08 * self.limit).min(25.0 * PLANNED_SECOND)
    }

    /// And for a longer set-up that only one worker can do.
    pub fn longest_setup(self) -> f64 {
        (0.3 * self.limit).min(12.0 * PLANNED_SECOND)
    }

    /// The most that the longest tasks of all the pilot's waves may add up to. Waves wait for each other, so most of
    /// a server's 60 workers stand idle through them: that may be a tenth of the time limit, or of the run there.
    pub fn depth(self) -> f64 {
        (0.1 * self.limit.max(self.level / 60.0)).max(50.0 * PLANNED_SECOND)
    }
}
