//! What keeps contraction near-linear at a vertex of high degree, which may absorb n small ones.

use std::collections::HashMap;

use crate::number::Weight;

/// A vertex's edges by their other end, and the factors that its edges have yet to receive.
pub struct Hub<W> {
    pub edge_to: HashMap<u32, u32>,
    /// Item i holds the product of the factors from i up to, not including, the index beside it.
    pending: Vec<(W, u32)>,
}

impl<W: Weight> Hub<W> {
    pub fn new(edge_to: HashMap<u32, u32>) -> Self {
        Self { edge_to, pending: Vec::new() }
    }

    /// The stamp of an edge that is up to date.
    pub fn now(&self) -> u32 {
        self.pending.len() as u32
    }

    /// Multiplies every edge by `factor`, in constant time.
    pub fn scale(&mut self, factor: W) {
        self.pending.push((factor, self.now() + 1));
    }

    /// Brings a value stamped `stamp` up to date, halving the path as a union–find does.
    pub fn apply_pending(&mut self, mut value: W, mut stamp: u32) -> W {
        while let Some((factor, next)) = self.pending.get(stamp as usize) {
            if let Some((further, after)) = self.pending.get(*next as usize) {
                self.pending[stamp as usize] = (factor.times(further), *after);
            }
            let (factor, next) = &self.pending[stamp as usize];
            (value, stamp) = (value.times(factor), *next);
        }
        value
    }
}
