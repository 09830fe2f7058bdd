//! What a matrix looks like, and what an estimate would do with it.

use serde::Serialize;

/// The structure of a matrix and the plan for it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Inspection {
    /// The order; the shorter side of a rectangular matrix.
    pub n: usize,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub cols: usize,
    /// The number of positive entries.
    pub nonzeros: usize,
    /// Those of them that lie in a perfect matching.
    pub supported_nonzeros: usize,
    /// Entries in a row.
    pub row_degrees: Degrees,
    /// Entries in a column.
    pub col_degrees: Degrees,
    /// The size of a largest matching: `n` unless the permanent is 0.
    pub largest_matching: usize,
    /// The number of Dulmage–Mendelsohn blocks.
    pub blocks: usize,
    /// The order of the largest of them.
    pub largest_block: usize,
    /// Proven lower and upper bounds, as `log10`; equal if nothing is left to sample.
    pub log10_bounds: Option<[f64; 2]>,
    /// The blocks that are left after reduction, largest first.
    pub plan: Vec<PlannedBlock>,
    /// The pilot's rough forecast of RSE² × CPU seconds.
    pub expected_cost: Option<f64>,
    /// Why the permanent is 0, and anything else to know.
    pub warnings: Vec<String>,
}

/// The numbers of entries in the rows, or in the columns.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Degrees {
    /// The fewest.
    pub min: usize,
    /// The average.
    pub mean: f64,
    /// The most.
    pub max: usize,
}

/// What is done with one block.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PlannedBlock {
    /// Its order after reduction.
    pub n: usize,
    /// Its entries after reduction.
    pub nonzeros: usize,
    /// `"exact"`, `"pruned"` if it is solved without the entries that hardly count, or the name of its sampler's method.
    pub method: String,
    /// Its solver, or its sampler and settings, in words.
    pub description: String,
    /// Its share of the sampling work.
    pub share: f64,
}
