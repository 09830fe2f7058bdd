//! The jobs that the library offers, each of which joins the layers below.

mod estimate;
mod exact;
mod inspect;
mod keeper;
mod merge;
mod merge_exact;
mod merge_for;
mod monitor;
mod reporter;

pub use estimate::{estimate, estimate_with};
pub use exact::{exact, exact_with};
pub use inspect::inspect;
pub use merge::merge;
pub use merge_for::merge_for;
