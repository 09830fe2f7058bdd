//! Unbiasedness, and the size-biased law of pinned runs, shown by walking every path that chance could take.

mod sweeps;

use std::sync::Arc;

use proptest::prelude::*;
use rand::{RngExt, SeedableRng};

use super::Sampler;
use super::anneal::{Annealer, Annealing, Home};
use super::guided::{Guided, Population};
use super::lockstep::{Bundle, Lockstep};
use super::paper::{Filtering, Order, Paper, Scaling, Trajectory, Unit, Variant};
use super::sweep::{LookAheadSettings, States, Sweep, WalkerSweep, Walkers};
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
    let mut sweep = sweep_with(block, LookAheadSettings { reach, floor: 1.0 });
    if fit {
        let matching = Matching::likely(&beliefs_of(block, 0.8).marginals, STOP).unwrap();
        sweep.fit(256, &matching, &mut Stream::seed_from_u64(1), STOP).unwrap();
    }
    sweep
}

/// With so many times the states in the middle rows.
fn ramped(mut sweep: Sweep, factor: f64) -> Sweep {
    let factors = std::array::from_fn(|stretch| if (6..20).contains(&stretch) { factor } else { 1.0 });
    sweep.footprint = sweep.footprint.with_ramp(factors);
    sweep
}

fn sweep_with(block: &Block<Wide>, settings: LookAheadSettings) -> Sweep {
    let schedule = Schedule::new(block, &(0..block.rows() as u32).collect::<Vec<_>>());
    Sweep::new(block, &beliefs_of(block, 0.8), None, &schedule, settings, STOP).unwrap()
}

/// Patterns, mild weights, and weights from 1e-300 to 1e300.
fn weighted(rows: std::ops::RangeInclusive<usize>, extra: usize) -> impl Strategy<Value = Vec<Vec<f64>>> {
    prop_oneof![
        matrices(rows.clone(), 0..=extra, Just(1.0)),
        matrices(rows.clone(), 0..=extra, spread(2.0)),
        matrices(rows, 0..=extra, spread(300.0))
    ]
}

/// Entries whose probability is under `light` go to the tail.
fn guided(block: &Block<Wide>, light: f64) -> Guided {
    let first =
        Guided::with_light_under(Arc::new(block.clone()), &beliefs_of(block, 0.8), light, STOP).unwrap();
    first.settled(0.998, 0.04, STOP).unwrap()
}

/// No entry, some or all.
fn lights() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), Just(0.3), Just(2.0)]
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
    fn guided_trajectories_have_the_right_laws(rows in weighted(2..=6, 2), light in lights()) {
        for block in blocks_of(&rows) {
            let guided = guided(&block, light);
            let mut population = Population::new(&guided, 1);
            assert_laws(&block, |pinned, path| population.run(pinned, path, STOP));
        }
    }

    #[test]
    fn trajectories_that_fork_have_the_right_laws(rows in weighted(3..=4, 1), first in 0..=1u32, light in lights()) {
        for block in blocks_of(&rows) {
            let guided = guided(&block, light);
            let mut population = Population::with_forks(&guided, 1, if block.is_square() { vec![first, 2] } else { vec![1] });
            assert_laws(&block, |pinned, path| population.run(pinned, path, STOP));
        }
    }

    #[test]
    fn guided_populations_have_the_right_laws(rows in weighted(3..=4, 1), particles in 2..=3usize, light in lights()) {
        for block in blocks_of(&rows) {
            let guided = guided(&block, light);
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
            let walk = WalkerSweep::in_segments(ramped(sweep(&block, reach), if ramp { 3.0 } else { 1.0 }), segment, STOP).unwrap();
            let mut walkers = Walkers::new(&walk, if ramp { 1 } else if block.edges() > 9 { 2 } else { 3 });
            assert_laws(&block, |pinned, path| walkers.run(pinned, path, STOP));
        }
    }

    #[test]
    fn so_do_walkers_that_follow_any_column_factors(rows in weighted(3..=4, 0), factors in prop::collection::vec(-50.0..50.0, 4)) {
        for block in blocks_of(&rows) {
            let schedule = Schedule::new(&block, &(0..block.rows() as u32).collect::<Vec<_>>());
            let settings = LookAheadSettings { reach: 0, floor: 1.0 };
            let sweep = Sweep::new(&block, &beliefs_of(&block, 0.8), Some(&factors), &schedule, settings, STOP);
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
fn light_entries_that_share_a_lane_have_the_right_laws() {
    let entry = |row: usize, col: usize| 1.0 + ((row * 7 + col * col) % 11) as f64;
    let block = block_of(&(0..2).map(|row| (0..19).map(|col| entry(row, col)).collect()).collect::<Vec<_>>());
    let guided = guided(&block, 0.08);
    let mut population = Population::new(&guided, 1);
    assert_laws(&block, |pinned, path| population.run(pinned, path, STOP));
}

/// The variance of the logarithms of some trajectories' weights.
fn log_variance(guided: &Guided) -> f64 {
    let (mut population, mut stream) = (Population::new(guided, 1), Stream::seed_from_u64(1));
    let logs: Vec<f64> = (0..100).map(|_| population.run(None, &mut stream, STOP).unwrap().ln()).collect();
    statrs::statistics::Statistics::variance(&logs)
}

#[test]
fn paired_beliefs_are_exact_on_a_tree_with_loops_in_any_order_of_the_columns() {
    let (order, mut stream) = (120, Stream::seed_from_u64(1));
    let mut rows = vec![vec![0.0; order]; order];
    for vertex in 0..order {
        let parent = stream.random_range(0..=vertex / 3);
        for (row, col) in [(vertex, vertex), (vertex, parent), (parent, vertex)] {
            rows[row][col * 7 % order] = if row == col { 2.0 } else { 1.0 };
        }
    }
    let first = Guided::new(Arc::new(block_of(&rows)), &beliefs_of(&block_of(&rows), 0.8), STOP).unwrap();
    let [rough, paired] = [&first, &first.settled(0.9999, 1e-3, STOP).unwrap()].map(log_variance);
    assert!(paired < 1e-6 && rough > 0.01, "{paired} {rough}");
}

#[test]
fn a_dense_block_gets_a_tail_that_steers_well_and_leaves_a_particle_small() {
    let mut stream = Stream::seed_from_u64(1);
    let block = block_of(&(0..300).map(|_| (0..300).map(|_| stream.random()).collect()).collect::<Vec<_>>());
    let guided = Guided::new(Arc::new(block.clone()), &beliefs_of(&block, 0.8), STOP).unwrap();
    let variance = log_variance(&guided.settled(0.998, 0.025, STOP).unwrap());
    assert!(variance < 0.02 && guided.particle_bytes() < 2 * block.edges() as u64, "{variance}");
}
