//! Approximate Cholesky factors of a graph Laplacian, after Kyng and Sachdeva: the preconditioner that
//! keeps conjugate gradients to dozens of passes, however long the mesh and however uneven its weights.
//!
//! Eliminating a vertex joins all its neighbours. A random tree with the same mean stands in for that
//! clique, so the graph never grows.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};

use crate::sample::Stream;
use crate::stop::Stop;

pub struct Elimination {
    /// Each vertex in turn, with 1 / its total conductance and where its shares end.
    pivots: Vec<(u32, f64, usize)>,
    /// The part of a pivot's current that each later vertex takes.
    shares: Vec<(u32, f64)>,
}

impl Elimination {
    /// Factorises the Laplacian of a resistor network. Each wire is two vertices and a conductance, and every vertex
    /// has a positive conductance to `ground`.
    pub fn new(
        wires: impl Iterator<Item = (u32, u32, f64)>,
        mut ground: Vec<f64>,
        stop: Stop,
    ) -> Option<Self> {
        let mut adjacent: Vec<Vec<(u32, f64)>> = vec![Vec::new(); ground.len()];
        let mut degree = vec![0u32; ground.len()];
        let join = |adjacent: &mut [Vec<_>], degree: &mut [u32], (a, b, conductance): (u32, u32, f64)| {
            for (from, to) in [(a as usize, b), (b as usize, a)] {
                adjacent[from].push((to, conductance));
                degree[from] += 1;
            }
        };
        for wire in wires {
            stop.check()?;
            join(&mut adjacent, &mut degree, wire);
        }
        let mut queue: BinaryHeap<_> = degree.iter().copied().zip(0u32..).map(Reverse).collect();
        let (mut stream, mut gone) = (Stream::seed_from_u64(0), vec![false; ground.len()]);
        let (mut factors, mut sums) = (Self { pivots: Vec::new(), shares: Vec::new() }, Vec::<f64>::new());
        while let Some(Reverse((known, vertex))) = queue.pop() {
            stop.check()?;
            let index = vertex as usize;
            // Keys are updated lazily: a vertex whose degree has grown is queued again, and a fall is ignored.
            if degree[index] > known {
                queue.push(Reverse((degree[index], vertex)));
                continue;
            }
            gone[index] = true;
            let mut star = std::mem::take(&mut adjacent[index]);
            star.retain(|&(other, _)| !gone[other as usize]);
            star.iter().for_each(|&(other, _)| degree[other as usize] -= 1);
            star.sort_by_key(|wire| wire.0);
            star.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.1 += later.1).is_some());
            star.sort_by(|a, b| b.1.total_cmp(&a.1));
            sums.clear();
            star.iter().for_each(|wire| sums.push(sums.last().unwrap_or(&0.0) + wire.1));
            let total = sums.last().unwrap_or(&0.0) + ground[index];
            for (place, &(other, conductance)) in star.iter().enumerate() {
                ground[other as usize] += conductance * ground[index] / total;
                factors.shares.push((other, conductance / total));
                // Each neighbour is joined to one that is heavier.
                if let Some(&heavier) = sums[..place].last() {
                    let target = stream.random::<f64>() * heavier;
                    let partner = star[sums[..place - 1].partition_point(|&sum| sum <= target)].0;
                    join(&mut adjacent, &mut degree, (other, partner, conductance * heavier / total));
                }
            }
            factors.pivots.push((vertex, total.recip(), factors.shares.len()));
        }
        Some(factors)
    }

    /// Solves the factorised system in place: currents go in, and potentials come out.
    pub fn solve(&self, values: &mut [f64]) {
        let mut start = 0;
        for &(vertex, resistance, end) in &self.pivots {
            let current = values[vertex as usize];
            self.shares[start..end]
                .iter()
                .for_each(|&(other, share)| values[other as usize] += share * current);
            (values[vertex as usize], start) = (current * resistance, end);
        }
        for (turn, &(vertex, _, end)) in self.pivots.iter().enumerate().rev() {
            let shares = &self.shares[turn.checked_sub(1).map_or(0, |before| self.pivots[before].2)..end];
            values[vertex as usize] +=
                shares.iter().map(|&(other, share)| share * values[other as usize]).sum::<f64>();
        }
    }
}
