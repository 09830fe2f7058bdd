//! One sweep: score the children, thin them, and merge the survivors that are the same state.
//!
//! Thinning comes before merging, so only survivors are ever built or hashed.

use super::compiled::Sweep;
use super::footprint::Shape;
use super::generation::{Child, Children, Generation, aligned, place_of, reserve};
use super::merger::Merger;
use super::scores::Scorer;
use super::systematic::{SPARE, in_order, select, start_of};
use super::thinning::survival_ticks;
use crate::chance::{CERTAIN, Chance, systematic_offset};
use crate::graph::Matching;
use crate::number::{Wide, ln};
use crate::prices::Counts;
use crate::sample::{Operations, Sample, Stream};
use crate::sampler::Workspace;
use crate::stop::Stop;

pub struct States<'a> {
    sweep: &'a Sweep,
    capacity: usize,
    states: Generation,
    /// The state that the pinned matching is in.
    reference: u32,
    next: Generation,
    scorer: Scorer,
    merger: Merger,
    child_scores: Vec<f32>,
    ticks: Vec<u32>,
    survivors: Vec<Child>,
    counts: Counts,
    /// For each stretch of rows, the logarithm of the factor by which they changed the sum of all scores.
    increments: Vec<f64>,
    leverage: f32,
}

impl<'a> States<'a> {
    pub fn new(sweep: &'a Sweep, capacity: usize) -> Self {
        Self {
            sweep,
            capacity,
            states: Generation::default(),
            reference: 0,
            next: Generation::default(),
            scorer: Scorer::new(),
            merger: Merger::new(capacity * sweep.footprint.ramp.mean().ceil() as usize, sweep.words),
            child_scores: Vec::new(),
            ticks: Vec::new(),
            survivors: Vec::new(),
            counts: Counts::NONE,
            increments: vec![0.0; sweep.footprint.increments],
            leverage: 0.0,
        }
    }

    pub fn run(&mut self, pinned: Option<&Matching>, chance: &mut impl Chance, stop: Stop) -> Option<Wide> {
        self.start();
        for step in 0..self.sweep.steps.len() {
            stop.check()?;
            if !self.advance(step, pinned, chance) {
                return Some(Wide::ZERO);
            }
        }
        let last = &self.states;
        Some(last.weights[..last.count].iter().fold(Wide::ZERO, |sum, &weight| sum + weight))
    }

    fn start(&mut self) {
        self.states.start(self.sweep.words);
        self.merger.start();
        (self.reference, self.counts, self.leverage) = (0, Counts::NONE, 0.0);
        self.increments.fill(0.0);
    }

    /// Takes the step with this number, and says whether any state is left. With `pinned`, the systematic sampling
    /// is conditioned on keeping that matching's child.
    fn advance(&mut self, step: usize, pinned: Option<&Matching>, chance: &mut impl Chance) -> bool {
        let capacity = (self.capacity as f64 * self.sweep.footprint.ramp.at(step)) as usize;
        let increment = step * self.increments.len() / self.sweep.steps.len();
        let (step, states, reference) = (&self.sweep.steps[step], &mut self.states, &mut self.reference);
        let (choices, places) = (step.choices.len(), states.stride * step.choices.len());
        self.counts += Shape::of(step).counts(states.stride, self.sweep.words);
        let (scores, ticks) = (aligned(&mut self.child_scores, places), aligned(&mut self.ticks, places));
        step.admit_arrivals(states);
        self.scorer.score(step, states, scores);

        let thinning = survival_ticks(scores, capacity, ticks);
        self.increments[increment] += ln(thinning.total_score.into());
        self.leverage = self.leverage.max(thinning.leverage);
        let reference_child = pinned.map(|matching| (*reference, step.choice_in(matching) as u32));
        let (start, length) = reference_child
            .map_or((0, CERTAIN), |child| (start_of(child, ticks, choices), ticks[place_of(child, choices)]));
        let point = chance.systematic_point(in_order(ticks, choices).map(|(_, ticks)| ticks), start, length);
        reserve(&mut self.survivors, thinning.most_survivors + SPARE, (0, 0));
        let count = select(ticks, choices, systematic_offset(start.wrapping_add(point)), &mut self.survivors);

        let children = Children { scores, ticks, unit: thinning.total_score.recip() };
        self.merger.merge(step, states, &children, &self.survivors[..count], &mut self.next);
        let number = |reference_child: Child| {
            self.survivors[..count]
                .iter()
                .position(|&child| child == reference_child)
                .expect("the sampling is conditioned on keeping it")
        };
        *reference = reference_child.map_or(0, |reference_child| self.merger.states[number(reference_child)]);
        std::mem::swap(states, &mut self.next);
        count > 0
    }
}

impl Workspace for States<'_> {
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample> {
        let weight = self.run(pinned, stream, stop)?;
        Some(Sample {
            weight,
            work: self.counts.work(),
            operations: Operations::default(),
            leverage: self.leverage.into(),
        })
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn log_increments(&self) -> &[f64] {
        if self.increments.len() > 1 { &self.increments } else { &[] }
    }
}
