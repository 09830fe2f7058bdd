//! Whether a chain has mixed. Only chains from far-apart starts can show that.

use rand::RngExt;

use super::Chain;
use super::worm::State;
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::sample::Stream;
use crate::stop::Stop;

/// The number of chains that are compared.
pub const CHAINS: usize = 4;

/// The matchings that one test records of each chain.
const SNAPSHOTS: usize = 16;

/// A start avoids entries under this share of their row's likeliest. With them it would be further from the other
/// starts, but would have a negligible weight.
const LEAST_LIKELY: f64 = 0.03;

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

/// One of `CHAINS` matchings that lie far apart: the likeliest entries first, the rows from either end,
/// and a random order. On a board, the middle two are the extremes of the height function.
pub fn far_apart_start(
    marginals: &Block<f64>,
    number: usize,
    stream: &mut Stream,
    stop: Stop,
) -> Option<Matching> {
    let mut relative = marginals.clone();
    for row in 0..marginals.rows() {
        let shares = &mut relative.value[marginals.span(row)];
        let largest = shares.iter().copied().fold(0.0, f64::max);
        shares.iter_mut().for_each(|share| *share /= largest);
    }
    let by_col = |edge: usize| f64::from(marginals.col[edge]);
    let priority = |edge: usize, _| match number {
        0 => marginals.value[edge],
        1 => -(edge as f64),
        2 => by_col(edge) * marginals.edges() as f64 - edge as f64,
        _ => stream.random(),
    };
    Matching::of_likely_edges(&relative, LEAST_LIKELY, priority, stop)
}

/// A stretch of one chain, as evenly spaced matchings.
pub struct Trace {
    pub last: State,
    snapshots: Vec<Vec<u32>>,
    ln_weights: Vec<f64>,
    /// Passes between snapshots.
    stride: usize,
    /// The mean steps of one long worm.
    pub mean_long_worm: f64,
    /// The mean steps of all the short worms of one pass.
    pub short_steps: f64,
}

impl Trace {
    pub fn passes(stride: usize) -> usize {
        SNAPSHOTS * stride
    }

    pub fn record(
        chain: &Chain,
        number: usize,
        stride: usize,
        stream: &mut Stream,
        stop: Stop,
    ) -> Option<Self> {
        let mut state = chain.states[number].clone();
        let (mut snapshots, mut ln_weights, mut long_steps) = (Vec::new(), Vec::new(), 0);
        for _ in 0..SNAPSHOTS {
            for _ in 0..stride {
                long_steps += chain.pass(&mut state, stream, stop)?;
            }
            snapshots.push(chain.worm.matching(&state).col_of);
            ln_weights
                .push(chain.worm.factors(&state).fold(Wide::ONE, |product, x| product * Wide::from(x)).ln());
        }
        let mean_long_worm = long_steps as f64 / (SNAPSHOTS * stride * chain.long_worms) as f64;
        let short_steps =
            (state.steps - chain.states[number].steps - long_steps) as f64 / Self::passes(stride) as f64;
        Some(Self { last: state, snapshots, ln_weights, stride, mean_long_worm, short_steps })
    }
}

impl Chain {
    /// Takes the ends of some traces as its states, and retunes its passes to their worms.
    pub fn continue_from(&mut self, traces: Vec<Trace>, spacing: usize) {
        let mean = |figure: fn(&Trace) -> f64| traces.iter().map(figure).sum::<f64>() / traces.len() as f64;
        self.tune(
            mean(|trace| trace.mean_long_worm),
            mean(|trace| trace.short_steps) / self.worm.rows() as f64,
        );
        (self.states, self.spacing) = (traces.into_iter().map(|trace| trace.last).collect(), spacing);
    }
}

/// What the traces of all the chains show.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    pub mixed: bool,
    /// The passes that it takes a state to decorrelate, or the most that the traces could test.
    pub spacing: usize,
}

impl Mixing {
    pub fn of(starts: &[Matching], traces: &[Trace]) -> Self {
        let biases: Vec<f64> =
            starts.iter().enumerate().map(|(own, start)| start_bias(own, start, traces)).collect();
        let (means, within) = means_and_variance(traces.iter().map(|trace| trace.ln_weights.clone()));
        let between = means_and_variance([means].into_iter()).1;
        let lag = decorrelation_lag(traces);
        let mixed = mean(biases.iter().copied()) <= MOST_MEAN_START_BIAS
            && biases.iter().all(|&bias| bias <= MOST_START_BIAS)
            && between <= MOST_VARIANCE_RATIO * within + 1e-12
            && lag.is_some();
        Self { mixed, spacing: (lag.unwrap_or(SNAPSHOTS / 2) * traces[0].stride).max(LEAST_SPACING) }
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
