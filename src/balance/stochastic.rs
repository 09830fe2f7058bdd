//! Rounding approximate marginals to exactly doubly stochastic ones, as a proof needs.

use crate::graph::Block;
use crate::stop::Stop;

/// Sinkhorn–Knopp iterations that come first, for marginals that had not converged.
const POLISHINGS: usize = 10;

/// Spanning forests to try. One is enough unless parts of the block barely touch.
const ATTEMPTS: usize = 12;

/// What may be left over at a root: rounding alone.
const LEFT_OVER: f64 = 1e-11;

/// Values on the same edges whose rows and columns all sum to 1, or `None` if none were found. For
/// a wide block, one value for each column follows: the chance that it stays unused.
///
/// What each vertex lacks is pushed to the root of a heaviest spanning forest. An edge that this
/// would make negative is dropped, and the next forest tried.
pub fn stochastic(marginals: &Block<f64>, stop: Stop) -> Option<Vec<f64>> {
    let mut plan = marginals.clone();
    let mut target = vec![1.0; plan.rows()];
    if !plan.is_square() {
        target.push((plan.cols - plan.rows()) as f64);
        let unused = plan.column_sums().into_iter().map(|sum| (1.0 - sum).max(1e-12));
        plan.push_row((0..).zip(unused));
    }
    polish(&mut plan, &target);
    let rows = (0..plan.rows()).flat_map(|row| plan.span(row).map(move |_| row));
    let ends: Vec<[usize; 2]> =
        rows.zip(&plan.col).map(|(row, &col)| [row, plan.rows() + col as usize]).collect();
    target.resize(plan.rows() + plan.cols, 1.0);
    // Positive floats sort as their bits do.
    let mut keyed: Vec<(u32, u32)> =
        plan.value.iter().map(|&value| !(value as f32).to_bits()).zip(0..).collect();
    keyed.sort_unstable();
    let mut heaviest: Vec<usize> = keyed.into_iter().map(|(_, edge)| edge as usize).collect();
    for _ in 0..ATTEMPTS {
        stop.check()?;
        let mut values = plan.value.clone();
        push_to_roots(&mut values, &ends, &target, &spanning_forest(&heaviest, &ends, target.len()))?;
        if values.iter().all(|&value| value >= 0.0) {
            return Some(values);
        }
        heaviest.retain(|&edge| values[edge] >= 0.0);
        plan.value
            .iter_mut()
            .zip(values)
            .filter(|(_, pushed)| *pushed < 0.0)
            .for_each(|(value, _)| *value = 0.0);
    }
    None
}

fn polish(plan: &mut Block<f64>, row_targets: &[f64]) {
    for _ in 0..POLISHINGS {
        let sums = plan.column_sums();
        plan.value.iter_mut().zip(&plan.col).for_each(|(value, &col)| *value /= sums[col as usize]);
        for (row, target) in row_targets.iter().enumerate() {
            let span = plan.span(row);
            let factor = target / plan.value[span.clone()].iter().sum::<f64>();
            plan.value[span].iter_mut().for_each(|value| *value *= factor);
        }
    }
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

/// Peels the forest leaf by leaf, giving each leaf's one edge what the leaf lacks.
fn push_to_roots(values: &mut [f64], ends: &[[usize; 2]], target: &[f64], forest: &[usize]) -> Option<()> {
    let mut lacks = target.to_vec();
    for (ends, value) in ends.iter().zip(&*values) {
        ends.iter().for_each(|&vertex| lacks[vertex] -= value);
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
            let lack = std::mem::take(&mut lacks[leaf]);
            values[edge] += lack;
            lacks[other] -= lack;
            (incident[leaf], incident[other]) = ((0, 0), (incident[other].0 - 1, incident[other].1 ^ edge));
            leaf = other;
        }
    }
    lacks.iter().all(|lack| lack.abs() < LEFT_OVER).then_some(())
}
