use std::collections::HashMap;

use proptest::prelude::*;

use super::*;
use crate::engine::Context;
use crate::matrix::Matrix;
use crate::options::Options;
use crate::oracle::{
    assert_close, block_of, blocks_of, brute_force, by_minors, edge_lists, matrices, seeded, spread,
};
use crate::paths::outcomes;
use crate::plan::{Budget, Ends};
use crate::reduce::Lift;
use crate::stats::spread;
use crate::stop::Stop;

fn exactly() -> Request {
    let options = Options::default();
    Request {
        seed: 1,
        error: 0.01,
        budget: Budget::new(&options, Ends::new(&options, None, false), 0.0, 1 << 30),
        is_small: false,
    }
}

fn by_chains() -> Request {
    Request { budget: Budget { bytes: 0, ..exactly().budget }, ..exactly() }
}

/// What `look` makes of the marginals, once they have reached their error.
fn averages<T>(rows: &[Vec<f64>], request: Request, look: impl FnOnce(&Averages) -> T) -> T {
    let (context, matrix) = (Context::new(1 << 30), Matrix::from_dense(rows).unwrap());
    let problem = Request::reduce(&matrix, &context).unwrap();
    let mut averages = Averages::new(problem, request);
    averages.prepare(&context).and_then(|()| averages.start_chains(&context)).unwrap();
    while averages.work_left() > 0.0 {
        averages.run_a_round(f64::INFINITY, &context).unwrap();
        averages.summarise(&context).unwrap();
    }
    look(&averages)
}

/// Two rows with two entries each are contracted away, and three are left.
fn small() -> Vec<Vec<f64>> {
    let rows = [
        [1.0, 2.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 3.0, 0.0, 0.0],
        [2.0, 0.0, 1.0, 0.5, 1.0],
        [1.0, 0.0, 0.0, 2.0, 1.0],
        [0.0, 1.0, 1.0, 1.0, 4.0],
    ];
    rows.map(Vec::from).into()
}

fn wide() -> Vec<Vec<f64>> {
    vec![vec![1.0, 2.0, 0.0, 0.3, 0.0], vec![0.5, 1.0, 3.0, 0.0, 0.0], vec![2.0, 0.0, 1.0, 0.0, 1.0]]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn marginals_are_ratios_of_minors_however_the_lines_are_scaled(
        rows in prop_oneof![Just(0.5), Just(8.0)].prop_flat_map(|decades| matrices(1..=7, 0..=2, spread(decades))),
        factors in prop::collection::vec(spread(100.0), 16),
    ) {
        let block = block_of(&rows);
        prop_assume!(brute_force(&block).is_some());
        let col_factor = |col: usize| if block.is_square() { factors[7 + col] } else { 1.0 };
        let scale = |(row, entries): (usize, &Vec<f64>)| entries.iter().enumerate().map(|(col, entry)| entry * factors[row] * col_factor(col)).collect();
        let scaled: Vec<Vec<f64>> = rows.iter().enumerate().map(scale).collect();
        let permanent = averages(&rows, exactly(), |own| own.permanent());
        assert_close(permanent.unwrap(), brute_force(&block).unwrap(), 1e-10);
        for rows in [&rows, &scaled] {
            for ([found, error], truth) in averages(rows, exactly(), |own| own.entries()).into_iter().zip(by_minors(&block)) {
                prop_assert!((found - truth).abs() <= 1e-10 * truth && error == 0.0, "{found} {truth}");
            }
        }
    }

    #[test]
    fn lifting_a_draw_of_the_core_gives_each_matching_its_probability(rows in matrices(2..=6, 0..=0, spread(2.0))) {
        for block in blocks_of(&rows) {
            let ((core, lift), mut law) = (Lift::contract(&block, Stop::NEVER).unwrap(), HashMap::new());
            for (of_core, probability) in edge_lists(&core) {
                for (mut edges, chance) in outcomes(|path| {
                    let mut edges = Vec::new();
                    lift.draw(&mut of_core.clone(), path, |edge| edges.push(edge as u32));
                    edges
                }) {
                    edges.sort_unstable();
                    *law.entry(edges).or_insert(0.0) += probability * chance;
                }
            }
            prop_assert!(edge_lists(&block).into_iter().all(|(edges, truth)| (law[&edges] - truth).abs() < 1e-12));
        }
    }
}

