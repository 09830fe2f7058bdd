//! What every job has: its workers, its clock, and its line to the caller.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use rand::TryRng;
use rand::rngs::SysRng;

use super::is_small;
use crate::engine::{Context, WorkerPool, working_memory};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::options::Options;
use crate::report::Progress;

/// A drawn seed stays below 2 to this, so that every JSON reader keeps it whole.
const SEED_BITS: u32 = 48;

/// Plans go by counted work, and most often end in time. Whatever is still under way at this many times the time
/// limit, and so many seconds more, is stopped.
const OVERTIME_FACTOR: f64 = 1.2;
const OVERTIME_SECONDS: f64 = 0.5;

/// The memory that a small problem may take. Asking the system would take longer than solving it.
const SMALL_MEMORY: u64 = 256 << 20;

pub struct Call<'a> {
    cancel: &'a AtomicBool,
    on_progress: &'a mut dyn FnMut(&Progress),
    pub began: Instant,
    /// In seconds since it began.
    deadline: f64,
}

impl<'a> Call<'a> {
    pub fn new(cancel: &'a AtomicBool, on_progress: &'a mut dyn FnMut(&Progress)) -> Self {
        Self { cancel, on_progress, began: Instant::now(), deadline: f64::INFINITY }
    }

    /// From now on, work is stopped once it has overrun this limit.
    pub fn hold_to(&mut self, seconds: Option<f64>) {
        self.deadline = seconds.map_or(f64::INFINITY, |seconds| OVERTIME_FACTOR * seconds + OVERTIME_SECONDS);
    }

    pub fn elapsed(&self) -> f64 {
        self.began.elapsed().as_secs_f64()
    }

    /// So many seconds after it began, unless that is beyond any clock.
    pub fn after(&self, seconds: f64) -> Option<Instant> {
        self.began.checked_add(Duration::try_from_secs_f64(seconds).ok()?)
    }

    pub fn is_cancelled(&self) -> bool {
        self.cancel.load(Relaxed)
    }

    pub fn is_overdue(&self) -> bool {
        self.elapsed() >= self.deadline
    }

    pub fn may_go_on(&self) -> bool {
        !self.is_cancelled() && !self.is_overdue()
    }

    pub fn tell(&mut self, progress: Progress) {
        let elapsed = self.elapsed();
        (self.on_progress)(&Progress { elapsed, ..progress });
    }

    pub fn warn(&mut self, warning: &str) {
        self.tell(Progress { warning: Some(warning), ..Progress::default() });
    }

    /// Tells what the workers are preparing, and says whether they may go on.
    pub fn watch(&mut self, context: &Context) -> bool {
        let (share_solved, phase) = (context.meter.share_done(), context.meter.phase());
        let seconds_left =
            share_solved.filter(|&share| share > 0.0).map(|share| self.elapsed() * (1.0 / share - 1.0));
        self.tell(Progress { share_solved, seconds_left, phase, ..Progress::default() });
        self.may_go_on()
    }

    /// Runs work other than sampling on the pool, with progress and cancellation.
    pub fn wait_for<T: Send>(
        &mut self,
        pool: &WorkerPool,
        work: impl FnOnce(&Context) -> Result<T> + Send,
    ) -> Result<T> {
        pool.run(work, || self.watch(&pool.context))
    }
}

/// The workers that the options ask for.
pub fn start_workers(options: &Options) -> Result<WorkerPool> {
    options.validate()?;
    let threads =
        options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
    WorkerPool::new(threads, options.pin, working_memory(options.memory, threads))
}

/// The same, or none for a small problem.
pub fn workers_for(matrix: &Matrix, options: &Options) -> Result<WorkerPool> {
    options.validate()?;
    match is_small(matrix, options) {
        true => Ok(WorkerPool::on_the_calling_thread(options.threads.unwrap_or(1), SMALL_MEMORY)),
        false => start_workers(options),
    }
}

pub fn seed_of(options: &Options) -> u64 {
    // A forked process would repeat the numbers of the thread's own generator.
    let drawn = || SysRng.try_next_u64().unwrap_or_else(|_| rand::random());
    options.seed.unwrap_or_else(|| drawn() >> (64 - SEED_BITS))
}
