//! The bounds on rounding, where rounding is severe. The tests of all solvers on graphs are in `graph_tests`.

use dashu_int::UBig;

use super::floats::Floats;
use super::*;
use crate::exact::tests::{AMPLE, assert_encloses, context, marginals_of};
use crate::exact::{Allowance, solve, solve_all};
use crate::number::Weight;

/// Lozenge tilings, whose corners are frozen, with every weight the same; and the sum over them by MacMahon's formula.
fn hexagon(side: i32, weight: f64) -> (Block<Wide>, Precise) {
    let cells = |shift: i32| -> Vec<(i32, i32)> {
        let all = (-side..side).flat_map(|a| (-side..side).map(move |b| (a, b)));
        all.filter(|(a, b)| (-side..side).contains(&(a + b + shift))).collect()
    };
    let (up, down) = (cells(0), cells(1));
    let mut block = Block::new(down.len());
    for &(a, b) in &up {
        let beside =
            [(a - 1, b), (a, b - 1), (a, b)].into_iter().filter_map(|cell| down.binary_search(&cell).ok());
        block.push_row(beside.map(|col| (col as u32, Wide::from(weight))));
    }
    let product = |more: i32| -> UBig {
        (0..side * side).map(|cell| UBig::from((cell / side + cell % side + 1 + more) as u32)).product()
    };
    let weights = Wide::from(weight).precise();
    let weights = Precise {
        parts: [weights.parts[0].pow(up.len()), 0.into()],
        exponent: weights.exponent * up.len() as i64,
        ..weights
    };
    (block, Precise::whole(product(side) / product(0)).times(&weights))
}

fn with_scaled<T>(block: &Block<Wide>, task: impl FnOnce(&Scaled) -> T) -> T {
    let (form, context) = (Form::Bipartite, &context());
    let embedding = Embedding::find(&form.adjacency(block)).unwrap();
    let kasteleyn = &Kasteleyn::new(block, form, &embedding, true, context).unwrap();
    let powers = &scaling(block, form, Precision(0), context).unwrap();
    task(&Scaled { kasteleyn, weight: &|edge| block.value[edge].precise(), powers, context })
}

#[test]
fn the_bound_holds_in_plain_floats_until_it_gives_up_on_a_frozen_region() {
    let perturbations = [3, 10, 20, 30, 70].map(|side| {
        let (block, truth) = hexagon(side, 0.7);
        with_scaled(&block, |scaled| {
            let pivots = scaled.pfaffian(&Floats).unwrap().unwrap();
            let unit = arithmetic::Rounded::unit(&Floats);
            let perturbation = pivots.error * scaled.inverse_norm(&Floats, &pivots, unit, 1e4).unwrap();
            if perturbation < 0.25 {
                assert_encloses("floats", &scaled.value(&pivots, perturbation), &truth);
            }
            perturbation
        })
    });
    assert!(perturbations[1] < 1e-6 && perturbations[4] > 0.25, "{perturbations:?}");
}

#[test]
fn the_norm_of_the_inverse_is_bounded_from_above_and_closely() {
    // The inverse of a path's matrix is a triangle of ±1.
    let (order, mut block) = (300, Block::new(300));
    (0..order).for_each(|row| block.push_row((row..order.min(row + 2)).map(|col| (col, Wide::ONE))));
    let norm = with_scaled(&block, |scaled| {
        let scaled = Scaled { powers: &[0; 600], ..*scaled };
        let pivots = scaled.pfaffian(&floats::DoubleDoubles).unwrap().unwrap();
        scaled
            .inverse_norm(&Floats, &pivots, arithmetic::Rounded::unit(&floats::DoubleDoubles), 100.0)
            .unwrap()
    });
    assert!((1.0..1.5).contains(&(norm / (300.0 * 301.0 / 2.0f64).sqrt())), "{norm}");
}

#[test]
fn every_precision_gives_the_value_and_the_same_marginals() {
    let (block, truth) = hexagon(6, 0.7);
    with_scaled(&block, |scaled| {
        let first = marginals_of(&Precision(0).marginals(scaled).unwrap().unwrap());
        for precision in (0..BITS.len()).map(Precision) {
            for is_real in [true, false] {
                let found = precision.value(scaled, is_real).unwrap();
                assert!(found.is_final);
                assert_encloses("planar", &found.value.unwrap(), &truth);
            }
            let marginals = marginals_of(&precision.marginals(scaled).unwrap().unwrap());
            assert!(marginals.iter().zip(&first).all(|(a, b)| (a - b).abs() < 1e-15));
        }
    });
}

#[test]
fn a_frozen_region_gets_more_bits_if_they_are_allowed_and_else_no_false_digits() {
    let (block, truth) = hexagon(64, 0.7);
    let first = offer(&block, Form::Bipartite, None).unwrap().price.unwrap().work;
    let short = Allowance { try_work: 0.0, sure_work: first, ..AMPLE };
    assert!(solve(&block, short, &context()).unwrap().is_err());
    if let Ok(solved) = solve_all(&[&block], Form::Bipartite, short, &context()).unwrap() {
        let value = solved[0].value;
        assert_encloses(
            "planar",
            &value.precise().widened(value * Wide::from(solved[0].route.error)),
            &truth,
        );
    }
    let solved = solve(&block, AMPLE, &context()).unwrap().ok().unwrap();
    crate::oracle::assert_close(solved.value, truth.modulus(), 1e-14);
}
