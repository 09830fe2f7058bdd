//! The rules of the verdict, each on samples that were made to meet it. The permanent is always 1.

use rand::{RngExt, SeedableRng};

use super::Estimate;
use super::block::{Block, BlockEstimate, Group};
use crate::balance::Bounds;
use crate::chain::Failure;
use crate::number::{Wide, ln};
use crate::run_file::{ChainStatus, Identity, SamplerRecord, SeriesRecord};
use crate::sample::{Operations, Sample, Stream};
use crate::stats::{Doubt, Tallies, Tally};

const MIXED: ChainStatus = ChainStatus { mixed: true, tests: 1, alarm: false, failure: None };
const WIDE: Bounds = Bounds { lower: -50.0, upper: 50.0 };

fn tally(weights: impl Iterator<Item = f64>) -> Tally {
    let mut tally = Tally::default();
    for weight in weights {
        tally.record(&Sample {
            weight: weight.into(),
            work: 1.0,
            operations: Operations::default(),
            leverage: 0.01,
        });
    }
    tally
}

/// Log-normal weights whose logarithms have this mean and variance.
fn log_normal(count: usize, mean: f64, variance: f64) -> Tally {
    let mut stream = Stream::seed_from_u64(count as u64);
    let mut normal = move || (0..12).map(|_| stream.random::<f64>()).sum::<f64>() - 6.0;
    tally((0..count).map(|_| Wide::exp(mean + variance.sqrt() * normal()).to_f64()))
}

/// Forward and pinned runs of a sampler whose mean is e to the `bias`.
fn runs(forward: usize, pinned: usize, variance: f64, bias: f64) -> Tallies {
    Tallies {
        forward: log_normal(forward, bias - variance / 2.0, variance),
        pinned: log_normal(pinned, bias + variance / 2.0, variance),
    }
}

fn series(id: usize, chain: ChainStatus) -> SeriesRecord {
    let sampler = SamplerRecord {
        id: id.to_string(),
        method: String::new(),
        description: String::new(),
        ln_bound: None,
    };
    SeriesRecord {
        key: id as u64,
        sampler,
        chain,
        log_variance: 0.1,
        is_for_a_bridge: false,
        has_light_tail: false,
        set_aside: 0.0,
    }
}

fn judge_with(all: Vec<(SeriesRecord, Tallies)>, bounds: Bounds, keeps_mean: bool) -> BlockEstimate {
    block(&all, bounds, keeps_mean).estimate()
}

fn block(all: &[(SeriesRecord, Tallies)], bounds: Bounds, keeps_mean: bool) -> Block<'_> {
    let groups = Group::all_of(all.iter().map(|(series, tallies)| (0, series, tallies.clone())).collect());
    Block { groups, bounds, pilot_floor: f64::NEG_INFINITY, keeps_mean }
}

/// Each of another sampler, with a chain that has mixed.
fn judge<const N: usize>(all: [Tallies; N]) -> BlockEstimate {
    judge_with(all.into_iter().enumerate().map(|(id, own)| (series(id, MIXED), own)).collect(), WIDE, false)
}

/// As a paper method is judged, which has no bridge to fall back on.
fn doubt_of_the_mean(tallies: Tallies, bounds: Bounds) -> Option<Doubt> {
    judge_with(vec![(series(0, MIXED), tallies)], bounds, true).doubt
}

#[track_caller]
fn assert_believed_and_right(found: &BlockEstimate) {
    let [low, high] = found.value.ln_reach().unwrap();
    assert!(
        found.doubt.is_none() && found.has_interval && low < 0.0 && 0.0 < high,
        "{:?} {low} {high}",
        found.doubt
    );
}

#[test]
fn even_weights_get_their_mean_and_uneven_ones_a_bridge() {
    let [even, uneven] = [judge([runs(400, 30, 0.1, 0.0)]), judge([runs(30, 31, 9.0, 0.0)])];
    [&even, &uneven].into_iter().for_each(assert_believed_and_right);
    assert!(!even.is_bridge && uneven.is_bridge);
}

