//! Results, as plain structs whose fields are those of the command line's JSON.

mod advice;
mod block;
mod estimate;
mod exact;
mod inspection;
mod pooling;
mod progress;

pub use estimate::{Estimate, SampledBlock, Verdict};
pub use inspection::{Degrees, Inspection, PlannedBlock};
pub use pooling::{LeftOut, summarise, summarise_all};
pub use progress::Progress;
