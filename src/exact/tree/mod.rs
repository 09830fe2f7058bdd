//! Elimination on a tree decomposition, for blocks that branch too much for one frontier.
//!
//! Rows and columns are eliminated alike, so the graph need not be bipartite. Each leaves a table: for every set of its later neighbours that the
//! eliminated part matches, the weight of doing so. It never subtracts.

mod decomposition;
mod elimination;
mod history;
mod least_fill;
mod search;
mod table;
mod waves;

use self::decomposition::{Decomposition, Graph};
use self::elimination::Elimination;
use self::history::{History, Log};
use self::search::{SEARCH_SHARE, Search};
use self::table::Size;
use super::allowance::Quota;
use super::law::Law;
use super::price::{Price, Reach, too_dense};
use super::solver::{Attempt, MeasuredOrder, Offer, Route, Solved, Solver};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::{Block, Form};
use crate::number::{Scalar, Wide, log2};

pub const NAME: &str = "elimination on a tree";

pub fn offer<W: Scalar>(block: &Block<W>, form: Form, known: Option<&Route>) -> Offer<W> {
    let known = Route::order_of(known, NAME);
    let price = known.as_ref().map(|known| Price::in_type_of(block, known.work, known.numbers));
    Offer::new(Tree { form, known, search: None }, price)
}

/// It counts as serial: how many subtrees and joins can run side by side depends on the tree.
struct Tree {
    form: Form,
    /// From solving the block in another number type.
    known: Option<MeasuredOrder>,
    search: Option<Search>,
}

impl Tree {
    /// Brings the search as far as the quota allows, and returns its best tree.
    fn search(
        &mut self,
        graph: &Graph,
        quota: &mut Quota,
        context: &Context,
    ) -> Result<std::result::Result<&Decomposition, Reach>> {
        let search = match self.search.take() {
            Some(search) => search,
            None => match Search::begin(graph, quota, context)? {
                Ok(search) => search,
                Err(reach) => return Ok(Err(reach)),
            },
        };
        let search = self.search.insert(search);
        search.improve(graph, quota, context)?;
        Ok(Ok(&search.best))
    }
}

impl<W: Scalar> Solver<W> for Tree {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(&mut self, block: &Block<W>, quota: &mut Quota, context: &Context) -> Result<Attempt<W>> {
        let unit = Price::in_type_of(block, 1.0, 1.0);
        if self.known.is_none() {
            if let Some(reach) = too_dense(block, unit, quota.limit) {
                return Ok(Err(reach));
            }
            if least_fill::least_work(self.form.vertices(block)) > SEARCH_SHARE * quota.limit.work {
                return Ok(Err(Reach::more_than(quota.limit.work)));
            }
        }
        let (graph, rebuilt) =
            (&Graph::new(block, self.form), self.known.as_ref().map(|known| known.order.clone()));
        let (tree, most) = match rebuilt {
            Some(order) => {
                (&Decomposition::new(graph, order, context.stop()).ok_or(Error::Cancelled)?, Size::UNLIMITED)
            }
            None => match self.search(graph, quota, context)? {
                Ok(tree) => {
                    let numbers = (quota.limit.bytes / unit.bytes) as f64;
                    (tree, Size { work: quota.work() / unit.work, numbers })
                }
                Err(reach) => return Ok(Err(reach)),
            },
        };
        let (root, Size { work, numbers }) =
            Elimination { block, graph, tree, log: None, context }.run(most)?;
        quota.charge(work * unit.work);
        Ok(match root {
            Ok(root) => {
                let measured = MeasuredOrder { order: tree.order.clone(), work, numbers };
                Ok(Solved::by(NAME, root.into_value(), Some(measured)))
            }
            Err(forecast) => Err(Reach {
                log2_work: log2(forecast.size.work * unit.work),
                log2_bytes: log2(forecast.size.numbers * unit.bytes as f64),
                is_lower_bound: forecast.is_lower_bound,
            }),
        })
    }

    fn has_traceback(&self) -> bool {
        true
    }

    fn law(&self, block: &Block<Wide>, limit: Price, context: &Context) -> Result<Option<Law>> {
        let graph = &Graph::new(block, self.form);
        self.search
            .as_ref()
            .map_or(Ok(None), |search| traceback(block, graph, &search.best, limit.bytes, context))
    }
}

/// Eliminates once more and keeps every join, unless those take more than `bytes`.
fn traceback(
    block: &Block<Wide>,
    graph: &Graph,
    tree: &Decomposition,
    bytes: u64,
    context: &Context,
) -> Result<Option<Law>> {
    let log = Log::new(bytes);
    let (root, _) = Elimination { block, graph, tree, log: Some(&log), context }.run(Size::UNLIMITED)?;
    Ok(root.ok().map(|root| History::new(block.clone(), log, root).into()))
}
