//! Glynn's formula without rounding: what is known of the value gives its leading digits, and residues modulo a
//! few primes give the rest. One spare prime checks the result.

use dashu_int::ops::RemEuclid;
use dashu_int::{IBig, UBig};

use super::gray::{Layout, Total};
use super::kernel::{self, Kernel, Modulus};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::{Precise, Wide, log2};

/// Primes lie just below 2 to this. A residue is then within 2^23 of 0, and a column of up to 64
/// of them within 2^29, so that their product is exact in a float.
const PRIME_BITS: u32 = 24;
const GROUP_BITS: f64 = 29.0;

/// More than this many primes of the form 4k + 1 lie between 2^23 and 2^24.
const MOST_PRIMES: usize = 200_000;

/// The kernel's time with a modulus over its time without, and the work of each residue of an entry.
const SLOWDOWN: f64 = 1.5;
const ENTRY_WORK: f64 = 60.0;

/// What the residues came to.
pub enum Outcome {
    Value(Precise),
    /// Other shards have some parts of the sums.
    Partial,
    /// The spare prime shows that the value is not where it was said to be.
    Contradicted,
}

/// A square block of Gaussian integers, whose permanent is `divisor` times the value in units of `2^exponent`.
pub struct Modular {
    entries: Block<[IBig; 2]>,
    exponent: i64,
    is_real: bool,
    /// The least that each part of the value can be, and the primes that tell which it is, with the spare one.
    least: [IBig; 2],
    primes: usize,
}

impl Modular {
    /// For a block whose radii are ignored, and whose value is within the radius of `near`.
    pub fn new(block: &Block<Precise>, near: &Precise) -> Self {
        let (mut entries, mut exponent) = (Block::new(block.cols), 0);
        for row in 0..block.rows() {
            let unit = block
                .row(row)
                .filter(|(_, entry)| !entry.is_zero())
                .map(|(_, entry)| entry.exponent)
                .min()
                .unwrap_or(0);
            entries.push_row(block.row(row).map(|(col, entry)| (col as u32, entry.in_units(unit))));
            exponent += unit;
        }
        let bits = (near.radius.exponent() + 2 - exponent).max(2) as usize;
        let least = near.in_units(exponent).map(|part| part - (IBig::ONE << bits));
        let is_real = block.value.iter().all(Precise::is_real);
        Self { entries, exponent, is_real, least, primes: (bits + 2).div_ceil(PRIME_BITS as usize - 1) + 1 }
    }

    /// Given that of one sum in plain floats.
    pub fn work(&self, plain: f64) -> f64 {
        let sums = if self.primes > MOST_PRIMES { f64::INFINITY } else { self.primes as f64 }
            * if self.is_real { 1.0 } else { 2.0 };
        sums * (SLOWDOWN * plain + (ENTRY_WORK + self.primes as f64 / 16.0) * self.entries.edges() as f64)
    }

    /// The permanent over the factorial of the `padding` rows.
    pub fn permanent(&self, padding: usize, plain: f64, context: &Context) -> Result<Outcome> {
        let (mut parts, mut step, mut is_whole) = (self.least.clone(), UBig::ONE, true);
        let mut last_agrees = false;
        for prime in primes().take(self.primes) {
            let divisor = (1..=padding as u64)
                .fold(power(2, self.entries.rows() as u64 - 1, prime), |product, k| product * k % prime);
            // Modulo such a prime −1 has two square roots, and each can stand for i.
            let root = (2..)
                .map(|base| power(base, prime / 4, prime))
                .find(|root| root * root % prime == prime - 1)
                .unwrap_or(0);
            let first = self.residue(root, prime, plain, context)?;
            let second =
                if self.is_real { first } else { self.residue(prime - root, prime, plain, context)? };
            let Some((first, second)) = first.zip(second) else {
                is_whole = false;
                continue;
            };
            let residues = [(first + second, 2), (first + prime - second, 2 * root)];
            last_agrees = true;
            for (part, (sum, factor)) in parts.iter_mut().zip(residues) {
                let wanted = sum * inverse(factor * divisor, prime) % prime;
                let missing = (wanted + prime - remainder(part, prime)) % prime;
                last_agrees &= missing == 0;
                *part += &step * (missing * inverse(&step % prime, prime) % prime);
            }
            step *= prime;
        }
        let value = Precise { parts, exponent: self.exponent, radius: Wide::ZERO, precision: None };
        Ok(match (is_whole, last_agrees) {
            (false, _) => Outcome::Partial,
            (true, true) => Outcome::Value(value),
            (true, false) => Outcome::Contradicted,
        })
    }

