//! Preparing one block: pruning it, solving what is left if that is cheap, and else setting it up for sampling.

use std::sync::OnceLock;

use super::built::Built;
use super::remainder::{Remainder, Solution};
use super::solutions::LastTry;
use super::state::BlockState;
use super::{Budget, Policy, Problem, Pruning, Setup};
use crate::balance::Bounds;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::Allowance;
use crate::options::Method;
use crate::run_file::BlockRecord;

/// A block is pruned again once the share that may be set aside has fallen to this part of what it was.
const PRUNED_AGAIN: f64 = 0.2;

/// If what is kept can be solved, the same is tried with this part of the share set aside, down to the second figure.
const CLOSER: f64 = 1e-3;
const TINY_SHARE: f64 = 1e-9;

/// A block that is sampled. Its set-up and samplers can be made again from the rest.
pub struct Sampled {
    pub record: BlockRecord,
    pub state: BlockState,
    pub remainder: Remainder,
    pub setup: Setup,
    pub built: Built,
    /// In the latest stage: the work that its goal is expected to take, and that its planning took.
    pub needed: f64,
    pub planning: f64,
}

/// What planning has made of a block.
pub enum Outcome {
    Solved(Solution),
    Sampled(Box<Sampled>),
}

pub struct Preparer<'a> {
    pub problem: &'a Problem<'a>,
    pub method: Method,
    /// Of the pilot's streams.
    pub seed: u64,
    /// For each block, as soon as they are found.
    pub bounds: Vec<OnceLock<Bounds>>,
}

impl Preparer<'_> {
    pub fn solves(&self) -> bool {
        matches!(self.method, Method::Auto | Method::Bounded)
    }

    /// The paper's methods stay as published, and a certificate needs every entry.
    pub fn pruning(&self, budget: Budget, share: f64) -> Option<Pruning> {
        (!matches!(self.method, Method::Paper(_) | Method::Bounded)).then(|| Pruning::new(budget, share))
    }

    /// Forgets the `pruning` if it does not apply.
    pub fn remainder(
        &self,
        place: usize,
        pruning: &mut Option<Pruning>,
        context: &Context,
    ) -> Result<Remainder> {
        let prune =
            |pruning| Remainder::pruned(self.problem, place, pruning, self.seed, self.solves(), context);
        let pruned = pruning.map(prune).transpose()?.flatten();
        pruning.take_if(|_| pruned.is_none());
        Ok(pruned.unwrap_or_else(|| Remainder::whole(self.problem, place)))
    }

    /// A solution that leaves entries out is tried again and again with fewer left out.
    pub fn solve(
        &self,
        place: usize,
        remainder: &Remainder,
        state: &mut BlockState,
        allowance: Allowance,
        context: &Context,
    ) -> Result<Option<Solution>> {
        let (mut found, mut pruning) =
            (remainder.solve(&mut state.last_try, allowance, context)?, state.pruning);
        while let Some(last) = pruning.filter(|last| found.is_some() && last.share > TINY_SHARE) {
            pruning = Some(Pruning { share: CLOSER * last.share, ..last });
            let closer = self.remainder(place, &mut pruning, context).and_then(|fuller| {
                pruning.map_or(Ok(None), |_| fuller.solve(&mut LastTry::default(), allowance, context))
            });
            let closer = closer
                .or_else(|error| if matches!(error, Error::Cancelled) { Ok(None) } else { Err(error) })?;
            (pruning, found) = (pruning.filter(|_| closer.is_some()), closer.or(found));
        }
        Ok(found)
    }

    /// Solves what pruning has left if that is cheap, and else sets the block up.
    pub fn start(
        &self,
        place: usize,
        remainder: Remainder,
        stored: Option<BlockRecord>,
        mut state: BlockState,
        allowance: Allowance,
        context: &Context,
    ) -> Result<Outcome> {
        if remainder.set_aside.is_some() && (self.solves() || remainder.is_solved()) {
            state.last_try = LastTry::default();
            if let Some(solution) = self.solve(place, &remainder, &mut state, allowance, context)? {
                return Ok(Outcome::Solved(solution));
            }
        }
        Ok(Outcome::Sampled(Box::new(self.set_up(place, remainder, stored, state, context)?)))
    }

    /// Sets a block up, as it was `stored` or for the first time.
    pub fn set_up(
        &self,
        place: usize,
        remainder: Remainder,
        stored: Option<BlockRecord>,
        state: BlockState,
        context: &Context,
    ) -> Result<Sampled> {
        let (core, name) = (&self.problem.cores[place], self.problem.names[place]);
        let scaled = self.problem.scale(remainder.joined(), context)?;
        let (bounds, pilot_floor, series) = match stored {
            Some(record) => (record.bounds, record.pilot_floor, record.series),
            None => (scaled.bounds(remainder.set_aside.map(|own| own.upper), context)?, None, Vec::new()),
        };
        let bounds = *self.bounds[place].get_or_init(|| bounds);
        let setup = Setup::new(scaled, [self.seed, self.problem.number_of(place)], context)?;
        let record =
            BlockRecord { name, rows: core.rows(), nonzeros: core.edges(), bounds, pilot_floor, series };
        Ok(Sampled { record, state, remainder, setup, built: Built::default(), needed: 0.0, planning: 0.0 })
    }

    /// Starts a block afresh, its samples aside, if its error is to fall so far that less may be set aside.
    pub fn prune_again(
        &self,
        block: Sampled,
        policy: &Policy,
        budget: Budget,
        context: &Context,
    ) -> Result<Outcome> {
        let (place, core) = (block.record.name.place, &self.problem.cores[block.record.name.place]);
        let mut wanted = self.pruning(budget, policy.share(core));
        if block.state.pruning.zip(wanted).is_none_or(|(own, wanted)| wanted.share > PRUNED_AGAIN * own.share)
        {
            return Ok(Outcome::Sampled(Box::new(block)));
        }
        let allowance = policy.allowance(core, 0.0);
        let remainder = self.remainder(place, &mut wanted, context)?;
        self.start(
            place,
            remainder,
            Some(block.record),
            BlockState { pruning: wanted, ..BlockState::default() },
            allowance,
            context,
        )
    }
}
