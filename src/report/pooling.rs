//! From one run or several to a result: pooled block by block, and only then multiplied.

use std::f64::consts::LN_10;

use super::advice::explain;
use super::block::{Block, BlockEstimate, Group};
use super::exact::EXACT_DIGITS;
use super::{Estimate, SampledBlock, Verdict};
use crate::number::{Ball, Scalar, TEN_DIGITS, Wide};
use crate::options::Method;
use crate::plan::{BlockName, SECOND, SampledPlan, log10_bounds};
use crate::run_file::Run;
use crate::sample::Operations;
use crate::stats::{Doubt, Tallies, Uncertain};

/// Doubted blocks that get a warning each.
const DOUBTS_SHOWN: usize = 3;

/// Why some of a run's samples do not count.
#[derive(Clone, Copy, PartialEq)]
pub enum LeftOut {
    /// The run with this number holds the same samples, and at least as many.
    Repeats(usize),
    /// Its sampler failed on a block of this order, or drew too little, where another did not.
    Failed(usize),
    /// It samples no block that is still open.
    Needless,
}

struct Pooled<'a> {
    plan: &'a SampledPlan,
    block: Block<'a>,
}

impl<'a> Pooled<'a> {
    /// Series with the same streams hold the same samples, so only the longest counts.
    fn new(plan: &'a SampledPlan, runs: &[&'a Run], left_out: &mut [Option<LeftOut>]) -> Self {
        let mut all = Vec::new();
        for (number, run) in runs.iter().enumerate() {
            let Some(index) = position(run, plan.name) else { continue };
            left_out[number].take_if(|why| *why == LeftOut::Needless);
            let series = run.plan.sampled[index].series.iter().enumerate();
            all.extend(series.map(|(place, series)| (number, series, run.tallies_of(index, place))));
        }
        let mut groups = Vec::new();
        for (index, (number, series, tallies)) in all.iter().enumerate() {
            let rank = |index: usize| (all[index].2.forward.samples(), std::cmp::Reverse(index));
            let is_twin = |&other: &usize| {
                all[other].1.key == series.key && runs[all[other].0].streams() == runs[*number].streams()
            };
            match (0..all.len()).filter(is_twin).max_by_key(|&other| rank(other)) {
                Some(longest) if longest != index => {
                    left_out[*number] = Some(LeftOut::Repeats(all[longest].0))
                }
                _ => Group::sort_into(&mut groups, series, tallies.clone(), *number),
            }
        }
        let keeps_mean = matches!(runs[0].method, Method::Paper(_));
        Self { plan, block: Block { groups, bounds: plan.bounds, keeps_mean } }
    }

    /// A run's samples are all counted if any of them is used: its early stages were a part of the work.
    fn counted<'s>(&'s self, estimate: &'s BlockEstimate) -> impl Iterator<Item = &'s Tallies> + Clone {
        let groups = self.block.groups.iter();
        groups
            .filter(|group| group.runs.iter().any(|&run| self.uses(estimate, run)))
            .map(|group| &group.tallies)
    }

    fn uses(&self, estimate: &BlockEstimate, run: usize) -> bool {
        estimate.used.iter().any(|&index| self.block.groups[index].runs.contains(&run))
    }

    fn describe(&self, estimate: &BlockEstimate) -> SampledBlock {
        let main = self.block.groups[estimate.used[0]].plan;
        SampledBlock {
            n: self.plan.rows,
            method: main.settings.recipe().method(),
            sampler: main.settings.recipe().describe(main.size),
            samples: self.counted(estimate).map(|tallies| tallies.forward.samples()).sum(),
            rse: estimate.value.rse(),
        }
    }
}

fn position(run: &Run, name: BlockName) -> Option<usize> {
    let sampled = &run.plan.sampled;
    let guess = sampled.partition_point(|block| block.name.place < name.place);
    let is_there = sampled.get(guess).is_some_and(|block| block.name.is(name));
    if is_there { Some(guess) } else { sampled.iter().position(|block| block.name.is(name)) }
}

/// The result of one run.
pub fn summarise(run: &Run) -> Estimate {
    summarise_all(&[run]).0
}

/// The same without the certified interval, which takes far longer than the rest.
pub fn glance(run: &Run) -> Estimate {
    pool(&[run], false).0
}

