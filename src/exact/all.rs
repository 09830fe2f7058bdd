//! Solving every block of a matrix, and doing so again in another number type.

use super::{Allowance, Reach, Route, Solved, cheapest_sure, solve, solvers, sure_work};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Precise, ROUNDING, Scalar, TEN_DIGITS, Wide, log2};

/// A block that takes more than this may need a fair share of the memory.
const HARD: f64 = 1e8;

/// Roundings of one term of the permanent for each entry of the matrix, which covers reading it and every contraction.
const ROUNDINGS_AN_ENTRY: f64 = 16.0;

/// Or else the place of a block that is out of reach, and what it would take.
pub type OrRefused<T> = std::result::Result<T, (usize, Reach)>;

/// Solves every block, or names one that is out of reach. The hardest are tried first, and the first that fails
/// ends the others, so that a refusal does not wait for them.
///
/// Blocks run side by side on a share of the memory. Those that need more then take all of it in turn.
pub fn solve_all<W: Scalar>(
    blocks: &[Block<W>],
    allowance: Allowance,
    context: &Context,
) -> Result<OrRefused<Vec<Solved<W>>>> {
    context.meter.begin("solving");
    let mut solved: Vec<Option<Solved<W>>> = blocks.iter().map(|_| None).collect();
    let hard = blocks.iter().filter(|block| sure_work(block) > HARD).count();
    for bytes in [allowance.bytes / hard.clamp(1, context.threads()) as u64, allowance.bytes] {
        let mut places: Vec<usize> = (0..blocks.len()).filter(|&place| solved[place].is_none()).collect();
        places.sort_by_key(|&place| std::cmp::Reverse(blocks[place].edges()));
        let is_final = |reach: &Reach| {
            let over = (reach.log2_work - log2(allowance.try_work))
                .max(reach.log2_bytes - log2(allowance.bytes as f64));
            bytes == allowance.bytes || over > 1.0
        };
        let attempts = context.map(&places, |&place| {
            context.stop().check().ok_or(Error::Cancelled)?;
            let attempt = solve(&blocks[place], Allowance { bytes, ..allowance }, context)?;
            if attempt.as_ref().is_err_and(is_final) {
                context.set_halt(true);
            }
            Ok(attempt)
        });
        let refused =
            places.iter().zip(&attempts).find_map(|(&place, attempt): (_, &Result<_>)| match attempt {
                Ok(Err(reach)) if is_final(reach) => Some((place, *reach)),
                _ => None,
            });
        if let Some(refusal) = refused {
            return Ok(Err(refusal));
        }
        for (place, attempt) in places.into_iter().zip(attempts) {
            solved[place] = attempt?.ok();
        }
    }
    Ok(Ok(solved.into_iter().flatten().collect()))
}

/// The most that the value of a block in plain floats can be off by, as a share of it, in a matrix with so many
/// `nonzeros`. Glynn's formula proves ten digits, and the program over counts has fewer roundings than that allows. In
/// the other solvers, no term passes through more roundings than they have units of work.
fn plain_error(route: &Route, nonzeros: usize) -> f64 {
    let roundings = ROUNDINGS_AN_ENTRY * nonzeros as f64 + route.walk.as_ref().map_or(0.0, |walk| walk.work);
    2.0 * (TEN_DIGITS + ROUNDING * roundings)
}

/// The values of the same blocks of a matrix with so many `nonzeros` in another type, if that takes no more than `work`
/// in all.
pub fn solve_again<V: Scalar, W: Scalar>(
    nonzeros: usize,
    blocks: &[Block<W>],
    solved: &[&Solved<V>],
    work: f64,
    context: &Context,
) -> Result<Option<Vec<W>>> {
    let plan = |(block, solved): (&Block<W>, &&Solved<V>)| {
        let error = if V::IS_SIGNED {
            Wide::ZERO
        } else {
            solved.value.modulus() * Wide::from(plain_error(&solved.route, nonzeros))
        };
        // A shard knows only a part of some values.
        let value: Option<Precise> = context.is_whole().then(|| solved.value.precise().widened(error));
        let route = Route { value, ..solved.route.clone() };
        (cheapest_sure(&solvers(), block, Some(&route), context.memory.limit), route)
    };
    let plans: Vec<_> = blocks.iter().zip(solved).map(plan).collect();
    let prices = || plans.iter().map(|((_, price), _)| price);
    if prices().map(|price| price.work).sum::<f64>() > work
        || prices().any(|price| price.bytes > context.memory.limit)
    {
        return Ok(None);
    }
    let values = context.try_map(blocks.iter().zip(&plans), |(block, ((solver, price), route))| {
        Ok(solver.solve(block, *price, Some(route), context)?.ok().map(|solved| solved.value))
    })?;
    Ok(values.into_iter().collect())
}
