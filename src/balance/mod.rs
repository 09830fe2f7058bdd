//! Approximate edge marginals: what steers the samplers, and what the bounds are made from.

mod beliefs;
mod bounds;
mod elimination;
mod newton;
mod scaling;
mod stochastic;

pub use beliefs::Beliefs;
pub use bounds::{Bounds, soules, soules_or_stop};
pub use scaling::{Balanced, Potentials};

/// The most work that Newton's method gets on a block: thousands of passes, which is enough for a mesh
/// of order 100,000.
pub fn full_effort<W>(block: &crate::graph::Block<W>) -> f64 {
    3e4 * block.edges() as f64
}
