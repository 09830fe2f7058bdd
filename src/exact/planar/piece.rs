//! A region of a plane graph as a graph of its own, with the searches that find ways to cut it.

use std::mem::replace;
use std::ops::Range;

use crate::graph::{Embedding, NONE};

/// Each half of a region has at least this share of its edges, so the depth of a dissection is logarithmic.
pub const LEAST_SHARE: f64 = 0.125;

/// The whole graph.
pub struct Rotations<'a> {
    /// By dart: the vertex that it leaves, and its place in a list that goes round one vertex after the other.
    vertex: &'a [u32],
    rank: Vec<u32>,
}

impl<'a> Rotations<'a> {
    pub fn new(ends: &'a [[u32; 2]], Embedding { next }: &Embedding) -> Self {
        let (mut rank, mut count) = (vec![NONE; next.len()], 0);
        for mut dart in 0..next.len() {
            while rank[dart] == NONE {
                (rank[dart], count) = (count, count + 1);
                dart = next[dart] as usize;
            }
        }
        Self { vertex: ends.as_flattened(), rank }
    }
}

/// It has its own numbers for vertices and edges, and need not be connected.
pub struct Piece {
    pub ends: Vec<[u32; 2]>,
    /// Each vertex's darts in their order round it, as the other end and the edge.
    start: Vec<u32>,
    darts: Vec<(u32, u32)>,
}

/// A breadth-first forest.
struct Search {
    /// Each component's vertices, in the order of their discovery.
    components: Vec<Vec<u32>>,
    /// By vertex: its depth, and the edge by which it was found.
    depth: Vec<i32>,
    parent: Vec<u32>,
}

impl Search {
    /// In each component, the deepest vertex that `fits`, or else the root.
    fn deepest(&self, fits: impl Fn(usize) -> bool) -> Vec<u32> {
        let deepest =
            |own: &Vec<u32>| own.iter().copied().rfind(|&vertex| fits(vertex as usize)).unwrap_or(own[0]);
        self.components.iter().map(deepest).collect()
    }
}

/// A closed curve through so many vertices.
pub struct Cycle {
    pub vertices: usize,
    /// By edge.
    pub is_inside: Vec<bool>,
}

/// Where a tour entered a face: the edges before that, its depth there, and its least depth since.
struct Face {
    first: usize,
    depth: usize,
    least: usize,
}

impl Piece {
    /// Of the edges with these numbers.
    pub fn new(whole: &Rotations, edges: impl Iterator<Item = u32>) -> Self {
        let darts: Vec<usize> = edges.flat_map(|edge| [0, 1].map(|end| 2 * edge as usize + end)).collect();
        let mut ranked: Vec<u64> =
            darts.iter().zip(0..).map(|(&dart, own)| u64::from(whole.rank[dart]) << 32 | own).collect();
        ranked.sort_unstable();
        let (mut ends, mut start) = (vec![[NONE; 2]; darts.len() / 2], vec![0]);
        let vertex = |&key: &u64| whole.vertex[darts[key as u32 as usize]];
        for round in ranked.chunk_by(|a, b| vertex(a) == vertex(b)) {
            round
                .iter()
                .for_each(|&key| ends.as_flattened_mut()[key as u32 as usize] = start.len() as u32 - 1);
            start.push(start[start.len() - 1] + round.len() as u32);
        }
        let darts = ranked
            .iter()
            .map(|&key| (ends.as_flattened()[key as u32 as usize ^ 1], key as u32 / 2))
            .collect();
        Self { ends, start, darts }
    }

    fn span(&self, vertex: u32) -> Range<usize> {
        self.start[vertex as usize] as usize..self.start[vertex as usize + 1] as usize
    }

