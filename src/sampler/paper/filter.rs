//! Inner Dulmage–Mendelsohn filtering that looks only at what changed since it last ran.
//!
//! With a perfect matching, let a vertex lead to the mates of its neighbours. An edge is supported
//! when it stays within a strong component. If the last filtering left only such edges, then every
//! set that has since become closed holds a vertex that lost an edge. So nothing is to be dropped if
//! each such vertex still leads to one pivot pair, and a short search from both ends shows that.

use crate::graph::{Components, Digraph, NONE};
use crate::sampler::residual::Residual;

struct Alternating<'a, E> {
    graph: &'a Residual<E>,
    mate: &'a [u32],
}

impl<E: Copy> Digraph for Alternating<'_, E> {
    #[inline]
    fn successors(&self, vertex: u32, skip: usize) -> impl Iterator<Item = u32> {
        self.graph.links_of(vertex)[skip..].iter().map(|link| self.mate[link.to as usize])
    }
}

/// The vertices of one side that are known to lead to the pivot; a breadth-first queue.
struct BackwardSearch {
    queue: Vec<u32>,
    expanded: usize,
}

enum Search {
    ReachesPivot,
    /// All that the vertex leads to is a small closed set.
    Closed,
    /// The pivot itself lies in a closed set.
    PivotCutOff,
}

pub struct Filter {
    mate: Vec<u32>,
    /// How many removed vertices the matching and the components already allow for.
    known_removed: usize,
    /// Live vertices that lost an edge; some may be listed twice.
    touched: Vec<u32>,
    free: Vec<u32>,
    mark: Vec<u64>,
    stamp: u64,
    parent: Vec<u32>,
    queue: Vec<u32>,
    backward: [BackwardSearch; 2],
    components: Components,
    /// Vertices expanded, for the count of work.
    pub expansions: u64,
}

impl Filter {
    pub fn new(vertices: usize) -> Self {
        let list = || Vec::with_capacity(vertices);
        Self {
            mate: vec![NONE; vertices],
            known_removed: 0,
            touched: list(),
            free: list(),
            mark: vec![0; vertices],
            stamp: 0,
            parent: vec![NONE; vertices],
            queue: list(),
            backward: [(); 2].map(|()| BackwardSearch { queue: list(), expanded: 0 }),
            components: Components::new(vertices),
            expansions: 0,
        }
    }

    /// Starts over on a graph with total support and this perfect matching.
    pub fn reset(&mut self, mate: &[u32]) {
        self.mate.copy_from_slice(mate);
        self.known_removed = 0;
        self.expansions = 0;
    }

    /// Drops every edge that lies in no perfect matching. False if there is no perfect matching.
    pub fn run<E: Copy>(&mut self, graph: &mut Residual<E>) -> bool {
        self.note_removals(graph);
        while let Some(row) = self.free.pop() {
            if !self.augment(graph, row) {
                return false;
            }
        }
        self.separate(graph);
        true
    }

    fn new_stamp(&mut self) -> u64 {
        self.stamp += 1;
        self.stamp
    }

    fn note_removals<E: Copy>(&mut self, graph: &Residual<E>) {
        self.touched.clear();
        self.free.clear();
        let listed = self.new_stamp();
        for &gone in &graph.removed()[self.known_removed..] {
            let mate = self.mate[gone as usize];
            if graph.is_live(mate) {
                self.mate[mate as usize] = NONE;
                self.free.extend((mate < graph.rows()).then_some(mate));
            }
            for link in graph.links_of(gone) {
                if graph.is_live(link.to)
                    && std::mem::replace(&mut self.mark[link.to as usize], listed) != listed
                {
                    self.touched.push(link.to);
                }
            }
        }
        self.known_removed = graph.removed().len();
    }

    /// Matches a free row along a shortest augmenting path.
    fn augment<E: Copy>(&mut self, graph: &Residual<E>, root: u32) -> bool {
        let seen = self.new_stamp();
        self.queue.clear();
        self.queue.push(root);
        let mut next = 0;
        while let Some(&row) = self.queue.get(next) {
            next += 1;
            self.expansions += 1;
            for link in graph.links_of(row) {
                let mate = self.mate[link.to as usize];
                if mate == NONE {
                    self.flip(row, link.to);
                    return true;
                }
                if std::mem::replace(&mut self.mark[mate as usize], seen) != seen {
                    self.parent[mate as usize] = row;
                    self.queue.push(mate);
                }
            }
        }
        false
    }

    fn flip(&mut self, mut row: u32, mut col: u32) {
        while col != NONE {
            self.mate[col as usize] = row;
            col = std::mem::replace(&mut self.mate[row as usize], col);
            row = self.parent[row as usize];
        }
    }

    fn separate<E: Copy>(&mut self, graph: &mut Residual<E>) {
        let Some(&pivot) = self.touched.iter().max_by_key(|&&vertex| graph.span(vertex).len()) else {
            return;
        };
        let settled = self.new_stamp();
        for vertex in [pivot, self.mate[pivot as usize]] {
            let reached = &mut self.backward[usize::from(vertex >= graph.rows())];
            reached.queue.clear();
            reached.queue.push(vertex);
            reached.expanded = 0;
            self.mark[vertex as usize] = settled;
        }
        let mut next = 0;
        while let Some(&vertex) = self.touched.get(next) {
            next += 1;
            if self.mark[vertex as usize] == settled {
                continue;
            }
            match self.search(graph, vertex, settled) {
                Search::ReachesPivot => {}
                Search::Closed => self.cut_off(graph, vertex, settled),
                Search::PivotCutOff => return self.separate_all(graph),
            }
        }
    }

