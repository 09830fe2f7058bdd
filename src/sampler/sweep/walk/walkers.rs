//! One sample: all walkers through every segment, with resampling between.

use super::super::generation::reserve;
use super::super::layout::TILE;
use super::super::tiles::{Tile, lanes, mask, masked};
use super::WalkerSweep;
use super::kernel::{Scratch, WalkerTile, walk, within_range};
use super::lookups::{FieldTables, ProbeSums};
use crate::chance::{CERTAIN, Chance, TICK_BITS, systematic_offset};
use crate::graph::Matching;
use crate::number::{Wide, ln};
use crate::prices::Counts;
use crate::sample::{Operations, Sample, Stream};
use crate::sampler::{Sampler, Workspace};
use crate::stop::Stop;

/// The relative variance of the scores at which the walkers are resampled. Half or twice this does as well.
const RESAMPLING_VARIANCE: f32 = 0.2;

/// They are also resampled once the ramp has risen or fallen by this factor.
const RESAMPLING_GROWTH: f64 = 1.2;

/// A walker's expected offspring, in ticks, at most.
const MOST_TICKS: f64 = (1u32 << 31) as f64;

/// The places past `count` in the last tile have a score and a weight of 0, as dead walkers do.
#[derive(Clone, Default)]
pub(super) struct WalkerSet {
    pub count: usize,
    /// The walker that follows the pinned matching.
    reference: Option<usize>,
    /// Of the scores, over the square of their mean.
    variance: f32,
    /// All the words of one tile, and then those of the next.
    bits: Vec<Tile<u32>>,
    /// Weight × look-ahead, with a mean of about 1.
    scores: Vec<f32>,
    weights: Vec<Wide>,
}

impl WalkerSet {
    fn resize(&mut self, count: usize, words: usize) {
        let tiles = count.div_ceil(TILE);
        (self.count, self.variance) = (count, 0.0);
        self.bits.resize(tiles * words, Tile([0; TILE]));
        self.scores.clear();
        self.scores.resize(tiles * TILE, 0.0);
        self.weights.clear();
        self.weights.resize(tiles * TILE, Wide::ZERO);
    }

    /// Brings the mean score to 1. Returns what it was, unless all are dead.
    fn normalise(&mut self) -> Option<f32> {
        let (mut sums, mut squares) = ([0f32; TILE], [0f32; TILE]);
        for scores in self.scores.as_chunks::<TILE>().0 {
            lanes!(s => sums[s] += scores[s]);
        }
        let mean = sums.iter().sum::<f32>() / self.count as f32;
        let unit = mean.recip();
        for scores in self.scores.as_chunks_mut::<TILE>().0 {
            lanes!(s => scores[s] = masked(within_range(scores[s] * unit), mask(scores[s] > 0.0)));
            lanes!(s => squares[s] += scores[s] * scores[s]);
        }
        self.variance = squares.iter().sum::<f32>() / self.count as f32 - 1.0;
        (mean > 0.0).then_some(mean)
    }
}

pub struct Walkers<'a> {
    walk: &'a WalkerSweep,
    size: usize,
    pub(super) population: WalkerSet,
    next: WalkerSet,
    tables: Box<FieldTables>,
    sums: Vec<[ProbeSums; TILE]>,
    pub(super) scratch: Scratch,
    /// Each walker's expected offspring, and the parent of each new one.
    ticks: Vec<u32>,
    parents: Vec<u32>,
    /// For each stretch of rows, the logarithm of the factor by which they changed the sum of all scores.
    increments: Vec<f64>,
    /// The share of the rows that the last sample got through.
    reached: f64,
    /// What the last segment added to ln(1 + the scores' variance), roughly.
    pub(super) added_variance: f64,
}

