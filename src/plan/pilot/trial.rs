//! A sampler on trial, and what its pilot samples say about it.

use serde::{Deserialize, Serialize};

use crate::balance::Bounds;
use crate::number::{exp, exp_m1, ln, ln_1p};
use crate::plan::recipes::Settings;
use crate::sample::{Direction, Sample};
use crate::stats::{Moments, RULED_OUT, Tallies, bridge, shown_at_least};

/// Runs each way: the fewest and the most to begin with, and enough to know a cost to about 10%.
pub const FEWEST_PAIRS: u64 = 3;
pub const MOST_FIRST_PAIRS: u64 = 24;
pub const MOST_PAIRS: u64 = 96;

/// From this gap between the mean logarithms of pinned and forward runs, it measures their variance
/// better than the weights themselves do; and from the second, the permanent is best put midway.
const CLEAR_GAP: f64 = 1.5;
const WIDE_GAP: f64 = 6.0;

/// One rare choice can put the runs of a single pair this far apart, so it leaves an error of 1 unless its gap is wider.
const CHANCE_GAP: f64 = 24.0;

/// What a sampler counts as before it is tried: a hard one.
const UNTRIED: f64 = 2.0;

/// Pinned runs alone understate the variance of a sampler that dies without them, by about this factor.
const ALL_DEAD: f64 = 3.0;

/// The increments of a log weight are a little correlated, so their variances are raised by this factor. They
/// also have heavy tails, so each counts for this many degrees of freedom.
const INCREMENTS_CORRELATION: f64 = 1.15;
const INCREMENTS_FREEDOM: f64 = 0.7;

/// The weights of single trajectories have heavier tails than any mean, so a pair of them counts for this much.
const TRAJECTORY_TAILS: f64 = 0.5;

/// Past this log variance, it falls only with the root of the size: all states then share a few ancestors. Up to it, a bridge
/// of single trajectories costs less than populations of them do, but for the matchings that it needs.
pub const DEGENERATE: f64 = 8.0;

/// Below that, it falls in proportion to the size, give or take this share for each factor of e.
const PROPORTION_ERROR: f64 = 0.15;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trial {
    pub settings: Settings,
    pub size: usize,
    /// As many runs each way.
    pub tallies: Tallies,
    /// Of each increment of the log weights, forward and pinned.
    pub(super) increments: Vec<[Moments; 2]>,
    /// ln(1 + relative variance), which for log-normal weights is the variance of their logarithms.
    pub log_variance: f64,
    /// What its runs at a smaller size foretell of that, and the precision of the logarithm of that figure.
    foretold: Option<[f64; 2]>,
    /// Going by its runs.
    pub ln_permanent: f64,
}

impl Trial {
    pub fn new(settings: Settings, size: usize) -> Self {
        Self {
            settings,
            size,
            tallies: Tallies::default(),
            increments: Vec::new(),
            log_variance: UNTRIED,
            foretold: None,
            ln_permanent: 0.0,
        }
    }

    /// A trial of larger samples. It keeps what this one has shown, or the luck of its first few runs could make it the leader.
    pub fn grown(&self, size: usize) -> Self {
        let factor = size as f64 / self.size as f64;
        let precision = (self.error().powi(2) + (PROPORTION_ERROR * ln(factor)).powi(2)).recip();
        let is_in_proportion = self.size > 1 && self.log_variance <= DEGENERATE;
        let foretold = is_in_proportion.then_some([self.log_variance / factor, precision]);
        Self { foretold, ..Self::new(self.settings, size) }
    }

    pub fn forget_runs(&mut self) {
        (self.tallies, self.increments, self.foretold) = Default::default();
    }

    pub fn record(&mut self, way: Direction, sample: &Sample, increments: &[f64]) {
        self.tallies.of(way).record(sample);
        self.increments.resize(increments.len(), Default::default());
        for (moments, &increment) in
            self.increments.iter_mut().zip(increments).filter(|_| !sample.weight.is_zero())
        {
            moments[usize::from(way == Direction::Pinned)].merge(&Moments::of(increment));
        }
    }

