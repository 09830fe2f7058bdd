//! The cheapest assignment, by shortest augmenting paths over sparse rows with a price on each column.
//!
//! An edge's reduced cost is its cost plus its column's price, less the same for the edge that its row has. An assignment is
//! the cheapest if none of those is negative and every unused column has the least price, which is 0.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::{Block, NONE};
use crate::sort::sort_by_float;
use crate::stop::Stop;

#[derive(Clone, Copy)]
pub struct Edge {
    pub cost: f64,
    /// No assignment that has it is cheaper than the cheapest plus this.
    pub least_excess: f64,
    pub col: u32,
    /// Its number in the block.
    pub number: u32,
}

/// The edges of each row, which begin at its place in `start`.
pub struct Costs {
    pub edges: Vec<Edge>,
    start: Vec<usize>,
}

#[derive(Clone)]
pub struct Assignment {
    /// By their places in [`Costs::edges`].
    pub edge_of: Vec<u32>,
    pub row_of: Vec<u32>,
    pub prices: Vec<f64>,
}

impl Costs {
    /// With the cheapest assignment, for a block whose rows can all be matched. Each row's edges come in the order of their
    /// least excess. `None` if stopped.
    pub fn solved(block: &Block<f64>, stop: Stop) -> Option<(Self, Assignment)> {
        let edge = |((&col, &cost), number)| Edge { cost, least_excess: 0.0, col, number };
        let mut costs = Self {
            edges: block.col.iter().zip(&block.value).zip(0..).map(edge).collect(),
            start: (0..block.rows()).map(|row| block.span(row).start).chain([block.edges()]).collect(),
        };
        let mut best = Assignment {
            edge_of: vec![NONE; block.rows()],
            row_of: vec![NONE; block.cols],
            prices: vec![0.0; block.cols],
        };
        let mut search = Search::new(block.cols);
        for row in 0..block.rows() {
            stop.check()?;
            let task =
                Task { row, fixed_rows: 0, forbidden: &[], below: f64::INFINITY, by_price: &[], excess: 0.0 };
            let path = search.run(&costs, &best, task).expect("the rows can all be matched");
            search.augment(&costs, &mut best, row, path);
        }
        for row in 0..block.rows() {
            stop.check()?;
            let (level, own) = (best.level(&costs, row), best.edge_of[row]);
            let edges = &mut costs.edges[block.span(row)];
            edges.iter_mut().for_each(|edge| edge.least_excess = best.reduced(edge, level));
            sort_by_float(edges, |edge| edge.least_excess);
            best.edge_of[row] =
                (block.span(row).start + edges.iter().position(|edge| edge.number == own)?) as u32;
        }
        Some((costs, best))
    }

    /// A row's edges with their places, as far as they can be in an assignment whose excess is `below` some bound.
    pub fn row(&self, row: usize, below: f64) -> impl Iterator<Item = (&Edge, u32)> {
        let edges = self.edges[self.start[row]..self.start[row + 1]].iter().zip(self.start[row] as u32..);
        edges.take_while(move |(edge, _)| edge.least_excess < below)
    }
}

impl Assignment {
    /// The cost of a row's edge plus the price of its column.
    pub fn level(&self, costs: &Costs, row: usize) -> f64 {
        let own = &costs.edges[self.edge_of[row] as usize];
        own.cost + self.prices[own.col as usize]
    }

    /// Rounding must not make it negative.
    pub fn reduced(&self, edge: &Edge, level: f64) -> f64 {
        (edge.cost + self.prices[edge.col as usize] - level).max(0.0)
    }
}

/// To find a column for a row. If it has one, it gives that up, and the path must end there.
pub struct Task<'a> {
    pub row: usize,
    /// So many of the first rows keep their columns.
    pub fixed_rows: usize,
    /// Edges that the row may not take, besides its own.
    pub forbidden: &'a [u32],
    /// The excess of the assignment over the cheapest, and a bound on that of any which is of interest.
    pub excess: f64,
    pub below: f64,
    /// In a wide block, the used columns from the cheapest.
    pub by_price: &'a [u32],
}

#[derive(Clone, Copy)]
pub struct Path {
    pub length: f64,
    end: u32,
    /// The unused column that it takes in place of one that it leaves unused, and the distance of that.
    exchange: Option<(u32, f64)>,
}

#[derive(Clone, Copy)]
struct Label {
    distance: f64,
    /// The row and the edge that lead here. A column that is to be left unused has none.
    from: [u32; 2],
    is_final: bool,
}

