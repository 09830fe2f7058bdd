//! One greedy order of the rows, with a bound on the dynamic program's work along it. Where that is small, it saves the
//! search for a good order, which would take longer than the program.

use super::forward::{LISTS, MERGE_WORK};
use crate::exact::solver::MeasuredOrder;
use crate::graph::Block;
use crate::number::power_of_two;

/// Each step looks at every row that has an open column. A block with more at once has a hub or is not narrow.
const MOST_CANDIDATES: usize = 128;

/// With longer rows on average, the block is not even transposed.
const MOST_MEAN_DEGREE: usize = 24;

/// `None` unless the program is sure to take at most so much work in plain floats.
pub fn narrow_order<W>(block: &Block<W>, most_work: f64) -> Option<MeasuredOrder> {
    if block.edges() > MOST_MEAN_DEGREE * block.rows() {
        return None;
    }
    let mut greedy = Greedy::new(block);
    let mut found = MeasuredOrder { order: Vec::with_capacity(block.rows()), work: 0.0, numbers: LISTS };
    let (mut open, mut states) = (0, 1.0);
    while let Some(row) = greedy.next_row() {
        let (moves, [opened, closed]) = (block.span(row).len() as f64, greedy.take(row));
        let children = (moves * states).min(power_of_two(open + opened));
        // A wide block goes through its list once more for each column that it closes.
        let closings = if block.is_square() { 0.0 } else { closed as f64 };
        found.work += MERGE_WORK * (moves * (states + children + 4.0) + closings * (2.0 * children + 4.0));
        found.numbers = found.numbers.max(LISTS * children);
        found.order.push(row as u32);
        open += opened - closed;
        states = children.min(power_of_two(open));
        if found.work > most_work || greedy.candidates.len() > MOST_CANDIDATES {
            return None;
        }
    }
    Some(found)
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Untouched,
    Candidate,
    Taken,
}

struct Greedy<'a, W> {
    block: &'a Block<W>,
    by_col: Block<u32>,
    /// For each column, its rows that are yet to be taken.
    to_come: Vec<u32>,
    /// For each row, the columns that it would open less those that it would close.
    growth: Vec<i32>,
    status: Vec<Status>,
    candidates: Vec<u32>,
    /// No row before this one is untouched.
    first_untouched: usize,
}

impl<'a, W> Greedy<'a, W> {
    fn new(block: &'a Block<W>) -> Self {
        let to_come = block.column_degrees();
        let shared =
            |row: usize| block.neighbours(row).iter().filter(|&&col| to_come[col as usize] > 1).count();
        Self {
            block,
            by_col: block.transposed_edges(),
            growth: (0..block.rows()).map(|row| shared(row) as i32).collect(),
            to_come,
            status: vec![Status::Untouched; block.rows()],
            candidates: Vec::new(),
            first_untouched: 0,
        }
    }

    /// The candidate of least growth, the oldest among equals; or else the start of a new component.
    fn next_row(&mut self) -> Option<usize> {
        let places = 0..self.candidates.len();
        if let Some(place) = places.min_by_key(|&place| self.growth[self.candidates[place] as usize]) {
            return Some(self.candidates.remove(place) as usize);
        }
        let later = &self.status[self.first_untouched..];
        self.first_untouched += later.iter().position(|&status| status == Status::Untouched)?;
        Some(self.first_untouched)
    }

    /// Returns how many columns it opens and how many it closes.
    fn take(&mut self, row: usize) -> [i64; 2] {
        let mut counts = [0; 2];
        self.status[row] = Status::Taken;
        for &col in self.block.neighbours(row) {
            let (rows, to_come) = (self.by_col.neighbours(col as usize), &mut self.to_come[col as usize]);
            let is_first = *to_come as usize == rows.len();
            *to_come -= 1;
            counts[usize::from(*to_come == 0)] += i64::from(is_first != (*to_come == 0));
            let saved = i32::from(is_first) + i32::from(*to_come == 1);
            for &other in rows.iter().take_while(|_| saved > 0) {
                self.growth[other as usize] -= saved;
                if self.status[other as usize] == Status::Untouched {
                    self.status[other as usize] = Status::Candidate;
                    self.candidates.push(other);
                }
            }
        }
        counts
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::engine::Context;
    use crate::exact::states::forward::permanent;
    use crate::frontier::Schedule;
    use crate::oracle::{blocks_of, matrices, seeded, small_integers};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_bounds_hold_what_the_program_takes(rows in matrices(2..=9, 0..=3, small_integers())) {
            for block in blocks_of(&rows) {
                let MeasuredOrder { order, work, numbers } = narrow_order(&block, f64::MAX).unwrap();
                let pass = permanent(&block, &Schedule::new(&block, &order), None, &Context::new(0)).ok().unwrap();
                prop_assert!(order.len() == block.rows() && pass.work <= work && pass.numbers <= numbers);
            }
        }
    }

    #[test]
    fn a_shuffled_ring_is_narrow_and_a_dense_block_is_not() {
        let block = |order: u32, degree: u32| {
            let mut block = Block::new(order as usize);
            for row in 0..order {
                let mut cols: Vec<u32> = (0..degree).map(|k| (row * 37 + k) % order).collect();
                cols.sort_unstable();
                block.push_row(cols.into_iter().map(|col| (col, ())));
            }
            block
        };
        assert!(narrow_order(&block(1000, 3), 1e6).is_some());
        assert!(narrow_order(&block(20, 20), 1e6).is_none());
    }
}
