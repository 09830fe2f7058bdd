//! Exact permanents of blocks: choosing a solver, and running it within an allowance.

mod all;
mod allowance;
mod choice;
mod counts;
mod digits;
mod find_laws;
mod glynn;
mod law;
pub mod minors;
mod multiplicities;
mod nearly_full;
mod planar;
mod price;
mod repeats;
#[cfg(any(test, feature = "python"))]
pub mod small;
mod solver;
mod solvers;
mod staircase;
mod states;
mod tree;

pub use self::all::{OrRefused, solve_again, solve_all};
pub use self::allowance::Allowance;
pub use self::digits::{ACCEPTED_ERROR, Bounded, Whole};
pub use self::find_laws::{Want, find_laws};
pub use self::law::{Law, Pick, Traceback};
pub use self::price::Reach;
pub use self::solver::Solved;
pub use self::solvers::{solve, sure_work};
pub use self::states::narrow_order;

#[cfg(test)]
mod cancelling_tests;
#[cfg(test)]
mod graph_tests;
#[cfg(test)]
mod tests;
