//! Whether a chain has mixed. Chains from far-apart starts must agree, and their worms must have had time to get round
//! the block.

use serde::{Deserialize, Serialize};

use super::visits::Visits;
use super::worm::State;
use super::{Chain, LONG_CAP, LONG_STEPS, Lengths};
use crate::graph::Matching;
use crate::number::Wide;
use crate::sample::Stream;
use crate::stop::Stop;

/// The number of chains that are compared.
pub const CHAINS: usize = 4;

/// The matchings that one test records of each chain.
const SNAPSHOTS: usize = 16;

/// Worms whose size-biased mean is over so many steps for each row have a large-scale shape to cross. On meshes and
/// expanders it is 1 to 2.
const SLOW_WORMS: f64 = 6.0;

/// The most that undone worms may take of all steps. In the first test, a single one takes a ninth.
const MOST_UNDONE: f64 = 0.02;

/// The least effective number of worms. While the longest are still to come, as on a ring that none has got round,
/// a few take most of the steps however many there are.
const LEAST_EFFECTIVE_WORMS: f64 = 20.0;

/// The limits on [`start_bias`]: for its mean over the chains, and for the worst chain. Mixed chains give about 0.15
/// and 0.3.
const MOST_MEAN_START_BIAS: f64 = 0.45;
const MOST_START_BIAS: f64 = 1.2;

/// The limit on the variance between the chains' mean log weights over that within them, as in Gelman and Rubin's
/// test. Mixed chains give about 1/16.
const MOST_VARIANCE_RATIO: f64 = 0.3;

/// The autocorrelation below which two states of a chain count as independent.
const DECORRELATED: f64 = 0.1;

/// The allowance for sampling noise in a mean distance between matchings, in rows.
const DISTANCE_NOISE: f64 = 0.25;

/// Fewer passes than this between draws leave some rows unvisited.
const LEAST_SPACING: usize = 5;

/// A stretch of one chain, as evenly spaced matchings.
pub struct Trace {
    last: State,
    snapshots: Vec<Vec<u32>>,
    ln_weights: Vec<f64>,
    /// Passes between snapshots.
    stride: usize,
    /// Of its long worms.
    lengths: Lengths,
    /// Whether they visited every column, but for those where worms are short.
    got_round: bool,
    /// The mean steps of all the short worms of one pass.
    short_steps: f64,
}

impl Trace {
    /// Of a test with `scale` times the work of the first.
    pub fn passes(chain: &Chain, scale: usize) -> usize {
        SNAPSHOTS * Self::stride(chain, scale)
    }

    fn stride(chain: &Chain, scale: usize) -> usize {
        let longer = chain.long_steps() / (LONG_STEPS * chain.worm.rows() as f64);
        (scale as f64 / longer.max(1.0)).round().max(1.0) as usize
    }

    pub fn record(
        chain: &Chain,
        number: usize,
        scale: usize,
        stream: &mut Stream,
        stop: Stop,
    ) -> Option<Self> {
        let (worm, stride, mut state) =
            (&chain.worm, Self::stride(chain, scale), chain.states[number].clone());
        let (mut snapshots, mut ln_weights, mut lengths) = (Vec::new(), Vec::new(), Lengths::default());
        let mut visits = Visits::new(worm);
        for _ in 0..SNAPSHOTS {
            for _ in 0..stride {
                chain.run_short_worms(&mut state, stream, stop)?;
                for _ in 0..chain.long_worms {
                    lengths.record(chain.run_long_worm(&mut state, stream, stop)?, chain.cap);
                    visits.record(worm, &state);
                }
            }
            snapshots.push(worm.matching(&state).col_of);
            ln_weights.push(worm.factors(&state).fold(Wide::ONE, |product, x| product * Wide::from(x)).ln());
        }
        let short_steps =
            (state.steps - chain.states[number].steps - lengths.steps) as f64 / (SNAPSHOTS * stride) as f64;
        let got_round = visits.cover_the_block(chain, state.clone(), lengths.steps, stream, stop)?;
        Some(Self { last: state, snapshots, ln_weights, stride, lengths, got_round, short_steps })
    }
}

impl Chain {
    /// Takes the ends of some traces as its states, and retunes its passes to their worms. A chain that has not mixed
    /// is made ready for a test with `next_scale` times the work of the first.
    pub fn continue_from(&mut self, traces: Vec<Trace>, mixing: Mixing, next_scale: usize) {
        let before = self.long_worms as f64;
        self.short_steps = mean(traces.iter().map(|trace| trace.short_steps));
        self.tune(traces.iter().map(|trace| trace.lengths).sum(), next_scale);
        let passes = (mixing.spacing as f64 * (before / self.long_worms as f64).max(0.5)).ceil() as usize;
        (self.states, self.spacing) =
            (traces.into_iter().map(|trace| trace.last).collect(), passes.max(LEAST_SPACING));
        if mixing.failure.is_some() {
            self.cap = LONG_CAP * self.worm.rows() * next_scale;
        }
    }
}

