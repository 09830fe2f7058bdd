use dashu_int::UBig;
use num_complex::Complex64;
use proptest::prelude::*;

use super::allowance::Quota;
use super::price::Price;
use super::solver::{Attempt, Offer, Solver};
use super::solvers::candidates;
use super::*;
use crate::engine::Context;
use crate::graph::{Block, Form};
use crate::number::{Ball, Count, Precise, Scalar, Weight, Wide, log2};
use crate::oracle::{
    assert_close, block_of, blocks_of, brute_force, by_minors, counts, edge_lists, matrices, seeded,
    small_integers, spread,
};

use crate::paths::outcomes;

pub(super) const AMPLE: Allowance =
    Allowance { try_work: 1e11, sure_work: 1e11, bytes: 1 << 30, threads: 1, shards: 1 };
pub(super) const AMPLE_TRY: Price = Price { work: 1e10, bytes: 1 << 30 };

pub(super) fn context() -> Context {
    Context::new(1 << 30)
}

/// What each solver that applies makes of a block.
fn by_every_solver<W: Scalar>(block: &Block<W>) -> Vec<(&'static str, W)> {
    let attempt = |Offer { mut solver, price }: Offer<W>| {
        let limit = price.unwrap_or(Price { work: 3e8, ..AMPLE_TRY });
        let solved = solver.solve(block, &mut Quota::new(limit), &context()).unwrap().ok()?;
        Some((solver.name(), solved.value))
    };
    // A narrow block is not offered the search for an order, nor the planar solver.
    let others =
        [Some(Offer::new(states::States::new(None), None)), planar::offer(block, Form::Bipartite, None)];
    let offers =
        candidates(block, Form::Bipartite, None).offers.into_iter().chain(others.into_iter().flatten());
    offers.filter_map(attempt).collect()
}

fn offer_of<W: Scalar>(name: &str, block: &Block<W>) -> Offer<W> {
    candidates(block, Form::Bipartite, None)
        .offers
        .into_iter()
        .find(|offer| offer.solver.name() == name)
        .unwrap()
}

/// A solver that has solved the block, and its value.
fn solved_by<W: Scalar>(name: &str, block: &Block<W>) -> (Box<dyn Solver<W>>, W) {
    let Offer { mut solver, price } = offer_of(name, block);
    let attempt = solver.solve(block, &mut Quota::new(price.unwrap_or(AMPLE_TRY)), &context()).unwrap();
    (solver, attempt.unwrap_or_else(|reach| panic!("{name} gave up: {reach:?}")).value)
}

/// Gives the entries signs, or quarter and other turns, that depend on their values alone: equal ones stay equal.
pub(super) fn turned(block: &Block<Wide>, is_complex: bool) -> Block<Precise> {
    block.map(|entry| {
        let (mantissa, exponent): (f64, i64) = (*entry).into();
        let hash = (mantissa.to_bits() ^ exponent as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60;
        let turns = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (-2.0, 1.0), (1.0, -1.0)];
        let (re, im) = turns[hash as usize % if is_complex { 5 } else { 2 }];
        Precise::from_floats(Complex64::new(re, im) * mantissa, exponent)
    })
}

#[track_caller]
pub(super) fn assert_encloses(name: &str, found: &Precise, truth: &Precise) {
    let gap = found.plus(&truth.negated()).modulus();
    assert!(gap <= found.radius, "{name}: off by {gap:?}, with the radius {:?}", found.radius);
}

/// Holds every solver against brute force in every number type, and returns the names of those that applied.
fn check(block: &Block<Wide>) -> Vec<&'static str> {
    let mut names = Vec::new();
    for (name, value) in by_every_solver(block) {
        assert_close(value, brute_force(block).unwrap(), 1e-10);
        names.push(name);
    }
    check_laws(block);
    if block.value.iter().all(|entry| entry.to_f64().fract() == 0.0) {
        let truth = brute_force(&counts(block)).unwrap();
        by_every_solver(&counts(block))
            .iter()
            .for_each(|(name, value)| assert_eq!(value.value(), truth.value(), "{name}"));
    }
    for exact in [turned(block, false), turned(block, true)] {
        let (truth, moduli) =
            (brute_force(&exact).unwrap(), brute_force(&exact.map(Precise::modulus)).unwrap());
        for (name, value) in by_every_solver(&exact.map(Ball::from_precise)) {
            assert_encloses(name, &value.precise(), &truth);
            assert!(value.precise().radius < moduli * Wide::from(1e-7), "{name} has a useless bound");
            names.push(name);
        }
        for precision in [None, Some(80)] {
            for (name, value) in by_every_solver(&exact.map(|entry| Precise { precision, ..entry.clone() })) {
                assert_encloses(name, &value, &truth);
                // The planar solver takes the bits that it needs for ten digits, whatever the entries have.
                let share = precision.map_or(0.0, |_| if name == planar::NAME { 1e-10 } else { 1e-18 });
                assert!(value.radius <= moduli * Wide::from(share), "{name}");
            }
        }
    }
    names
}

