//! Nested dissection of a plane graph: its edges are halved again and again, with few vertices in both halves.
//!
//! Distances to four landmarks give the vertices coordinates, and a region is cut along the best of four directions. That
//! suits lattices and meshes. Where it does badly, the region gets its own landmarks, and a cycle is tried as well.

use super::piece::{LEAST_SHARE, Piece, Rotations};
use crate::engine::Context;
use crate::graph::Embedding;

/// A region with no more edges is not cut, and one with no more than the second figure takes any straight cut.
const LEAF_EDGES: usize = 128;
const SMALL_EDGES: usize = 1024;

/// The halves of a smaller region are not worth two tasks.
const LEAST_SHARED: usize = 4096;

/// A median is taken from about so many edges.
const SAMPLES: usize = 48;

/// A cut is poor if its vertices squared exceed this many times the region's edges. Across a square lattice it is 0.5.
const POOR_CUT: f64 = 1.5;

pub enum Region {
    /// The numbers of its edges.
    Leaf(Vec<u32>),
    Halves {
        halves: Box<[Self; 2]>,
        edges: usize,
    },
}

impl Region {
    /// `None` if stopped.
    pub fn dissect(ends: &[[u32; 2]], embedding: &Embedding, context: &Context) -> Option<Self> {
        let mut edges: Vec<Edge> =
            (0..ends.len() as u32).map(|number| Edge { number, ends: [[0; 2]; 2] }).collect();
        Dissection { rotations: Rotations::new(ends, embedding), context }.region(&mut edges, None)
    }
}

/// `task` of both, side by side if they are parts of a region with many `edges`. `None` if either is.
pub fn on_both<I: Send, T: Send>(
    [first, second]: [I; 2],
    edges: usize,
    context: &Context,
    task: &(dyn Fn(I) -> Option<T> + Sync),
) -> Option<[T; 2]> {
    if edges < LEAST_SHARED {
        return Some([task(first)?, task(second)?]);
    }
    let mut found = context.map([first, second], task).into_iter();
    Some([found.next()??, found.next()??])
}

/// With the coordinates of its ends.
#[derive(Clone, Copy)]
struct Edge {
    number: u32,
    ends: [[i32; 2]; 2],
}

impl Edge {
    /// Its lower and its higher end in each direction.
    #[inline]
    fn extent(&self) -> [[i32; 4]; 2] {
        let [a, b] = self.ends.map(|[x, y]| [x, y, x + y, x - y]);
        [std::array::from_fn(|way| a[way].min(b[way])), std::array::from_fn(|way| a[way].max(b[way]))]
    }
}

/// The edges that begin below a level in some direction.
#[derive(Clone, Copy)]
struct Line {
    direction: usize,
    level: i32,
    /// The edges that cross it. In a bipartite graph they tell the size of a front better than their ends do, which may all
    /// be on one side.
    crossing: u32,
}

impl Line {
    /// `None` if none leaves enough edges on both sides.
    fn best(edges: &[Edge]) -> Option<Self> {
        let sample: Vec<[i32; 4]> =
            edges.iter().step_by((edges.len() / SAMPLES) | 1).map(|edge| edge.extent()[0]).collect();
        let levels: [i32; 4] = std::array::from_fn(|way| {
            let mut own: Vec<i32> = sample.iter().map(|lows| lows[way]).collect();
            *own.select_nth_unstable(sample.len() / 2).1
        });
        let mut below = [[0u32; 4]; 2];
        for edge in edges {
            for (counts, end) in below.iter_mut().zip(edge.extent()) {
                (0..4).for_each(|way| counts[way] += u32::from(end[way] < levels[way]));
            }
        }
        let is_even =
            |&way: &usize| (f64::from(below[0][way]) / edges.len() as f64 - 0.5).abs() <= 0.5 - LEAST_SHARE;
        let line =
            |way: usize| Self { direction: way, level: levels[way], crossing: below[0][way] - below[1][way] };
        (0..4).filter(is_even).map(line).min_by_key(|line| line.crossing)
    }

    /// About the vertices on it, where there are so many for each edge.
    fn vertices(self, density: f64) -> f64 {
        2.0 * density * f64::from(self.crossing)
    }

    fn split(self, edges: &mut [Edge]) -> usize {
        partition(edges, |_, edge| edge.extent()[0][self.direction] < self.level)
    }
}

/// Moves to the front those that pass a test of their places and themselves, and counts them.
fn partition(edges: &mut [Edge], is_first: impl Fn(usize, &Edge) -> bool) -> usize {
    let mut count = 0;
    for place in 0..edges.len() {
        if is_first(place, &edges[place]) {
            edges.swap(count, place);
            count += 1;
        }
    }
    count
}

struct Dissection<'a> {
    rotations: Rotations<'a>,
    context: &'a Context,
}

impl Dissection<'_> {
    /// `density` is the vertices for each edge in the region that the coordinates were made for, if any were.
    fn region(&self, edges: &mut [Edge], density: Option<f64>) -> Option<Region> {
        let count = edges.len();
        if count <= LEAF_EDGES {
            return Some(Region::Leaf(edges.iter().map(|edge| edge.number).collect()));
        }
        self.context.stop().check()?;
        let is_good =
            |&(line, density): &(Line, f64)| count <= SMALL_EDGES || !is_poor(line.vertices(density), count);
        let (first, density) =
            match density.and_then(|density| Some((Line::best(edges)?, density))).filter(is_good) {
                Some((line, density)) => (line.split(edges), density),
                None => self.split_afresh(edges),
            };
        let halves = edges.split_at_mut(first).into();
        let halves = on_both(halves, count, self.context, &|half| self.region(half, Some(density)))?;
        Some(Region::Halves { halves: Box::new(halves), edges: count })
    }

    /// Gives the edges new coordinates, and moves one half to the front. Returns its size, and the density.
    fn split_afresh(&self, edges: &mut [Edge]) -> (usize, f64) {
        let piece = Piece::new(&self.rotations, edges.iter().map(|edge| edge.number));
        let (coordinates, count) = (piece.coordinates(), edges.len());
        for (edge, ends) in edges.iter_mut().zip(&piece.ends) {
            edge.ends = ends.map(|end| coordinates[end as usize]);
        }
        let (line, density) = (Line::best(edges), coordinates.len() as f64 / count as f64);
        let vertices = line.map_or(f64::INFINITY, |line| line.vertices(density));
        let cycle = is_poor(vertices, count).then(|| piece.shortest_cycle()).flatten();
        let first = match (cycle.filter(|cycle| (cycle.vertices as f64) < vertices), line) {
            (Some(cycle), _) => partition(edges, |place, _| cycle.is_inside[place]),
            (None, Some(line)) => line.split(edges),
            (None, None) => count / 2,
        };
        (first, density)
    }
}

fn is_poor(vertices: f64, edges: usize) -> bool {
    vertices * vertices > POOR_CUT * edges as f64
}
