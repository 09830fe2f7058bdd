//! The main job.

use std::sync::atomic::AtomicBool;

use super::monitor::Monitor;
use super::reporter::{Reporter, new_run, start_workers};
use crate::engine::sample;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::options::Options;
use crate::plan::{AnyPlanner, Problem};
use crate::report::{Estimate, Progress};
use crate::run_file::{Checkpoint, Identity, Run};

/// Estimates the permanent of a matrix, or computes it where that is cheap.
///
/// ```
/// use permest::{Matrix, Options, Verdict};
///
/// let matrix = Matrix::from_dense(&[[1.0, 2.0], [3.0, 4.0]])?;
/// let result = permest::estimate(&matrix, &Options::default())?;
/// assert_eq!(result.verdict, Verdict::Exact);
/// assert_eq!(result.integer.as_deref(), Some("10"));
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// A negative or complex entry, options out of range, a method that cannot take the matrix, too little memory for one worker, a
/// run file that cannot be used, a certificate that is out of reach, or a worker that failed. An unreliable estimate is not an error.
pub fn estimate(matrix: &Matrix, options: &Options) -> Result<Estimate> {
    estimate_with(matrix, options, &AtomicBool::new(false), |_| {})
}

/// [`estimate`] with progress and cancellation. Once `cancel` is set, the run file is saved and the
/// result so far is returned.
///
/// # Errors
/// As for [`estimate`].
pub fn estimate_with(
    matrix: &Matrix,
    options: &Options,
    cancel: &AtomicBool,
    mut on_progress: impl FnMut(&Progress),
) -> Result<Estimate> {
    matrix.check_nonnegative()?;
    let matrix = &*matrix.with_unmatched(options.unmatched)?;
    let options = &options.resolved();
    let mut reporter = Reporter::new(cancel, &mut on_progress);
    let pool = start_workers(options)?;
    let opened = options
        .checkpoint
        .as_deref()
        .map(|path| Checkpoint::open::<Run>(path, options.resume))
        .transpose()?;
    let (checkpoint, stored) = opened.map_or((None, None), |(checkpoint, stored)| (Some(checkpoint), stored));
    checkpoint.iter().flat_map(|checkpoint| &checkpoint.unguarded).for_each(|warning| reporter.warn(warning));
    let fingerprint = matrix.fingerprint();
    let identity = Identity::with_fingerprint(matrix, fingerprint);
    stored.iter().try_for_each(|run| check_resumable(run, &identity, options))?;
    let progress = stored.as_ref().map(|run| (run.plan.clone(), run.whole_rounds));
    let mut run = stored.unwrap_or_else(|| new_run(identity, options, &pool));
    run.delta = options.delta.unwrap_or(run.delta);
    let mut monitor = Monitor::new(run, options, checkpoint, reporter, &pool);
    if !monitor.is_done() {
        match monitor
            .reporter
            .wait_for(&pool, |context| Problem::new(matrix, fingerprint, options.method, context))
        {
            Err(Error::Cancelled) => {}
            problem => {
                let (problem, streams, limits) = (problem?, monitor.run.streams(), monitor.limits);
                sample(&pool, AnyPlanner::new(&problem, options, progress), streams, limits, &mut monitor)?;
            }
        }
    }
    Ok(monitor.finish())
}

fn check_resumable(run: &Run, matrix: &Identity, options: &Options) -> Result<()> {
    let clash = if run.matrix != *matrix {
        let Identity { rows, cols, nonzeros, .. } = run.matrix;
        format!("another matrix ({rows}×{cols} with {nonzeros} nonzeros), or this one with other `values=`")
    } else if run.method != options.method {
        format!("`method={}`, not {}", run.method, options.method)
    } else if let Some(seed) = options.seed.filter(|&seed| seed != run.seed) {
        format!("`seed={}`, not {seed}", run.seed)
    } else if run.shard != options.shard {
        format!("`shard={}`, not {}", run.shard, options.shard)
    } else {
        return Ok(());
    };
    let path = options.checkpoint.clone().unwrap_or_default();
    Err(Error::RunFile(format!(
        "cannot resume {}: it was made with {clash}; repeat its command, or name another run file",
        path.display()
    )))
}
