//! Rows in a fixed order, and the frontier between them: what the exact dynamic program and the sweep both follow.
//!
//! A column is open from its first row to its last, and the frontier is the set of open columns. Its uncertainty is
//! the sum over them of a small constant plus √(p(1−p)), p being the probability that the column is already used.

mod growth;
mod multilevel;
mod order;
mod polish;
mod schedule;

pub use growth::work as growth_work;
pub use order::{OrderSearch, order_for_few_states};
pub use schedule::{Move, Schedule};

/// A column with more rows is open nearly throughout in any order, and tracking it is quadratic.
const HUB_DEGREE: usize = 200;
