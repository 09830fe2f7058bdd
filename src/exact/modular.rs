//! Every digit from Glynn's formula: the float gives the leading ones, and residues modulo a few
//! primes give the rest.

use dashu_int::UBig;

use super::glynn::{self, Kernel, Modulus};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::{Count, Wide, log2};

/// Primes lie just below 2 to this. A residue is then within 2^23 of 0, and a column of up to 64
/// of them within 2^29, so that their product is exact in a float.
const PRIME_BITS: u32 = 24;
const GROUP_BITS: f64 = 29.0;

/// The kernel's time with a modulus over its time without.
const SLOWDOWN: f64 = 1.5;

/// Leading bits of the float that are relied on: thirty times coarser than it is known to be.
const TRUSTED_BITS: i64 = 30;

/// The exponent of a power of 2 that exceeds the float's error.
fn doubt_bits(approximate: Wide) -> usize {
    (approximate.exponent() + 1 - TRUSTED_BITS).max(1) as usize
}

fn primes_needed(approximate: Wide) -> usize {
    (doubt_bits(approximate) + 2).div_ceil(PRIME_BITS as usize - 1)
}

pub fn work<W>(block: &Block<W>, approximate: Wide) -> f64 {
    SLOWDOWN * glynn::work(block) * primes_needed(approximate) as f64
}

/// The permanent of a square block of integers, given its value to 10 digits.
pub fn permanent(block: &Block<Count>, approximate: Wide, context: &Context) -> Result<UBig> {
    let shift = (approximate.exponent() - 60).max(0);
    let centre = UBig::from(approximate.in_units(shift) as u64) << shift as usize;
    let doubt = UBig::ONE << doubt_bits(approximate);
    // The least integer from here up that has the residues found so far.
    let mut value = if centre > doubt { centre - doubt } else { UBig::ZERO };
    let mut step = UBig::ONE;
    let primes =
        (3..1u64 << PRIME_BITS).rev().filter(|&p| (2..).take_while(|d| d * d <= p).all(|d| p % d != 0));
    context.meter.expect_work(work(block, approximate));
    for prime in primes.take(primes_needed(approximate)) {
        let missing = (residue(block, prime, context)? + prime - &value % prime) % prime;
        value += &step * (missing * inverse(&step % prime, prime) % prime);
        step *= prime;
    }
    Ok(value)
}

fn residue(block: &Block<Count>, prime: u64, context: &Context) -> Result<u64> {
    let reduced = block.map(|entry| {
        let residue = &*entry.value() % prime;
        residue as f64 - if 2 * residue > prime { prime as f64 } else { 0.0 }
    });
    let largest_sum = reduced.map(|value| value.abs()).column_sums().into_iter().fold(2.0, f64::max);
    let group = (GROUP_BITS / log2(largest_sum)) as usize;
    let kernel = Kernel::new(&reduced, Some(Modulus { prime: prime as f64, group }));
    let total = kernel.sum(SLOWDOWN * glynn::work(block), context)?;
    let sum = (total.high as i128 + total.low as i128).rem_euclid(prime.into()) as u64;
    Ok(sum * inverse((1 << (block.rows() - 1)) % prime, prime) % prime)
}

/// By Fermat's little theorem.
fn inverse(value: u64, prime: u64) -> u64 {
    (0..PRIME_BITS).rev().fold(1, |power, bit| {
        let square = power * power % prime;
        if (prime - 2) >> bit & 1 == 1 { square * value % prime } else { square }
    })
}
