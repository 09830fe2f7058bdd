//! The planner's choices, each on its own.

use std::sync::Arc;

use super::budget::Goal;
use super::*;
use crate::engine::{Context, Planner};
use crate::graph::Block;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::{Method, Options};
use crate::oracle::block_of;

fn options(seconds: f64) -> Options {
    Options { seconds: Some(seconds), ..Options::default() }
}

fn budget(seconds: f64, done: f64) -> Budget {
    Budget::new(&options(seconds), Ends::new(&options(seconds), None, false), done, 1 << 34)
}

fn entry(row: usize, col: usize) -> f64 {
    1.0 + ((row * row * 7 + col * col * col * 3 + row * col * 5) % 101) as f64 / 100.0
}

fn dense(order: usize) -> Arc<Block<Wide>> {
    block_of(&(0..order).map(|row| (0..order).map(|col| entry(row, col)).collect()).collect::<Vec<_>>())
        .into()
}

/// Dense blocks down the diagonal.
fn blocks(orders: &[usize]) -> Matrix {
    let (mut entries, mut first) = (Vec::new(), 0);
    for &order in orders {
        let places = (0..order * order).map(|k| (k / order, k % order));
        entries.extend(places.map(|(row, col)| (first + row, first + col, entry(row, col))));
        first += order;
    }
    Matrix::from_entries(first, first, entries).unwrap()
}

fn stages(matrix: &Matrix, options: &Options, count: usize) -> Vec<Plan> {
    let context = Context::new(1 << 30);
    let problem = Problem::new(matrix, Reduction::Value(options.method), &context).unwrap();
    let mut stages = Stages::new(&problem, options, 1, None);
    (0..count).map(|_| stages.next_stage(&context).unwrap().0).collect()
}

#[test]
fn only_a_job_with_no_end_of_its_own_gets_the_defaults() {
    let ends = |options: &Options, precision, has_another| {
        let Ends { seconds, precision } = Ends::new(options, precision, has_another);
        (seconds, precision)
    };
    assert_eq!(ends(&Options::default(), None, false), (Some(60.0), Some(0.01)));
    assert_eq!(ends(&Options::default(), None, true), (None, None));
    assert_eq!(ends(&Options::default(), Some(0.1), false), (None, Some(0.1)));
    assert_eq!(ends(&options(5.0), None, false), (Some(5.0), None));
}

#[test]
fn stages_of_a_long_run_start_short_and_reach_the_limit_on_one_thread() {
    let levels =
        std::iter::successors(Some(budget(3600.0, 0.0).level), |&done| Some(budget(3600.0, done).level));
    let (levels, limit): (Vec<f64>, _) = (levels.take(6).collect(), budget(3600.0, 0.0).limit);
    assert!(levels[0] <= 30.0 * SECOND && levels.contains(&limit), "{levels:?}");
    assert_eq!(levels[5], 2.0 * levels[4]);
}

#[test]
fn blocks_share_the_variance_by_size_and_the_certificate_equally() {
    let shared = |goal: Goal| Budget { goal, ..budget(10.0, 0.0) }.share(0.25, 2).goal;
    assert_eq!(shared(Goal::Variance(1e-4)), Goal::Variance(0.25e-4));
    assert_eq!(
        shared(Goal::Certificate { gap: 0.02, risk: 0.1 }),
        Goal::Certificate { gap: 0.01, risk: 0.05 }
    );
}

#[test]
fn solving_may_take_more_as_sampling_does_but_never_more_than_the_time_limit() {
    let block = dense(40);
    for seconds in [1.0, 60.0] {
        let policy = Policy::new([&block].into_iter(), budget(seconds, 0.0));
        let [none, some, endless] =
            [0.0, 0.3 * SECOND * seconds, f64::INFINITY].map(|work| policy.allowance(&block, work));
        assert!(none.try_work > 0.0 && none.try_work <= some.try_work && some.try_work <= endless.try_work);
        assert!(none.sure_work < some.sure_work && some.sure_work < endless.sure_work);
        assert!(endless.try_work + endless.sure_work < budget(seconds, 0.0).limit);
    }
}

#[test]
fn cheap_blocks_are_solved_only_as_far_as_all_of_them_fit_the_run() {
    let (block, work) = (dense(26), crate::exact::sure_work(&dense(26)));
    let is_solved = |copies: usize| {
        Policy::new(vec![&block; copies].into_iter(), budget(2.0, 0.0)).allowance(&block, 0.0).sure_work
            >= work
    };
    assert!(is_solved(3) && !is_solved(100));
}

#[test]
fn auto_solves_the_small_block_and_a_named_sampler_does_not() {
    let sampled = |method: Method| {
        let plan = stages(&blocks(&[12, 45]), &Options { method, ..options(1.0) }, 1).remove(0);
        plan.factors.sampled.iter().map(|block| block.rows).collect::<Vec<_>>()
    };
    assert_eq!(
        [Method::Auto, Method::Bounded, Method::Guided].map(sampled),
        [vec![45], vec![45], vec![12, 45]]
    );
}

#[test]
fn a_block_is_solved_once_sampling_it_has_taken_longer_than_that_would() {
    let plans = stages(&blocks(&[28]), &options(0.5), 3);
    assert!(!plans[0].factors.sampled.is_empty() && plans[2].factors.sampled.is_empty());
}

#[test]
fn stages_follow_on_and_no_series_repeats_a_stream() {
    let plans = stages(&blocks(&[45, 50]), &options(0.02), 5);
    assert!(plans.windows(2).all(|pair| pair[0].state.rounds.end == pair[1].state.rounds.start));
    let mut keys: Vec<u64> =
        plans[4].factors.sampled.iter().flat_map(|block| &block.series).map(|own| own.key).collect();
    let count = keys.len();
    keys.sort_unstable();
    keys.dedup();
    assert!(count >= 2 && keys.len() == count);
}

#[test]
fn planning_that_is_stopped_leaves_bounds_that_narrow_as_it_gets_further() {
    let (matrix, context) = (blocks(&[14]), Context::new(1 << 30));
    let options = Options { method: Method::Guided, ..options(0.1) };
    let problem = Problem::new(&matrix, Reduction::Value(options.method), &context).unwrap();
    let mut stages = Stages::new(&problem, &options, 1, None);
    let first = stages.log10_bounds().unwrap();
    stages.next_stage(&context).unwrap();
    let (later, truth) =
        (stages.log10_bounds().unwrap(), crate::exact(&matrix, &Options::default()).unwrap().log10.unwrap());
    assert!(
        first[0] < later[0] && later[0] < truth && truth < later[1] && later[1] <= first[1],
        "{first:?} {later:?}"
    );
}
