//! Elimination on a tree decomposition, for blocks that branch too much for one frontier.
//!
//! Rows and columns are eliminated alike. Each leaves a table: for every set of its later neighbours that the
//! eliminated part matches, the weight of doing so. It never subtracts.

mod decomposition;
mod history;
mod least_fill;
mod table;

use rustc_hash::FxHashMap;

use self::decomposition::{Decomposition, Graph};
use self::history::{History, Log};
use self::least_fill::least_fill;
use self::table::{Overrun, Table};
use super::{Attempt, Law, Price, Reach, Route, Solved, Solver, Walk, too_dense};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Scalar, Weight, Wide, log2};

/// The search for an order goes on while it has taken less than this share of the try, and less than the best
/// order's forecast; and for at most so much work, in rounds of so many orders.
const SEARCH: (f64, f64, u64) = (0.25, 2e9, 8);

/// Subtrees are taken in waves by their forecast work. The first is up to this, and each so many times the last.
const WAVES: (f64, f64) = (1e6, 4.0);

/// A forecast counts every set as possible. Until the waves have shown how many are, the truth is taken to be at
/// least this share of it.
const LEAST_SHARE: f64 = 1e-3;

pub struct Tree;

impl<W: Scalar> Solver<W> for Tree {
    fn name(&self) -> &'static str {
        "elimination on a tree"
    }

    fn price(&self, block: &Block<W>, known: Option<&Route>) -> Option<Price> {
        Route::walk_of::<W>(known, self).map(|walk| Price::in_type_of(block, walk.work, walk.numbers))
    }

    fn solve(
        &self,
        block: &Block<W>,
        limit: Price,
        known: Option<&Route>,
        context: &Context,
    ) -> Result<Attempt<W>> {
        let (graph, each) = (Graph::new(block), Price::in_type_of(block, 1.0, 1.0));
        let (tree, most) = match Route::walk_of::<W>(known, self) {
            Some(walk) => (Ok(Decomposition::new(&graph, walk.order)), [f64::INFINITY; 2]),
            None => (
                match too_dense(block, each, limit) {
                    Some(reach) => Err(reach),
                    None => search(&graph, limit.work, context)?,
                },
                [limit.work / each.work, (limit.bytes / each.bytes) as f64],
            ),
        };
        let tree = match tree {
            Ok(tree) => tree,
            Err(reach) => return Ok(Err(reach)),
        };
        let elimination = Elimination { block, graph: &graph, tree: &tree, most, log: None, context };
        Ok(match elimination.run()? {
            Ok((root, [work, numbers])) => {
                Ok(Solved::by(self, root.into_value(), Some(Walk { order: tree.order, work, numbers })))
            }
            Err([work, numbers]) => Err(Reach {
                log2_work: log2(work * each.work),
                log2_bytes: log2(numbers * each.bytes as f64),
            }),
        })
    }

    fn keeps_tables(&self) -> bool {
        true
    }

    fn law(
        &self,
        block: &Block<Wide>,
        known: Option<&Route>,
        bytes: u64,
        context: &Context,
    ) -> Result<Option<Law>> {
        let Some(walk) = Route::walk_of::<W>(known, self) else { return Ok(None) };
        let (graph, log) = (Graph::new(block), Log::new(bytes));
        let (tree, most) = (&Decomposition::new(&graph, walk.order), [f64::INFINITY; 2]);
        let root = Elimination { block, graph: &graph, tree, most, log: Some(&log), context }.run()?;
        Ok(root.ok().map(|(root, _)| History::new(block.clone(), log, root).into()))
    }
}

/// The best of some orders by least fill, unless the first is too wide or takes too long to find.
fn search(graph: &Graph, work: f64, context: &Context) -> Result<std::result::Result<Decomposition, Reach>> {
    let most = SEARCH.0 * work;
    let attempt = |number: u64| {
        let (order, spent) = least_fill(graph, number, most, context.stop()).ok_or(Error::Cancelled)?;
        Ok((order.map(|order| Decomposition::new(graph, order)), spent))
    };
    let (mut best, mut spent) = match attempt(0)? {
        (Some(tree), spent) => (tree, spent),
        (None, spent) if spent > most => return Ok(Err(Price { work: 8.0 * work, bytes: 0 }.reach())),
        (None, _) => return Ok(Err(Reach::NONE)),
    };
    let (round, mut next) = (spent * SEARCH.2 as f64, 1);
    while spent + round < most.min(best.work()).min(SEARCH.1) && 0.1 * LEAST_SHARE * best.work() < work {
        let trees = context.try_map(next..next + SEARCH.2, attempt)?.into_iter().filter_map(|(tree, _)| tree);
        best = trees.fold(best, |best, tree| if tree.work() < best.work() { tree } else { best });
        (spent, next) = (spent + round, next + SEARCH.2);
    }
    Ok(Ok(best))
}

/// Work in plain floats, and numbers held at once.
type Size = [f64; 2];

