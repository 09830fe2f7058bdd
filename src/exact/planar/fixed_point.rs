//! Elimination in any number of bits. Its errors count against the largest entries, so it needs no exponent.

use dashu_int::IBig;
use dashu_int::ops::BitTest;

use super::arithmetic::{Arithmetic, NEGLIGIBLE, Real, Rounded, Shape};
use super::floats::DoubleDoubles;
use crate::number::{Precise, power_of_two};

/// Bits beyond those of the unit. They make every truncation negligible, and the reciprocal of the largest pivot accurate.
const GUARD_BITS: usize = 64;

/// Its unit is 2 to minus so many bits.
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
        let rows = || panel.chunks(shape.stride);
        for (target, factors) in targets.chunks_exact_mut(shape.stride).zip(factors.chunks(shape.depth)) {
            for (col, entry) in target[..shape.width].iter_mut().enumerate() {
                let terms = factors
                    .iter()
                    .zip(rows())
                    .filter(|(factor, row)| !factor.is_zero() && !row[col].is_zero());
                if let Some(sum) =
                    terms.map(|(factor, row)| factor * &row[col]).reduce(|sum, term| sum + term)
                {
                    *entry -= sum >> self.fraction_bits();
                }
            }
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
