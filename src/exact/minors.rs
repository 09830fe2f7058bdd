//! All minors of a dense matrix at once, and which of them have their digits.

use num_complex::Complex64;

pub use super::glynn::MOST_ORDER;
use super::glynn::minors::of_dense;
pub use super::glynn::minors::work;
use crate::engine::Context;
use crate::error::Result;
use crate::number::{Ball, Wide, length, power_of_two};

/// The bound on a sum about doubles with each order, and is some 10,000 times its error. A minor of order n keeps its
/// value if the bound is within 2^n times the first figure of it, and within the second.
const TOLERANCE_AT_ORDER_0: f64 = 1.0 / (1u64 << 32) as f64;
const MOST_TOLERANCE: f64 = 0.01;

pub enum Found {
    Value(Ball),
    /// It is too small beside the terms of the sum, and must be solved by itself. This absolute error would do.
    Lost {
        atol: f64,
    },
}

/// Of a square, given row by row, the minor of each entry; with one row fewer, that of each column. An absolute error of
/// `atol` is accepted.
pub fn all_at_once(entries: &[Complex64], cols: usize, atol: f64, context: &Context) -> Result<Vec<Found>> {
    let count = if entries.len() == cols * cols { entries.len() } else { cols };
    let sums = if count > 0 { of_dense(entries, cols, context)? } else { None };
    let Some(sums) = sums else { return Ok((0..count).map(|_| Found::Lost { atol }).collect()) };
    let tolerance = (TOLERANCE_AT_ORDER_0 * power_of_two(cols as i64)).min(MOST_TOLERANCE);
    let judged = |sum: Ball| {
        let enough = tolerance * (length(sum.centre) - sum.radius).max(0.0);
        match sum.radius <= enough || Wide::new(sum.radius, sum.exponent) <= Wide::from(atol) {
            true => Found::Value(sum),
            false => Found::Lost { atol: atol.max(Wide::new(enough, sum.exponent).to_f64().min(f64::MAX)) },
        }
    };
    Ok(sums.into_iter().map(judged).collect())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::exact::tests::{assert_encloses, context};
    use crate::graph::Block;
    use crate::number::{Precise, Scalar};
    use crate::oracle::{brute_force, matrices, seeded, small_integers, spread};
    use crate::sample::Stream;

    /// The entries without a row, which may lie past the last, and a column.
    fn without(entries: &[Complex64], cols: usize, [row, col]: [usize; 2]) -> Block<Precise> {
        let mut block = Block::new(cols - 1);
        for (_, own) in entries.chunks(cols).enumerate().filter(|(own, _)| *own != row) {
            let kept = (0..).zip(own[..col].iter().chain(&own[col + 1..]));
            block.push_row(
                kept.filter(|own| own.1.l1_norm() > 0.0)
                    .map(|(col, &own)| (col, Precise::from_floats(own, 0))),
            );
        }
        block
    }

    proptest! {
        #![proptest_config(seeded(150))]

        #[test]
        fn every_minor_lies_within_its_bound_of_brute_force(
            rows in prop_oneof![Just(small_integers().boxed()), Just(spread(0.5).boxed()), Just(spread(12.0).boxed())]
                .prop_flat_map(|entry| prop_oneof![20 => matrices(2..=6, 0..=0, entry.clone()), 1 => matrices(8..=9, 0..=0, entry)]),
            turns in prop::sample::select(vec![1, 2, 4]),
            is_square in any::<bool>(),
        ) {
            let (cols, turn) = (rows.len(), [Complex64::ONE, -Complex64::ONE, Complex64::I, Complex64::new(0.6, -0.8)]);
            let turned = |(place, &entry): (usize, &f64)| entry * turn[place * place / 3 % turns];
            let entries: Vec<Complex64> = rows[usize::from(!is_square)..].iter().flatten().enumerate().map(turned).collect();
            for (place, sum) in of_dense(&entries, cols, &context()).unwrap().into_iter().flatten().enumerate() {
                let row = if is_square { place / cols } else { cols };
                let truth = brute_force(&without(&entries, cols, [row, place % cols])).unwrap_or(Precise::whole(0));
                assert_encloses("a minor", &sum.precise(), &truth);
            }
        }
    }

    /// At this order, rows' signs run across lanes, steps, runs and tasks.
    #[test]
    fn a_random_matrix_loses_no_minor_and_each_agrees_with_the_other_solvers() {
        let (cols, mut rng) = (17, Stream::seed_from_u64(1));
        for (rows, imaginary) in [(cols, 0.0), (cols, 1.0), (cols - 1, 0.0), (cols - 1, 1.0)] {
            let mut part = || rng.random_range(-1.0..1.0);
            let entries: Vec<_> =
                (0..rows * cols).map(|_| Complex64::new(part(), imaginary * part())).collect();
            let found = all_at_once(&entries, cols, 0.0, &context()).unwrap();
            for (place, minor) in found.iter().enumerate() {
                let Found::Value(value) = minor else { panic!("minor {place} is lost") };
                if rows < cols || place % (cols + 1) == 0 {
                    let others = without(
                        &entries,
                        cols,
                        [if rows < cols { cols } else { place / cols }, place % cols],
                    );
                    let solved = crate::exact::solve(
                        &others.map(Ball::from_precise),
                        crate::exact::tests::AMPLE,
                        &context(),
                    );
                    let truth = solved.unwrap().ok().unwrap().value.precise();
                    assert_encloses("a minor", &value.precise().widened(truth.radius), &truth);
                }
            }
        }
    }
}
