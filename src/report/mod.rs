//! Results, as plain structs whose fields are those of the command line's JSON.

mod advice;
mod block;
mod certificate;
mod estimate;
mod exact;
mod inspection;
mod matchings;
mod minor;
mod pooling;
mod progress;

pub use estimate::{Estimate, SampledBlock, Verdict};
pub use inspection::{Degrees, Inspection, PlannedBlock};
pub use matchings::{Marginals, Pair, Provenance, WeightedMatching};
pub use minor::Minor;
pub use pooling::{LeftOut, Pooled, log10_bounds};
pub use progress::Progress;

#[cfg(test)]
mod tests;
