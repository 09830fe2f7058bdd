//! Whether a chain has mixed. Only chains from far-apart starts can show that.

use rand::RngExt;

use super::{Chain, State};
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::sample::Stream;
use crate::stop::Stop;

/// Chains that are held against each other.
pub const CHAINS: usize = 4;

/// Looks at each chain in one test.
const SNAPSHOTS: usize = 16;

/// A start avoids entries under this share of their row's likeliest. It would be far from the others,
/// but only by being a matching that hardly counts.
const LEAST_LIKELY: f64 = 0.03;

/// How much closer a chain may be to its own start than the others are, in standard deviations: on
/// average, and for the worst. Chance alone gives 0.15 and 0.3.
const MEMORY: [f64; 2] = [0.45, 1.2];

/// The variance between the chains' mean log weights over that within. Chance alone gives 1/16.
const BETWEEN: f64 = 0.3;

/// The correlation at which a state counts as forgotten, and the rows that chance alone can add to it.
const FORGOTTEN: f64 = 0.1;
const STRAY_ROWS: f64 = 0.25;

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
    pub mean_long_worm: f64,
    /// In one pass.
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

/// What the traces of all the chains show.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    pub mixed: bool,
    /// Passes after which a state is forgotten, or the most that the traces could test.
    pub spacing: usize,
}

impl Mixing {
    pub fn of(starts: &[Matching], traces: &[Trace]) -> Self {
        let memories: Vec<f64> =
            starts.iter().enumerate().map(|(own, start)| memory(own, start, traces)).collect();
        let (means, within) = means_and_variance(traces.iter().map(|trace| trace.ln_weights.clone()));
        let between = means_and_variance([means].into_iter()).1;
        let lag = forgetting_lag(traces);
        let mixed = mean(memories.iter().copied()) <= MEMORY[0]
            && memories.iter().all(|&memory| memory <= MEMORY[1])
            && between <= BETWEEN * within + 1e-12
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
fn memory(own: usize, start: &Matching, traces: &[Trace]) -> f64 {
    let distances =
        |trace: &Trace| trace.snapshots.iter().map(|later| distance(later, &start.col_of)).collect();
    let (mut means, variance) = means_and_variance(traces.iter().map(distances));
    let own = means.swap_remove(own);
    (mean(means.into_iter()) - own) / (variance + 1e-12).sqrt()
}

/// The least lag at which a chain is about as far from its own past as from the other chains.
fn forgetting_lag(traces: &[Trace]) -> Option<usize> {
    let pairs = (0..traces.len()).flat_map(|a| (0..a).map(move |b| (&traces[a], &traces[b])));
    let apart =
        mean(pairs.flat_map(|(a, b)| a.snapshots.iter().zip(&b.snapshots).map(|(a, b)| distance(a, b))));
    (1..=SNAPSHOTS / 2).find(|&lag| {
        let windows = traces.iter().flat_map(|trace| trace.snapshots.windows(lag + 1));
        apart - mean(windows.map(|window| distance(&window[0], &window[lag])))
            <= FORGOTTEN * apart + STRAY_ROWS
    })
}
