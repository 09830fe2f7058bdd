//! The Green's function of a resistor network: a symmetric matrix that changes by low rank.

use multiversion::multiversion;

/// Updates that are held back and applied together, so that the matrix passes through the cache once.
const HELD_BACK: usize = 32;

/// Entries of a row that stay in registers meanwhile. The size is a multiple of this.
pub const STRIP: usize = 64;

pub struct Green {
    size: usize,
    /// The lower triangle, in rows a little longer than `size`, so that a column does not fall into one
    /// set of the cache.
    lower: Vec<f32>,
    /// Vectors u whose u uᵀ is still to be subtracted, one after the other.
    pending: Vec<f32>,
    /// 1 for a node, and 0 for a vacant place, whose row and column hold nothing of use.
    present: Vec<f32>,
}

impl Green {
    pub fn new(size: usize) -> Self {
        Self { size, lower: vec![0.0; size * (size + 16)], pending: Vec::new(), present: vec![0.0; size] }
    }

    fn place(&self, a: usize, b: usize) -> usize {
        a.max(b) * (self.size + 16) + a.min(b)
    }

    /// One past the last node.
    fn extent(&self) -> usize {
        self.present.iter().rposition(|&present| present > 0.0).map_or(0, |last| last + 1)
    }

    /// The potentials that a unit charge at a node makes; 0 at the vacant places.
    pub fn row(&self, node: usize) -> Vec<f32> {
        let mut row = vec![0.0; self.size];
        row[..node].copy_from_slice(&self.lower[self.place(node, 0)..][..node]);
        (node..self.extent()).for_each(|other| row[other] = self.lower[self.place(other, node)]);
        subtract_products(&mut row, &self.pending, self.size, node);
        row.iter_mut().zip(&self.present).for_each(|(value, present)| *value *= present);
        row
    }

    pub fn insert(&mut self, node: usize, row: &[f32]) {
        self.present[node] = 1.0;
        for (other, &value) in row.iter().enumerate().take(self.extent()) {
            let place = self.place(node, other);
            self.lower[place] = value;
        }
        self.pending.iter_mut().skip(node).step_by(self.size).for_each(|value| *value = 0.0);
    }

    pub fn remove(&mut self, node: usize) {
        self.present[node] = 0.0;
    }

    /// Subtracts u uᵀ.
    pub fn lower_by(&mut self, u: &[f32]) {
        self.pending.extend_from_slice(u);
        if self.pending.len() < HELD_BACK * self.size {
            return;
        }
        for node in (0..self.size).filter(|&node| self.present[node] > 0.0) {
            let row = &mut self.lower[node * (self.size + 16)..][..(node + 1).next_multiple_of(STRIP)];
            subtract_products(row, &self.pending, self.size, node);
        }
        self.pending.clear();
    }
}

/// Subtracts `u[node] × u` from a row, for each of some `vectors` of length `size`.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn subtract_products(row: &mut [f32], vectors: &[f32], size: usize, node: usize) {
    for (index, strip) in row.as_chunks_mut::<STRIP>().0.iter_mut().enumerate() {
        let mut sums = *strip;
        for u in vectors.chunks_exact(size) {
            let (factor, part) = (u[node], &u.as_chunks::<STRIP>().0[index]);
            for lane in 0..STRIP {
                sums[lane] -= factor * part[lane];
            }
        }
        // Far potentials of a grounded network decay to subnormal floats, which are very slow.
        for (value, sum) in strip.iter_mut().zip(sums) {
            *value = if sum.abs() > 1e-12 { sum } else { 0.0 };
        }
    }
}

#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn add_scaled(sum: &mut [f32], values: &[f32], factor: f32) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
