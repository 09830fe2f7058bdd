//! The forward pass over the rows.
//!
//! States are kept sorted. Each move turns them into another sorted list, so equal states meet in a
//! plain merge that reads memory in order.

use dashu_int::UBig;

use super::forecast::{Ceiling, Forecaster, Overrun};
use super::key::Key;
use crate::engine::Context;
use crate::frontier::{Move, Schedule};
use crate::graph::Block;
use crate::number::Weight;

/// Work for each state that a merge reads.
pub const MERGE_WORK: f64 = 5.0;

/// Lists of states that are alive at once.
pub const LISTS: f64 = 3.0;

/// The permanent, with the work that it took and the most numbers that were held at once.
pub struct Pass<W> {
    pub value: W,
    pub work: f64,
    pub numbers: f64,
}

/// The permanent of a block that has a matching. Without a ceiling, the caller holds the memory and
/// has announced the work.
pub fn permanent<W: Weight>(
    block: &Block<W>,
    schedule: &Schedule,
    ceiling: Option<&Ceiling>,
    context: &Context,
) -> Result<Pass<W>, Overrun> {
    // Beside slow arithmetic a narrow key gains nothing, and a constant condition keeps it from being compiled.
    if const { !W::IS_SLOW } && schedule.words() == 1 {
        return forward_pass::<u64, W>(block, schedule, ceiling, context, &mut |_, _| Ok(()));
    }
    match schedule.words() {
        1 | 2 => forward_pass::<u128, W>(block, schedule, ceiling, context, &mut |_, _| Ok(())),
        _ => forward_pass::<UBig, W>(block, schedule, ceiling, context, &mut |_, _| Ok(())),
    }
}

/// What turns one list of states into the next.
#[derive(Clone, Copy)]
pub enum Transition {
    /// The row of this step takes a column.
    Row(usize),
    /// A wide block forgets whether the column in this slot is used.
    Close(u32),
}

/// The slots of the columns that no row after this one has, and that an earlier one had.
pub fn closing_slots(moves: &[Move]) -> impl Iterator<Item = u32> {
    moves.iter().filter(|entry| entry.closes && !entry.opens).map(|entry| entry.slot)
}

/// The state after a row takes the column in `slot`, without the `required` ones, if that can be.
#[inline(always)]
pub fn child<K: Key>(key: &K, slot: u32, required: &[u32]) -> Option<K> {
    let child = (!key.has(slot)).then(|| key.flipped(slot))?;
    required.iter().try_fold(child, |key, &slot| key.has(slot).then(|| key.flipped(slot)))
}

/// It is shown the states that each transition starts from. It is `dyn`, so that one compiled pass serves every caller.
type Keep<'a, K, W> = dyn FnMut(Transition, &[(K, W)]) -> Result<(), Overrun> + 'a;

pub fn forward_pass<K: Key, W: Weight>(
    block: &Block<W>,
    schedule: &Schedule,
    ceiling: Option<&Ceiling>,
    context: &Context,
    keep: &mut Keep<K, W>,
) -> Result<Pass<W>, Overrun> {
    let heap_words = if schedule.words() > 2 { schedule.words() + 4 } else { 0 };
    let number_bytes = ceiling.map_or(0, |ceiling| ceiling.number_bytes as usize);
    let state_bytes = LISTS * (size_of::<(K, W)>().max(number_bytes) + 8 * heap_words) as f64;
    let mut forecaster =
        Forecaster::new(schedule, ceiling, state_bytes, MERGE_WORK * (1 + heap_words) as f64, context);
    let _held = ceiling.map(|ceiling| {
        context.memory.hold(ceiling.bytes.min((ceiling.work / MERGE_WORK / 4.0 * state_bytes) as u64))
    });
    let mut states = vec![(K::default(), W::one())];
    let (mut next, mut spare) = (Vec::new(), Vec::new());
    let mut closing = Vec::new();
    // One product of huge integers can take long. A list that is cut short is never used, as the forecaster then fails.
    let goes_on = |_: &&(K, W)| !context.stop().is_set();
    for step in 0..schedule.steps() {
        let moves = schedule.moves(step);
        closing.clear();
        closing.extend(closing_slots(moves));
        keep(Transition::Row(step), &states)?;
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
            forecaster.merged(step, read, next.len())?;
        }
        std::mem::swap(&mut states, &mut next);
        for &slot in closing.iter().filter(|_| !block.is_square()) {
            keep(Transition::Close(slot), &states)?;
            let used = states
                .iter()
                .filter(|(key, _)| key.has(slot))
                .map(|(key, weight)| (key.flipped(slot), weight.clone()));
            merge(states.iter().filter(|(key, _)| !key.has(slot)).cloned(), used, &mut spare);
            std::mem::swap(&mut states, &mut spare);
            forecaster.merged(step, 2 * spare.len(), states.len())?;
        }
        forecaster.stepped(step, states.len())?;
    }
    let (_, value) = states.pop().expect("a block with a matching ends in one state");
    Ok(Pass { value, work: forecaster.work, numbers: LISTS * forecaster.most_states as f64 })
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
