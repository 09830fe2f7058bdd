//! The list of solvers, and solving one block by them.

use super::allowance::Allowance;
use super::choice::Candidates;
use super::solver::{Attempt, Route};
use super::{counts, glynn, multiplicities, nearly_full, states, tree};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::Scalar;

/// Every solver that applies to a block. `known` is how the same block was solved in another number type.
///
/// A new solver is a module with an `offer`, and a place here. An offer takes about a few passes over the block, since
/// it is neither counted nor interrupted.
pub fn candidates<'a, W: Scalar>(block: &'a Block<W>, known: Option<&Route>) -> Candidates<'a, W> {
    let offers = [
        counts::offer(block),
        glynn::offer(block, known),
        multiplicities::offer(block),
        nearly_full::offer(block, known),
        Some(states::offer(block, known)),
        Some(tree::offer(block, known)),
    ];
    Candidates::new(block, offers.into_iter().flatten().collect())
}

/// The work of the cheapest solver that is sure to finish; infinite for most large blocks.
pub fn sure_work<W: Scalar>(block: &Block<W>) -> f64 {
    candidates(block, None).sure_work()
}

/// The permanent of a connected block. In plain floats it has at least 10 digits.
pub fn solve<W: Scalar>(block: &Block<W>, allowance: Allowance, context: &Context) -> Result<Attempt<W>> {
    candidates(block, None).solve(allowance, context)
}
