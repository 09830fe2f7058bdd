//! The probability of every entry: exact for the blocks where that is cheap, and averaged over chains for the rest.

use super::Request;
use super::ensemble::Ensemble;
use crate::chain::Failure;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{Law, Want};
use crate::graph::Block;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::plan::Problem;
use crate::stats::spread::Spread;

/// The chance that some probability is off by more than the worst error.
const RISK: f64 = 0.05;

/// A round multiplies a block's passes by at least this and at most 2, as its error suggests.
const LEAST_GROWTH: f64 = 1.05;

/// With fewer passes each, the chains' scatter is too far from normal to judge by.
const LEAST_PASSES: u64 = 8;

/// The standard error of a probability about which nothing is proven or measured.
const UNKNOWN_ERROR: f64 = 0.5;

const TOO_SHORT: &str =
    "the time limit ended the run before its chains had a result, so its probabilities are";

/// What the chains showed after so many passes.
struct Summary {
    spread: Spread,
    worst_error: f64,
    passes: u64,
}

struct Chains {
    ensemble: Ensemble,
    /// The test of mixing that they failed.
    failure: Option<Failure>,
    summary: Option<Summary>,
}

impl Chains {
    /// Why their errors cannot be believed, if they cannot.
    fn doubt(&self, Summary { spread, passes, .. }: &Summary) -> Option<String> {
        match (self.failure, spread.disputed) {
            (Some(failure), _) => Some(format!("the Markov chain has not mixed ({})", failure.reason())),
            (None, 0) if *passes < LEAST_PASSES => {
                Some("the chains have run too briefly to be compared".to_owned())
            }
            (None, 0) => (spread.slow > 0).then(|| {
                format!("the chains have had too little time to decorrelate on {} entries", spread.slow)
            }),
            (None, disputed) => Some(format!("chains from far-apart starts disagree on {disputed} entries")),
        }
    }

    /// The passes that they are expected to need for an error, or `None` if they have them.
    fn passes_for(&self, error: f64) -> Option<f64> {
        let Some(summary) = &self.summary else { return Some(1.0) };
        // More passes can settle a dispute, but not undo a failed test of mixing.
        let least = if self.failure.is_none() && self.doubt(summary).is_some() { 2.0 } else { 0.0 };
        let factor = (summary.worst_error / error).powi(2).max(least);
        (factor > 1.0 && self.ensemble.can_go_on()).then(|| factor * self.ensemble.passes() as f64)
    }
}

/// What is known of a block. It grows step by step, so that there is a result wherever the time ends.
#[derive(Default)]
struct Known {
    /// Of the core's edges: exact, or else from belief propagation.
    probabilities: Option<Vec<f64>>,
    is_exact: bool,
    chains: Option<Chains>,
}

impl Known {
    fn summary(&self) -> Option<(&Chains, &Summary)> {
        self.chains.as_ref().and_then(|chains| Some((chains, chains.summary.as_ref()?)))
    }
}

pub struct Averages<'a> {
    pub problem: Problem<'a>,
    request: Request,
    blocks: Vec<Known>,
}

impl<'a> Averages<'a> {
    pub fn new(problem: Problem<'a>, request: Request) -> Self {
        Self { blocks: problem.cores.iter().map(|_| Known::default()).collect(), problem, request }
    }

    /// Solves the cores from the `first` on where that is cheap.
    fn solve(&mut self, first: usize, context: &Context) -> Result<()> {
        self.blocks.resize_with(self.problem.cores.len(), Known::default);
        let laws = match self.problem.can_be_sampled() {
            true => self.request.laws(&self.problem, first, Want::Marginals, |_| None, context)?,
            false => self.request.laws_of_a_graph(&self.problem, Want::Marginals, context)?,
        };
        for (known, law) in self.blocks[first..].iter_mut().zip(laws) {
            if let Some(Law::Marginals(exact)) = law {
                (known.probabilities, known.is_exact) = (Some(exact), true);
            }
        }
        Ok(())
    }

    /// Solves the blocks where that is cheap, whole or pruned, and starts chains on the others.
    pub fn prepare(&mut self, context: &Context) -> Result<()> {
        self.solve(0, context)?;
        if self.inexact().next().is_none() {
            return Ok(());
        }
        self.request.prune(&mut self.problem, &mut self.blocks, |known| !known.is_exact, context)?;
        self.solve(self.blocks.len(), context)?;
        let (problem, request, policy) = (&self.problem, self.request, self.request.policy(&self.problem));
        let bytes = self.inexact().map(|(core, _)| Ensemble::bytes(core)).sum::<u64>();
        problem.require_memory_for(
            (0..self.blocks.len()).filter(|&place| !self.blocks[place].is_exact),
            bytes,
        )?;
        if bytes > context.memory.limit {
            let gigabytes = bytes as f64 / 1e9;
            return Err(Error::OutOfReach(format!(
                "the chains need {gigabytes:.2} GB to count their visits; raise `memory=`"
            )));
        }
        let left = self.blocks.iter_mut().enumerate().filter(|(_, known)| !known.is_exact);
        let started = context.try_map(left, |(place, known)| {
            let (core, seed) = (&problem.cores[place], [request.seed, problem.number_of(place)]);
            let scaled = problem.scale(core.clone(), context)?;
            known.probabilities = Some(scaled.mild.marginals.value.clone());
            let (chain, failure) =
                request.mixed_chain(problem, place, scaled, policy.share(core), context)?;
            known.chains = Some(Chains {
                ensemble: Ensemble::new(core, chain, failure.is_none(), seed),
                failure,
                summary: None,
            });
            Ok(())
        });
        started.map(drop)
    }

