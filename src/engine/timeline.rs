//! A record of what each task took and what it waited for, so that it can be replayed on more workers.

use std::time::Instant;

use crate::lock::Mutex;

/// A task is a list of these, each of which waits for the one before.
#[derive(Clone, Debug)]
pub enum Span {
    /// Seconds on one worker.
    Serial(f64),
    /// Tasks that may run side by side.
    Fork(Vec<Vec<Span>>),
}

/// Runs forks one task at a time on the calling thread, and times them.
pub struct Recorder(Mutex<(Vec<Span>, Instant)>);

impl Recorder {
    pub fn start() -> Self {
        Self(Mutex::new((Vec::new(), Instant::now())))
    }

    /// All that has happened since the last call.
    pub fn take(&self) -> Vec<Span> {
        let (mut spans, since) = std::mem::replace(&mut *self.0.lock(), (Vec::new(), Instant::now()));
        spans.push(Span::Serial(since.elapsed().as_secs_f64()));
        spans
    }

    pub(super) fn fork<I, T>(&self, items: Vec<I>, task: impl Fn(I) -> T) -> Vec<T> {
        let mut before = self.take();
        let (results, tasks) = items.into_iter().map(|item| (task(item), self.take())).unzip();
        before.push(Span::Fork(tasks));
        self.0.lock().0 = before;
        results
    }
}
