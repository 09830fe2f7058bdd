//! Threads and clocks. The engine knows nothing of matchings.

mod aggregator;
mod batches;
mod crew;
mod memory;
mod pinning;
mod sampling;
mod streams;

pub use aggregator::Sums;
#[cfg(feature = "internals")]
pub use aggregator::{Aggregator, Batch};
pub use batches::Batches;
pub use crew::{Context, Crew, MOST_THREADS};
pub use memory::working_memory;
pub use sampling::{Job, Lane, Observer};
pub use streams::Streams;

#[cfg(test)]
mod tests;