    fn search(&self, roots: impl IntoIterator<Item = u32>) -> Search {
        let count = self.start.len() - 1;
        let (mut components, mut depth, mut parent) = (Vec::new(), vec![-1; count], vec![NONE; count]);
        for root in roots {
            if depth[root as usize] >= 0 {
                continue;
            }
            let (mut found, mut done) = (vec![root], 0);
            depth[root as usize] = 0;
            while let Some(&vertex) = found.get(done) {
                for &(to, edge) in &self.darts[self.span(vertex)] {
                    if depth[to as usize] < 0 {
                        (depth[to as usize], parent[to as usize]) = (depth[vertex as usize] + 1, edge);
                        found.push(to);
                    }
                }
                done += 1;
            }
            components.push(found);
        }
        Search { components, depth, parent }
    }

    fn search_from_anywhere(&self) -> Search {
        self.search(0..self.start.len() as u32 - 1)
    }

    /// For each vertex, how much nearer it is to one of two far-apart landmarks; and the same for two that lie far apart
    /// midway between those. Components are set side by side.
    pub fn coordinates(&self) -> Vec<[i32; 2]> {
        let west = self.search(self.search_from_anywhere().deepest(|_| true));
        let east = self.search(west.deepest(|_| true));
        let x = |vertex: usize| west.depth[vertex] - east.depth[vertex];
        let is_midway = |vertex: usize| x(vertex).abs() <= 1;
        let south = self.search(self.search(west.deepest(is_midway)).deepest(is_midway));
        let north = self.search(south.deepest(is_midway));
        let (mut coordinates, mut offset) = (vec![[0; 2]; west.depth.len()], 0);
        for component in &west.components {
            let reach = west.depth[component[component.len() - 1] as usize];
            for vertex in component.iter().map(|&vertex| vertex as usize) {
                coordinates[vertex] = [offset + reach + x(vertex), south.depth[vertex] - north.depth[vertex]];
            }
            offset += 2 * reach + 1;
        }
        coordinates
    }

    /// Through one face and two branches of a breadth-first tree, as in Lipton and Tarjan's separator theorem. It is short
    /// where the diameter is small. `None` if no component is large enough to be halved.
    ///
    /// A tour round the tree meets every other edge twice, and between those it stays in the faces beyond that edge. What it
    /// meets between two corners of one face is enclosed by the path in the tree between them.
    pub fn shortest_cycle(&self) -> Option<Cycle> {
        let (search, count) = (self.search_from_anywhere(), self.ends.len());
        let (mut met, mut is_met) = (Vec::with_capacity(count), vec![false; count]);
        let (mut best, mut least_cost) = (None, f64::INFINITY);
        for component in &search.components {
            let mut faces = vec![Face { first: met.len(), depth: 0, least: 0 }];
            let mut path = vec![self.span(component[0]).chain(0..0)];
            while let Some(places) = path.last_mut() {
                match places.next().map(|place| self.darts[place]) {
                    None => drop(path.pop()),
                    Some((_, edge)) if replace(&mut is_met[edge as usize], true) => {
                        let least = faces.pop().map_or(0, |face| face.least);
                        faces.last_mut().into_iter().for_each(|face| face.least = face.least.min(least));
                    }
                    Some((to, edge)) if search.parent[to as usize] == edge => {
                        let span = self.span(to);
                        let back =
                            span.clone().find(|&place| self.darts[place].1 == edge).unwrap_or(span.start);
                        path.push((back + 1..span.end).chain(span.start..back));
                        met.push(edge);
                    }
                    Some((_, edge)) => {
                        met.push(edge);
                        faces.push(Face { first: met.len(), depth: path.len(), least: path.len() });
                    }
                }
                let Some(Face { first, depth, least }) = faces.last_mut() else { continue };
                *least = path.len().min(*least);
                let (vertices, share) =
                    (*depth + path.len() + 1 - 2 * *least, (met.len() - *first) as f64 / count as f64);
                let cost = vertices as f64 / (share * (1.0 - share));
                if share.min(1.0 - share) >= LEAST_SHARE && cost < least_cost {
                    (best, least_cost) = (Some((vertices, *first..met.len())), cost);
                }
            }
        }
        let ((vertices, inside), mut is_inside) = (best?, vec![false; count]);
        met[inside].iter().for_each(|&edge| is_inside[edge as usize] = true);
        Some(Cycle { vertices, is_inside })
    }
}
