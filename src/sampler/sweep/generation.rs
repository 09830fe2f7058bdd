//! The states after some row.

use super::layout::TILE;

use crate::number::Wide;

/// A surviving child, as its parent and its choice.
pub type Child = (u32, u32);

/// Only the first `count` places are in use. The scores of the rest of the last tile are 0.
#[derive(Clone, Default)]
pub struct Generation {
    pub count: usize,
    /// `count` rounded up to whole tiles.
    pub stride: usize,
    /// The used open columns: first one word of every state, then the next word of every state.
    pub planes: Vec<u64>,
    /// A sum of random numbers, one for each used column. States with equal hashes are taken to be equal,
    /// which fails once in 2^64 times and so is far below the rounding of their weights.
    pub hashes: Vec<u64>,
    /// True entries over true probabilities. Scores steer the thinning and never enter these.
    pub weights: Vec<Wide>,
    /// Weight × look-ahead, as a share of all.
    pub scores: Vec<f32>,
}

/// Grows a buffer. After a worker's first sweep this hardly ever happens.
pub fn reserve<T: Clone>(buffer: &mut Vec<T>, length: usize, fill: T) {
    if buffer.len() < length {
        buffer.reserve_exact(length + length / 16 - buffer.len());
        buffer.resize(buffer.capacity(), fill);
    }
}

/// So many places of a buffer, from the start of a cache line.
pub fn aligned<T: Copy + Default>(buffer: &mut Vec<T>, length: usize) -> &mut [T] {
    reserve(buffer, length + TILE, T::default());
    let skipped = buffer.as_ptr().align_offset(64).min(TILE);
    &mut buffer[skipped..][..length]
}

impl Generation {
    pub fn reserve(&mut self, states: usize, words: usize) {
        let places = (states + 1).next_multiple_of(TILE);
        reserve(&mut self.planes, places * words, 0);
        reserve(&mut self.hashes, places, 0);
        reserve(&mut self.weights, places, Wide::ZERO);
        reserve(&mut self.scores, places, 0.0);
    }

    pub fn set_count(&mut self, count: usize) {
        (self.count, self.stride) = (count, count.next_multiple_of(TILE));
        self.scores[count..self.stride].fill(0.0);
    }

    /// Becomes the one state before the first row.
    pub fn start(&mut self, words: usize) {
        self.reserve(1, words);
        self.set_count(1);
        self.planes[..TILE * words].fill(0);
        (self.hashes[0], self.weights[0], self.scores[0]) = (0, Wide::ONE, 1.0);
    }

    /// The words that hold a bit, and its place in them.
    #[inline(always)]
    pub fn plane_of(&self, slot: u32) -> (&[u64], u32) {
        (&self.planes[slot as usize / 64 * self.stride..][..self.stride], slot % 64)
    }
}

/// The children of a generation, each where [`place_of`] says.
pub struct Children<'a> {
    pub scores: &'a [f32],
    pub ticks: &'a [u32],
    /// 1 / the sum of the scores.
    pub unit: f32,
}

/// Children lie by tile of parents, then choice, then parent.
#[inline(always)]
pub fn place_of((parent, choice): Child, choices: usize) -> usize {
    (parent as usize / TILE * choices + choice as usize) * TILE + parent as usize % TILE
}
