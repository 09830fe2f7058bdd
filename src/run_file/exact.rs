//! The state of a long exact job: its matrix, and the parts of its sums that are done.

use serde::{Deserialize, Serialize};

use super::format::Stored;
use crate::engine::Sums;
use crate::exact::Allowance;
use crate::matrix::StoredMatrix;

/// It holds the matrix, so that merging can do the quick steps again around the sums.
#[derive(Clone, Serialize, Deserialize)]
pub struct ExactRun {
    pub matrix: StoredMatrix,
    pub allowance: Allowance,
    /// Its number among so many.
    pub shard: [u64; 2],
    pub sums: Sums,
}

impl Stored for ExactRun {
    const FORMAT: &str = "permest-exact-run";
    const VERSION: u64 = 1;

    fn parse(json: &str, _: u64) -> serde_json::Result<Self> {
        serde_json::from_str(json)
    }

    fn is_sound(&self) -> bool {
        self.shard[0] < self.shard[1] && self.matrix.to_matrix().is_some()
    }
}
