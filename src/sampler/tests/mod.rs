//! Unbiasedness, and the size-biased law of pinned runs, shown by walking every path that chance could take.

mod sweeps;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

use super::Sampler;
use super::anneal::{Annealer, Annealing, Home};
use super::guided::{Guided, Population, steering_entries};
use super::lockstep::{Bundle, Lockstep};
use super::paper::{Filtering, Order, Paper, Scaling, Trajectory, Unit, Variant};
use super::sweep::{LookAheadSettings, States, Sweep, TrainingSweep, WalkerSweep, Walkers};
use crate::frontier::Schedule;
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::oracle::{
    assert_close, beliefs_of, block_of, blocks_of, brute_force, matchings, matrices, seeded, spread,
};
use crate::paths::{Path, outcomes};
use crate::sample::Stream;
use crate::stop::Stop;

const STOP: Stop = Stop::NEVER;

/// Asserts that the forward mean is the permanent Z, and that pinned weights have the law of forward ones
/// times W / Z, going by three bounded functions of W.
#[track_caller]
fn assert_laws(block: &Block<Wide>, mut run: impl FnMut(Option<&Matching>, &mut Path) -> Option<Wide>) {
    let truth = brute_force(block).unwrap();
    let forward = outcomes(|path| run(None, path).unwrap() / truth);
    assert_close(forward.iter().fold(Wide::ZERO, |sum, &(w, p)| sum + w * Wide::from(p)), Wide::ONE, 1e-10);
    let mut pinned = Vec::new();
    for (matching, chance) in matchings(block).into_iter().filter(|(_, chance)| *chance > 1e-14) {
        pinned.extend(
            outcomes(|path| run(Some(&matching), path).unwrap() / truth)
                .into_iter()
                .map(|(w, p)| (w, p * chance)),
        );
    }
    for scale in [0.3, 1.0, 3.0] {
        let squashed = |w: Wide| (w / (w + Wide::from(scale))).to_f64();
        let expected: f64 = forward.iter().map(|&(w, p)| (w * Wide::from(p)).to_f64() * squashed(w)).sum();
        let found: f64 = pinned.iter().map(|&(w, p)| p * squashed(w)).sum();
        assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
    }
}

fn sweep(block: &Block<Wide>, reach: usize) -> Sweep {
    fitted(block, reach, false)
}

fn fitted(block: &Block<Wide>, reach: usize, fit: bool) -> Sweep {
    sweep_with(block, LookAheadSettings { reach, floor: 1.0, fitted: fit, ramp: false })
}

fn sweep_with(block: &Block<Wide>, settings: LookAheadSettings) -> Sweep {
    let schedule = Schedule::new(block, &(0..block.rows() as u32).collect::<Vec<_>>());
    let beliefs = beliefs_of(block, 0.8);
    let plain = Sweep::new(block, &beliefs, None, &schedule, settings, None, STOP).unwrap();
    if !settings.fitted {
        return plain;
    }
    let stream = Stream::seed_from_u64(1);
    let matching = Matching::of_likely_edges(&beliefs.marginals, 0.0, |_, p| p, STOP).unwrap();
    Sweep::new(
        block,
        &beliefs,
        None,
        &schedule,
        settings,
        TrainingSweep::new(&plain, 1024, &matching, stream, STOP),
        STOP,
    )
    .unwrap()
}

/// Patterns, mild weights, and weights from 1e-300 to 1e300.
fn weighted(rows: std::ops::RangeInclusive<usize>, extra: usize) -> impl Strategy<Value = Vec<Vec<f64>>> {
    prop_oneof![
        matrices(rows.clone(), 0..=extra, Just(1.0)),
        matrices(rows.clone(), 0..=extra, spread(2.0)),
        matrices(rows, 0..=extra, spread(300.0))
    ]
}

