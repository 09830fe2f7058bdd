//! The state of a run, and the file that keeps it. docs/clusters.md describes the format.

mod checkpoint;
mod exact;
mod format;
mod version_1;

use serde::{Deserialize, Serialize};

pub use self::checkpoint::Checkpoint;
pub use self::exact::ExactRun;
pub use self::format::{holds, load};
use crate::engine::{Batch, Streams};
use crate::matrix::Matrix;
use crate::options::Method;
use crate::plan::{Plan, SampledPlan};
use crate::stats::Tallies;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub fingerprint: String,
    pub rows: usize,
    pub cols: usize,
    pub nonzeros: usize,
}

impl Identity {
    pub fn of(matrix: &Matrix) -> Self {
        Self::with_fingerprint(matrix, matrix.fingerprint())
    }

    pub fn with_fingerprint(matrix: &Matrix, fingerprint: u128) -> Self {
        let fingerprint = format!("{fingerprint:032x}");
        Self { fingerprint, rows: matrix.rows(), cols: matrix.cols(), nonzeros: matrix.nonzeros() }
    }
}

/// All that is needed to report a run, go on with it, or pool it with others.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Run {
    pub matrix: Identity,
    pub method: Method,
    pub seed: u64,
    pub shard: u64,
    /// The risk of its certified interval.
    pub delta: f64,
    pub seconds: f64,
    pub setup_seconds: f64,
    pub threads: usize,
    pub plan: Plan,
    /// The rounds in whole batches, and their samples: for each sampled block, those of each series.
    pub whole_rounds: u64,
    pub tallies: Vec<Vec<Tallies>>,
    /// A last batch that a limit on samples cut short: where it ends, and each block's samples. A longer run
    /// draws it again in full, so that it adds in the same order as one that never stopped.
    pub cut_short: Option<(u64, Vec<Tallies>)>,
}

impl Run {
    pub fn streams(&self) -> Streams {
        Streams { seed: self.seed, shard: self.shard }
    }

    pub fn rounds(&self) -> u64 {
        self.cut_short.as_ref().map_or(self.whole_rounds, |(end, _)| *end)
    }

    /// The samples of one series of one sampled block.
    pub fn tallies_of(&self, block: usize, series: usize) -> Tallies {
        let mut tallies = self.tallies[block][series].clone();
        let is_current = series + 1 == self.tallies[block].len();
        self.cut_short.iter().filter(|_| is_current).for_each(|(_, last)| tallies.merge(&last[block]));
        tallies
    }

    /// The counted work of all samples, and of planning once sampling had begun.
    pub fn work(&self) -> f64 {
        let all = self.tallies.iter().flatten().chain(self.cut_short.iter().flat_map(|(_, last)| last));
        all.fold(self.plan.replanning, |work, tallies| work + tallies.forward.work + tallies.pinned.work)
    }

    /// Moves on to a stage. A block that it has solved takes its samples with it.
    pub fn adopt(&mut self, plan: Plan) {
        let mut earlier = self.plan.sampled.iter().zip(std::mem::take(&mut self.tallies));
        let carry = |block: &SampledPlan| {
            let found = earlier.find(|(old, _)| old.name.is(block.name));
            let mut tallies = found.map_or_else(Vec::new, |(_, tallies)| tallies);
            tallies.resize(block.series.len(), Tallies::default());
            tallies
        };
        self.tallies = plan.sampled.iter().map(carry).collect();
        self.plan = plan;
    }

    pub fn fold(&mut self, batch: Batch) {
        if batch.is_whole {
            let current = self.tallies.iter_mut().filter_map(|series| series.last_mut());
            current.zip(&batch.tallies).for_each(|(tallies, more)| tallies.merge(more));
            (self.whole_rounds, self.cut_short) = (batch.end, None);
        } else {
            self.cut_short = Some((batch.end, batch.tallies));
        }
    }

    /// Whether a run read from a file is one that could have been written.
    fn is_sound(&self) -> bool {
        let (blocks, rounds) = (&self.plan.sampled, &self.plan.rounds);
        let is_sound = |(block, tallies): (&SampledPlan, &Vec<Tallies>)| {
            let Some((current, drawn)) = block.series.last().zip(tallies.last()) else { return false };
            let in_stage = (self.whole_rounds - rounds.start).checked_mul(block.draws);
            let sound_series = block.series.iter().all(|series| {
                let recipe = series.settings.recipe();
                let figures = [series.work, series.log_variance, series.audit.root];
                recipe.is_sound()
                    && (1..=recipe.sizes().most).contains(&series.size)
                    && figures.iter().all(|&x| x > 0.0)
            });
            sound_series
                && block.pilot.is_sound()
                && block.bounds.lower <= block.bounds.upper
                && (1..1 << 32).contains(&block.draws)
                && tallies.len() == block.series.len()
                && tallies.iter().all(Tallies::is_sound)
                && in_stage.and_then(|samples| samples.checked_add(current.before))
                    == Some(drawn.forward.samples())
        };
        let fits = |(end, last): &(u64, Vec<Tallies>)| {
            (self.whole_rounds..rounds.end).contains(end)
                && last.len() == blocks.len()
                && last.iter().all(Tallies::is_sound)
        };
        (rounds.start..=rounds.end.min(1 << 56)).contains(&self.whole_rounds)
            && self.plan.level >= 0.0
            && (self.delta > 0.0 && self.delta < 1.0)
            && self.tallies.len() == blocks.len()
            && blocks.iter().zip(&self.tallies).all(is_sound)
            && self.cut_short.as_ref().is_none_or(fits)
    }
}
