//! One row of a sweep, compiled. Its terms are base-2 logarithms of the ratio of a child's look-ahead to its
//! parent's.

use super::generation::Generation;
use super::probes::Probes;
use crate::graph::{Matching, NONE};
use crate::number::Wide;

/// One entry of the row.
#[derive(Clone, Copy)]
pub struct Choice {
    pub col: u32,
    pub entry: Wide,
    /// The bit that says whether the column is used; `NONE` in its first row.
    pub slot: u32,
    /// The bits that taking it sets, and those that are cleared whatever is taken; or `NONE`.
    pub sets: [u32; 2],
    pub clears: [u32; 2],
    /// Whether this is the last chance for a column that must be used.
    pub required: bool,
    /// What taking it adds to a state's hash, and what its bit takes away if it is cleared.
    pub hash: [u64; 2],
    /// Every child gets one of these, by whether the column is free or used in its parent.
    pub by_bit: [f32; 2],
    /// The child that takes it gets this too, and the probe with this number unless that is `NONE`.
    pub taken: f32,
    pub probe: u32,
}

impl Choice {
    pub fn new(col: u32, entry: Wide) -> Self {
        let (slot, sets, clears) = (NONE, [NONE; 2], [NONE; 2]);
        Self {
            col,
            entry,
            slot,
            sets,
            clears,
            required: false,
            hash: [0; 2],
            by_bit: [0.0; 2],
            taken: 0.0,
            probe: NONE,
        }
    }
}

/// A column that joins the network just before the row.
#[derive(Clone, Copy)]
pub struct Arrival {
    /// Its own bit, and the network's copy of it.
    pub from: u32,
    pub to: u32,
    /// Every child gets `constant + (factor + square × probe) × probe`, the first two by whether the column is free
    /// or used.
    pub constant: [f32; 2],
    pub factor: [f32; 2],
    pub square: f32,
}

#[derive(Clone, Default)]
pub struct Step {
    pub row: u32,
    pub choices: Vec<Choice>,
    /// Linear forms in a state's bits: first one for each of `flows`, then one for each of `arrivals`.
    pub probes: Probes,
    /// Every child loses `flow × probe` of each.
    pub flows: Vec<f32>,
    /// A lower triangle L, row by row. Every child also loses |L p|², p being the same probes.
    pub whitening: Vec<f32>,
    pub arrivals: Vec<Arrival>,
}

impl Step {
    /// The number of the choice that a matching makes.
    pub fn choice_in(&self, matching: &Matching) -> usize {
        self.choices.partition_point(|choice| choice.col < matching.col_of[self.row as usize])
    }

    /// Copies the bits of the columns that join the network before this step. Their places are vacant, and in
    /// earlier words.
    pub fn admit_arrivals(&self, states: &mut Generation) {
        for &Arrival { from, to, .. } in &self.arrivals {
            let (earlier, later) = states.planes.split_at_mut(from as usize / 64 * states.stride);
            let targets = &mut earlier[to as usize / 64 * states.stride..][..states.stride];
            targets
                .iter_mut()
                .zip(&*later)
                .for_each(|(target, word)| *target |= (word >> (from % 64) & 1) << (to % 64));
        }
    }

    /// Takes the optional columns that close here out of the hashes, so that states which differ only there merge.
    pub fn unhash_closed(&self, states: &mut Generation) {
        for choice in self.choices.iter().filter(|choice| choice.hash[1] != 0 && choice.slot != NONE) {
            let plane = &states.planes[choice.slot as usize / 64 * states.stride..][..states.stride];
            for (hash, word) in states.hashes.iter_mut().zip(plane) {
                *hash = hash.wrapping_sub((word >> (choice.slot % 64) & 1) * choice.hash[1]);
            }
        }
    }
}
