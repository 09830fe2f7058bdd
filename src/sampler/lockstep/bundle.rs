//! One sample: the mean weight of a bundle of trajectories, each of which forks towards its end.

use super::Lockstep;
use super::lanes::{LANES, Lanes, USED, locate, propose, send};
use crate::chance::Chance;
use crate::graph::Matching;
use crate::number::Wide;
use crate::prices::Counts;
use crate::sample::{Operations, Sample, Stream};
use crate::sampler::{Sampler, Workspace};
use crate::stop::Stop;

/// Among few rows every cycle is short, and beliefs would collapse on to one matching. So with r rows left, λ is
/// multiplied by `1 − LAMBDA_DECAY / r`.
const LAMBDA_DECAY: f32 = 0.55;

pub struct Bundle<'a> {
    lockstep: &'a Lockstep,
    /// The lanes in use.
    size: usize,
    /// By edge, by column, and by entry of the row at hand.
    terms: Vec<Lanes>,
    sums: Vec<Lanes>,
    scores: Vec<Lanes>,
    /// The terms and sums at each fork that is open.
    saved: Vec<Lanes>,
    counts: Counts,
}

impl<'a> Bundle<'a> {
    pub fn new(lockstep: &'a Lockstep, size: usize) -> Self {
        let longest = (0..lockstep.entries.rows()).map(|step| lockstep.entries.span(step).len()).max();
        let (terms, sums, saved) = Default::default();
        let scores = vec![Lanes([0.0; LANES]); longest.unwrap_or(0)];
        Self { lockstep, size: size.min(LANES), terms, sums, scores, saved, counts: lockstep.counts() }
    }

    /// The lanes are alike, and so are the branches of a fork. So a pinned matching follows the first of each.
    pub fn run(&mut self, pinned: Option<&Matching>, chance: &mut impl Chance, stop: Stop) -> Option<Wide> {
        for (lanes, first) in [(&mut self.terms, &self.lockstep.terms), (&mut self.sums, &self.lockstep.sums)]
        {
            lanes.clear();
            lanes.extend(first.iter().map(|&value| Lanes([value; LANES])));
        }
        self.saved.clear();
        let weights = self.branch(0, &self.lockstep.forks, pinned, chance, stop)?;
        Some(
            weights[..self.size].iter().fold(Wide::ZERO, |sum, &weight| sum + weight)
                / Wide::from(self.size as f64),
        )
    }

    /// Each lane's weight for the rows from step `first` on.
    fn branch(
        &mut self,
        first: usize,
        forks: &[usize],
        pinned: Option<&Matching>,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<[Wide; LANES]> {
        let (entries, mut weights) = (&self.lockstep.entries, [Wide::ONE; LANES]);
        for step in first..forks.first().map_or(entries.rows(), |&fork| fork) {
            stop.check()?;
            self.choose(step, pinned, &mut weights, chance);
        }
        let Some((&fork, later)) = forks.split_first() else { return Some(weights) };
        let (mark, edge) = (self.saved.len(), entries.span(fork).start);
        self.saved.extend_from_slice(&self.sums);
        self.saved.extend_from_slice(&self.terms[edge..]);
        let one = self.branch(fork, later, pinned, chance, stop)?;
        let (sums, terms) = self.saved[mark..].split_at(entries.cols);
        self.sums.copy_from_slice(sums);
        self.terms[edge..].copy_from_slice(terms);
        self.saved.truncate(mark);
        let other = self.branch(fork, later, None, chance, stop)?;
        Some(std::array::from_fn(|lane| weights[lane] * (one[lane] + other[lane]) * Wide::from(0.5)))
    }

    fn choose(
        &mut self,
        step: usize,
        pinned: Option<&Matching>,
        weights: &mut [Wide; LANES],
        chance: &mut impl Chance,
    ) {
        let Lockstep { entries, schedule, lambda, required, .. } = self.lockstep;
        let (span, cols) = (entries.span(step), entries.neighbours(step));
        let lambda = lambda * (1.0 - LAMBDA_DECAY / (entries.rows() - step) as f32);
        send(entries, schedule.senders(step), lambda, &mut self.terms, &mut self.sums, &mut self.scores);
        let totals = &mut self.scores[..cols.len()];
        propose(cols, &required[span.clone()], &self.terms[span.clone()], &mut self.sums, totals);
        let (Lanes(whole), mut targets) = (totals[cols.len() - 1], Lanes([0.0; LANES]));
        for lane in (usize::from(pinned.is_some())..self.size).filter(|&lane| whole[lane] > 0.0) {
            let target = chance.uniform(totals.iter().map(|total| total.0[lane].into()), whole[lane].into());
            // Rounded down, it lies on the same side of every total.
            targets.0[lane] = f64::from_bits(target.to_bits() >> 29 << 29) as f32;
        }
        let mut choices = locate(&totals[..cols.len() - 1], &targets).map(|count| count as usize);
        if let Some(matching) = pinned {
            choices[0] = cols.partition_point(|&col| col < matching.col_of[schedule.order[step] as usize]);
        }
        for (lane, (weight, choice)) in weights.iter_mut().zip(choices).enumerate().take(self.size) {
            let before = choice.checked_sub(1).map_or(0.0, |earlier| totals[earlier].0[lane]);
            let score = f64::from(totals[choice].0[lane]) - f64::from(before);
            *weight = match score > 0.0 && !weight.is_zero() {
                true => weight
                    .times_scaled(self.lockstep.weights[span.start + choice], f64::from(whole[lane]) / score),
                false => Wide::ZERO,
            };
            self.sums[cols[choice] as usize].0[lane] = USED;
        }
    }
}

impl Workspace for Bundle<'_> {
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample> {
        let weight = self.run(pinned, stream, stop)?;
        let leverage = (self.size as f64).recip();
        Some(Sample { weight, work: self.counts.work(), operations: Operations::default(), leverage })
    }

    fn counts(&self) -> Counts {
        self.counts
    }
}

impl Sampler for Lockstep {
    fn workspace(&self, trajectories: usize) -> Box<dyn Workspace + '_> {
        Box::new(Bundle::new(self, trajectories))
    }

    fn work(&self, _: usize) -> f64 {
        self.counts().work()
    }

    fn workspace_bytes(&self, _: usize) -> u64 {
        let saved = |&fork: &usize| self.entries.edges() - self.entries.span(fork).start + self.entries.cols;
        Self::bundle_bytes(&self.entries) + (4 * LANES * self.forks.iter().map(saved).sum::<usize>()) as u64
    }

    fn shared_bytes(&self) -> u64 {
        29 * self.entries.edges() as u64 + self.schedule.bytes()
    }

    fn replica(&self) -> Box<dyn Sampler> {
        Box::new(self.clone())
    }
}
