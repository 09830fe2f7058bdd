//! Every join that an elimination made, and the backward pass over them from the root.

use rustc_hash::FxHashMap;

use super::table::{Join, JoinFailure, Table, sort_by_bits};
use crate::engine::Context;
use crate::exact::law::{Pick, Traceback};
use crate::graph::Block;
use crate::lock::Mutex;
use crate::number::{Weight, Wide};
use crate::stop::Stop;

/// The backward pass over a join is cut into at most so many tasks, of at least so many pairs of entries.
const MOST_TASKS: usize = 64;
const LEAST_PAIRS_A_TASK: usize = 1 << 20;

/// How a table came to be.
enum Origin<W> {
    /// From a vertex's edges, each with the bit of its other end.
    Edges(Vec<(u64, usize)>),
    Join(Join<W>),
}

/// How each table of an elimination was made. Threads add to it in any order, and no result depends on that.
pub struct Log<W> {
    /// With the bytes that they take.
    origins: Mutex<(Vec<Origin<W>>, u64)>,
    most_bytes: u64,
}

impl<W> Log<W> {
    pub fn new(most_bytes: u64) -> Self {
        Self { origins: Mutex::new((Vec::new(), 0)), most_bytes }
    }

    fn add(&self, origin: Origin<W>, bytes: usize) -> (usize, u64) {
        let (origins, held) = &mut *self.origins.lock();
        origins.push(origin);
        *held += bytes as u64;
        (origins.len() - 1, *held)
    }

    pub fn add_edges(&self, edges: Vec<(u64, usize)>) -> usize {
        self.add(Origin::Edges(edges), 0).0
    }

    pub fn add_join(&self, join: Join<W>) -> Result<usize, JoinFailure> {
        let bytes = size_of_val(&join.outer.entries[..]) + size_of_val(&join.inner.entries[..]);
        let (place, held) = self.add(Origin::Join(join), bytes);
        (held <= self.most_bytes).then_some(place).ok_or(JoinFailure::Memory)
    }
}

pub struct History {
    block: Block<Wide>,
    origins: Vec<Origin<Wide>>,
    root: Option<usize>,
    value: Wide,
}

/// For some sets of a table, the derivative by each one's weight of the permanent's logarithm.
type Derivatives = Vec<(u64, Wide)>;

impl History {
    pub fn new(block: Block<Wide>, log: Log<Wide>, root: Table<Wide>) -> Self {
        Self { block, origins: log.origins.into_inner().0, root: root.origin, value: root.into_value() }
    }
}

fn edge_of(edges: &[(u64, usize)], set: u64) -> Option<usize> {
    edges.iter().find(|&&(bit, _)| bit | 1 == set).map(|&(_, edge)| edge)
}

impl Traceback for History {
    fn permanent(&self) -> Wide {
        self.value
    }

    fn marginals(&self, context: &Context) -> Option<Vec<f64>> {
        let mut marginals = vec![0.0; self.block.edges()];
        let mut wave = vec![(self.root, vec![(0, Wide::ONE / self.value)])];
        while !wave.is_empty() {
            let mut joins = Vec::new();
            for (origin, derivatives) in wave {
                match origin.map(|origin| &self.origins[origin]) {
                    Some(Origin::Join(join)) => joins.push((join, derivatives)),
                    Some(Origin::Edges(edges)) => {
                        for (edge, own) in
                            derivatives.iter().filter_map(|&(set, own)| Some((edge_of(edges, set)?, own)))
                        {
                            marginals[edge] = (own * self.block.value[edge]).to_f64();
                        }
                    }
                    None => {}
                }
            }
            let parts = context.map(joins, |(join, derivatives)| back_over(join, derivatives, context));
            wave = parts.into_iter().collect::<Option<Vec<_>>>()?.into_iter().flatten().collect();
        }
        Some(marginals)
    }

