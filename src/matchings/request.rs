//! What a job on matchings asks for, and what that means for each block. No choice depends on the threads.

use std::sync::Arc;

use crate::chain::{Chain, Failure};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{Law, Want, find_laws};
use crate::graph::Form;
use crate::matrix::Matrix;
use crate::plan::{Budget, NOT_BIPARTITE, Policy, Problem, Pruning, Reduction, SECOND, Scaled, Setup};

/// What an exact law is worth, as the chains' work for each row if their worst error were to be 1. They take some 400:
/// a pass, times the passes that one standard error takes, times the square of those that the worst entry is off by.
const CHAIN_WORK: f64 = 1000.0;

/// The exact laws of all blocks are worth this, however quick the chains are.
const LEAST_WORTH: f64 = SECOND;

#[derive(Clone, Copy)]
pub struct Request {
    pub seed: u64,
    /// The worst error to reach; 0 to use all the time.
    pub error: f64,
    /// With no bytes for the exact solvers' tables, every block goes to the chains.
    pub budget: Budget,
    /// Whether the problem is sure to be solved quickly, so that there is nothing to weigh.
    pub is_small: bool,
}

/// The refusal of a bipartite graph in which there is this obstacle to a matching.
pub fn no_matching(obstacle: &str) -> Error {
    Error::Input(format!(
        "{obstacle}. If rows may stay unmatched, the matrix needs a column that gives each of them a weight above 0 \
         for that, named by `unmatched=`"
    ))
}

impl Request {
    /// The matrix as blocks, unless it has no matching.
    pub fn reduce<'a>(matrix: &'a Matrix, context: &Context) -> Result<Problem<'a>> {
        let problem = Problem::new(matrix, Reduction::Matchings, context)?;
        let Some(obstacle) = &problem.obstacle else { return Ok(problem) };
        Err(if problem.can_be_sampled() { no_matching(obstacle) } else { Error::Input(obstacle.clone()) })
    }

    /// The way back over a solution takes longer than the solution, so the solvers are told of half the time.
    pub fn policy(&self, problem: &Problem) -> Policy {
        Policy::punctual(problem.cores.iter(), Budget { limit: 0.5 * self.budget.limit, ..self.budget })
    }

    /// The exact law of each core from the `first` on for which that beats the chains, and `otherwise` if it gives the
    /// work of another way.
    pub fn laws(
        &self,
        problem: &Problem,
        first: usize,
        want: Want,
        otherwise: impl Fn(usize) -> Option<f64>,
        context: &Context,
    ) -> Result<Vec<Option<Law>>> {
        let policy = self.policy(problem);
        let with_allowance = |place: usize| {
            let core = &*problem.cores[place];
            let chains =
                (CHAIN_WORK * core.rows() as f64 / self.error.powi(2)).max(policy.share(core) * LEAST_WORTH);
            (core, policy.allowance(core, chains.min(otherwise(place).unwrap_or(f64::MAX))))
        };
        let blocks: Vec<_> = (first..problem.cores.len()).map(with_allowance).collect();
        find_laws(&blocks, Form::Bipartite, want, self.budget.bytes, context)
    }

    /// Whether Markov chains are a choice.
    pub fn may_sample(&self, problem: &Problem) -> bool {
        problem.can_be_sampled() && !self.is_small
    }

    /// Where they are not: the exact law of every core, or a refusal.
    pub fn all_laws(&self, problem: &Problem, want: Want, context: &Context) -> Result<Vec<Option<Law>>> {
        let blocks: Vec<_> =
            problem.cores.iter().map(|core| (&**core, Policy::whole_limit(self.budget))).collect();
        let laws = find_laws(&blocks, problem.split.form, want, self.budget.bytes, context)?;
        let Some(place) = laws.iter().position(Option::is_none) else { return Ok(laws) };
        Err(Error::OutOfReach(format!(
            "a component with {} vertices is out of reach of the exact solvers, and {NOT_BIPARTITE}. They take graphs that \
             are {}narrow or small; more `seconds=` or `memory=` may help",
            problem.cores[place].rows(),
            if want == Want::Marginals { "planar, " } else { "" }
        )))
    }

    /// Sets aside the light entries of the cores that are `open`, going by what has been `found` for each. The cores that
    /// this replaces are taken out of that list, so their pieces are those past its end.
    pub fn prune<T>(
        &self,
        problem: &mut Problem,
        found: &mut Vec<T>,
        is_open: impl Fn(&T) -> bool,
        context: &Context,
    ) -> Result<()> {
        let (policy, open) = (self.policy(problem), (0..found.len()).filter(|&place| is_open(&found[place])));
        problem.require_memory_for(open.clone(), 0)?;
        let wanted = open
            .map(|place| (place, Pruning::new(self.budget, policy.share(&problem.cores[place]))))
            .collect();
        problem
            .set_aside(wanted, self.seed, context)?
            .into_iter()
            .for_each(|place| drop(found.remove(place)));
        Ok(())
    }

    /// Runs a block's chains from far-apart starts until they have mixed, or have taken its `share` of the time that plans
    /// allow for. Also returns the test that they fail, if any.
    pub fn mixed_chain(
        &self,
        problem: &Problem,
        place: usize,
        scaled: Scaled,
        share: f64,
        context: &Context,
    ) -> Result<(Arc<Chain>, Option<Failure>)> {
        let mut setup = Setup::new(scaled, [self.seed, problem.number_of(place)], context)?;
        setup.mix(1, share * self.budget.limit, context)?;
        Ok((setup.mixer.chain, setup.mixer.status.failure))
    }
}
