//! The list of solvers, and solving one block by them.

use super::allowance::Allowance;
use super::choice::Candidates;
use super::solver::{Attempt, Route};
use super::{counts, glynn, multiplicities, nearly_full, planar, staircase, states, tree};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::{Block, Form};
use crate::number::Scalar;

/// Every solver that applies to a block. `known` is how the same block was solved in another number type.
///
/// A new solver is a module with an `offer`, and a place here. An offer takes about a few passes over the block, since
/// it is neither counted nor interrupted.
pub fn candidates<'a, W: Scalar>(
    block: &'a Block<W>,
    form: Form,
    known: Option<&Route>,
) -> Candidates<'a, W> {
    let by_rows = (form == Form::Bipartite).then(|| states::offer(block, known));
    let is_narrow = by_rows.as_ref().is_some_and(|offer| offer.price.is_some());
    let bipartite = |by_rows| {
        [
            counts::offer(block),
            glynn::offer(block, known),
            multiplicities::offer(block),
            nearly_full::offer(block, known),
            staircase::offer(block),
            Some(by_rows),
        ]
    };
    let offers = by_rows.map(bipartite).into_iter().flatten().flatten();
    let mut candidates = Candidates::new(block, offers.chain([tree::offer(block, form, known)]).collect());
    // The test of planarity would be much of the time that a narrow or small block takes.
    if !is_narrow && candidates.sure_work() > planar::least_work(block) {
        candidates.offers.extend(planar::offer(block, form, known));
    }
    candidates
}

/// The work of the cheapest solver that is sure to finish a bipartite block; infinite for most large ones.
pub fn sure_work<W: Scalar>(block: &Block<W>) -> f64 {
    candidates(block, Form::Bipartite, None).sure_work()
}

/// The permanent of a connected bipartite block. In plain floats it has at least 10 digits.
pub fn solve<W: Scalar>(block: &Block<W>, allowance: Allowance, context: &Context) -> Result<Attempt<W>> {
    candidates(block, Form::Bipartite, None).solve(allowance, context)
}