/// The result of some runs of one matrix, and what was left out of each.
///
/// The run that leaves least open, once the values that the others found are filled in, gives the frame.
pub fn summarise_all(runs: &[&Run]) -> (Estimate, Vec<Option<LeftOut>>) {
    pool(runs, true)
}

fn pool(runs: &[&Run], certifies: bool) -> (Estimate, Vec<Option<LeftOut>>) {
    let others = if runs.len() > 1 { runs } else { &[] };
    let value_of = |name: BlockName| {
        others
            .iter()
            .flat_map(|run| &run.plan.solved)
            .find(|(solved, _)| solved.is(name))
            .map(|found| found.1)
    };
    let open = |run: &&&Run| {
        run.plan
            .sampled
            .iter()
            .filter(|block| value_of(block.name).is_none())
            .map(|block| block.rows)
            .sum::<usize>()
    };
    let frame =
        &runs.iter().min_by_key(|run| (open(run), run.plan.integer.is_none())).unwrap_or(&runs[0]).plan;
    let (mut known, mut pooled, mut left_out) =
        (frame.known, Vec::new(), vec![Some(LeftOut::Needless); runs.len()]);
    for block in &frame.sampled {
        match value_of(block.name) {
            Some(value) => known *= value,
            None => pooled.push(Pooled::new(block, runs, &mut left_out)),
        }
    }
    let mut estimates: Vec<BlockEstimate> = pooled.iter().map(|pooled| pooled.block.estimate(1.0)).collect();
    // Without pinned runs, a block's tail is judged against the error of the whole.
    let whole = product(known, &estimates).rse();
    for (pooled, estimate) in
        pooled.iter().zip(&mut estimates).filter(|(_, estimate)| estimate.doubt == Some(Doubt::Unaudited))
    {
        *estimate =
            pooled.block.estimate(estimate.value.rse().zip(whole).map_or(1.0, |(own, whole)| own / whole));
    }
    for (pooled, estimate) in pooled.iter().zip(&estimates) {
        let unused = pooled
            .block
            .groups
            .iter()
            .flat_map(|group| &group.runs)
            .filter(|&&run| !pooled.uses(estimate, run));
        unused.for_each(|&run| left_out[run] = Some(LeftOut::Failed(pooled.plan.rows)));
    }
    let is_counted = |number: usize| {
        pooled.is_empty()
            || pooled.iter().zip(&estimates).any(|(pooled, estimate)| pooled.uses(estimate, number))
    };
    let counted: Vec<&Run> =
        (0..runs.len()).filter(|&number| is_counted(number)).map(|number| runs[number]).collect();
    let mut estimate = report(known, &pooled, &estimates, &counted);
    estimate.delta = runs.iter().map(|run| run.delta).fold(1.0, f64::min);
    if certifies {
        // A block's share of the risk must not grow as others are solved, or stopping could pick the better share.
        let blocks = runs.iter().map(|run| run.plan.first_sampled).fold(pooled.len(), usize::max);
        let certified =
            |pooled: &Pooled| pooled.block.certified(pooled.plan.rows, estimate.delta / blocks as f64);
        estimate.log10_certified = log10_bounds(known, pooled.iter().map(certified));
        estimate.narrow_to_certified();
    }
    estimate.integer.clone_from(&frame.integer);
    if let Some(error) = frame.error_bound {
        estimate.set_exact(&known.precise().widened(known * Wide::from(error)), None, TEN_DIGITS);
        estimate.phase = None;
    }
    estimate.warnings.extend(frame.notes.iter().cloned());
    (estimate, left_out)
}

fn product(known: Wide, estimates: &[BlockEstimate]) -> Uncertain {
    estimates.iter().fold(Uncertain::exactly(known), |total, block| total.times(block.value))
}

