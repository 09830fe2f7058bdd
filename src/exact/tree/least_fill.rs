//! An elimination order: next comes the vertex whose neighbours lack the fewest edges between them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rustc_hash::FxHashSet;

use super::decomposition::Graph;
use crate::number::log2;
use crate::stop::Stop;

/// No memory holds a table on more vertices than this.
const WIDEST: usize = 44;

/// The work of looking an edge up while the graph fits the processor's cache, which it does up to so many vertices.
const LOOKUP_WORK: f64 = 4.0;
const CACHED_VERTICES: f64 = 1024.0;

/// What each doubling of the graph beyond that adds to a look-up, in cache misses and in the depth of the heap.
const LOOKUP_WORK_A_DOUBLING: f64 = 2.0;

/// The work of setting up a vertex, and of eliminating it.
const SETUP_WORK: f64 = 150.0;
const VERTEX_WORK: f64 = 1500.0;

/// Every attempt but the first scales each vertex's fill by up to this share more.
const NOISE: f64 = 1.0;

pub enum Ending {
    Complete(Vec<u32>),
    TooWide,
    OutOfWork,
}

/// No order of so many vertices is completed within less work.
pub fn least_work(vertices: usize) -> f64 {
    SETUP_WORK * vertices as f64 + VERTEX_WORK * (vertices - 1) as f64
}

/// An order, unless it would be too wide or take over `most` work; and the work that it took. `None` if stopped.
pub fn least_fill(graph: &Graph, attempt: u64, most: f64, stop: Stop) -> Option<(Ending, f64)> {
    let (vertices, mut rng) = (graph.edges.rows(), Pcg64Mcg::seed_from_u64(attempt));
    let lookup_work = LOOKUP_WORK + LOOKUP_WORK_A_DOUBLING * log2(vertices as f64 / CACHED_VERTICES).max(0.0);
    let neighbours_of =
        |vertex| stop.check().map(|()| graph.edges.neighbours(vertex).iter().copied().collect());
    let mut neighbours: Vec<FxHashSet<u32>> = (0..vertices).map(neighbours_of).collect::<Option<_>>()?;
    let (mut keys, mut heap, mut order) =
        (vec![Some(0); vertices], BinaryHeap::new(), Vec::with_capacity(vertices));
    let (mut changed, mut around): (Vec<u32>, Vec<u32>) = ((0..vertices as u32).collect(), Vec::new());
    let mut work = SETUP_WORK * vertices as f64;
    while work <= most {
        changed.sort_unstable();
        changed.dedup();
        for vertex in changed.drain(..).filter(|&vertex| neighbours[vertex as usize].len() <= WIDEST) {
            stop.check()?;
            around.clear();
            around.extend(&neighbours[vertex as usize]);
            let lacking = |(place, a): (usize, &u32)| {
                around[..place].iter().filter(|b| !neighbours[*a as usize].contains(b)).count()
            };
            let fill: usize = around.iter().enumerate().map(lacking).sum();
            let noise = if attempt == 0 { 0.0 } else { NOISE * rng.random::<f64>() };
            let key = ((fill as f64 + 0.1 * around.len() as f64) * (1.0 + noise)).to_bits();
            keys[vertex as usize] = Some(key);
            heap.push(Reverse((key, vertex)));
            work += 0.5 * lookup_work * (around.len() * around.len()) as f64;
            // The first round rates every vertex, which alone can exceed the limit.
            if work > most && order.is_empty() {
                return Some((Ending::OutOfWork, work));
            }
        }
        let is_current = |&Reverse((key, vertex)): &_| {
            keys[vertex as usize] == Some(key) && neighbours[vertex as usize].len() <= WIDEST
        };
        let Some(Reverse((_, vertex))) =
            std::iter::from_fn(|| heap.pop()).find(|found: &Reverse<(u64, u32)>| is_current(found))
        else {
            break;
        };
        keys[vertex as usize] = None;
        order.push(vertex);
        around = std::mem::take(&mut neighbours[vertex as usize]).into_iter().collect();
        around.sort_unstable();
        for &other in &around {
            neighbours[other as usize].remove(&vertex);
        }
        for (place, &a) in around.iter().enumerate() {
            for &b in &around[..place] {
                if neighbours[a as usize].insert(b) && neighbours[b as usize].insert(a) {
                    // Whoever has both as neighbours now lacks one edge fewer.
                    let [a, b] = [a, b].map(|end| &neighbours[end as usize]);
                    let both = if a.len() <= b.len() { [a, b] } else { [b, a] };
                    let few = (both[0].len() <= 2 * WIDEST).then_some(both[0]).into_iter().flatten();
                    changed.extend(few.filter(|other| both[1].contains(other)));
                    work += lookup_work * both[0].len().min(2 * WIDEST) as f64;
                }
            }
        }
        changed.extend(&around);
        work += VERTEX_WORK + lookup_work * (around.len() * around.len()) as f64;
    }
    let unfinished = if work > most { Ending::OutOfWork } else { Ending::TooWide };
    Some((if order.len() == vertices { Ending::Complete(order) } else { unfinished }, work))
}
