//! A value on its way into a matrix, with what its `f64` does not tell.

use dashu_int::ops::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};

use crate::number::Wide;

/// 2^53: every integer up to here is an `f64`.
pub(crate) const EXACT_BELOW: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Number {
    /// The nearest `f64`, which is finite; for a complex number, of the real part; for a scaled one, of the mantissa.
    pub value: f64,
    pub detail: Detail,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Detail {
    /// An integer, and `value` is exactly it.
    Integer,
    /// Not known to be an integer.
    Real,
    /// The magnitude of an integer that `value` only approximates.
    Long(UBig),
    /// The imaginary part, which is not zero.
    Complex(f64),
    /// A positive weight of any size: `value` times 2 to this power.
    Scaled(i64),
    /// Not zero, but too large or too small for an `f64`. `value` is 1 or -1.
    OutOfRange,
    /// The logarithm or the cost of a weight of 0, or its negative. `value` is 1 or -1.
    Infinite,
}

impl Number {
    pub const ZERO: Self = Self { value: 0.0, detail: Detail::Integer };
    pub const ONE: Self = Self { value: 1.0, detail: Detail::Integer };

    /// `None` for NaN and infinity.
    pub fn from_float(value: f64) -> Option<Self> {
        let detail = if value.fract() == 0.0 { Detail::Integer } else { Detail::Real };
        value.is_finite().then_some(Self { value, detail })
    }

    /// From a caller's real and imaginary part, or else what is wrong with them.
    pub fn from_parts([re, im]: [f64; 2]) -> Result<Self, String> {
        let parts = Self::from_float(re).zip(Self::from_float(im));
        parts.map(|(re, im)| Self::complex(re, im)).ok_or_else(|| {
            format!(
                "is {}, but must be finite; a pair that cannot be matched has the weight 0, which is -inf under \
                 `values=log`",
                if re.is_finite() { im } else { re }
            )
        })
    }

    pub fn from_integer(integer: IBig) -> Self {
        let sign = if integer < IBig::ZERO { -1.0 } else { 1.0 };
        let magnitude = integer.unsigned_abs();
        let nearest = magnitude.to_f64().value();
        if !nearest.is_finite() {
            return Self { value: sign, detail: Detail::OutOfRange };
        }
        let significant_bits = magnitude.bit_len() - magnitude.trailing_zeros().unwrap_or(0);
        let exact = significant_bits <= f64::MANTISSA_DIGITS as usize;
        Self { value: sign * nearest, detail: if exact { Detail::Integer } else { Detail::Long(magnitude) } }
    }

    /// From a positive weight of any size.
    pub fn from_wide(weight: Wide) -> Self {
        let (value, exponent) = weight.into();
        Self { value, detail: Detail::Scaled(exponent) }
    }

    /// `None` unless it is real and nonnegative.
    pub fn to_wide(&self) -> Option<Wide> {
        match self.detail {
            _ if self.value < 0.0 => None,
            Detail::Scaled(exponent) => Some(Wide::new(self.value, exponent)),
            Detail::Integer | Detail::Real | Detail::Long(_) => Some(self.value.into()),
            Detail::Complex(_) | Detail::OutOfRange | Detail::Infinite => None,
        }
    }

    /// Without an exponent if a normal float holds it, so that equal weights are stored alike.
    pub fn plain_if_normal(self) -> Self {
        let Detail::Scaled(exponent) = self.detail else { return self };
        let value = Wide::new(self.value, exponent).to_f64();
        if value.is_normal() { Self { value, detail: Detail::Real } } else { self }
    }

    pub fn complex(real: Self, imaginary: Self) -> Self {
        if imaginary.is_zero() || real.detail == Detail::OutOfRange {
            real
        } else if imaginary.detail == Detail::OutOfRange {
            imaginary
        } else {
            Self { value: real.value, detail: Detail::Complex(imaginary.value) }
        }
    }

    pub fn is_zero(&self) -> bool {
        self.value == 0.0 && self.imaginary() == 0.0
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.detail, Detail::Integer | Detail::Long(_))
    }

    pub fn imaginary(&self) -> f64 {
        if let Detail::Complex(imaginary) = self.detail { imaginary } else { 0.0 }
    }

    /// Every digit, for an integer.
    pub fn integer(&self) -> Option<IBig> {
        let magnitude = match &self.detail {
            Detail::Integer => IBig::from(whole_part(self.value)),
            Detail::Long(magnitude) => IBig::from(magnitude.clone()),
            _ => return None,
        };
        Some(if self.value < 0.0 { -magnitude } else { magnitude })
    }

    pub fn negated(self) -> Self {
        Self { value: -self.value, ..self.conjugate() }
    }

    pub fn conjugate(self) -> Self {
        match self.detail {
            Detail::Complex(imaginary) => Self { detail: Detail::Complex(-imaginary), ..self },
            _ => self,
        }
    }
}

/// The integer part of the magnitude of a finite `value`, exactly.
pub(crate) fn whole_part(value: f64) -> UBig {
    let magnitude = value.abs();
    if magnitude < EXACT_BELOW {
        return UBig::from(magnitude as u64);
    }
    // IEEE 754: 52 stored bits below a leading 1, and an exponent biased by 1023.
    let bits = magnitude.to_bits();
    UBig::from(bits & ((1 << 52) - 1) | (1 << 52)) << ((bits >> 52) as usize - 1023 - 52)
}
