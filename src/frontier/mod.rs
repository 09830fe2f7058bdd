//! Rows in a fixed order, and the columns that are open between them: what the exact dynamic
//! program and the sweep both walk along.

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
