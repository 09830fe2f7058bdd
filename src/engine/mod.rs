//! Threads and clocks. The engine knows nothing of matchings.

mod aggregator;
mod batches;
mod context;
mod ledger;
mod memory;
mod meter;
mod pinning;
mod pool;
mod sampling;
mod stage;
mod streams;
#[cfg(feature = "internals")]
pub mod timeline;

#[cfg(feature = "internals")]
pub use aggregator::Aggregator;
pub use batches::Batches;
#[cfg(feature = "internals")]
pub use batches::TASK_WORK;
pub use context::Context;
pub use ledger::{Ledger, Part, Sums};
pub use memory::{require_memory, working_memory};
pub use pool::{MOST_THREADS, WorkerPool};
pub use sampling::{Batch, Limits, Observer, sample};
#[cfg(feature = "internals")]
pub use stage::Cursor;
pub use stage::{Audit, Drawer, Planner, Series, Source, Stage};
pub use streams::Streams;

#[cfg(test)]
mod tests;