#[test]
fn a_sound_mean_gives_way_to_a_narrower_bridge_only_if_that_was_planned() {
    let [mean, bridge] = [false, true].map(|is_for_a_bridge| {
        let series = SeriesRecord { is_for_a_bridge, log_variance: 0.8, ..series(0, MIXED) };
        judge_with(vec![(series, runs(200, 201, 0.8, 0.0))], WIDE, false)
    });
    [&mean, &bridge].into_iter().for_each(assert_believed_and_right);
    assert!(
        !mean.is_bridge && bridge.is_bridge && bridge.value.rse().unwrap() < 0.8 * mean.value.rse().unwrap()
    );
}

#[test]
fn pinned_runs_below_the_forward_ones_withdraw_the_interval() {
    let found = judge([Tallies { forward: log_normal(20, 0.0, 0.5), pinned: log_normal(21, -4.0, 0.5) }]);
    assert!(found.doubt == Some(Doubt::PinnedLow) && !found.has_interval, "{:?}", found.doubt);
}

#[test]
fn sound_samplers_that_differ_are_not_believed_and_those_that_agree_are_pooled() {
    let apart = judge([runs(900, 40, 0.1, 0.0), runs(901, 41, 0.1, 0.2)]);
    assert!(
        matches!(apart.doubt, Some(Doubt::SamplersDisagree(errors)) if errors > 6.0) && !apart.has_interval
    );
    let (both, one) =
        (judge([runs(900, 40, 0.1, 0.0), runs(901, 41, 0.1, 0.0)]), judge([runs(900, 40, 0.1, 0.0)]));
    assert_believed_and_right(&both);
    assert!(both.used.len() == 2 && both.value.rse() < one.value.rse());
}

#[test]
fn a_bridge_from_a_third_sampler_does_not_hide_that_two_disagree() {
    let few = runs(30, 3000, 0.1, 0.1);
    let found = judge([runs(900, 40, 0.1, 0.0), runs(901, 41, 0.1, 0.2), few]);
    assert!(matches!(found.doubt, Some(Doubt::SamplersDisagree(_))) && !found.is_bridge, "{:?}", found.doubt);
}

#[test]
fn a_sampler_that_died_is_left_out_beside_a_sound_one() {
    let dead = Tallies { forward: tally(std::iter::repeat_n(0.0, 5000)), pinned: Tally::default() };
    let found = judge([dead.clone(), runs(400, 30, 0.1, 0.0)]);
    assert_believed_and_right(&found);
    assert_eq!((found.used, judge([dead]).doubt), (vec![1], Some(Doubt::AllDied)));
}

#[test]
fn a_chain_that_has_not_mixed_vouches_for_nothing() {
    let stuck = ChainStatus { failure: Some(Failure::Undone), ..ChainStatus::default() };
    let all = [(series(0, stuck), runs(400, 30, 0.1, 0.0))];
    let (found, least) =
        (block(&all, WIDE, false).estimate(), block(&all, WIDE, false).at_least(WIDE.lower, 0.05));
    assert!(found.doubt == Some(Doubt::Unmixed(stuck.failure)) && !found.has_interval);
    assert!((-0.2..0.0).contains(&least), "{least}");
}

#[test]
fn a_later_alarm_voids_what_the_chain_before_it_vouched_for() {
    let alarm = ChainStatus { mixed: false, tests: 2, alarm: true, failure: Some(Failure::Undone) };
    let (before, after) = ((series(0, MIXED), runs(900, 40, 0.1, -1.0)), runs(60, 30, 0.1, -1.0));
    let found = judge_with(vec![before, (series(1, alarm), after)], WIDE, false);
    assert_eq!(found.doubt, Some(Doubt::Unmixed(alarm.failure)));
}

