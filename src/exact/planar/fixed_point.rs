//! Elimination in any number of bits. Its errors count against the largest entries, so it needs no exponent.

use dashu_int::ops::BitTest;
use dashu_int::{DoubleWord, IBig, UBig, Word};

use super::arithmetic::{Arithmetic, NEGLIGIBLE, Real, Rounded, Shape, touched};
use super::floats::DoubleDoubles;
use crate::number::{Precise, power_of_two};

/// Bits beyond those of the unit. They make every truncation negligible, and the reciprocal of the largest pivot accurate.
const GUARD_BITS: usize = 64;

/// Its unit is 2 to minus so many bits, which are whole words.
pub struct FixedPoint(pub usize);

impl FixedPoint {
    fn fraction_bits(&self) -> usize {
        self.0 + GUARD_BITS
    }
}

impl Arithmetic for FixedPoint {
    type Number = IBig;

    fn zero(&self) -> IBig {
        IBig::ZERO
    }

    fn size(&self, number: &IBig) -> f64 {
        power_of_two(number.bit_len() as i64 - self.fraction_bits() as i64)
    }

    fn negligible(&self) -> f64 {
        NEGLIGIBLE * self.unit()
    }

    fn negated(&self, number: &IBig) -> IBig {
        -number
    }

    fn sum(&self, a: &IBig, b: &IBig) -> IBig {
        a + b
    }

    fn product(&self, a: &IBig, b: &IBig) -> IBig {
        (a * b) >> self.fraction_bits()
    }

    fn reciprocal(&self, number: &IBig) -> IBig {
        (IBig::ONE << (2 * self.fraction_bits())) / number
    }

    fn subtract_products(&self, targets: &mut [IBig], factors: &[IBig], panel: &[IBig], shape: Shape) {
        // The negative terms and the positive ones. Summed in place, they take no allocation.
        let mut sums: [Vec<Word>; 2] = Default::default();
        for (target, factors) in touched(targets, factors, shape, |factor| !factor.is_zero()) {
            for (col, entry) in target[..shape.width].iter_mut().enumerate() {
                sums.iter_mut().for_each(Vec::clear);
                for (row, factor) in factors.iter().enumerate() {
                    let [(sign, a), (other, b)] =
                        [factor, &panel[row * shape.stride + col]].map(IBig::as_sign_words);
                    add_product(&mut sums[usize::from(sign == other)], a, b);
                }
                let [negative, positive] = sums.each_ref().map(|sum| {
                    UBig::from_words(
                        sum.get(self.fraction_bits() / Word::BITS as usize..).unwrap_or_default(),
                    )
                });
                *entry += negative;
                *entry -= positive;
            }
        }
    }
}

/// Of natural numbers, each with its lowest word first.
fn add_product(sum: &mut Vec<Word>, a: &[Word], b: &[Word]) {
    if a.is_empty() || b.is_empty() {
        return;
    }
    // With a word to spare, which the carries of a panel cannot fill.
    sum.resize(sum.len().max(a.len() + b.len() + 1), 0);
    for (place, &factor) in a.iter().enumerate() {
        let ((own, higher), mut carry) = (sum[place..].split_at_mut(b.len()), 0);
        for (word, &other) in own.iter_mut().zip(b) {
            let total = DoubleWord::from(factor) * DoubleWord::from(other) + DoubleWord::from(*word) + carry;
            (*word, carry) = (total as Word, total >> Word::BITS);
        }
        for word in higher {
            let total = DoubleWord::from(*word) + carry;
            (*word, carry) = (total as Word, total >> Word::BITS);
        }
    }
}

impl Rounded for FixedPoint {
    fn unit(&self) -> f64 {
        power_of_two(-(self.0 as i64))
    }

    fn nearest(&self, value: &Precise, power: i64) -> IBig {
        self.dyadic(&value.parts[0], value.exponent + power)
    }

    fn parts(&self, number: &IBig) -> [[f64; 2]; 2] {
        let bits = number.bit_len() as i64;
        let scale = power_of_two(bits - self.fraction_bits() as i64);
        [DoubleDoubles.dyadic(number, -bits).map(|part| part * scale), [0.0; 2]]
    }
}

impl Real for FixedPoint {
    fn dyadic(&self, integer: &IBig, power: i64) -> IBig {
        let shift = power + self.fraction_bits() as i64;
        if shift >= 0 && !integer.is_zero() {
            integer << shift as usize
        } else {
            integer >> shift.unsigned_abs() as usize
        }
    }

    fn doubled(&self, number: &IBig, times: usize) -> IBig {
        number << times
    }
}
