//! Trajectories that take the rows in one fixed order, with one in each lane of a vector.
//!
//! They are steered by belief propagation, as guided ones are. All lanes send the same messages at the same
//! time, so a message costs far less; but no lane can choose its next row, or skip a used column. That pays
//! where rows are long.

mod bundle;
mod lanes;
mod message_schedule;

#[cfg(test)]
pub use self::bundle::Bundle;
pub use self::lanes::LANES;
use self::message_schedule::MessageSchedule;

use crate::balance::Beliefs;
use crate::graph::Block;
use crate::number::Wide;
use crate::prices::{Counts, Item, cold_share};
use crate::stop::Stop;

/// The trajectories fork in two each time the rows left have shrunk by this factor.
const FORK_RATIO: f64 = 3.0;

/// They do not fork with fewer rows left than this.
const FEWEST_FORK_ROWS: f64 = 8.0;

#[derive(Clone)]
pub struct Lockstep {
    /// The balanced entries, with the rows in their order.
    entries: Block<f32>,
    /// By edge: the true entry, the first term that the row sends its column, and whether it is the last chance
    /// for a column that must be used.
    weights: Vec<Wide>,
    terms: Vec<f32>,
    required: Vec<bool>,
    /// Each column's first sum.
    sums: Vec<f32>,
    schedule: MessageSchedule,
    /// The steps at which the trajectories fork.
    pub(super) forks: Vec<usize>,
    lambda: f32,
}

impl Lockstep {
    /// Before each choice, rows with about `links` entries in all send their messages.
    pub fn new(block: &Block<Wide>, beliefs: &Beliefs, links: usize, stop: Stop) -> Option<Self> {
        let schedule = MessageSchedule::new(&beliefs.marginals, links, stop)?;
        stop.check()?;
        let mut entries = Block::new(block.cols);
        for span in schedule.order.iter().map(|&row| block.span(row as usize)) {
            entries.push_row(span.map(|edge| (block.col[edge], beliefs.entry(edge) as f32)));
        }
        let edges = || schedule.order.iter().flat_map(|&row| block.span(row as usize));
        let terms: Vec<f32> =
            edges().map(|edge| lanes::capped(beliefs.entry(edge) * beliefs.message(edge))).collect();
        stop.check()?;
        let (mut sums, mut to_come): (Vec<f32>, _) =
            (beliefs.slack().map(lanes::capped).collect(), block.column_degrees());
        let enter = |(&col, term): (&u32, &f32)| {
            sums[col as usize] += term;
            to_come[col as usize] -= 1;
            block.is_square() && to_come[col as usize] == 0
        };
        let required = entries.col.iter().zip(&terms).map(enter).collect();
        let (weights, lambda) = (edges().map(|edge| block.value[edge]).collect(), beliefs.lambda as f32);
        Some(Self { entries, weights, terms, required, sums, schedule, forks: forks(block.rows()), lambda })
    }

    /// The work of building it, and of a sample, roughly.
    pub fn expected_work<W>(block: &Block<W>, links: usize) -> [f64; 2] {
        let degree = block.edges() as f64 / block.rows() as f64;
        let sample =
            Self::counts_of(block, &forks(block.rows()), |_| [degree, links as f64 / degree, links as f64]);
        [MessageSchedule::work(block, links), sample.work()]
    }

    /// `shape` gives a step's entries, and the rows and links that send before it.
    fn counts_of<W>(block: &Block<W>, forks: &[usize], shape: impl Fn(usize) -> [f64; 3]) -> Counts {
        let (mut counts, cold) = (Counts::NONE, cold_share(Self::bundle_bytes(block) as f64));
        for step in 0..block.rows() {
            let [entries, rows, links] = shape(step);
            let own = [
                (Item::LaneStep, 1.0),
                (Item::LaneChoice, entries),
                (Item::LaneSend, rows),
                (Item::LaneLink, links),
                (Item::ColdLaneLink, links * cold),
            ];
            counts += Counts::of(own).times(f64::from(1 << forks.partition_point(|&fork| fork <= step)));
        }
        counts
    }

    fn counts(&self) -> Counts {
        Self::counts_of(&self.entries, &self.forks, |step| {
            let senders = self.schedule.senders(step);
            let links = senders.iter().map(|&row| self.entries.span(row as usize).len()).sum();
            [self.entries.span(step).len(), senders.len(), links].map(|count| count as f64)
        })
    }

    pub fn bundle_bytes<W>(block: &Block<W>) -> u64 {
        (4 * LANES * (block.edges() + block.cols)) as u64
    }
}

fn forks(rows: usize) -> Vec<usize> {
    let left = std::iter::successors(Some(rows as f64 / FORK_RATIO), |left| Some(left / FORK_RATIO));
    left.take_while(|&left| left >= FEWEST_FORK_ROWS).map(|left| rows - left as usize).collect()
}
