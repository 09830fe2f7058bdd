//! Fitting the look-ahead to the walkers of a training sweep.
//!
//! With a perfect look-ahead, the scores of every state's children would add up to its own. From the last row back,
//! what they do add up to is regressed on the bits of the row's own columns, and the look-ahead before the row takes
//! the fitted terms in. Each holds until its column's previous row. Fitted terms for pairs of columns gain nothing
//! beyond the network's.
//!
//! The same sweep shows which rows add the most variance, and so sets the ramp.

use super::super::compiled::Sweep;
use super::super::footprint::Footprint;
use super::super::layout::{RECORD_BYTES, TILE};
use super::super::ramp::STRETCHES;
use super::super::step::Step;
use super::super::tiles::{Tile, lanes, mask};
use super::WalkerSweep;
use super::regression::Regression;
use super::segment::Segment;
use super::walkers::Walkers;
use crate::graph::Matching;
use crate::number::exp2;
use crate::sample::Stream;
use crate::stop::Stop;

/// No walker's children count for more than this many times those of the median one, which is sought among every so many.
const OUTLIER: f32 = 12.0;
const MEDIAN_STRIDE: usize = 7;

/// The most bits by which the terms of a column change a score.
const MOST_CARRIED: f32 = 30.0;

/// What the terms of one choice gain: if it is taken, and if its column is used.
type Correction = [f32; 2];

/// The pass backwards.
struct Fit {
    /// By column: what its being used adds to the look-ahead, before the rows that have been fitted.
    carried: Vec<f32>,
    /// From the last choice of the last row back.
    corrections: Vec<Correction>,
    regression: Regression,
    /// The choices whose columns are used in some walkers and free in others.
    varying: Vec<usize>,
    ratios: Vec<f32>,
}

impl Sweep {
    /// As [`WalkerSweep::fit`].
    pub fn fit(&mut self, walkers: usize, pinned: &Matching, stream: &mut Stream, stop: Stop) -> Option<()> {
        let corrections;
        (corrections, self.footprint) =
            WalkerSweep::new(self.clone(), stop)?.train(walkers, pinned, stream, stop)?;
        correct(self.steps.iter_mut(), corrections);
        Some(())
    }
}

impl WalkerSweep {
    /// Fits the look-ahead to a sweep of so many walkers. That is `pinned` to a typical matching, so that it cannot die.
    pub fn fit(&mut self, walkers: usize, pinned: &Matching, stream: &mut Stream, stop: Stop) -> Option<()> {
        let corrections;
        (corrections, self.footprint) = self.train(walkers, pinned, stream, stop)?;
        let rows = self.segments.iter_mut().flat_map(|segment| &mut segment.rows);
        correct(rows.map(|row| &mut row.step), corrections);
        Some(())
    }

    fn train(
        &self,
        size: usize,
        pinned: &Matching,
        stream: &mut Stream,
        stop: Stop,
    ) -> Option<(Vec<Correction>, Footprint)> {
        let (mut walkers, mut starts, mut bytes) = (Walkers::new(self, size), Vec::new(), RECORD_BYTES);
        let mut variances = [0.0; STRETCHES];
        walkers.start(Some(pinned), stream);
        for (index, segment) in self.segments.iter().enumerate() {
            if bytes >= RECORD_BYTES {
                starts.push((index, walkers.population.clone()));
                bytes = 0.0;
            }
            bytes += (size_of::<f32>() * walkers.population.count * tiles_recorded(segment)) as f64;
            walkers.advance(index, Some(pinned), stream, stop)?;
            for step in segment.first..segment.first + segment.rows.len() {
                variances[self.footprint.ramp.stretch_of(step)] +=
                    walkers.added_variance / segment.rows.len() as f64;
            }
        }
        let (corrections, regression, varying, ratios) = Default::default();
        let mut fit =
            Fit { carried: vec![0.0; pinned.row_of.len()], corrections, regression, varying, ratios };
        let (mut end, mut record) = (self.segments.len(), Vec::new());
        for (first, population) in starts.into_iter().rev() {
            (walkers.population, walkers.scratch.record) = (population, Some(record));
            let mut tiles = Vec::new();
            for index in first..end {
                tiles.push(walkers.population.count.div_ceil(TILE));
                walkers.advance(index, Some(pinned), stream, stop)?;
            }
            record = walkers.scratch.record.take()?;
            for (segment, tiles) in self.segments[first..end].iter().zip(tiles).rev() {
                stop.check()?;
                let before = record.len() - tiles * tiles_recorded(segment);
                fit.add_segment(segment, &record[before..]);
                record.truncate(before);
            }
            end = first;
        }
        Some((fit.corrections, self.footprint.ramped_for(variances)))
    }
}

