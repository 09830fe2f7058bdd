//! A float with a 64-bit exponent.

use std::cmp::Ordering;
use std::f64::consts::{LN_2, LOG10_2};
use std::ops::{Add, Div, Mul, MulAssign};

use dashu_int::UBig;
use dashu_int::ops::BitTest;
use serde::{Deserialize, Serialize};

use super::{Weight, exp};

const FRACTION_BITS: u64 = (1 << 52) - 1;

/// The exponent of zero: below every real one, and far enough from the limit to be subtracted.
const ZERO_EXPONENT: i64 = i64::MIN / 4;

/// The nonnegative number `mantissa × 2^exponent`, with the mantissa in [1, 2) or 0.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "(f64, i64)", try_from = "(f64, i64)")]
pub struct Wide {
    mantissa: f64,
    exponent: i64,
}

/// `2^exponent`; 0 below the range of normal floats, and infinite above it.
#[inline]
pub fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-1023, 1024) + 1023) as u64) << 52)
}

impl Wide {
    pub const ZERO: Self = Self { mantissa: 0.0, exponent: ZERO_EXPONENT };
    pub const ONE: Self = Self { mantissa: 1.0, exponent: 0 };

    /// `value × 2^exponent`, for a finite nonnegative value.
    #[inline]
    pub fn new(value: f64, exponent: i64) -> Self {
        debug_assert!(value >= 0.0 && value.is_finite(), "{value} is not a weight");
        if value >= f64::MIN_POSITIVE {
            Self::from_normal(value, exponent)
        } else if value > 0.0 {
            Self::from_normal(value * power_of_two(64), exponent - 64)
        } else {
            Self::ZERO
        }
    }

    #[inline]
    fn from_normal(value: f64, exponent: i64) -> Self {
        let bits = value.to_bits();
        Self {
            mantissa: f64::from_bits(bits & FRACTION_BITS | 1f64.to_bits()),
            exponent: exponent + (bits >> 52) as i64 - 1023,
        }
    }

    /// The number whose natural logarithm is `ln`.
    pub fn exp(ln: f64) -> Self {
        if ln == f64::NEG_INFINITY {
            return Self::ZERO;
        }
        let exponent = (ln / LN_2).floor();
        Self::new(exp(ln - exponent * LN_2), exponent as i64)
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub fn exponent(self) -> i64 {
        self.exponent
    }

    /// `self × other × factor` with one normalisation, for positive operands.
    #[inline]
    pub fn times_scaled(self, other: Self, factor: f64) -> Self {
        Self::from_normal(self.mantissa * other.mantissa * factor, self.exponent + other.exponent)
    }

    /// The value in units of `2^exponent`.
    #[inline]
    pub fn in_units(self, exponent: i64) -> f64 {
        self.mantissa * power_of_two(self.exponent - exponent)
    }

    /// The nearest plain float: 0 or infinite when out of its range.
    pub fn to_f64(self) -> f64 {
        self.in_units(0)
    }

    pub fn ln(self) -> f64 {
        super::ln(self.mantissa) + self.exponent as f64 * LN_2
    }

    pub fn log10(self) -> f64 {
        match self.to_f64() {
            plain if plain.is_normal() => libm::log10(plain),
            _ => libm::log10(self.mantissa) + self.exponent as f64 * LOG10_2,
        }
    }

    /// Scientific notation such as `1.307e405`, rounded to `digits` significant digits.
    pub fn scientific(self, digits: usize) -> String {
        if self.is_zero() {
            return "0".to_owned();
        }
        let decade = self.log10().floor() as i64;
        let (leading, decade) = match self.to_f64() {
            plain if plain.is_normal() => (plain, 0),
            _ => ((self / Self::power_of_ten(decade)).to_f64(), decade),
        };
        let text = format!("{leading:.*e}", digits.max(1) - 1);
        let (figures, carry) = text.split_once('e').unwrap_or((&text, "0"));
        format!("{figures}e{}", decade + carry.parse::<i64>().unwrap_or(0))
    }

    /// Good to the last digit or two at any exponent, which repeated squaring is not.
    fn power_of_ten(decade: i64) -> Self {
        // log2(10) in units of 2^-80
        const LOG2_TEN: i128 = 0x3_5269_e12f_346e_2bf9_24b0;
        let log2 = i128::from(decade) * LOG2_TEN;
        let fraction = (log2 & ((1 << 80) - 1)) as f64 * power_of_two(-80);
        Self::new(super::exp2(fraction), (log2 >> 80) as i64)
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl From<&UBig> for Wide {
    fn from(integer: &UBig) -> Self {
        let dropped = integer.bit_len().saturating_sub(128);
        Self::new((integer >> dropped).to_f64().value(), dropped as i64)
    }
}

impl From<Wide> for (f64, i64) {
    fn from(wide: Wide) -> Self {
        (wide.mantissa, if wide.is_zero() { 0 } else { wide.exponent })
    }
}

impl TryFrom<(f64, i64)> for Wide {
    type Error = &'static str;

    fn try_from((value, exponent): (f64, i64)) -> Result<Self, Self::Error> {
        let sound = value >= 0.0 && value.is_finite() && exponent.unsigned_abs() < 1 << 44;
        sound.then(|| Self::new(value, exponent)).ok_or("a number out of range")
    }
}

impl Add for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let exponent = self.exponent.max(other.exponent);
        Self::new(self.in_units(exponent) + other.in_units(exponent), exponent)
    }
}

impl Mul for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }
}

impl MulAssign for Wide {
    #[inline]
    fn mul_assign(&mut self, other: Self) {
        *self = *self * other;
    }
}

impl Div for Wide {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent - other.exponent)
    }
}

impl PartialOrd for Wide {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self.exponent, self.mantissa).partial_cmp(&(other.exponent, other.mantissa))
    }
}

impl Weight for Wide {
    fn one() -> Self {
        Self::ONE
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        *self + *other
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        *self * *other
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn products_leave_the_range_of_a_float_and_come_back() {
        let huge = Wide::from(1e300) * Wide::from(1e300);
        assert!((huge.log10() - 600.0).abs() < 1e-12);
        assert!(((huge * Wide::from(1e-310)).to_f64() / 1e290 - 1.0).abs() < 1e-12);
    }

    #[test]
    fn zero_is_neutral_in_sums_and_the_least_number() {
        let tiny = Wide::new(1.5, -5000);
        assert_eq!(tiny + Wide::ZERO, tiny);
        assert_eq!(tiny * Wide::ZERO, Wide::ZERO);
        assert!(Wide::ZERO < tiny);
    }

    #[test]
    fn notation_keeps_its_digits_at_any_exponent() {
        let integer = UBig::from(123_456_789_012u64) * UBig::from(10u8).pow(200_000);
        assert_eq!(Wide::from(&integer).scientific(14), "1.2345678901200e200011");
        assert_eq!(Wide::from(9.9996).scientific(4), "1.000e1");
        assert_eq!((Wide::from(2.5e-200) * Wide::from(1e-200)).scientific(3), "2.50e-400");
    }
}
