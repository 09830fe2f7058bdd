//! Whether a matrix has a perfect matching, and the reason when it has none.

use crate::graph::{Block, Matching, NONE};
use crate::matrix::Matrix;
use crate::stop::Stop;

/// A matrix with a matching that covers its shorter side, which is taken as the rows.
pub struct Support {
    /// Without empty columns. The values are the numbers of the matrix's entries.
    pub block: Block<u32>,
    pub matching: Matching,
}

/// The proof that a permanent is 0.
#[derive(Debug)]
pub struct Deficiency {
    pub largest_matching: usize,
    /// Vertices of the shorter side that violate Hall's condition: together they have one neighbour too few.
    pub crowded: Vec<u32>,
    /// Whether the shorter side is the columns.
    pub transposed: bool,
}

/// Names shown when rows cannot all be matched.
const NAMES_SHOWN: usize = 8;

impl Deficiency {
    /// In words, with the names of the rows or columns.
    pub fn explain(&self, matrix: &Matrix) -> String {
        let Self { largest_matching, crowded, transposed } = self;
        let (side, other) = if *transposed { ("column", "row") } else { ("row", "column") };
        let name = |&vertex: &u32| {
            if *transposed { matrix.col_name(vertex as usize) } else { matrix.row_name(vertex as usize) }
        };
        let names = crowded.iter().take(NAMES_SHOWN).map(name).collect::<Vec<_>>().join(", ");
        let witness = match crowded.len() {
            1 => format!("{side} {names} is empty"),
            2 => format!("{side}s {names} have only 1 {other} between them"),
            count if count <= NAMES_SHOWN => {
                format!("{side}s {names} have only {} {other}s between them", count - 1)
            }
            count => format!(
                "{side}s {names} and {} more have only {} {other}s between them",
                count - NAMES_SHOWN,
                count - 1
            ),
        };
        let needed = matrix.rows().min(matrix.cols());
        format!(
            "there is no perfect matching: the largest matching has {largest_matching} of {needed} {side}s, and {witness}"
        )
    }
}

impl Support {
    /// `None` if stopped.
    pub fn find(matrix: &Matrix, stop: Stop) -> Option<Result<Self, Deficiency>> {
        let (mut block, row_ids, col_ids) = compact(matrix);
        let transposed = matrix.rows() > matrix.cols();
        let ids = if transposed { col_ids } else { row_ids };
        if transposed {
            block = block.transposed();
        }
        let matching = Matching::maximum(&block, stop)?;
        let largest_matching = matching.size();
        if largest_matching == matrix.rows().min(matrix.cols()) {
            return Some(Ok(Self { block, matching }));
        }
        let crowded = match matching.col_of.iter().position(|&col| col == NONE) {
            Some(row) => matching.crowded_rows(&block, row as u32).iter().map(|&r| ids[r as usize]).collect(),
            None => vec![ids.iter().zip(0..).take_while(|&(&id, place)| id == place).count() as u32],
        };
        Some(Err(Deficiency { largest_matching, crowded, transposed }))
    }
}

/// Drops empty rows and columns, so that memory follows the entries and not the declared order.
/// Also returns the original number of each row and column that is kept.
fn compact(matrix: &Matrix) -> (Block<u32>, Vec<u32>, Vec<u32>) {
    let entries = matrix.entries();
    let col_ids = occupied_columns(matrix);
    let all_occupied = col_ids.len() == matrix.cols();
    let renumber = |col: u32| if all_occupied { col } else { col_ids.partition_point(|&id| id < col) as u32 };
    let mut block = Block::new(col_ids.len());
    let mut row_ids = Vec::new();
    for row in entries.chunk_by(|a, b| a.row == b.row) {
        row_ids.push(row[0].row);
        block.push_row(row.iter().map(|entry| renumber(entry.col)).zip(block.edges() as u32..));
    }
    (block, row_ids, col_ids)
}

fn occupied_columns(matrix: &Matrix) -> Vec<u32> {
    let cols = matrix.entries().iter().map(|entry| entry.col);
    if matrix.cols() <= matrix.nonzeros() {
        let mut occupied = vec![false; matrix.cols()];
        cols.for_each(|col| occupied[col as usize] = true);
        return (0..matrix.cols() as u32).filter(|&col| occupied[col as usize]).collect();
    }
    let mut ids: Vec<u32> = cols.collect();
    ids.sort_unstable();
    ids.dedup();
    ids
}
