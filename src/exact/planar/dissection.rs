//! Nested dissection of a plane graph: its edges are halved again and again, with few vertices in both halves.
//!
//! As in Lipton and Tarjan's theorem, a cut is either a level of a breadth-first search, which suits lattices, or a cycle
//! through two branches of its tree, which suits graphs of small diameter.

use std::mem::replace;
use std::ops::Range;

use crate::engine::Context;
use crate::graph::{Embedding, NONE};

/// A region with no more edges is not cut.
const LEAF_EDGES: usize = 96;

/// Each half has at least this share of the edges, so the depth is logarithmic.
const LEAST_SHARE: f64 = 0.125;

/// The halves of a smaller region are not worth two tasks.
const LEAST_SHARED: usize = 4096;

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
    pub fn dissect(
        vertices: usize,
        ends: &[[u32; 2]],
        embedding: &Embedding,
        context: &Context,
    ) -> Option<Self> {
        let (ends, mut first) = (ends.as_flattened(), vec![NONE; vertices]);
        ends.iter().zip(0..).for_each(|(&vertex, dart)| first[vertex as usize] = dart);
        let mut piece =
            Piece { start: vec![0], darts: Vec::new(), edges: (0..ends.len() as u32 / 2).collect() };
        for first in first {
            let after = |&dart: &u32| Some(embedding.next[dart as usize]).filter(|&next| next != first);
            let darts = std::iter::successors(Some(first), after);
            piece.darts.extend(darts.map(|dart| Dart { to: ends[dart as usize ^ 1], edge: dart / 2 }));
            piece.start.push(piece.darts.len() as u32);
        }
        piece.dissect(context)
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

#[derive(Clone, Copy)]
struct Dart {
    to: u32,
    edge: u32,
}

/// A region with its own numbers for vertices and edges.
struct Piece {
    /// Each vertex's darts, in their order round it.
    start: Vec<u32>,
    darts: Vec<Dart>,
    /// The number of each edge in the whole graph.
    edges: Vec<u32>,
}

/// A breadth-first forest.
struct Search {
    /// In the order of their discovery.
    vertices: Vec<u32>,
    /// The edge by which each was found; `NONE` for a root.
    parent: Vec<u32>,
    /// The last vertex of each component.
    ends: Vec<u32>,
}

/// The best cut among some that each take an interval of one order of the edges.
struct Cut {
    order: Vec<u32>,
    interval: Range<usize>,
    vertices: usize,
    cost: f64,
}

impl Cut {
    fn new(edges: usize) -> Self {
        Self { order: Vec::with_capacity(edges), interval: 0..0, vertices: edges, cost: f64::INFINITY }
    }

    /// Weighs the edges from `first` to the latest, which share so many vertices with the others.
    #[inline]
    fn consider(&mut self, first: usize, vertices: usize, edges: usize) {
        let inside = (self.order.len() - first) as f64;
        let outside = edges as f64 - inside;
        if inside.min(outside) >= LEAST_SHARE * edges as f64 {
            let (size, balance) = ((vertices + 1) as f64, (inside * outside).powi(2));
            if size < self.cost * balance {
                (self.interval, self.vertices, self.cost) =
                    (first..self.order.len(), vertices, size / balance);
            }
        }
    }
}

/// Where a tour entered a face: the edges before that, its depth there, and its least depth since.
struct Face {
    first: usize,
    depth: usize,
    least: usize,
}

impl Piece {
    fn span(&self, vertex: u32) -> Range<usize> {
        self.start[vertex as usize] as usize..self.start[vertex as usize + 1] as usize
    }

    fn dissect(self, context: &Context) -> Option<Region> {
        let edges = self.edges.len();
        if edges <= LEAF_EDGES {
            return Some(Region::Leaf(self.edges));
        }
        context.stop().check()?;
        // A search from the far end of another has more levels, and so shorter ones.
        let roots = self.search(0..self.start.len() as u32 - 1).ends;
        let search = self.search(roots.iter().copied());
        let mut cut = self.level_cut(&search);
        if cut.vertices * cut.vertices > 2 * edges {
            cut = std::cmp::min_by(cut, self.cycle_cut(&search, &roots), |a, b| a.cost.total_cmp(&b.cost));
        }
        let mut is_inside = vec![false; edges];
        cut.order[cut.interval].iter().for_each(|&edge| is_inside[edge as usize] = true);
        let halves =
            [true, false].map(|side| self.part(&search.vertices, |edge| is_inside[edge as usize] == side));
        drop((self, search));
        let halves = on_both(halves, edges, context, &|half| half.dissect(context))?;
        Some(Region::Halves { halves: Box::new(halves), edges })
    }

    fn search(&self, roots: impl Iterator<Item = u32>) -> Search {
        let count = self.start.len() - 1;
        let (mut vertices, mut parent, mut ends) = (Vec::with_capacity(count), vec![NONE; count], Vec::new());
        let (mut is_found, mut done) = (vec![false; count], 0);
        for root in roots {
            if replace(&mut is_found[root as usize], true) {
                continue;
            }
            vertices.push(root);
            while let Some(&vertex) = vertices.get(done) {
                for &Dart { to, edge } in &self.darts[self.span(vertex)] {
                    if !replace(&mut is_found[to as usize], true) {
                        parent[to as usize] = edge;
                        vertices.push(to);
                    }
                }
                done += 1;
            }
            ends.push(vertices[done - 1]);
        }
        Search { vertices, parent, ends }
    }

    /// The edges of the first so many vertices of a search share just those that are found and not yet scanned.
    fn level_cut(&self, search: &Search) -> Cut {
        let (mut cut, mut is_taken, mut waiting) =
            (Cut::new(self.edges.len()), vec![false; self.edges.len()], 0);
        for &vertex in &search.vertices {
            waiting -= usize::from(search.parent[vertex as usize] != NONE);
            for &Dart { to, edge } in &self.darts[self.span(vertex)] {
                if !replace(&mut is_taken[edge as usize], true) {
                    waiting += usize::from(search.parent[to as usize] == edge);
                    cut.order.push(edge);
                }
            }
            cut.consider(0, waiting, self.edges.len());
        }
        cut
    }

    /// A tour round the tree meets every other edge twice, and between those it stays in the faces beyond that edge. What it
    /// meets between two corners of one face is enclosed by the path in the tree between them.
    fn cycle_cut(&self, search: &Search, roots: &[u32]) -> Cut {
        let (mut cut, mut is_taken) = (Cut::new(self.edges.len()), vec![false; self.edges.len()]);
        for &root in roots {
            let mut faces = vec![Face { first: cut.order.len(), depth: 0, least: 0 }];
            let mut path = vec![self.span(root).chain(0..0)];
            while let Some(places) = path.last_mut() {
                match places.next().map(|place| self.darts[place]) {
                    None => drop(path.pop()),
                    Some(Dart { edge, .. }) if replace(&mut is_taken[edge as usize], true) => {
                        let least = faces.pop().map_or(0, |face| face.least);
                        faces.last_mut().into_iter().for_each(|face| face.least = face.least.min(least));
                    }
                    Some(Dart { to, edge }) => {
                        cut.order.push(edge);
                        if search.parent[to as usize] == edge {
                            let span = self.span(to);
                            let back = span
                                .clone()
                                .find(|&place| self.darts[place].edge == edge)
                                .unwrap_or(span.start);
                            path.push((back + 1..span.end).chain(span.start..back));
                        } else {
                            faces.push(Face { first: cut.order.len(), depth: path.len(), least: path.len() });
                        }
                    }
                }
                if let Some(Face { first, depth, least }) = faces.last_mut() {
                    *least = path.len().min(*least);
                    cut.consider(*first, *depth + path.len() + 1 - 2 * *least, self.edges.len());
                }
            }
        }
        cut
    }

    /// The edges that it `keeps`, with the vertices in this order.
    fn part(&self, order: &[u32], keeps: impl Fn(u32) -> bool) -> Self {
        let mut part =
            Self { start: vec![0], darts: Vec::with_capacity(self.darts.len()), edges: Vec::new() };
        let (mut vertices, mut edges) = (vec![NONE; order.len()], vec![NONE; self.edges.len()]);
        for &vertex in order {
            part.darts.extend(self.darts[self.span(vertex)].iter().filter(|dart| keeps(dart.edge)));
            if part.darts.len() as u32 > part.start[part.start.len() - 1] {
                vertices[vertex as usize] = part.start.len() as u32 - 1;
                part.start.push(part.darts.len() as u32);
            }
        }
        for Dart { to, edge } in &mut part.darts {
            if edges[*edge as usize] == NONE {
                edges[*edge as usize] = part.edges.len() as u32;
                part.edges.push(self.edges[*edge as usize]);
            }
            (*to, *edge) = (vertices[*to as usize], edges[*edge as usize]);
        }
        part
    }
}
