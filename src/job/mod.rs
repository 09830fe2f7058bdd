//! The jobs that the library offers. Each reduces the matrix, solves or samples its blocks, and reports.

mod best;
mod call;
mod draw;
mod estimate;
mod exact;
mod exact_checkpoint;
mod inspect;
mod marginals;
mod merge;
mod merge_exact;
mod minors;
mod monitor;
mod small;

pub use best::{Best, best, best_with};
pub use draw::{Draws, draw, draw_with};
pub use estimate::{estimate, estimate_with};
pub use exact::{exact, exact_with};
pub use inspect::inspect;
pub use marginals::{marginals, marginals_with};
pub use merge::{merge, merge_for};
pub use minors::{minors, minors_with};
pub use small::is_small;
#[cfg(feature = "python")]
pub use {call::start_workers, draw::are_few, inspect::inspect_until};
