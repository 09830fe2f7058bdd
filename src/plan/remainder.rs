//! What is left to solve or sample of a block: all of it, or the pieces that its heavy entries fall into.

use std::sync::Arc;

use super::Problem;
use super::problem::Pruned;
use super::pruning::Pruning;
use super::solutions::{LastTry, Solved};
use crate::balance::Bounds;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{self, Allowance};
use crate::graph::Block;
use crate::number::Wide;
use crate::reduce::Reduced;
use crate::sort::sort_by_float;

/// A piece is solved at once if that takes no more than this for each row, as a few trajectories would.
const TRIVIAL_A_ROW: f64 = 2e4;

/// What is known of the entries that are set aside.
#[derive(Clone, Copy)]
pub struct SetAside {
    /// The most that they add to the permanent, as a share of it, by the check of a chain.
    pub share: f64,
    /// The logarithm of a proven upper bound on the permanent with them.
    pub upper: f64,
    /// How many of them are too small for a float to keep their digits.
    pub subnormals: usize,
}

pub struct Remainder {
    /// The block's permanent is about `factor` times those of the `pieces`. The largest comes first.
    factor: Wide,
    pieces: Vec<Arc<Block<Wide>>>,
    pub set_aside: Option<SetAside>,
}

impl Remainder {
    pub fn whole(problem: &Problem, place: usize) -> Self {
        Self { factor: Wide::ONE, pieces: vec![problem.cores[place].clone()], set_aside: None }
    }

    /// Without its light entries, if it can be pruned.
    pub fn pruned(
        problem: &Problem,
        place: usize,
        pruning: Pruning,
        seed: u64,
        solves: bool,
        context: &Context,
    ) -> Result<Option<Self>> {
        let Some(Pruned { split, share, block, scaling }) = problem.prune(place, pruning, seed, context)?
        else {
            return Ok(None);
        };
        context.meter.begin("finding bounds");
        let upper = Bounds::upper(&block, &scaling, context.stop()).ok_or(Error::Cancelled)?;
        let subnormals =
            problem.subnormals(problem.source(place).value.iter()) - problem.subnormals(split.entries());
        let set_aside = Some(SetAside { share, upper, subnormals });
        let Reduced { mut factor, cores, .. } =
            Reduced::new(&split, |index| problem.matrix.weight(index), context.stop())
                .ok_or(Error::Cancelled)?;
        let values = context.try_map(&cores, |core| {
            let work = TRIVIAL_A_ROW * core.rows() as f64;
            let trivial =
                Allowance { try_work: 0.0, sure_work: work, bytes: work as u64, threads: 1, shards: 1 };
            let is_trivial = solves && exact::sure_work(core) <= work;
            Ok(is_trivial
                .then(|| exact::solve(core, trivial, context))
                .transpose()?
                .and_then(|solved| solved.ok()))
        })?;
        let mut pieces = Vec::new();
        for (core, value) in cores.into_iter().zip(values) {
            match value {
                Some(solved) => factor *= solved.value,
                None => pieces.push(Arc::new(core)),
            }
        }
        sort_by_float(&mut pieces, |piece| -(piece.edges() as f64));
        Ok(Some(Self { factor, pieces, set_aside }))
    }

    /// Its permanent, if every piece is within its share of the allowance.
    pub fn solve(
        &self,
        last_try: &mut LastTry,
        allowance: Allowance,
        context: &Context,
    ) -> Result<Option<Solution>> {
        let (edges, mut value) =
            (self.pieces.iter().map(|piece| piece.edges() as f64).sum::<f64>(), self.factor);
        for piece in &self.pieces {
            let (share, mut own) = (piece.edges() as f64 / edges, *last_try);
            let allowance = Allowance {
                try_work: share * allowance.try_work,
                sure_work: share * allowance.sure_work,
                ..allowance
            };
            match own.solve(piece, allowance, context)? {
                Some(solved) if self.set_aside.is_none() => return Ok(Some(Solution::Exact(solved))),
                Some(solved) => value *= solved.value,
                None => {
                    *last_try = own;
                    return Ok(None);
                }
            }
        }
        Ok(self.set_aside.map(|set_aside| Solution::Pruned(value, set_aside)))
    }

    pub fn is_solved(&self) -> bool {
        self.pieces.is_empty()
    }

    /// One block with its permanent, for the samplers. There must be a piece.
    pub fn joined(&self) -> Arc<Block<Wide>> {
        if self.set_aside.is_none() {
            return self.pieces[0].clone();
        }
        let mut block = Block::direct_sum(self.pieces.iter().map(|piece| &**piece));
        // In a wide block, too, every matching has one entry of the first row.
        block.span(0).for_each(|edge| block.value[edge] *= self.factor);
        Arc::new(block)
    }
}

/// A block's value, found without sampling.
pub enum Solution {
    Exact(Solved),
    Pruned(Wide, SetAside),
}