fn every_variant() -> Vec<Variant> {
    let mut variants = vec![Variant::RASMUSSEN];
    for order in [Order::MinDegree, Order::Row] {
        for scaling in [Scaling::Fixed, Scaling::Adaptive, Scaling::Local] {
            for filtering in [Filtering::None, Filtering::All, Filtering::Threshold, Filtering::Tracked] {
                variants.push(Variant { order, scaling, filtering, ..Variant::LOCAL_THRESHOLD });
            }
        }
    }
    variants
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn every_combination_of_the_papers_policies_has_the_right_laws(rows in weighted(3..=6, 0)) {
        for (block, variant) in blocks_of(&rows).iter().flat_map(|block| every_variant().into_iter().map(move |variant| (block, variant))) {
            let paper = Paper::<f64>::new(block, variant, STOP).unwrap();
            let mut trajectory = Trajectory::new(&paper);
            assert_laws(block, |pinned, path| {
                let weight = trajectory.walk(pinned, path, STOP, |_, _| {})?;
                assert!(variant.filtering != Filtering::All || !weight.is_zero(), "filtering at every step leaves no dead end");
                Some(weight)
            });
        }
    }

    #[test]
    fn the_pattern_kernel_has_the_right_laws(rows in matrices(3..=7, 0..=0, Just(1.0))) {
        for block in blocks_of(&rows) {
            let paper = Paper::<Unit>::new(&block, Variant::LOCAL_THRESHOLD, STOP).unwrap();
            let mut trajectory = Trajectory::new(&paper);
            assert_laws(&block, |pinned, path| trajectory.walk(pinned, path, STOP, |_, _| {}));
        }
    }

    #[test]
    fn guided_trajectories_have_the_right_laws(rows in weighted(2..=6, 2)) {
        for block in blocks_of(&rows) {
            let guided = Guided::new(&block, &beliefs_of(&block, 0.99), 0.04, STOP).unwrap();
            let mut population = Population::new(&guided, 1);
            assert_laws(&block, |pinned, path| population.run(pinned, path, STOP));
        }
    }

    #[test]
    fn trajectories_that_fork_and_steer_by_other_entries_have_the_right_laws(rows in weighted(3..=4, 1), first in 0..=1u32) {
        for block in blocks_of(&rows) {
            let counts: Vec<u32> = (0..block.edges() as u32).map(|edge| 100 + edge * 7919 % 800).collect();
            let steering = steering_entries(&block, &beliefs_of(&block, 0.99), &counts, 1000, STOP).unwrap();
            let guided = Guided::new(&block, &beliefs_of(&steering, 0.99), 0.04, STOP).unwrap();
            let mut population = Population::with_forks(&guided, 1, if block.is_square() { vec![first, 2] } else { vec![1] });
            assert_laws(&block, |pinned, path| population.run(pinned, path, STOP));
        }
    }

    #[test]
    fn guided_populations_have_the_right_laws(rows in weighted(3..=4, 1), particles in 2..=3usize) {
        for block in blocks_of(&rows) {
            let guided = Guided::new(&block, &beliefs_of(&block, 0.99), 0.04, STOP).unwrap();
            let mut population = Population::new(&guided, if block.is_square() { particles } else { 2 });
            assert_laws(&block, |pinned, path| population.run(pinned, path, STOP));
        }
    }

    #[test]
    fn trajectories_in_lockstep_have_the_right_laws(rows in weighted(2..=5, 1), links in 1..=40usize) {
        for block in blocks_of(&rows) {
            let mut lockstep = Lockstep::new(&block, &beliefs_of(&block, 0.998), links, STOP).unwrap();
            let lanes = if block.rows() <= 3 { 2 } else { 1 };
            if lanes == 1 && block.edges() <= 16 {
                lockstep.forks = vec![block.rows() - 3, block.rows() - 1];
            }
            let mut bundle = Bundle::new(&lockstep, lanes);
            assert_laws(&block, |pinned, path| bundle.run(pinned, path, STOP));
        }
    }

    #[test]
    fn thinned_sweeps_have_the_right_laws(rows in weighted(3..=5, 1), states in 1..=4usize, reach in prop_oneof![Just(0), Just(64)], fit in any::<bool>()) {
        for block in blocks_of(&rows) {
            let sweep = fitted(&block, reach, fit);
            let mut states = States::new(&sweep, states);
            assert_laws(&block, |pinned, path| states.run(pinned, path, STOP));
        }
    }

    #[test]
    fn walkers_have_the_right_laws(rows in weighted(3..=5, 1), segment in 1..=3usize, reach in prop_oneof![Just(0), Just(64)], ramp in any::<bool>()) {
        for block in blocks_of(&rows) {
            let walk = WalkerSweep::in_segments(sweep_with(&block, LookAheadSettings { reach, floor: 1.0, fitted: false, ramp }), segment, STOP).unwrap();
            let mut walkers = Walkers::new(&walk, if ramp { 1 } else if block.edges() > 9 { 2 } else { 3 });
            assert_laws(&block, |pinned, path| walkers.run(pinned, path, STOP));
        }
    }

    #[test]
    fn so_do_walkers_that_follow_any_column_factors(rows in weighted(3..=4, 0), factors in prop::collection::vec(-50.0..50.0, 4)) {
        for block in blocks_of(&rows) {
            let schedule = Schedule::new(&block, &(0..block.rows() as u32).collect::<Vec<_>>());
            let settings = LookAheadSettings { reach: 0, floor: 1.0, fitted: false, ramp: false };
            let sweep = Sweep::new(&block, &beliefs_of(&block, 0.8), Some(&factors), &schedule, settings, None, STOP);
            let walk = WalkerSweep::new(sweep.unwrap(), STOP).unwrap();
            let mut walkers = Walkers::new(&walk, 2);
            assert_laws(&block, |pinned, path| walkers.run(pinned, path, STOP));
        }
    }

    #[test]
    fn annealing_has_the_right_laws(rows in matrices(2..=3, 0..=1, spread(1.0)), steps in 1..=3usize) {
        for block in blocks_of(&rows) {
            let (scaled, mut all) = (beliefs_of(&block, 0.8).scaled, matchings(&block).into_iter());
            let homes = [all.next(), all.last()].into_iter().flatten().map(|(home, _)| Home::tiny(&scaled, home, steps));
            let annealer = Annealer(homes.collect());
            let mut annealing = Annealing::new(&annealer, 1, if steps == 3 { 2 } else { 3 });
            assert_laws(&block, |pinned, path| annealing.run(pinned, path, STOP));
        }
    }
}

