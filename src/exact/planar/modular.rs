//! The Pfaffian without rounding, from its residues modulo many primes.

use dashu_int::ops::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};

use super::arithmetic::Arithmetic;
use super::kasteleyn::{Factorisation, Kasteleyn};
use super::residues::{PRIME_BITS, Residues};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::number::{Precise, Weight, Wide, product};

/// Primes are taken so many at a time, which keeps all threads busy and the list short.
const PRIMES_A_ROUND: usize = 1024;

/// Weights as Gaussian integers, once a factor is taken out at each vertex.
pub struct Integers {
    weights: Vec<[IBig; 2]>,
    is_real: bool,
    /// The sum over the matchings is the product of these, 2 to the `exponent`, and that of the integers.
    divisors: Vec<Precise>,
    exponent: i64,
}

/// What is taken out of each vertex's edges, as a power of 2, and the bits of what is left of the sum over the matchings.
pub fn powers_and_bits(
    vertices: usize,
    ends: &[[u32; 2]],
    weight: &dyn Fn(usize) -> Precise,
) -> (Vec<i64>, f64) {
    let spans: Vec<Option<(i64, Wide)>> = (0..ends.len())
        .map(weight)
        .map(|own| (!own.is_zero()).then(|| (own.exponent, own.modulus())))
        .collect();
    let edges =
        || ends.iter().zip(&spans).filter_map(|(ends, span)| Some((ends.map(|end| end as usize), (*span)?)));
    // Half of each vertex's least power, and then all that its edges still have in common.
    let (mut powers, mut spare) = (vec![None; vertices], vec![None; vertices]);
    let lower = |least: &mut Option<i64>, own: i64| *least = Some(least.map_or(own, |least| least.min(own)));
    edges()
        .for_each(|(ends, (power, _))| ends.into_iter().for_each(|end| lower(&mut powers[end], power >> 1)));
    let mut powers: Vec<i64> = powers.into_iter().map(|power| power.unwrap_or(0)).collect();
    let mut is_higher = vec![false; vertices];
    edges().for_each(|([a, b], (power, _))| {
        lower(&mut spare[a], power - powers[a] - powers[b]);
        is_higher[b] = true;
    });
    (0..vertices).filter(|&own| !is_higher[own]).for_each(|own| powers[own] += spare[own].unwrap_or(0));
    // Hadamard's inequality, for the square of the Pfaffian.
    let mut squares = vec![Wide::ZERO; vertices];
    for ([a, b], (_, modulus)) in edges() {
        let scaled = modulus * Wide::new(1.0, -powers[a] - powers[b]);
        [a, b].into_iter().for_each(|end| squares[end].add_product(&scaled, &scaled));
    }
    let nats: f64 = squares.into_iter().filter(|sum| !sum.is_zero()).map(Wide::ln).sum();
    (powers, nats / 4.0 / std::f64::consts::LN_2)
}

/// The primes that tell an integer of so many bits and either sign, with a spare one.
pub fn primes_for(bits: f64) -> f64 {
    ((bits.max(0.0) + 4.0) / PRIME_BITS).ceil() + 1.0
}

impl Integers {
    /// The radii of the weights are ignored.
    pub fn new(kasteleyn: &Kasteleyn, powers: &[i64], weight: &dyn Fn(usize) -> Precise) -> Self {
        let ends = &kasteleyn.ends;
        let integer = |(edge, &[a, b]): (usize, &[u32; 2])| match weight(edge) {
            own if own.is_zero() => own.parts,
            own => own.in_units(powers[a as usize] + powers[b as usize]),
        };
        let mut weights: Vec<[IBig; 2]> = ends.iter().enumerate().map(integer).collect();
        let mut incident = vec![Vec::new(); kasteleyn.vertices];
        (0..ends.len()).for_each(|edge| ends[edge].iter().for_each(|&end| incident[end as usize].push(edge)));
        let mut divisors = Vec::new();
        for edges in incident {
            let parts = edges.iter().flat_map(|&edge| &weights[edge]).filter(|part| !part.is_zero());
            let divisor = parts.map(|part| part.unsigned_abs()).reduce(|divisor, part| divisor.gcd(part));
            if let Some(divisor) = divisor.filter(|divisor| !divisor.is_one()) {
                edges.iter().for_each(|&edge| weights[edge].iter_mut().for_each(|part| *part /= &divisor));
                divisors.push(Precise::whole(divisor));
            }
        }
        let is_real = weights.iter().all(|[_, im]| im.is_zero());
        Self { weights, is_real, divisors, exponent: powers.iter().sum() }
    }

