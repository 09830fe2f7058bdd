//! Rounding approximate marginals to exactly doubly stochastic ones, as a proof needs.

use crate::graph::Block;
use crate::stop::Stop;

/// Sinkhorn–Knopp iterations that come first, for marginals whose columns miss their sums by more than this.
const SINKHORN_ITERATIONS: usize = 10;
const CONVERGED: f64 = 1e-9;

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
    target.resize(coupling.rows() + coupling.cols, 1.0);
    for _ in 0..ATTEMPTS {
        let forest = spanning_forest(&coupling, stop)?;
        let pushed = push_to_roots(&coupling, &target, &forest)?;
        let is_nonnegative = pushed.iter().all(|&value| value >= 0.0);
        for (&(edge, _), value) in
            forest.iter().zip(pushed).filter(|&(_, value)| is_nonnegative || value < 0.0)
        {
            coupling.value[edge] = value.max(0.0);
        }
        if is_nonnegative {
            return Some(coupling.value);
        }
    }
    None
}

fn sinkhorn(coupling: &mut Block<f64>, row_targets: &[f64], stop: Stop) -> Option<()> {
    for _ in 0..SINKHORN_ITERATIONS {
        stop.check()?;
        let sums = coupling.column_sums();
        if sums.iter().all(|sum| (sum - 1.0).abs() < CONVERGED) {
            break;
        }
        coupling.value.iter_mut().zip(&*coupling.col).for_each(|(value, &col)| *value /= sums[col as usize]);
        for (row, target) in row_targets.iter().enumerate() {
            let span = coupling.span(row);
            let factor = target / coupling.value[span.clone()].iter().sum::<f64>();
            coupling.value[span].iter_mut().for_each(|value| *value *= factor);
        }
    }
    Some(())
}

/// An edge's number, and its two vertices. Rows are numbered first.
type Branch = (usize, [usize; 2]);

/// A heaviest one among the positive edges, by Borůvka's algorithm, which needs no sorting: in each pass, every tree takes
/// the heaviest edge that leaves it.
fn spanning_forest(coupling: &Block<f64>, stop: Stop) -> Option<Vec<Branch>> {
    let (rows, mut forest) = (coupling.rows(), Vec::new());
    let mut tree: Vec<usize> = (0..rows + coupling.cols).collect();
    let root = |tree: &mut [usize], mut vertex: usize| {
        while tree[vertex] != vertex {
            tree[vertex] = tree[tree[vertex]];
            vertex = tree[vertex];
        }
        vertex
    };
    while forest.len() + 1 < tree.len() {
        let (mut heaviest, before) = (vec![(0.0, 0, 0); tree.len()], forest.len());
        for row in 0..rows {
            stop.check()?;
            for (edge, (col, &value)) in coupling.span(row).zip(coupling.row(row)) {
                let trees = [tree[row], tree[rows + col]];
                for own in trees.into_iter().filter(|_| trees[0] != trees[1]) {
                    if value > heaviest[own].0 {
                        heaviest[own] = (value, edge, row);
                    }
                }
            }
        }
        for (_, edge, row) in heaviest.into_iter().filter(|found| found.0 > 0.0) {
            let ends = [row, rows + coupling.col[edge] as usize];
            let [a, b] = ends.map(|vertex| root(&mut tree, vertex));
            tree[a] = b;
            forest.extend((a != b).then_some((edge, ends)));
        }
        (0..tree.len()).for_each(|vertex| tree[vertex] = root(&mut tree, vertex));
        if forest.len() == before {
            break;
        }
    }
    Some(forest)
}

/// Peels the forest leaf by leaf, adding each leaf's deficit to its one edge. Returns the new values of its edges.
fn push_to_roots(coupling: &Block<f64>, target: &[f64], forest: &[Branch]) -> Option<Vec<f64>> {
    let row_sums = (0..coupling.rows()).map(|row| coupling.value[coupling.span(row)].iter().sum::<f64>());
    let mut deficits: Vec<f64> =
        row_sums.chain(coupling.column_sums()).zip(target).map(|(sum, target)| target - sum).collect();
    let mut values: Vec<f64> = forest.iter().map(|&(edge, _)| coupling.value[edge]).collect();
    // The exclusive or of the places of a leaf's branches is that of its one branch.
    let mut incident = vec![(0usize, 0usize); target.len()];
    for (place, (_, ends)) in forest.iter().enumerate() {
        ends.iter()
            .for_each(|&vertex| incident[vertex] = (incident[vertex].0 + 1, incident[vertex].1 ^ place));
    }
    for mut leaf in 0..target.len() {
        while let (1, place) = incident[leaf] {
            let other = forest[place].1.iter().sum::<usize>() - leaf;
            let deficit = std::mem::take(&mut deficits[leaf]);
            values[place] += deficit;
            deficits[other] -= deficit;
            (incident[leaf], incident[other]) = ((0, 0), (incident[other].0 - 1, incident[other].1 ^ place));
            leaf = other;
        }
    }
    deficits.iter().all(|deficit| deficit.abs() < ROOT_TOLERANCE).then_some(values)
}
