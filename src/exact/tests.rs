use dashu_int::UBig;
use num_complex::Complex64;
use proptest::prelude::*;

use super::*;
use crate::number::{Ball, Count, Weight, Wide};
use crate::oracle::{
    assert_close, block_of, blocks_of, brute_force, by_minors, counts, edge_lists, matrices, seeded,
    small_integers, spread,
};

use crate::paths::outcomes;

const AMPLE: Allowance = Allowance { try_work: 1e11, sure_work: 1e11, bytes: 1 << 30 };

fn context() -> Context {
    Context::new(1 << 30)
}

/// What each solver that applies makes of a block.
fn by_every_solver<W: Scalar>(block: &Block<W>) -> Vec<(&'static str, W)> {
    let attempt = |solver: &dyn Solver<W>| {
        let limit = solver.price(block, None).unwrap_or(Price { work: 3e8, bytes: 1 << 30 });
        let solved =
            limit.work.is_finite().then(|| solver.solve(block, limit, None, &context()).unwrap().ok())??;
        Some((solver.name(), solved.value))
    };
    solvers().into_iter().filter_map(attempt).collect()
}

/// Gives the entries signs, or quarter and other turns, that depend on their values alone: equal ones stay equal.
fn turned(block: &Block<Wide>, is_complex: bool) -> Block<Precise> {
    block.map(|entry| {
        let (mantissa, exponent): (f64, i64) = (*entry).into();
        let hash = (mantissa.to_bits() ^ exponent as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 60;
        let turns = [(1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (-2.0, 1.0), (1.0, -1.0)];
        let (re, im) = turns[hash as usize % if is_complex { 5 } else { 2 }];
        Precise::from_floats(Complex64::new(re, im) * mantissa, exponent)
    })
}

#[track_caller]
fn assert_encloses(name: &str, found: &Precise, truth: &Precise) {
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
                assert!(value.radius <= moduli * Wide::from(precision.map_or(0.0, |_| 1e-18)), "{name}");
            }
        }
    }
    names
}

fn law_by(solver: &dyn Solver<Wide>, block: &Block<Wide>) -> Option<Law> {
    let limit = solver.price(block, None).unwrap_or(Price { work: 1e10, bytes: 1 << 30 });
    let solved =
        limit.work.is_finite().then(|| solver.solve(block, limit, None, &context()).unwrap().ok())??;
    solver.law(block, Some(&solved.route), 1 << 30, &context()).unwrap()
}

fn marginals_of(law: &Law) -> Vec<f64> {
    match law {
        Law::Tables(tables) => tables.marginals(&context()).unwrap(),
        Law::Marginals(marginals) => marginals.clone(),
    }
}

#[track_caller]
fn assert_same_marginals(name: &str, found: &[f64], truth: &[f64]) {
    assert!(
        found.len() == truth.len() && found.iter().zip(truth).all(|(a, b)| (a - b).abs() < 1e-10),
        "{name}: {found:?} {truth:?}"
    );
}

/// Holds every solver's marginals against minors, and every path of its draws against enumeration.
fn check_laws(block: &Block<Wide>) {
    let truth = by_minors(block);
    for solver in solvers() {
        let Some(law) = law_by(solver, block) else {
            assert!(!solver.keeps_tables(), "{}", solver.name());
            continue;
        };
        assert_same_marginals(solver.name(), &marginals_of(&law), &truth);
        let Some(Law::Tables(tables)) = Some(law).filter(|_| block.rows() <= 5) else { continue };
        let mut found = std::collections::HashMap::new();
        for (mut edges, chance) in outcomes(|path| {
            let mut edges = Vec::new();
            tables.draw(&mut Pick::new(path), &mut edges);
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

fn by<W: Scalar>(solver: &dyn Solver<W>, block: &Block<W>) -> W {
    let limit = solver.price(block, None).unwrap_or(Price { work: 1e10, bytes: 1 << 30 });
    solver.solve(block, limit, None, &context()).unwrap().ok().unwrap().value
}

#[test]
fn long_sums_in_many_tasks_agree_with_the_program_over_counts() {
    let block = dense(19, |i, j| ((i % 7 * 7 + j * j) % 5 + 1) as f64 / 3.0);
    for exact in [turned(&block, false), turned(&block, true)] {
        let (truth, floats) = (by(&counts::Counts, &exact), exact.map(Ball::from_precise));
        for found in [by(&glynn::Glynn, &floats), by(&multiplicities::Multiplicities, &floats)] {
            assert_encloses("floats", &found.precise(), &truth);
            assert!(found.precise().relative_error() < 1e-6);
        }
    }
}

#[test]
fn glynn_keeps_ten_digits_where_plain_floats_could_not_vouch_for_them() {
    let block = dense(27, |i, j| f64::from(i != j) * (1.0 + 0.4 * (i % 2) as f64));
    let derangements =
        (2..=27u8).fold(0.0, |count: f64, k| count * f64::from(k) + if k % 2 == 0 { 1.0 } else { -1.0 });
    assert_close(by(&glynn::Glynn, &block), (derangements * 1.4f64.powi(13)).into(), 2e-12);
}

#[test]
fn large_joins_cut_into_tasks_agree_with_the_frontier() {
    let block = counts(&dense(60, |i, j| {
        f64::from([0, 1, 6, 7].contains(&i.abs_diff(j))) * (1 + (i + 2 * j) % 3) as f64
    }));
    assert_eq!(by::<Count>(&tree::Tree, &block).value(), by::<Count>(&states::States, &block).value());
}

#[test]
fn the_ways_back_over_long_sums_and_large_joins_agree_with_each_other() {
    let full = dense(19, |i, j| ((i % 7 * 7 + j * j) % 5 + 1) as f64 / 3.0);
    let nearly_full = dense(24, |i, j| {
        [0.0, 0.0, 2.5].get((24 + j - i) % 24).map_or(1.0, |&entry| entry * (1 + i % 2) as f64)
    });
    let mesh =
        dense(60, |i, j| f64::from([0, 1, 6, 7].contains(&i.abs_diff(j))) * (1 + (i + 2 * j) % 3) as f64);
    let pairs: [(_, &dyn Solver<Wide>, &dyn Solver<Wide>); 3] = [
        (full, &glynn::Glynn, &counts::Counts),
        (nearly_full, &nearly_full::NearlyFull, &glynn::Glynn),
        (mesh, &tree::Tree, &states::States),
    ];
    for (block, solver, other) in pairs {
        let [found, truth] = [solver, other].map(|solver| marginals_of(&law_by(solver, &block).unwrap()));
        assert_same_marginals(solver.name(), &found, &truth);
    }
}

#[test]
fn states_wider_than_a_machine_word_count_the_same() {
    for cols in [100, 150] {
        let rows: Vec<Vec<f64>> =
            (0..3).map(|i| (0..cols).map(|j| f64::from((i + j * j) % 4 + 1)).collect()).collect();
        let block = counts(&block_of(&rows));
        let expected: UBig = brute_force(&block).unwrap().value().into_owned();
        assert_eq!(*by::<Count>(&states::States, &block).value(), expected);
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
    let attempt = tree::Tree.solve(&block, Price { work: 1e12, bytes: 100_000 }, None, &context());
    assert!(attempt.unwrap().is_err_and(|reach| reach.log2_bytes > log2(1e5)));
}
