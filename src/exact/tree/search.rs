//! The search for an elimination order, which a later try takes up where an earlier one stopped.

use super::decomposition::{Decomposition, Graph, LEAST_DENSITY};
use super::least_fill::{Ending, least_fill};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::allowance::Quota;
use crate::exact::price::Reach;

/// The search may take this share of a try.
pub const SEARCH_SHARE: f64 = 0.25;

/// Past this work, further orders seldom gain what they cost.
const MOST_WORK: f64 = 2e9;

/// Orders that are made side by side. It is fixed, so that the result does not depend on the threads.
const ORDERS_A_ROUND: u64 = 8;

/// The best of many orders is not expected to take less than this share of the work of the best so far.
const LARGEST_GAIN: f64 = 0.1;

/// The work of building the tree of an order, for each vertex.
const TREE_WORK: f64 = 500.0;

pub struct Search {
    pub best: Decomposition,
    /// The orders that have been made, and the work of the first, which each is taken to cost.
    orders: u64,
    order_work: f64,
}

impl Search {
    /// Makes the first order, unless that is too wide or takes too long.
    pub fn begin(
        graph: &Graph,
        quota: &mut Quota,
        context: &Context,
    ) -> Result<std::result::Result<Self, Reach>> {
        let most = (SEARCH_SHARE * quota.limit.work).min(quota.work());
        let (ending, order_work) = least_fill(graph, 0, most, context.stop()).ok_or(Error::Cancelled)?;
        quota.charge(order_work);
        Ok(match ending {
            Ending::Complete(order) => {
                quota.charge(TREE_WORK * order.len() as f64);
                let best = Decomposition::new(graph, order, context.stop()).ok_or(Error::Cancelled)?;
                Ok(Self { best, orders: 1, order_work })
            }
            Ending::OutOfWork => Err(Reach::more_than(quota.limit.work)),
            Ending::TooWide => Err(Reach::NONE),
        })
    }

    /// Makes further orders, while the search has cost less than the best one would, and that one is nearly in reach.
    pub fn improve(&mut self, graph: &Graph, quota: &mut Quota, context: &Context) -> Result<()> {
        let (most, stop) = (SEARCH_SHARE * quota.limit.work, context.stop());
        let round_work = ORDERS_A_ROUND as f64 * (self.order_work + TREE_WORK * graph.edges.rows() as f64);
        while (self.orders + ORDERS_A_ROUND) as f64 * self.order_work
            < most.min(self.best.work()).min(MOST_WORK)
            && LARGEST_GAIN * LEAST_DENSITY * self.best.work() < quota.limit.work
            && round_work < quota.work_left
        {
            let trees = context.try_map(self.orders..self.orders + ORDERS_A_ROUND, |attempt| {
                match least_fill(graph, attempt, most, stop).ok_or(Error::Cancelled)?.0 {
                    Ending::Complete(order) => {
                        Decomposition::new(graph, order, stop).map(Some).ok_or(Error::Cancelled)
                    }
                    Ending::OutOfWork | Ending::TooWide => Ok(None),
                }
            })?;
            for tree in trees.into_iter().flatten() {
                if tree.work() < self.best.work() {
                    self.best = tree;
                }
            }
            self.orders += ORDERS_A_ROUND;
            quota.charge(round_work);
        }
        Ok(())
    }
}