    pub fn pairs(&self) -> u64 {
        self.tallies.forward.samples()
    }

    /// Whether its samples were exact.
    pub fn is_certain(&self) -> bool {
        self.pairs() > 0 && self.tallies.forward.leverage == 0.0
    }

    /// The logarithm of the permanent going by its runs, and the gap between them; `None` if every forward
    /// one died.
    pub fn reading(&self, bounds: Bounds) -> Option<[f64; 2]> {
        let Tallies { forward, pinned } = &self.tallies;
        let gap = (forward.logs.count > 0).then_some(pinned.logs.mean - forward.logs.mean)?;
        let likeliest = || bridge(&[(&self.tallies, 1.0)], [bounds.lower, bounds.upper]).likeliest;
        Some([if gap > WIDE_GAP { forward.logs.mean + 0.5 * gap } else { likeliest() }, gap])
    }

    /// The logarithm of what its forward runs show the permanent to be at least, if that is more than is `known`.
    pub fn floor(&self, known: f64, upper: f64) -> Option<f64> {
        Some(shown_at_least(&[&self.tallies.forward], [known, upper], RULED_OUT))
            .filter(|&floor| floor > known)
    }

    /// The same from above, if its pinned runs are fair: the permanent over a pinned weight has a mean of at most 1.
    pub fn at_most(&self) -> f64 {
        self.tallies.pinned.logs.mean - ln(RULED_OUT) / self.pairs() as f64
    }

    /// Measures its variance. Pinned runs bring in the large weights that a few forward ones would miss.
    /// `reference` stands in for the logarithm of the permanent if the forward ones all died, and `floor` is what that
    /// is known to be at least.
    pub fn measure(&mut self, bounds: Bounds, reference: f64, floor: f64) {
        let Tallies { forward, pinned } = &self.tallies;
        let by_increments = INCREMENTS_CORRELATION
            * self.increments.iter().map(|[a, b]| a.m2 + b.m2).sum::<f64>()
            / self.freedom().max(1.0);
        let reading = self.reading(bounds);
        self.ln_permanent = reading.map_or(reference, |[centre, _]| centre).clamp(bounds.lower, bounds.upper);
        let Some([centre, gap]) = reading else {
            self.log_variance = ALL_DEAD * (2.0 * (pinned.logs.mean - reference)).max(by_increments);
            return;
        };
        // E (w − 1)² from both kinds of run, each weighed by how likely the two together were to give it.
        let term = |(log, count): (f64, f64)| {
            let excess = (log - centre).min(300.0);
            count * exp_m1(excess).powi(2) / (1.0 + exp(excess))
        };
        let sum: f64 = forward.histogram.points().chain(pinned.histogram.points()).map(term).sum();
        let variance = ln_1p((sum + forward.histogram.dead as f64) / (self.pairs() as f64 - 0.5));
        let deaths = 2.0 * ln_1p(forward.histogram.dead as f64 / forward.logs.count as f64);
        self.log_variance = if gap > CLEAR_GAP { gap + deaths } else { variance }.max(1e-20);
        if by_increments > 0.0 {
            let [whole, increments] = self.precisions();
            self.log_variance *=
                exp(ln((by_increments + deaths) / self.log_variance) * increments / (whole + increments));
        }
        if let Some([foretold, precision]) = self.foretold {
            let own: f64 = self.precisions().iter().sum();
            self.log_variance *= exp(ln(foretold / self.log_variance) * precision / (own + precision));
        }
        // However well they agree, weights that lie below the permanent have a tail that makes up for that.
        self.log_variance = self.log_variance.max(2.0 * (floor - forward.logs.mean));
    }

    /// Of the variance of one increment.
    fn freedom(&self) -> f64 {
        self.increments
            .first()
            .map_or(0.0, |ways| ways.iter().map(|way| way.count.saturating_sub(1) as f64).sum())
    }

    /// Of the logarithm of the variance: from whole weights, and from their increments.
    fn precisions(&self) -> [f64; 2] {
        let tails = if self.size == 1 { TRAJECTORY_TAILS } else { 1.0 };
        let whole = tails * self.pairs().max(1) as f64 * (0.5 * self.log_variance).max(1.0);
        [whole, 0.5 * INCREMENTS_FREEDOM * self.freedom() * self.increments.len() as f64]
    }