impl<'a> Walkers<'a> {
    pub fn new(walk: &'a WalkerSweep, size: usize) -> Self {
        let (population, next, sums, scratch, ticks, parents) = Default::default();
        let (tables, increments) =
            (Box::new([ProbeSums::default(); _]), vec![0.0; walk.footprint.increments]);
        Self {
            walk,
            size,
            population,
            next,
            tables,
            sums,
            scratch,
            ticks,
            parents,
            increments,
            reached: 1.0,
            added_variance: 0.0,
        }
    }

    pub fn run(&mut self, pinned: Option<&Matching>, chance: &mut impl Chance, stop: Stop) -> Option<Wide> {
        self.start(pinned, chance);
        for segment in 0..self.walk.segments.len() {
            if !self.advance(segment, pinned, chance, stop)? {
                return Some(Wide::ZERO);
            }
        }
        Some(self.population.weights.iter().fold(Wide::ZERO, |sum, &weight| sum + weight))
    }

    pub(super) fn start(&mut self, pinned: Option<&Matching>, chance: &mut impl Chance) {
        self.population.bits.clear();
        self.population.resize(self.size, self.walk.words);
        self.population.scores[..self.size].fill(1.0);
        self.population.weights[..self.size].fill(Wide::from((self.size as f64).recip()));
        self.population.reference = pinned.map(|_| chance.index(self.size));
        self.increments.fill(0.0);
    }

