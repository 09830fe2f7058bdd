//! Solving every block of a matrix, and doing so again in another number type.

use std::borrow::Borrow;

use super::allowance::Allowance;
use super::choice::Candidates;
use super::planar;
use super::price::{Price, Reach};
use super::solver::{Offer, Route, Solved};
use super::solvers::candidates;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::{Block, Form};
use crate::number::{Precise, ROUNDING, Scalar, TEN_DIGITS, Wide};
use crate::sort::sort_by_float;

/// A block that takes more work than this may need a fair share of the memory.
const LARGE_WORK: f64 = 1e8;

/// Roundings of one term of the permanent for each entry of the matrix, which covers reading it and every contraction.
const ROUNDINGS_AN_ENTRY: f64 = 16.0;

/// Or else the place of a block that is out of reach, and what it would take.
pub type OrRefused<T> = std::result::Result<T, (usize, Reach)>;

/// Solves every block, or names one that is out of reach. The hardest are tried first, and the first that fails
/// ends the others, so that a refusal does not wait for them. A value's route says if it has fewer than ten digits.
///
/// Blocks run side by side on a share of the memory. Those that need more then take all of it in turn.
pub fn solve_all<W: Scalar>(
    blocks: &[impl Borrow<Block<W>>],
    form: Form,
    allowance: Allowance,
    context: &Context,
) -> Result<OrRefused<Vec<Solved<W>>>> {
    context.meter.begin("solving");
    let mut solved: Vec<Option<Solved<W>>> = blocks.iter().map(|_| None).collect();
    let mut pending = Vec::with_capacity(blocks.len());
    for place in largest_first(blocks.iter().map(|block| block.borrow().edges()).collect()) {
        context.stop().check().ok_or(Error::Cancelled)?;
        pending.push((place, candidates(blocks[place].borrow(), form, None)));
    }
    let large = pending.iter().filter(|(_, candidates)| candidates.sure_work() > LARGE_WORK).count();
    for bytes in [allowance.bytes / large.clamp(1, context.threads()) as u64, allowance.bytes] {
        let outcomes = context.map(pending, |(place, mut candidates)| {
            context.stop().check().ok_or(Error::Cancelled)?;
            Ok(match candidates.solve(Allowance { bytes, ..allowance }, context)? {
                Ok(solved) => Outcome::Solved(place, solved),
                Err(_) if candidates.lacked_only_memory(bytes, allowance) => {
                    Outcome::Deferred(place, candidates)
                }
                Err(reach) => match candidates.fewer_digits() {
                    Some(solved) => Outcome::Solved(place, solved),
                    None => {
                        context.set_halt(true);
                        Outcome::Refused(place, reach)
                    }
                },
            })
        });
        pending = Vec::new();
        let mut failure: Option<Error> = None;
        for outcome in outcomes {
            match outcome {
                Ok(Outcome::Solved(place, own)) => solved[place] = Some(own),
                Ok(Outcome::Deferred(place, candidates)) => pending.push((place, candidates)),
                Ok(Outcome::Refused(place, reach)) => return Ok(Err((place, reach))),
                // A refusal further on may be what cancelled this block.
                Err(error) => failure = failure.or(Some(error)),
            }
        }
        failure.map_or(Ok(()), Err)?;
    }
    Ok(Ok(solved.into_iter().flatten().collect()))
}

/// Of the block at a place.
enum Outcome<'a, W> {
    Solved(usize, Solved<W>),
    /// Until it can have all the memory.
    Deferred(usize, Candidates<'a, W>),
    Refused(usize, Reach),
}

fn largest_first(sizes: Vec<usize>) -> Vec<usize> {
    let mut places: Vec<usize> = (0..sizes.len()).collect();
    sort_by_float(&mut places, |&place| -(sizes[place] as f64));
    places
}

/// The most that the value of a block in plain floats can be off by, as a share of it, in a matrix with so many
/// `nonzeros`. Glynn's formula proves ten digits, and the program over counts has fewer roundings than that allows. In
/// the other solvers, no term passes through more roundings than they have units of work.
fn plain_error(route: &Route, nonzeros: usize) -> f64 {
    let roundings =
        ROUNDINGS_AN_ENTRY * nonzeros as f64 + route.measured.as_ref().map_or(0.0, |own| own.work);
    2.0 * (TEN_DIGITS + route.error + ROUNDING * roundings)
}

/// The values of the same blocks of a matrix with so many `nonzeros` in another type, if that takes no more than `work`
/// in all on each thread. The threads and shards are those of the allowance that the blocks were solved within.
pub fn solve_again<V: Scalar, W: Scalar>(
    nonzeros: usize,
    (blocks, form): (&[Block<W>], Form),
    solved: &[&Solved<V>],
    work: f64,
    context: &Context,
) -> Result<Option<Vec<W>>> {
    let (mut chosen, mut total) = (Vec::with_capacity(blocks.len()), 0.0);
    for (block, solved) in blocks.iter().zip(solved) {
        context.stop().check().ok_or(Error::Cancelled)?;
        let error = if V::IS_SIGNED {
            Wide::ZERO
        } else {
            solved.value.modulus() * Wide::from(plain_error(&solved.route, nonzeros))
        };
        // A shard knows only a part of some values.
        let value: Option<Precise> = context.is_whole().then(|| solved.value.precise().widened(error));
        let candidates = candidates(block, form, Some(&Route { value, ..solved.route.clone() }));
        let time = |offer: &Offer<W>, price: Price| {
            price.work / solved.route.workers.used_by(offer.solver.parallelism())
        };
        let fits = |offer: &Offer<W>, price: Price| {
            price.bytes <= context.memory.limit && time(offer, price) <= work
        };
        let priced = candidates.cheapest(&fits);
        // The planar solver's work grows with the digits far faster than that of a try, which may now beat it.
        let is_open = solved.route.solver == planar::NAME;
        if priced.is_none() && !is_open {
            return Ok(None);
        }
        total += priced.map_or(0.0, |(place, price)| time(&candidates.offers[place], price));
        chosen.push((candidates, priced.filter(|_| !is_open), solved.route.workers));
    }
    if total > work {
        return Ok(None);
    }
    let values = context.try_map(chosen, |(mut candidates, priced, workers)| {
        let try_work = work * candidates.block.edges() as f64 / nonzeros as f64;
        let attempt = match priced {
            Some((place, price)) => candidates.run(place, price, context)?,
            None => candidates.solve(workers.allowed(try_work, work, context.memory.limit), context)?,
        };
        Ok(attempt
            .ok()
            .or_else(|| candidates.fewer_digits().filter(|_| W::IS_SIGNED))
            .map(|solved| solved.value))
    })?;
    Ok(values.into_iter().collect())
}
