//! The jobs that the library offers, each of which joins the layers below.

mod draw;
mod estimate;
mod exact;
mod inspect;
mod keeper;
mod marginals;
mod merge;
mod merge_exact;
mod merge_for;
mod monitor;
mod reporter;

pub use draw::{Draws, draw, draw_with};
pub use estimate::{estimate, estimate_with};
pub use exact::{exact, exact_with};
pub use inspect::inspect;
pub use marginals::{marginals, marginals_with};
pub use merge::merge;
pub use merge_for::merge_for;
#[cfg(feature = "python")]
pub use {inspect::inspect_until, reporter::start_workers};
