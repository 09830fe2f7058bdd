//! For tests: permanents by their definition, and small matrices to hold things against them.

use dashu_int::UBig;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::balance::{Beliefs, Potentials, full_effort};
use crate::graph::{Block, Matching};
use crate::matrix::Matrix;
use crate::number::{Count, Weight, Wide};
use crate::stop::Stop;

/// The sum over all one-to-one maps of the rows into the columns; `None` if there is no such map.
pub fn brute_force<W: Weight>(block: &Block<W>) -> Option<W> {
    fn from_row<W: Weight>(block: &Block<W>, row: usize, used: &mut [bool]) -> Option<W> {
        if row == block.rows() {
            return Some(W::one());
        }
        let terms = block.row(row).filter_map(|(col, entry)| {
            if std::mem::replace(&mut used[col], true) {
                return None;
            }
            let rest = from_row(block, row + 1, used);
            used[col] = false;
            Some(rest?.times(entry))
        });
        terms.reduce(|sum, term| sum.plus(&term))
    }
    from_row(block, 0, &mut vec![false; block.cols])
}

/// Every matching of the rows, with its probability.
pub fn matchings(block: &Block<Wide>) -> Vec<(Matching, f64)> {
    let mut partial = vec![(Matching::empty(block), Wide::ONE)];
    for row in 0..block.rows() {
        let extend = |(matching, weight): &(Matching, Wide)| -> Vec<_> {
            let free = block.row(row).filter(|&(col, _)| matching.row_of[col] == crate::graph::NONE);
            free.map(|(col, &entry)| {
                let mut longer = matching.clone();
                longer.join(row as u32, col as u32);
                (longer, *weight * entry)
            })
            .collect()
        };
        partial = partial.iter().flat_map(extend).collect();
    }
    let total = brute_force(block).unwrap();
    partial.into_iter().map(|(matching, weight)| (matching, (weight / total).to_f64())).collect()
}

/// The probability of each edge, as its entry times its minor over the permanent.
pub fn by_minors(block: &Block<Wide>) -> Vec<f64> {
    let total = brute_force(block).unwrap();
    let share = |((row, col), &entry): ((usize, usize), &Wide)| {
        let mut minor = Block::new(block.cols);
        for other in (0..block.rows()).filter(|&other| other != row) {
            minor.push_row(
                block.row(other).filter(|entry| entry.0 != col).map(|(col, &entry)| (col as u32, entry)),
            );
        }
        brute_force(&minor).map_or(0.0, |minor| (entry * minor / total).to_f64())
    };
    block.places().zip(&block.value).map(share).collect()
}

/// Every matching as its edges, with its probability.
pub fn edge_lists(block: &Block<Wide>) -> Vec<(Vec<u32>, f64)> {
    let edges = |cols: Vec<u32>| {
        cols.into_iter().enumerate().map(|(row, col)| block.edge(row, col as usize) as u32).collect()
    };
    matchings(block)
        .into_iter()
        .map(|(matching, probability)| (edges(matching.col_of), probability))
        .collect()
}

pub fn beliefs_of(block: &Block<Wide>, lambda: f64) -> Beliefs {
    let start = Potentials::new(block, full_effort(block), Stop::NEVER).unwrap();
    Beliefs::new(block, &start, lambda, full_effort(block), Stop::NEVER).unwrap()
}

pub fn block_of(rows: &[Vec<f64>]) -> Block<Wide> {
    let mut block = Block::new(rows[0].len());
    for row in rows {
        block.push_row(
            (0..).zip(row).filter(|&(_, &value)| value > 0.0).map(|(col, &value)| (col, value.into())),
        );
    }
    block
}

/// A ring whose two halves have so many cells each and prefer different modes, with the natural logarithm of its
/// permanent. Matchings wind round it with the probability `winding`, and only those have the entry (2, 3). A square of
/// ones of order `dense` is tied on by entries too small to count.
pub fn ring(cells: usize, winding: f64, dense: usize) -> (Vec<Vec<f64>>, f64) {
    // A cell is a square of ones of some size, whose last so many rows are linked to the first so many columns of the
    // next. A winding matching uses one link out of each.
    let all = [vec![(3, 1, 1); cells], vec![(4, 4, 3); cells]].concat();
    let plain: f64 = all.iter().map(|&(size, ..)| libm::lgamma(1.0 + size as f64)).sum();
    let ways: f64 = all.iter().map(|&(size, from, to)| ((from * to) as f64 / size as f64).ln()).sum();
    let link = (((winding / (1.0 - winding)).ln() - ways) / all.len() as f64).exp();
    let (order, mut first) = (7 * cells, 0);
    let mut rows = vec![vec![0.0; order + dense]; order + dense];
    for (size, from, to) in all {
        rows[first..first + size].iter_mut().for_each(|row| row[first..first + size].fill(1.0));
        first += size;
        rows[first - from..first].iter_mut().for_each(|row| row[first % order..][..to].fill(link));
    }
    rows[order..].iter_mut().for_each(|row| row[order..].fill(1.0));
    if dense > 0 {
        (rows[0][order], rows[order][0]) = (1e-9, 1e-9);
    }
    (rows, plain - (1.0 - winding).ln() + libm::lgamma(1.0 + dense as f64))
}

pub fn counts(block: &Block<Wide>) -> Block<Count> {
    block.map(|value| UBig::try_from(value.to_f64()).unwrap().into())
}

