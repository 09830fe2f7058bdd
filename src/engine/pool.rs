//! The worker threads, and the calling thread that watches over them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use super::Context;
use super::pinning::placement;
use crate::error::{Error, Result};
use crate::lock::{Condvar, Mutex};

/// Far above any one machine, and below what would exhaust it.
pub const MOST_THREADS: usize = 4096;

/// How often the calling thread looks up while the workers prepare.
const WATCH: Duration = Duration::from_millis(20);

pub struct WorkerPool {
    /// Without one, the calling thread does the work.
    pool: Option<rayon::ThreadPool>,
    /// The socket of each worker, counted from 0. Workers that are not pinned are all on 0.
    pub(super) sockets: Vec<usize>,
    pub context: Context,
}

impl WorkerPool {
    pub fn new(threads: usize, pin: Option<bool>, memory: u64) -> Result<Self> {
        let cpus = placement(threads, pin);
        let sockets =
            (0..threads).map(|worker| cpus.get(worker % cpus.len().max(1)).map_or(0, |cpu| cpu.1)).collect();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .thread_name(|index| format!("permest-{index}"))
            .start_handler(move |index| {
                // A worker that cannot be pinned works just as well where it is.
                let _pinned = !cpus.is_empty() && core_affinity::set_for_current(cpus[index % cpus.len()].0);
            })
            .build()
            .map_err(|cause| {
                Error::Worker(format!("cannot start {threads} threads: {cause}; lower `threads=`"))
            })?;
        Ok(Self { pool: Some(pool), sockets, context: Context::new(memory) })
    }

    /// Stands in for so many workers, and starts none. Nothing watches its work once begun, so that must be short, and
    /// must not be sampling.
    pub fn on_the_calling_thread(threads: usize, memory: u64) -> Self {
        Self { pool: None, sockets: vec![0; threads], context: Context::new(memory) }
    }

    pub fn has_threads(&self) -> bool {
        self.pool.is_some()
    }

    pub fn threads(&self) -> usize {
        self.sockets.len()
    }

    /// Runs `work` on the pool. The calling thread calls `watch` meanwhile, and halts the work once
    /// that returns false; halted work gives `Error::Cancelled`.
    pub fn run<T: Send>(
        &self,
        work: impl FnOnce(&Context) -> Result<T> + Send,
        watch: impl FnMut() -> bool,
    ) -> Result<T> {
        self.run_until(None, work, watch)
    }

    /// The same, and it also halts the work at a `deadline`.
    pub fn run_until<T: Send>(
        &self,
        deadline: Option<Instant>,
        work: impl FnOnce(&Context) -> Result<T> + Send,
        mut watch: impl FnMut() -> bool,
    ) -> Result<T> {
        let left =
            || deadline.map_or(Some(WATCH), |deadline| deadline.checked_duration_since(Instant::now()));
        self.supervise(|| work(&self.context), || watch().then(left).flatten().map(|left| left.min(WATCH)))?
    }

    /// `watch` returns how long to wait before it is called again, or `None` to halt the work.
    pub(super) fn supervise<T: Send>(
        &self,
        work: impl FnOnce() -> T + Send,
        mut watch: impl FnMut() -> Option<Duration>,
    ) -> Result<T> {
        let (outcome, finished) = (Mutex::new(None), Condvar::default());
        let mut wait = watch();
        self.context.set_halt(wait.is_none());
        let Some(pool) = &self.pool else { return Ok(work()) };
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                let result = catch_unwind(AssertUnwindSafe(work));
                *outcome.lock() = Some(result);
                finished.notify_all();
            });
            // Also if `watch` panics, or the scope would wait for the work for ever.
            let _halt = HaltOnDrop(&self.context);
            while let Some(duration) = wait {
                if finished.wait_timeout_while(outcome.lock(), duration, |slot| slot.is_none()).is_some() {
                    break;
                }
                wait = watch();
            }
        });
        outcome.into_inner().ok_or(Error::Cancelled)?.map_err(|panic| {
            let text =
                panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Error::Worker(format!(
                "a worker failed: {}; this is a bug in permest",
                text.unwrap_or("no message")
            ))
        })
    }
}

pub(super) struct HaltOnDrop<'a>(pub &'a Context);

impl Drop for HaltOnDrop<'_> {
    fn drop(&mut self) {
        self.0.set_halt(true);
    }
}
