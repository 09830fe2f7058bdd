//! The left-right planarity test of de Fraysseix and Rosenstiehl, in Brandes' form, with the embedding that it gives.
//!
//! A depth-first search orients the edges. A graph is planar if its back edges can be shared out between the left and the
//! right of the tree so that none cross. A second search collects the constraints on that, and a third places the edges.

use std::mem::{replace, swap};

use super::{Block, NONE};

/// A ball of so many vertices is tested first, and then ones that grow by this factor. Most graphs that are not planar
/// show it long before their end.
const FIRST_BALL: usize = 64;
const BALL_GROWTH: usize = 8;

/// A drawing in the plane. Edge e has two darts: 2e leaves its lower end, and 2e + 1 its higher one.
pub struct Embedding {
    /// For each dart, the next one round the vertex that it leaves.
    pub next: Vec<u32>,
}

impl Embedding {
    /// From a symmetric adjacency matrix. `None` unless the graph is planar and connected.
    pub fn find(adjacency: &Block<u32>) -> Option<Self> {
        let sizes = std::iter::successors(Some(FIRST_BALL), |size| Some(size * BALL_GROWTH));
        for size in sizes.take_while(|size| size * BALL_GROWTH <= adjacency.rows()) {
            Sides::find(&Tree::new(adjacency, ball(adjacency, size)))?;
        }
        let mut tree = Tree::new(adjacency, vec![true; adjacency.rows()]);
        let is_left = Sides::find(&tree)?.resolved();
        (tree.height.len() == adjacency.rows()).then(|| tree.embed(&is_left))
    }
}

/// Marks the first so many vertices of a breadth-first search.
fn ball(adjacency: &Block<u32>, size: usize) -> Vec<bool> {
    let (mut is_inside, mut queue) = (vec![false; adjacency.rows()], vec![0]);
    is_inside[0] = true;
    for done in 0..size {
        let Some(&vertex) = queue.get(done) else { break };
        for &other in adjacency.neighbours(vertex as usize) {
            if queue.len() < size && !replace(&mut is_inside[other as usize], true) {
                queue.push(other);
            }
        }
    }
    is_inside
}

/// An edge as the search has oriented it. Vertices are numbered in the order of the search.
#[derive(Clone, Copy)]
struct Arc {
    source: u32,
    target: u32,
    /// The one that leaves its source.
    dart: u32,
    /// The two least heights that it and the back edges under it return to.
    low: [u32; 2],
}

impl Arc {
    fn is_back(self) -> bool {
        self.target < self.source
    }
}

/// The depth-first tree.
struct Tree {
    arcs: Vec<Arc>,
    /// By vertex.
    height: Vec<u32>,
    parent: Vec<u32>,
    /// The arcs by their source, with where those of each vertex start.
    outgoing: Vec<u32>,
    start: Vec<u32>,
}

/// A stable counting sort, with where each key starts.
fn by_key(items: &[u32], keys: usize, key: impl Fn(u32) -> usize) -> (Vec<u32>, Vec<u32>) {
    let (mut start, mut sorted) = (vec![0; keys + 1], vec![0; items.len()]);
    items.iter().for_each(|&item| start[key(item)] += 1);
    (0..keys).for_each(|key| start[key + 1] += start[key]);
    for &item in items.iter().rev() {
        start[key(item)] -= 1;
        sorted[start[key(item)] as usize] = item;
    }
    (sorted, start)
}

impl Tree {
    /// Of the vertices that are `inside`, from vertex 0.
    fn new(adjacency: &Block<u32>, is_inside: Vec<bool>) -> Self {
        let (arcs, (outgoing, start)) = (Vec::with_capacity(adjacency.edges() / 2), Default::default());
        let mut tree = Self { arcs, height: vec![0], parent: vec![NONE], outgoing, start };
        // One more than each vertex's number, so that the pages of a vertex that is never reached are never touched.
        let (mut reached, mut stack) = (vec![0u32; adjacency.rows()], vec![(0u32, adjacency.span(0))]);
        reached[0] = 1;
        while let Some((vertex, places)) = stack.last_mut() {
            let (vertex, source) = (*vertex, reached[*vertex as usize] - 1);
            let (height, parent) = (tree.height[source as usize], tree.parent[source as usize]);
            let Some(place) = places.find(|&place| is_inside[adjacency.col[place] as usize]) else {
                stack.pop();
                tree.pass_up(parent);
                continue;
            };
            let (other, number) = (adjacency.col[place], tree.arcs.len() as u32);
            let dart = 2 * adjacency.value[place] + u32::from(other < vertex);
            match reached[other as usize].checked_sub(1) {
                None => {
                    tree.arcs.push(Arc { source, target: tree.height.len() as u32, dart, low: [height; 2] });
                    tree.height.push(height + 1);
                    tree.parent.push(number);
                    reached[other as usize] = tree.height.len() as u32;
                    stack.push((other, adjacency.span(other as usize)));
                }
                Some(target) if tree.height[target as usize] + 1 < height => {
                    tree.arcs.push(Arc { source, target, dart, low: [tree.height[target as usize], height] });
                    tree.pass_up(number);
                }
                Some(_) => {}
            }
        }
        tree.order_arcs(|_| false);
        tree
    }

