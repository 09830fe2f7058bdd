//! Making the next generation from the children that survive, with equal ones added together.

use super::generation::{Child, Children, Generation, place_of, reserve};
use super::step::{Choice, Step};
use crate::chance::CERTAIN;
use crate::graph::NONE;
use crate::number::Wide;

/// The least score of a state, as a share of all. With the limit on what one step can change, it keeps every score a
/// normal `f32`.
const SCORE_FLOOR: f32 = 1e-24;

/// The low bits of an entry of the table, which hold a survivor's number. The others are a tag from its hash.
const NUMBER_MASK: u32 = (1 << 20) - 1;

#[derive(Default)]
pub struct Merger {
    /// The latest survivor with each hash. An entry is checked before it is used, so the table is not
    /// cleared between rows; a merge that a collision hides is made one row later.
    latest: Vec<u32>,
    /// For each survivor: its hash, what the table held for that, and the state that it becomes.
    hashes: Vec<u64>,
    found: Vec<u32>,
    pub states: Vec<u32>,
    /// The first child that made each state, and the survivors that seem to repeat an earlier one.
    origins: Vec<Child>,
    repeats: Vec<u32>,
    /// For each choice: what it adds to a hash, and then the bit that it sets in the word at hand.
    by_choice: Vec<u64>,
    /// Whether the row changes each word.
    changed: Vec<bool>,
}

impl Merger {
    pub fn new(capacity: usize, words: usize) -> Self {
        Self {
            latest: vec![0; (4 * capacity).next_power_of_two()],
            changed: vec![false; words],
            ..Self::default()
        }
    }

    /// Forgets the last sweep, so that a sample depends on its own stream alone.
    pub fn start(&mut self) {
        self.latest.fill(u32::MAX);
    }

    pub fn merge(
        &mut self,
        step: &Step,
        parents: &mut Generation,
        children: &Children,
        survivors: &[Child],
        next: &mut Generation,
    ) {
        step.unhash_closed(parents);
        next.reserve(survivors.len(), self.changed.len());
        self.look_up(step, &parents.hashes, survivors);
        let (mut count, repeats) = self.partition(survivors, &mut next.hashes);
        let (choices, weights) = (&step.choices[..], &parents.weights[..]);
        for ((weight, score), &child) in
            next.weights.iter_mut().zip(&mut next.scores).zip(&self.origins[..count])
        {
            (*weight, *score) = build(child, choices, weights, children);
        }
        for number in self.repeats[..repeats].iter().map(|&number| number as usize) {
            let (child, hash, earlier) =
                (survivors[number], self.hashes[number], self.found[number] as usize);
            let (weight, score) = build(child, choices, weights, children);
            if earlier < number && self.hashes[earlier] == hash {
                self.states[number] = self.states[earlier];
                let state = self.states[number] as usize;
                (next.weights[state], next.scores[state]) =
                    (next.weights[state] + weight, next.scores[state] + score);
            } else {
                (next.weights[count], next.scores[count], next.hashes[count]) = (weight, score, hash);
                (self.origins[count], self.states[number], count) = (child, count as u32, count + 1);
            }
        }
        next.set_count(count);
        if count > 0 {
            self.copy_bits(step, parents, next);
        }
    }

    /// No address here depends on what the table held, so the look-ups overlap.
    fn look_up(&mut self, step: &Step, parents: &[u64], survivors: &[Child]) {
        reserve(&mut self.hashes, survivors.len(), 0);
        reserve(&mut self.found, survivors.len(), 0);
        self.by_choice.clear();
        self.by_choice.extend(step.choices.iter().map(|choice| choice.hash[0]));
        let (hashes, added) = (&mut self.hashes[..survivors.len()], &self.by_choice[..]);
        for (hash, &(parent, choice)) in hashes.iter_mut().zip(survivors) {
            *hash = parents[parent as usize].wrapping_add(added[choice as usize]);
        }
        // In a wide block a state can keep its hash from row to row.
        let (salt, latest) = (step.row.wrapping_mul(0x9e37_79b9), &mut self.latest[..]);
        for ((found, &hash), number) in self.found.iter_mut().zip(&*hashes).zip(0..) {
            let tag = (hash as u32 ^ salt) & !NUMBER_MASK;
            *found = std::mem::replace(&mut latest[(hash >> 32) as usize & (latest.len() - 1)], tag ^ number)
                ^ tag;
        }
    }

    /// Lists the origins with their hashes, and the repeats, and counts both.
    fn partition(&mut self, survivors: &[Child], hashes: &mut [u64]) -> (usize, usize) {
        reserve(&mut self.origins, survivors.len(), (0, 0));
        reserve(&mut self.repeats, survivors.len(), 0);
        reserve(&mut self.states, survivors.len(), 0);
        let length = survivors.len();
        let (origins, repeats, hashes) =
            (&mut self.origins[..length], &mut self.repeats[..length], &mut hashes[..length]);
        let (own, found, states) =
            (&self.hashes[..length], &self.found[..length], &mut self.states[..length]);
        let mut count = 0;
        // Whether one is a repeat cannot be predicted, so each is written to both lists.
        for number in 0..length {
            let is_new = found[number] > NUMBER_MASK;
            (hashes[count], origins[count], states[number]) = (own[number], survivors[number], count as u32);
            repeats[number - count] = number as u32;
            count += usize::from(is_new);
        }
        (count, length - count)
    }

    fn copy_bits(&mut self, step: &Step, parents: &Generation, next: &mut Generation) {
        let slots = step.choices.iter().flat_map(|choice| [choice.sets, choice.clears]).flatten();
        slots.filter(|&slot| slot != NONE).for_each(|slot| self.changed[slot as usize / 64] = true);
        let origins = &self.origins[..next.count];
        let planes =
            parents.planes.chunks_exact(parents.stride).zip(next.planes.chunks_exact_mut(next.stride));
        for (word, ((from, to), changed)) in planes.zip(&mut self.changed).enumerate() {
            if !std::mem::take(changed) {
                to.iter_mut().zip(origins).for_each(|(bits, &(parent, _))| *bits = from[parent as usize]);
                continue;
            }
            let mask = |slots: [u32; 2]| {
                slots.map(|slot| u64::from(slot as usize / 64 == word) << (slot % 64)).iter().sum()
            };
            let stays: u64 = !step.choices.iter().map(|choice| -> u64 { mask(choice.clears) }).sum::<u64>();
            self.by_choice.clear();
            self.by_choice.extend(step.choices.iter().map(|choice| -> u64 { mask(choice.sets) }));
            for (bits, &(parent, choice)) in to.iter_mut().zip(origins) {
                *bits = from[parent as usize] & stays | self.by_choice[choice as usize];
            }
        }
    }
}

/// A survivor's weight and score, given its parent's `weights`.
#[inline(always)]
fn build((parent, choice): Child, choices: &[Choice], weights: &[Wide], children: &Children) -> (Wide, f32) {
    let child = place_of((parent, choice), choices.len());
    let boost = f64::from(CERTAIN) / f64::from(children.ticks[child] as i32);
    let weight = weights[parent as usize].times_scaled(choices[choice as usize].entry, boost);
    (weight, children.scores[child] * children.unit * boost as f32 + SCORE_FLOOR)
}
