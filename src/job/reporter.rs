//! What every job on a matrix begins with: its workers, and its line to the caller.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use crate::engine::{Context, WorkerPool, working_memory};
use crate::error::Result;
use crate::number::Wide;
use crate::options::Options;
use crate::plan::Plan;
use crate::report::Progress;
use crate::run_file::{Identity, Run};

/// A drawn seed stays below 2 to this, so that every JSON reader keeps it whole.
const SEED_BITS: u32 = 48;

/// Tells the caller of progress, and hears of cancellation.
pub struct Reporter<'a> {
    cancel: &'a AtomicBool,
    on_progress: &'a mut dyn FnMut(&Progress),
    pub began: Instant,
}

impl<'a> Reporter<'a> {
    pub fn new(cancel: &'a AtomicBool, on_progress: &'a mut dyn FnMut(&Progress)) -> Self {
        Self { cancel, on_progress, began: Instant::now() }
    }

    pub fn elapsed(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.load(Relaxed)
    }

    pub fn tell(&mut self, progress: Progress) {
        let elapsed = self.elapsed();
        (self.on_progress)(&Progress { elapsed, ..progress });
    }

    pub fn warn(&mut self, warning: &str) {
        self.tell(Progress { warning: Some(warning), ..Progress::default() });
    }

    /// Tells what the workers are preparing.
    pub fn tell_phase(&mut self, context: &Context) {
        let share_solved = context.meter.share_done();
        let seconds_left =
            share_solved.filter(|&share| share > 0.0).map(|share| self.elapsed() * (1.0 / share - 1.0));
        self.tell(Progress {
            share_solved,
            seconds_left,
            phase: context.meter.phase(),
            ..Progress::default()
        });
    }

    /// Runs work other than sampling on the pool, with progress and cancellation.
    pub fn wait_for<T: Send>(
        &mut self,
        pool: &WorkerPool,
        work: impl FnOnce(&Context) -> Result<T> + Send,
    ) -> Result<T> {
        pool.run(work, || {
            self.tell_phase(&pool.context);
            !self.is_cancelled()
        })
    }
}

/// The workers that the options ask for.
pub fn start_workers(options: &Options) -> Result<WorkerPool> {
    options.validate()?;
    let threads =
        options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    WorkerPool::new(threads, options.pin, working_memory(options.memory, threads))
}

pub fn seed_of(options: &Options) -> u64 {
    options.seed.unwrap_or_else(|| rand::random::<u64>() >> (64 - SEED_BITS))
}

/// A run with no plan yet.
pub fn new_run(matrix: Identity, options: &Options, pool: &WorkerPool) -> Run {
    Run {
        matrix,
        method: options.method,
        seed: seed_of(options),
        shard: options.shard,
        delta: options.risk(),
        seconds: 0.0,
        setup_seconds: 0.0,
        threads: pool.threads(),
        plan: Plan::known(Wide::ZERO, 0, Vec::new()),
        whole_rounds: 0,
        tallies: Vec::new(),
        cut_short: None,
    }
}
