//! Lowering an order's summed uncertainty by moving one row at a time to its best place nearby.

use std::ops::RangeInclusive;

use super::HUB_DEGREE;
use crate::graph::Block;
use crate::stop::Stop;

/// What an open column adds to the uncertainty even if it is all but certain to be used, or to be free.
pub const LEAST_UNCERTAINTY: f64 = 0.1;

/// A row may move by this many times the frontier's mean uncertainty, either way.
const WINDOW_PER_UNCERTAINTY: f64 = 3.0;

/// The limits on that distance, in rows.
const LEAST_WINDOW: usize = 32;
const MOST_WINDOW: usize = 600;

/// An order, with the uncertainty of its frontier after each row.
pub struct Polisher<'a> {
    by_row: &'a Block<f64>,
    by_col: &'a Block<f64>,
    pub order: Vec<u32>,
    rank: Vec<u32>,
    /// The uncertainty before the first row, and after each.
    pub(super) cuts: Vec<f64>,
}

/// The uncertainty of a column once `placed` of its rows have come, which take it with the probability `used`.
fn uncertainty(used: f64, placed: usize, degree: usize) -> f64 {
    if placed == 0 || placed == degree {
        0.0
    } else {
        LEAST_UNCERTAINTY + (used * (1.0 - used)).max(0.0).sqrt()
    }
}

impl<'a> Polisher<'a> {
    /// Hub columns count in the total, and steer no move.
    pub fn new(by_row: &'a Block<f64>, by_col: &'a Block<f64>, order: Vec<u32>) -> Self {
        let mut rank = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&row, at)| rank[row as usize] = at);
        let mut polisher = Self { by_row, by_col, order, rank, cuts: Vec::new() };
        polisher.cuts = polisher.cuts_with(HUB_DEGREE);
        polisher
    }

    fn cuts_with(&self, most_degree: usize) -> Vec<f64> {
        let (mut columns, mut cut) = (vec![(0.0, 0); self.by_row.cols], 0.0);
        let after = self.order.iter().map(|&row| {
            for (col, &p) in self.by_row.row(row as usize) {
                let (degree, (used, placed)) = (self.by_col.span(col).len(), columns[col]);
                if degree <= most_degree {
                    cut += uncertainty(used + p, placed + 1, degree) - uncertainty(used, placed, degree);
                    columns[col] = (used + p, placed + 1);
                }
            }
            cut
        });
        [0.0].into_iter().chain(after).collect()
    }

    pub fn total(&self) -> f64 {
        self.cuts_with(usize::MAX).iter().sum()
    }

    /// Gives every row one move.
    pub fn pass(&mut self, stop: Stop) -> Option<()> {
        let rows = self.order.len();
        let window = ((WINDOW_PER_UNCERTAINTY * self.cuts.iter().sum::<f64>() / rows as f64) as usize)
            .clamp(LEAST_WINDOW, MOST_WINDOW);
        let (mut added, mut others) = (Vec::new(), Vec::new());
        for row in self.order.clone() {
            stop.check()?;
            let from = self.rank[row as usize] as usize;
            let (first, last) = (from.saturating_sub(window), (from + window).min(rows - 1));
            self.added_uncertainty(row as usize, first..=last, &mut added, &mut others);
            // At each place, the cut before the row that the other rows make alone.
            let without =
                |at: usize| if at <= from { self.cuts[at] } else { self.cuts[at + 1] - added[at - first] };
            let (mut passed, mut best, mut own) = (0.0, (f64::INFINITY, from), 0.0);
            for at in first..=last {
                let total = without(at) - passed;
                own = if at == from { total } else { own };
                best = if total < best.0 { (total, at) } else { best };
                passed += added[at - first];
            }
            if best.0 < own - 1e-9 {
                self.shift(from, best.1, &added[from.min(best.1) - first..]);
            }
        }
        Some(())
    }

    /// What the row adds to the frontier's uncertainty at each of some places.
    fn added_uncertainty(
        &self,
        row: usize,
        places: RangeInclusive<usize>,
        added: &mut Vec<f64>,
        others: &mut Vec<(u32, f64)>,
    ) {
        let (own, first) = (self.rank[row], *places.start());
        added.clear();
        added.resize(places.count(), 0.0);
        for (col, &p) in self.by_row.row(row).filter(|&(col, _)| self.by_col.span(col).len() <= HUB_DEGREE) {
            let (degree, mut used, mut placed) = (self.by_col.span(col).len(), 0.0, 0);
            others.clear();
            for (other, &q) in self.by_col.row(col).filter(|&(other, _)| other != row) {
                // The first place at which the row comes after this one.
                let after = self.rank[other] + u32::from(self.rank[other] < own);
                match (after as usize).checked_sub(first + 1) {
                    None => (used, placed) = (used + q, placed + 1),
                    Some(offset) if offset + 1 < added.len() => others.push((offset as u32 + 1, q)),
                    Some(_) => {}
                }
            }
            others.sort_unstable_by_key(|&(offset, _)| offset);
            let gain = |used: f64, placed: usize| {
                uncertainty(used + p, placed + 1, degree) - uncertainty(used, placed, degree)
            };
            let mut now = gain(used, placed);
            added[0] += now;
            for &(offset, q) in others.iter() {
                (used, placed) = (used + q, placed + 1);
                let next = gain(used, placed);
                added[offset as usize] += next - std::mem::replace(&mut now, next);
            }
        }
        (1..added.len()).for_each(|at| added[at] += added[at - 1]);
    }

    /// Moves a row. `added` is from [`Self::added_uncertainty`], and starts at the earlier of the two places.
    fn shift(&mut self, from: usize, to: usize, added: &[f64]) {
        if to > from {
            (from + 1..=to).for_each(|at| self.cuts[at] = self.cuts[at + 1] - added[at - from]);
            self.order[from..=to].rotate_left(1);
        } else {
            (to..from).rev().for_each(|at| self.cuts[at + 1] = self.cuts[at] + added[at - to]);
            self.order[to..=from].rotate_right(1);
        }
        (from.min(to)..=from.max(to)).for_each(|at| self.rank[self.order[at] as usize] = at as u32);
    }
}
