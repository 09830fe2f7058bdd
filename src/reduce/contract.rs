//! Exact removal of rows and columns with two entries.
//!
//! A row with entries a and b in columns p and q goes, and the two columns become b·p + a·q; columns
//! likewise. A fully indecomposable block stays so, hence no vertex has one entry before the last.

use std::collections::HashMap;
use std::mem::replace;

use super::hub::Hub;
use crate::graph::{Block, NONE};
use crate::number::Weight;
use crate::stop::Stop;

/// Up to this degree, walking a vertex's edges costs less than indexing them.
const HUB_DEGREE: u32 = 24;

/// A block with the same permanent: 1×1, or with three entries or more in each row and column.
/// A wide block comes back as it is.
pub fn contract<W: Weight>(block: Block<W>, stop: Stop) -> Option<Block<W>> {
    stop.check()?;
    let low_row = (0..block.rows()).any(|row| block.span(row).len() == 2);
    if !block.is_square() || !(low_row || block.column_degrees().contains(&2)) {
        return Some(block);
    }
    let mut graph = Graph::new(block);
    let mut pending: Vec<u32> = (0..graph.degree.len() as u32).rev().collect();
    while let Some(vertex) = pending.pop() {
        if graph.degree[vertex as usize] == 2 {
            stop.check()?;
            graph.contract(vertex, &mut pending);
        }
    }
    graph.into_block(stop)
}

/// An edge's place in the list of one of its ends.
#[derive(Clone, Copy)]
struct End {
    vertex: u32,
    previous: u32,
    next: u32,
    /// If the vertex is a hub, when the edge last received its factors.
    stamp: u32,
}

/// Rows are vertices `0..order` and side 0 of an edge; columns follow, as side 1.
struct Graph<W> {
    order: u32,
    ends: Vec<[End; 2]>,
    value: Vec<W>,
    first: Vec<u32>,
    degree: Vec<u32>,
    hubs: Vec<Option<Box<Hub<W>>>>,
}

impl<W: Weight> Graph<W> {
    fn new(mut block: Block<W>) -> Self {
        let vertices = 2 * block.rows();
        let mut graph = Self {
            order: block.rows() as u32,
            ends: vec![[End { vertex: NONE, previous: NONE, next: NONE, stamp: 0 }; 2]; block.edges()],
            value: std::mem::take(&mut block.value),
            first: vec![NONE; vertices],
            degree: vec![0; vertices],
            hubs: (0..vertices).map(|_| None).collect(),
        };
        for row in 0..block.rows() {
            for edge in block.span(row) {
                graph.link(edge as u32, row as u32, graph.order + block.col[edge]);
            }
        }
        graph
    }

    fn side(&self, vertex: u32) -> usize {
        usize::from(vertex >= self.order)
    }

    /// A vertex's edges, each with its other end.
    fn edges_of(&self, vertex: u32) -> impl Iterator<Item = (u32, u32)> {
        let side = self.side(vertex);
        let mut edge = self.first[vertex as usize];
        std::iter::from_fn(move || {
            let ends = self.ends.get(edge as usize)?;
            Some((replace(&mut edge, ends[side].next), ends[1 - side].vertex))
        })
    }

    fn link(&mut self, edge: u32, a: u32, b: u32) {
        for (vertex, other) in [(a, b), (b, a)] {
            let side = self.side(vertex);
            let next = replace(&mut self.first[vertex as usize], edge);
            if next != NONE {
                self.ends[next as usize][side].previous = edge;
            }
            let stamp = self.hubs[vertex as usize].as_mut().map_or(0, |hub| {
                hub.edge_to.insert(other, edge);
                hub.now()
            });
            self.ends[edge as usize][side] = End { vertex, previous: NONE, next, stamp };
            self.degree[vertex as usize] += 1;
        }
    }

    /// Takes an edge out of the graph, and returns its value with all factors applied.
    fn unlink(&mut self, edge: u32) -> W {
        let mut value = replace(&mut self.value[edge as usize], W::one());
        let ends = self.ends[edge as usize];
        for (side, End { vertex, previous, next, stamp }) in ends.into_iter().enumerate() {
            match previous {
                NONE => self.first[vertex as usize] = next,
                _ => self.ends[previous as usize][side].next = next,
            }
            if next != NONE {
                self.ends[next as usize][side].previous = previous;
            }
            if let Some(hub) = &mut self.hubs[vertex as usize] {
                hub.edge_to.remove(&ends[1 - side].vertex);
                value = hub.apply_pending(value, stamp);
            }
            self.degree[vertex as usize] -= 1;
        }
        value
    }

    /// Removes a vertex's first edge, and returns it with its other end and its value.
    fn pop_edge(&mut self, vertex: u32) -> Option<(u32, u32, W)> {
        let (edge, other) = self.edges_of(vertex).next()?;
        Some((edge, other, self.unlink(edge)))
    }

    fn find(&self, vertex: u32, other: u32) -> Option<u32> {
        match &self.hubs[vertex as usize] {
            Some(hub) => hub.edge_to.get(&other).copied(),
            None => self.edges_of(vertex).find(|&(_, end)| end == other).map(|(edge, _)| edge),
        }
    }

    fn scale(&mut self, vertex: u32, factor: W) {
        if self.hubs[vertex as usize].is_none() && self.degree[vertex as usize] > HUB_DEGREE {
            let edge_to: HashMap<u32, u32> = self.edges_of(vertex).map(|(edge, end)| (end, edge)).collect();
            self.hubs[vertex as usize] = Some(Box::new(Hub::new(edge_to)));
        }
        if let Some(hub) = &mut self.hubs[vertex as usize] {
            return hub.scale(factor);
        }
        let mut edge = self.first[vertex as usize];
        while edge != NONE {
            self.value[edge as usize] = self.value[edge as usize].times(&factor);
            edge = self.ends[edge as usize][self.side(vertex)].next;
        }
    }

    /// Removes a vertex of degree 2, and merges its smaller neighbour into its larger one.
    fn contract(&mut self, vertex: u32, pending: &mut Vec<u32>) {
        let (Some(first), Some(second)) = (self.pop_edge(vertex), self.pop_edge(vertex)) else { return };
        let first_is_larger = self.degree[first.1 as usize] >= self.degree[second.1 as usize];
        let ((_, kept, a), (_, gone, b)) = if first_is_larger { (first, second) } else { (second, first) };
        self.scale(kept, b);
        while let Some((edge, other, value)) = self.pop_edge(gone) {
            let mut value = value.times(&a);
            if let Some(parallel) = self.find(kept, other) {
                value = value.plus(&self.unlink(parallel));
                pending.push(other);
            }
            self.value[edge as usize] = value;
            self.link(edge, kept, other);
        }
        (self.hubs[vertex as usize], self.hubs[gone as usize]) = (None, None);
        pending.push(kept);
    }

    fn into_block(mut self, stop: Stop) -> Option<Block<W>> {
        let mut local = vec![NONE; self.degree.len()];
        let mut cols = 0;
        for col in (self.order as usize..local.len()).filter(|&col| self.degree[col] > 0) {
            local[col] = cols;
            cols += 1;
        }
        let mut block = Block::new(cols as usize);
        let mut entries = Vec::new();
        for row in 0..self.order {
            stop.check()?;
            while let Some((_, col, value)) = self.pop_edge(row) {
                entries.push((local[col as usize], value));
            }
            if !entries.is_empty() {
                entries.sort_unstable_by_key(|entry| entry.0);
                block.push_row(entries.drain(..));
            }
        }
        Some(block)
    }
}
