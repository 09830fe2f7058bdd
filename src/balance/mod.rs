//! Approximate edge marginals: what steers the samplers, and what the bounds are made from.

mod beliefs;
mod bounds;
mod elimination;
mod equations;
mod newton;
mod scaling;
mod screen;
mod stochastic;

pub use beliefs::Beliefs;
pub use bounds::{Bounds, soules, soules_or_stop};
pub use scaling::{Balanced, Potentials};
pub use screen::Levels;

/// The run files of `exact` find their sums by bits that depend on the scaling of a block with up to so many columns. So
/// for those its arithmetic must stay as it was released, and takes no short cut.
const FROZEN_COLS: usize = 48;

/// The most work that Newton's method gets on a block: thousands of passes, which is enough for a mesh
/// of order 100,000.
pub fn full_effort<W>(block: &crate::graph::Block<W>) -> f64 {
    3e4 * block.edges() as f64
}
