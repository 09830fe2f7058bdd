//! The two solvers that take any graph: against brute force on small ones, and against each other on larger ones.

use rand::{RngExt, SeedableRng};

use super::allowance::Quota;
use super::solver::{Offer, Solver};
use super::tests::{AMPLE_TRY, assert_encloses, assert_same_marginals, context, marginals_of, turned};
use super::{planar, tree};
use crate::graph::{Block, Form, NONE, maximum_mates};
use crate::matrix::Matrix;
use crate::number::{Ball, Count, Precise, Scalar, Weight, Wide};
use crate::oracle::{assert_close, counts, planar_graph, random_graph, sum_over_matchings, triangle_of};
use crate::plan::{Problem, Reduction};
use crate::sample::Stream;
use crate::stop::Stop;

#[derive(Clone, Copy, PartialEq)]
enum By {
    Planar,
    Tree,
}

impl By {
    fn solve<W: Scalar>(self, block: &Block<W>, form: Form) -> (Box<dyn Solver<W>>, W) {
        let offer = if self == Self::Planar {
            planar::offer(block, form, None)
        } else {
            Some(tree::offer(block, form, None))
        };
        let Offer { mut solver, .. } = offer.expect("it is planar");
        loop {
            if let Ok(solved) = solver.solve(block, &mut Quota::new(AMPLE_TRY), &context()).unwrap() {
                return (solver, solved.value);
            }
            if solver.next_price(block).expect("the tree is narrow").work.is_infinite() {
                let value = solver.fewer_digits(block).expect("only signed terms cancel").value;
                return (solver, value);
            }
        }
    }

    /// Holds its marginals against the truth. Odd cycles cancel in a Pfaffian, and may outweigh every matching by more than
    /// any precision, so a graph with widely spread weights may be declined.
    fn check_marginals(self, block: &Block<Wide>, form: Form, truth: &[f64]) {
        let is_spread = block.value.iter().any(|weight| weight.log10().abs() > 9.0);
        match self.marginals(block, form) {
            Some(found) => assert_same_marginals("a graph", &found, truth),
            None => assert!(self == Self::Planar && form == Form::General && is_spread),
        }
    }

    fn marginals(self, block: &Block<Wide>, form: Form) -> Option<Vec<f64>> {
        self.solve(block, form).0.law(block, AMPLE_TRY, &context()).unwrap().as_ref().map(marginals_of)
    }
}

fn matrix_of(vertices: usize, edges: &[([u32; 2], Wide)]) -> Matrix {
    let both = edges.iter().flat_map(|&([a, b], weight)| {
        [(a, b), (b, a)].map(|(a, b)| (a as usize, b as usize, weight.to_f64()))
    });
    Matrix::from_entries(vertices, vertices, both).unwrap().into_graph().unwrap()
}

/// Ones, small integers, or floats over some decades.
fn weighted(edges: Vec<[u32; 2]>, rng: &mut Stream) -> Vec<([u32; 2], Wide)> {
    let kind = rng.random_range(0..4);
    let mut weight = || match kind {
        0 => 1.0,
        1 => f64::from(rng.random_range(1..10)),
        2 => rng.random_range(0.1..1.0),
        _ => 10f64.powf(rng.random_range(-40.0..40.0)),
    };
    edges.into_iter().map(|ends| (ends, weight().into())).collect()
}

/// Holds a solver against the `truth` in every number type, on the blocks of a matrix before they are contracted.
fn check(matrix: &Matrix, by: By, truth: impl Fn(&Block<Precise>, Form) -> Precise) {
    let split = Problem::new(matrix, Reduction::Matchings, &context()).unwrap().split;
    for block in split.blocks.iter().map(|block| block.map(|&index| matrix.weight(index as usize))) {
        let (form, positive) = (split.form, truth(&block.map(Wide::precise), split.form));
        assert_close(by.solve(&block, form).1, positive.modulus(), 1e-12);
        if block.value.iter().all(|entry| entry.to_f64().fract() == 0.0) {
            assert_eq!(by.solve(&counts(&block), form).1.value(), Count::from_precise(&positive).value());
        }
        for exact in [turned(&block, false), turned(&block, true)] {
            let value = truth(&exact, form);
            let floats = by.solve(&exact.map(Ball::from_precise), form).1.precise();
            let finer =
                by.solve(&exact.map(|entry| Precise { precision: Some(192), ..entry.clone() }), form).1;
            [&floats, &finer].into_iter().for_each(|found| assert_encloses("rounded", found, &value));
            assert!(value.is_zero() || finer.relative_error() < 1e-10);
            let moduli = truth(&exact.map(|entry| entry.modulus().precise()), form).modulus();
            assert!(value.is_zero() || floats.radius < moduli * Wide::from(1e-9));
            let whole = by.solve(&exact, form).1;
            assert!(whole.radius.is_zero() && whole.plus(&value.negated()).is_zero());
        }
    }
}

