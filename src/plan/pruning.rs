//! Setting aside the entries that hardly count.
//!
//! Beliefs foretell the chance that a random matching uses one of them, which is the share of the permanent that they
//! hold. Beliefs can be wrong by any factor, so a chain on the whole block checks that. It runs with those entries
//! multiplied by a large boost B. That multiplies the odds of using one by at least B, so a few dozen matchings bound a
//! tiny share.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::budget::{Budget, Goal, SECOND};
use super::mixer::Mixer;
use super::scaled::Scaled;
use super::streams::PilotStreams;
use crate::balance::{Balanced, Levels};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::{Block, Matching};
use crate::number::{Wide, log2, power_of_two};

/// The believed share is this much of the error that a job aims at. Its checked bound is about five times as large.
const SHARE_OF_THE_ERROR: f64 = 0.02;

/// A run with no such aim is taken to get to this error in so much work, and a tenth of it in 100 times that.
const USUAL_ERROR: f64 = 5e-4;
const USUAL_WORK: f64 = 10.0 * SECOND;

/// The share of a stage that the chain may take to mix.
const CHAIN_SHARE: f64 = 0.3;

/// The check and a second set-up pay only if at most this share of the entries is kept.
const MOST_KEPT: f64 = 0.4;

/// Scaling leaves out entries that add up to no more than this part of the believed share. If they then turn out to hold
/// over the second figure, they are added and it is done again, up to so many times.
const UNSCALED_PART: f64 = 0.01;
const MOST_UNSCALED: f64 = 0.01;
const MOST_SCALINGS: usize = 4;

/// The boost makes the believed share this large.
const BOOSTED_SHARE: f64 = 0.25;

/// The matchings that the check draws, and the most that may use a boosted entry. Then the bound is 9 times the belief.
const DRAWS: u64 = 32;
const MOST_HITS: usize = 14;

/// Beliefs can understate entries. If the chain finds that, a second attempt sets only this part as much aside.
const ATTEMPTS: [f64; 2] = [1.0, 1e-3];

/// What may be set aside in a block.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Pruning {
    /// By the beliefs.
    pub share: f64,
    /// Of the chain that checks it.
    pub most_work: f64,
}

pub struct Kept {
    /// By their numbers in the block.
    pub edges: Block<u32>,
    /// The most that the other entries add to the permanent, as a share of it, if the chain has mixed.
    pub share: f64,
}

impl Pruning {
    /// For a block that is this share of a job.
    pub fn new(budget: Budget, share: f64) -> Self {
        let error = match budget.goal {
            Goal::Variance(variance) if variance > 0.0 => variance.sqrt(),
            _ => USUAL_ERROR * (USUAL_WORK / budget.level).min(1.0).sqrt(),
        };
        Self { share: share * SHARE_OF_THE_ERROR * error, most_work: share * CHAIN_SHARE * budget.level }
    }

    /// The scaling to prune a block by, unless a first look shows that too little can be set aside. Scaling takes dozens of
    /// passes, so it leaves out the lightest entries where they are most. It comes with the whole block in its scale.
    pub fn scale(self, block: &Arc<Block<Wide>>, context: &Context) -> Result<Option<(Scaled, Balanced)>> {
        let levels = Levels::new(block);
        // Hardly an entry can go that is more than a whole row's part of the share.
        let part = log2(self.share / block.rows() as f64);
        let larger =
            |row: usize| block.row(row).filter(|&(col, entry)| levels.of(row, col, entry) >= part).count();
        if !are_few((0..block.rows()).map(larger).sum(), block) {
            return Ok(None);
        }
        scale_on_heavy_entries(block, &levels, UNSCALED_PART * self.share / block.edges() as f64, context)
            .map(Some)
    }

    /// `None` if too little can be set aside, or if the check fails.
    pub fn apply(
        self,
        scaled: &Scaled,
        whole: &Balanced,
        streams: PilotStreams,
        context: &Context,
    ) -> Result<Option<Kept>> {
        let mut starts = Vec::new();
        for (attempt, tighter) in ATTEMPTS.into_iter().enumerate() {
            let lightest = threshold(&whole.block.value, tighter * self.share);
            let edges = whole.block.filtered(|_, _, &entry| entry >= lightest);
            if !are_few(edges.edges(), &whole.block) {
                break;
            }
            if starts.is_empty() {
                starts = scaled.starts(streams, context)?;
            }
            match self.check(whole, lightest, &starts, streams.within("pruning", attempt as u64), context)? {
                Check::Bounded(share) => return Ok(Some(Kept { edges, share })),
                Check::TooLikely => {}
                Check::Unmixed => break,
            }
        }
        Ok(None)
    }

