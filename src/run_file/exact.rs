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
    /// Whether some sums come from a file of version 1, whose bounds on rounding rest in part on a sample of the terms.
    #[serde(default)]
    pub has_sampled_bounds: bool,
}

impl ExactRun {
    /// What to know of a result from these sums. An integer has been checked by a spare prime.
    pub fn caveat(&self, is_integer: bool) -> Option<String> {
        let caveat = "some sums come from a run file of format version 1, whose bound on rounding is estimated and not \
                      proven; for a proven one, run the job again from the start";
        (self.has_sampled_bounds && !is_integer).then(|| caveat.to_owned())
    }
}

impl Stored for ExactRun {
    const FORMAT: &str = "permest-exact-run";
    const VERSION: u64 = 2;

    fn parse(json: &str, version: u64) -> serde_json::Result<Self> {
        let mut run: Self = serde_json::from_str(json)?;
        run.has_sampled_bounds |= version == 1 && run.sums.has_rounded_parts();
        Ok(run)
    }

    fn is_sound(&self) -> bool {
        self.shard[0] < self.shard[1] && self.matrix.to_matrix().is_some()
    }
}