#[test]
fn the_weights_of_a_failed_sampler_or_of_the_pilot_can_rule_an_interval_out() {
    // Both the sound sampler and the chain miss all but e⁻⁵ of the permanent.
    let blind = (series(0, MIXED), runs(900, 40, 0.1, -5.0));
    let noisy = (series(1, MIXED), Tallies { forward: log_normal(12, -0.5, 1.0), pinned: Tally::default() });
    let alone = [blind.clone()];
    let by_pilot = Block { pilot_floor: -3.0, ..block(&alone, WIDE, false) }.estimate();
    for found in [judge_with(vec![blind, noisy], WIDE, false), by_pilot] {
        assert!(matches!(found.doubt, Some(Doubt::RuledOut(gap)) if gap > 1.9) && !found.has_interval);
    }
    assert_eq!(Block { pilot_floor: -5.0, ..block(&alone, WIDE, false) }.estimate().doubt, None);
}

#[test]
fn pinned_runs_of_a_later_chain_replace_those_of_one_that_had_not_mixed() {
    let stuck = Tallies { pinned: log_normal(30, 9.0, 0.1), ..runs(400, 30, 0.1, 0.0) };
    let all = vec![(series(0, ChainStatus::default()), stuck), (series(0, MIXED), runs(401, 31, 0.1, 0.0))];
    assert_believed_and_right(&judge_with(all, WIDE, false));
}

#[test]
fn samples_without_pinned_runs_need_a_light_tail() {
    let doubt = |has_light_tail: bool| {
        let series = SeriesRecord { has_light_tail, ..series(0, ChainStatus::default()) };
        judge_with(vec![(series, runs(400, 0, 0.1, 0.0))], WIDE, false).doubt
    };
    assert_eq!([doubt(false), doubt(true)], [Some(Doubt::Unaudited), None]);
}

#[test]
fn a_mean_that_misses_what_only_pinned_runs_meet_is_too_low() {
    // Half of the permanent lies in weights of a million.
    let pinned = tally((0..60).map(|number| if number % 2 == 0 { 1e6 } else { 0.5 }));
    let doubt = doubt_of_the_mean(Tallies { forward: log_normal(400, ln(0.5), 0.01), pinned }, WIDE);
    assert!(matches!(doubt, Some(Doubt::Unmet(share)) if (share - 0.5).abs() < 0.01), "{doubt:?}");
}

#[test]
fn a_mean_needs_enough_samples_of_like_weight_and_enough_pinned_runs() {
    assert_eq!(doubt_of_the_mean(Tallies::default(), WIDE), Some(Doubt::NoSamples));
    assert_eq!(doubt_of_the_mean(runs(39, 12, 0.01, 0.0), WIDE), Some(Doubt::FewSamples(39, 40)));
    assert_eq!(doubt_of_the_mean(runs(400, 9, 0.01, 0.0), WIDE), Some(Doubt::FewSamples(9, 10)));
    assert!(matches!(doubt_of_the_mean(runs(60, 12, 2.0, 0.0), WIDE), Some(Doubt::FewEffective(_))));
}

#[test]
fn a_mean_outside_the_proven_bounds_is_not_believed() {
    let doubt = |lower, upper| doubt_of_the_mean(runs(400, 30, 0.1, 0.0), Bounds { lower, upper });
    assert!(
        matches!(doubt(1.0, 2.0), Some(Doubt::BelowBound(_)))
            && matches!(doubt(-2.0, -1.0), Some(Doubt::AboveBound(_)))
    );
}

#[test]
fn an_error_that_the_certified_interval_narrows_still_reaches_its_further_end() {
    let matrix = Identity { fingerprint: String::new(), rows: 9, cols: 9, nonzeros: 81 };
    let narrowed = |delta: f64| {
        let (log10_interval, log10_certified) = (Some([-0.2, 0.2]), Some([-0.01, 0.05]));
        let mut estimate = Estimate {
            log10: Some(0.0),
            rse: Some(0.2),
            log10_interval,
            log10_certified,
            delta,
            ..Estimate::unknown(&matrix)
        };
        estimate.narrow_to_certified();
        (estimate.log10_interval.unwrap(), 1.96 * estimate.rse.unwrap() / std::f64::consts::LN_10)
    };
    assert!(narrowed(0.05).0 == [-0.01, 0.05] && (narrowed(0.05).1 - 0.05).abs() < 1e-5);
    // An interval that may fail more often than 1 in 20 is no 95% interval.
    assert_eq!(narrowed(0.2).0, [-0.2, 0.2]);
}
