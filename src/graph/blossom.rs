//! A maximum matching of a graph that need not be bipartite, by Edmonds' blossoms.

use std::mem::replace;

use super::{Block, NONE};
use crate::stop::Stop;

/// The parity of a vertex's distance from the root of the alternating tree.
#[derive(Clone, Copy, PartialEq)]
enum Label {
    Unreached,
    Even,
    Odd,
    /// In a tree that had no augmenting path, so that no later path can use it.
    Spent,
}

struct Search {
    mate: Vec<u32>,
    label: Vec<Label>,
    /// Where an alternating path to the root goes on from a vertex that it enters by its matched edge.
    parent: Vec<u32>,
    /// A union-find forest whose roots are the bases of the blossoms.
    base: Vec<u32>,
    stamps: Vec<u64>,
    stamp: u64,
    /// The even vertices, in the order of their discovery.
    queue: Vec<u32>,
}

/// Each vertex's partner, or `NONE`, from a symmetric adjacency matrix. `None` if stopped.
pub fn maximum_mates(adjacency: &Block<u32>, stop: Stop) -> Option<Vec<u32>> {
    let vertices = adjacency.rows();
    let mut search = Search {
        mate: vec![NONE; vertices],
        label: vec![Label::Unreached; vertices],
        parent: vec![NONE; vertices],
        base: (0..vertices as u32).collect(),
        stamps: vec![0; vertices],
        stamp: 0,
        queue: Vec::new(),
    };
    for root in 0..vertices {
        if search.mate[root] == NONE {
            search.grow(adjacency, root as u32, stop)?;
        }
    }
    Some(search.mate)
}

impl Search {
    /// Grows an alternating tree, and augments the matching if it meets a free vertex.
    fn grow(&mut self, adjacency: &Block<u32>, root: u32, stop: Stop) -> Option<()> {
        self.make_even(root);
        let (mut done, mut free) = (0, None);
        while let Some(&from) = self.queue.get(done).filter(|_| free.is_none()) {
            stop.check()?;
            done += 1;
            free = adjacency.neighbours(from as usize).iter().copied().find(|&to| self.scan(from, to));
        }
        let label = if free.is_some() { Label::Unreached } else { Label::Spent };
        for even in self.queue.drain(..) {
            for vertex in [even, self.mate[even as usize]].into_iter().filter(|&vertex| vertex != NONE) {
                (self.label[vertex as usize], self.base[vertex as usize]) = (label, vertex);
            }
        }
        let mut end = free.unwrap_or(NONE);
        while end != NONE {
            let before = self.parent[end as usize];
            self.mate[end as usize] = before;
            end = replace(&mut self.mate[before as usize], end);
        }
        Some(())
    }

    fn make_even(&mut self, vertex: u32) {
        self.label[vertex as usize] = Label::Even;
        self.queue.push(vertex);
    }

    /// Follows an edge from an even vertex, and says whether it ends an augmenting path.
    fn scan(&mut self, from: u32, to: u32) -> bool {
        let label = self.label[to as usize];
        match label {
            Label::Unreached => {
                self.parent[to as usize] = from;
                if self.mate[to as usize] == NONE {
                    return true;
                }
                self.label[to as usize] = Label::Odd;
                self.make_even(self.mate[to as usize]);
            }
            Label::Even if self.base_of(from) != self.base_of(to) => {
                let base = self.common_ancestor(from, to);
                self.shrink(from, to, base);
                self.shrink(to, from, base);
            }
            _ => {}
        }
        false
    }

    fn base_of(&mut self, mut vertex: u32) -> u32 {
        while self.base[vertex as usize] != vertex {
            let next = self.base[self.base[vertex as usize] as usize];
            (self.base[vertex as usize], vertex) = (next, next);
        }
        vertex
    }

    /// Climbs from both in turn, so that the work is in proportion to the blossom.
    fn common_ancestor(&mut self, mut climber: u32, mut other: u32) -> u32 {
        self.stamp += 1;
        loop {
            if climber != NONE {
                let base = self.base_of(climber);
                if replace(&mut self.stamps[base as usize], self.stamp) == self.stamp {
                    return base;
                }
                climber = self.parent.get(self.mate[base as usize] as usize).copied().unwrap_or(NONE);
            }
            (climber, other) = (other, climber);
        }
    }

    /// Takes the path from an even vertex up to `base` into that blossom. It closes by the edge to `across`.
    fn shrink(&mut self, mut even: u32, mut across: u32, base: u32) {
        while self.base_of(even) != base {
            self.parent[even as usize] = across;
            across = self.mate[even as usize];
            if self.label[across as usize] == Label::Odd {
                self.make_even(across);
            }
            for vertex in [even, across] {
                if self.base[vertex as usize] == vertex {
                    self.base[vertex as usize] = base;
                }
            }
            even = self.parent[across as usize];
        }
    }
}
