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
use crate::plan::{Problem, Scaled};
use crate::stats::spread::Spread;

/// The chance that some probability is off by more than the worst error.
const RISK: f64 = 0.05;

/// A round multiplies a block's passes by at least this and at most 2, as its error suggests.
const LEAST_GROWTH: f64 = 1.05;

/// With fewer passes each, the chains' scatter is too far from normal to judge by.
const LEAST_PASSES: u64 = 8;

/// Plain belief propagation gets at most so many rounds, and so many messages in all. It seldom converges on a square block,
/// which keeps the beliefs that its chains are made from.
const MOST_ROUNDS: usize = 100;
const MOST_MESSAGES: usize = 20_000_000;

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
        let Some(summary) = self.summary.as_ref().filter(|_| error > 0.0) else {
            return self.ensemble.can_go_on().then_some(f64::INFINITY);
        };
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
    /// The core's, if they are exact.
    permanent: Option<Wide>,
    /// Until the chains start from it.
    scaled: Option<Scaled>,
    chains: Option<Chains>,
}

impl Known {
    fn is_exact(&self) -> bool {
        self.permanent.is_some()
    }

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
        let laws = match self.request.may_sample(&self.problem) {
            true => self.request.laws(&self.problem, first, Want::Marginals, |_| None, context)?,
            false => self.request.all_laws(&self.problem, Want::Marginals, context)?,
        };
        for (known, law) in self.blocks[first..].iter_mut().zip(laws) {
            if let Some(Law::Marginals { edges, permanent }) = law {
                (known.probabilities, known.permanent) = (Some(edges), Some(permanent));
            }
        }
        Ok(())
    }

    /// Solves the blocks where that is cheap, whole or pruned, and finds the beliefs of the others.
    pub fn prepare(&mut self, context: &Context) -> Result<()> {
        self.solve(0, context)?;
        if self.inexact().next().is_none() {
            return Ok(());
        }
        self.request.prune(&mut self.problem, &mut self.blocks, |known| !known.is_exact(), context)?;
        self.solve(self.blocks.len(), context)?;
        let problem = &self.problem;
        let bytes = self.inexact().map(|(core, _)| Ensemble::bytes(core)).sum::<u64>();
        problem.require_memory_for(
            (0..self.blocks.len()).filter(|&place| !self.blocks[place].is_exact()),
            bytes,
        )?;
        if bytes > context.memory.limit {
            let gigabytes = bytes as f64 / 1e9;
            return Err(Error::OutOfReach(format!(
                "the chains need {gigabytes:.2} GB to count their visits; raise `memory=`"
            )));
        }
        let left = self.blocks.iter_mut().zip(&problem.cores).filter(|(known, _)| !known.is_exact());
        let believed = context.try_map(left, |(known, core)| {
            let scaled = problem.scale(core.clone(), context)?;
            let rounds = if core.is_square() { 0 } else { MOST_ROUNDS.min(MOST_MESSAGES / core.edges()) };
            known.probabilities =
                Some(scaled.mild.propagated(rounds, context.stop()).ok_or(Error::Cancelled)?);
            known.scaled = Some(scaled);
            Ok(())
        });
        believed.map(drop)
    }

    /// Mixes the chains of the blocks that have beliefs.
    pub fn start_chains(&mut self, context: &Context) -> Result<()> {
        let (problem, request) = (&self.problem, self.request);
        let edges: usize = self.inexact().map(|(core, _)| core.edges()).sum();
        let left = self.blocks.iter_mut().enumerate();
        let left = left.filter_map(|(place, known)| Some((place, known.scaled.take()?, known)));
        let started = context.try_map(left, |(place, scaled, known)| {
            let (core, seed) = (&problem.cores[place], [request.seed, problem.number_of(place)]);
            let share = core.edges() as f64 / edges as f64;
            let (chain, failure) = request.mixed_chain(problem, place, scaled, share, context)?;
            // Chains that have not mixed would take too long to run apart.
            let work = if failure.is_none() { share * request.budget.limit } else { 0.0 };
            known.chains =
                Some(Chains { ensemble: Ensemble::new(core, chain, work, seed), failure, summary: None });
            Ok(())
        });
        started.map(drop)
    }

    fn inexact(&self) -> impl Iterator<Item = (&Block<Wide>, &Known)> {
        self.problem.cores.iter().map(|core| &**core).zip(&self.blocks).filter(|(_, known)| !known.is_exact())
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

    /// Runs the blocks on that have not reached the error, for about `most_work` at most but a pass at least. Returns
    /// the work of that. After a stop only a summary may follow.
    pub fn run_a_round(&mut self, most_work: f64, context: &Context) -> Result<f64> {
        context.meter.begin("running the chains");
        let aim = self.aim();
        let with_growth = |chains: &'_ mut Chains| {
            let done = chains.ensemble.passes() as f64;
            let passes = chains.passes_for(aim)?.clamp(LEAST_GROWTH * done, 2.0 * done).ceil().max(1.0);
            Some((passes - chains.ensemble.passes_after(0.0)) * chains.ensemble.work())
        };
        let all = self.blocks.iter_mut().filter_map(|known| known.chains.as_mut());
        let wanted: Vec<_> = all.filter_map(|chains| Some((with_growth(chains)?, chains))).collect();
        let share = (most_work / wanted.iter().map(|(work, _)| work).sum::<f64>()).min(1.0);
        let works = context.try_map(wanted, |(work, Chains { ensemble, .. })| {
            let passes = (ensemble.passes_after(share * work).round() as u64).max(ensemble.passes() + 1);
            ensemble.run_to(passes, context).ok_or(Error::Cancelled)
        })?;
        Ok(works.into_iter().sum())
    }

    /// After a first whole round. A block whose summary is stopped keeps its last.
    pub fn summarise(&mut self, context: &Context) -> Result<()> {
        let (risk, blocks) =
            (RISK / self.inexact().count() as f64, self.blocks.iter_mut().zip(&self.problem.lifts));
        let summarised = context.try_map(
            blocks.filter_map(|(known, own)| {
                Some((known.chains.as_mut()?, known.probabilities.as_ref()?, own))
            }),
            |(chains, beliefs, own)| {
                let spread = chains.ensemble.spread(&own.lift, beliefs, context).ok_or(Error::Cancelled)?;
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

    /// If every block was solved. It leaves out what was set aside.
    pub fn permanent(&self) -> Option<Wide> {
        let Problem { matrix, split, lifts, .. } = &self.problem;
        let certain = split.singletons.iter().map(|&entry| matrix.weight(entry as usize));
        let contracted = lifts[self.blocks.len()..].iter().filter_map(|own| own.value);
        let known = certain.chain(contracted).fold(Wide::ONE, |product, factor| product * factor);
        self.blocks.iter().try_fold(known, |product, known| Some(product * known.permanent?))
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
        let matrix = self.problem.matrix;
        let mut entries = vec![[0.0; 2]; matrix.nonzeros()];
        self.problem.split.singletons.iter().for_each(|&entry| entries[entry as usize] = [1.0, 0.0]);
        // The lifts after the cores' are those of blocks that were contracted to one entry.
        let single = Known { probabilities: Some(vec![1.0]), permanent: Some(Wide::ONE), ..Known::default() };
        for (place, own) in self.problem.lifts.iter().enumerate() {
            let known = self.blocks.get(place).unwrap_or(&single);
            let common_error = if known.is_exact() { 0.0 } else { UNKNOWN_ERROR };
            let (probabilities, errors) = match (known.summary(), &known.probabilities) {
                (Some((_, Summary { spread, .. })), _) => {
                    // Swaps can leave a rare entry a little below 0.
                    let positive = spread.probabilities.iter().map(|own| Wide::from(own.max(0.0)));
                    (row_shares(matrix, &own.entries, positive.collect()), Some(&spread.errors))
                }
                (None, Some(of_core)) => (own.lift.marginals(of_core.iter().copied()), None),
                (None, None) => {
                    let weights = own.entries.iter().map(|&index| matrix.weight(index as usize));
                    (row_shares(matrix, &own.entries, weights.collect()), None)
                }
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

/// Of one weight for each of a block's entries, which come by rows, or by columns if those are fewer.
fn row_shares(matrix: &Matrix, entries: &[u32], weights: Vec<Wide>) -> Vec<f64> {
    let line = |&index: &u32| {
        let entry = matrix.entries()[index as usize];
        if matrix.rows() > matrix.cols() { entry.col } else { entry.row }
    };
    let (mut shares, mut later) = (Vec::with_capacity(entries.len()), &weights[..]);
    for row in entries.chunk_by(|a, b| line(a) == line(b)) {
        let own = later.split_off(..row.len()).unwrap_or_default();
        let sum = own.iter().fold(Wide::ZERO, |sum, &weight| sum + weight);
        shares.extend(own.iter().map(|&weight| (weight / sum).to_f64()));
    }
    shares
}
