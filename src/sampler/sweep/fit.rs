//! Fitting the look-ahead to the states of a training sweep.
//!
//! With a perfect look-ahead, the scores of every state's children would add up to its own. From the last row back,
//! what they do add up to is regressed on the bits of the row's own columns, and the look-ahead before the row takes
//! the fitted terms in. Each holds until its column's previous row. Fitted terms for pairs of columns gain nothing
//! beyond the network's.

use super::compiled::Sweep;
use super::generation::Generation;
use super::layout::TILE;
use super::regression::{MOST_BITS, regress};
use super::scores::Scorer;
use super::states::{Position, States};
use super::step::Step;
use crate::graph::{Matching, NONE};
use crate::sample::Stream;
use crate::stop::Stop;

/// No state counts for more than this many times the median one.
const OUTLIER: f32 = 12.0;

/// The states of a pinned sweep, which cannot die, handed out from the last row back. Only every so many
/// generations are kept, and those between are drawn again.
pub struct TrainingSweep<'a> {
    states: States<'a>,
    matching: &'a Matching,
    stream: Stream,
    stride: usize,
    kept: Vec<Position>,
    stretch: Vec<Generation>,
}

impl<'a> TrainingSweep<'a> {
    pub fn new(
        sweep: &'a Sweep,
        size: usize,
        matching: &'a Matching,
        mut stream: Stream,
        stop: Stop,
    ) -> Option<Self> {
        let (mut states, mut kept, stride) =
            (States::new(sweep, size), Vec::new(), sweep.steps.len().isqrt());
        states.start();
        for step in 0..sweep.steps.len() {
            stop.check()?;
            kept.extend(step.is_multiple_of(stride).then(|| states.position.clone()));
            states.advance(step, Some(matching), &mut stream);
        }
        Some(Self { states, matching, stream, stride, kept, stretch: Vec::new() })
    }

    fn before(&mut self, step: usize, stop: Stop) -> Option<Generation> {
        if self.stretch.is_empty() {
            self.states.position = self.kept.pop().expect("each step is asked for once");
            for earlier in step - step % self.stride..=step {
                stop.check()?;
                self.stretch.push(self.states.bits_before(earlier));
                self.states.advance(earlier, Some(self.matching), &mut self.stream);
            }
        }
        self.stretch.pop()
    }
}

pub struct Fit<'a> {
    training: TrainingSweep<'a>,
    /// By column: what its being used adds to the look-ahead, before the rows that have been fitted.
    carried: Vec<f32>,
    scorer: Scorer,
    children: Vec<f32>,
}

impl<'a> Fit<'a> {
    pub fn new(training: TrainingSweep<'a>, cols: usize) -> Self {
        Self { training, carried: vec![0.0; cols], scorer: Scorer::new(), children: Vec::new() }
    }

    /// Corrects the step with this number. All later steps must have been corrected.
    pub fn correct(&mut self, index: usize, step: &mut Step, stop: Stop) -> Option<()> {
        step.choices.iter_mut().for_each(|choice| choice.taken += self.carried[choice.col as usize]);
        let states = self.training.before(index, stop)?;
        let observed = self.observe(step, &states);
        let bit = |slot: u32| {
            let (plane, shift) = states.plane_of(slot);
            plane[..states.count].iter().map(move |word| (word >> shift & 1) as usize)
        };
        let minority = |(index, slot): (usize, u32)| {
            let used: usize = bit(slot).sum();
            Some((used.min(states.count - used), index)).filter(|&(rarer, _)| rarer > 0)
        };
        let slots = step.choices.iter().map(|choice| choice.slot).enumerate();
        let mut varying: Vec<(usize, usize)> =
            slots.filter(|&(_, slot)| slot != NONE).filter_map(minority).collect();
        varying.sort_by(|a, b| b.cmp(a));
        let varying: Vec<usize> = varying.into_iter().map(|(_, index)| index).collect();
        let mut predicted = vec![1f32; states.count];
        for group in varying.chunks(MOST_BITS) {
            stop.check()?;
            let mut patterns = vec![0; states.count];
            for (place, &index) in group.iter().enumerate() {
                patterns
                    .iter_mut()
                    .zip(bit(step.choices[index].slot))
                    .for_each(|(pattern, bit)| *pattern |= bit << place);
            }
            for (&index, term) in group.iter().zip(regress(&patterns, &observed, &mut predicted, group.len()))
            {
                step.choices[index].by_bit[1] -= term;
                self.carried[step.choices[index].col as usize] += term;
            }
        }
        Some(())
    }

    /// The sum of each state's children's scores over its own, in units of their mean.
    fn observe(&mut self, step: &Step, states: &Generation) -> Vec<f32> {
        self.children.resize(states.stride * step.choices.len(), 0.0);
        self.scorer.score(step, states, &mut self.children);
        let mut sums = vec![0f32; states.stride];
        for (sums, tile) in sums.chunks_mut(TILE).zip(self.children.chunks(TILE * step.choices.len())) {
            tile.chunks(TILE)
                .for_each(|scores| sums.iter_mut().zip(scores).for_each(|(sum, score)| *sum += score));
        }
        sums.truncate(states.count);
        let mut alive: Vec<f32> = sums.iter().copied().filter(|&sum| sum > 0.0).collect();
        let middle = alive.len() / 2;
        let most = OUTLIER * *alive.select_nth_unstable_by(middle, f32::total_cmp).1;
        let mean = sums.iter().map(|sum| sum.min(most)).sum::<f32>() / states.count as f32;
        sums.into_iter().map(|sum| sum.min(most) / mean).collect()
    }
}