const UNREACHED: Label = Label { distance: f64::INFINITY, from: [NONE; 2], is_final: false };

/// Dijkstra's algorithm over the columns.
pub struct Search {
    labels: Vec<Label>,
    reached: Vec<u32>,
    /// By the bits of the distance, which is not negative. Among equals, a column that may end the path comes first.
    queue: BinaryHeap<Reverse<(u64, bool, u32)>>,
}

impl Search {
    pub fn new(cols: usize) -> Self {
        Self { labels: vec![UNREACHED; cols], reached: Vec::new(), queue: BinaryHeap::new() }
    }

    /// The shortest path, unless it is too long to be of interest.
    pub fn run(&mut self, costs: &Costs, assignment: &Assignment, task: Task) -> Option<Path> {
        self.reached.drain(..).for_each(|col| self.labels[col as usize] = UNREACHED);
        self.queue.clear();
        let (own, row_of) = (assignment.edge_of[task.row], &assignment.row_of);
        let target = costs.edges.get(own as usize).map(|edge| edge.col);
        let ends = |col: u32| target.map_or(row_of[col as usize] == NONE, |target| col == target);
        let mut longest = task.below - task.excess;
        let mut reach = |search: &mut Self, col: u32, distance: f64, from: [u32; 2]| {
            let label = &mut search.labels[col as usize];
            if distance < label.distance.min(longest) && row_of[col as usize] as usize >= task.fixed_rows {
                search.reached.extend(label.distance.is_infinite().then_some(col));
                (label.distance, label.from) = (distance, from);
                search.queue.push(Reverse((distance.to_bits(), !ends(col), col)));
                longest = if ends(col) { distance } else { longest };
            }
            distance < longest
        };
        let priced = |(edge, _): (&Edge, u32)| edge.cost + assignment.prices[edge.col as usize];
        let least = || costs.row(task.row, task.below).map(priced).fold(f64::INFINITY, f64::min);
        let level = if target.is_some() { assignment.level(costs, task.row) } else { least() };
        for (edge, place) in costs.row(task.row, task.below) {
            if place != own && !task.forbidden.contains(&place) {
                reach(self, edge.col, 0.0 + assignment.reduced(edge, level), [task.row as u32, place]);
            }
        }
        let mut exchange = None;
        while let Some(Reverse((_, _, col))) = self.queue.pop() {
            let (Label { distance, is_final, .. }, row) = (self.labels[col as usize], row_of[col as usize]);
            self.labels[col as usize].is_final = true;
            if ends(col) {
                return Some(Path { length: distance, end: col, exchange });
            } else if is_final {
                continue;
            } else if row != NONE {
                let level = assignment.level(costs, row as usize);
                for (edge, place) in costs.row(row as usize, task.below) {
                    reach(self, edge.col, distance + assignment.reduced(edge, level), [row, place]);
                }
            } else if exchange.is_none() {
                // Once an unused column is taken, any other may be left unused, at its price.
                exchange = Some((col, distance));
                for &other in target.iter().chain(task.by_price) {
                    let is_near = reach(self, other, distance + assignment.prices[other as usize], [NONE; 2]);
                    if !is_near && Some(other) != target {
                        break;
                    }
                }
            }
        }
        None
    }

    /// Applies the path that was last found for a row, and raises the prices so that they prove the result the cheapest.
    pub fn augment(&self, costs: &Costs, assignment: &mut Assignment, first_row: usize, path: Path) {
        let Assignment { edge_of, row_of, prices } = assignment;
        for &col in self.reached.iter().filter(|&&col| self.labels[col as usize].is_final) {
            prices[col as usize] += path.length - self.labels[col as usize].distance;
        }
        if let Some((_, distance)) = path.exchange {
            // All unused columns are as near as the first, and must keep the price 0.
            for (price, &row) in prices.iter_mut().zip(&*row_of) {
                *price = if row == NONE { 0.0 } else { (*price - (path.length - distance)).max(0.0) };
            }
        }
        let mut col = path.end;
        loop {
            let [row, edge] = self.labels[col as usize].from;
            row_of[col as usize] = row;
            col = match path.exchange.filter(|_| row == NONE) {
                Some((taken, _)) => {
                    prices[col as usize] = 0.0;
                    taken
                }
                None => {
                    let before = std::mem::replace(&mut edge_of[row as usize], edge);
                    if row as usize == first_row {
                        return;
                    }
                    costs.edges[before as usize].col
                }
            };
        }
    }
}