fn correct<'a>(steps: impl Iterator<Item = &'a mut Step>, corrections: Vec<Correction>) {
    for (choice, [taken, used]) in steps.flat_map(|step| &mut step.choices).zip(corrections.into_iter().rev())
    {
        choice.taken += taken;
        choice.by_bit[1] += used;
    }
}

/// For each tile of walkers.
fn tiles_recorded(segment: &Segment) -> usize {
    segment.rows.iter().map(|row| 1 + row.step.choices.len()).sum()
}

impl Fit {
    fn add_segment(&mut self, segment: &Segment, record: &[Tile<f32>]) {
        let (length, mut end) = (tiles_recorded(segment), tiles_recorded(segment));
        for step in segment.rows.iter().rev().map(|row| &row.step) {
            let own = end - 1 - step.choices.len()..end;
            self.observe(step, record.chunks(length).map(|tile| &tile[own.clone()]));
            let last = self.corrections.len() + step.choices.len() - 1;
            let taken = step.choices.iter().rev().map(|choice| [self.carried[choice.col as usize], 0.0]);
            self.corrections.extend(taken);
            for (&index, term) in self.varying.iter().zip(self.regression.fit()) {
                let carried = &mut self.carried[step.choices[index].col as usize];
                let before = std::mem::replace(carried, (*carried + term).clamp(-MOST_CARRIED, MOST_CARRIED));
                self.corrections[last - index][1] = before - *carried;
            }
            end = own.start;
        }
    }

    /// Sets up one row's regression: each walker's score predicts the sum of its children's, with the later rows' terms.
    fn observe<'a>(&mut self, step: &Step, tiles: impl Iterator<Item = &'a [Tile<f32>]> + Clone) {
        let Regression { predicted, observed, bits, .. } = &mut self.regression;
        predicted.clear();
        predicted.extend(tiles.clone().flat_map(|tile| tile[0].0));
        observed.clear();
        observed.resize(predicted.len(), 0.0);
        bits.clear();
        self.varying.clear();
        for (index, choice) in step.choices.iter().enumerate() {
            let (factor, mut used) = (exp2(self.carried[choice.col as usize].into()) as f32, 0);
            for (sums, tile) in observed.as_chunks_mut::<TILE>().0.iter_mut().zip(tiles.clone()) {
                let Tile(children) = &tile[1 + index];
                lanes!(s => sums[s] += factor * children[s]);
                lanes!(s => used += children[s].to_bits() >> 31);
            }
            if (1..predicted.len()).contains(&(used as usize)) {
                self.varying.push(index);
                for tile in tiles.clone() {
                    bits.extend(tile[1 + index].0.iter().map(|child| mask(child.is_sign_negative())));
                }
            }
        }
        let ratios = observed.iter().zip(&*predicted).step_by(MEDIAN_STRIDE).map(|(own, score)| own / score);
        self.ratios.clear();
        self.ratios.extend(ratios.filter(|ratio| ratio.is_normal()));
        let middle = self.ratios.len() / 2;
        if middle > 0 {
            let most = OUTLIER * *self.ratios.select_nth_unstable_by(middle, f32::total_cmp).1;
            observed.iter_mut().zip(&*predicted).for_each(|(own, score)| *own = own.min(most * score));
        }
        // With most walkers dead, or scores beyond the range of a float, the row teaches nothing.
        if ![predicted, observed].into_iter().all(|values| middle > 0 && normalise(values)) {
            bits.clear();
        }
    }
}

/// Brings the mean to 1, and says whether it could.
fn normalise(values: &mut [f32]) -> bool {
    let mut sums = [0f32; TILE];
    for tile in values.as_chunks::<TILE>().0 {
        lanes!(s => sums[s] += tile[s]);
    }
    let unit = values.len() as f32 / sums.iter().sum::<f32>();
    values.iter_mut().for_each(|value| *value *= unit);
    unit.is_normal()
}