#[test]
fn exact_and_approximate_draws_come_as_often_as_enumeration_says() {
    const DRAWS: usize = 18_000;
    for (rows, request) in
        [(small(), exactly()), (small(), by_chains()), (wide(), exactly()), (wide(), by_chains())]
    {
        let (matrix, context) = (Matrix::from_dense(&rows).unwrap(), Context::new(1 << 30));
        let drawer = Drawer::new(Request::reduce(&matrix, &context).unwrap(), request, &context).unwrap();
        assert_eq!((drawer.approximate_rows() > 0, drawer.doubt()), (request.budget.bytes == 0, None));
        let (mut lane, mut counts, mut last, mut repeats) = (drawer.lane(0), HashMap::new(), Vec::new(), 0.0);
        for _ in 0..DRAWS {
            let drawn = drawer.draw(&mut lane, Stop::NEVER).unwrap();
            *counts.entry(drawn.clone()).or_insert(0.0) += 1.0;
            repeats += f64::from(std::mem::replace(&mut last, drawn) == last);
        }
        let law = edge_lists(&block_of(&rows));
        let is_near = |count: f64, chance: f64| {
            (count - DRAWS as f64 * chance).abs() < 4.0 * (DRAWS as f64 * chance).sqrt()
        };
        assert_eq!(counts.len(), law.len());
        assert!(law.iter().all(|(edges, chance)| is_near(counts[edges], *chance)), "{counts:?} {law:?}");
        // Successive draws are the same as often as independent ones are.
        assert!(is_near(repeats, law.iter().map(|(_, chance)| chance * chance).sum()));
    }
}

/// The share of entries within 1.96 standard errors of the truth, in runs that reach their `error`.
fn coverage(error: f64) -> f64 {
    let (mut covered, mut entries, mut beyond_worst) = (0, 0, 0);
    for (seed, rows) in (0..40).zip([small(), wide()].iter().cycle()) {
        let (found, worst_error) = averages(rows, Request { seed, error, ..by_chains() }, |own| {
            assert!(own.approximate_rows() == 3 && own.doubt().is_none());
            (own.entries(), own.worst_error())
        });
        assert!((0.5 * error..=error).contains(&worst_error));
        let gaps = found
            .into_iter()
            .zip(by_minors(&block_of(rows)))
            .map(|([own, error], truth)| ((own - truth).abs(), error));
        covered += gaps.clone().filter(|(gap, error)| *gap <= 1.96 * error).count();
        beyond_worst += usize::from(gaps.clone().any(|(gap, _)| gap > worst_error));
        entries += gaps.count();
    }
    assert!(beyond_worst <= 5, "{beyond_worst}");
    covered as f64 / entries as f64
}

#[test]
fn sampled_marginals_reach_their_error_and_their_standard_errors_cover() {
    let [short, long] = [0.03, 0.003].map(coverage);
    // A short run also allows for what it may not have seen, and for its shift towards the beliefs.
    assert!(short >= 0.91 && (0.91..0.995).contains(&long), "{short} {long}");
}

#[test]
fn groups_that_disagree_on_one_edge_are_caught_and_widen_its_error() {
    let group = |stuck_at: f64| {
        spread::GroupMoments::of((0..spread::GROUP).map(|chain| vec![0.3 + 0.001 * chain as f64, stuck_at]))
    };
    let found = spread::Spread::new(&[0.0, 1.0, 0.0, 0.0].map(group), 1e4, 0.0);
    assert!(found.disputed == 1 && found.errors[1] > 0.3 && found.errors[0] < 0.01, "{:?}", found.errors);
    assert_eq!(spread::Spread::new(&[0.0; 4].map(group), 1e4, 0.0).disputed, 0);
}

#[test]
fn marginals_that_are_stopped_early_give_what_is_known_and_say_so() {
    let (context, matrix) = (Context::new(1 << 30), Matrix::from_dense(&small()).unwrap());
    let problem = Request::reduce(&matrix, &context).unwrap();
    let (mut averages, truth) = (Averages::new(problem, by_chains()), by_minors(&block_of(&small())));
    let check = |averages: &Averages, cause: &str| {
        assert!(
            averages.doubt().unwrap().contains(cause)
                && averages.worst_error() == 1.0
                && !averages.is_measured()
        );
        assert!(averages.entries().iter().all(|&[_, error]| error == 0.5));
        averages.entries().iter().zip(&truth).map(|([own, _], truth)| (own - truth).abs()).fold(0.0, f64::max)
    };
    let by_shares = check(&averages, "share of its row");
    averages.prepare(&context).unwrap();
    assert!(check(&averages, "belief propagation") < by_shares.min(0.1));
}