fn law_by(name: &str, block: &Block<Wide>) -> Option<Law> {
    solved_by(name, block).0.law(block, AMPLE_TRY, &context()).unwrap()
}

pub(super) fn marginals_of(law: &Law) -> Vec<f64> {
    match law {
        Law::Traceback(traceback) => traceback.marginals(&context()).unwrap(),
        Law::Marginals { edges, .. } => edges.clone(),
    }
}

#[track_caller]
pub(super) fn assert_same_marginals(name: &str, found: &[f64], truth: &[f64]) {
    assert!(
        found.len() == truth.len() && found.iter().zip(truth).all(|(a, b)| (a - b).abs() < 1e-10),
        "{name}: {found:?} {truth:?}"
    );
}

/// Holds every solver's marginals against minors, and every path of its draws against enumeration.
fn check_laws(block: &Block<Wide>) {
    let truth = by_minors(block);
    // Only a solver that subtracts may decline, and only where the entries differ enough for its terms to cancel.
    let is_mild = block.value.iter().all(|&a| block.value.iter().all(|&b| a <= b * Wide::from(4.0)));
    for Offer { solver, .. } in candidates(block, Form::Bipartite, None).offers {
        let Some(law) = law_by(solver.name(), block) else {
            assert!(!solver.has_traceback() && !is_mild, "{} declined", solver.name());
            continue;
        };
        assert_same_marginals(solver.name(), &marginals_of(&law), &truth);
        let permanent = match &law {
            Law::Traceback(traceback) => traceback.permanent(),
            Law::Marginals { permanent, .. } => *permanent,
        };
        assert_close(permanent, brute_force(block).unwrap(), 1e-10);
        let Some(Law::Traceback(traceback)) = Some(law).filter(|_| block.rows() <= 5) else { continue };
        let mut found = std::collections::HashMap::new();
        for (mut edges, chance) in outcomes(|path| {
            let mut edges = Vec::new();
            traceback.draw(&mut Pick::new(path), &mut edges);
            edges
        }) {
            edges.sort_unstable();
            *found.entry(edges).or_insert(0.0) += chance;
        }
        for (edges, probability) in edge_lists(block) {
            assert!((found.get(&edges).unwrap_or(&0.0) - probability).abs() < 1e-12, "{}", solver.name());
        }
    }
}

fn entries() -> impl Strategy<Value = BoxedStrategy<f64>> {
    let huge = (1..1u64 << 53).prop_map(|n| n as f64);
    // Entries that are nearly equal cancel, once they have signs.
    let alike = (0..4u8).prop_map(|k| 1.0 + f64::from(k) * f64::EPSILON);
    prop::sample::select(vec![
        small_integers().boxed(),
        huge.boxed(),
        alike.boxed(),
        spread(1.0).boxed(),
        spread(150.0).boxed(),
    ])
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_dynamic_programs_agree_with_brute_force(rows in entries().prop_flat_map(|entry| matrices(2..=6, 0..=1, entry))) {
        for block in blocks_of(&rows) {
            let names = check(&block);
            prop_assert!(["dynamic program", "dynamic program over counts", "elimination on a tree"].iter().all(|name| names.contains(name)));
        }
    }

    #[test]
    fn glynn_agrees_with_brute_force_on_square_and_wide_blocks(
        rows in entries().prop_flat_map(|entry| prop_oneof![matrices(8..=8, 0..=0, entry.clone()), matrices(4..=5, 4..=4, entry)])
    ) {
        for block in blocks_of(&rows).iter().filter(|block| block.cols >= 8) {
            prop_assert!(check(block).contains(&"Glynn's formula"));
        }
    }

    #[test]
    fn repeated_rows_and_columns_agree_with_brute_force(
        kinds in entries().prop_flat_map(|entry| matrices(3..=3, 0..=0, entry)),
        picks in prop::collection::vec([0..3usize, 0..3], 4..=7),
    ) {
        let rows: Vec<Vec<f64>> = picks.iter().map(|row| picks.iter().map(|col| kinds[row[0]][col[1]]).collect()).collect();
        for block in blocks_of(&rows).iter().filter(|block| block.rows() >= 4) {
            prop_assert!(check(block).contains(&"Glynn's formula over repeats"));
        }
    }

    #[test]
    fn a_constant_plus_a_sparse_matrix_agrees_with_brute_force(
        (constant, changes) in entries().prop_flat_map(|entry| {
            (entry.clone(), prop::collection::vec((0..5usize, 0..5usize, prop_oneof![Just(0.0), entry]), 0..8))
        }),
        extra in 0..=2usize,
    ) {
        let mut rows = vec![vec![constant; 5 + extra]; 5];
        changes.into_iter().for_each(|(row, col, value)| rows[row][col] = value);
        for block in blocks_of(&rows).iter().filter(|block| block.rows() == 5) {
            prop_assert!(check(block).contains(&"rook polynomial"));
        }
    }
}

