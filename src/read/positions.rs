//! Whether the first two cells of each row are the position of an entry, and no part of a dense matrix.

use std::collections::{HashMap, HashSet};

use super::cells::Look;
use super::numeral;
use super::remarks::Remarks;
use crate::matrix::fault::{Checked, Fault, Line};

/// Two vertices and a weight.
pub(super) const EDGE_CELLS: usize = 3;

/// If chance would repeat this many pairs, it repeats none in under 2% of tables.
const TELLING_REPEATS: usize = 4;

/// Few matrices have this many rows for each column.
const TELLING_HEIGHT: usize = 5;

/// The first two cells of each row below the first, while all of them could be vertices.
pub(super) struct Positions {
    pairs: Option<Vec<(u64, u64)>>,
    /// Numbers for the words of the first column, in order of appearance.
    words: HashMap<String, u64>,
    word_rows: usize,
    /// The first row is no position.
    headed: bool,
}

impl Positions {
    pub fn new() -> Self {
        Self { pairs: Some(Vec::new()), words: HashMap::new(), word_rows: 0, headed: false }
    }

    pub fn add(&mut self, row: usize, cells: &[&str]) {
        let (Some(pairs), [first, second, ..]) = (&mut self.pairs, cells) else { return };
        if row == 0 {
            self.headed = numeral::parse(second).is_none();
            return;
        }
        let first = numeral::whole(first).or_else(|| {
            let next = self.words.len() as u64;
            self.word_rows += 1;
            (Look::of(first) != Look::Number).then(|| *self.words.entry((*first).to_owned()).or_insert(next))
        });
        match first.zip(numeral::whole(second)) {
            Some(pair) => pairs.push(pair),
            None => self.pairs = None,
        }
    }

    /// An edge list, or triplets without their size, is also a well-formed table.
    pub fn check(&self, width: usize, line: Line, remarks: &Remarks) -> Checked<()> {
        let Some(pairs) = self.pairs.as_deref() else { return Ok(()) };
        // Words that never repeat are labels. A column of only 0 and 1 is a matrix far more often than
        // a graph with two vertices on that side.
        let labels = self.word_rows > 0 && self.word_rows == self.words.len();
        let rows = pairs.len() + usize::from(!self.headed);
        if labels || remarks.declares_shape(rows, width) || pairs.len() < EDGE_CELLS || rows <= width {
            Ok(())
        } else if width <= EDGE_CELLS && pairs.iter().any(|&(_, col)| col > 1) {
            Err(edges_or_table(line, remarks))
        } else if width > EDGE_CELLS && are_indices(pairs, width) {
            let cause = format!(
                "these lines seem to be triplets of row, column and value with further columns; delete those \
                 columns, or if the lines are the rows of a matrix, put its size on a line above, as in \
                 `# shape: {rows} {width}`"
            );
            Err(Fault::at(line, cause))
        } else {
            Ok(())
        }
    }
}

/// Positions never repeat, though rows and columns do. They are sorted, or too many to differ by chance.
fn are_indices(pairs: &[(u64, u64)], width: usize) -> bool {
    let count = pairs.len();
    let values = |axis: fn(&(u64, u64)) -> u64| {
        let values: HashSet<u64> = pairs.iter().map(axis).collect();
        let span = values.iter().max().zip(values.iter().min()).map_or(0, |(high, low)| high - low);
        (values.len(), span < values.len() as u64)
    };
    let ((rows, rows_run), (cols, cols_run)) = (values(|pair| pair.0), values(|pair| pair.1));
    let sorted = pairs.is_sorted() || pairs.is_sorted_by_key(|&(row, col)| (col, row));
    let unlikely = count * count >= 2 * TELLING_REPEATS * rows * cols || count >= TELLING_HEIGHT * width;
    rows.max(cols) < count
        && rows.min(cols) > 1
        && (sorted || (rows_run && cols_run && unlikely))
        && pairs.iter().collect::<HashSet<_>>().len() == count
}

fn edges_or_table(line: Line, remarks: &Remarks) -> Fault {
    match remarks.undirected {
        Some(line) => {
            Fault::at(line, "these lines are declared the edges of an undirected graph; pass `graph=`")
        }
        None => Fault::at(
            line,
            "these lines could be a list of edges or a narrow table; pass `format=edge-list` for edges \
             from rows to columns, `graph=` for those of an undirected graph, \
             or `format=table` for rows of a matrix",
        ),
    }
}
