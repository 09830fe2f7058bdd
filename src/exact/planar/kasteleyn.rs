//! Kasteleyn's matrix of a plane graph, whose Pfaffian gives every perfect matching the same sign.
//!
//! The entry (a, b) is the weight of an edge that is oriented from a to b, and (b, a) its negative. Of a bipartite graph only
//! the part between the two sides is kept, whose determinant is that Pfaffian.

use std::mem::replace;

use super::arithmetic::Arithmetic;
use super::dissection::{Region, on_both};
use super::front::{Entry, Front, Rules, STABLE};
use crate::engine::Context;
use crate::graph::{Block, Embedding, Form, NONE, maximum_mates};

pub struct Kasteleyn {
    pub form: Form,
    pub vertices: usize,
    pub ends: Vec<[u32; 2]>,
    /// Whether each edge is oriented from its higher end.
    is_reversed: Vec<bool>,
    /// The entries in each line. Rows and columns have names of their own: those of a general graph's columns follow its rows.
    pub degrees: Vec<u32>,
    pub regions: Region,
    /// Whether the matchings' terms in the Pfaffian are negative, if that was asked for.
    is_negative: bool,
}

/// Appends the entries that an edge puts into a matrix.
pub type Entries<'a, T> = dyn Fn(usize, &mut Vec<Entry<T>>) + Sync + 'a;

/// A whole matrix, eliminated. Its front is empty unless it is singular.
pub struct Factorisation<T> {
    pub front: Front<T>,
    pub pivots: Vec<Entry<T>>,
}

impl Kasteleyn {
    /// Of a connected graph with a perfect matching. `None` if stopped.
    pub fn new<W>(
        block: &Block<W>,
        form: Form,
        embedding: &Embedding,
        needs_sign: bool,
        context: &Context,
    ) -> Option<Self> {
        let (vertices, ends) = (form.vertices(block), form.ends(block));
        let (is_reversed, mut degrees) = (orientation(embedding), vec![0; vertices]);
        ends.as_flattened().iter().for_each(|&vertex| degrees[vertex as usize] += 1);
        if form == Form::General {
            degrees.extend_from_within(..);
        }
        let regions = Region::dissect(&ends, embedding, context)?;
        let mut own = Self { form, vertices, ends, is_reversed, degrees, regions, is_negative: false };
        if needs_sign {
            let mates = maximum_mates(&form.adjacency(block), context.stop())?;
            let matching =
                || own.ends.iter().zip(&own.is_reversed).filter(|&(&[a, b], _)| mates[a as usize] == b);
            let reversed = matching().filter(|&(_, &is_reversed)| is_reversed).count();
            own.is_negative = is_odd(matching().flat_map(|(&ends, _)| ends).collect()) ^ (reversed % 2 == 1);
        }
        Some(own)
    }

    /// The places of an edge's entries, each with whether it holds the negative of the weight.
    pub fn places(&self, edge: usize) -> impl Iterator<Item = (u32, u32, bool)> {
        let ([a, b], is_reversed, first_col) =
            (self.ends[edge], self.is_reversed[edge], (self.degrees.len() - self.vertices) as u32);
        let both = [(a, first_col + b, is_reversed), (b, first_col + a, !is_reversed)];
        both.into_iter().take(if self.form == Form::General { 2 } else { 1 })
    }

    /// Appends the entries of an edge with some weight.
    pub fn put<A: Arithmetic>(
        &self,
        arithmetic: &A,
        edge: usize,
        weight: A::Number,
        entries: &mut Vec<Entry<A::Number>>,
    ) {
        entries.extend(self.places(edge).map(|(row, col, is_negated)| Entry {
            row,
            col,
            value: if is_negated { arithmetic.negated(&weight) } else { weight.clone() },
        }));
    }

    /// For its Pfaffian.
    pub fn rules<'a, A>(&'a self, arithmetic: &'a A, context: &'a Context) -> Rules<'a, A> {
        Rules { arithmetic, degrees: &self.degrees, is_skew: self.form == Form::General, context }
    }

    /// Whether the sum over the matchings is the negative of the product of these pivots.
    pub fn is_negated_by<T>(&self, pivots: &[Entry<T>]) -> bool {
        let pairs = pivots.iter().flat_map(|pivot| [pivot.row, pivot.col % self.vertices as u32]);
        self.is_negative ^ is_odd(pairs.collect())
    }
}

impl<T: Clone + Send + Sync> Factorisation<T> {
    /// Eliminates the entries of a region. `None` if stopped.
    pub fn of<A: Arithmetic<Number = T>>(
        region: &Region,
        rules: &Rules<A>,
        entries: &Entries<T>,
    ) -> Option<Self> {
        let (mut front, mut pivots) = match region {
            Region::Leaf(edges) => (Front::assemble(rules, entries_of(edges, entries), &[]), Vec::new()),
            Region::Halves { halves, edges } => {
                let [mut first, second] = on_both(halves.each_ref(), *edges, rules.context, &|half| {
                    Self::of(half, rules, entries)
                })?;
                first.pivots.extend(second.pivots);
                (Front::assemble(rules, Vec::new(), &[&first.front, &second.front]), first.pivots)
            }
        };
        front.eliminate(rules, STABLE, &mut pivots)?;
        Some(Self { front, pivots })
    }
}

pub fn entries_of<T>(edges: &[u32], entries: &Entries<T>) -> Vec<Entry<T>> {
    let mut all = Vec::with_capacity(edges.len());
    edges.iter().for_each(|&edge| entries(edge as usize, &mut all));
    all
}

/// Whether each edge must be reversed, so that every face but one has an odd number that run along with it. The faces are
/// taken from the leaves of a spanning tree of the dual graph, and each is put right by the edge to its parent.
fn orientation(Embedding { next }: &Embedding) -> Vec<bool> {
    let round = |first: u32| {
        std::iter::successors(Some(first), move |&dart| {
            Some(next[dart as usize ^ 1]).filter(|&dart| dart != first)
        })
    };
    // Each face by the dart through which it was entered.
    let (mut faces, mut is_found, mut done) = (vec![0], vec![false; next.len()], 0);
    round(0).for_each(|dart| is_found[dart as usize] = true);
    while let Some(&face) = faces.get(done) {
        for across in round(face).map(|dart| dart ^ 1) {
            if !is_found[across as usize] {
                round(across).for_each(|dart| is_found[dart as usize] = true);
                faces.push(across);
            }
        }
        done += 1;
    }
    let mut is_reversed = vec![false; next.len() / 2];
    for &face in faces[1..].iter().rev() {
        let along = round(face).filter(|&dart| is_reversed[dart as usize / 2] == (dart % 2 == 1)).count();
        is_reversed[face as usize / 2] ^= along % 2 == 0;
    }
    is_reversed
}

/// Whether a permutation is odd.
fn is_odd(mut images: Vec<u32>) -> bool {
    let mut is_odd = false;
    for first in 0..images.len() {
        let mut next = replace(&mut images[first], NONE);
        while next != NONE && next as usize != first {
            (next, is_odd) = (replace(&mut images[next as usize], NONE), !is_odd);
        }
    }
    is_odd
}
