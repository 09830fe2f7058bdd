//! The probability of every entry: exact for the blocks where that is cheap, and averaged over chains for the rest.

use super::ensemble::Ensemble;
use super::parts::{Part, Parts, Request};
use super::spread::Spread;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{Law, Want, find_laws};
use crate::matrix::Matrix;

/// The chance that some probability is off by more than the worst error.
const RISK: f64 = 0.05;

/// A round multiplies a block's passes by between these, as its error suggests.
const GROWTH: [f64; 2] = [1.05, 2.0];

/// With fewer passes each, the chains' scatter is too far from normal to judge by.
const LEAST_PASSES: u64 = 8;

struct Sampled {
    part: Part,
    ensemble: Ensemble,
    has_mixed: bool,
    /// With its worst error, as of the last summary.
    spread: Option<(Spread, f64)>,
}

impl Sampled {
    fn is_reliable(&self) -> bool {
        self.has_mixed
            && self.ensemble.passes() >= LEAST_PASSES
            && self.spread.as_ref().is_some_and(|(spread, _)| spread.disputed == 0)
    }

    /// The passes that it is expected to need for an error, or `None` if it has them.
    fn passes_for(&self, error: f64) -> Option<f64> {
        let Some((_, worst)) = self.spread else { return Some(1.0) };
        // More passes can settle a dispute, but not undo a failed test of mixing.
        let least = if self.has_mixed && !self.is_reliable() { GROWTH[1] } else { 0.0 };
        let factor = (worst / error).powi(2).max(least);
        (factor > 1.0 && self.ensemble.can_go_on()).then(|| factor * self.ensemble.passes() as f64)
    }
}

pub struct Averages {
    /// By entry; 0 for those of the sampled blocks.
    exact: Vec<f64>,
    sampled: Vec<Sampled>,
    error: f64,
}

impl Averages {
    pub fn new(matrix: &Matrix, request: Request, context: &Context) -> Result<Self> {
        let (all, mut exact) = (Parts::new(matrix, context)?, vec![0.0; matrix.nonzeros()]);
        all.certain.iter().for_each(|&entry| exact[entry as usize] = 1.0);
        let blocks: Vec<_> =
            all.parts.iter().map(|part| (&part.core, all.allowance(part, request))).collect();
        let laws = find_laws(&blocks, Want::Marginals, request.bytes, context)?;
        let left = all.parts.iter().zip(&laws).filter(|(_, law)| law.is_none());
        let bytes: u64 = left.map(|(part, _)| Ensemble::bytes(part)).sum();
        if bytes > context.memory.limit {
            return Err(Error::OutOfReach(format!(
                "the chains need {:.2} GB to count their visits; raise `memory=`",
                bytes as f64 / 1e9
            )));
        }
        let chains = context.try_map(all.parts.iter().zip(&laws), |(part, law)| {
            law.is_none().then(|| all.mixed_chain(part, request, context)).transpose()
        })?;
        let mut sampled = Vec::new();
        for ((part, law), chain) in all.parts.into_iter().zip(laws).zip(chains) {
            if let Some(Law::Marginals(of_core)) = law {
                let own = part.lift.marginals(of_core.into_iter());
                part.entries.iter().zip(own).for_each(|(&entry, own)| exact[entry as usize] = own);
            } else if let Some((chain, has_mixed)) = chain {
                let ensemble = Ensemble::new(&part, chain, has_mixed, request.seed);
                sampled.push(Sampled { part, ensemble, has_mixed, spread: None });
            }
        }
        Ok(Self { exact, sampled, error: request.error })
    }

    /// The work that is expected to be left; 0 once the error has been reached.
    pub fn work_left(&self) -> f64 {
        let left = |block: &Sampled| {
            Some((block.passes_for(self.error)? - block.ensemble.passes() as f64) * block.ensemble.work())
        };
        self.sampled.iter().filter_map(left).sum()
    }

    /// Runs the blocks on that have not reached the error, and returns the work of that. After a stop only a summary
    /// may follow.
    pub fn run_a_round(&mut self, context: &Context) -> Result<f64> {
        context.meter.begin("running the chains");
        let works = context.try_map(&mut self.sampled, |block| {
            let (Some(needed), done) = (block.passes_for(self.error), block.ensemble.passes() as f64) else {
                return Ok(0.0);
            };
            let passes = needed.clamp(GROWTH[0] * done, GROWTH[1] * done).ceil().max(1.0);
            block.ensemble.run_to(passes as u64, context).ok_or(Error::Cancelled)?;
            Ok((passes - done) * block.ensemble.work())
        })?;
        Ok(works.into_iter().sum())
    }

    /// After a first whole round.
    pub fn summarise(&mut self, context: &Context) {
        let risk = RISK / self.sampled.len() as f64;
        context.map(&mut self.sampled, |block| {
            let spread = block.ensemble.spread(&block.part, context);
            let worst = spread.worst_error(risk);
            block.spread = Some((spread, worst));
        });
    }

    fn spreads(&self) -> impl Iterator<Item = (&Part, &(Spread, f64))> {
        self.sampled.iter().filter_map(|block| Some((&block.part, block.spread.as_ref()?)))
    }

    pub fn worst_error(&self) -> f64 {
        self.spreads().map(|(_, &(_, worst))| worst).fold(0.0, f64::max)
    }

    pub fn approximate_rows(&self) -> usize {
        self.sampled.iter().map(|block| block.part.core.rows()).sum()
    }

    /// Why the errors cannot be believed, if they cannot.
    pub fn doubt(&self) -> Option<String> {
        let block = self.sampled.iter().find(|block| !block.is_reliable())?;
        let cause = match block.spread.as_ref().map_or(0, |(spread, _)| spread.disputed) {
            0 if block.has_mixed => "the chains have run too briefly to be compared".to_owned(),
            0 => "the chains still remember their far-apart starts".to_owned(),
            disputed => format!("chains from far-apart starts disagree on {disputed} entries"),
        };
        let rows = block.part.core.rows();
        Some(format!(
            "in a block of order {rows}, {cause}, so its probabilities may be further off than stated; give it more `seconds=`"
        ))
    }

    /// The probability of each entry, with its standard error.
    pub fn entries(&self) -> Vec<[f64; 2]> {
        let mut entries: Vec<[f64; 2]> = self.exact.iter().map(|&exact| [exact, 0.0]).collect();
        for (part, (spread, _)) in self.spreads() {
            for (edge, &entry) in part.entries.iter().enumerate() {
                entries[entry as usize] = [spread.probabilities[edge], spread.errors[edge]];
            }
        }
        entries.iter_mut().for_each(|[probability, _]| *probability = probability.clamp(0.0, 1.0));
        entries
    }
}
