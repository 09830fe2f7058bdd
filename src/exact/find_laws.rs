//! Finding the law of each block's matchings, from the first solver that has one within the allowance.

use super::allowance::Allowance;
use super::choice::{Candidates, Choice};
use super::law::Law;
use super::price::Price;
use super::solvers::candidates;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::{Block, Form};
use crate::number::Wide;

/// Up to this work, a block goes to a solver that never subtracts, so that its least probabilities keep their digits.
const SMALL_WORK: f64 = 1e6;

/// Bytes that any block's traceback may take, whatever its share.
const LEAST_BYTES: u64 = 1 << 16;

/// A law takes up to about this many times the work of the value, and may take as many times the allowance.
const LAW_FACTOR: f64 = 4.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Want {
    Marginals,
    Draws,
}

/// The laws of the blocks that are within their allowances, as marginals or as tracebacks. The tracebacks of all share
/// `bytes`, in proportion to their work. Where a solver has no law, the next is asked with what is left.
pub fn find_laws(
    blocks: &[(&Block<Wide>, Allowance)],
    form: Form,
    want: Want,
    mut bytes: u64,
    context: &Context,
) -> Result<Vec<Option<Law>>> {
    context.meter.begin("solving");
    let mut laws: Vec<Option<Law>> = blocks.iter().map(|_| None).collect();
    let with_memory = (0..blocks.len()).filter(|&place| blocks[place].1.bytes > 0);
    let mut pending = context.try_map(with_memory, |place| {
        let (block, allowance) = blocks[place];
        let mut candidates = candidates(block, form, None);
        candidates.offers.retain(|offer| want == Want::Marginals || offer.solver.has_traceback());
        candidates.offers.retain(|offer| offer.price.is_some() || allowance.try_work > 0.0);
        Ok(Pending { place, candidates, allowance })
    })?;
    while !pending.is_empty() {
        context.meter.begin("solving");
        let chosen = context.try_map(pending, |pending| pending.choose(context))?;
        let work: f64 = chosen.iter().flatten().map(|chosen| chosen.traceback_work).sum();
        context.meter.begin("going back over the solution");
        let found = context.try_map(chosen.into_iter().flatten(), |chosen| {
            let share = LEAST_BYTES.max((bytes as f64 * chosen.traceback_work / work) as u64);
            Ok((chosen.pending.place, share, chosen.law(want, share, context)?))
        })?;
        pending = Vec::new();
        for (place, share, outcome) in found {
            match outcome {
                Outcome::Found(law) => {
                    let is_held = matches!(law, Law::Traceback(_));
                    bytes = bytes.saturating_sub(if is_held { share } else { 0 });
                    laws[place] = Some(law);
                }
                Outcome::Declined(rest) => pending.push(rest),
            }
        }
    }
    Ok(laws)
}

/// A block that has no law yet, with the solvers that have not been asked for one.
struct Pending<'a> {
    place: usize,
    candidates: Candidates<'a, Wide>,
    allowance: Allowance,
}

struct Chosen<'a> {
    pending: Pending<'a>,
    /// Its place among the candidates.
    offer: usize,
    /// 0 for a solver without a traceback.
    traceback_work: f64,
}

enum Outcome<'a> {
    Found(Law),
    Declined(Pending<'a>),
}

impl<'a> Pending<'a> {
    fn choose(mut self, context: &Context) -> Result<Option<Chosen<'a>>> {
        let small = SMALL_WORK.min(self.allowance.sure_work);
        let by_sums =
            self.candidates.cheapest(&|offer, price| offer.solver.has_traceback() && price.work <= small);
        let choice = match by_sums {
            Some((offer, price)) => Choice::Priced(offer, price),
            None => self.candidates.choose(self.allowance, context)?,
        };
        let (offer, work) = match choice {
            Choice::Priced(offer, price) => (offer, price.work),
            Choice::Solved(offer, solved) => (offer, solved.route.measured.map_or(0.0, |own| own.work)),
            Choice::Refused(_) => return Ok(None),
        };
        let has_traceback = self.candidates.offers[offer].solver.has_traceback();
        Ok(Some(Chosen { pending: self, offer, traceback_work: if has_traceback { work } else { 0.0 } }))
    }
}

impl<'a> Chosen<'a> {
    fn law(self, want: Want, bytes: u64, context: &Context) -> Result<Outcome<'a>> {
        let Pending { place, mut candidates, mut allowance } = self.pending;
        let offer = candidates.offers.remove(self.offer);
        let limit = Price { work: LAW_FACTOR * allowance.sure_work.max(allowance.try_work), bytes };
        Ok(match offer.solver.law(candidates.block, limit, context)? {
            Some(Law::Traceback(traceback)) if want == Want::Marginals => {
                let edges = traceback.marginals(context).ok_or(Error::Cancelled)?;
                Outcome::Found(Law::Marginals { edges, permanent: traceback.permanent() })
            }
            Some(law) => Outcome::Found(law),
            None => {
                let workers = allowance.workers().used_by(offer.solver.parallelism());
                let spent = offer.price.map_or(0.0, |price| price.work / workers);
                allowance.sure_work = (allowance.sure_work - spent).max(0.0);
                Outcome::Declined(Pending { place, candidates, allowance })
            }
        })
    }
}