    /// Takes the low points of an arc that is finished into those of the arc above it.
    fn pass_up(&mut self, arc: u32) {
        let Some(&Arc { source, low: [least, second], .. }) = self.arcs.get(arc as usize) else { return };
        if let Some(Arc { low, .. }) = self.arcs.get_mut(self.parent[source as usize] as usize) {
            let other = if least == low[0] { second } else { least.max(low[0]).min(second) };
            *low = [low[0].min(least), low[1].min(other)];
        }
    }

    /// Sorts each vertex's arcs by how deeply they nest: those on the left inside out, and then the others outside in.
    fn order_arcs(&mut self, is_left: impl Fn(u32) -> bool) {
        let middle = 2 * self.height.len();
        let nesting = |number: u32| {
            let Arc { source, low, .. } = self.arcs[number as usize];
            let depth = 2 * low[0] as usize + usize::from(low[1] < self.height[source as usize]);
            if is_left(number) { middle - 1 - depth } else { middle + depth }
        };
        let (nested, _) = by_key(&Vec::from_iter(0..self.arcs.len() as u32), 2 * middle, nesting);
        (self.outgoing, self.start) =
            by_key(&nested, self.height.len(), |arc| self.arcs[arc as usize].source as usize);
    }

    fn arcs_of(&self, vertex: u32) -> &[u32] {
        &self.outgoing[self.start[vertex as usize] as usize..self.start[vertex as usize + 1] as usize]
    }

    /// A depth-first search in the order of `outgoing`. It gives each arc on the way down, and again with `true` once all
    /// under it is done.
    fn walk(&self) -> impl Iterator<Item = (u32, bool)> {
        let (mut next, mut vertex, mut back) = (self.start.clone(), 0, None);
        std::iter::from_fn(move || {
            if let Some(arc) = back.take() {
                return Some((arc, true));
            }
            if next[vertex] == self.start[vertex + 1] {
                let arc = self.parent[vertex];
                vertex = self.arcs.get(arc as usize)?.source as usize;
                return Some((arc, true));
            }
            let arc = self.outgoing[next[vertex] as usize];
            next[vertex] += 1;
            match self.arcs[arc as usize] {
                own if own.is_back() => back = Some(arc),
                own => vertex = own.target as usize,
            }
            Some((arc, false))
        })
    }

    fn embed(&mut self, is_left: &[bool]) -> Embedding {
        self.order_arcs(|arc| is_left[arc as usize]);
        let (mut next, mut previous) = (vec![NONE; 2 * self.arcs.len()], vec![NONE; 2 * self.arcs.len()]);
        for (vertex, &parent) in (0..).zip(&self.parent) {
            let up = self.arcs.get(parent as usize).map(|arc| arc.dart ^ 1);
            let darts =
                up.into_iter().chain(self.arcs_of(vertex).iter().map(|&arc| self.arcs[arc as usize].dart));
            for (dart, after) in darts.clone().zip(darts.cycle().skip(1)) {
                (next[dart as usize], previous[after as usize]) = (after, dart);
            }
        }
        // By vertex: the leftmost dart that has come back round the subtree under way, and the dart into that subtree.
        let mut beside = vec![[NONE; 2]; self.height.len()];
        for (number, _) in self.walk().filter(|&(_, is_done)| !is_done) {
            let arc = self.arcs[number as usize];
            if !arc.is_back() {
                beside[arc.source as usize] = [arc.dart; 2];
                continue;
            }
            let (dart, [left, right]) = (arc.dart ^ 1, &mut beside[arc.target as usize]);
            let before =
                if is_left[number as usize] { previous[replace(left, dart) as usize] } else { *right };
            let after = replace(&mut next[before as usize], dart);
            (previous[dart as usize], next[dart as usize], previous[after as usize]) = (before, after, dart);
        }
        Embedding { next }
    }
}

/// Back edges that must lie on one side, as the one that returns lowest and the one that returns highest.
type Interval = Option<[u32; 2]>;

/// The side of each arc, relative to that of another.
struct Sides<'a> {
    tree: &'a Tree,
    reference: Vec<u32>,
    is_opposite: Vec<bool>,
    /// The back edges that are still open, in pairs of intervals that must lie on opposite sides.
    pairs: Vec<[Interval; 2]>,
}