fn dense(order: usize, entry: impl Fn(usize, usize) -> f64) -> Block<Wide> {
    block_of(&(0..order).map(|i| (0..order).map(|j| entry(i, j)).collect()).collect::<Vec<_>>())
}

fn by<W: Scalar>(name: &str, block: &Block<W>) -> W {
    solved_by(name, block).1
}

#[test]
fn long_sums_in_many_tasks_agree_with_the_program_over_counts() {
    let block = dense(19, |i, j| ((i % 7 * 7 + j * j) % 5 + 1) as f64 / 3.0);
    for exact in [turned(&block, false), turned(&block, true)] {
        let (truth, floats) = (by(counts::NAME, &exact), exact.map(Ball::from_precise));
        for found in [by(glynn::NAME, &floats), by(multiplicities::NAME, &floats)] {
            assert_encloses("floats", &found.precise(), &truth);
            assert!(found.precise().relative_error() < 1e-6);
        }
    }
}

#[test]
fn glynn_keeps_ten_digits_where_plain_floats_could_not_prove_them() {
    let block = dense(27, |i, j| f64::from(i != j) * (1.0 + 0.4 * (i % 2) as f64));
    let derangements =
        (2..=27u8).fold(0.0, |count: f64, k| count * f64::from(k) + if k % 2 == 0 { 1.0 } else { -1.0 });
    assert_close(by(glynn::NAME, &block), (derangements * 1.4f64.powi(13)).into(), 2e-12);
}

#[test]
fn large_joins_cut_into_tasks_agree_with_the_frontier() {
    let block = counts(&dense(60, |i, j| {
        f64::from([0, 1, 6, 7].contains(&i.abs_diff(j))) * (1 + (i + 2 * j) % 3) as f64
    }));
    assert_eq!(by::<Count>(tree::NAME, &block).value(), by::<Count>(states::NAME, &block).value());
}

#[test]
fn the_ways_back_over_long_sums_and_large_joins_agree_with_each_other() {
    let full = dense(19, |i, j| ((i % 7 * 7 + j * j) % 5 + 1) as f64 / 3.0);
    let nearly_full = dense(24, |i, j| {
        [0.0, 0.0, 2.5].get((24 + j - i) % 24).map_or(1.0, |&entry| entry * (1 + i % 2) as f64)
    });
    let mesh =
        dense(60, |i, j| f64::from([0, 1, 6, 7].contains(&i.abs_diff(j))) * (1 + (i + 2 * j) % 3) as f64);
    let pairs: [(_, &str, &str); 3] = [
        (full, glynn::NAME, counts::NAME),
        (nearly_full, nearly_full::NAME, glynn::NAME),
        (mesh, tree::NAME, states::NAME),
    ];
    for (block, solver, other) in pairs {
        let [found, truth] = [solver, other].map(|solver| marginals_of(&law_by(solver, &block).unwrap()));
        assert_same_marginals(solver, &found, &truth);
    }
}

#[test]
fn states_wider_than_a_machine_word_count_the_same() {
    for cols in [100, 150] {
        let rows: Vec<Vec<f64>> =
            (0..3).map(|i| (0..cols).map(|j| f64::from((i + j * j) % 4 + 1)).collect()).collect();
        let block = counts(&block_of(&rows));
        let expected: UBig = brute_force(&block).unwrap().value().into_owned();
        assert_eq!(*by::<Count>(states::NAME, &block).value(), expected);
    }
}

