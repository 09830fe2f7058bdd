//! Where each open column sits in a state's bit set, row by row.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::{Block, NONE};
use crate::number::log2;

/// One entry of a row.
#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub edge: u32,
    /// The column's bit. No two columns of one row share it.
    pub slot: u32,
    /// Whether this is the column's first row, and whether its last.
    pub opens: bool,
    pub closes: bool,
}

impl Move {
    /// A column that only this row touches needs no bit.
    pub fn is_private(self) -> bool {
        self.opens && self.closes
    }
}

#[derive(Clone)]
pub struct Schedule {
    moves: Vec<Move>,
    start: Vec<usize>,
    /// The row of each step.
    pub order: Vec<u32>,
    /// Bits that a state needs.
    pub width: usize,
}

impl Schedule {
    pub fn new<W>(block: &Block<W>, order: &[u32]) -> Self {
        let degree = block.column_degrees();
        let mut to_come = degree.clone();
        let mut slot_of = vec![NONE; block.cols];
        let mut vacant: BinaryHeap<Reverse<u32>> = BinaryHeap::new();
        let mut schedule = Self {
            moves: Vec::with_capacity(block.edges()),
            start: vec![0],
            order: order.to_vec(),
            width: 0,
        };
        for &row in order {
            let first = schedule.moves.len();
            for edge in block.span(row as usize) {
                let col = block.col[edge] as usize;
                let (opens, closes) = (to_come[col] == degree[col], to_come[col] == 1);
                to_come[col] -= 1;
                if opens && !closes {
                    slot_of[col] = vacant.pop().map_or(schedule.width as u32, |Reverse(slot)| slot);
                    schedule.width = schedule.width.max(slot_of[col] as usize + 1);
                }
                schedule.moves.push(Move { edge: edge as u32, slot: slot_of[col], opens, closes });
            }
            vacant.extend(
                schedule.moves[first..].iter().filter(|m| m.closes && !m.opens).map(|m| Reverse(m.slot)),
            );
            schedule.start.push(schedule.moves.len());
        }
        schedule
    }

    pub fn steps(&self) -> usize {
        self.start.len() - 1
    }

    #[inline]
    pub fn moves(&self, step: usize) -> &[Move] {
        &self.moves[self.start[step]..self.start[step + 1]]
    }

    /// After each step, the entropy in bits of which open columns are used, if they were independent.
    pub fn entropy(&self, marginals: &Block<f64>) -> Vec<f64> {
        let bits = |p: f64| if p > 0.0 && p < 1.0 { -p * log2(p) - (1.0 - p) * log2(1.0 - p) } else { 0.0 };
        let (mut used, mut total) = (vec![0.0; marginals.cols], 0.0);
        let after = |step: usize| {
            for entry in self.moves(step) {
                let used = &mut used[marginals.col[entry.edge as usize] as usize];
                total -= bits(*used);
                *used += marginals.value[entry.edge as usize];
                total += if entry.closes { 0.0 } else { bits(*used) };
            }
            total
        };
        (0..self.steps()).map(after).collect()
    }

    /// 64-bit words in a state.
    pub fn words(&self) -> usize {
        self.width.div_ceil(64).max(1)
    }
}
