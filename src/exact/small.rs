//! The permanent of a small dense matrix on the calling thread, with no plan, for callers who ask millions of times.
//!
//! Each method comes with a bound on its error, and the next is taken if that is too wide.

use std::ops::{Add, Mul, Sub};

use dashu_int::IBig;
use num_complex::Complex64;

use super::glynn::{self, Terms};
#[cfg(feature = "python")]
use super::minors;
use crate::number::{Ball, Precise, ROUNDING, Scalar, TEN_DIGITS, Wide};

/// Up to this order, all terms of Glynn's formula fit on the stack.
const MOST_ON_STACK: usize = 8;

/// Up to this order, its terms can also come from tables, with a narrower bound. The full solver has the narrowest, and
/// beyond this order its set-up no longer matters.
const MOST_BY_TABLES: usize = 15;

/// From this order, the first bound is seldom within an absolute error that callers ask for.
const TABLES_FIRST_FOR_ATOL: usize = 6;

/// Past this order, threads repay their start.
const MOST_ORDER: usize = 23;
#[cfg(feature = "python")]
const MOST_ORDER_FOR_MINORS: usize = 21;

/// From these orders, a value is taken with a bound of seven digits. The bound is a worst case, most often a thousand
/// times the error or more, and the next method takes many times as long.
const SEVEN_DIGITS: f64 = 1e-7;
const SEVEN_FROM_NONNEGATIVE: usize = 18;
const SEVEN_FROM_SIGNED: usize = 6;

/// The most terms for the dynamic program over subsets: a square of order 10.
const MOST_TERMS: usize = 110_000;

/// A line's magnitudes must add up to within this factor of 1, so that no product of them leaves a float's range.
const RANGE: f64 = 1e30;

/// A real or a complex float.
pub trait Float:
    Copy + From<f64> + Into<Complex64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
}

impl Float for f64 {}
impl Float for Complex64 {}

/// A matrix row by row.
#[derive(Clone, Copy)]
pub struct Dense<'a, T> {
    pub entries: &'a [T],
    pub shape: [usize; 2],
}

impl<T: Copy> Dense<'_, T> {
    fn order(self) -> Option<usize> {
        Some(self.shape[0]).filter(|&order| order == self.shape[1] && (1..=MOST_ORDER).contains(&order))
    }

    /// Its work in nanoseconds, roughly; `None` if it is not small.
    #[cfg(feature = "python")]
    pub fn work(self) -> Option<f64> {
        let by_signs = self.order().map(|order| 100.0 + 0.1 * (order << order) as f64);
        by_signs.or(self.terms().map(|terms| 10.0 * terms as f64))
    }

    #[cfg(feature = "python")]
    pub fn work_of_minors(self) -> Option<f64> {
        let [rows, cols] = self.shape;
        ((rows == cols || rows + 1 == cols) && cols <= MOST_ORDER_FOR_MINORS)
            .then(|| 3e3 + minors::work(self.shape, true))
    }

    fn terms(self) -> Option<usize> {
        let [rows, cols] = self.shape;
        (rows.min(cols) < 16).then(|| (rows * cols) << rows.min(cols)).filter(|&terms| terms <= MOST_TERMS)
    }

    /// The dynamic program over the sets of the shorter side that are matched. It never subtracts.
    fn by_subsets<W: Scalar>(self, number: impl Fn(T) -> W) -> Option<W> {
        let ([rows, cols], _) = (self.shape, self.terms()?);
        let (short, long, strides) =
            if rows <= cols { (rows, cols, [cols, 1]) } else { (cols, rows, [1, cols]) };
        let mut sums = vec![W::whole(0); 1 << short];
        sums[0] = W::one();
        for line in (0..long).filter(|_| short > 0) {
            let entries: Vec<W> =
                (0..short).map(|own| number(self.entries[own * strides[0] + line * strides[1]])).collect();
            let can_end = |set: &usize| {
                (1..=line + 1).contains(&(set.count_ones() as usize))
                    && set.count_ones() as usize + long > short + line
            };
            for set in (0..sums.len()).rev().filter(can_end) {
                let (smaller, own) = sums.split_at_mut(set);
                (0..short)
                    .filter(|place| set >> place & 1 == 1)
                    .for_each(|place| own[0].add_product(&smaller[set ^ 1 << place], &entries[place]));
            }
        }
        sums.pop()
    }
}

