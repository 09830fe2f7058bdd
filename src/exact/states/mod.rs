//! The row-by-row dynamic program: the sweep without thinning. It never subtracts.
//!
//! States are kept sorted. Each move turns them into another sorted list, so equal states meet in a
//! plain merge that reads memory in order.

mod forecast;
mod key;
mod layers;

use dashu_int::UBig;

pub use self::forecast::Reach;
use self::forecast::{Ceiling, Overrun, Watch};
use self::key::Key;
pub use self::layers::Layers;
use super::{Attempt, Law, Price, Route, Solved, Solver, Walk, too_dense};
use crate::balance::Balanced;
use crate::engine::Context;
use crate::error::Error;
use crate::frontier::{Move, Schedule, order_for_few_states};
use crate::graph::Block;
use crate::number::{Scalar, Weight, Wide, log2};

/// Work for each state that a merge reads.
const MERGE_WORK: f64 = 5.0;

/// The search for a row order gets this share of a try, up to so much for each edge and in all.
const ORDER_SEARCH: [f64; 3] = [0.05, 2e4, 3e8];

/// Lists of states that are alive at once.
const LISTS: f64 = 3.0;

pub struct States;

impl<W: Scalar> Solver<W> for States {
    fn name(&self) -> &'static str {
        "dynamic program"
    }

    fn price(&self, block: &Block<W>, known: Option<&Route>) -> Option<Price> {
        Route::walk_of::<W>(known, self).map(|walk| Price::in_type_of(block, walk.work, walk.numbers))
    }

    fn solve(
        &self,
        block: &Block<W>,
        limit: Price,
        known: Option<&Route>,
        context: &Context,
    ) -> Result<Attempt<W>, Error> {
        let each = Price::in_type_of(block, 1.0, 1.0);
        let attempt = try_walk(block, each, limit, Route::walk_of::<W>(known, self), context)?;
        Ok(attempt.map(|(value, walk)| Solved::by(self, value, Some(walk))))
    }

    fn keeps_tables(&self) -> bool {
        true
    }

    fn law(
        &self,
        block: &Block<Wide>,
        known: Option<&Route>,
        bytes: u64,
        context: &Context,
    ) -> Result<Option<Law>, Error> {
        let Some(walk) = Route::walk_of::<W>(known, self) else { return Ok(None) };
        let (block, schedule) = (block.clone(), Schedule::new(block, &walk.order));
        context.meter.expect_work(walk.work);
        Ok(match schedule.words() {
            1 => Layers::<u64, _>::new(block, schedule, bytes, context)?.map(Law::from),
            2 => Layers::<u128, _>::new(block, schedule, bytes, context)?.map(Law::from),
            _ => Layers::<UBig, _>::new(block, schedule, bytes, context)?.map(Law::from),
        })
    }
}

/// Walks a `known` order, or else searches for one and tries it. `each` is the price of a unit of work and of
/// one number in this type.
pub fn try_walk<W: Weight>(
    block: &Block<W>,
    each: Price,
    limit: Price,
    known: Option<Walk>,
    context: &Context,
) -> Result<Result<(W, Walk), Reach>, Error> {
    if let Some(walk) = known {
        let _held = context.memory.hold(limit.bytes);
        context.meter.expect_work(walk.work);
        let walked = permanent(block, &Schedule::new(block, &walk.order), None, context);
        return Ok(Ok((walked.map_err(|_| Error::Cancelled)?.value, walk)));
    }
    if let Some(reach) = too_dense(block, each, limit) {
        return Ok(Err(reach));
    }
    let marginals =
        Balanced::roughly(&block.map(|_| Wide::ONE), context.stop()).ok_or(Error::Cancelled)?.block;
    let search =
        (ORDER_SEARCH[0] * limit.work).min(ORDER_SEARCH[1] * block.edges() as f64).min(ORDER_SEARCH[2]);
    let order = order_for_few_states(&marginals, search, context.stop()).ok_or(Error::Cancelled)?;
    let schedule = Schedule::new(block, &order);
    let entropy = schedule.entropy(&marginals);
    let ceiling =
        Ceiling { work: limit.work / each.work, bytes: limit.bytes, number_bytes: each.bytes, entropy };
    match permanent(block, &schedule, Some(&ceiling), context) {
        Ok(Walked { value, work, most_states }) => {
            Ok(Ok((value, Walk { order, work, numbers: LISTS * most_states as f64 })))
        }
        Err(Overrun::Forecast(reach)) => {
            Ok(Err(Reach { log2_work: reach.log2_work + log2(each.work), ..reach }))
        }
        Err(Overrun::Stopped) => Err(Error::Cancelled),
    }
}

pub struct Walked<W> {
    pub value: W,
    pub work: f64,
    pub most_states: usize,
}

