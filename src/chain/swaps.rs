//! Counting a matching together with those that are one swap away, each by its conditional probability.
//!
//! Two rows may swap their columns, or a row may move to an unused one. Given that the matching is one of the two, the other
//! has the probability N / (N + D), where N and D are the products that differ. If a fixed share of that moves from a row's
//! edge to the one that it would take, as much flows back on average, so the counts keep their means. Where rows have such
//! choices, their variance falls severalfold.

use super::worm::{State, Worm};
use crate::graph::Block;

/// Only a row's likeliest entries take part, up to so many.
const MOST_ENTRIES: usize = 16;

/// The share that moves is at most the first figure, and the second over a row's effective number of entries. More would
/// overshoot: a row with d equal choices has its mean when the share is 2 / d.
const MOST_SHARE: f64 = 0.5;
const EVEN_SHARE: f64 = 2.0;

/// Swaps repay their work if they move this much of a row's count on average.
const LEAST_MOVED: f64 = 0.1;

/// The entries that take part. Each row's come in the order of the worm's cells, and not of their columns.
pub struct Swaps {
    by_row: Block<f64>,
    by_col: Block<f64>,
    /// For each row, and then for the unused columns.
    shares: Vec<f64>,
}

/// What one chain's swaps have moved to each entry, and room for its work.
#[derive(Default)]
pub struct Flows {
    moved: Vec<f64>,
    /// For each column, its row and that row's entry; for an unused one, a row past the last and its slack.
    holders: Vec<(u32, f64)>,
    /// For each row, its entry in the column at hand.
    entries: Vec<f64>,
}

impl Swaps {
    /// `None` if they move too little in these states.
    pub fn new(worm: &Worm, states: &[State]) -> Option<Self> {
        let (mut by_row, mut shares) = (Block::new(worm.cols()), Vec::new());
        for entries in (0..worm.rows()).map(|row| worm.row(row).take(MOST_ENTRIES)) {
            let [sum, squares] =
                entries.clone().fold([0.0; 2], |[sum, squares], (_, own)| [sum + own, squares + own * own]);
            shares.push((EVEN_SHARE * squares / (sum * sum)).min(MOST_SHARE));
            by_row.push_row(entries);
        }
        shares.push(MOST_SHARE);
        let (swaps, mut flows) = (Self { by_col: by_row.transposed(), by_row, shares }, Flows::default());
        let moved: f64 = states.iter().map(|state| swaps.add(worm, state, &mut flows)).sum();
        (moved >= LEAST_MOVED * (states.len() * worm.rows()) as f64).then_some(swaps)
    }

    /// Adds the flows out of a state, and returns their sum.
    pub fn add(&self, worm: &Worm, state: &State, flows: &mut Flows) -> f64 {
        let (rows, Flows { moved, holders, entries }) = (worm.rows(), flows);
        moved.resize(self.by_row.edges(), 0.0);
        entries.resize(rows + 1, 0.0);
        holders.clear();
        holders.extend(worm.slack().iter().map(|&slack| (rows as u32, slack)));
        for row in 0..rows {
            // An entry that takes no part is never given up.
            let entry = self.by_row.value[self.by_row.span(row)]
                .get(worm.place(state, row))
                .map_or(f64::INFINITY, |&own| own);
            holders[worm.column(state, row)] = (row as u32, entry);
        }
        let mut total = 0.0;
        for row in 0..rows {
            let (span, place, col) = (self.by_row.span(row), worm.place(state, row), worm.column(state, row));
            let Some(&own) = self.by_row.value[span.clone()].get(place) else { continue };
            self.by_col.row(col).for_each(|(other, &entry)| entries[other] = entry);
            (entries[row], entries[rows]) = (0.0, worm.slack()[col]);
            let (moved, share, mut out) = (&mut moved[span], self.shares[row], 0.0);
            for ((other_col, entry), moved) in self.by_row.row(row).zip(&mut *moved) {
                let (other, held) = holders[other_col];
                let (swapped, other_share) = (entry * entries[other as usize], self.shares[other as usize]);
                let flow =
                    if other_share < share { other_share } else { share } * swapped / (swapped + own * held);
                (*moved, out) = (*moved + flow, out + flow);
            }
            (moved[place], total) = (moved[place] - out, total + out);
            self.by_col.neighbours(col).iter().for_each(|&other| entries[other as usize] = 0.0);
        }
        total
    }

    /// Adds what has moved to a count for each of the worm's cells.
    pub fn add_to_counts(&self, worm: &Worm, flows: &Flows, counts: &mut [f64]) {
        for row in (0..worm.rows()).filter(|_| !flows.moved.is_empty()) {
            let counts = &mut counts[worm.first_cell(row)..];
            counts
                .iter_mut()
                .zip(&flows.moved[self.by_row.span(row)])
                .for_each(|(count, moved)| *count += moved);
        }
    }

    /// The most that the flows of one chain hold.
    pub fn bytes<W>(block: &Block<W>) -> usize {
        8 * block.edges().min(MOST_ENTRIES * block.rows()) + 24 * block.cols
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::balance::Balanced;
    use crate::oracle::{blocks_of, matchings, matrices, seeded, spread};
    use crate::stop::Stop;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn over_all_matchings_as_much_flows_into_each_entry_as_out(
            rows in prop_oneof![4 => matrices(3..=5, 0..=2, spread(0.5)), 1 => matrices(2..=2, 20..=30, spread(0.5))],
        ) {
            for block in blocks_of(&rows) {
                let worm = Worm::new(&Balanced::new(&block, Stop::NEVER).unwrap(), None, Stop::NEVER).unwrap();
                let (swaps, mut net) = (Swaps::new(&worm, &[]).unwrap(), vec![0.0; worm.zeroed_visits().len()]);
                let mut gross = 0.0;
                for (matching, chance) in matchings(&block) {
                    let mut flows = Flows::default();
                    gross += chance * swaps.add(&worm, &worm.state(&matching), &mut flows);
                    flows.moved.iter_mut().for_each(|moved| *moved *= chance);
                    swaps.add_to_counts(&worm, &flows, &mut net);
                }
                prop_assert!(net.iter().all(|net| net.abs() <= 1e-12 * gross), "{net:?}");
                prop_assert!(gross > 0.0 || block.is_square());
            }
        }
    }
}
