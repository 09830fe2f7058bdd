//! The jobs that the library offers. Each reduces the matrix, solves or samples its blocks, and reports.

mod call;
mod draw;
mod estimate;
mod exact;
mod exact_checkpoint;
mod inspect;
mod marginals;
mod merge;
mod merge_exact;
mod monitor;

pub use draw::{Draws, draw, draw_with};
pub use estimate::{estimate, estimate_with};
pub use exact::{exact, exact_with};
pub use inspect::inspect;
pub use marginals::{marginals, marginals_with};
pub use merge::{merge, merge_for};
#[cfg(feature = "python")]
pub use {call::start_workers, inspect::inspect_until};
