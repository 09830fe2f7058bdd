//! Deciding what to do with each block: solve it, or sample it stage by stage.
//!
//! A plan depends on the matrix and the options alone, through counted work and streams taken from
//! the matrix's fingerprint. So every thread count, seed and shard goes through the same stages.

mod budget;
mod built;
mod certificate;
mod effort;
mod mixer;
mod pilot;
mod policy;
mod preparation;
mod problem;
mod pruning;
mod recipes;
mod refusal;
mod remainder;
mod scaled;
mod setup;
mod solutions;
mod source;
mod stages;
mod state;
mod streams;

pub use self::budget::{Budget, Ends, SECOND};
pub use self::policy::Policy;
pub use self::problem::{Lifted, NOT_BIPARTITE, Problem, Reduction};
pub use self::pruning::Pruning;
pub use self::refusal::{advice, refusal};
pub use self::scaled::Scaled;
pub use self::setup::Setup;
pub use self::solutions::{MORE_DIGITS, Solutions};
pub use self::stages::Stages;
pub use self::state::{Plan, State};

#[cfg(test)]
mod mixer_tests;
#[cfg(test)]
mod pruning_tests;
#[cfg(test)]
mod tests;
