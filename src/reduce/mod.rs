//! Exact ways to make a matrix smaller: the permanent of what is left differs by a known factor.

mod contract;
mod general;
mod hub;
mod lift;
mod split;
mod support;

pub use contract::contract;
pub use lift::Lift;
pub use split::Split;
pub use support::Support;

use crate::graph::{Block, Form};
use crate::number::{Weight, product};
use crate::stop::Stop;

/// The permanent is `factor` times the permanents of the `cores`.
pub struct Reduced<W> {
    pub factor: W,
    pub cores: Vec<Block<W>>,
    /// For each core, the place in the split of the block that it came from.
    pub sources: Vec<usize>,
}

impl<W: Weight> Reduced<W> {
    /// Contracts every bipartite block. `entry` gives the value of the matrix's entry with that number.
    ///
    /// The steps depend on the pattern alone, so every number type gets the same cores.
    pub fn new(split: &Split, entry: impl Fn(usize) -> W, stop: Stop) -> Option<Self> {
        let mut factors: Vec<W> = split.singletons.iter().map(|&index| entry(index as usize)).collect();
        let (mut cores, mut sources) = (Vec::new(), Vec::new());
        for (source, block) in split.blocks.iter().enumerate() {
            let block = block.map(|&index| entry(index as usize));
            let mut core = if split.form == Form::Bipartite { contract(block, stop)? } else { block };
            if core.rows() == 1 {
                factors.extend(core.value.drain(..).reduce(|sum, value| sum.plus(&value)));
            } else {
                cores.push(core);
                sources.push(source);
            }
        }
        Some(Self { factor: product(factors, stop)?, cores, sources })
    }
}

#[cfg(test)]
mod tests;
