//! The number types that a block can be solved in.

use dashu_int::UBig;
use dashu_int::ops::{BitTest, UnsignedAbs};

use super::{Ball, Count, Precise, Weight, Wide};

/// An entry or a value in one of those types. What needs a subtraction goes through [`Precise`].
pub trait Scalar: Weight + 'static {
    /// Whether results are rounded to a float, and whether they can be negative or complex.
    const IS_FLOAT: bool;
    const IS_SIGNED: bool;

    fn is_same(&self, other: &Self) -> bool;
    fn modulus(&self) -> Wide;
    fn precise(&self) -> Precise;

    /// From a value that this type can stand for.
    fn from_precise(value: &Precise) -> Self;

    /// About the bits that it adds to a product.
    fn bits(&self) -> usize {
        0
    }

    /// How many times as long a dynamic program takes as in [`Wide`], and the bytes of one number, if numbers
    /// like this one grow to so many bits.
    fn price(&self, bits: f64) -> (f64, u64);

    fn whole(value: usize) -> Self {
        Self::from_precise(&Precise::whole(value))
    }
}

impl Scalar for Wide {
    const IS_FLOAT: bool = true;
    const IS_SIGNED: bool = false;

    fn is_same(&self, other: &Self) -> bool {
        self == other
    }

    fn modulus(&self) -> Wide {
        *self
    }

    fn precise(&self) -> Precise {
        let (mantissa, exponent): (f64, i64) = (*self).into();
        Precise::from_floats(mantissa.into(), exponent)
    }

    fn from_precise(value: &Precise) -> Self {
        value.magnitude(0)
    }

    fn price(&self, _: f64) -> (f64, u64) {
        (1.0, 16)
    }
}

impl Scalar for Count {
    const IS_FLOAT: bool = false;
    const IS_SIGNED: bool = false;

    fn is_same(&self, other: &Self) -> bool {
        self.value() == other.value()
    }

    fn modulus(&self) -> Wide {
        Wide::from(&*self.value())
    }

    fn precise(&self) -> Precise {
        Precise::whole(self.value().into_owned())
    }

    fn from_precise(value: &Precise) -> Self {
        let [real, _] = value.in_units(0);
        UBig::into(real.unsigned_abs())
    }

    fn bits(&self) -> usize {
        self.value().bit_len().saturating_sub(1)
    }

    /// Two words sit inline. Long numbers are deferred, and cost no more than 128 words do.
    fn price(&self, bits: f64) -> (f64, u64) {
        let words = (bits / 64.0).ceil();
        if words <= 2.0 { (2.0, 32) } else { (8.0 + words.min(128.0) / 4.0, 48 + 8 * words as u64) }
    }
}

impl Scalar for Ball {
    const IS_FLOAT: bool = true;
    const IS_SIGNED: bool = true;

    fn is_same(&self, other: &Self) -> bool {
        self == other
    }

    fn modulus(&self) -> Wide {
        self.modulus()
    }

    fn precise(&self) -> Precise {
        self.into()
    }

    fn from_precise(value: &Precise) -> Self {
        value.into()
    }

    fn price(&self, _: f64) -> (f64, u64) {
        (4.0, 32)
    }
}

impl Scalar for Precise {
    const IS_FLOAT: bool = false;
    const IS_SIGNED: bool = true;

    fn is_same(&self, other: &Self) -> bool {
        self == other
    }

    fn modulus(&self) -> Wide {
        self.modulus()
    }

    fn precise(&self) -> Precise {
        self.clone()
    }

    fn from_precise(value: &Precise) -> Self {
        value.clone()
    }

    fn bits(&self) -> usize {
        self.bits()
    }

    fn price(&self, bits: f64) -> (f64, u64) {
        let words = bits.min(self.precision.map_or(f64::MAX, |precision| precision as f64)) / 64.0;
        (60.0 + 2.0 * words, 140 + 16 * words as u64)
    }
}