impl<'a> Sides<'a> {
    /// `None` if the constraints contradict each other.
    fn find(tree: &'a Tree) -> Option<Self> {
        let count = tree.arcs.len();
        let mut sides =
            Self { tree, reference: vec![NONE; count], is_opposite: vec![false; count], pairs: Vec::new() };
        // By arc: the pairs that came before it, and its back edge that returns lowest.
        let (mut earlier, mut lowest) = (vec![0; count], Vec::from_iter(0..count as u32));
        for (number, is_done) in tree.walk() {
            let arc = tree.arcs[number as usize];
            if !is_done {
                earlier[number as usize] = sides.pairs.len() as u32;
                sides.pairs.extend(arc.is_back().then_some([None, Some([number; 2])]));
                continue;
            }
            if !arc.is_back() {
                sides.close(number);
            }
            if arc.low[0] < tree.height[arc.source as usize] {
                let above = tree.parent[arc.source as usize] as usize;
                if tree.arcs_of(arc.source)[0] == number {
                    lowest[above] = lowest[number as usize];
                } else {
                    sides.constrain(number, earlier[number as usize] as usize, lowest[above])?;
                }
            }
        }
        Some(sides)
    }

    fn low(&self, arc: u32) -> u32 {
        self.tree.arcs[arc as usize].low[0]
    }

    fn conflicts(&self, interval: Interval, arc: u32) -> bool {
        interval.is_some_and(|[_, high]| self.low(high) > self.low(arc))
    }

    /// Puts an interval under another.
    fn extend(&mut self, upper: &mut Interval, lower: Interval) {
        match (upper.as_mut(), lower) {
            (Some([low, _]), Some([new_low, high])) => self.reference[replace(low, new_low) as usize] = high,
            (None, _) => *upper = lower,
            (_, None) => {}
        }
    }

    /// The back edges under an arc must all lie on one side, and those of earlier arcs that return higher on the other.
    /// `lowest` returns lowest among those of all its source's arcs.
    fn constrain(&mut self, arc: u32, earlier: usize, lowest: u32) -> Option<()> {
        let [mut left, mut right] = [None; 2];
        while self.pairs.len() > earlier {
            let [own, other] = self.pairs.pop()?;
            let [low, high] = own.xor(other)?;
            if self.low(low) > self.low(lowest) {
                self.extend(&mut right, Some([low, high]));
            } else {
                self.reference[low as usize] = lowest;
            }
        }
        while let Some(&[mut crossing, mut other]) = self.pairs.last() {
            match [crossing, other].map(|interval| self.conflicts(interval, arc)) {
                [true, true] => return None,
                [false, false] => break,
                [false, true] => swap(&mut crossing, &mut other),
                [true, false] => {}
            }
            self.pairs.pop();
            self.extend(&mut right, other);
            self.extend(&mut left, crossing);
        }
        self.pairs.extend(left.or(right).map(|_| [left, right]));
        Some(())
    }

    /// Drops the back edges that end at the source of a tree arc, and puts the arc on the side of the highest that is left.
    fn close(&mut self, arc: u32) {
        let Arc { source, low, .. } = self.tree.arcs[arc as usize];
        let height = self.tree.height[source as usize];
        while let Some(mut pair) = self.pairs.pop() {
            if pair.iter().flatten().all(|&[low, _]| self.low(low) == height) {
                pair[0].into_iter().for_each(|[low, _]| self.is_opposite[low as usize] = true);
                continue;
            }
            for side in 0..2 {
                let Some([low, mut high]) = pair[side] else { continue };
                while high != NONE && self.low(high) == height {
                    high = self.reference[high as usize];
                }
                pair[side] = (high != NONE).then_some([low, high]);
                if high == NONE {
                    self.reference[low as usize] = pair[1 - side].map_or(NONE, |[low, _]| low);
                    self.is_opposite[low as usize] = true;
                }
            }
            if low[0] < height {
                let highs = pair.into_iter().flatten().map(|[_, high]| high);
                self.reference[arc as usize] = highs.max_by_key(|&high| self.low(high)).unwrap_or(NONE);
            }
            return self.pairs.push(pair);
        }
    }

    /// Whether each arc lies on the left.
    fn resolved(mut self) -> Vec<bool> {
        let mut chain = Vec::new();
        for mut arc in 0..self.reference.len() {
            while self.reference[arc] != NONE {
                chain.push(arc);
                arc = replace(&mut self.reference[arc], NONE) as usize;
            }
            while let Some(earlier) = chain.pop() {
                self.is_opposite[earlier] ^= self.is_opposite[replace(&mut arc, earlier)];
            }
        }
        self.is_opposite
    }
}