/// A triangular mesh with a diagonal, `side` wide, and with so many spare columns.
fn mesh(side: usize, rows: usize, spare: usize) -> Block<Wide> {
    let near = |i: usize, j: usize| [0, 1, side, side + 1].contains(&i.abs_diff(j));
    block_of(
        &(0..rows).map(|i| (0..rows + spare).map(|j| f64::from(near(i, j))).collect()).collect::<Vec<_>>(),
    )
}

#[test]
fn every_lane_of_a_forking_bundle_adds_to_an_unbiased_mean() {
    let block = mesh(5, 30, 0);
    let exact =
        States::new(&sweep(&block, 0), 1 << 12).run(None, &mut Stream::seed_from_u64(1), STOP).unwrap();
    let lockstep = Lockstep::new(&block, &beliefs_of(&block, 0.998), 100, STOP).unwrap();
    assert!(!lockstep.forks.is_empty());
    let [one, all] = [1, 16].map(|lanes| {
        let (mut bundle, mut stream) = (Bundle::new(&lockstep, lanes), Stream::seed_from_u64(1));
        let weights: Vec<f64> =
            (0..4000).map(|_| (bundle.run(None, &mut stream, STOP).unwrap() / exact).to_f64()).collect();
        let variance = statrs::statistics::Statistics::variance(&weights);
        assert!(
            (statrs::statistics::Statistics::mean(&weights) - 1.0).abs() < 4.0 * (variance / 4000.0).sqrt()
        );
        variance
    });
    assert!(all < one / 10.0, "{all} against {one}");
}

#[test]
fn beliefs_that_miss_a_swap_are_brought_to_what_the_chain_saw() {
    let entry = |i: usize, j: usize| {
        if i == j {
            1.0
        } else if i + j == 1 {
            0.5
        } else {
            0.002
        }
    };
    let block = block_of(&(0..6).map(|i| (0..6).map(|j| entry(i, j)).collect()).collect::<Vec<_>>());
    let (beliefs, mut counts) = (beliefs_of(&block, 0.99), [0.0; 36]);
    for (matching, chance) in matchings(&block) {
        matching
            .col_of
            .iter()
            .enumerate()
            .for_each(|(row, &col)| counts[6 * row + col as usize] += 1e4 * chance);
    }
    let steering =
        steering_entries(&block, &beliefs, &counts.map(|count| count as u32), 10_000, STOP).unwrap();
    let [before, after] =
        [beliefs, beliefs_of(&steering, 0.99)].map(|beliefs| beliefs.marginals.value[1] - counts[1] / 1e4);
    assert!(before < -0.15 && after.abs() < 0.04, "{before} {after}");
}
