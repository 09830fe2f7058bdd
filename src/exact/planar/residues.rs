//! Elimination modulo a prime of 60 bits, in Montgomery's form.

use dashu_int::IBig;
use dashu_int::ops::RemEuclid;

use super::arithmetic::{Arithmetic, Shape, touched};
use super::front::PANEL;

/// Every prime lies between 2 to this and 2^60. The products of a whole panel then add up within 128 bits.
pub const PRIME_BITS: f64 = 59.0;

/// The bases that are tried for Proth's test. Nearly every prime has one that is no square among them.
const BASES: [u64; 6] = [3, 5, 7, 11, 13, 17];

/// A residue x is held as x × 2^64.
#[derive(Clone, Copy)]
pub struct Residues {
    pub prime: u64,
    /// The form of 2^64, by which plain numbers are brought into the form.
    radix: u64,
    /// A square root of −1.
    pub root: u64,
}

impl Residues {
    /// For primes k × 2^32 + 1, from the largest down. There are millions.
    pub fn all() -> impl Iterator<Item = Self> {
        (1u64 << 27..1 << 28).rev().filter_map(|k| {
            let prime = (k << 32) + 1;
            let radix = ((u128::MAX % u128::from(prime) + 1) % u128::from(prime)) as u64;
            let (own, minus_one) = (Self { prime, radix, root: 0 }, prime - 1);
            // By Proth's theorem, a base whose power of (p − 1) / 2 is −1 proves p prime. One of a prime is always ±1.
            let roots = BASES.into_iter().map(|base| own.power(own.of(base), minus_one / 4));
            let mut squares = roots.map(|root| (root, own.plain(own.product(&root, &root))));
            let (root, square) = squares.find(|&(_, square)| square != 1)?;
            (square == minus_one).then_some(Self { root, ..own })
        })
    }

    /// Divides by 2^64. For such a prime, its inverse modulo 2^64 is 2 − p.
    #[inline]
    fn reduced(&self, value: u128) -> u64 {
        let multiple =
            u128::from((value as u64).wrapping_mul(2u64.wrapping_sub(self.prime))) * u128::from(self.prime);
        self.difference((value >> 64) as u64, (multiple >> 64) as u64)
    }

    #[inline]
    pub fn difference(&self, a: u64, b: u64) -> u64 {
        a.wrapping_sub(b).min(a.wrapping_sub(b).wrapping_add(self.prime))
    }

    pub fn of(&self, plain: u64) -> u64 {
        self.product(&plain, &self.radix)
    }

    pub fn of_integer(&self, integer: &IBig) -> u64 {
        let remainder =
            || u64::try_from(integer.rem_euclid(IBig::from(self.prime))).expect("it is below the prime");
        self.of(u64::try_from(integer).unwrap_or_else(|_| remainder()))
    }

    pub fn plain(&self, number: u64) -> u64 {
        self.reduced(number.into())
    }

    fn power(&self, base: u64, exponent: u64) -> u64 {
        (0..exponent.ilog2()).rev().fold(base, |power, bit| {
            let square = self.product(&power, &power);
            if exponent >> bit & 1 == 1 { self.product(&square, &base) } else { square }
        })
    }
}

impl Arithmetic for Residues {
    type Number = u64;

    fn zero(&self) -> u64 {
        0
    }

    fn size(&self, &number: &u64) -> f64 {
        f64::from(number != 0)
    }

    fn negligible(&self) -> f64 {
        0.0
    }

    fn negated(&self, &number: &u64) -> u64 {
        self.difference(0, number)
    }

    fn sum(&self, a: &u64, b: &u64) -> u64 {
        self.difference(a + b, self.prime)
    }

    #[inline]
    fn product(&self, &a: &u64, &b: &u64) -> u64 {
        self.reduced(u128::from(a) * u128::from(b))
    }

    /// By Fermat's little theorem.
    fn reciprocal(&self, &number: &u64) -> u64 {
        self.power(number, self.prime - 2)
    }

    fn subtract_products(&self, targets: &mut [u64], factors: &[u64], panel: &[u64], shape: Shape) {
        // By columns, and padded with zeros, so that each sum is a loop of fixed length.
        let mut columns = vec![[0; PANEL]; shape.width];
        for (depth, row) in panel.chunks(shape.stride).enumerate() {
            columns.iter_mut().zip(row).for_each(|(column, &entry)| column[depth] = entry);
        }
        for (target, factors) in touched(targets, factors, shape, |&factor| factor != 0) {
            let factors: [u64; PANEL] = std::array::from_fn(|depth| factors.get(depth).copied().unwrap_or(0));
            for (entry, column) in
                target.iter_mut().zip(&columns).filter(|(_, column)| **column != [0; PANEL])
            {
                let sum = factors.iter().zip(column).map(|(&a, &b)| u128::from(a) * u128::from(b)).sum();
                *entry = self.difference(*entry, self.reduced(sum));
            }
        }
    }
}
