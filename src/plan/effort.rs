//! Sharing a stage's sampling between blocks, and the series that each block's samples go to.

use xxhash_rust::xxh3::xxh3_64;

use super::built::Built;
use super::pilot::{Forecast, PLENTY, Sizing, resized};
use super::state::{BlockState, SeriesState};
use crate::engine::Audit;
use crate::run_file::{BlockRecord, SamplerRecord, SeriesRecord};

/// A series goes on if the size that is now wanted is within this factor of its own.
const SAME_SIZE: f64 = 1.7;

/// However easy a block looks, it gets this share of an equal part.
const LEAST_SHARE: f64 = 0.05;

pub struct Effort {
    /// For each block: its sampler's size, and its forward samples in each round.
    pub blocks: Vec<(Forecast, u64)>,
    /// With the pinned runs.
    pub round_work: f64,
}

/// Gives each block work in proportion to the root of its cost, which minimises the sum of the relative
/// variances.
pub fn share_out(leaders: &[Sizing], length: f64) -> Effort {
    let cost = |own: &Sizing| own.certificate().map_or_else(|| own.forecast(length).cost, |_| own.needed());
    let roots: Vec<f64> = leaders.iter().map(|sizing| cost(sizing).sqrt()).collect();
    let total: f64 = roots.iter().sum();
    let sized = leaders.iter().zip(roots).map(|(sizing, root)| {
        let own = length * (root / total).max(LEAST_SHARE / leaders.len() as f64);
        let forecast = sizing.forecast(own);
        let samples = (own / forecast.work).ceil();
        let work = forecast.work
            + (forecast.work + sizing.draw_work) * forecast.audit.pinned(samples as u64) as f64 / samples;
        (forecast, work, own / work)
    });
    let sized: Vec<(Forecast, f64, f64)> = sized.collect();
    // The block with the fewest samples gets one a round, unless that makes the rounds too few to judge by.
    let once: f64 = sized.iter().map(|&(_, work, _)| work).sum();
    let rounds = sized
        .iter()
        .map(|&(.., samples)| samples)
        .fold(f64::INFINITY, f64::min)
        .max(PLENTY.min(length / once));
    let draws = |samples: f64| ((samples / rounds).round() as u64).clamp(1, 1 << 20);
    Effort {
        round_work: sized.iter().map(|&(_, work, samples)| work * draws(samples) as f64).sum(),
        blocks: sized.into_iter().map(|(forecast, _, samples)| (forecast, draws(samples))).collect(),
    }
}

/// Goes on with the block's series if it is near enough to what the pilot now wants, or starts another.
pub fn choose_series(
    record: &mut BlockRecord,
    state: &mut BlockState,
    built: &Built,
    forecast: Forecast,
    set_aside: f64,
) {
    let Forecast { size, work, log_variance, audit, .. } = forecast;
    let (settings, chain) = (state.pilot.trials[0].settings, state.pilot.chain);
    // A sampler that the pilot now finds worse than it did loses weight, its earlier samples included.
    for (own, series) in state.series.iter().rev().zip(record.series.iter_mut().rev()) {
        if own.settings == settings {
            series.log_variance =
                series.log_variance.max(resized(log_variance, own.size as f64 / size as f64));
        }
    }
    let is_near = |(own, series): (&SeriesState, &SeriesRecord)| {
        (own.settings, series.chain, own.audit == Audit::PAIRED) == (settings, chain, audit == Audit::PAIRED)
            && (size.max(own.size) as f64) < SAME_SIZE * size.min(own.size) as f64
    };
    if state.series.last().zip(record.series.last()).is_some_and(is_near) {
        return;
    }
    let (recipe, name) = (settings.recipe(), format!("{} {size}", settings.name()));
    let name = state.pruning.iter().fold(name, |name, pruning| format!("{name} under {pruning:?}"));
    // A sampler that comes back is a new series, and must not draw its old samples again.
    let block = record.name.entry.unwrap_or(u32::MAX);
    let mut keys =
        (0..).map(|repeats| xxh3_64(format!("{block} {name} {} {repeats}", chain.tests).as_bytes()));
    let key = keys.find(|&key| record.series.iter().all(|series| series.key != key)).unwrap_or_default();
    let ln_bound = built.get(settings).ln_bound();
    let id = match ln_bound {
        Some(bound) => format!("{name} under {bound}"),
        None if recipe.uses_chain() => format!("{name} after test {}", chain.tests),
        None => name,
    };
    let sampler = SamplerRecord { id, method: recipe.method(), description: recipe.describe(size), ln_bound };
    let is_for_a_bridge = audit == Audit::PAIRED;
    record.series.push(SeriesRecord {
        key,
        sampler,
        chain,
        log_variance,
        is_for_a_bridge,
        has_light_tail: false,
        set_aside,
    });
    state.series.push(SeriesState { settings, size, audit, work, before: 0 });
}
