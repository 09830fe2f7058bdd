//! Sparse graphs and the textbook algorithms on them.

mod bands;
mod block;
mod blossom;
mod components;
mod form;
mod matching;
mod planarity;

pub use bands::add_up;
pub use block::Block;
pub use blossom::maximum_mates;
pub use components::{Components, Digraph};
pub use form::Form;
pub use matching::Matching;
pub use planarity::Embedding;

#[cfg(test)]
mod tests;

/// No vertex, no edge, no slot.
pub const NONE: u32 = u32::MAX;