struct Elimination<'a, W> {
    block: &'a Block<W>,
    graph: &'a Graph,
    tree: &'a Decomposition,
    most: Size,
    log: Option<&'a Log<W>>,
    context: &'a Context,
}

impl<W: Weight> Elimination<'_, W> {
    /// The last table with what it took, or else a forecast that is over the limit.
    fn run(&self) -> Result<std::result::Result<(Table<W>, Size), Size>> {
        let (nodes, whole) = (&self.tree.nodes, self.tree.work());
        let mut tables: Vec<Option<Table<W>>> = nodes.iter().map(|_| None).collect();
        let (mut size, mut share, mut floor, mut ceiling) = ([0.0; 2], LEAST_SHARE, 0.0, WAVES.0);
        self.context.meter.expect_work(whole.min(1e18));
        let mut forecast_done = 0.0;
        let outcome = loop {
            let forecast = [
                size[0] + share * (whole - forecast_done),
                f64::max(size[1], share * self.tree.largest_table()),
            ];
            let subtrees = self.tree.subtrees(floor..ceiling);
            if forecast[0] > self.most[0] || forecast[1] > self.most[1] {
                break Err(forecast);
            }
            let expected: f64 = subtrees.iter().flatten().map(|&node| nodes[node].work).sum();
            let held: f64 = tables.iter().flatten().map(|table| table.entries.len() as f64).sum();
            let (work, room, count) = (self.most[0] - size[0], self.most[1] - held, subtrees.len() as f64);
            let with_inputs = subtrees.into_iter().map(|subtree| {
                let children = subtree.iter().flat_map(|&node| &nodes[node].children);
                let inputs: Vec<_> =
                    children.filter_map(|&child| Some((child, tables[child].take()?))).collect();
                // The memory is shared out beforehand, so that no failure depends on the threads.
                let own: f64 = subtree.iter().map(|&node| nodes[node].work).sum();
                (subtree, inputs, [work, room * (0.8 * own / expected + 0.2 / count)])
            });
            let results = self.context.map(with_inputs.collect::<Vec<_>>(), |(subtree, inputs, most)| {
                self.subtree(&subtree, inputs, most)
            });
            let (before, mut overrun) = (size[0], None);
            for result in results {
                match result {
                    Ok((node, table, own)) => {
                        (tables[node], size) = (Some(table), [size[0] + own[0], size[1].max(held + own[1])])
                    }
                    Err(Overrun::Forecast(own)) => {
                        overrun =
                            Some([forecast[0].max(before + own[0]), forecast[1].max(held + count * own[1])])
                    }
                    Err(Overrun::Stopped) => return Err(Error::Cancelled),
                }
            }
            forecast_done += expected;
            self.context.meter.did_work(expected);
            if let Some(forecast) = overrun {
                break Err(forecast);
            }
            if ceiling > whole {
                break Ok((tables.pop().flatten().expect("a connected block has one root"), size));
            }
            // Larger tables are emptier, so the share is expected to fall as far again.
            let seen = if expected > 0.0 { ((size[0] - before) / expected).min(1.0) } else { share };
            share =
                if expected > 0.0 { seen * seen.max(0.1) * (ceiling / whole).sqrt().sqrt() } else { seen };
            (floor, ceiling) = (ceiling, ceiling * WAVES.1);
        };
        self.context.meter.did_work((whole.min(1e18) - forecast_done).max(0.0));
        Ok(outcome)
    }

    /// Eliminates some nodes, children first. Returns the last with its table, and what they took.
    fn subtree(
        &self,
        nodes: &[usize],
        inputs: Vec<(usize, Table<W>)>,
        most: Size,
    ) -> std::result::Result<(usize, Table<W>, Size), Overrun> {
        let (mut waiting, mut size): (FxHashMap<_, _>, _) = (inputs.into_iter().collect(), [0.0; 2]);
        let mut held = 0.0;
        for &index in nodes {
            let node = &self.tree.nodes[index];
            let children = node.children.iter().map(|child| {
                waiting.remove(child).expect("children come first").within(self.tree.places(*child))
            });
            let mut parts: Vec<Table<W>> = children.collect();
            let freed: usize = parts.iter().map(|table| table.entries.len()).sum();
            let edges = || self.tree.later_edges(self.graph, index);
            let mut own = Table::of_edges(edges().map(|(bit, edge)| (bit, self.block.value[edge].clone())));
            own.origin = self.log.map(|log| log.add_edges(edges().collect()));
            parts.push(own);
            let left = [most[0] - size[0], most[1] - held];
            let (table, own) = Table::eliminate(parts, node.required, left, self.log, self.context)?;
            size = [size[0] + own[0], f64::max(size[1], held + own[1])];
            held += table.entries.len() as f64 - freed as f64;
            waiting.insert(index, table);
        }
        let last = nodes[nodes.len() - 1];
        Ok((last, waiting.remove(&last).expect("it was made last"), size))
    }
}
