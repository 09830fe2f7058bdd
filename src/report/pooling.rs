//! From one run or several to a result: pooled block by block, and only then multiplied.

use std::f64::consts::LN_10;

use super::advice::explain;
use super::block::{Block, BlockEstimate, Group};
use super::exact::EXACT_DIGITS;
use super::{Estimate, SampledBlock, Verdict};
use crate::balance::Bounds;
use crate::number::{Ball, Scalar, Wide};
use crate::options::{DEFAULT_DELTA, Method};
use crate::plan::SECOND;
use crate::run_file::{BlockName, BlockRecord, Factors, Run};
use crate::stats::{Doubt, Tallies, Uncertain};

/// In nats: the ten digits of the exact solvers, for many pieces.
const PRUNED_ROUNDING: f64 = 1e-6;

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

/// One block's series from all runs, and what they come to.
struct PooledBlock<'a> {
    record: &'a BlockRecord,
    block: Block<'a>,
    estimate: BlockEstimate,
}

impl<'a> PooledBlock<'a> {
    /// Series with the same streams hold the same samples, so only the longest counts.
    fn new(record: &'a BlockRecord, runs: &[&'a Run], left_out: &mut [Option<LeftOut>]) -> Self {
        let (mut all, mut pilot_floor) = (Vec::new(), f64::NEG_INFINITY);
        for (number, run) in runs.iter().enumerate() {
            let Some(index) = position(run, record.name) else { continue };
            left_out[number].take_if(|why| *why == LeftOut::Needless);
            pilot_floor = run.factors.sampled[index].pilot_floor.into_iter().fold(pilot_floor, f64::max);
            let series = run.factors.sampled[index].series.iter().enumerate();
            all.extend(series.map(|(place, series)| (number, series, run.tallies_of(index, place))));
        }
        let mut distinct = Vec::new();
        for (index, (number, series, tallies)) in all.iter().enumerate() {
            let rank = |index: usize| (all[index].2.forward.samples(), std::cmp::Reverse(index));
            let is_twin = |&other: &usize| {
                all[other].1.key == series.key && runs[all[other].0].streams() == runs[*number].streams()
            };
            match (0..all.len()).filter(is_twin).max_by_key(|&other| rank(other)) {
                Some(longest) if longest != index => {
                    left_out[*number] = Some(LeftOut::Repeats(all[longest].0))
                }
                _ => distinct.push((*number, *series, tallies.clone())),
            }
        }
        let keeps_mean = matches!(runs[0].method, Method::Paper(_));
        let block = Block { groups: Group::all_of(distinct), bounds: record.bounds, pilot_floor, keeps_mean };
        Self { record, estimate: block.estimate(), block }
    }

    fn used(&self) -> impl Iterator<Item = &Group<'a>> {
        self.estimate.used.iter().map(|&index| &self.block.groups[index])
    }

    fn uses(&self, run: usize) -> bool {
        self.used().any(|group| group.runs.contains(&run))
    }

    /// A run's samples are all counted if any of them is used: its early stages were a part of the work.
    fn counted(&self) -> impl Iterator<Item = &Tallies> {
        let groups = self.block.groups.iter().filter(|group| group.runs.iter().any(|&run| self.uses(run)));
        groups.map(|group| &group.tallies)
    }

    fn describe(&self) -> SampledBlock {
        let main = &self.block.groups[self.estimate.used[0]].series.sampler;
        SampledBlock {
            n: self.record.rows,
            method: main.method.clone(),
            sampler: main.description.clone(),
            samples: self.counted().map(|tallies| tallies.forward.samples()).sum(),
            rse: self.estimate.value.rse(),
        }
    }
}

fn position(run: &Run, name: BlockName) -> Option<usize> {
    let sampled = &run.factors.sampled;
    let likely = sampled.partition_point(|block| block.name.place < name.place);
    let is_there = sampled.get(likely).is_some_and(|block| block.name.is(name));
    if is_there { Some(likely) } else { sampled.iter().position(|block| block.name.is(name)) }
}

/// The proven bounds on a known factor times some blocks. It leaves out the same entries as that of `factors`.
pub fn log10_bounds(
    known: Wide,
    factors: &Factors,
    blocks: impl Iterator<Item = Bounds>,
) -> Option<[f64; 2]> {
    let rounding = if factors.set_aside > 0.0 { PRUNED_ROUNDING } else { 0.0 };
    let ends = blocks.fold([-rounding, factors.headroom + rounding], |[lower, upper], bounds| {
        [lower + bounds.lower, upper + bounds.upper]
    });
    (!known.is_zero()).then(|| ends.map(|end| known.log10() + end / LN_10))
}