    /// Of the entries under `lightest`.
    fn check(
        self,
        whole: &Balanced,
        lightest: f64,
        starts: &[Matching],
        streams: PilotStreams,
        context: &Context,
    ) -> Result<Check> {
        let boost = BOOSTED_SHARE / self.share;
        let block =
            whole.block.map_in_bands(|_, _, &entry| if entry < lightest { boost * entry } else { entry });
        let boosted = Balanced { block, slack: whole.slack.clone(), factor: whole.factor };
        let mut mixer = Mixer::new(&boosted, starts.to_vec(), streams, context)?;
        mixer.mix(&boosted, 1, self.most_work, context)?;
        if !mixer.status.mixed {
            return Ok(Check::Unmixed);
        }
        context.meter.begin("checking the entries that are set aside");
        let uses_one = |matching: &&Matching| {
            matching
                .col_of
                .iter()
                .enumerate()
                .any(|(row, &col)| *whole.block.at(row, col as usize) < lightest)
        };
        let hits = mixer.draw(0..DRAWS, context)?.iter().filter(uses_one).count();
        Ok(if hits > MOST_HITS { Check::TooLikely } else { Check::Bounded(most_odds(hits) / boost) })
    }
}

fn are_few<W>(edges: usize, block: &Block<W>) -> bool {
    edges as f64 <= MOST_KEPT * block.edges() as f64
}

enum Check {
    Bounded(f64),
    TooLikely,
    Unmixed,
}

/// The upper end of Wilson's interval for the odds of a hit, at three standard errors.
fn most_odds(hits: usize) -> f64 {
    let (hits, draws, errors) = (hits as f64, DRAWS as f64, 3f64);
    let spread = errors * (hits * (draws - hits) / draws + 0.25 * errors * errors).sqrt();
    let most = (hits + 0.5 * errors * errors + spread) / (draws + errors * errors);
    most / (1.0 - most)
}

/// The largest power of 2 such that the entries under it add up to at most `share`.
fn threshold(entries: &[f64], share: f64) -> f64 {
    // By the exponent's bits.
    let (mut sums, mut below) = ([0.0; 1 << 11], 0.0);
    entries.iter().for_each(|&entry| sums[(entry.to_bits() >> 52) as usize] += entry);
    let fits = |&sum: &&f64| {
        below += sum;
        below <= share
    };
    power_of_two(sums.iter().take_while(fits).count() as i64 - 1023)
}

/// Without the entries under about `least`, if those are over half of all.
fn scale_on_heavy_entries(
    block: &Arc<Block<Wide>>,
    levels: &Levels,
    least: f64,
    context: &Context,
) -> Result<(Scaled, Balanced)> {
    let at_least =
        |log2_least: f64| block.filtered(|row, col, entry| levels.of(row, col, entry) >= log2_least);
    let (mut log2_least, mut heavy) = (log2(least), at_least(log2(least)));
    while Matching::maximum(&heavy, context.stop()).ok_or(Error::Cancelled)?.size() < block.rows() {
        log2_least *= 2.0;
        heavy = at_least(log2_least);
    }
    for _ in 0..MOST_SCALINGS {
        if 2 * heavy.edges() > block.edges() {
            break;
        }
        let scaled = Scaled::new(Arc::new(heavy.map(|&edge| block.value[edge as usize])), context)?;
        let whole = scaled.mild.potentials.apply(block);
        let is_heavy = |row: usize, col: usize| heavy.neighbours(row).binary_search(&(col as u32)).is_ok();
        let missed = whole.block.filtered(|row, col, &entry| entry >= least && !is_heavy(row, col));
        if missed.value.iter().map(|&edge| whole.block.value[edge as usize]).sum::<f64>() < MOST_UNSCALED {
            return Ok((scaled, whole));
        }
        heavy = whole.block.filtered(|row, col, &entry| entry >= least || is_heavy(row, col));
    }
    drop(heavy);
    let scaled = Scaled::new(block.clone(), context)?;
    let whole = scaled.mild.scaled.clone();
    Ok((scaled, whole))
}
