//! The tree that an elimination order makes, and a forecast of its work.

use std::ops::Range;

use super::table::{NODE_WORK, PAIR_WORK};
use crate::graph::{Block, Form};
use crate::number::{exp2, log2};
use crate::sort::sort_by_float;
use crate::stop::Stop;

/// A forecast counts every set as possible, and the density is the true work over that forecast. Until some has been
/// seen, it is taken to be this low, so that no tree is given up too soon.
pub const LEAST_DENSITY: f64 = 1e-3;

/// The adjacency matrix, with the number of each edge in the block.
pub struct Graph {
    pub edges: Block<u32>,
    /// The vertices before this must be matched.
    required: usize,
}

impl Graph {
    pub fn new<W>(block: &Block<W>, form: Form) -> Self {
        let edges = form.adjacency(block);
        Self { required: if block.is_square() { edges.rows() } else { block.rows() }, edges }
    }
}

/// The elimination of one vertex. Vertices and nodes are numbered by their place in the order.
#[derive(Default)]
pub struct Node {
    /// The vertex itself and its later neighbours, ascending, each with its edges that lie in the subtree. A set of
    /// them has one bit for each.
    bag: Vec<(u32, usize)>,
    pub children: Vec<usize>,
    /// Those of the bag that must be matched and have no edge left.
    pub required: u64,
    /// Forecasts: the base-2 logarithm of its table's size, its own work, and that of its subtree.
    bits: f64,
    work: f64,
    subtree_work: f64,
}

pub struct Decomposition {
    pub order: Vec<u32>,
    rank: Vec<u32>,
    pub nodes: Vec<Node>,
}

/// The base-2 logarithm of the sets of so many vertices that have as many rows over columns as a table needs.
fn balanced_sets(vertices: u32) -> f64 {
    f64::from(vertices) - 0.5 * log2(f64::from(vertices) + 1.0)
}

impl Decomposition {
    /// `None` if stopped.
    pub fn new(graph: &Graph, order: Vec<u32>, stop: Stop) -> Option<Self> {
        let mut rank = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(&vertex, place)| rank[vertex as usize] = place);
        let mut tree = Self { nodes: order.iter().map(|_| Node::default()).collect(), order, rank };
        for index in 0..tree.nodes.len() {
            stop.check()?;
            tree.nodes[index].bag = tree.bag(graph, index);
            let is_required = |&(place, inside): &(u32, usize)| {
                let vertex = tree.order[place as usize] as usize;
                vertex < graph.required && inside == graph.edges.span(vertex).len()
            };
            let required = tree.nodes[index]
                .bag
                .iter()
                .rev()
                .fold(0, |set, member| 2 * set + u64::from(is_required(member)));
            tree.nodes[index].required = required;
            tree.forecast(graph, index);
            if let Some(&(parent, _)) = tree.nodes[index].bag.get(1) {
                tree.nodes[parent as usize].children.push(index);
            }
        }
        Some(tree)
    }

    fn bag(&self, graph: &Graph, index: usize) -> Vec<(u32, usize)> {
        let neighbours =
            graph.edges.neighbours(self.order[index] as usize).iter().map(|&other| self.rank[other as usize]);
        let later = neighbours
            .filter(|&place| place as usize > index)
            .flat_map(|place| [(index as u32, 1), (place, 1)]);
        let inherited = self.nodes[index].children.iter().flat_map(|&child| &self.nodes[child].bag[1..]);
        let mut all: Vec<(u32, usize)> = later.chain(inherited.copied()).chain([(index as u32, 0)]).collect();
        all.sort_unstable();
        all.chunk_by(|a, b| a.0 == b.0)
            .map(|same| (same[0].0, same.iter().map(|member| member.1).sum()))
            .collect()
    }

    /// Joins the parts as the tables will be. A vertex that two of them share is matched in at most one.
    fn forecast(&mut self, graph: &Graph, index: usize) {
        let node = &self.nodes[index];
        let edges = self.later_edges(graph, index).fold(1, |set, (bit, _)| set | bit);
        let mut parts: Vec<(f64, u64)> =
            node.children.iter().map(|&child| (self.nodes[child].bits, self.places(child))).collect();
        parts.push((log2(edges.count_ones().into()), edges));
        sort_by_float(&mut parts, |part| part.0);
        let (mut work, (mut bits, mut support)) = (NODE_WORK, parts[0]);
        for &(own, places) in &parts[1..] {
            let pairs = bits + own - log2(4.0 / 3.0) * f64::from((support & places).count_ones());
            support |= places;
            (bits, work) =
                (pairs.min(balanced_sets(support.count_ones())), work + PAIR_WORK * exp2(pairs.max(own)));
        }
        let bits = bits.min(balanced_sets(node.bag.len() as u32 - (node.required | 1).count_ones()));
        let subtree_work =
            node.children.iter().fold(work, |sum, &child| sum + self.nodes[child].subtree_work);
        let node = &mut self.nodes[index];
        (node.bits, node.work, node.subtree_work) = (bits, work, subtree_work);
    }

    fn bit(&self, index: usize, place: u32) -> u64 {
        1 << self.nodes[index].bag.partition_point(|member| member.0 < place)
    }

    /// The bits in its parent's bag of what a node leaves.
    pub fn places(&self, index: usize) -> u64 {
        let left = &self.nodes[index].bag[1..];
        left.iter().map(|member| self.bit(left[0].0 as usize, member.0)).sum()
    }

    /// A node's edges to later vertices, as the bit of each and the edge's number.
    pub fn later_edges<'a>(
        &'a self,
        graph: &'a Graph,
        index: usize,
    ) -> impl Iterator<Item = (u64, usize)> + 'a {
        let edges = graph
            .edges
            .row(self.order[index] as usize)
            .map(|(other, &edge)| (self.rank[other], edge as usize));
        edges
            .filter(move |&(place, _)| place as usize > index)
            .map(move |(place, edge)| (self.bit(index, place), edge))
    }

    pub fn work(&self) -> f64 {
        self.nodes.iter().filter(|node| node.bag.len() == 1).map(|root| root.subtree_work).sum()
    }

    /// The forecast for some nodes alone.
    pub fn work_of<'a>(&self, nodes: impl Iterator<Item = &'a usize>) -> f64 {
        nodes.map(|&node| self.nodes[node].work).sum()
    }

    pub fn largest_table(&self) -> f64 {
        exp2(self.nodes.iter().map(|node| node.bits).fold(0.0, f64::max))
    }

    /// The nodes whose subtrees' work lies in a range, as groups that do not depend on each other, children first.
    pub fn subtrees(&self, work: Range<f64>) -> Vec<Vec<usize>> {
        let (mut groups, mut group_of): (Vec<Vec<usize>>, _) = (Vec::new(), vec![None; self.nodes.len()]);
        for (index, node) in
            self.nodes.iter().enumerate().rev().filter(|(_, node)| work.contains(&node.subtree_work))
        {
            let group =
                node.bag.get(1).and_then(|parent| group_of[parent.0 as usize]).unwrap_or(groups.len());
            groups.resize_with(groups.len().max(group + 1), Vec::new);
            groups[group].push(index);
            group_of[index] = Some(group);
        }
        groups.iter_mut().for_each(|group| group.reverse());
        groups
    }
}
