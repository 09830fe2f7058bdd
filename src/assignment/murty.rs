//! Murty's method: once an assignment is listed, the others that it was the cheapest of are split by the first row on which
//! they differ from it.
//!
//! The cheapest of each part is one augmenting path away, under the prices of its parent (Miller, Stone and Cox). A part is
//! solved only when a bound on it comes to the front, and no path is followed past the cost of the last assignment that is
//! asked for.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::paths::{Assignment, Costs, Path, Search, Task};
use crate::graph::Block;
use crate::sort::sort_by_float;
use crate::stop::Stop;

/// An assignment that has been listed.
struct Parent {
    assignment: Assignment,
    /// Its cost less that of the cheapest.
    excess: f64,
    /// It is the cheapest that keeps the rows before this one, and has none of the `forbidden` edges of this one.
    first_free: usize,
    forbidden: Vec<u32>,
    by_price: Vec<u32>,
}

impl Parent {
    fn forbidden_to(&self, row: usize) -> &[u32] {
        if row == self.first_free { &self.forbidden } else { &[] }
    }
}

/// The assignments that first differ from a parent on a row. The order is by the least excess that they can have, as the
/// bits of a float that is not negative.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Part {
    least_excess: u64,
    /// Whether that is only a bound.
    is_unsolved: bool,
    parent: usize,
    row: usize,
}

pub struct Ranking {
    costs: Costs,
    search: Search,
    /// The cheapest, until it is listed.
    first: Option<Assignment>,
    parents: Vec<Parent>,
    parts: BinaryHeap<Reverse<Part>>,
    /// The least excesses of the assignments that have been found, as many as are asked for.
    least: BinaryHeap<u64>,
    count: u64,
}

impl Ranking {
    /// Of up to `count` assignments of a block of costs, whose rows can all be matched. `None` if stopped.
    pub fn new(block: &Block<f64>, count: u64, stop: Stop) -> Option<Self> {
        let (costs, first) = Costs::solved(block, stop)?;
        let (search, least) = (Search::new(block.cols), BinaryHeap::from([0f64.to_bits()]));
        Some(Self {
            costs,
            search,
            first: Some(first),
            parents: Vec::new(),
            parts: BinaryHeap::new(),
            least,
            count,
        })
    }

    /// What it holds beside the costs.
    pub fn bytes(&self) -> u64 {
        let each = |parent: &Parent| {
            size_of::<Parent>() + 8 * parent.assignment.edge_of.len() + 12 * parent.assignment.prices.len()
        };
        (self.parents.first().map_or(0, each) * self.parents.len() + size_of::<Part>() * self.parts.len())
            as u64
    }

    /// The numbers of the edges of the next assignment, row by row. `None` if there is no other, or if stopped.
    pub fn next(&mut self, stop: Stop) -> Option<Vec<u32>> {
        if self.parents.len() as u64 == self.count {
            return None;
        }
        if let Some(first) = self.first.take() {
            return Some(self.list(first, 0.0, 0, Vec::new()));
        }
        loop {
            stop.check()?;
            let Reverse(part) = self.parts.pop()?;
            if part.is_unsolved {
                self.solve(part);
                continue;
            }
            // A solved part keeps only its cost, since most are never listed.
            let excess = f64::from_bits(part.least_excess);
            let path = self.shortest_path(&part, f64::INFINITY).expect("it was found before");
            let parent = &self.parents[part.parent];
            let mut assignment = parent.assignment.clone();
            let forbidden = [parent.forbidden_to(part.row), &[assignment.edge_of[part.row]]].concat();
            self.search.augment(&self.costs, &mut assignment, part.row, path);
            return Some(self.list(assignment, excess, part.row, forbidden));
        }
    }

    /// An assignment with this excess or more is not among those that are asked for.
    fn cutoff(&self) -> f64 {
        let last = self.least.peek().filter(|_| self.least.len() as u64 >= self.count);
        last.map_or(f64::INFINITY, |&bits| f64::from_bits(bits))
    }

