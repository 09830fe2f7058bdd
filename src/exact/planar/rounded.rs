//! The Pfaffian in rounded arithmetic, with a proven bound on its error.
//!
//! The pivots are exactly those of a matrix M within some η of Kasteleyn's, in the Frobenius norm. So their product is off
//! by a share of at most exp(ηF) − 1, where F is the norm of M⁻¹. That can be astronomically large where part of a region is
//! frozen, and no entry of the elimination shows it.
//!
//! A second elimination bounds F. With the singular values σ, the matrix [θI, K; −Kᴴ, θI] has the determinant ∏ (σ² + θ²). So
//! the ratio R of that to |det M|² is at least 1 + θ²F². If the two eliminations together are off by h, Mirsky's inequality for
//! singular values and Cauchy and Schwarz's leave R ≥ √(1 − 2h²/θ²) (1 + θ²F²/2). That needs only half as many digits.

use num_complex::Complex64;

use super::arithmetic::{Arithmetic, Rounded};
use super::complex::Complex;
use super::floats::DoubleDoubles;
use super::front::{Entry, Rules};
use super::kasteleyn::{Factorisation, Kasteleyn};
use crate::engine::Context;
use crate::graph::NONE;
use crate::number::{Precise, ROUNDING, Weight, Wide, exp_m1, power_of_two};

/// The shifted matrix is expected to have this many times the error, in units of its arithmetic.
const SHIFTED_ERROR: f64 = 8.0;

/// The shift θ is at least this many times h.
const LEAST_SHIFT: f64 = 4.0;

/// It covers the second-order terms in the units, and the rounding of the bounds themselves.
const MARGIN: f64 = 1.01;

/// Kasteleyn's matrix, with its entries scaled to about 1 by a power of 2 at each vertex.
pub struct Scaled<'a> {
    pub kasteleyn: &'a Kasteleyn,
    pub weight: &'a (dyn Fn(usize) -> Precise + Sync),
    pub powers: &'a [i64],
    pub context: &'a Context,
}

/// The product of some pivots.
pub struct Pivots {
    product: Precise,
    /// The η of their elimination, and its multiplications.
    pub error: f64,
    pub work: f64,
}