    /// The sum over the matchings, of which `bits` are left once the powers are taken out. Each prime takes so much `work`.
    pub fn solve(
        mut self,
        kasteleyn: &Kasteleyn,
        bits: f64,
        work: f64,
        context: &Context,
    ) -> Result<Precise> {
        let factor = product(std::mem::take(&mut self.divisors), context.stop()).ok_or(Error::Cancelled)?;
        let count = primes_for(bits - (factor.parts[0].bit_len() - 1) as f64) as usize;
        context.meter.expect_work(count as f64 * work);
        let (mut parts, mut modulus, mut primes) =
            ([IBig::ZERO, IBig::ZERO], UBig::ONE, Residues::all().take(count));
        loop {
            let round = context.try_map(primes.by_ref().take(PRIMES_A_ROUND), |residues| {
                let found = self.residues(kasteleyn, &residues, context).ok_or(Error::Cancelled)?;
                context.meter.did_work(work);
                Ok((residues, found))
            })?;
            if round.is_empty() {
                break;
            }
            // By Garner's method, with digits of either sign. So those past the value's own are 0.
            for (residues, found) in round {
                context.stop().check().ok_or(Error::Cancelled)?;
                let inverse = residues.reciprocal(&residues.of(&modulus % residues.prime));
                for (part, wanted) in parts.iter_mut().zip(found) {
                    let missing = residues.difference(wanted, residues.of_integer(part));
                    let digit = residues.plain(residues.product(&missing, &inverse)) as i64;
                    let half = residues.prime as i64 / 2;
                    *part += IBig::from((digit + half) % residues.prime as i64 - half) * &modulus;
                }
                modulus *= residues.prime;
            }
        }
        let bits_used = parts.iter().map(BitTest::bit_len).max().unwrap_or(0);
        assert!(
            bits_used + PRIME_BITS as usize <= modulus.bit_len(),
            "the spare prime confirms the Pfaffian"
        );
        Ok(Precise { parts, exponent: self.exponent, ..Precise::whole(0) }.times(&factor))
    }

    /// Of the real and the imaginary part. Either square root of −1 can stand for i.
    fn residues(&self, kasteleyn: &Kasteleyn, residues: &Residues, context: &Context) -> Option<[u64; 2]> {
        let pfaffian = |root: u64| {
            let entries = |edge: usize, entries: &mut Vec<_>| {
                let [re, im] = self.weights[edge].each_ref().map(|part| residues.of_integer(part));
                kasteleyn.put(residues, edge, residues.sum(&re, &residues.product(&im, &root)), entries);
            };
            let Factorisation { front, pivots } =
                Factorisation::of(&kasteleyn.regions, &kasteleyn.rules(residues, context), &entries)?;
            if !front.is_empty() {
                return Some(0);
            }
            let value =
                pivots.iter().fold(residues.of(1), |product, pivot| residues.product(&product, &pivot.value));
            Some(if kasteleyn.is_negated_by(&pivots) { residues.negated(&value) } else { value })
        };
        let first = pfaffian(residues.root)?;
        if self.is_real {
            return Some([first, 0]);
        }
        let (second, two) = (pfaffian(residues.negated(&residues.root))?, residues.of(2));
        let over = |value: u64, divisor: u64| residues.product(&value, &residues.reciprocal(&divisor));
        let difference = residues.difference(first, second);
        Some([
            over(residues.sum(&first, &second), two),
            over(difference, residues.product(&two, &residues.root)),
        ])
    }
}
