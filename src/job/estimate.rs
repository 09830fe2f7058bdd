//! The main job.

use std::sync::atomic::AtomicBool;

use super::call::{Call, seed_of, start_workers};
use super::monitor::Monitor;
use super::{exact_with, is_small};
use crate::engine::sample;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::Options;
use crate::plan::{Plan, Problem, Reduction, Stages};
use crate::report::{Estimate, Progress};
use crate::run_file::{Checkpoint, Factors, Identity, Run};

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
/// A negative or complex entry, options out of range, a method that cannot take the matrix, too little memory, a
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
    if is_small(matrix, options) {
        options.validate()?;
        let unlimited =
            Options { seed: Some(seed_of(options)), seconds: None, shards: None, ..options.clone() };
        match exact_with(matrix, &unlimited, cancel, &mut on_progress) {
            Err(Error::Cancelled) => {}
            solved => return Ok(Estimate { method: options.method.to_string(), ..solved? }),
        }
    }
    let matrix = &*options.widened(matrix)?;
    let options = &options.resolved();
    let (mut call, pool) = (Call::new(cancel, &mut on_progress), start_workers(options)?);
    let opened = options.checkpoint.as_deref().map(|path| Checkpoint::open::<Run>(path, options.resume));
    let (checkpoint, stored) = opened.transpose()?.unzip();
    checkpoint.iter().flat_map(|checkpoint| &checkpoint.unguarded).for_each(|warning| call.warn(warning));
    let (mut stored, fingerprint) = (stored.flatten(), matrix.fingerprint());
    let identity = Identity::new(matrix, fingerprint);
    stored.iter().try_for_each(|run| check_resumable(run, &identity, options))?;
    let resumed = stored.as_mut().map(|run| (Plan::restore(run), run.whole_rounds));
    let mut run = stored.unwrap_or_else(|| new_run(identity, options, pool.threads()));
    run.delta = options.delta.unwrap_or(run.delta);
    let (mut monitor, mut bounds) =
        (Monitor::new(run, resumed.is_some(), options, checkpoint, call, &pool), None);
    if !monitor.is_done() {
        match monitor
            .call
            .wait_for(&pool, |context| Problem::new(matrix, Reduction::Value(options.method), context))
        {
            Err(Error::Cancelled) => {}
            problem => {
                let (problem, limits) = (problem?, monitor.limits);
                let mut stages = Stages::new(&problem, options, fingerprint, resumed);
                monitor.call.hold_to(Some(limits.seconds));
                sample(&pool, &mut stages, monitor.run.streams(), limits, &mut monitor)?;
                bounds = Some((problem.largest_matching, stages.log10_bounds()));
            }
        }
    }
    Ok(monitor.finish(bounds))
}

/// A run with no plan yet.
fn new_run(matrix: Identity, options: &Options, threads: usize) -> Run {
    Run {
        matrix,
        method: options.method,
        seed: seed_of(options),
        shard: options.shard,
        delta: options.risk(),
        seconds: 0.0,
        setup_seconds: 0.0,
        threads,
        factors: Factors::known(Wide::ZERO, 0, Vec::new()),
        whole_rounds: 0,
        tallies: Vec::new(),
        cut_short: None,
        planner: serde_json::Value::Null,
    }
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