    /// Goes through the segment with this number, and resamples if that is due. Says whether any walker is left.
    pub(super) fn advance(
        &mut self,
        index: usize,
        pinned: Option<&Matching>,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<bool> {
        self.take_rows(index, pinned, chance, stop)?;
        let WalkerSweep { segments, footprint, .. } = self.walk;
        let [done, steps] =
            [index, segments.len() - 1].map(|own| segments[own].first + segments[own].rows.len());
        self.reached = done as f64 / steps as f64;
        let before = self.population.variance;
        let Some(mean) = self.population.normalise() else { return Some(false) };
        let WalkerSet { count, variance, .. } = self.population;
        self.added_variance = f64::from(variance - before) / f64::from(1.0 + 0.5 * (variance + before));
        self.increments[segments[index].first * footprint.increments / steps] += ln(mean.into());
        let wanted = self.size as f64 * footprint.ramp.at(done.min(steps - 1));
        let unit = if self.size < TILE { 1 } else { TILE };
        let wanted = (wanted / unit as f64).round() as usize * unit;
        let has_ramped = wanted.max(count) as f64 > RESAMPLING_GROWTH * wanted.min(count) as f64;
        if done < steps && (variance > RESAMPLING_VARIANCE || has_ramped) {
            self.resample(wanted, chance);
        }
        Some(true)
    }

    fn take_rows(
        &mut self,
        segment: usize,
        pinned: Option<&Matching>,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<()> {
        let (segment, words, WalkerSet { bits, scores, weights, reference, .. }) =
            (&self.walk.segments[segment], self.walk.words, &mut self.population);
        let tiles = scores.len() / TILE;
        reserve(&mut self.sums, segment.groups.len().max(1) * tiles, [ProbeSums::default(); TILE]);
        for (group, sums) in segment.groups.iter().zip(self.sums.chunks_exact_mut(tiles)) {
            stop.check()?;
            group.evaluate(bits, words, &mut self.tables, sums);
        }
        let all = scores.as_chunks_mut().0.iter_mut().zip(weights.as_chunks_mut().0);
        for (number, (scores, weights)) in all.enumerate() {
            stop.check()?;
            let reference = reference.filter(|walker| walker / TILE == number).map(|walker| walker % TILE);
            let bits = &mut bits[number * words..][..words];
            let walkers = WalkerTile { number, bits, scores, weights, reference: reference.zip(pinned) };
            walk(segment, &mut self.sums[number..], tiles, walkers, &mut self.scratch, chance);
        }
        Some(())
    }

    /// Systematic resampling by score, conditioned on keeping the reference if there is one. Each weight is divided
    /// by its expected number of offspring. The order is kept, so a walker that dies is replaced by one with much
    /// the same ancestors.
    fn resample(&mut self, count: usize, chance: &mut impl Chance) {
        let (old, words) = (&mut self.population, self.walk.words);
        // Each walker may be rounded up by a tick, and there may be more of them than there will be.
        let (room, spare) = (count as u64 * u64::from(CERTAIN), (count + count.max(old.count)) as u64);
        let total: f64 = old.scores.iter().map(|&score| f64::from(score)).sum();
        let rate = (room - spare) as f64 / total;
        let ticks = |&score: &f32| (f64::from(score) * rate).min(MOST_TICKS) as u32 + u32::from(score > 0.0);
        self.ticks.clear();
        self.ticks.extend(old.scores.iter().map(ticks));
        let before = |walker: usize| self.ticks[..walker].iter().map(|&ticks| u64::from(ticks)).sum::<u64>();
        debug_assert!(before(self.ticks.len()) <= room, "the offspring could outnumber their places");
        let (start, length) =
            old.reference.map_or((0, CERTAIN), |walker| (before(walker), self.ticks[walker]));
        let point =
            start + u64::from(chance.systematic_point(self.ticks.iter().copied(), start as u32, length));
        let mut position = u64::from(systematic_offset(point as u32));
        self.next.reference = old.reference.map(|_| ((position + point) >> TICK_BITS) as usize);

        // Each walker writes itself where its first offspring would go, and is overwritten if it has none.
        self.parents.clear();
        self.parents.resize(count.next_multiple_of(TILE) + 1, 0);
        for ((walker, &ticks), weight) in (0..).zip(&self.ticks).zip(&mut old.weights) {
            self.parents[(position >> TICK_BITS) as usize] = walker;
            position += u64::from(ticks);
            *weight = weight.times_scaled(Wide::ONE, f64::from(CERTAIN) / f64::from(ticks.max(1)));
        }
        let (born, mut parent, new) = ((position >> TICK_BITS) as usize, 0, &mut self.next);
        new.resize(count, words);
        new.scores[..born].fill(1.0);
        for (own, weight) in self.parents.iter_mut().zip(&mut new.weights[..born]) {
            parent = parent.max(*own);
            (*own, *weight) = (parent, old.weights[parent as usize]);
        }
        for (tile, parents) in new.bits.chunks_exact_mut(words.max(1)).zip(self.parents.as_chunks::<TILE>().0)
        {
            for (lane, &parent) in parents.iter().enumerate() {
                let from = &old.bits[parent as usize / TILE * words..][..words];
                tile.iter_mut().zip(from).for_each(|(to, from)| to.0[lane] = from.0[parent as usize % TILE]);
            }
        }
        std::mem::swap(old, new);
    }
}

impl Workspace for Walkers<'_> {
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample> {
        let (weight, leverage) = (self.run(pinned, stream, stop)?, (self.size as f64).recip());
        Some(Sample { weight, work: self.counts().work(), operations: Operations::default(), leverage })
    }

    fn counts(&self) -> Counts {
        self.walk.footprint.walk_counts(self.size).times(self.reached)
    }

    fn log_increments(&self) -> &[f64] {
        if self.increments.len() > 1 { &self.increments } else { &[] }
    }
}

impl Sampler for WalkerSweep {
    fn workspace(&self, walkers: usize) -> Box<dyn Workspace + '_> {
        Box::new(Walkers::new(self, walkers))
    }

    fn work(&self, walkers: usize) -> f64 {
        self.footprint.walk_counts(walkers).work()
    }

    fn workspace_bytes(&self, walkers: usize) -> u64 {
        self.footprint.walk_bytes(walkers)
    }

    fn shared_bytes(&self) -> u64 {
        (self.footprint.shared_bytes + self.footprint.walk_padding()) as u64
    }

    fn replica(&self) -> Box<dyn Sampler> {
        Box::new(self.clone())
    }
}