fn by_brute_force(block: &Block<Precise>, form: Form) -> Precise {
    let edges: Vec<_> = form.ends(block).into_iter().zip(block.value.clone()).collect();
    sum_over_matchings(form.vertices(block), &edges).unwrap()
}

/// Sparse ones have bridges, cut vertices and several components.
#[test]
fn both_solvers_and_the_whole_job_agree_with_brute_force_on_small_graphs() {
    let (mut rng, mut with_matchings) = (Stream::seed_from_u64(1), [0; 3]);
    for (case, vertices) in (3..15).cycle().take(1200).enumerate() {
        let (kind, share) = (case / 12 % 3, rng.random_range(0.3..1.0));
        let edges = match kind {
            0 => random_graph(vertices, 0.6 * share, &mut rng),
            _ => planar_graph(vertices, if kind == 1 { share } else { 1.0 }, kind == 2, &mut rng),
        };
        let edges = weighted(edges, &mut rng);
        let (matrix, truth) = (matrix_of(vertices, &edges), sum_over_matchings(vertices, &edges));
        let found =
            crate::exact(&matrix, &crate::Options { threads: Some(1), ..Default::default() }).unwrap();
        let Some(truth) = truth else {
            assert_eq!(found.integer.as_deref(), Some("0"));
            continue;
        };
        assert!((found.log10.unwrap() - truth.log10()).abs() < 1e-11);
        with_matchings[kind] += 1;
        [By::Tree, By::Planar]
            .into_iter()
            .take(1 + kind.min(1))
            .for_each(|by| check(&matrix, by, by_brute_force));
    }
    assert!(with_matchings.iter().all(|&count| count > 50), "{with_matchings:?}");
}

#[test]
fn marginals_of_general_graphs_agree_with_brute_force() {
    let mut rng = Stream::seed_from_u64(1);
    for vertices in [4, 6, 8, 10, 12].repeat(20) {
        let edges = weighted(planar_graph(vertices, 0.8, false, &mut rng), &mut rng);
        let matrix = matrix_of(vertices, &edges);
        let problem = Problem::new(&matrix, Reduction::Matchings, &context()).unwrap();
        for core in problem.cores.iter().filter(|_| matrix.form() == Form::General) {
            let edges: Vec<_> = Form::General.ends(core).into_iter().zip(core.value.clone()).collect();
            let with = |&(own, _): &([u32; 2], Wide)| {
                let apart =
                    |edge: &&([u32; 2], Wide)| edge.0 == own || !edge.0.iter().any(|end| own.contains(end));
                let sum =
                    sum_over_matchings(core.rows(), &edges.iter().filter(apart).copied().collect::<Vec<_>>());
                sum.map_or(0.0, |sum| (sum / sum_over_matchings(core.rows(), &edges).unwrap()).to_f64())
            };
            for by in [By::Planar, By::Tree] {
                by.check_marginals(core, Form::General, &edges.iter().map(with).collect::<Vec<_>>());
            }
        }
    }
}

/// These are dissected, and have hubs and singular regions.
#[test]
fn the_planar_solver_agrees_with_the_tree_on_larger_graphs() {
    let mut rng = Stream::seed_from_u64(1);
    for is_bipartite in [false, true].repeat(6) {
        // A board that has lost a few edges, but none of one tiling.
        let across =
            (0..138).map(|own| [own, own + 6]).filter(|[own, _]| own / 6 % 2 == 0 || rng.random_bool(0.9));
        let board = across.chain((0..144).filter(|own| own % 6 < 5).map(|own| [own, own + 1])).collect();
        let edges: Vec<[u32; 2]> = match is_bipartite {
            true => board,
            false => std::iter::repeat_with(|| planar_graph(70, 0.95, false, &mut rng))
                .find(|own| has_a_matching(70, own))
                .unwrap(),
        };
        let vertices = 1 + *edges.as_flattened().iter().max().unwrap() as usize;
        let matrix = matrix_of(vertices, &weighted(edges, &mut rng));
        check(&matrix, By::Planar, |block, form| By::Tree.solve(block, form).1);
        let problem = Problem::new(&matrix, Reduction::Matchings, &context()).unwrap();
        assert!(problem.split.blocks.iter().any(|block| block.edges() > 120));
        for core in &problem.cores {
            By::Planar.check_marginals(
                core,
                matrix.form(),
                &By::Tree.marginals(core, matrix.form()).unwrap(),
            );
        }
    }
}

fn has_a_matching(vertices: usize, edges: &[[u32; 2]]) -> bool {
    let adjacency = Form::General.adjacency(&triangle_of(vertices, edges));
    !maximum_mates(&adjacency, Stop::NEVER).unwrap().contains(&NONE)
}
