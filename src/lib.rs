//! Permanents of large nonnegative matrices: exact where that is cheap, and otherwise
//! estimated on all cores, with a verdict on whether the error bar can be believed.
//!
//! ```
//! use permest::{Matrix, Method, Options, Verdict};
//!
//! // A band of order 60 that wraps around. Its permanent counts perfect matchings.
//! let entries = (0..60).flat_map(|row| (0..5).map(move |k| (row, (row + k) % 60, 1.0)));
//! let matrix = Matrix::from_entries(60, 60, entries)?;
//! let exact = permest::exact(&matrix, &Options::default())?;
//!
//! let mut options = Options::default();
//! options.method = Method::Guided;
//! options.rse = Some(0.01);
//! options.seed = Some(1);
//! let sampled = permest::estimate(&matrix, &options)?;
//! assert_eq!(sampled.verdict, Verdict::Reliable);
//! assert!((sampled.log10.unwrap() - exact.log10.unwrap()).abs() < 0.02);
//! # Ok::<(), permest::Error>(())
//! ```
//!
//! [`read`] takes a matrix from a file, [`estimate_with`] adds progress and cancellation, and
//! [`merge`] pools the run files of several servers. [`exact()`] also takes signed and complex entries.
//! [`marginals()`] gives the probability of every pair, [`draw()`] random matchings, and [`best()`] the heaviest ones.
//! [`minors()`] gives the permanent's gradient. The library never prints.

#![forbid(unsafe_code)]
#![cfg_attr(not(feature = "internals"), warn(missing_docs))]

mod assignment;
mod balance;
mod chain;
mod chance;
mod engine;
mod error;
mod exact;
mod frontier;
mod graph;
mod job;
mod lock;
mod matchings;
mod matrix;
mod number;
mod options;
mod parallel;
mod plan;
mod prices;
mod read;
mod reduce;
mod report;
mod run_file;
mod sample;
mod sampler;
mod sort;
mod stats;
mod stop;
mod vectors;

#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
// The Python package also installs the command, which names this crate as any other user does.
#[cfg(feature = "python")]
extern crate self as permest;
#[cfg(feature = "python")]
#[expect(clippy::field_reassign_with_default, reason = "from outside, options can only be built that way")]
mod cli;
#[cfg(feature = "python")]
#[path = "../python/src/mod.rs"]
mod python;
#[cfg(feature = "python")]
mod studies;

#[cfg(test)]
mod oracle;
#[cfg(test)]
mod paths;

pub use error::Error;
pub use job::{
    Best, Draws, best, best_with, draw, draw_with, estimate, estimate_with, exact, exact_with, inspect,
    marginals, marginals_with, merge, merge_for, minors, minors_with,
};
pub use matrix::{Matrix, Unmatched, Values};
pub use options::{Method, Options};
pub use read::{Blank, Decimal, Format, Labels, ReadOptions, read, read_from};
pub use report::{
    Degrees, Estimate, Inspection, Marginals, Minor, Pair, PlannedBlock, Progress, Provenance, SampledBlock,
    Verdict, WeightedMatching,
};
pub use sample::Operations;
pub use sampler::paper::{Filtering, Order, Scaling, Variant};
