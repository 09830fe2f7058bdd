//! Rounding approximate marginals to exactly doubly stochastic ones, as a proof needs.

use crate::graph::{Block, sort_or_stop};
use crate::stop::Stop;

/// Sinkhorn–Knopp iterations that come first, for marginals that had not converged.
const SINKHORN_ITERATIONS: usize = 10;

/// Spanning forests to try. One is enough unless parts of the block barely touch.
const ATTEMPTS: usize = 12;

/// The largest deficit that may be left at a root. It allows for rounding alone.
const ROOT_TOLERANCE: f64 = 1e-11;

/// Values on the same edges whose rows and columns all sum to 1, or `None` if stopped or none were found. For
/// a wide block, one value for each column follows: the chance that it stays unused.
///
/// The deficit of each vertex, its target less its sum, is pushed to the root of a heaviest spanning forest. An edge
/// that this would make negative is dropped, and the next forest tried.
pub fn stochastic(marginals: &Block<f64>, stop: Stop) -> Option<Vec<f64>> {
    let mut coupling = marginals.clone();
    let mut target = vec![1.0; coupling.rows()];
    if !coupling.is_square() {
        target.push((coupling.cols - coupling.rows()) as f64);
        let unused = coupling.column_sums().into_iter().map(|sum| (1.0 - sum).max(1e-12));
        coupling.push_row((0..).zip(unused));
    }
    sinkhorn(&mut coupling, &target, stop)?;
    let rows = (0..coupling.rows()).flat_map(|row| coupling.span(row).map(move |_| row));
    let ends: Vec<[usize; 2]> =
        rows.zip(&coupling.col).map(|(row, &col)| [row, coupling.rows() + col as usize]).collect();
    target.resize(coupling.rows() + coupling.cols, 1.0);
    // Positive floats sort as their bits do.
    let mut keyed: Vec<(u32, u32)> =
        coupling.value.iter().map(|&value| !(value as f32).to_bits()).zip(0..).collect();
    sort_or_stop(&mut keyed, Ord::cmp, stop)?;
    let mut heaviest: Vec<usize> = keyed.into_iter().map(|(_, edge)| edge as usize).collect();
    for _ in 0..ATTEMPTS {
        stop.check()?;
        let mut values = coupling.value.clone();
        push_to_roots(&mut values, &ends, &target, &spanning_forest(&heaviest, &ends, target.len()))?;
        if values.iter().all(|&value| value >= 0.0) {
            return Some(values);
        }
        heaviest.retain(|&edge| values[edge] >= 0.0);
        coupling
            .value
            .iter_mut()
            .zip(values)
            .filter(|(_, pushed)| *pushed < 0.0)
            .for_each(|(value, _)| *value = 0.0);
    }
    None
}

fn sinkhorn(coupling: &mut Block<f64>, row_targets: &[f64], stop: Stop) -> Option<()> {
    for _ in 0..SINKHORN_ITERATIONS {
        stop.check()?;
        let sums = coupling.column_sums();
        coupling.value.iter_mut().zip(&coupling.col).for_each(|(value, &col)| *value /= sums[col as usize]);
        for (row, target) in row_targets.iter().enumerate() {
            let span = coupling.span(row);
            let factor = target / coupling.value[span.clone()].iter().sum::<f64>();
            coupling.value[span].iter_mut().for_each(|value| *value *= factor);
        }
    }
    Some(())
}

/// Kruskal's algorithm on edges in the given order.
fn spanning_forest(edges: &[usize], ends: &[[usize; 2]], vertices: usize) -> Vec<usize> {
    let mut parent: Vec<usize> = (0..vertices).collect();
    let mut joins = |edge: &usize| {
        let [a, b] = ends[*edge].map(|mut vertex| {
            while parent[vertex] != vertex {
                parent[vertex] = parent[parent[vertex]];
                vertex = parent[vertex];
            }
            vertex
        });
        parent[a] = b;
        a != b
    };
    edges.iter().copied().filter(|edge| joins(edge)).collect()
}

/// Peels the forest leaf by leaf, adding each leaf's deficit to its one edge.
fn push_to_roots(values: &mut [f64], ends: &[[usize; 2]], target: &[f64], forest: &[usize]) -> Option<()> {
    let mut deficits = target.to_vec();
    for (ends, value) in ends.iter().zip(&*values) {
        ends.iter().for_each(|&vertex| deficits[vertex] -= value);
    }
    // The exclusive or of a leaf's edge numbers is its one edge.
    let mut incident = vec![(0usize, 0usize); target.len()];
    for &edge in forest {
        ends[edge]
            .iter()
            .for_each(|&vertex| incident[vertex] = (incident[vertex].0 + 1, incident[vertex].1 ^ edge));
    }
    for mut leaf in 0..target.len() {
        while let (1, edge) = incident[leaf] {
            let other = ends[edge][0] + ends[edge][1] - leaf;
            let deficit = std::mem::take(&mut deficits[leaf]);
            values[edge] += deficit;
            deficits[other] -= deficit;
            (incident[leaf], incident[other]) = ((0, 0), (incident[other].0 - 1, incident[other].1 ^ edge));
            leaf = other;
        }
    }
    deficits.iter().all(|deficit| deficit.abs() < ROOT_TOLERANCE).then_some(())
}
