//! Exact integers that stay cheap along a long chain of small steps.
//!
//! Eliminating a band of order n multiplies a number of n digits by a small entry n times, which is
//! quadratic. So a long number is held as a sum of shared long bases with short coefficients: a step
//! touches the coefficients alone, and the bases are multiplied out once in thousands of steps.

use std::borrow::Cow;
use std::sync::{Arc, LazyLock};

use dashu_int::UBig;
use dashu_int::ops::BitTest;

use super::Weight;

/// Below this length, plain arithmetic costs less than keeping a list of terms.
const SHORT_BITS: usize = 8192;

/// A narrow band keeps as many bases alive as it has states; past this, deferring saves nothing.
const MOST_TERMS: usize = 16;

static UNIT: LazyLock<Arc<UBig>> = LazyLock::new(|| Arc::new(UBig::ONE));

type Term = (Arc<UBig>, UBig);

/// An exact nonnegative integer.
#[derive(Clone, Debug)]
pub enum Count {
    Short(UBig),
    /// The sum of base × coefficient.
    Deferred(Box<[Term]>),
}

impl Count {
    pub fn value(&self) -> Cow<'_, UBig> {
        match self {
            Self::Short(value) => Cow::Borrowed(value),
            Self::Deferred(terms) => Cow::Owned(multiply_out(terms)),
        }
    }

    fn terms(&self) -> Cow<'_, [Term]> {
        match self {
            Self::Short(value) => Cow::Owned(vec![(UNIT.clone(), value.clone())]),
            Self::Deferred(terms) => Cow::Borrowed(terms),
        }
    }

    fn from_terms(terms: Vec<Term>, most_bits: usize) -> Self {
        if terms.len() > MOST_TERMS || terms.iter().any(|(_, short)| short.bit_len() > most_bits) {
            multiply_out(&terms).into()
        } else {
            Self::Deferred(terms.into())
        }
    }
}

fn multiply_out(terms: &[Term]) -> UBig {
    terms.iter().map(|(base, short)| &**base * short).sum()
}

impl From<UBig> for Count {
    #[inline]
    fn from(value: UBig) -> Self {
        if value.bit_len() <= SHORT_BITS {
            Self::Short(value)
        } else {
            Self::Deferred(Box::new([(Arc::new(value), UBig::ONE)]))
        }
    }
}

impl Weight for Count {
    fn one() -> Self {
        Self::Short(UBig::ONE)
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        if let (Self::Short(a), Self::Short(b)) = (self, other) {
            return (a + b).into();
        }
        let mut terms = self.terms().into_owned();
        let mut most_bits = SHORT_BITS;
        for (base, short) in other.terms().iter() {
            match terms.iter_mut().find(|term| Arc::ptr_eq(&term.0, base)) {
                Some(term) => term.1 += short,
                None => {
                    terms.push((base.clone(), short.clone()));
                    // One side has moved on to a new base. The other follows now, or the old bases would linger.
                    most_bits = SHORT_BITS / 2;
                }
            }
        }
        Self::from_terms(terms, most_bits)
    }

    #[inline]
    fn add_product(&mut self, a: &Self, b: &Self) {
        match (&mut *self, a, b) {
            (Self::Short(sum), Self::Short(a), Self::Short(b)) if b.is_one() => *sum += a,
            (Self::Short(sum), Self::Short(a), Self::Short(b)) => *sum += a * b,
            _ => *self = self.plus(&a.times(b)),
        }
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        match (self, other) {
            (Self::Short(a), Self::Short(b)) => (a * b).into(),
            (Self::Deferred(terms), Self::Short(factor)) | (Self::Short(factor), Self::Deferred(terms)) => {
                Self::from_terms(
                    terms.iter().map(|(base, short)| (base.clone(), short * factor)).collect(),
                    SHORT_BITS,
                )
            }
            _ => (&*self.value() * &*other.value()).into(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_recurrence_agrees_with_plain_integers() {
        let (mut x, mut y) = (Count::one(), Count::one());
        let (mut plain_x, mut plain_y) = (UBig::ONE, UBig::ONE);
        for step in 0..20_000u32 {
            let factor = UBig::from(step % 9 + 1);
            (x, y) = (x.times(&factor.clone().into()).plus(&y).plus(&Count::one()), x);
            (plain_x, plain_y) = (&plain_x * factor + plain_y + UBig::ONE, plain_x);
        }
        assert!(matches!(x, Count::Deferred(_)));
        assert_eq!(*x.times(&y).value(), plain_x * plain_y);
    }
}
