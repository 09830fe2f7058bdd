//! Rows in a fixed order, and the columns that are open between them: what the exact dynamic
//! program and the sweep both walk along.

mod order;
mod schedule;

pub use order::{Aim, OrderSearch, least_order_work, row_order};
pub use schedule::{Move, Schedule};