/// What some runs of one matrix come to. Decisions are made on this, and the report is made from it.
pub struct Pooled<'a> {
    runs: Vec<&'a Run>,
    /// Those of the run that leaves least open, once the values that the others found are filled in.
    frame: &'a Factors,
    known: Wide,
    blocks: Vec<PooledBlock<'a>>,
    pub total: Uncertain,
    set_aside: f64,
    /// For each run.
    pub left_out: Vec<Option<LeftOut>>,
}

impl<'a> Pooled<'a> {
    pub fn new(runs: &[&'a Run]) -> Self {
        let others = if runs.len() > 1 { runs } else { &[] };
        let value_of = |name: BlockName| {
            others
                .iter()
                .flat_map(|run| &run.factors.solved)
                .find(|(solved, _)| solved.is(name))
                .map(|found| found.1)
        };
        let rank = |factors: &&Factors| {
            let open = factors.sampled.iter().filter(|block| value_of(block.name).is_none());
            (open.map(|block| block.rows).sum::<usize>(), factors.integer.is_none())
        };
        let frame = runs.iter().map(|run| &run.factors).min_by_key(rank).expect("there is a run");
        let (mut known, mut blocks, mut left_out) =
            (frame.known, Vec::new(), vec![Some(LeftOut::Needless); runs.len()]);
        for block in &frame.sampled {
            match value_of(block.name) {
                Some(value) => known *= value,
                None => blocks.push(PooledBlock::new(block, runs, &mut left_out)),
            }
        }
        for own in &blocks {
            let unused = own.block.groups.iter().flat_map(|group| &group.runs).filter(|&&run| !own.uses(run));
            unused.for_each(|&run| left_out[run] = Some(LeftOut::Failed(own.record.rows)));
        }
        let set_aside =
            blocks.iter().fold(frame.set_aside, |sum, own| sum + own.block.set_aside(&own.estimate));
        let total = blocks
            .iter()
            .fold(Uncertain::exactly(known).widened(set_aside), |total, own| total.times(own.estimate.value));
        Self { runs: runs.to_vec(), frame, known, blocks, total, set_aside, left_out }
    }

    pub fn verdict(&self) -> Verdict {
        match self.blocks.iter().any(|own| own.estimate.doubt.is_some()) {
            _ if self.blocks.is_empty() && self.frame.set_aside == 0.0 => Verdict::Exact,
            true => Verdict::Unreliable,
            false => Verdict::Reliable,
        }
    }

    pub fn is_bridge(&self) -> bool {
        self.blocks.iter().any(|own| own.estimate.is_bridge)
    }

    fn delta(&self) -> f64 {
        self.runs.iter().map(|run| run.delta).fold(1.0, f64::min)
    }

    /// As log10. It takes far longer than all the rest.
    pub fn certified(&self) -> Option<[f64; 2]> {
        // A block's share of the risk must not grow as others are solved, or stopping could pick the better share.
        let blocks =
            self.runs.iter().map(|run| run.factors.first_sampled).fold(self.blocks.len(), usize::max);
        let certified =
            |own: &PooledBlock| own.block.certified(own.record.rows, self.delta() / blocks as f64);
        log10_bounds(self.known, self.frame, self.blocks.iter().map(certified))
    }

    pub fn report(&self) -> Estimate {
        let mut estimate = self.report_without_certificate();
        if self.verdict() != Verdict::Exact {
            estimate.log10_certified = self.certified();
            estimate.narrow_to_certified();
        }
        estimate
    }

    pub fn report_without_certificate(&self) -> Estimate {
        let is_counted =
            |number: usize| self.blocks.is_empty() || self.blocks.iter().any(|own| own.uses(number));
        let runs: Vec<&Run> = (0..self.runs.len())
            .filter(|&number| is_counted(number))
            .map(|number| self.runs[number])
            .collect();
        let mut estimate = Estimate {
            delta: self.delta(),
            seconds: runs.iter().map(|run| run.seconds).sum(),
            setup_seconds: runs.iter().map(|run| run.setup_seconds).sum(),
            work: runs.iter().map(|run| run.work()).sum::<f64>() / SECOND,
            threads: runs.iter().fold(0, |threads, run| run.threads.saturating_add(threads)),
            seed: runs[0].seed,
            shard: runs[0].shard,
            method: runs[0].method.to_string(),
            largest_matching: Some(self.frame.largest_matching),
            ..Estimate::unknown(&runs[0].matrix)
        };
        if self.verdict() == Verdict::Exact {
            estimate.set_known(&Factors { known: self.known, ..self.frame.clone() });
        } else {
            self.add_value(&mut estimate, runs[0].method);
            self.add_samples(&mut estimate);
        }
        estimate
    }

    fn add_value(&self, estimate: &mut Estimate, method: Method) {
        let (total, estimates) = (self.total, || self.blocks.iter().map(|own| &own.estimate));
        // Two digits past the first uncertain one, and never fewer than four.
        let digits =
            total.rse().map_or(4, |rse| (3.0 - libm::log10(rse)).clamp(4.0, EXACT_DIGITS as f64) as usize);
        if estimates().all(|own| own.doubt != Some(Doubt::NoSamples)) {
            estimate.permanent = total.value.scientific(digits);
        }
        estimate.log10 = (!total.value.is_zero()).then(|| total.value.log10());
        (estimate.value, estimate.rse, estimate.verdict) =
            (Ball::from(&total.value.precise()), total.rse(), self.verdict());
        let estimator = if self.is_bridge() { "bridge" } else { "mean" };
        estimate.estimator = if self.blocks.is_empty() { "pruned" } else { estimator }.to_owned();
        estimate.set_aside = self.set_aside;
        let interval = total.ln_interval().filter(|_| estimates().all(|own| own.has_interval));
        estimate.log10_interval =
            interval.map(|ends| ends.map(|end| total.value.log10() + (end - total.value.ln()) / LN_10));
        estimate.log10_bounds =
            log10_bounds(self.known, self.frame, self.blocks.iter().map(|own| own.record.bounds));
        estimate.warnings = [self.doubts(method), self.frame.notes.clone()].concat();
    }

    fn add_samples(&self, estimate: &mut Estimate) {
        let main = || self.blocks.iter().filter_map(|own| Some(&own.used().next()?.tallies.forward));
        let ess = |own: &PooledBlock| own.used().map(|group| group.tallies.forward.ess()).sum();
        let pinned = |own: &PooledBlock| own.counted().map(|tallies| tallies.pinned.samples()).sum();
        estimate.sampled_blocks = self.blocks.iter().map(PooledBlock::describe).collect();
        estimate.samples = estimate.sampled_blocks.iter().map(|block| block.samples).min().unwrap_or(0);
        estimate.pinned_runs = self.blocks.iter().map(pinned).min().unwrap_or(0);
        estimate.p_match = main().filter_map(|tally| tally.p_match()).reduce(f64::min);
        estimate.cv = main().filter_map(|tally| tally.cv()).reduce(f64::max);
        estimate.ess = self.blocks.iter().map(ess).reduce(f64::min);
        self.blocks
            .iter()
            .flat_map(PooledBlock::counted)
            .for_each(|own| estimate.operations += own.forward.operations);
    }

    fn doubts(&self, method: Method) -> Vec<String> {
        let doubted: Vec<_> = self.blocks.iter().filter_map(|own| Some((own, own.estimate.doubt?))).collect();
        // With one block in doubt, what is known of it is known of the whole.
        let sound = self.blocks.iter().filter(|own| own.estimate.doubt.is_none());
        let rest = sound.fold(self.known, |rest, own| rest * own.estimate.value.value).ln();
        let warning = |&(PooledBlock { record, estimate, block }, doubt): &(&PooledBlock, Doubt)| {
            let whole = |ln: f64| (ln + rest) / LN_10;
            let known = || {
                (
                    estimate.bridged.map(|ends| ends.map(whole)),
                    whole(block.at_least(record.bounds.lower, DEFAULT_DELTA)),
                )
            };
            let name = if self.blocks.len() > 1 {
                format!("in a block of order {}, ", record.rows)
            } else {
                String::new()
            };
            name + &explain(doubt, method, (doubted.len() == 1).then(known))
        };
        let mut warnings: Vec<String> = doubted.iter().take(DOUBTS_SHOWN).map(warning).collect();
        if doubted.len() > DOUBTS_SHOWN {
            warnings.push(format!("{} more blocks are in doubt", doubted.len() - DOUBTS_SHOWN));
        }
        warnings
    }
}
