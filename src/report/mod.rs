//! Results, as plain structs whose fields are those of the command line's JSON.

mod advice;
mod block;
mod certificate;
mod estimate;
mod exact;
mod inspection;
mod matchings;
mod pooling;
mod progress;

pub use estimate::{Estimate, SampledBlock, Verdict};
pub use inspection::{Degrees, Inspection, PlannedBlock};
pub use matchings::{Marginals, Pair, Provenance};
pub use pooling::{LeftOut, Pooled, log10_bounds};
pub use progress::Progress;

#[cfg(test)]
mod tests;