impl<T: Float> Dense<'_, T> {
    /// `None` if the matrix is not small, an entry is not finite, or the digits take more than these methods. An
    /// absolute error of `atol` is accepted.
    pub fn permanent(self, atol: f64) -> Option<Ball> {
        let parts = || self.entries.iter().map(|&entry| entry.into());
        let is_signed = || parts().any(|entry: Complex64| entry.re < 0.0 || entry.im != 0.0);
        let is_close = |value: &Ball| {
            let share = value.radius / value.centre.l1_norm() * std::f64::consts::SQRT_2;
            let seven_from = || if is_signed() { SEVEN_FROM_SIGNED } else { SEVEN_FROM_NONNEGATIVE };
            share <= TEN_DIGITS
                || (share <= SEVEN_DIGITS && self.shape[0] >= seven_from())
                || Wide::new(value.radius, value.exponent) <= Wide::from(atol)
        };
        self.by_signs(atol > 0.0).find(is_close).or_else(|| {
            match parts().all(Complex64::is_finite).then(is_signed)? {
                true => self
                    .by_subsets(|entry| Precise::from_floats(entry.into(), 0))
                    .map(|value| Ball::from(&value)),
                false => self
                    .by_subsets(|entry| Wide::from(entry.into().re))
                    .map(|value| Ball::from(&value.precise())),
            }
        })
    }

    /// All minors, as [`crate::minors()`] has them. `None` unless it is small, and one sum gives the digits of all.
    #[cfg(feature = "python")]
    pub fn minors(self, atol: f64) -> Option<Vec<Complex64>> {
        self.work_of_minors()?;
        let entries: Vec<Complex64> = self.entries.iter().map(|&entry| entry.into()).collect();
        let found =
            minors::all_at_once(&entries, self.shape[1], atol, &crate::engine::Context::new(0)).ok()?;
        found
            .into_iter()
            .map(|own| if let minors::Found::Value(value) = own { value.plain() } else { None })
            .collect()
    }

    /// By each form of Glynn's formula that applies, the quickest first.
    pub(super) fn by_signs(self, has_atol: bool) -> impl Iterator<Item = Ball> {
        let entries = move || self.entries.iter().map(|&entry| entry.into()).collect::<Vec<Complex64>>();
        (0..3).filter_map(move |form| match (form, self.order()?) {
            (0, order) if has_atol && order >= TABLES_FIRST_FOR_ATOL => None,
            (0, order) if order <= MOST_ON_STACK => self.by_all_signs_at_once(order),
            (1, order) if order <= MOST_BY_TABLES => Some(Terms::new(&entries(), order)?.permanent()),
            (2, order) if order > MOST_ON_STACK => glynn::of_dense(&entries(), order),
            _ => None,
        })
    }

    fn by_all_signs_at_once(self, order: usize) -> Option<Ball> {
        let mut largest = 1.0;
        for row in self.entries.chunks_exact(order) {
            let size: f64 = row.iter().map(|&entry| entry.into().l1_norm()).sum();
            largest *= (1.0 / RANGE..RANGE).contains(&size).then_some(size)?;
        }
        // Each factor has n roundings in its sum and under 3 in its product, and the terms' sum has n.
        Some(Ball::new(
            self.sum_over_signs(order, T::from(1.0)).into() / (1 << (order - 1)) as f64,
            (order * (order + 4)) as f64 * ROUNDING * largest,
            0,
        ))
    }
}

impl Dense<'_, i64> {
    /// Every digit, or `None` if that takes more than these methods.
    pub fn integer(self) -> Option<IBig> {
        let by_signs = self.order().and_then(|order| match order <= MOST_ON_STACK {
            true => self.in_machine_integers(order),
            false => self.by_rounding(order),
        });
        by_signs
            .map(IBig::from)
            .or_else(|| self.by_subsets(Precise::whole).map(|value| value.in_units(0)[0].clone()))
    }

    fn in_machine_integers(self, order: usize) -> Option<i64> {
        let size = |row: &[i64]| row.iter().map(|entry| entry.unsigned_abs() as f64).sum::<f64>().max(1.0);
        let largest: f64 = self.entries.chunks_exact(order).map(size).product();
        (largest < (1u64 << (63 - order)) as f64).then(|| self.sum_over_signs(order, 1) >> (order - 1))
    }

    /// The only integer within the bound of the value in floats, checked modulo a prime.
    fn by_rounding(self, order: usize) -> Option<i64> {
        let exact = |&entry: &i64| (entry.unsigned_abs() < 1 << 53).then(|| Complex64::from(entry as f64));
        let value = glynn::of_dense(&self.entries.iter().map(exact).collect::<Option<Vec<_>>>()?, order)?;
        let unit = Wide::new(1.0, value.exponent).to_f64();
        let (centre, radius) = (value.centre.re * unit, value.radius * unit);
        let nearest = (radius + f64::EPSILON * centre.abs() < 0.4).then(|| centre.round() as i64)?;
        glynn::confirms(self.entries, order, nearest).then_some(nearest)
    }
}