#[test]
fn a_block_over_budget_is_given_up_with_a_forecast() {
    let block = dense(60, |i, j| (1 + (i * i + 7 * j * j + i * j) % 101) as f64);
    let reach = solve(&block, Allowance { try_work: 1e8, ..AMPLE }, &context()).unwrap().err().unwrap();
    assert!(reach.log2_work > 45.0, "{reach:?}");
}

#[test]
fn a_tree_gives_up_when_its_tables_outgrow_the_memory() {
    let block = dense(120, |i, j| f64::from([0, 1, 9, 10].contains(&i.abs_diff(j))));
    let (attempt, _) = try_by(tree::NAME, &block, Price { work: 1e12, bytes: 100_000 });
    assert!(attempt.is_err_and(|reach| reach.log2_bytes > log2(1e5)));
}

/// One try, and the work that it charged.
fn try_by(name: &str, block: &Block<Wide>, limit: Price) -> (Attempt<Wide>, f64) {
    let mut quota = Quota { limit, work_left: limit.work };
    let attempt = offer_of(name, block).solver.solve(block, &mut quota, &context()).unwrap();
    (attempt, limit.work - quota.work_left)
}

/// Ones on the diagonal, and at the columns that `others` gives each row.
fn sparse(order: usize, others: impl Fn(usize) -> Vec<usize>) -> Block<Wide> {
    let mut block = Block::new(order);
    for row in 0..order {
        let cols: std::collections::BTreeSet<_> = others(row).into_iter().chain([row]).collect();
        block.push_row(cols.into_iter().map(|col| (col as u32, Wide::ONE)));
    }
    block
}

fn expander(order: usize) -> Block<Wide> {
    sparse(order, |row| vec![(row + 1) % order, (row * 37 + 11) % order, (row * 1009 + 5) % order])
}

fn irregular(order: usize) -> Block<Wide> {
    dense(order, |i, j| (1 + (i * i + 7 * j * j + i * j) % 101) as f64)
}

#[test]
fn a_limit_too_low_to_search_for_an_order_gives_a_lower_bound_at_no_cost() {
    let (block, limit) = (expander(20_000), Price { work: 1e7, ..AMPLE_TRY });
    for name in [states::NAME, tree::NAME] {
        let (attempt, charged) = try_by(name, &block, limit);
        assert!(
            attempt.is_err_and(|reach| reach.is_lower_bound && reach.log2_work >= log2(limit.work)),
            "{name}"
        );
        assert_eq!(charged, 0.0, "{name}");
    }
}

#[test]
fn a_refusal_is_a_lower_bound_until_the_limit_allows_a_forecast() {
    let block = expander(2000);
    let refusal =
        |try_work| solve(&block, Allowance { try_work, ..AMPLE }, &context()).unwrap().err().unwrap();
    let (early, late) = (refusal(3e7), refusal(2e9));
    assert!(early.is_lower_bound && early.log2_work == log2(3e7), "{early:?}");
    assert!(!late.is_lower_bound && late.log2_work > 100.0, "{late:?}");
}

#[test]
fn a_tree_of_many_subtrees_stops_at_its_limit_and_says_that_it_needs_more() {
    let block = sparse(2000, |row| (0..if row < 6 { 2000 } else { 6 }).collect());
    let limit = Price { work: 1e8, ..AMPLE_TRY };
    let (attempt, charged) = try_by(tree::NAME, &block, limit);
    assert!(attempt.is_err_and(|reach| reach.is_lower_bound && reach.log2_work > log2(0.5 * limit.work)));
    assert!((0.5 * limit.work..1.1 * limit.work).contains(&charged), "{charged}");
}

#[test]
fn threads_and_shards_raise_the_limit_only_of_the_solvers_that_use_them() {
    fn solver<W: Scalar>(block: &Block<W>, threads: u64, shards: u64) -> Option<&'static str> {
        let allowance =
            Allowance { try_work: 0.0, sure_work: sure_work(block) / 3.0, threads, shards, ..AMPLE };
        solve(block, allowance, &context()).unwrap().ok().map(|solved| solved.route.solver)
    }
    let kinds =
        |kinds: usize| dense(60, move |i, j| (1 + (i % kinds * 7 + j * j * (1 + i % kinds)) % 101) as f64);
    assert_eq!(solver(&kinds(4), 60, 60), None);
    let signed = turned(&kinds(4), false).map(Ball::from_precise);
    assert_eq!([solver(&signed, 4, 1), solver(&signed, 1, 4)], [Some(multiplicities::NAME), None]);
    let block = irregular(20);
    assert_eq!([solver(&block, 2, 1), solver(&block, 2, 2)], [None, Some(glynn::NAME)]);
}

