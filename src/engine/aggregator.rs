//! Taking results in their own order, whatever order they finish in.
//!
//! That gives the same bits on any number of threads, and keeps a time limit from favouring the
//! samples that finish early.

use std::collections::BTreeMap;

use crossbeam::queue::SegQueue;

/// The reading end of the workers' lock-free queue of numbered results.
pub struct Aggregator<'a, T> {
    queue: &'a SegQueue<(u64, T)>,
    early: BTreeMap<u64, T>,
    /// Results taken so far, which is the number of the next.
    pub taken: u64,
}

impl<'a, T> Aggregator<'a, T> {
    pub fn new(queue: &'a SegQueue<(u64, T)>) -> Self {
        Self { queue, early: BTreeMap::new(), taken: 0 }
    }

    /// The next result, if it has arrived.
    pub fn take(&mut self) -> Option<T> {
        let mut next = self.early.remove(&self.taken);
        while next.is_none() {
            match self.queue.pop()? {
                (number, result) if number == self.taken => next = Some(result),
                (number, result) => drop(self.early.insert(number, result)),
            }
        }
        self.taken += 1;
        next
    }
}