/// The test that a chain failed. Run files hold these by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    /// Worms were undone at their cap.
    Undone,
    /// A few worms took most of the steps.
    FewWorms,
    /// They missed a part of the block.
    Unvisited,
    /// The chains are still near their starts, or differ in their mean weights.
    Apart,
    /// Each is still near its own past.
    Correlated,
    /// A sampler met weights that its matchings do not account for.
    Contradicted,
}

impl Failure {
    pub fn reason(self) -> &'static str {
        match self {
            Self::Undone => {
                "its worms do not find their way back, so it may be stuck in one of several modes"
            }
            Self::FewWorms => "its worms have not had time to get round the block",
            Self::Unvisited => "its worms miss a part of the block",
            Self::Apart => "its copies still remember their far-apart starts",
            Self::Correlated => "its states have not had time to decorrelate",
            Self::Contradicted => "a sampler met heavier matchings than it has found",
        }
    }
}

/// What the traces of all the chains show.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    pub failure: Option<Failure>,
    /// Whether the worms met something that the beliefs do not foresee on a large scale.
    pub alarm: bool,
    /// The passes that it takes a state to decorrelate, or the most that the traces could test.
    spacing: usize,
}

impl Mixing {
    pub fn of(starts: &[Matching], traces: &[Trace]) -> Self {
        let biases: Vec<f64> =
            starts.iter().enumerate().map(|(own, start)| start_bias(own, start, traces)).collect();
        let (means, within) = means_and_variance(traces.iter().map(|trace| trace.ln_weights.clone()));
        let between = means_and_variance([means].into_iter()).1;
        let lag = decorrelation_lag(traces);
        let lengths: Lengths = traces.iter().map(|trace| trace.lengths).sum();
        let is_apart = mean(biases.iter().copied()) > MOST_MEAN_START_BIAS
            || biases.iter().any(|&bias| bias > MOST_START_BIAS)
            || between > MOST_VARIANCE_RATIO * within + 1e-12;
        let of_worms = [
            (lengths.undone_share() > MOST_UNDONE, Failure::Undone),
            (lengths.effective_count() < LEAST_EFFECTIVE_WORMS, Failure::FewWorms),
            (traces.iter().any(|trace| !trace.got_round), Failure::Unvisited),
        ];
        let mut tests =
            of_worms.into_iter().chain([(is_apart, Failure::Apart), (lag.is_none(), Failure::Correlated)]);
        let is_slow = lengths.size_biased_mean() > SLOW_WORMS * starts[0].col_of.len() as f64;
        Self {
            failure: tests.find(|test| test.0).map(|test| test.1),
            alarm: is_slow || of_worms.iter().any(|test| test.0),
            spacing: lag.unwrap_or(SNAPSHOTS / 2) * traces[0].stride,
        }
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The mean of each group, and the variance within the groups.
fn means_and_variance(groups: impl Iterator<Item = Vec<f64>>) -> (Vec<f64>, f64) {
    let summarise = |group: Vec<f64>| {
        let centre = mean(group.iter().copied());
        (centre, group.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / (group.len() - 1) as f64)
    };
    let (means, variances): (Vec<f64>, Vec<f64>) = groups.map(summarise).unzip();
    (means, mean(variances.into_iter()))
}

/// Rows that two matchings match differently.
fn distance(a: &[u32], b: &[u32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| u32::from(a != b)).sum::<u32>().into()
}

/// How much closer a chain is to its own start than the other chains are, in standard deviations. It is
/// linear in what is left of the start, and so sees slow large shapes that distances alone would not.
fn start_bias(own: usize, start: &Matching, traces: &[Trace]) -> f64 {
    let distances =
        |trace: &Trace| trace.snapshots.iter().map(|later| distance(later, &start.col_of)).collect();
    let (mut means, variance) = means_and_variance(traces.iter().map(distances));
    let own = means.swap_remove(own);
    (mean(means.into_iter()) - own) / (variance + 1e-12).sqrt()
}

/// The least lag at which a chain is about as far from its own past as from the other chains.
fn decorrelation_lag(traces: &[Trace]) -> Option<usize> {
    let pairs = (0..traces.len()).flat_map(|a| (0..a).map(move |b| (&traces[a], &traces[b])));
    let apart =
        mean(pairs.flat_map(|(a, b)| a.snapshots.iter().zip(&b.snapshots).map(|(a, b)| distance(a, b))));
    (1..=SNAPSHOTS / 2).find(|&lag| {
        let windows = traces.iter().flat_map(|trace| trace.snapshots.windows(lag + 1));
        apart - mean(windows.map(|window| distance(&window[0], &window[lag])))
            <= DECORRELATED * apart + DISTANCE_NOISE
    })
}
