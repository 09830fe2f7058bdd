//! The conductance of each edge in the resistor network of the pair terms.
//!
//! A unit of charge that must cross the conductance c is scored exp(−1 / 2c), where its true chance is about c / 2. So
//! weak links get floors, or the states that use them would never be seen.

use crate::frontier::Schedule;
use crate::graph::{Block, NONE};

/// By Bethe's free energy, an edge of probability p conducts p (1 − p) / (1 − 2p), which has a pole. This takes
/// p (1 + 2p), up to this p. The series of that form begins p (1 + p), and the 2 was found by measuring.
const STIFFENING: f64 = 2.0;
const MOST_STIFFENED: f64 = 0.3;

/// Conductance that a row spreads evenly over its edges, on top of their probabilities. It is also the least that any cut
/// of the network conducts.
const FLOOR: f64 = 0.15;

/// What each edge gets besides when one edge dominates its row. Without it, a swap of two rows on a
/// heavy diagonal can be scored e^-10 too low and never be seen.
const DOMINATED_FLOOR: f64 = 0.1;

/// By edge. `floor` is the factor on the floors, and `to_ground` is each column's own conductance to the ground.
pub fn conductances(marginals: &Block<f64>, schedule: &Schedule, floor: f64, to_ground: &[f64]) -> Vec<f64> {
    // An edge gets the lower of its row's floor and its column's. A floor far above the column's real edges would
    // count as its own conductance, even where it leads nowhere, and the column's being free would be scored e^-10.
    let of_columns = floors(&marginals.transposed());
    let of_rows = floors(marginals);
    let conductance = |((row, col), p): ((usize, usize), &f64)| {
        p * (1.0 + STIFFENING * p.min(MOST_STIFFENED)) + floor * of_rows[row].min(of_columns[col])
    };
    let mut conductances: Vec<f64> = marginals.places().zip(&marginals.value).map(conductance).collect();
    strengthen_cuts(&mut conductances, marginals, &schedule.order, floor * FLOOR, to_ground);
    conductances
}

/// For each row, the conductance that is added to each of its edges.
fn floors(marginals: &Block<f64>) -> Vec<f64> {
    let floor = |row: usize| {
        let probabilities = &marginals.value[marginals.span(row)];
        let likeliest = probabilities.iter().copied().fold(0.0, f64::max);
        FLOOR / probabilities.len() as f64 + DOMINATED_FLOOR * likeliest.powi(4)
    };
    (0..marginals.rows()).map(floor).collect()
}

/// Makes each row conduct at least so much to the rows after it, if it is joined to them at all. Then so does every cut
/// through a connected network, since one of its sides has a last row that is not the last of all; parts that are not
/// joined have only the ground. Floors on edges cannot ensure that: a cluster may hang on a few edges of long rows.
fn strengthen_cuts(
    conductances: &mut [f64],
    block: &Block<f64>,
    order: &[u32],
    least: f64,
    to_ground: &[f64],
) {
    // By column: what it conducts to the later rows and the ground, and its strongest edge among those.
    let (mut onward, mut strongest) = (to_ground.to_vec(), vec![NONE; block.cols]);
    let in_series = |a: f64, b: f64| if b > 0.0 { a * b / (a + b) } else { 0.0 };
    for &row in order.iter().rev() {
        let edges = || block.span(row as usize).map(|edge| (edge, block.col[edge] as usize));
        let total: f64 = edges().map(|(edge, col)| in_series(conductances[edge], onward[col])).sum();
        for (edge, col) in edges() {
            let best = strongest[col] as usize;
            if total > 0.0 && total < least {
                // Both halves of each path get twice what the path is to conduct.
                let half = 2.0 * least * in_series(conductances[edge], onward[col]) / total;
                conductances[edge] = conductances[edge].max(half);
                if let Some(later) = conductances.get_mut(best) {
                    *later += (half - onward[col]).max(0.0);
                    onward[col] = onward[col].max(half);
                }
            }
            onward[col] += conductances[edge];
            if conductances.get(best).is_none_or(|&later| later < conductances[edge]) {
                strongest[col] = edge as u32;
            }
        }
    }
}
