//! What a run has found. These types are the file's schema: they name no sampler, and no tuning constant bounds them.

use serde::{Deserialize, Serialize};

use crate::balance::Bounds;
use crate::chain::Failure;
use crate::engine::{Batch, Streams};
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::Method;
use crate::stats::Tallies;

/// More rounds than any run has, and few enough that no count of samples overflows.
const MOST_ROUNDS: u64 = 1 << 56;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    pub fingerprint: String,
    pub rows: usize,
    pub cols: usize,
    pub nonzeros: usize,
}

impl Identity {
    pub fn new(matrix: &Matrix, fingerprint: u128) -> Self {
        let fingerprint = format!("{fingerprint:032x}");
        Self { fingerprint, rows: matrix.rows(), cols: matrix.cols(), nonzeros: matrix.nonzeros() }
    }
}

/// Which block of a matrix is meant, in any run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlockName {
    /// The number of the first entry of its Dulmage–Mendelsohn block, which no reduction can change.
    pub entry: Option<u32>,
    /// Its place among the blocks that contracting rows and columns with two entries leaves. A name without an entry
    /// goes by this, so any stronger reduction must come after it is counted.
    pub place: usize,
}

impl BlockName {
    pub fn is(self, other: Self) -> bool {
        self.entry.zip(other.entry).map_or(self.place == other.place, |(own, other)| own == other)
    }
}

/// The permanent is `known` times the permanents of the `sampled` blocks.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Factors {
    pub known: Wide,
    /// The digits of `known`, if that is all there is and the entries are integers.
    pub integer: Option<String>,
    /// Its relative error at most, if it has fewer than 10 digits.
    pub error_bound: Option<f64>,
    /// If it leaves out light entries: the most that they add as a share of it, by the check of a chain; and the logarithm
    /// of the most that they are proven to multiply it by.
    #[serde(default)]
    pub set_aside: f64,
    #[serde(default)]
    pub headroom: f64,
    /// Those factors of `known` that another run may have had to sample.
    pub solved: Vec<(BlockName, Wide)>,
    pub sampled: Vec<BlockRecord>,
    /// The blocks that were ever sampled, which share the risk of the certified interval.
    pub first_sampled: usize,
    pub largest_matching: usize,
    /// What the user should be told about the result.
    pub notes: Vec<String>,
    /// The counted work of planning, once sampling had begun.
    pub replanning: f64,
}

impl Factors {
    /// With nothing sampled.
    pub fn known(known: Wide, largest_matching: usize, notes: Vec<String>) -> Self {
        let (solved, sampled, integer, error_bound, set_aside, headroom) = Default::default();
        Self {
            known,
            integer,
            error_bound,
            set_aside,
            headroom,
            solved,
            sampled,
            first_sampled: 0,
            largest_matching,
            notes,
            replanning: 0.0,
        }
    }
}

/// A block that is sampled, after reduction.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BlockRecord {
    pub name: BlockName,
    pub rows: usize,
    pub nonzeros: usize,
    pub bounds: Bounds,
    /// The natural logarithm of what the pilot's weights showed its permanent to be at least.
    #[serde(default)]
    pub pilot_floor: Option<f64>,
    /// Only the last can get more samples.
    pub series: Vec<SeriesRecord>,
}

/// One sampler's samples of a block.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SeriesRecord {
    /// Its number among the streams. Under one seed and shard, equal keys mean equal samples.
    pub key: u64,
    pub sampler: SamplerRecord,
    /// Of the chain that its pinned runs were drawn from.
    pub chain: ChainStatus,
    /// ln(1 + the relative variance of a sample), as forecast without its samples. It weighs it against other series.
    pub log_variance: f64,
    /// Whether its variance was forecast to suit a bridge, so that it got as many pinned runs as forward ones.
    #[serde(default)]
    pub is_for_a_bridge: bool,
    /// Whether a test of its largest weights vouches for it, where it has no pinned runs.
    pub has_light_tail: bool,
    /// If its samples leave out light entries, the most that those add as a share, by the check of a chain.
    #[serde(default)]
    pub set_aside: f64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SamplerRecord {
    /// Samples under one id have one distribution, and are added up. The text means nothing else.
    pub id: String,
    /// For the report.
    pub method: String,
    pub description: String,
    /// The logarithm of a proven bound on its weights, if it has one.
    pub ln_bound: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct ChainStatus {
    pub mixed: bool,
    /// Tests of mixing so far.
    pub tests: u32,
    /// Whether its worms have shown that the beliefs misjudge the block on a large scale.
    #[serde(default)]
    pub alarm: bool,
    /// The test that it failed last, if it has not mixed and that is known.
    #[serde(default)]
    pub failure: Option<Failure>,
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
    pub factors: Factors,
    /// The rounds in whole batches, and their samples: for each sampled block, those of each series.
    pub whole_rounds: u64,
    pub tallies: Vec<Vec<Tallies>>,
    /// A last batch that a limit on samples cut short: where it ends, and each block's samples. A longer run
    /// draws it again in full, so that it adds in the same order as one that never stopped.
    pub cut_short: Option<(u64, Vec<Tallies>)>,
    /// A cache of the planner's state. No result depends on it, and a planner that cannot use it starts new series.
    #[serde(default)]
    pub planner: serde_json::Value,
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
        all.fold(self.factors.replanning, |work, tallies| work + tallies.forward.work + tallies.pinned.work)
    }

    /// Moves on to a stage. A block that it has solved takes its samples with it.
    pub fn adopt(&mut self, factors: Factors, planner: serde_json::Value) {
        let mut earlier = self.factors.sampled.iter().zip(std::mem::take(&mut self.tallies));
        let carry = |block: &BlockRecord| {
            let found = earlier.find(|(old, _)| old.name.is(block.name));
            let mut tallies = found.map_or_else(Vec::new, |(_, tallies)| tallies);
            tallies.resize(block.series.len(), Tallies::default());
            tallies
        };
        self.tallies = factors.sampled.iter().map(carry).collect();
        (self.factors, self.planner) = (factors, planner);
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

    /// Ends every series where it is, with all its samples.
    pub fn drop_cache(&mut self) {
        self.planner.take();
        if let Some((end, tallies)) = self.cut_short.take() {
            self.fold(Batch { end, is_whole: true, tallies });
        }
    }

    /// Whether a run read from a file is one that could have been written.
    pub(super) fn is_sound(&self) -> bool {
        let blocks = &self.factors.sampled;
        let is_sound = |(block, tallies): (&BlockRecord, &Vec<Tallies>)| {
            block.series.iter().all(|series| series.log_variance > 0.0 && series.set_aside >= 0.0)
                && block.bounds.lower <= block.bounds.upper
                && block.pilot_floor.is_none_or(|floor| floor <= block.bounds.upper)
                && (tallies.len() == block.series.len() && !tallies.is_empty())
                && tallies.iter().all(Tallies::is_sound)
        };
        let fits = |(end, last): &(u64, Vec<Tallies>)| {
            *end >= self.whole_rounds && last.len() == blocks.len() && last.iter().all(Tallies::is_sound)
        };
        self.rounds() <= MOST_ROUNDS
            && (self.delta > 0.0 && self.delta < 1.0 && self.factors.replanning >= 0.0)
            && self.factors.set_aside.min(self.factors.headroom) >= 0.0
            && self.tallies.len() == blocks.len()
            && blocks.iter().zip(&self.tallies).all(is_sound)
            && self.cut_short.as_ref().is_none_or(fits)
    }
}
