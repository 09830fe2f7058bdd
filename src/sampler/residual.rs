//! The graph that is left as a trajectory removes matched pairs.

use super::buckets::Buckets;
use crate::graph::{Block, Matching};
use crate::stop::Stop;

/// One direction of an edge, with what a sampler keeps on it.
#[derive(Clone, Copy)]
pub struct Link<L> {
    pub to: u32,
    /// Where the opposite direction is.
    pub twin: u32,
    pub load: L,
}

/// A vertex's live links are the first `degree` from `start`.
#[derive(Clone, Copy)]
struct Span {
    start: u32,
    degree: u32,
}

/// Rows are vertices `0..rows`, and columns follow.
#[derive(Clone)]
pub struct Residual<L> {
    rows: u32,
    /// Vertices below this must be matched, and so are in the buckets: all, unless the block is wide.
    required: u32,
    spans: Vec<Span>,
    live: Vec<bool>,
    pub links: Vec<Link<L>>,
    buckets: Buckets,
}

impl<L: Copy> Residual<L> {
    /// `loads` gives, for an edge's number, what its row and its column keep.
    pub fn new<W>(block: &Block<W>, loads: impl Fn(usize) -> [L; 2], stop: Stop) -> Option<Self> {
        let (rows, edges) = (block.rows() as u32, block.edges() as u32);
        let by_col = block.transposed_edges();
        stop.check()?;
        let mut links: Vec<Link<L>> = block
            .col
            .iter()
            .enumerate()
            .map(|(edge, col)| Link { to: rows + col, twin: 0, load: loads(edge)[0] })
            .collect();
        for (&row, &edge) in by_col.col.iter().zip(&by_col.value) {
            stop.check()?;
            links[edge as usize].twin = links.len() as u32;
            links.push(Link { to: row, twin: edge, load: loads(edge as usize)[1] });
        }
        let span = |offset: u32, range: std::ops::Range<usize>| Span {
            start: offset + range.start as u32,
            degree: range.len() as u32,
        };
        let mut spans: Vec<Span> = (0..block.rows()).map(|row| span(0, block.span(row))).collect();
        spans.extend((0..block.cols).map(|col| span(edges, by_col.span(col))));
        let required = if block.is_square() { 2 * rows } else { rows };
        let degrees: Vec<u32> = spans[..required as usize].iter().map(|span| span.degree).collect();
        Some(Self {
            rows,
            required,
            live: vec![true; spans.len()],
            spans,
            links,
            buckets: Buckets::new(&degrees),
        })
    }

    /// Becomes a copy of another residual of the same block, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.spans.copy_from_slice(&other.spans);
        self.live.copy_from_slice(&other.live);
        self.links.copy_from_slice(&other.links);
        self.buckets.copy_from(&other.buckets);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.spans[..]) + self.live.len() + size_of_val(&self.links[..]) + self.buckets.bytes()
    }

    #[inline]
    pub fn rows(&self) -> u32 {
        self.rows
    }

    pub fn vertices(&self) -> usize {
        self.spans.len()
    }

    #[inline]
    pub fn is_live(&self, vertex: u32) -> bool {
        self.live[vertex as usize]
    }

    /// The live vertices that must be matched, by ascending degree.
    #[inline]
    pub fn by_degree(&self) -> &[u32] {
        self.buckets.present()
    }

    /// The removed vertices that had to be matched, in order of removal.
    pub fn removed(&self) -> &[u32] {
        self.buckets.removed()
    }

    /// An edge between two vertices as (row, column) of the block.
    #[inline]
    pub fn position(&self, a: u32, b: u32) -> (usize, usize) {
        (a.min(b) as usize, (a.max(b) - self.rows) as usize)
    }

    /// Which of a vertex's links a matching uses. It must hold all the pairs that were removed.
    pub fn link_in(&self, matching: &Matching, vertex: u32) -> usize {
        let mate = match vertex.checked_sub(self.rows) {
            Some(col) => matching.row_of[col as usize],
            None => self.rows + matching.col_of[vertex as usize],
        };
        self.links_of(vertex)
            .iter()
            .position(|link| link.to == mate)
            .expect("a pinned matching keeps its edges")
    }

    /// Where a vertex's links are. A removed vertex keeps those that it had last.
    #[inline(always)]
    pub fn span(&self, vertex: u32) -> std::ops::Range<usize> {
        let Span { start, degree } = self.spans[vertex as usize];
        start as usize..start as usize + degree as usize
    }

    #[inline(always)]
    pub fn links_of(&self, vertex: u32) -> &[Link<L>] {
        &self.links[self.span(vertex)]
    }

    /// Removes a vertex; `lost` sees each neighbour with the load that it kept for the edge.
    #[inline(always)]
    pub fn remove(&mut self, vertex: u32, mut lost: impl FnMut(u32, L)) {
        for at in self.span(vertex) {
            let Link { to, twin, .. } = self.links[at];
            lost(to, self.links[twin as usize].load);
            self.drop_link(to, twin);
        }
        self.live[vertex as usize] = false;
        if vertex < self.required {
            self.buckets.remove(vertex, self.spans[vertex as usize].degree);
        }
    }

    /// Removes the edge whose link at `vertex` is `links[at]`; the vertex's last link takes its place.
    #[inline]
    pub fn drop_edge(&mut self, vertex: u32, at: usize) {
        let Link { to, twin, .. } = self.links[at];
        self.drop_link(to, twin);
        // The twin's place now belongs to another edge, which the second drop must not touch.
        self.links[at].twin = at as u32;
        self.drop_link(vertex, at as u32);
    }

    #[inline(always)]
    fn drop_link(&mut self, vertex: u32, at: u32) {
        let span = &mut self.spans[vertex as usize];
        let degree = span.degree;
        span.degree -= 1;
        let last = self.links[(span.start + span.degree) as usize];
        self.links[at as usize] = last;
        // If `at` was the last link, this rewrites its twin with what it already holds.
        self.links[last.twin as usize].twin = at;
        if vertex < self.required {
            self.buckets.lower(vertex, degree);
        }
    }
}
