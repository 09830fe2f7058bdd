//! Sparse bipartite graphs and the textbook algorithms on them.

mod bands;
mod block;
mod components;
mod matching;

pub use bands::add_up;
pub use block::Block;
pub use components::{Components, Digraph};
pub use matching::Matching;

/// No vertex, no edge, no slot.
pub const NONE: u32 = u32::MAX;
