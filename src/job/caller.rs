//! What every job on a matrix begins with: its workers, and its line to the caller.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use crate::engine::{Context, Crew, Sums, working_memory};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::options::Options;
use crate::plan::Plan;
use crate::report::Progress;
use crate::run_file::{Identity, Run};

/// A drawn seed stays below 2 to this, so that every JSON reader keeps it whole.
const SEED_BITS: u32 = 48;

/// The caller's side of a job.
pub struct Caller<'a> {
    cancel: &'a AtomicBool,
    on_progress: &'a mut dyn FnMut(&Progress),
    began: Instant,
}

impl<'a> Caller<'a> {
    pub fn new(cancel: &'a AtomicBool, on_progress: &'a mut dyn FnMut(&Progress)) -> Self {
        Self { cancel, on_progress, began: Instant::now() }
    }

    pub fn elapsed(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn has_cancelled(&self) -> bool {
        self.cancel.load(Relaxed)
    }

    pub fn tell(&mut self, progress: Progress) {
        let elapsed = self.elapsed();
        (self.on_progress)(&Progress { elapsed, ..progress });
    }

    pub fn warn(&mut self, warning: &str) {
        self.tell(Progress { warning: Some(warning), ..Progress::default() });
    }

    /// Runs work other than sampling on the crew, with progress and cancellation.
    pub fn wait_for<T: Send>(
        &mut self,
        crew: &Crew,
        work: impl FnOnce(&Context) -> Result<T> + Send,
    ) -> Result<T> {
        crew.prepare(work, || {
            let share_solved = crew.context.share_done();
            let seconds_left =
                share_solved.filter(|&share| share > 0.0).map(|share| self.elapsed() * (1.0 / share - 1.0));
            self.tell(Progress { share_solved, seconds_left, ..Progress::default() });
            !self.has_cancelled()
        })
    }
}

/// The workers that the options ask for.
pub fn hire(options: &Options) -> Result<Crew> {
    options.validate()?;
    let threads =
        options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    Crew::new(threads, options.pin, working_memory(options.memory, threads))
}

/// A run with no samples yet.
pub fn new_run(matrix: &Matrix, options: &Options, plan: Plan, crew: &Crew, caller: &Caller) -> Run {
    Run {
        matrix: Identity::of(matrix),
        method: options.method,
        seed: options.seed.unwrap_or_else(|| rand::random::<u64>() >> (64 - SEED_BITS)),
        shard: options.shard,
        seconds: 0.0,
        setup_seconds: caller.elapsed(),
        threads: crew.threads(),
        sums: Sums::empty(plan.sampled.len()),
        last_boundary: None,
        plan,
    }
}