    fn draw(&self, pick: &mut Pick, edges: &mut Vec<u32>) {
        let (mut pending, mut options) = (vec![(self.root, 0)], Vec::new());
        while let Some((origin, set)) = pending.pop() {
            match origin.map(|origin| &self.origins[origin]) {
                Some(Origin::Join(join)) => {
                    options.extend(pairs_that_make(join, set));
                    let sets = pick.among(&mut options);
                    let tables = [&join.outer, &join.inner].into_iter().zip(sets);
                    pending.extend(tables.map(|(table, set)| (table.origin, table.as_made(set))));
                }
                Some(Origin::Edges(own)) => edges.extend(edge_of(own, set).map(|edge| edge as u32)),
                None => {}
            }
        }
    }
}

/// The sets of the outer and the inner table that add to a set of the result, with what they add.
fn pairs_that_make(join: &Join<Wide>, set: u64) -> impl Iterator<Item = ([u64; 2], Wide)> {
    let unions = (0..1 << join.dropped).map(move |low| set << join.dropped | low);
    unions.filter(|union| join.required & !union == 0).flat_map(move |union| {
        let fits = move |inner: u64| inner & !union == 0 && (union ^ inner) & !join.outer.support == 0;
        join.inner.entries.iter().filter(move |entry| fits(entry.0)).filter_map(move |&(inner, weight)| {
            let (outer, key) = (union ^ inner, |set: u64| (set & join.own, set));
            let place = join.outer.entries.binary_search_by_key(&key(outer), |entry| key(entry.0)).ok()?;
            Some(([outer, inner], join.outer.entries[place].1 * weight))
        })
    })
}

/// From the derivatives of a join's result to those of its two tables.
fn back_over(
    join: &Join<Wide>,
    mut result: Derivatives,
    context: &Context,
) -> Option<[(Option<usize>, Derivatives); 2]> {
    sort_by_bits(&mut result, join.own >> join.dropped, context.stop())?;
    let (outer, inner) = (&join.outer, &join.inner);
    let size = (outer.entries.len() / MOST_TASKS).max(LEAST_PAIRS_A_TASK / inner.entries.len().max(1));
    let parts = context.map(join.pieces(size), |piece| back_over_piece(join, piece, &result, context.stop()));
    let (mut of_outer, mut of_inner) = (Vec::new(), vec![Wide::ZERO; inner.entries.len()]);
    for part in parts {
        let (own, shared) = part?;
        of_outer.extend(own);
        of_inner.iter_mut().zip(shared).for_each(|(sum, part)| *sum = *sum + part);
    }
    let of_inner = inner.entries.iter().zip(of_inner).filter(|(_, own)| !own.is_zero());
    Some([
        (outer.origin, of_outer),
        (inner.origin, of_inner.map(|(entry, own)| (inner.as_made(entry.0), own)).collect()),
    ])
}

/// The derivatives of a piece of the outer table, and its share in those of the inner one.
fn back_over_piece(
    join: &Join<Wide>,
    piece: &[(u64, Wide)],
    result: &Derivatives,
    stop: Stop,
) -> Option<(Derivatives, Vec<Wide>)> {
    let own_bits = |entry: &(u64, Wide)| entry.0 << join.dropped & join.own;
    let mut result = &result[result.partition_point(|entry| own_bits(entry) < piece[0].0 & join.own)..];
    let (mut of_outer, mut of_inner) = (Vec::new(), vec![Wide::ZERO; join.inner.entries.len()]);
    let mut near = FxHashMap::default();
    for same in piece.chunk_by(|a, b| (a.0 ^ b.0) & join.own == 0) {
        let group;
        (group, result) = result
            .split_at(result.iter().take_while(|entry| own_bits(entry) == same[0].0 & join.own).count());
        near.clear();
        near.extend(group.iter().copied());
        for &(set, weight) in same.iter().filter(|_| !group.is_empty()) {
            stop.check()?;
            let mut own = Wide::ZERO;
            for place in join.partners(set).flatten() {
                let (other, factor) = &join.inner.entries[place];
                if let Some(derivative) = near.get(&((set | other) >> join.dropped)) {
                    own.add_product(derivative, factor);
                    of_inner[place].add_product(derivative, &weight);
                }
            }
            of_outer.extend((!own.is_zero()).then(|| (join.outer.as_made(set), own)));
        }
    }
    Some((of_outer, of_inner))
}