    /// The factors by which its variance may be further off than its error says. A single pair can show that it is large,
    /// but its two runs may lie close together by chance.
    pub fn single_pair_range(&self) -> [f64; 2] {
        let is_unclear = self.pairs() == 1 && self.log_variance < WIDE_GAP;
        if is_unclear { [0.0, WIDE_GAP / self.log_variance] } else { [1.0; 2] }
    }

    /// The standard error of the logarithm of that variance.
    pub fn error(&self) -> f64 {
        let least = if self.pairs() == 1 { (CHANCE_GAP / self.log_variance).min(1.0) } else { 0.0 };
        self.precisions().iter().sum::<f64>().sqrt().recip().max(least)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Wide;
    use crate::options::Method;
    use crate::oracle::block_of;

    /// Two dozen runs each way, whose log weights are close to these.
    fn trial(logs: [f64; 2]) -> Trial {
        let mut trial = Trial::new(Settings::openers(Method::Guided, &block_of(&[vec![1.0]]))[0], 1);
        for run in 0..24 {
            for (way, log) in [Direction::Forward, Direction::Pinned].into_iter().zip(logs) {
                let weight = Wide::exp(log + 0.01 * f64::from(run % 3));
                trial.record(
                    way,
                    &Sample { weight, work: 1.0, operations: Default::default(), leverage: 1.0 },
                    &[],
                );
            }
        }
        trial
    }

    #[test]
    fn a_single_pair_says_nothing_for_or_against_a_sampler_unless_its_runs_lie_far_apart() {
        let range = |gap: f64| {
            let mut trial = Trial::new(trial([0.0; 2]).settings, 1);
            for (way, log) in [(Direction::Forward, 0.0), (Direction::Pinned, gap)] {
                let weight = Wide::exp(log);
                trial.record(
                    way,
                    &Sample { weight, work: 1.0, operations: Default::default(), leverage: 1.0 },
                    &[],
                );
            }
            trial.measure(Bounds { lower: -50.0, upper: 50.0 }, 0.0, -50.0);
            trial.single_pair_range()
        };
        assert!(range(0.01)[0] == 0.0 && range(0.01)[1] > 1e3 && range(20.0) == [1.0; 2]);
    }

    #[test]
    fn a_trial_that_has_grown_is_held_to_what_its_smaller_samples_showed() {
        let measured = |mut own: Trial, gap: f64| {
            own.tallies = trial([-0.5 * gap, 0.5 * gap]).tallies;
            own.measure(Bounds { lower: -50.0, upper: 50.0 }, 0.0, -50.0);
            own
        };
        let fresh = |size: usize| Trial::new(trial([0.0; 2]).settings, size);
        let [alone, grown] = [fresh(64), measured(fresh(32), 7.0).grown(64)].map(|own| measured(own, 2.0));
        assert!((alone.log_variance - 2.0).abs() < 1e-9 && (2.4..3.5).contains(&grown.log_variance));
        // Degenerate samples and single trajectories say nothing of larger ones.
        for small in [measured(fresh(32), 20.0), measured(fresh(1), 7.0)] {
            assert_eq!(measured(small.grown(64), 2.0).log_variance, alone.log_variance);
        }
    }

    #[test]
    fn even_weights_below_what_another_trial_has_shown_contradict_the_chain_and_rank_as_uneven() {
        let (bounds, mut blind, mut right) =
            (Bounds { lower: -50.0, upper: 50.0 }, trial([-4.0; 2]), trial([0.0; 2]));
        let floor = right.floor(bounds.lower, bounds.upper).unwrap();
        assert!(
            blind.at_most() < floor && floor < right.at_most() && blind.floor(floor, bounds.upper).is_none()
        );
        [&mut blind, &mut right].into_iter().for_each(|trial| trial.measure(bounds, 0.0, floor));
        assert!(blind.log_variance > 6.0 && right.log_variance < 0.01);
    }
}