    /// Of `2^(n−1)` times the permanent, with `root` in the place of i.
    fn residue(&self, root: u64, prime: u64, plain: f64, context: &Context) -> Result<Option<u64>> {
        let residues =
            self.entries.map(|[re, im]| (remainder(re, prime) + root * remainder(im, prime)) % prime);
        let (layout, modulus) = laid_out(&residues, prime);
        let kernel = Kernel::new(&layout, 1);
        let total = layout.sum(prime as f64, SLOWDOWN * plain, context, |steps, sums, total| {
            kernel::run_modular(&kernel, modulus, steps, sums, total);
        })?;
        Ok(total.map(|total| residue_of(total, prime)))
    }
}

/// Whether the permanent of a square block is `value` modulo a prime. It runs on this thread alone.
#[cfg(any(test, feature = "python"))]
pub fn confirms(block: &Block<i64>, value: i64) -> bool {
    const PRIME: u64 = (1 << PRIME_BITS) - 3;
    let residue = |value: &i64| value.rem_euclid(PRIME as i64) as u64;
    let (layout, modulus) = laid_out(&block.map(residue), PRIME);
    let kernel = Kernel::new(&layout, 1);
    let total =
        layout.sum_alone(|steps, sums, total| kernel::run_modular(&kernel, modulus, steps, sums, total));
    residue_of(total, PRIME) == residue(&value) * power(2, block.rows() as u64 - 1, PRIME) % PRIME
}

/// Those of the form 4k + 1, from the largest down.
fn primes() -> impl Iterator<Item = u64> {
    let is_prime = |&p: &u64| (3..).step_by(2).take_while(|d| d * d <= p).all(|d| p % d != 0);
    (0..1 << (PRIME_BITS - 2)).rev().map(|k| 4 * k + 1).filter(is_prime)
}

fn laid_out(residues: &Block<u64>, prime: u64) -> (Layout, Modulus) {
    let centred =
        residues.map(|&residue| [residue as f64 - if 2 * residue > prime { prime as f64 } else { 0.0 }]);
    let largest_sum = centred.map(|[value]| value.abs()).column_sums().into_iter().fold(2.0, f64::max);
    (Layout::new(&centred), Modulus { prime: prime as f64, group: (GROUP_BITS / log2(largest_sum)) as usize })
}

fn residue_of(total: Total, prime: u64) -> u64 {
    (total.parts[0][0] as i128 + total.parts[0][1] as i128).rem_euclid(prime.into()) as u64
}

fn remainder(value: &IBig, prime: u64) -> u64 {
    u64::try_from(value.rem_euclid(IBig::from(prime))).expect("a remainder is below its prime")
}

fn power(base: u64, exponent: u64, prime: u64) -> u64 {
    (0..PRIME_BITS).rev().fold(1, |power, bit| {
        let square = power * power % prime;
        if exponent >> bit & 1 == 1 { square * (base % prime) % prime } else { square }
    })
}

/// By Fermat's little theorem.
fn inverse(value: u64, prime: u64) -> u64 {
    power(value, prime - 2, prime)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ones<W>(one: impl Fn() -> W) -> Block<W> {
        let mut block = Block::new(9);
        (0..9).for_each(|_| block.push_row((0..9).map(|col| (col, one()))));
        block
    }

    #[test]
    fn the_spare_prime_catches_a_value_that_is_not_where_it_was_said_to_be() {
        let (block, context) = (ones(|| Precise::whole(1001)), Context::new(1 << 20));
        let truth = Precise::whole(IBig::from(1001).pow(9) * 362_880);
        let outcome = |near: &Precise| {
            Modular::new(&block, &near.clone().widened(Wide::from(1e3))).permanent(0, 1.0, &context).unwrap()
        };
        assert!(matches!(outcome(&truth), Outcome::Value(value) if value == truth));
        assert!(matches!(outcome(&Precise::whole(0)), Outcome::Contradicted));
    }

    #[test]
    fn only_the_true_value_is_confirmed() {
        let block = ones(|| -1);
        assert_eq!([-362_880, 362_880, 0].map(|value| confirms(&block, value)), [true, false, false]);
    }
}
