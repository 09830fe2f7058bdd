//! The exact value, or a quick refusal.

use std::sync::atomic::AtomicBool;

use super::call::{Call, workers_for};
use super::exact_checkpoint::ExactCheckpoint;
use crate::engine::{Context, WorkerPool};
use crate::error::{Error, Result};
use crate::exact::{ACCEPTED_ERROR, Allowance, Bounded, Reach};
use crate::matrix::Matrix;
use crate::number::{TEN_DIGITS, Wide};
use crate::options::{Method, Options};
use crate::plan::{MORE_DIGITS, Problem, Reduction, SECOND, Solutions, advice, refusal};
use crate::report::{Estimate, Progress, Verdict};
use crate::run_file::Identity;

/// How long one block may be expected to take, unless the options say.
const DEFAULT_SECONDS: f64 = 300.0;

const CANCELLED: &str = "the terms cancel heavily: this is the permanent of the entries as 64-bit floats, and their \
                         last digits may decide it";

/// Computes the permanent: every digit for integer input, and at least 10 otherwise. Signed and complex floats get
/// an [`error_bound`](Estimate::error_bound) instead, and an unreliable verdict if that is over 1e-6 and the error may
/// exceed [`atol`](Options::atol).
///
/// Of the options, it also uses `unmatched`, `threads`, `pin`, `memory` and `seconds`. A block that is forecast to take longer than that
/// (by default 300) is refused, and a limit that is given also ends the job. With [`shards`](Options::shards) it keeps a run file, and
/// [`merge`](crate::merge()) gives the value of a job that was shared out.
///
/// ```
/// use permest::{Matrix, Options};
///
/// let derangements = Matrix::from_entries(20, 20, (0..400).map(|k| (k / 20, k % 20, f64::from(k % 21 != 0))))?;
/// let result = permest::exact(&derangements, &Options::default())?;
/// assert_eq!(result.integer.as_deref(), Some("895014631192902121"));
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// [`Error::OutOfReach`], within seconds, if a block would take too long or too much memory.
pub fn exact(matrix: &Matrix, options: &Options) -> Result<Estimate> {
    exact_with(matrix, options, &AtomicBool::new(false), |_| {})
}

/// [`exact`] with progress and cancellation.
///
/// # Errors
/// As for [`exact`], and [`Error::Cancelled`] once `cancel` is set.
pub fn exact_with(
    matrix: &Matrix,
    options: &Options,
    cancel: &AtomicBool,
    mut on_progress: impl FnMut(&Progress),
) -> Result<Estimate> {
    let (mut call, pool) = (Call::new(cancel, &mut on_progress), workers_for(matrix, options)?);
    let (matrix, allowance) = (&*options.widened(matrix)?, allowance(options, &pool));
    call.hold_to(options.seconds.filter(|_| !options.ignores_the_clock));
    let mut checkpoint = ExactCheckpoint::open(matrix, options, allowance, &mut call, &pool.context)?;
    let outcome = solve(matrix, options, allowance, &pool, &mut call, checkpoint.as_mut());
    let saved = checkpoint.as_ref().map_or(Ok(()), |checkpoint| checkpoint.save(&pool.context));
    let mut estimate = outcome?;
    if pool.context.is_whole() {
        let is_integer = estimate.integer.is_some();
        estimate.warnings.extend(checkpoint.and_then(|checkpoint| checkpoint.run.caveat(is_integer)));
        estimate.warnings.extend(saved.err().map(|error| error.to_string()));
    } else {
        saved?;
        let shards = options.shards.unwrap_or(1);
        (estimate.warnings, estimate.awaits_merge) = (Vec::new(), true);
        estimate.set_unknown(format!(
            "shard {} of {shards} is done; `merge()` gives the value from the run files of all",
            options.shard
        ));
    }
    Ok(estimate)
}