/// The permanent of a block that has a matching. Without a ceiling, the caller holds the memory and
/// has announced the work.
pub fn permanent<W: Weight>(
    block: &Block<W>,
    schedule: &Schedule,
    ceiling: Option<&Ceiling>,
    context: &Context,
) -> Result<Walked<W>, Overrun> {
    match schedule.words() {
        1 => walk::<u64, W>(block, schedule, ceiling, context, |_, _| Ok(())),
        2 => walk::<u128, W>(block, schedule, ceiling, context, |_, _| Ok(())),
        _ => walk::<UBig, W>(block, schedule, ceiling, context, |_, _| Ok(())),
    }
}

/// What turns one list of states into the next.
#[derive(Clone, Copy)]
enum Stage {
    /// The row of this step takes a column.
    Row(usize),
    /// A wide block forgets whether the column in this slot is used.
    Close(u32),
}

/// The slots of the columns that no row after this one has, and that an earlier one had.
fn closing_slots(moves: &[Move]) -> impl Iterator<Item = u32> {
    moves.iter().filter(|entry| entry.closes && !entry.opens).map(|entry| entry.slot)
}

/// The state after a row takes the column in `slot`, without the `required` ones, if that can be.
#[inline(always)]
fn child<K: Key>(key: &K, slot: u32, required: &[u32]) -> Option<K> {
    let child = (!key.has(slot)).then(|| key.flipped(slot))?;
    required.iter().try_fold(child, |key, &slot| key.has(slot).then(|| key.flipped(slot)))
}

/// `keep` is shown the states that each stage starts from.
fn walk<K: Key, W: Weight>(
    block: &Block<W>,
    schedule: &Schedule,
    ceiling: Option<&Ceiling>,
    context: &Context,
    mut keep: impl FnMut(Stage, &[(K, W)]) -> Result<(), Overrun>,
) -> Result<Walked<W>, Overrun> {
    let heap_words = if schedule.words() > 2 { schedule.words() + 4 } else { 0 };
    let number_bytes = ceiling.map_or(0, |ceiling| ceiling.number_bytes as usize);
    let state_bytes = LISTS * (size_of::<(K, W)>().max(number_bytes) + 8 * heap_words) as f64;
    let mut watch = Watch::new(schedule, ceiling, state_bytes, MERGE_WORK * (1 + heap_words) as f64, context);
    let _held = ceiling.map(|ceiling| {
        context.memory.hold(ceiling.bytes.min((ceiling.work / MERGE_WORK / 4.0 * state_bytes) as u64))
    });
    let mut states = vec![(K::default(), W::one())];
    let (mut next, mut spare) = (Vec::new(), Vec::new());
    let mut closing = Vec::new();
    // One product of huge integers can take long. A list that is cut short is never used, as the watch then fails.
    let goes_on = |_: &&(K, W)| !context.stop().is_set();
    for step in 0..schedule.steps() {
        let moves = schedule.moves(step);
        closing.clear();
        closing.extend(closing_slots(moves));
        keep(Stage::Row(step), &states)?;
        next.clear();
        let private = moves
            .iter()
            .filter(|entry| entry.is_private())
            .map(|entry| block.value[entry.edge as usize].clone());
        if let Some(entry) = private.reduce(|sum, entry| sum.plus(&entry)) {
            next.extend(
                states.iter().take_while(goes_on).map(|(key, weight)| (key.clone(), weight.times(&entry))),
            );
        }
        for &Move { edge, slot, .. } in moves.iter().filter(|entry| !entry.is_private()) {
            let required = if block.is_square() { &closing[..] } else { &[] };
            let children = states.iter().take_while(goes_on).filter_map(|(key, weight)| {
                Some((child(key, slot, required)?, weight.times(&block.value[edge as usize])))
            });
            let read = states.len() + next.len();
            merge(next.drain(..), children, &mut spare);
            std::mem::swap(&mut next, &mut spare);
            watch.merged(step, read, next.len())?;
        }
        std::mem::swap(&mut states, &mut next);
        for &slot in closing.iter().filter(|_| !block.is_square()) {
            keep(Stage::Close(slot), &states)?;
            let used = states
                .iter()
                .filter(|(key, _)| key.has(slot))
                .map(|(key, weight)| (key.flipped(slot), weight.clone()));
            merge(states.iter().filter(|(key, _)| !key.has(slot)).cloned(), used, &mut spare);
            std::mem::swap(&mut states, &mut spare);
            watch.merged(step, 2 * spare.len(), states.len())?;
        }
        watch.stepped(step, states.len())?;
    }
    let (_, value) = states.pop().expect("a block with a matching ends in one state");
    Ok(Walked { value, work: watch.work, most_states: watch.most_states })
}

/// Merges two sorted lists, adding the weights of equal keys.
#[inline]
fn merge<K: Key, W: Weight>(
    a: impl Iterator<Item = (K, W)>,
    b: impl Iterator<Item = (K, W)>,
    merged: &mut Vec<(K, W)>,
) {
    merged.clear();
    let mut a = a.peekable();
    for (key, weight) in b {
        while let Some(earlier) = a.next_if(|(other, _)| *other < key) {
            merged.push(earlier);
        }
        match a.next_if(|(other, _)| *other == key) {
            Some((_, other)) => merged.push((key, other.plus(&weight))),
            None => merged.push((key, weight)),
        }
    }
    merged.extend(a);
}
