//! The order of the rows, and which of them send before each choice. Both go by what is expected of a
//! trajectory, since they serve every lane.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::graph::Block;
use crate::stop::Stop;

/// A longer column relates its rows too weakly to be worth a pass over it at each of them.
const LONGEST_COLUMN: usize = 128;

/// The share of a step's budget of links that goes to all remaining rows in turn, and not to those near the row that
/// chooses. The share of that row's probability which lies in columns over `LONGEST_COLUMN` goes there too.
const ROUND_ROBIN_SHARE: f64 = 0.07;

/// A column counts as free with at least this probability.
const LEAST_FREE: f64 = 0.01;

/// The work of looking at two rows that share a column.
const ROW_PAIR_WORK: f64 = 14.0;

/// The work of listing one link that sends.
const LINK_WORK: f64 = 1.0;

#[derive(Clone)]
pub struct MessageSchedule {
    /// The row of each step.
    pub order: Vec<u32>,
    /// The rows that send before each step, named by their own steps. The row that chooses sends last.
    senders: Vec<u32>,
    starts: Vec<usize>,
}

impl MessageSchedule {
    pub fn work<W>(block: &Block<W>, links: usize) -> f64 {
        let degrees = block.column_degrees().into_iter().map(|rows| rows as usize);
        let pairs: usize = degrees.filter(|&rows| rows <= LONGEST_COLUMN).map(|rows| rows * rows).sum();
        ROW_PAIR_WORK * pairs as f64 + LINK_WORK * (links * block.rows()) as f64
    }

    pub fn new(marginals: &Block<f64>, links: usize, stop: Stop) -> Option<Self> {
        let (order, rows) = (fewest_options_first(marginals, stop)?, marginals.rows());
        let mut by_step = Block::new(marginals.cols);
        order
            .iter()
            .for_each(|&row| by_step.push_row(marginals.row(row as usize).map(|(col, &p)| (col as u32, p))));
        stop.check()?;
        let by_col = by_step.transposed();
        let mut schedule = Self { order, senders: Vec::new(), starts: vec![0] };
        let (mut free, mut nearness, mut last_sent) =
            (vec![1.0; by_step.cols], vec![0.0; rows], vec![0; rows]);
        let (mut near, mut turn, mut credit): (Vec<(f64, usize)>, _, _) = (Vec::new(), rows, 0.0);
        let length = |row: usize| by_step.span(row).len() as f64;
        for step in 0..rows {
            stop.check()?;
            let mut near_share = 0.0;
            for (col, &p) in by_step.row(step).filter(|&(col, _)| by_col.span(col).len() <= LONGEST_COLUMN) {
                for (other, &q) in by_col.row(col).filter(|&(other, _)| other > step) {
                    near.extend((nearness[other] == 0.0).then_some((0.0, other)));
                    nearness[other] += p * q / free[col] + f64::MIN_POSITIVE;
                }
                (free[col], near_share) =
                    (f64::max(free[col] - p, LEAST_FREE), near_share + p * (1.0 - ROUND_ROBIN_SHARE));
            }
            credit = f64::min(credit, 0.0) + (1.0 - near_share) * links as f64;
            for _ in step + 1..rows {
                if credit <= 0.0 {
                    break;
                }
                turn = if turn > step + 1 { turn - 1 } else { rows - 1 };
                schedule.senders.push(turn as u32);
                credit -= length(turn);
            }
            // A row gains by how much it bears on the choice and how stale it is, for its length. The best send last.
            for (gain, other) in &mut near {
                let staleness = ((step + 1 - last_sent[*other]) as f64).sqrt();
                *gain = std::mem::take(&mut nearness[*other]) * staleness / length(*other);
            }
            near.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
            let mut left = near_share * links as f64;
            near.retain(|&(_, other)| {
                left -= length(other);
                left + 0.5 * length(other) > 0.0
            });
            schedule.senders.extend(near.drain(..).rev().map(|(_, other)| other as u32).chain([step as u32]));
            schedule.starts.push(schedule.senders.len());
            schedule.senders(step).iter().for_each(|&sender| last_sent[sender as usize] = step);
        }
        Some(schedule)
    }

    #[inline]
    pub fn senders(&self, step: usize) -> &[u32] {
        &self.senders[self.starts[step]..self.starts[step + 1]]
    }

    pub fn bytes(&self) -> u64 {
        (4 * self.senders.len() + 12 * self.order.len()) as u64
    }
}

/// The min-degree rule on average: next comes the row that is expected to have the fewest free columns.
fn fewest_options_first(marginals: &Block<f64>, stop: Stop) -> Option<Vec<u32>> {
    let (by_col, rows) = (marginals.transposed(), marginals.rows());
    let mut options: Vec<f64> = (0..rows).map(|row| marginals.span(row).len() as f64).collect();
    // Floats of one sign are ordered as their bits are.
    let key = |options: f64, row: usize| Reverse((options.max(0.0).to_bits(), row));
    let mut heap: BinaryHeap<_> = (0..rows).map(|row| key(options[row], row)).collect();
    let (mut order, mut placed, mut touched) = (Vec::with_capacity(rows), vec![false; rows], Vec::new());
    let mut listed = vec![usize::MAX; rows];
    while let Some(Reverse((_, row))) = heap.pop() {
        if std::mem::replace(&mut placed[row], true) {
            continue;
        }
        stop.check()?;
        order.push(row as u32);
        for (col, &p) in marginals.row(row).filter(|&(col, _)| by_col.span(col).len() <= LONGEST_COLUMN) {
            for other in
                by_col.neighbours(col).iter().map(|&other| other as usize).filter(|&other| !placed[other])
            {
                options[other] -= p;
                touched.extend((std::mem::replace(&mut listed[other], row) != row).then_some(other));
            }
        }
        heap.extend(touched.drain(..).map(|other| key(options[other], other)));
    }
    Some(order)
}
