//! Which open columns are nodes of the resistor network, and where their bits are.
//!
//! While the frontier fits within the network's `reach`, every open column is a node and uses its own
//! bit. A wider frontier keeps the columns that matter most, each with a copy of its bit at the front of
//! the state. The rest count as grounded.

use super::green::{Green, STRIP};
use crate::frontier::Schedule;
use crate::graph::NONE;

/// The variance that even a column which is all but certain counts with, since it still conducts.
const LEAST_VARIANCE: f32 = 0.003;

pub struct Network {
    pub green: Green,
    /// Whether nodes have places of their own.
    pub copies: bool,
    node_of: Vec<u32>,
    /// By node: its column, its own bit, and the step of that column's latest row before the network.
    occupants: Vec<Option<(u32, u32, usize)>>,
    /// By node: the probability that the column is used by the rows before the network.
    pub used: Vec<f32>,
}

impl Network {
    /// The places of the network, and whether they are copies.
    pub fn places(schedule: &Schedule, reach: usize) -> (usize, bool) {
        (schedule.width.min(reach).next_multiple_of(STRIP), schedule.width > reach.next_multiple_of(STRIP))
    }

    pub fn new(schedule: &Schedule, cols: usize, reach: usize) -> Self {
        let (size, copies) = Self::places(schedule, reach);
        Self {
            green: Green::new(size),
            copies,
            node_of: vec![NONE; cols],
            occupants: vec![None; size],
            used: vec![0.0; size],
        }
    }

    pub fn size(&self) -> usize {
        self.used.len()
    }

    pub fn node_of(&self, col: u32) -> Option<usize> {
        Some(self.node_of[col as usize]).filter(|&node| node != NONE).map(|node| node as usize)
    }

    pub fn vacancies(&self) -> usize {
        self.occupants.iter().filter(|occupant| occupant.is_none()).count()
    }

    /// Gives a place to a column whose own bit is `slot`. There must be a vacancy.
    pub fn admit(&mut self, col: u32, slot: u32) -> usize {
        let vacant = || self.occupants.iter().position(Option::is_none).expect("room was made");
        let node = if self.copies { vacant() } else { slot as usize };
        (self.node_of[col as usize], self.occupants[node]) = (node as u32, Some((col, slot, 0)));
        node
    }

    /// Notes what is known of a node's column before the row that is being added.
    pub fn update(&mut self, node: usize, used: f64, latest_row: usize) {
        self.used[node] = used as f32;
        self.occupants[node].iter_mut().for_each(|occupant| occupant.2 = latest_row);
    }

    /// Frees a place, and returns the column that had it with its own bit.
    pub fn release(&mut self, node: usize) -> (u32, u32) {
        let (col, slot, _) = self.occupants[node].take().expect("the place is taken");
        self.node_of[col as usize] = NONE;
        self.green.remove(node);
        (col, slot)
    }

    /// The node that is least worth keeping at a step: the one whose column's use has the least variance, over the
    /// root of the number of steps that it would be kept for. Those of the step's own row stay.
    pub fn least_needed(&self, step: usize) -> Option<usize> {
        let worth = |(node, occupant): (usize, &Option<(u32, u32, usize)>)| {
            let wait = step.checked_sub((*occupant)?.2).filter(|&wait| wait > 0)?;
            let variance = self.used[node] * (1.0 - self.used[node]) + LEAST_VARIANCE;
            Some((variance * variance / wait as f32, node))
        };
        self.occupants
            .iter()
            .enumerate()
            .filter_map(worth)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, node)| node)
    }
}