#[test]
fn the_digits_of_a_parallel_solver_get_the_work_of_all_its_threads() {
    let block = irregular(16);
    let has_digits = |threads: u64| {
        let solved = solve(&block, Allowance { threads, ..AMPLE }, &context()).unwrap().ok().unwrap();
        solve_again(block.edges(), (&[counts(&block)], Form::Bipartite), &[&solved], 1e4, &context())
            .unwrap()
            .is_some()
    };
    assert_eq!([1, 60].map(has_digits), [false, true]);
}

#[test]
fn a_stored_allowance_without_threads_and_shards_has_one_of_each() {
    let stored: Allowance = serde_json::from_str(r#"{"try_work":1.0,"sure_work":4.0,"bytes":9}"#).unwrap();
    assert_eq!((stored.threads, stored.shards), (1, 1));
}

#[test]
fn a_block_that_needs_more_than_its_share_of_the_memory_is_not_refused_for_good() {
    let block = dense(60, |i, j| (1 + (i % 4 * 7 + j * j * (1 + i % 4)) % 101) as f64);
    let (mut candidates, share) = (candidates(&block, Form::Bipartite, None), 1000);
    let allowance = Allowance { try_work: 1e6, ..AMPLE };
    assert!(candidates.solve(Allowance { bytes: share, ..allowance }, &context()).unwrap().is_err());
    assert!(candidates.lacked_only_memory(share, allowance));
    assert!(!candidates.lacked_only_memory(share, Allowance { sure_work: 0.0, ..allowance }));
}

#[test]
fn the_next_solver_is_asked_when_one_has_no_marginals() {
    let (block, bytes) = (irregular(14), 1 << 16);
    let (first, _) = solved_by(counts::NAME, &block);
    assert!(first.law(&block, Price { bytes, ..AMPLE_TRY }, &context()).unwrap().is_none());
    let laws = find_laws(&[(&block, AMPLE)], Form::Bipartite, Want::Marginals, bytes, &context()).unwrap();
    let truth = marginals_of(&law_by(counts::NAME, &block).unwrap());
    assert_same_marginals("the next", &marginals_of(laws[0].as_ref().unwrap()), &truth);
    assert!(
        find_laws(&[(&block, AMPLE)], Form::Bipartite, Want::Draws, bytes, &context()).unwrap()[0].is_none()
    );
}

/// Rows of these lengths, in no order of the rows or columns, and with a factor for each.
fn staircase_of(lengths: &[usize], cols: usize, factor: impl Fn(usize) -> f64) -> Vec<Vec<f64>> {
    let of_col = |col: usize| if cols == lengths.len() { factor(col + 3) } else { 1.0 };
    let entry =
        |row: usize, col: usize| f64::from(col * 11 % cols < lengths[row]) * factor(row) * of_col(col);
    (0..lengths.len()).map(|row| (0..cols).map(|col| entry(row, col)).collect()).collect()
}

#[test]
fn staircases_have_their_product_formula_unless_a_weight_or_a_step_is_out_of_line() {
    let is_offered = |rows: &[Vec<f64>]| check(&block_of(rows)).contains(&staircase::NAME);
    for (lengths, cols) in [(&[4, 2, 5, 3, 5][..], 5), (&[7, 3, 3, 5], 7), (&[3, 6, 6, 4, 6, 5], 6)] {
        let mut rows = staircase_of(lengths, cols, |place| (1 + place % 3) as f64);
        assert!(is_offered(&rows));
        rows[0][0] += 1.0;
        assert!(!is_offered(&rows));
    }
    assert!(!is_offered(&[vec![1.0, 1.0, 0.0], vec![0.0, 1.0, 1.0], vec![1.0; 3]]));
    let rounded = block_of(&staircase_of(&[4, 2, 5, 3, 5], 5, |place| 0.1 + (place as f64).sqrt()));
    assert_close(solved_by(staircase::NAME, &rounded).1, brute_force(&rounded).unwrap(), 1e-14);
}
