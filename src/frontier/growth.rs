//! A row order grown greedily: the row that adds least to the frontier's cost comes next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::HUB_DEGREE;
use super::polish::LEAST_UNCERTAINTY;
use crate::graph::Block;
use crate::number::{exp2, log2};
use crate::stop::Stop;

/// Gains are compared in units of 2^-24, so that sums of them are exact.
const UNIT: f64 = (1 << 24) as f64;

/// Past a frontier of this cost no order can keep the states few, so the search is cut short.
pub const MOST_USEFUL_COST: f64 = 3000.0;

/// The work of changing one row's gain.
const UPDATE_WORK: f64 = 30.0;

/// What an order minimises.
#[derive(Clone, Copy, PartialEq)]
pub enum Objective {
    /// The number of states in all, which the widest frontier decides.
    FewStates,
    /// The frontier's uncertainty, summed over the rows.
    LeastUncertainty,
}

/// The work of growing one order.
pub fn work<W>(block: &Block<W>) -> f64 {
    let updates: usize =
        block.column_degrees().into_iter().map(|rows| (rows as usize).min(HUB_DEGREE).pow(2)).sum();
    UPDATE_WORK * updates as f64
}

pub struct Growth<'a> {
    by_row: &'a Block<f64>,
    by_col: &'a Block<f64>,
    objective: Objective,
    age_weight: f64,
    /// For each column: the probability that it is used, and its rows still to come.
    used: Vec<f64>,
    to_come: Vec<usize>,
    /// For each row: what placing it adds to the frontier's cost, plus a penalty for having been reached late.
    gain: Vec<i64>,
    reached: Vec<bool>,
    placed: Vec<bool>,
}

impl<'a> Growth<'a> {
    /// `age_weight` is the bonus that a row gets for having waited a whole pass over the frontier.
    pub fn new(
        by_row: &'a Block<f64>,
        by_col: &'a Block<f64>,
        objective: Objective,
        age_weight: f64,
    ) -> Self {
        let rows = by_row.rows();
        let mut growth = Self {
            by_row,
            by_col,
            objective,
            age_weight,
            used: vec![0.0; by_row.cols],
            to_come: (0..by_row.cols).map(|col| by_col.span(col).len()).collect(),
            gain: Vec::new(),
            reached: vec![false; rows],
            placed: vec![false; rows],
        };
        growth.gain =
            (0..rows).map(|row| by_row.row(row).map(|(col, &p)| growth.change(col, p)).sum()).collect();
        growth
    }

    fn cost(&self, col: usize, used: f64, to_come: usize) -> i64 {
        if to_come == 0 || to_come == self.by_col.span(col).len() {
            return 0;
        }
        // Any open column doubles the states; the uncertainty then breaks ties towards finishing columns.
        let floor = if self.objective == Objective::FewStates { 0.5 } else { LEAST_UNCERTAINTY };
        (UNIT * (floor + (used * (1.0 - used)).max(0.0).sqrt())) as i64
    }

    /// What one more row, with probability `p` of using the column, adds to its cost.
    fn change(&self, col: usize, p: f64) -> i64 {
        let (used, to_come) = (self.used[col], self.to_come[col]);
        self.cost(col, used + p, to_come - 1) - self.cost(col, used, to_come)
    }

    /// Adds `sign` times a column's share to the gain of each of its rows that is still to come.
    fn credit(&mut self, col: usize, sign: i64) {
        for (row, &p) in self.by_col.row(col) {
            if !self.placed[row] {
                self.gain[row] += sign * self.change(col, p);
            }
        }
    }

    /// The order from a first row, with its cost.
    pub fn run(mut self, first: usize, stop: Stop) -> Option<(f64, Vec<u32>)> {
        let (by_row, by_col, rows) = (self.by_row, self.by_col, self.by_row.rows());
        let mut heap = BinaryHeap::from([Reverse((self.gain[first], first as u32))]);
        let mut order = Vec::with_capacity(rows);
        let (mut frontier, mut total, mut clock, mut waiting, mut unplaced) = (0, 0.0, 0.0, 1usize, 0);
        let mut touched = Vec::new();
        let mut listed = vec![usize::MAX; rows];
        self.reached[first] = true;
        while order.len() < rows {
            let row = match heap.pop() {
                Some(Reverse((gain, row)))
                    if self.placed[row as usize] || gain != self.gain[row as usize] =>
                {
                    continue;
                }
                Some(Reverse((_, row))) => row as usize,
                None => {
                    unplaced += self.placed[unplaced..].iter().take_while(|&&placed| placed).count();
                    waiting += 1;
                    unplaced
                }
            };
            stop.check()?;
            self.placed[row] = true;
            order.push(row as u32);
            clock += self.age_weight / waiting as f64;
            waiting -= 1;
            for (col, &p) in by_row.row(row) {
                let tracked = by_col.span(col).len() <= HUB_DEGREE;
                frontier += self.change(col, p);
                if tracked {
                    self.credit(col, -1);
                }
                self.used[col] += p;
                self.to_come[col] -= 1;
                if tracked {
                    self.credit(col, 1);
                    let others = by_col.neighbours(col).iter().map(|&other| other as usize);
                    touched.extend(others.filter(|&other| {
                        !self.placed[other] && std::mem::replace(&mut listed[other], row) != row
                    }));
                }
            }
            for other in touched.drain(..) {
                if !std::mem::replace(&mut self.reached[other], true) {
                    self.gain[other] += (UNIT * clock) as i64;
                    waiting += 1;
                }
                heap.push(Reverse((self.gain[other], other as u32)));
            }
            let size = frontier as f64 / UNIT;
            total = match self.objective {
                Objective::FewStates => f64::max(total, size) + log2(1.0 + exp2(-(total - size).abs())),
                Objective::LeastUncertainty => total + size,
            };
            if self.objective == Objective::FewStates && total > MOST_USEFUL_COST {
                order.extend((0..rows as u32).filter(|&row| !self.placed[row as usize]));
            }
        }
        Some((total, order))
    }
}
