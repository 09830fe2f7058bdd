//! Every list of states that the dynamic program went through, and the backward pass over them.

use super::forecast::Overrun;
use super::forward::{Transition, child, closing_slots, forward_pass};
use super::key::Key;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::law::{Pick, Traceback};
use crate::exact::price::Reach;
use crate::frontier::{Move, Schedule};
use crate::graph::Block;
use crate::number::{Weight, Wide};
use crate::stop::Stop;

pub struct Layers<K, W> {
    block: Block<W>,
    schedule: Schedule,
    /// Each transition with the states that it starts from.
    transitions: Vec<(Transition, Vec<(K, W)>)>,
    value: W,
}

fn add_product<W: Weight>(sum: &mut Option<W>, a: &W, b: &W) {
    match sum {
        Some(sum) => sum.add_product(a, b),
        None => *sum = Some(a.times(b)),
    }
}

/// Finds keys in a sorted list, when they are asked for in order.
fn cursor<K: Key, W>(states: &[(K, W)]) -> impl FnMut(&K) -> usize {
    let mut place = 0;
    move |key| {
        place += states[place..].iter().take_while(|(other, _)| other < key).count();
        place
    }
}

impl<K: Key, W: Weight> Layers<K, W> {
    /// `None` if they take more than `bytes`.
    pub fn new(block: Block<W>, schedule: Schedule, bytes: u64, context: &Context) -> Result<Option<Self>> {
        let (mut transitions, mut held) = (Vec::new(), 0);
        let mut keep = |transition: Transition, states: &[(K, W)]| {
            held += size_of_val(states) as u64;
            (held <= bytes)
                .then(|| transitions.push((transition, states.to_vec())))
                .ok_or(Overrun::Forecast { reach: Reach::NONE, spent: 0.0 })
        };
        match forward_pass(&block, &schedule, None, context, &mut keep) {
            Ok(pass) => Ok(Some(Self { block, schedule, transitions, value: pass.value })),
            Err(Overrun::Forecast { .. }) => Ok(None),
            Err(Overrun::Stopped) => Err(Error::Cancelled),
        }
    }

    /// The columns that a square block must have used after a step.
    fn required(&self, step: usize) -> Vec<u32> {
        closing_slots(self.schedule.moves(step)).filter(|_| self.block.is_square()).collect()
    }

    /// The derivative of the permanent by each entry that is `wanted` and in some matching.
    pub fn derivatives(&self, wanted: impl Fn(Move) -> bool, stop: Stop) -> Option<Vec<Option<W>>> {
        let (mut derivatives, end) = (vec![None; self.block.edges()], [(K::default(), W::one())]);
        // For each state of the later list, the weight of all the ways on from it.
        let (mut later, mut onward) = (&end[..], vec![Some(W::one())]);
        for (transition, states) in self.transitions.iter().rev() {
            stop.check()?;
            let mut own: Vec<Option<W>> = vec![None; states.len()];
            match *transition {
                Transition::Close(slot) => {
                    let mut find = [cursor(later), cursor(later)];
                    for ((key, _), own) in states.iter().zip(&mut own) {
                        let place = if key.has(slot) { find[1](&key.flipped(slot)) } else { find[0](key) };
                        own.clone_from(&onward[place]);
                    }
                }
                Transition::Row(step) => {
                    let required = self.required(step);
                    for &taken in self.schedule.moves(step) {
                        stop.check()?;
                        let (entry, derivative) =
                            (&self.block.value[taken.edge as usize], &mut derivatives[taken.edge as usize]);
                        let (mut find, is_wanted) = (cursor(later), wanted(taken));
                        for ((key, weight), own) in states.iter().zip(&mut own) {
                            let place = match taken.is_private() {
                                true => Some(find(key)),
                                false => child(key, taken.slot, &required).map(|child| find(&child)),
                            };
                            let Some(rest) = place.and_then(|place| onward[place].as_ref()) else { continue };
                            add_product(own, rest, entry);
                            if is_wanted {
                                add_product(derivative, weight, rest);
                            }
                        }
                    }
                }
            }
            (later, onward) = (states, own);
        }
        Some(derivatives)
    }
}

impl<K: Key> Traceback for Layers<K, Wide> {
    fn permanent(&self) -> Wide {
        self.value
    }

    fn marginals(&self, context: &Context) -> Option<Vec<f64>> {
        let derivatives = self.derivatives(|_| true, context.stop())?.into_iter().zip(&self.block.value);
        Some(
            derivatives
                .map(|(own, &entry)| own.map_or(0.0, |own| (own * entry / self.value).to_f64()))
                .collect(),
        )
    }

    fn draw(&self, pick: &mut Pick, edges: &mut Vec<u32>) {
        let (mut key, mut options) = (K::default(), Vec::new());
        for (transition, states) in self.transitions.iter().rev() {
            let mut offer = |parent: K, edge: Option<u32>| {
                let entry = edge.map_or(Wide::ONE, |edge| self.block.value[edge as usize]);
                let place = states.binary_search_by(|(other, _)| other.cmp(&parent));
                options.extend(place.ok().map(|place| ((parent, edge), states[place].1 * entry)));
            };
            match *transition {
                Transition::Close(slot) => {
                    [key.flipped(slot), key].into_iter().for_each(|parent| offer(parent, None))
                }
                Transition::Row(step) => {
                    let full = self.required(step).iter().fold(key, |key, &slot| key.flipped(slot));
                    for taken in self.schedule.moves(step) {
                        if taken.is_private() {
                            offer(full.clone(), Some(taken.edge));
                        } else if full.has(taken.slot) {
                            offer(full.flipped(taken.slot), Some(taken.edge));
                        }
                    }
                }
            }
            let edge;
            (key, edge) = pick.among(&mut options);
            edges.extend(edge);
        }
    }
}