impl Scaled<'_> {
    fn power(&self, edge: usize) -> i64 {
        self.kasteleyn.ends[edge].iter().map(|&end| self.powers[end as usize]).sum()
    }

    pub fn entry<A: Rounded>(&self, arithmetic: &A, edge: usize) -> A::Number {
        arithmetic.nearest(&(self.weight)(edge), self.power(edge))
    }

    /// How many entries each edge has, and how many times the product of the pivots is in the determinant.
    fn copies(&self) -> usize {
        self.kasteleyn.places(0).count()
    }

    /// The outer `None` is for a stop, and the inner one for a matrix that is singular in this arithmetic.
    pub fn pfaffian<A: Rounded>(&self, arithmetic: &A) -> Option<Option<Pivots>> {
        let Self { kasteleyn, context, .. } = *self;
        let entries =
            |edge, entries: &mut _| kasteleyn.put(arithmetic, edge, self.entry(arithmetic, edge), entries);
        let found = Factorisation::of(&kasteleyn.regions, &kasteleyn.rules(arithmetic, context), &entries)?;
        Some(Pivots::of(arithmetic, &found).map(|Pivots { product, error, work }| Pivots {
            product: if kasteleyn.is_negated_by(&found.pivots) { product.negated() } else { product },
            // A skew-symmetric elimination uses one of each two mirror images, whose error counts for both.
            error: error * (self.copies() as f64).sqrt(),
            work,
        }))
    }

    /// A bound on F, which is infinite if none can be shown. It is not meant to be sharp below `useful`. `unit` is that of the
    /// arithmetic which gave the `pivots`. `None` if stopped.
    pub fn inverse_norm<A: Rounded>(
        &self,
        arithmetic: &A,
        pivots: &Pivots,
        unit: f64,
        useful: f64,
    ) -> Option<f64> {
        let mut error = SHIFTED_ERROR * pivots.error / unit * arithmetic.unit();
        for _ in 0..2 {
            let shift = (LEAST_SHIFT * error).max(2.0 * (error / useful).sqrt());
            if shift >= 1.0 {
                break;
            }
            let power = Wide::from(shift).exponent() + 1;
            let Some(shifted) = self.shifted_determinant(arithmetic, power)? else { break };
            error = shifted.error + 2.0 * pivots.error;
            let share = error / power_of_two(power);
            if share < 2.0 / LEAST_SHIFT {
                let squares = (0..2 * self.copies()).fold(Wide::ONE, |all, _| all * pivots.product.modulus());
                let ratio = (shifted.product.modulus() / squares).to_f64() * (1.0 + 64.0 * ROUNDING);
                let excess = ratio / (1.0 - 2.0 * share * share).sqrt() - 1.0;
                return Some(MARGIN * (2.0 * excess.max(0.0)).sqrt() / power_of_two(power));
            }
        }
        Some(f64::INFINITY)
    }

    /// With θ as a power of 2.
    fn shifted_determinant<A: Rounded>(&self, arithmetic: &A, power: i64) -> Option<Option<Pivots>> {
        let Self { kasteleyn, context, .. } = *self;
        let (shift, mut first_edge) =
            (arithmetic.nearest(&Precise::one(), power), vec![NONE; kasteleyn.vertices]);
        for (ends, edge) in kasteleyn.ends.iter().zip(0..) {
            ends.iter().for_each(|&end| first_edge[end as usize] = first_edge[end as usize].min(edge));
        }
        let entries = |edge: usize, entries: &mut Vec<Entry<A::Number>>| {
            let first = entries.len();
            kasteleyn.put(arithmetic, edge, self.entry(arithmetic, edge), entries);
            for place in first..entries.len() {
                let Entry { row, col, ref value } = entries[place];
                entries.push(Entry {
                    row: col,
                    col: row,
                    value: arithmetic.negated(&arithmetic.conjugate(value)),
                });
                let is_first = |&line: &u32| first_edge[line as usize % kasteleyn.vertices] == edge as u32;
                let diagonal = |line: u32| Entry { row: line, col: line, value: shift.clone() };
                entries.extend([row, col].into_iter().filter(is_first).map(diagonal));
            }
        };
        let degrees: Vec<u32> = kasteleyn.degrees.iter().map(|degree| degree + 1).collect();
        let rules = Rules { arithmetic, degrees: &degrees, is_skew: false, context };
        Some(Pivots::of(arithmetic, &Factorisation::of(&kasteleyn.regions, &rules, &entries)?))
    }

    /// The Frobenius norm of the weights' own radii.
    pub fn radius(&self) -> f64 {
        let radius = |edge: usize| (self.weight)(edge).radius * Wide::new(1.0, self.power(edge));
        let squares = (0..self.kasteleyn.ends.len()).map(radius).fold(Wide::ZERO, |sum, own| sum + own * own);
        let half = squares.exponent() >> 1;
        MARGIN * Wide::new((self.copies() as f64 * squares.in_units(2 * half)).sqrt(), half).to_f64()
    }

    /// The sum over the matchings, if ηF is at most `perturbation`.
    pub fn value(&self, pivots: &Pivots, perturbation: f64) -> Precise {
        let exponent = pivots.product.exponent - self.powers.iter().sum::<i64>();
        let value = Precise { exponent, radius: Wide::ZERO, ..pivots.product.clone() };
        let share =
            MARGIN * exp_m1(perturbation) + self.kasteleyn.vertices as f64 * Complex(DoubleDoubles).unit();
        let radius = value.modulus() * Wide::from(share);
        value.widened(radius)
    }
}

impl Pivots {
    /// `None` if the matrix is singular, or its numbers have left the range of floats.
    fn of<A: Rounded>(arithmetic: &A, found: &Factorisation<A::Number>) -> Option<Self> {
        let error = MARGIN * found.front.error() * arithmetic.unit();
        (found.front.is_empty() && error.is_finite()).then(|| Self {
            product: product_of(found.pivots.iter().map(|pivot| arithmetic.parts(&pivot.value))),
            error,
            work: found.front.work,
        })
    }
}

/// In double-doubles with an exponent apart, since the roundings of millions of floats would cost the tenth digit.
fn product_of(factors: impl Iterator<Item = [[f64; 2]; 2]>) -> Precise {
    let (arithmetic, mut exponent) = (Complex(DoubleDoubles), 0);
    let mut near_one = |number: [[f64; 2]; 2]| {
        let own = Wide::from(arithmetic.size(&number)).exponent();
        exponent += own;
        number.map(|part| part.map(|half| half * power_of_two(-own)))
    };
    let [re, im] = factors.fold([[1.0, 0.0], [0.0; 2]], |product, factor| {
        let factor = near_one(factor);
        near_one(arithmetic.product(&product, &factor))
    });
    let [high, low] = [0, 1].map(|half| Precise::from_floats(Complex64::new(re[half], im[half]), exponent));
    high.plus(&low)
}
