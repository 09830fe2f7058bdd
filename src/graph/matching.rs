//! Hopcroft–Karp maximum matching.

use super::{Block, NONE};
use crate::sort::sort_or_stop;
use crate::stop::Stop;

/// No more than three edges of a vertex can be as likely as this.
const LIKELY: f64 = 0.3;

/// A maximum matching; an unmatched vertex has `NONE`.
#[derive(Clone)]
pub struct Matching {
    pub col_of: Vec<u32>,
    pub row_of: Vec<u32>,
}

impl Matching {
    pub fn empty<W>(block: &Block<W>) -> Self {
        Self { col_of: vec![NONE; block.rows()], row_of: vec![NONE; block.cols] }
    }

    pub fn maximum<W>(block: &Block<W>, stop: Stop) -> Option<Self> {
        Self::empty(block).enlarged(block, stop)
    }

    /// A matching of every row that starts greedily from the likeliest edges, and avoids unlikely ones as far as it can.
    pub fn likely(marginals: &Block<f64>, stop: Stop) -> Option<Self> {
        let edges = marginals.places().zip(&marginals.value).filter(|&(_, &p)| p >= LIKELY);
        let mut ranked: Vec<(f64, u32, u32)> =
            edges.map(|((row, col), &p)| (p, row as u32, col as u32)).collect();
        sort_or_stop(&mut ranked, |a, b| b.0.total_cmp(&a.0), stop)?;
        let mut matching = Self::empty(marginals);
        matching.extend_greedily(ranked.into_iter().map(|(_, row, col)| (row, col)));
        matching.completed(marginals, LIKELY, |_| 1.0, stop)
    }

    /// Augments to a matching of every row, avoiding edges under `least` times their row's `unit` as far as it can.
    pub fn completed(
        mut self,
        marginals: &Block<f64>,
        mut least: f64,
        unit: impl Fn(usize) -> f64,
        stop: Stop,
    ) -> Option<Self> {
        while self.size() < marginals.rows() {
            stop.check()?;
            let mut likely = Block::new(marginals.cols);
            for row in 0..marginals.rows() {
                likely.push_row(
                    marginals
                        .row(row)
                        .filter(|&(_, &p)| p >= least * unit(row))
                        .map(|(col, _)| (col as u32, ())),
                );
            }
            self = self.enlarged(&likely, stop)?;
            if least == 0.0 {
                break;
            }
            least = if least > 1e-12 { least / 10.0 } else { 0.0 };
        }
        Some(self)
    }

    /// Joins each row and column in turn, if both are still unmatched.
    pub fn extend_greedily(&mut self, pairs: impl Iterator<Item = (u32, u32)>) {
        for (row, col) in pairs {
            if self.col_of[row as usize] == NONE && self.row_of[col as usize] == NONE {
                self.join(row, col);
            }
        }
    }

    /// Augments until no path is left.
    fn enlarged<W>(mut self, block: &Block<W>, stop: Stop) -> Option<Self> {
        let mut level = vec![NONE; block.rows()];
        let mut free: Vec<u32> =
            (0..block.rows() as u32).filter(|&row| self.col_of[row as usize] == NONE).collect();
        let mut path = Vec::new();
        while self.layer(block, &free, &mut level) {
            stop.check()?;
            free.retain(|&root| !self.augment(block, root, &mut level, &mut path));
        }
        Some(self)
    }

    #[inline]
    pub fn join(&mut self, row: u32, col: u32) {
        (self.col_of[row as usize], self.row_of[col as usize]) = (col, row);
    }

    pub fn size(&self) -> usize {
        self.col_of.iter().filter(|&&col| col != NONE).count()
    }

    /// The rows that alternating paths reach from an unmatched row. They violate Hall's condition: together they
    /// have one column too few.
    pub fn crowded_rows<W>(&self, block: &Block<W>, unmatched: u32) -> Vec<u32> {
        let mut level = vec![NONE; block.rows()];
        self.layer(block, &[unmatched], &mut level);
        (0..block.rows() as u32).filter(|&row| level[row as usize] != NONE).collect()
    }

    /// Levels the rows by their distance from `free`, and says whether a free column was met.
    ///
    /// Going on past the first free column keeps the shortest paths and lets one phase take longer
    /// ones too, which saves most of the phases.
    fn layer<W>(&self, block: &Block<W>, free: &[u32], level: &mut [u32]) -> bool {
        level.fill(NONE);
        let mut queue = free.to_vec();
        for &row in free {
            level[row as usize] = 0;
        }
        let (mut next, mut found) = (0, false);
        while let Some(&row) = queue.get(next) {
            next += 1;
            for &col in block.neighbours(row as usize) {
                match self.row_of[col as usize] {
                    NONE => found = true,
                    mate if level[mate as usize] == NONE => {
                        level[mate as usize] = level[row as usize] + 1;
                        queue.push(mate);
                    }
                    _ => {}
                }
            }
        }
        found
    }

    /// Searches down the levels. A row loses its level when it is entered, so that no dead end is
    /// tried twice in a phase.
    fn augment<W>(
        &mut self,
        block: &Block<W>,
        root: u32,
        level: &mut [u32],
        path: &mut Vec<(u32, usize)>,
    ) -> bool {
        path.clear();
        path.push((root, 0));
        while let Some(&(row, tried)) = path.last() {
            let depth = path.len();
            let Some(&col) = block.neighbours(row as usize).get(tried) else {
                path.pop();
                continue;
            };
            path[depth - 1].1 += 1;
            let mate = self.row_of[col as usize];
            if mate == NONE {
                for &(row, tried) in path.iter() {
                    self.join(row, block.neighbours(row as usize)[tried - 1]);
                }
                return true;
            }
            if level[mate as usize] == depth as u32 {
                level[mate as usize] = NONE;
                path.push((mate, 0));
            }
        }
        false
    }
}