impl<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<Output = T>> Dense<'_, T> {
    /// `2^(n−1)` times the permanent, by Glynn's formula with the signs on the columns. A row's sums under all signs
    /// come from doubling a list.
    fn sum_over_signs(self, order: usize, one: T) -> T {
        const TERMS: usize = 1 << (MOST_ON_STACK - 1);
        let (mut sums, mut products, terms) = ([one; TERMS], [one; TERMS], 1 << (order - 1));
        for row in self.entries.chunks_exact(order) {
            sums[0] = row[0];
            for (place, &entry) in row[1..].iter().enumerate() {
                let (plus, minus) = sums.split_at_mut(1 << place);
                plus.iter_mut()
                    .zip(minus)
                    .for_each(|(plus, minus)| (*plus, *minus) = (*plus + entry, *plus - entry));
            }
            products[..terms].iter_mut().zip(&sums).for_each(|(product, &sum)| *product = *product * sum);
        }
        for place in (0..order - 1).rev() {
            let (plus, minus) = products.split_at_mut(1 << place);
            plus.iter_mut().zip(minus).for_each(|(plus, minus)| *plus = *plus - *minus);
        }
        products[0]
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::graph::Block;
    use crate::number::Weight;
    use crate::oracle::{brute_force, matrices, seeded, small_integers, spread};

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn every_method_agrees_with_brute_force(
            rows in prop_oneof![Just(small_integers().boxed()), Just(spread(0.5).boxed()), Just(spread(200.0).boxed())]
                .prop_flat_map(|entry| prop_oneof![12 => matrices(1..=6, 0..=1, entry.clone()), 1 => matrices(8..=9, 0..=0, entry)]),
            turns in prop::sample::select(vec![1, 2, 4]),
        ) {
            let shape = [rows.len(), rows[0].len()];
            let turned = |(place, &entry): (usize, &f64)| entry * [Complex64::ONE, -Complex64::ONE, Complex64::I, -Complex64::I][place * place / 3 % turns];
            let entries: Vec<Complex64> = rows.iter().flatten().enumerate().map(turned).collect();
            let mut block = Block::new(shape[1]);
            for row in entries.chunks(shape[1]) {
                block.push_row((0..).zip(row).filter(|(_, entry)| entry.l1_norm() > 0.0).map(|(col, &entry)| (col, Precise::from_floats(entry, 0))));
            }
            let truth = brute_force(&block).unwrap_or(Precise::whole(0));
            let gap = |value: Ball| value.precise().plus(&truth.negated()).modulus();

            let dense = Dense { entries: &entries, shape };
            prop_assert!(gap(dense.permanent(0.0).unwrap()) <= truth.modulus() * Wide::from(1e-9));
            prop_assert!(dense.by_signs(false).all(|value| gap(value) <= value.precise().radius));
            let transposed: Vec<Complex64> = (0..entries.len()).map(|place| entries[place % shape[0] * shape[1] + place / shape[0]]).collect();
            let tall = Dense { entries: &transposed, shape: [shape[1], shape[0]] };
            prop_assert!(gap(tall.permanent(0.0).unwrap()) <= truth.modulus() * Wide::from(1e-9));
            if entries.iter().all(|entry| entry.im == 0.0 && entry.re.fract() == 0.0 && entry.re.abs() < 10.0) {
                let integers: Vec<i64> = entries.iter().map(|entry| entry.re as i64).collect();
                prop_assert_eq!(Dense { entries: &integers, shape }.integer(), Some(truth.in_units(0)[0].clone()));
            }
        }
    }
}
