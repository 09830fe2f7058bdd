//! What the workers are doing, for whoever shows progress.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crossbeam::utils::CachePadded;

use crate::lock::Mutex;

#[derive(Default)]
pub struct Meter {
    phase: Mutex<Option<&'static str>>,
    /// Counted work done and expected, in an exact computation.
    work: CachePadded<[AtomicU64; 2]>,
}

impl Meter {
    /// Names what has begun, such as "scaling". With several blocks, the latest counts.
    pub fn begin(&self, phase: &'static str) {
        *self.phase.lock() = Some(phase);
    }

    pub fn end_phase(&self) {
        *self.phase.lock() = None;
    }

    pub fn phase(&self) -> Option<&'static str> {
        *self.phase.lock()
    }

    pub fn expect_work(&self, work: f64) {
        self.work[1].fetch_add(work as u64, Relaxed);
    }

    pub fn did_work(&self, work: f64) {
        self.work[0].fetch_add(work as u64, Relaxed);
    }

    /// The share of the expected work that is done, while some is outstanding.
    pub fn share_done(&self) -> Option<f64> {
        let [done, expected] = self.work.each_ref().map(|work| work.load(Relaxed) as f64);
        (done < 0.999 * expected).then(|| done / expected)
    }
}
