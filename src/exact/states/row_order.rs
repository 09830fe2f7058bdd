//! The search for a row order, with its work counted and its results kept from one try to the next.

use crate::balance::Balanced;
use crate::exact::allowance::Quota;
use crate::frontier::{Schedule, growth_work, order_for_few_states};
use crate::graph::Block;
use crate::number::Wide;
use crate::stop::Stop;

/// The search gets this share of a try, up to so much work for each edge and in all. More gains little.
const SEARCH_SHARE: f64 = 0.05;
const MOST_WORK_AN_EDGE: f64 = 2e4;
const MOST_WORK: f64 = 3e8;

/// The search grows at least and at most so many orders, whatever work it is given.
const FEWEST_ORDERS: f64 = 4.0;
const MOST_ORDERS: f64 = 256.0;

/// The work for each edge of scaling the pattern, and of the schedule and entropy of an order.
const SCALING_WORK: f64 = 250.0;

/// A search of up to this work is made under any limit. It covers every block that Glynn's formula applies to, so that
/// the choice between the two rests on their own work alone.
const ALWAYS_ALLOWED: f64 = 2e7;

#[derive(Default)]
pub struct RowOrderSearch {
    /// The pattern scaled to be doubly stochastic, which stands in for the probability of each edge.
    marginals: Option<Block<f64>>,
    found: Option<RowOrder>,
}

pub struct RowOrder {
    pub schedule: Schedule,
    /// After each step, as [`Schedule::entropy`] gives it.
    pub entropy: Vec<f64>,
    search_work: f64,
}

impl RowOrderSearch {
    /// The best order that a share of the quota finds, or else the work of a search that exceeds the quota. `None` if
    /// stopped.
    pub fn run(
        &mut self,
        pattern: &Block<()>,
        quota: &mut Quota,
        stop: Stop,
    ) -> Option<Result<&RowOrder, f64>> {
        let (edges, order_work) = (pattern.edges() as f64, growth_work(pattern));
        let allowed = (SEARCH_SHARE * quota.limit.work).min(MOST_WORK_AN_EDGE * edges).min(MOST_WORK);
        let search_work = allowed.clamp(FEWEST_ORDERS * order_work, MOST_ORDERS * order_work);
        if let Some(found) = self.found.take().filter(|found| found.search_work >= search_work) {
            return Some(Ok(self.found.insert(found)));
        }
        let work = search_work + if self.marginals.is_none() { SCALING_WORK * edges } else { 0.0 };
        if work > quota.work().max(ALWAYS_ALLOWED) {
            return Some(Err(work));
        }
        quota.charge(work);
        let marginals = match &mut self.marginals {
            Some(marginals) => marginals,
            none => none.insert(Balanced::roughly(&pattern.map(|()| Wide::ONE), stop)?.block),
        };
        let schedule = Schedule::new(pattern, &order_for_few_states(marginals, allowed, stop)?);
        Some(Ok(self.found.insert(RowOrder { entropy: schedule.entropy(marginals), schedule, search_work })))
    }
}