fn report(known: Wide, pooled: &[Pooled], estimates: &[BlockEstimate], runs: &[&Run]) -> Estimate {
    let (first, total, blocks) = (runs[0], product(known, estimates), || pooled.iter().zip(estimates));
    let warnings = doubts(known, pooled, estimates, first.method);
    let (verdict, estimator) = match (pooled.is_empty(), estimates.iter().any(|block| block.is_bridge)) {
        (true, _) => (Verdict::Exact, "exact"),
        (_, is_bridge) => (
            if warnings.is_empty() { Verdict::Reliable } else { Verdict::Unreliable },
            if is_bridge { "bridge" } else { "mean" },
        ),
    };
    let log10 = (!total.value.is_zero()).then(|| total.value.log10());
    let around = |log10: f64, ends: [f64; 2]| ends.map(|end| log10 + (end - total.value.ln()) / LN_10);
    let interval = total.ln_interval().filter(|_| estimates.iter().all(|block| block.has_interval));
    // Two digits past the first uncertain one, and never fewer than four.
    let digits =
        total.rse().map_or(4, |rse| (3.0 - libm::log10(rse)).clamp(4.0, EXACT_DIGITS as f64) as usize);
    let main = || blocks().map(|(pooled, estimate)| &pooled.block.groups[estimate.used[0]].tallies.forward);
    let ess = |(pooled, estimate): (&Pooled, &BlockEstimate)| {
        estimate.used.iter().map(|&index| pooled.block.groups[index].tallies.forward.ess()).sum()
    };
    let pinned = |(pooled, estimate): (&Pooled, &BlockEstimate)| {
        pooled.counted(estimate).map(|tallies| tallies.pinned.samples()).sum()
    };
    let sampled_blocks: Vec<SampledBlock> =
        blocks().map(|(pooled, estimate)| pooled.describe(estimate)).collect();
    let mut operations = Operations::default();
    blocks()
        .flat_map(|(pooled, estimate)| pooled.counted(estimate))
        .for_each(|tallies| operations += tallies.forward.operations);
    Estimate {
        permanent: total.value.scientific(digits),
        log10,
        value: Ball::from(&total.value.precise()),
        integer: None,
        phase: None,
        error_bound: None,
        verdict,
        warnings,
        estimator: estimator.to_owned(),
        rse: total.rse(),
        log10_interval: log10.zip(interval).map(|(log10, ends)| around(log10, ends)),
        log10_bounds: log10_bounds(known, pooled.iter().map(|pooled| pooled.plan.bounds)),
        log10_certified: None,
        delta: first.delta,
        samples: sampled_blocks.iter().map(|block| block.samples).min().unwrap_or(0),
        pinned_runs: blocks().map(pinned).min().unwrap_or(0),
        p_match: main().filter_map(|tally| tally.p_match()).reduce(f64::min),
        cv: main().filter_map(|tally| tally.cv()).reduce(f64::max),
        ess: blocks().map(ess).reduce(f64::min),
        operations,
        sampled_blocks,
        seconds: runs.iter().map(|run| run.seconds).sum(),
        setup_seconds: runs.iter().map(|run| run.setup_seconds).sum(),
        work: runs.iter().map(|run| run.work()).sum::<f64>() / SECOND,
        seconds_needed: None,
        threads: runs.iter().fold(0, |threads, run| run.threads.saturating_add(threads)),
        seed: first.seed,
        shard: first.shard,
        method: first.method.to_string(),
        n: first.matrix.rows.min(first.matrix.cols),
        rows: first.matrix.rows,
        cols: first.matrix.cols,
        nonzeros: first.matrix.nonzeros,
        largest_matching: Some(first.plan.largest_matching),
        version: env!("CARGO_PKG_VERSION").to_owned(),
    }
}

fn doubts(known: Wide, pooled: &[Pooled], estimates: &[BlockEstimate], method: Method) -> Vec<String> {
    let doubted: Vec<_> = pooled
        .iter()
        .zip(estimates)
        .filter_map(|(pooled, block)| Some((pooled.plan.rows, block, block.doubt?)))
        .collect();
    // With one block in doubt, what is known of it is known of the whole.
    let rest = estimates
        .iter()
        .filter(|block| block.doubt.is_none())
        .fold(known, |rest, block| rest * block.value.value)
        .ln();
    let warning = |&(rows, block, doubt): &(usize, &BlockEstimate, _)| {
        let whole = |ln: f64| (ln + rest) / LN_10;
        let known = (block.bridged.map(|ends| ends.map(whole)), whole(block.at_least));
        let name = if pooled.len() > 1 { format!("in a block of order {rows}, ") } else { String::new() };
        name + &explain(doubt, method, Some(known).filter(|_| doubted.len() == 1))
    };
    let mut warnings: Vec<String> = doubted.iter().take(DOUBTS_SHOWN).map(warning).collect();
    if doubted.len() > DOUBTS_SHOWN {
        warnings.push(format!("{} more blocks are in doubt", doubted.len() - DOUBTS_SHOWN));
    }
    warnings
}