pub(super) fn allowance(options: &Options, pool: &WorkerPool) -> Allowance {
    let work = options.seconds.unwrap_or(DEFAULT_SECONDS) * SECOND;
    let (threads, shards) = (pool.threads() as u64, options.shards.unwrap_or(1));
    Allowance { try_work: work, sure_work: work, bytes: pool.context.memory.limit, threads, shards }
}

/// Runs the job on a pool. The run file is written now and then.
pub(super) fn solve(
    matrix: &Matrix,
    options: &Options,
    allowance: Allowance,
    pool: &WorkerPool,
    call: &mut Call,
    mut checkpoint: Option<&mut ExactCheckpoint>,
) -> Result<Estimate> {
    let found = pool.run(
        |context| exact_value(matrix, options.atol.unwrap_or(0.0), allowance, context),
        || {
            let saved = checkpoint.as_mut().map_or(Ok(()), |own| own.save_if_due(&pool.context));
            saved.unwrap_or_else(|error| call.warn(&error.to_string()));
            call.watch(&pool.context)
        },
    );
    // A shard that was stopped in its search for digits is not done.
    let is_done = pool.context.is_whole() || call.may_go_on();
    match found.and_then(|found| is_done.then_some(found).ok_or(Error::Cancelled)) {
        Err(Error::Cancelled) if !call.is_cancelled() => Err(Error::OutOfReach(format!(
            "the exact value was not found within `seconds={}`{}. {}",
            allowance.try_work / SECOND,
            if checkpoint.is_some() {
                "; the run file has the sums so far, and `resume=` goes on from them"
            } else {
                ""
            },
            advice(matrix)
        ))),
        found => Ok(Estimate {
            method: "exact".to_owned(),
            setup_seconds: call.elapsed(),
            threads: pool.threads(),
            seed: options.seed.unwrap_or(0),
            shard: options.shard,
            delta: options.risk(),
            ..found?
        }),
    }
}

pub(super) fn exact_value(
    matrix: &Matrix,
    atol: f64,
    allowance: Allowance,
    context: &Context,
) -> Result<Estimate> {
    let problem = Problem::new(matrix, Reduction::Value(Method::Auto), context)?;
    let refuse = |(block, reach): (usize, Reach)| refusal(matrix, &problem.cores[block], reach, allowance);
    let mut estimate = Estimate::unknown(&Identity::new(matrix, 0));
    let for_digits = allowance.for_digits();
    let for_digits = Allowance { try_work: for_digits, sure_work: for_digits, ..allowance };
    if !matrix.is_signed() || problem.obstacle.is_some() {
        let mut factors = problem.factors();
        let mut solutions = Solutions::of_all(&problem, &mut factors, allowance, context)?;
        solutions.find_digits(&problem, &mut factors, for_digits, context)?;
        estimate.set_known(&factors);
        return Ok(estimate);
    }
    // A value that is lost in its error is given as 0, which is off by under four times the radius.
    let enough = Wide::from(0.25 * atol);
    let Bounded { value, digits, has_cancelled } =
        problem.whole().solve_with_error_bound(enough, allowance, for_digits, context)?.map_err(refuse)?;
    estimate.largest_matching = Some(problem.largest_matching);
    let tolerance = if matrix.has_subnormal() { TEN_DIGITS } else { ACCEPTED_ERROR };
    if value.radius < enough && value.relative_error() > tolerance {
        estimate.set_within(&value, atol);
        return Ok(estimate);
    }
    estimate.set_exact(&value, digits, tolerance);
    let is_short =
        estimate.verdict == Verdict::Unreliable || (matrix.is_integral() && estimate.integer.is_none());
    let notes = [
        (is_short && !matrix.has_subnormal(), MORE_DIGITS),
        (has_cancelled && !matrix.is_integral(), CANCELLED),
    ];
    estimate.warnings.extend(notes.into_iter().filter(|note| note.0).map(|note| note.1.to_owned()));
    Ok(estimate)
}
