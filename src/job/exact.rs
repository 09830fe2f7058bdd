//! The exact value, or a quick refusal.

use std::f64::consts::LOG10_2;
use std::sync::atomic::AtomicBool;

use super::keeper::Keeper;
use super::reporter::{Reporter, new_run, start_workers};
use crate::engine::{Context, WorkerPool};
use crate::error::{Error, Result};
use crate::exact::{Allowance, Reach};
use crate::graph::Block;
use crate::matrix::Matrix;
use crate::number::{TEN_DIGITS, Wide};
use crate::options::{Method, Options};
use crate::plan::{GOOD_ENOUGH, Plan, Problem, SECOND, Solutions, Vouched, fingerprint, vouch};
use crate::report::{Estimate, Progress, Verdict, summarise};
use crate::run_file::{Identity, Run};

/// How long one block may be expected to take, unless the options say.
const DEFAULT_SECONDS: f64 = 300.0;

const CANCELLED: &str = "the terms cancel heavily: this is the permanent of the entries as 64-bit floats, and their \
                         last digits may decide it";

/// Computes the permanent: every digit for integer input, and at least 10 otherwise. Signed and complex floats get
/// an [`error_bound`](Estimate::error_bound) instead, and an unreliable verdict if that is over 1e-6.
///
/// Of the options, it uses `threads`, `pin`, `memory` and `seconds`, the forecast time (by default
/// 300) above which a block is refused. With [`shards`](Options::shards) it keeps a run file, and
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
    let matrix = &*matrix.with_unmatched(options.unmatched)?;
    let mut reporter = Reporter::new(cancel, &mut on_progress);
    let pool = start_workers(options)?;
    let try_work = options.seconds.unwrap_or(DEFAULT_SECONDS) * SECOND;
    let (threads, shards) = (pool.threads() as u64, options.shards.unwrap_or(1));
    let allowance =
        Allowance { try_work, sure_work: try_work, bytes: pool.context.memory.limit, threads, shards };
    let mut keeper = Keeper::open(matrix, options, allowance, &mut reporter, &pool.context)?;
    let outcome = solve(matrix, options, allowance, &pool, &mut reporter, keeper.as_mut());
    let saved = keeper.as_ref().map_or(Ok(()), |keeper| keeper.save(&pool.context));
    let mut estimate = outcome?;
    if pool.context.is_whole() {
        let is_integer = estimate.integer.is_some();
        estimate.warnings.extend(keeper.and_then(|keeper| keeper.run.caveat(is_integer)));
        estimate.warnings.extend(saved.err().map(|error| error.to_string()));
    } else {
        saved?;
        let shards = options.shards.unwrap_or(1);
        estimate.warnings.clear();
        estimate.set_unknown(format!(
            "shard {} of {shards} is done; `merge()` gives the value from the run files of all",
            options.shard
        ));
    }
    Ok(estimate)
}

/// Runs the job on a pool. The keeper's run file is written now and then.
pub(super) fn solve(
    matrix: &Matrix,
    options: &Options,
    allowance: Allowance,
    pool: &WorkerPool,
    reporter: &mut Reporter,
    mut keeper: Option<&mut Keeper>,
) -> Result<Estimate> {
    let fingerprint = fingerprint(matrix);
    let work = |context: &Context| {
        let problem = Problem::new(matrix, fingerprint, Method::Auto, context)?;
        let refuse = |(block, reach): (usize, Reach)| {
            refusal(&problem.cores[block], reach, allowance, matrix.is_signed())
        };
        if matrix.is_signed() && problem.obstacle.is_none() {
            let vouched = vouch(&problem, allowance, context)?.map_err(refuse)?;
            return Ok((Plan::known(Wide::ONE, problem.largest_matching, Vec::new()), Some(vouched)));
        }
        let mut solutions = Solutions::solve_all(&problem, allowance, context)?.map_err(refuse)?;
        let mut plan = solutions.plan(&problem);
        solutions.find_digits(&problem, &mut plan, allowance.for_digits(), context)?;
        Ok((plan, None))
    };
    let (plan, vouched) = pool.run(work, || {
        let saved = keeper.as_mut().map_or(Ok(()), |keeper| keeper.save_if_due(&pool.context));
        saved.unwrap_or_else(|error| reporter.warn(&error.to_string()));
        reporter.tell_phase(&pool.context);
        !reporter.is_cancelled()
    })?;
    let identity = Identity::with_fingerprint(matrix, fingerprint);
    let run = Run { plan, setup_seconds: reporter.elapsed(), ..new_run(identity, options, pool) };
    let mut estimate =
        Estimate { method: "exact".to_owned(), seed: options.seed.unwrap_or(0), ..summarise(&run) };
    if let Some(Vouched { value, digits, has_cancelled }) = vouched {
        let tolerance = if matrix.has_subnormal() { TEN_DIGITS } else { GOOD_ENOUGH.0 };
        estimate.set_exact(&value, digits, tolerance);
        let is_short =
            estimate.verdict == Verdict::Unreliable || (matrix.is_integral() && estimate.integer.is_none());
        estimate.warnings.extend(
            (is_short && !matrix.has_subnormal())
                .then(|| "more `seconds=` or `memory=` may find more digits".to_owned()),
        );
        estimate.warnings.extend((has_cancelled && !matrix.is_integral()).then(|| CANCELLED.to_owned()));
    }
    Ok(estimate)
}

fn refusal(block: &Block<Wide>, reach: Reach, allowance: Allowance, is_signed: bool) -> Error {
    let Allowance { try_work, bytes, .. } = allowance;
    let advice = match is_signed {
        true => "Only higher limits can help, since negative or complex entries cannot be sampled",
        false => "Use `estimate()`",
    };
    let seconds = try_work / SECOND;
    let rounded = |log2: f64, unit: f64| match log2 * LOG10_2 - libm::log10(unit) {
        decades if decades < 1.0 => format!("{:.2}", libm::exp10(decades)),
        decades if decades < 5.0 => format!("{:.0}", libm::exp10(decades)),
        decades => format!("1e{decades:.0}"),
    };
    let memory = if reach.log2_bytes > 20.0 {
        format!(" and {} GB", rounded(reach.log2_bytes, 1e9))
    } else {
        String::new()
    };
    Error::OutOfReach(format!(
        "the exact value is out of reach: after reduction, a block of order {} with {} nonzeros needs {} {} CPU seconds{memory}, \
         and the limits are `seconds={seconds}` and `memory={:.2}GB`. {advice}",
        block.rows(),
        block.edges(),
        if reach.is_lower_bound { "more than" } else { "roughly" },
        rounded(reach.log2_work, SECOND),
        bytes as f64 / 1e9,
    ))
}
