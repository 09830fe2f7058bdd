//! What a task on the workers may use: the request to stop, the memory gate, the meter, and the other workers.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crossbeam::utils::CachePadded;

use super::Ledger;
use super::memory::Gate;
use super::meter::Meter;
use crate::error::{Error, Result};
use crate::parallel;
use crate::stop::Stop;

pub struct Context {
    halt: CachePadded<AtomicBool>,
    /// Whoever holds memory from it must not call `map`.
    pub memory: Gate,
    pub meter: Meter,
    /// Only a job whose long sums are stored or shared out has one.
    pub ledger: OnceLock<Ledger>,
    #[cfg(feature = "internals")]
    pub recorder: Option<super::timeline::Recorder>,
}

impl Context {
    pub fn new(memory: u64) -> Self {
        Self {
            halt: CachePadded::default(),
            memory: Gate::new(memory),
            meter: Meter::default(),
            ledger: OnceLock::new(),
            #[cfg(feature = "internals")]
            recorder: None,
        }
    }

    pub fn stop(&self) -> Stop<'_> {
        Stop(&self.halt)
    }

    pub fn set_halt(&self, halt: bool) {
        self.halt.store(halt, Relaxed);
    }

    pub fn threads(&self) -> usize {
        parallel::threads()
    }

    /// `task` of each item, side by side, with the results in order.
    pub fn map<I: Send, T: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        task: impl Fn(I) -> T + Sync + Send,
    ) -> Vec<T> {
        let items: Vec<I> = items.into_iter().collect();
        #[cfg(feature = "internals")]
        if let Some(recorder) = &self.recorder {
            return recorder.fork(items, task);
        }
        parallel::map(items, task)
    }

    /// The same for tasks that can fail, with the first failure in order.
    pub fn try_map<I: Send, T: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        task: impl Fn(I) -> Result<T> + Sync + Send,
    ) -> Result<Vec<T>> {
        self.map(items, |item| if self.stop().is_set() { Err(Error::Cancelled) } else { task(item) })
            .into_iter()
            .collect()
    }
}