    /// Searches on from `start` and back from the pivot by turns, until they meet or one runs out.
    fn search<E: Copy>(&mut self, graph: &Residual<E>, start: u32, settled: u64) -> Search {
        let seen = self.new_stamp();
        let Self { mate, mark, queue, backward, expansions, .. } = self;
        let reached = &mut backward[usize::from(start >= graph.rows())];
        queue.clear();
        queue.push(start);
        mark[start as usize] = seen;
        let mut next = 0;
        'meet: loop {
            *expansions += 1;
            for link in graph.links_of(queue[next]) {
                let ahead = mate[link.to as usize];
                if mark[ahead as usize] == settled {
                    break 'meet;
                }
                if std::mem::replace(&mut mark[ahead as usize], seen) != seen {
                    queue.push(ahead);
                }
            }
            next += 1;
            if next == queue.len() {
                return Search::Closed;
            }
            let Some(&known) = reached.queue.get(reached.expanded) else { return Search::PivotCutOff };
            reached.expanded += 1;
            *expansions += 1;
            let mut met = false;
            for link in graph.links_of(mate[known as usize]) {
                let before = std::mem::replace(&mut mark[link.to as usize], settled);
                met |= before == seen;
                if before != settled {
                    reached.queue.push(link.to);
                }
            }
            if met {
                break;
            }
        }
        if std::mem::replace(&mut mark[start as usize], settled) != settled {
            reached.queue.push(start);
        }
        Search::ReachesPivot
    }

    /// Splits the closed set that `start` leads to into its components, and cuts it from the rest.
    fn cut_off<E: Copy>(&mut self, graph: &mut Residual<E>, start: u32, settled: u64) {
        self.components.clear();
        self.components.explore(&Alternating { graph, mate: &self.mate }, start);
        for &vertex in self.components.explored() {
            self.mark[vertex as usize] = settled;
            self.mark[self.mate[vertex as usize] as usize] = settled;
        }
        self.drop_entering_edges(graph);
    }

    /// The full algorithm, on the old components that were touched.
    fn separate_all<E: Copy>(&mut self, graph: &mut Residual<E>) {
        self.components.clear();
        for &col in self.touched.iter().filter(|&&vertex| vertex >= graph.rows()) {
            self.components.explore(&Alternating { graph, mate: &self.mate }, self.mate[col as usize]);
        }
        self.drop_entering_edges(graph);
    }

    fn drop_entering_edges<E: Copy>(&mut self, graph: &mut Residual<E>) {
        for &vertex in self.components.explored() {
            let (mate, component) = (self.mate[vertex as usize], self.components.of(vertex));
            for at in graph.span(mate).rev() {
                let from = graph.links[at].to;
                if self.components.of(from) != component {
                    graph.drop_edge(mate, at);
                    self.touched.push(from);
                }
            }
        }
        self.expansions += 2 * self.components.explored().len() as u64;
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::graph::Matching;
    use crate::matrix::Matrix;
    use crate::reduce::Support;
    use crate::sample::Stream;
    use crate::stop::Stop;

    /// The supported edges of the residual, found from scratch.
    fn supported(graph: &Residual<()>) -> Option<usize> {
        let n = graph.rows();
        let live = (0..n).filter(|&row| graph.is_live(row));
        let edges =
            live.flat_map(|row| graph.links_of(row).iter().map(move |link| graph.position(row, link.to)));
        let matched = graph.removed().chunks(2).map(|pair| graph.position(pair[0], pair[1]));
        let matrix =
            Matrix::from_entries(n as usize, n as usize, edges.chain(matched).map(|(i, j)| (i, j, 1.0)));
        Some(
            Support::find(&matrix.unwrap(), Stop::NEVER)?.ok()?.supported_edges().edges()
                - graph.removed().len() / 2,
        )
    }

    #[test]
    fn incremental_filtering_keeps_exactly_the_supported_edges() {
        let mut rng = Stream::seed_from_u64(1);
        let (mut dropped, mut dead) = (0, 0);
        for _ in 0..600 {
            let n = rng.random_range(4..40);
            let extra: Vec<_> =
                (0..2 * n).map(|_| (rng.random_range(0..n), rng.random_range(0..n), 1.0)).collect();
            let matrix = Matrix::from_entries(n, n, (0..n).map(|i| (i, i, 1.0)).chain(extra)).unwrap();
            let block = Support::find(&matrix, Stop::NEVER).unwrap().unwrap().supported_edges();
            let mut graph = Residual::new(&block, |_| [(); 2], Stop::NEVER).unwrap();
            let Matching { col_of, row_of } = Matching::maximum(&block, Stop::NEVER).unwrap();
            let mut filter = Filter::new(2 * n);
            filter.reset(&col_of.iter().map(|col| col + n as u32).chain(row_of).collect::<Vec<_>>());
            while !graph.by_degree().is_empty() {
                let vertex = graph.by_degree()[rng.random_range(0..graph.by_degree().len())];
                let Some(link) = graph.links_of(vertex).last().copied() else { break };
                graph.remove(vertex, |_, ()| {});
                graph.remove(link.to, |_, ()| {});
                if rng.random_bool(0.4) {
                    continue;
                }
                let links = |graph: &Residual<()>| {
                    graph.by_degree().iter().map(|&v| graph.span(v).len()).sum::<usize>()
                };
                let (before, expected) = (links(&graph), supported(&graph));
                let found = filter.run(&mut graph).then(|| links(&graph) / 2);
                assert_eq!(found, expected);
                let Some(found) = found else {
                    dead += 1;
                    break;
                };
                assert_eq!(supported(&graph), expected);
                dropped += before / 2 - found;
            }
        }
        assert!(dropped > 1000 && dead > 20, "the cases must exercise both outcomes");
    }
}