    fn shortest_path(&mut self, &Part { parent, row, .. }: &Part, below: f64) -> Option<Path> {
        let parent @ Parent { assignment, excess, by_price, .. } = &self.parents[parent];
        let task = Task {
            row,
            fixed_rows: row,
            forbidden: parent.forbidden_to(row),
            excess: *excess,
            below,
            by_price,
        };
        self.search.run(&self.costs, assignment, task)
    }

    fn solve(&mut self, part: Part) {
        let Some(path) = self.shortest_path(&part, self.cutoff()) else { return };
        let least_excess = (self.parents[part.parent].excess + path.length).to_bits();
        self.parts.push(Reverse(Part { least_excess, is_unsolved: false, ..part }));
        self.least.push(least_excess);
        if self.least.len() as u64 > self.count {
            self.least.pop();
        }
    }

    /// Queues its parts, each with the least reduced cost of its row as a bound, and returns its edges.
    fn list(
        &mut self,
        assignment: Assignment,
        excess: f64,
        first_free: usize,
        forbidden: Vec<u32>,
    ) -> Vec<u32> {
        let (rows, cutoff) = (assignment.edge_of.len(), self.cutoff());
        let is_wide = assignment.row_of.len() > rows;
        let cols = assignment.edge_of[first_free..].iter().map(|&edge| self.costs.edges[edge as usize].col);
        let mut by_price: Vec<u32> = cols.filter(|_| is_wide).collect();
        sort_by_float(&mut by_price, |&col| assignment.prices[col as usize]);
        let parent = Parent { assignment, excess, first_free, forbidden, by_price };
        let Parent { assignment, .. } = &parent;
        for row in first_free..rows {
            let (level, own) = (assignment.level(&self.costs, row), assignment.edge_of[row]);
            let others = self.costs.row(row, cutoff).filter(|&(edge, place)| {
                let is_free = assignment.row_of[edge.col as usize] as usize >= row;
                is_free && place != own && !parent.forbidden_to(row).contains(&place)
            });
            let bound = excess
                + others.map(|(edge, _)| assignment.reduced(edge, level)).fold(f64::INFINITY, f64::min);
            let part =
                Part { least_excess: bound.to_bits(), is_unsolved: true, parent: self.parents.len(), row };
            self.parts.extend((bound < cutoff).then_some(Reverse(part)));
        }
        let edges = assignment.edge_of.iter().map(|&edge| self.costs.edges[edge as usize].number).collect();
        self.parents.push(parent);
        edges
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use proptest::prelude::*;

    use super::*;
    use crate::oracle::{block_of, brute_force, edge_lists, matrices, seeded, small_integers, spread};

    proptest! {
        #![proptest_config(seeded(600))]

        #[test]
        fn it_lists_the_heaviest_matchings_once_each_and_in_order(
            rows in prop_oneof![Just(small_integers().boxed()), Just(spread(1.0).boxed()), Just(spread(20.0).boxed())]
                .prop_flat_map(|entry| matrices(1..=5, 0..=3, entry)),
            count in prop_oneof![1..30u64, Just(u64::MAX)],
        ) {
            let block = block_of(&rows);
            prop_assume!(brute_force(&block).is_some());
            let mut truth: HashMap<Vec<u32>, f64> = edge_lists(&block).into_iter().collect();
            let mut chances: Vec<f64> = truth.values().copied().collect();
            sort_by_float(&mut chances, |chance| -chance);
            let mut ranking = Ranking::new(&block.map(|entry| -entry.ln()), count, Stop::NEVER).unwrap();
            for expected in chances.into_iter().take(count as usize) {
                let found = truth.remove(&ranking.next(Stop::NEVER).unwrap()).unwrap();
                prop_assert!((found / expected - 1.0).abs() < 1e-10, "{found} {expected}");
            }
            prop_assert_eq!(ranking.next(Stop::NEVER), None);
        }
    }
}
