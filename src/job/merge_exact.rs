//! The value of an exact job from the run files of its shards.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::call::{Call, start_workers};
use super::exact::solve;
use crate::engine::Ledger;
use crate::error::{Error, Result};
use crate::matrix::{Matrix, StoredMatrix};
use crate::options::Options;
use crate::report::{Estimate, Progress};
use crate::run_file::{ExactRun, load};

/// The most absent shards that a message lists.
const NAMED_SHARDS: usize = 8;

/// The files must be of `wanted` if that is given.
pub fn merge_exact(paths: &[&Path], wanted: Option<&Matrix>) -> Result<Estimate> {
    let runs: Vec<ExactRun> = paths.iter().map(|path| load(path)).collect::<Result<_>>()?;
    let (stored, first) = (wanted.map_or_else(|| runs[0].matrix.clone(), StoredMatrix::of), runs[0].clone());
    if let Some((path, _)) = paths.iter().zip(&runs).find(|(_, run)| run.matrix != stored) {
        return Err(Error::RunFile(format!("{} is a run of another matrix; leave it out", path.display())));
    }
    let absent =
        (0..first.shard[1]).filter(|&shard| runs.iter().all(|run| run.shard != [shard, first.shard[1]]));
    let advice = incomplete(&absent.take(NAMED_SHARDS + 1).collect::<Vec<_>>(), first.shard[1]);
    let mut sums = first.sums;
    runs.iter().skip(1).for_each(|run| sums.absorb(run.sums.clone()));
    let (options, never, mut ignore) = (Options::default(), AtomicBool::new(false), |_: &Progress| {});
    let (pool, matrix) = (start_workers(&options)?, stored.to_matrix().expect("a loaded file is sound"));
    pool.context.ledger.get_or_init(|| Ledger::new(sums, None));
    let mut estimate =
        solve(&matrix, &options, first.allowance, &pool, &mut Call::new(&never, &mut ignore), None)?;
    if pool.context.is_whole() {
        let is_integer = estimate.integer.is_some();
        estimate.warnings.extend(runs.iter().find_map(|run| run.caveat(is_integer)));
        Ok(estimate)
    } else {
        Err(Error::RunFile(format!("the exact value is not complete: {advice}")))
    }
}

/// What to do when the sums are not whole, given the first few shards that have no run file.
fn incomplete(absent: &[u64], shards: u64) -> String {
    let named: Vec<String> = absent.iter().take(NAMED_SHARDS).map(u64::to_string).collect();
    let more = if absent.len() > NAMED_SHARDS { " and others" } else { "" };
    let missing = match &named[..] {
        [] => return "some shards have not finished; run their commands again with `resume=`".to_owned(),
        [shard] => format!("the run file of shard {shard} is missing; name it too"),
        _ => format!("the run files of shards {}{more} are missing; name them too", named.join(", ")),
    };
    format!("the job has {shards} shards, counted from 0, and {missing}")
}