/// The connected blocks of a matrix, none if it has no matching.
pub fn blocks_of(rows: &[Vec<f64>]) -> Vec<Block<Wide>> {
    let matrix = Matrix::from_dense(rows).unwrap();
    let split = crate::reduce::Support::find(&matrix, Stop::NEVER)
        .unwrap()
        .map(|support| support.split())
        .unwrap_or_default();
    split
        .blocks
        .iter()
        .map(|block| block.map(|&index| matrix.entries()[index as usize].value.into()))
        .collect()
}

/// Matrices of some density with `extra` more columns than rows.
pub fn matrices(
    rows: std::ops::RangeInclusive<usize>,
    extra: std::ops::RangeInclusive<usize>,
    entry: impl Strategy<Value = f64> + Clone,
) -> impl Strategy<Value = Vec<Vec<f64>>> {
    (rows, extra, 0.25..0.85).prop_flat_map(move |(rows, extra, density)| {
        let cell = prop::option::weighted(density, entry.clone()).prop_map(|cell| cell.unwrap_or(0.0));
        prop::collection::vec(prop::collection::vec(cell, rows + extra), rows)
    })
}

pub fn small_integers() -> impl Strategy<Value = f64> + Clone {
    (1..10u8).prop_map(f64::from)
}

/// Entries over this many powers of 10 either way.
pub fn spread(decades: f64) -> impl Strategy<Value = f64> + Clone {
    (-decades..decades).prop_map(|log10| 10f64.powf(log10))
}

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

#[track_caller]
pub fn assert_close(found: Wide, expected: Wide, tolerance: f64) {
    assert!(((found / expected).to_f64() - 1.0).abs() <= tolerance, "{found:?} is not {expected:?}");
}

/// The sum over the perfect matchings of a graph, from its edges; `None` if it has none.
pub fn sum_over_matchings<W: Weight>(vertices: usize, edges: &[([u32; 2], W)]) -> Option<W> {
    fn of_free<W: Weight>(free: u64, edges: &[([u32; 2], W)]) -> Option<W> {
        if free == 0 {
            return Some(W::one());
        }
        let terms = edges.iter().filter_map(|([a, b], weight)| {
            let is_next = *a.min(b) == free.trailing_zeros() && free >> a.max(b) & 1 == 1;
            is_next.then(|| of_free(free ^ 1 << a ^ 1 << b, edges))?.map(|rest| rest.times(weight))
        });
        terms.reduce(|sum, term| sum.plus(&term))
    }
    of_free((1 << vertices) - 1, edges)
}

/// The upper triangle of a graph's adjacency matrix.
pub fn triangle_of(vertices: usize, edges: &[[u32; 2]]) -> Block<()> {
    let (mut rows, mut block) = (vec![Vec::new(); vertices], Block::new(vertices));
    edges.iter().for_each(|&[a, b]| rows[a.min(b) as usize].push(a.max(b)));
    for mut row in rows {
        row.sort_unstable();
        block.push_row(row.into_iter().map(|col| (col, ())));
    }
    block
}

/// The edges of a random planar graph, each kept with some chance from a random triangulation, in no order of the vertices.
/// A `bipartite` one keeps only those between two random halves.
pub fn planar_graph(vertices: usize, kept: f64, bipartite: bool, rng: &mut impl rand::Rng) -> Vec<[u32; 2]> {
    use rand::RngExt;
    use rand::seq::SliceRandom;
    // By directed edge: the third corner of the face on its left.
    let mut corner = std::collections::BTreeMap::new();
    let add = |corner: &mut std::collections::BTreeMap<_, _>, [a, b, c]: [u32; 3]| {
        corner.extend([((a, b), c), ((b, c), a), ((c, a), b)]);
    };
    [[0, 1, 2], [2, 1, 0]].into_iter().for_each(|face| add(&mut corner, face));
    for new in 3..vertices as u32 {
        for is_flip in [false, true, true] {
            let (&(a, b), &c) = corner
                .range((rng.random_range(0..new), rng.random_range(0..new))..)
                .chain(&corner)
                .next()
                .unwrap();
            let d = corner[&(b, a)];
            if !is_flip {
                [[a, b, new], [b, c, new], [c, a, new]].into_iter().for_each(|face| add(&mut corner, face));
            } else if c != d && !corner.contains_key(&(c, d)) {
                let _ = (corner.remove(&(a, b)), corner.remove(&(b, a)));
                [[c, a, d], [d, b, c]].into_iter().for_each(|face| add(&mut corner, face));
            }
        }
    }
    let mut names = Vec::from_iter(0..vertices as u32);
    names.shuffle(rng);
    let edges = corner.into_keys().filter(|(a, b)| a < b).map(|(a, b)| [a, b].map(|end| names[end as usize]));
    edges.filter(|[a, b]| (!bipartite || (a + b) % 2 == 1) && rng.random_bool(kept)).collect()
}

/// The edges of a random graph, each there with some chance.
pub fn random_graph(vertices: usize, density: f64, rng: &mut impl rand::Rng) -> Vec<[u32; 2]> {
    let all = (0..vertices as u32).flat_map(|b| (0..b).map(move |a| [a, b]));
    all.filter(|_| rand::RngExt::random_bool(rng, density)).collect()
}
