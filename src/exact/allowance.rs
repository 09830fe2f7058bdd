//! What solving a block may spend, and how threads and shards add to that.

use serde::{Deserialize, Serialize};

use super::price::Price;

/// Every digit of a value may take this many times the allowance for its first ten.
const DIGITS_FACTOR: f64 = 10.0;

/// The allowance that this is applied to is at least half a second, so that a short limit still gets its digits.
const LEAST_WORK_FOR_DIGITS: f64 = 5e8;

/// What solving one block may spend. Work is that of one thread, and a parallel solver gets it for each that it uses.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Allowance {
    /// On the solvers that may give up.
    pub try_work: f64,
    /// On a solver whose work is known beforehand.
    pub sure_work: f64,
    pub bytes: u64,
    /// Of each shard. A run file without these two has them multiplied into `sure_work`.
    #[serde(default = "one")]
    pub threads: u64,
    #[serde(default = "one")]
    pub shards: u64,
}

fn one() -> u64 {
    1
}

impl Allowance {
    /// So much work of one thread, on either kind of solver.
    pub fn serial(work: f64, bytes: u64) -> Self {
        Workers::ONE.allowed(work, work, bytes)
    }

    /// The work of one thread for [`solve_again`](super::solve_again).
    pub fn for_digits(self) -> f64 {
        DIGITS_FACTOR * self.sure_work.max(LEAST_WORK_FOR_DIGITS)
    }

    pub(super) fn workers(self) -> Workers {
        Workers { threads: self.threads, shards: self.shards }
    }
}

/// How far a solver's work is sure to spread.
#[derive(Clone, Copy)]
pub enum Parallelism {
    Serial,
    Threads,
    /// Its sums are stored in parts, which the shards share out.
    ThreadsAndShards,
}

#[derive(Clone, Copy)]
pub struct Workers {
    threads: u64,
    shards: u64,
}

impl Workers {
    pub const ONE: Self = Self { threads: 1, shards: 1 };

    pub fn allowed(self, try_work: f64, sure_work: f64, bytes: u64) -> Allowance {
        Allowance { try_work, sure_work, bytes, threads: self.threads, shards: self.shards }
    }

    /// How many of them a solver keeps busy.
    pub fn used_by(self, parallelism: Parallelism) -> f64 {
        match parallelism {
            Parallelism::Serial => 1.0,
            Parallelism::Threads => self.threads as f64,
            Parallelism::ThreadsAndShards => self.threads as f64 * self.shards as f64,
        }
    }
}

/// What one call of a solver may spend. A try charges all its work to it, the search for an order included.
pub struct Quota {
    /// For this call. A priced solver finds its own price here.
    pub limit: Price,
    /// For this try and all later ones on the same block.
    pub work_left: f64,
}

impl Quota {
    pub fn new(limit: Price) -> Self {
        Self { limit, work_left: f64::INFINITY }
    }

    /// The most that the next step may take.
    pub fn work(&self) -> f64 {
        self.limit.work.min(self.work_left).max(0.0)
    }

    pub fn charge(&mut self, work: f64) {
        self.work_left -= work;
    }
}
