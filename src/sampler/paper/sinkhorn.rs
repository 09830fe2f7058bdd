//! Scaling vectors on the residual: full Sinkhorn–Knopp iterations, and the paper's local repair.

use super::entry::LinkEntry;
use crate::sampler::residual::{Link, Residual};
use crate::stop::Stop;

/// Without total support, factors drift towards 0 and infinity. Held within this, they keep the
/// proposal positive on every edge.
const FACTOR_LIMIT: f64 = 1e90;

pub struct Sinkhorn {
    pub scale: Vec<f64>,
    /// Links and vertices visited, for the count of work.
    pub links_visited: u64,
    pub vertices_visited: u64,
    /// The vertices to update, with one spare place so that a write needs no test.
    near: Vec<u32>,
    fresh: Vec<f64>,
    /// 1 for a vertex that is not in `near`. All 1 between repairs.
    outside: Vec<u8>,
}

/// Σ entry × factor over some links.
#[inline(always)]
pub fn weighted_sum<E: LinkEntry>(links: &[Link<E>], scale: &[f64]) -> f64 {
    let term = |link: &Link<E>| link.load.value() * scale[link.to as usize];
    let (quads, rest) = links.as_chunks::<4>();
    let mut sum = 0.0;
    for [a, b, c, d] in quads {
        sum += (term(a) + term(b)) + (term(c) + term(d));
    }
    rest.iter().fold(sum, |sum, link| sum + term(link))
}

/// The factor that makes a sum 1. A vertex with no edges gets the limit, and is never asked for it.
#[inline(always)]
fn balancing(sum: f64) -> f64 {
    sum.recip().clamp(FACTOR_LIMIT.recip(), FACTOR_LIMIT)
}

impl Sinkhorn {
    pub fn new(vertices: usize) -> Self {
        Self {
            scale: vec![1.0; vertices],
            links_visited: 0,
            vertices_visited: 0,
            near: vec![0; vertices + 1],
            fresh: vec![0.0; vertices],
            outside: vec![1; vertices],
        }
    }

    /// Updates every column and then every row, `iterations` times.
    pub fn iterate<E: LinkEntry>(&mut self, graph: &Residual<E>, iterations: u32, stop: Stop) -> Option<()> {
        if iterations == 0 {
            return Some(());
        }
        // Columns first, and each side by degree, so that the lengths of the loops are predictable.
        let live = graph.by_degree();
        let mut next = [0, live.len() / 2];
        let mut links = 0;
        for &vertex in live {
            let side = usize::from(vertex < graph.rows());
            self.near[next[side]] = vertex;
            next[side] += 1;
            links += graph.span(vertex).len() as u64;
        }
        let scale = &mut self.scale[..];
        for _ in 0..iterations {
            stop.check()?;
            for &vertex in &self.near[..live.len()] {
                scale[vertex as usize] = balancing(weighted_sum(graph.links_of(vertex), scale));
            }
        }
        // Sorted by degree, a vertex costs about as much as one more link.
        self.links_visited += u64::from(iterations) * (links + live.len() as u64) / 2;
        Some(())
    }

    /// Updates the vertices within two hops of a removed pair, all from the old factors.
    pub fn repair<E: LinkEntry>(&mut self, graph: &Residual<E>, pair: [u32; 2]) {
        let (near, outside, scale) = (&mut self.near[..], &mut self.outside[..], &mut self.scale[..]);
        let mut count = 0;
        let mut links = 0;
        for link in pair.iter().flat_map(|&vertex| graph.links_of(vertex)) {
            near[count] = link.to;
            outside[link.to as usize] = 0;
            count += usize::from(link.to != pair[1]);
        }
        outside[pair[1] as usize] = 1;
        let (one_hop, live) = (count, graph.by_degree().len());
        for index in 0..one_hop {
            if count == live {
                break;
            }
            let neighbours = graph.links_of(near[index]);
            links += neighbours.len();
            for link in neighbours {
                near[count] = link.to;
                count += usize::from(std::mem::take(&mut outside[link.to as usize]));
            }
        }
        for (&vertex, fresh) in near[..count].iter().zip(&mut self.fresh) {
            let neighbours = graph.links_of(vertex);
            links += neighbours.len();
            *fresh = weighted_sum(neighbours, scale);
        }
        for (&vertex, &sum) in near[..count].iter().zip(&self.fresh) {
            scale[vertex as usize] = balancing(sum);
            outside[vertex as usize] = 1;
        }
        self.links_visited += links as u64;
        self.vertices_visited += count as u64;
    }
}
