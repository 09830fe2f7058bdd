//! The finished parts of long sums, which a run file keeps and shards share out.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::Context;
use crate::error::Result;
use crate::lock::Mutex;

/// Every shard does a sum of less work than this for itself.
const LONG_WORK: f64 = 5e6;

/// What one task of a sum came to.
pub type Part = [f64; 5];

/// By the key of each sum, the parts so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Sums(BTreeMap<u64, Vec<Option<Part>>>);

impl Sums {
    /// Whether any part has an error, which is its last figure.
    pub fn has_rounded_parts(&self) -> bool {
        self.0.values().flatten().flatten().any(|&[.., error]| error > 0.0)
    }

    pub fn absorb(&mut self, other: Self) {
        for (key, parts) in other.0 {
            let own = self.0.entry(key).or_default();
            own.resize(own.len().max(parts.len()), None);
            own.iter_mut().zip(parts).for_each(|(own, part)| *own = own.or(part));
        }
    }
}

pub struct Ledger {
    sums: Mutex<Sums>,
    /// This process's number among so many. Without one, it only begins sums that nobody has.
    shard: Option<[u64; 2]>,
    lacks_parts: AtomicBool,
}

impl Ledger {
    pub fn new(sums: Sums, shard: Option<[u64; 2]>) -> Self {
        Self { sums: Mutex::new(sums), shard, lacks_parts: AtomicBool::new(false) }
    }

    pub fn sums(&self) -> Sums {
        self.sums.lock().clone()
    }
}

impl Context {
    /// Whether every sum so far has had all its parts.
    pub fn is_whole(&self) -> bool {
        self.ledger.get().is_none_or(|ledger| !ledger.lacks_parts.load(Relaxed))
    }

    /// Every task's part of a sum that takes so much `work` in all, or `None` if some are other shards'.
    pub fn parts(
        &self,
        key: u64,
        tasks: u64,
        work: f64,
        task: impl Fn(u64) -> Result<Part> + Sync + Send,
    ) -> Result<Option<Vec<Part>>> {
        let each = work / tasks as f64;
        let metered = |number: u64| task(number).inspect(|_| self.meter.did_work(each));
        let Some(ledger) = self.ledger.get().filter(|_| work >= LONG_WORK) else {
            self.meter.expect_work(work);
            return self.try_map(0..tasks, metered).map(Some);
        };
        let mut known = ledger.sums.lock().0.get(&key).cloned().unwrap_or_default();
        let is_new = known.is_empty() && self.is_whole();
        known.resize(tasks as usize, None);
        let is_own = |number: u64| ledger.shard.map_or(is_new, |[shard, shards]| number % shards == shard);
        let missing: Vec<u64> =
            (0..tasks).filter(|&number| known[number as usize].is_none() && is_own(number)).collect();
        ledger.sums.lock().absorb(Sums([(key, known)].into()));
        self.meter.expect_work(each * missing.len() as f64);
        self.try_map(missing, |number| {
            let part = metered(number)?;
            ledger.sums.lock().0.entry(key).and_modify(|parts| parts[number as usize] = Some(part));
            Ok(())
        })?;
        let parts: Option<Vec<Part>> = ledger.sums.lock().0[&key][..tasks as usize].iter().copied().collect();
        ledger.lacks_parts.fetch_or(parts.is_none(), Relaxed);
        Ok(parts)
    }
}
