//! Small problems, which are sure to be solved exactly in less time than it takes to start threads for them.

use crate::exact::narrow_order;
use crate::graph::{Block, Form};
use crate::matrix::Matrix;
use crate::number::power_of_two;
use crate::options::{Method, Options};
use crate::plan::SECOND;

/// Of rows, of columns and of entries.
const MOST_SIZE: usize = 4096;

/// The most work of a dynamic program in plain floats: a few milliseconds, and no more than a share of the time limit.
/// So little as the last figure is small under any limit.
const MOST_WORK: f64 = 5e6;
const LIMIT_SHARE: f64 = 0.1;
const LEAST_WORK: f64 = 1e5;

/// What the program over all sets of the shorter side takes for each term.
const TERM_WORK: f64 = 3.0;

/// Whether every job may solve the matrix on the calling thread, with no plan and no way to stop it.
pub fn is_small(matrix: &Matrix, options: &Options) -> bool {
    let size = matrix.nonzeros().max(matrix.rows()).max(matrix.cols());
    let is_plain =
        options.resolved().method == Method::Auto && options.checkpoint.is_none() && options.memory.is_none();
    let Ok(unmatched) = options.unmatched_in(matrix) else { return false };
    if size > MOST_SIZE || !is_plain || matrix.has_long_integers() {
        return false;
    }
    let within_limit = options.seconds.map_or(MOST_WORK, |seconds| LIMIT_SHARE * SECOND * seconds);
    let most_work = within_limit.clamp(LEAST_WORK, MOST_WORK);
    let (rows, cols) = (matrix.rows(), matrix.cols() + unmatched.map_or(0, |_| matrix.rows()));
    let (short, passes) = (rows.min(cols), rows.abs_diff(cols) + 1);
    let by_sets = TERM_WORK * (short * passes) as f64 * power_of_two(short as i64);
    by_sets <= most_work
        || (matrix.form() == Form::Bipartite
            && narrow_order(&pattern(matrix, unmatched), most_work).is_some())
}

/// Without the column for staying unmatched, which joins no two rows.
fn pattern(matrix: &Matrix, unmatched: Option<usize>) -> Block<()> {
    let mut pattern = Block::new(matrix.cols());
    for row in matrix.entries().chunk_by(|a, b| a.row == b.row) {
        let shared = row.iter().filter(|entry| Some(entry.col as usize) != unmatched);
        pattern.push_row(shared.map(|entry| (entry.col, ())));
    }
    pattern
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_goes_by_the_work_and_not_by_the_order() {
        let band = |order: usize, width: usize| {
            let entries = (0..order * width).map(|k| (k / width, (k / width + k % width) % order, 1.0));
            Matrix::from_entries(order, order, entries).unwrap()
        };
        let (usual, hurried) = (Options::default(), Options { seconds: Some(1e-3), ..Options::default() });
        assert!(is_small(&band(14, 14), &usual) && is_small(&band(500, 3), &usual));
        assert!(!is_small(&band(24, 24), &usual) && !is_small(&band(100, 12), &usual));
        assert!(is_small(&band(8, 8), &hurried) && !is_small(&band(14, 14), &hurried));
        assert!(!is_small(&band(3, 3), &Options { method: Method::Guided, ..usual }));
    }
}
