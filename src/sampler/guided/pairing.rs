//! Which column to pair with each row.
//!
//! Any pairing gives unbiased samples. Paired beliefs count a cycle of four entries exactly if two opposite ones are
//! pairs, so a good one takes the entries that lie on the likeliest such cycles. That finds a heavy diagonal, or the
//! diagonal of a symmetric pattern, in any order of the columns.

use crate::graph::{Block, Matching, NONE};
use crate::sort::{sort_by_float, sort_or_stop};
use crate::stop::Stop;

/// Cycles are sought through so many of a column's likeliest rows, which bounds the work for each entry.
const ROWS_OF_A_COLUMN: usize = 48;

/// The error of ordinary beliefs on a cycle is about the product of its entries' odds. This keeps the odds finite.
const ODDS_DAMPING: f64 = 0.95;

/// Entries on no such cycle are ranked by their probability times this.
const TIE_BREAK: f64 = 1e-12;

/// All the columns: first that of each row, and then the spare ones.
pub fn paired_columns(marginals: &Block<f64>, stop: Stop) -> Option<Vec<u32>> {
    let mut ranked = cycle_weights(&marginals.map(|p| p / (1.0 - ODDS_DAMPING * p)), stop)?;
    sort_or_stop(&mut ranked, |a, b| b.0.total_cmp(&a.0), stop)?;
    let mut pairs = Matching::empty(marginals);
    pairs.extend_greedily(ranked.into_iter().map(|(_, row, col)| (row, col)));
    let mut left = (0..marginals.cols as u32).filter(|&col| pairs.row_of[col as usize] == NONE);
    let mut cols: Vec<u32> =
        pairs.col_of.iter().filter_map(|&col| if col == NONE { left.next() } else { Some(col) }).collect();
    cols.extend(left);
    Some(cols)
}

/// For each entry, the products of the `odds` on its cycles of four, summed; with its row and its column.
fn cycle_weights(odds: &Block<f64>, stop: Stop) -> Option<Vec<(f64, u32, u32)>> {
    let by_col = odds.transposed();
    let likeliest = |col: usize| {
        let mut rows: Vec<(usize, f64)> = by_col.row(col).map(|(row, &own)| (row, own)).collect();
        if rows.len() > ROWS_OF_A_COLUMN {
            sort_by_float(&mut rows, |row| -row.1);
            rows.truncate(ROWS_OF_A_COLUMN);
        }
        rows
    };
    let likeliest: Vec<_> = (0..odds.cols).map(likeliest).collect();
    // For each other row, the sum over the columns that it shares with this one.
    let (mut shared, mut weights) = (vec![0.0; odds.rows()], Vec::with_capacity(odds.edges()));
    for row in 0..odds.rows() {
        stop.check()?;
        for (col, own) in odds.row(row) {
            likeliest[col].iter().for_each(|&(other, theirs)| shared[other] += own * theirs);
        }
        for (col, &own) in odds.row(row) {
            let others = likeliest[col].iter().filter(|&&(other, _)| other != row);
            let cycles: f64 = others.map(|&(other, theirs)| theirs * (shared[other] - own * theirs)).sum();
            weights.push((own * (cycles.max(0.0) + TIE_BREAK), row as u32, col as u32));
        }
        odds.row(row).flat_map(|(col, _)| &likeliest[col]).for_each(|&(other, _)| shared[other] = 0.0);
    }
    Some(weights)
}