    fn inexact(&self) -> impl Iterator<Item = (&Block<Wide>, &Known)> {
        self.problem.cores.iter().map(|core| &**core).zip(&self.blocks).filter(|(_, known)| !known.is_exact)
    }

    /// The worst error that is left for the chains.
    fn aim(&self) -> f64 {
        (self.request.error - self.problem.share_set_aside()).max(0.0)
    }

    /// The work that is expected to be left; 0 once the error has been reached.
    pub fn work_left(&self) -> f64 {
        let left = |chains: &Chains| {
            Some((chains.passes_for(self.aim())? - chains.ensemble.passes() as f64) * chains.ensemble.work())
        };
        self.blocks.iter().filter_map(|known| left(known.chains.as_ref()?)).sum()
    }

    /// Runs the blocks on that have not reached the error, and returns the work of that. After a stop only a summary
    /// may follow.
    pub fn run_a_round(&mut self, context: &Context) -> Result<f64> {
        context.meter.begin("running the chains");
        let aim = self.aim();
        let works =
            context.try_map(self.blocks.iter_mut().filter_map(|known| known.chains.as_mut()), |chains| {
                let (Some(needed), done) = (chains.passes_for(aim), chains.ensemble.passes() as f64) else {
                    return Ok(0.0);
                };
                let passes = needed.clamp(LEAST_GROWTH * done, 2.0 * done).ceil().max(1.0);
                chains.ensemble.run_to(passes as u64, context).ok_or(Error::Cancelled)?;
                Ok((passes - done) * chains.ensemble.work())
            })?;
        Ok(works.into_iter().sum())
    }

    /// After a first whole round. A block whose summary is stopped keeps its last.
    pub fn summarise(&mut self, context: &Context) -> Result<()> {
        let (risk, blocks) =
            (RISK / self.inexact().count() as f64, self.blocks.iter_mut().zip(&self.problem.lifts));
        let summarised = context.try_map(
            blocks.filter_map(|(known, own)| Some((known.chains.as_mut()?, own))),
            |(chains, own)| {
                let spread = chains.ensemble.spread(&own.lift, context).ok_or(Error::Cancelled)?;
                chains.summary = Some(Summary {
                    worst_error: spread.worst_error(risk),
                    spread,
                    passes: chains.ensemble.passes(),
                });
                Ok(())
            },
        );
        summarised.map(drop)
    }

    /// Whether every block is exact or has a result from its chains.
    pub fn is_measured(&self) -> bool {
        self.inexact().all(|(_, known)| known.summary().is_some())
    }

    pub fn worst_error(&self) -> f64 {
        self.inexact()
            .map(|(_, known)| known.summary().map_or(1.0, |(_, own)| own.worst_error))
            .fold(0.0, f64::max)
            + self.problem.share_set_aside()
    }

    pub fn approximate_rows(&self) -> usize {
        self.inexact().map(|(core, _)| core.rows()).sum()
    }

    /// Why the errors cannot be believed, if they cannot.
    pub fn doubt(&self) -> Option<String> {
        self.inexact().find_map(|(core, known)| {
            let cause = match (known.summary(), &known.probabilities) {
                (Some((chains, summary)), _) => {
                    chains.doubt(summary)? + ", so its probabilities may be further off than stated"
                }
                (None, Some(_)) => format!("{TOO_SHORT} those of belief propagation, whose error is unknown"),
                (None, None) => format!("{TOO_SHORT} only each entry's share of its row"),
            };
            Some(format!("in a block of order {}, {cause}; give it more `seconds=`", core.rows()))
        })
    }

    /// The probability of each entry, with its standard error.
    pub fn entries(&self) -> Vec<[f64; 2]> {
        let mut entries = vec![[0.0; 2]; self.problem.matrix.nonzeros()];
        self.problem.split.singletons.iter().for_each(|&entry| entries[entry as usize] = [1.0, 0.0]);
        // The lifts after the cores' are those of blocks that were contracted to one entry.
        let single = Known { probabilities: Some(vec![1.0]), is_exact: true, chains: None };
        for (place, own) in self.problem.lifts.iter().enumerate() {
            let known = self.blocks.get(place).unwrap_or(&single);
            let common_error = if known.is_exact { 0.0 } else { UNKNOWN_ERROR };
            let (probabilities, errors) = match (known.summary(), &known.probabilities) {
                (Some((_, Summary { spread, .. })), _) => {
                    (spread.probabilities.clone(), Some(&spread.errors))
                }
                (None, Some(of_core)) => (own.lift.marginals(of_core.iter().copied()), None),
                (None, None) => (row_shares(self.problem.matrix, &own.entries), None),
            };
            for (edge, &entry) in own.entries.iter().enumerate() {
                let error = errors.map_or(common_error, |errors| errors[edge]);
                entries[entry as usize] = [probabilities[edge].clamp(0.0, 1.0), error];
            }
        }
        for (block, share) in &self.problem.pruned {
            block.iter().for_each(|&entry| entries[entry as usize][1] += share);
        }
        entries
    }
}

/// For the entries of a block, which come by rows, or by columns if those are fewer.
fn row_shares(matrix: &Matrix, entries: &[u32]) -> Vec<f64> {
    let line = |&index: &u32| {
        let entry = matrix.entries()[index as usize];
        if matrix.rows() > matrix.cols() { entry.col } else { entry.row }
    };
    let shares = |row: &[u32]| {
        let weights = || row.iter().map(|&index| matrix.weight(index as usize));
        let sum = weights().fold(Wide::ZERO, |sum, weight| sum + weight);
        weights().map(|weight| (weight / sum).to_f64()).collect::<Vec<_>>()
    };
    entries.chunk_by(|a, b| line(a) == line(b)).flat_map(shares).collect()
}
