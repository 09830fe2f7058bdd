//! Eliminating the vertices of a tree decomposition, each by joining its children's tables with its own edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::decomposition::{Decomposition, Graph};
use super::history::Log;
use super::table::{Join, JoinFailure, NODE_WORK, Size, Table};
use super::waves::{Eliminator, Forecast, Outcome, Subtree, eliminate_in_waves};
use crate::engine::Context;
use crate::error::Error;
use crate::graph::Block;
use crate::number::Weight;

pub struct Elimination<'a, W> {
    pub block: &'a Block<W>,
    pub graph: &'a Graph,
    pub tree: &'a Decomposition,
    pub log: Option<&'a Log<W>>,
    pub context: &'a Context,
}

/// By node, the tables that wait for their parents.
struct Waiting<'a, W> {
    elimination: &'a Elimination<'a, W>,
    tables: Vec<Option<Table<W>>>,
}

impl<W: Weight> Eliminator for Waiting<'_, W> {
    fn held(&self) -> f64 {
        self.tables.iter().flatten().map(|table| table.entries.len() as f64).sum()
    }

    fn eliminate(&mut self, subtrees: &[Subtree]) -> Vec<Outcome> {
        let (elimination, tables) = (self.elimination, &mut self.tables);
        let with_inputs = subtrees.iter().map(|subtree| {
            let children = subtree.nodes.iter().flat_map(|&node| &elimination.tree.nodes[node].children);
            (subtree, children.filter_map(|&child| Some((child, tables[child].take()?))).collect())
        });
        let results = elimination.context.map(with_inputs, |(subtree, inputs)| {
            let mut used = Size::ZERO;
            let table = elimination.subtree(subtree, inputs, &mut used);
            (used, table)
        });
        let store = |(used, result): (Size, Result<(usize, Table<W>), _>)| {
            (used, result.map(|(node, table)| tables[node] = Some(table)))
        };
        results.into_iter().map(store).collect()
    }
}

impl<W: Weight> Elimination<'_, W> {
    /// The root's table, or else a forecast that is over `most`; and what it used.
    pub fn run(&self, most: Size) -> Result<(Result<Table<W>, Forecast>, Size), Error> {
        let mut waiting =
            Waiting { elimination: self, tables: self.tree.nodes.iter().map(|_| None).collect() };
        let (overrun, used) = eliminate_in_waves(self.tree, most, &mut waiting, self.context)?;
        Ok(match overrun {
            Some(forecast) => (Err(forecast), used),
            None => (Ok(waiting.tables.pop().flatten().expect("a connected block has one root")), used),
        })
    }

    /// Returns the last node of a subtree, with its table. `waiting` has the tables of the children outside it.
    fn subtree(
        &self,
        Subtree { nodes, most }: &Subtree,
        mut waiting: FxHashMap<usize, Table<W>>,
        used: &mut Size,
    ) -> Result<(usize, Table<W>), JoinFailure> {
        let mut held = 0.0;
        for &index in nodes {
            let (node, mut tables) = (&self.tree.nodes[index], Vec::new());
            for child in &node.children {
                let table = waiting.remove(child).expect("children come first");
                tables.push(table.within(self.tree.places(*child), self.context.stop())?);
            }
            let freed: usize = tables.iter().map(|table| table.entries.len()).sum();
            let edges = || self.tree.later_edges(self.graph, index);
            let mut own = Table::of_edges(edges().map(|(bit, edge)| (bit, self.block.value[edge].clone())));
            own.origin = self.log.map(|log| log.add_edges(edges().collect()));
            tables.push(own);
            let left = Size { work: most.work - used.work, numbers: most.numbers - held };
            let mut of_node = Size { work: NODE_WORK, numbers: 0.0 };
            let table = self.join_all(tables, node.required, left, &mut of_node);
            used.add(Size { numbers: held + of_node.numbers, ..of_node });
            let table = table?;
            held += table.entries.len() as f64 - freed as f64;
            waiting.insert(index, table);
        }
        let last = nodes[nodes.len() - 1];
        Ok((last, waiting.remove(&last).expect("it was made last")))
    }

    /// Joins some tables, the smallest first, keeps the sets that hold the `required` vertices, and forgets the
    /// lowest bit.
    fn join_all(
        &self,
        tables: Vec<Table<W>>,
        required: u64,
        most: Size,
        used: &mut Size,
    ) -> Result<Table<W>, JoinFailure> {
        let mut tables: Vec<Option<Table<W>>> = tables.into_iter().map(Some).collect();
        // A vertex with nothing below it still needs one join, to drop what it cannot keep.
        tables.extend((tables.len() == 1).then(|| Some(Table::of_edges(std::iter::empty()))));
        let key = |(index, table): (usize, &Option<Table<W>>)| {
            Reverse((table.as_ref().map_or(0, |table| table.entries.len()), index))
        };
        let mut queue: BinaryHeap<_> = tables.iter().enumerate().map(key).collect();
        loop {
            let [small, large] = [(); 2].map(|_| {
                queue.pop().and_then(|Reverse((_, index))| tables[index].take()).expect("two are left")
            });
            let is_last = queue.is_empty();
            let kept = if is_last { required } else { 0 };
            let join = Join::new(large, small, kept, u32::from(is_last), self.context.stop())?;
            let mut table = join.run(most, used, self.context)?;
            table.origin = self.log.map(|log| log.add_join(join)).transpose()?;
            if is_last {
                return Ok(table);
            }
            tables.push(Some(table));
            queue.push(key((tables.len() - 1, &tables[tables.len() - 1])));
        }
    }
}
