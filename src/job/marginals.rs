//! The probability of every pair.

use std::sync::atomic::AtomicBool;

use super::call::{Call, seed_of, workers_for};
use crate::engine::WorkerPool;
use crate::error::{Error, Result};
use crate::matchings::{Averages, Request};
use crate::matrix::{Entry, Matrix};
use crate::options::{Method, Options};
use crate::plan::{Budget, Ends, NOT_BIPARTITE};
use crate::report::{Marginals, Pair, Progress, Provenance, Verdict};

/// Once the job is cancelled, the chains' latest visits are taken in if that takes no more than so many seconds.
const LAST_SUMMARY: f64 = 0.4;

/// The chains have no result without their first round, so it may last until this many times the time limit.
const FIRST_ROUND_OVERTIME: f64 = 1.25;

/// No round begins after this share of the limit.
const LAST_ROUND_SHARE: f64 = 0.95;

/// The least seconds between summaries that serve only to show progress.
const SUMMARY_SPACING: f64 = 0.1;

/// The probability that each row is matched to each column, when a matching is as likely as the product of its
/// entries. Blocks are solved exactly where that is cheap, and otherwise sampled by Markov chains. Those start from
/// the probabilities of belief propagation, so even milliseconds give a useful result.
///
/// Of the options, it uses `unmatched`, `error`, `seconds`, `seed`, `threads`, `pin` and `memory`. Unless `seconds`
/// ends it, the seed fixes the result on any number of threads.
///
/// ```
/// use permest::{Matrix, Options};
///
/// // The matchings weigh 1 × 4 and 2 × 3.
/// let result = permest::marginals(&Matrix::from_dense(&[[1.0, 2.0], [3.0, 4.0]])?, &Options::default())?;
/// assert!((result.pairs[0].probability - 0.4).abs() < 1e-15);
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// A negative or complex entry, a matrix with no matching, options out of range, or too little memory.
pub fn marginals(matrix: &Matrix, options: &Options) -> Result<Marginals> {
    marginals_with(matrix, options, &AtomicBool::new(false), |_| {})
}

/// [`marginals`] with progress and cancellation. Once `cancel` is set, the result so far is returned.
///
/// # Errors
/// As for [`marginals`], and [`Error::Cancelled`] if there is no result yet.
pub fn marginals_with(
    matrix: &Matrix,
    options: &Options,
    cancel: &AtomicBool,
    mut on_progress: impl FnMut(&Progress),
) -> Result<Marginals> {
    matrix.check_nonnegative()?;
    let (mut call, pool) = (Call::new(cancel, &mut on_progress), workers_for(matrix, options)?);
    let ends = Ends::new(options, options.error, false);
    let (request, widened) = (request(options, ends, &pool), options.widened(matrix)?);
    let problem = call.wait_for(&pool, |context| Request::reduce(&widened, context))?;
    let mut averages = Averages::new(problem, request);
    call.hold_to(ends.seconds.filter(|_| !request.is_small));
    let seconds_left = match call.wait_for(&pool, |context| averages.prepare(context)) {
        Err(Error::Cancelled) if !averages.problem.can_be_sampled() && !call.is_cancelled() => {
            let cause =
                format!("the graph was not solved in time, and {NOT_BIPARTITE}; give it more `seconds=`");
            return Err(Error::OutOfReach(cause));
        }
        Err(Error::Cancelled) => 0.0,
        Ok(()) if averages.is_measured() => 0.0,
        Ok(()) => sample(&mut averages, request, ends.seconds.unwrap_or(f64::INFINITY), &pool, &mut call)?,
        Err(other) => return Err(other),
    };
    if call.is_cancelled() && !averages.is_measured() {
        return Err(Error::Cancelled);
    }

    let mut provenance = provenance(
        matrix,
        (averages.approximate_rows(), averages.problem.share_set_aside()),
        averages.doubt(),
        request,
        &pool,
        &call,
    );
    let (worst_error, error) = (averages.worst_error(), request.error);
    if worst_error > error && error > 0.0 && averages.is_measured() {
        provenance.warnings.push(format!(
            "the worst error is {worst_error:.2e}; `error={error}` needs about {seconds_left:.0} s more"
        ));
    }
    provenance.warnings.extend(averages.problem.note());
    let pair = |(entry, [probability, standard_error]): (&Entry, [f64; 2])| Pair {
        row: entry.row as usize,
        col: entry.col as usize,
        probability,
        standard_error,
    };
    Ok(Marginals {
        pairs: matrix.entries().iter().zip(averages.entries()).map(pair).collect(),
        worst_error,
        log10: averages.permanent().map(|permanent| permanent.log10()),
        provenance,
    })
}

/// Runs the chains until the error or the time is reached. Returns the seconds that the error would still take.
fn sample(
    averages: &mut Averages,
    request: Request,
    seconds: f64,
    pool: &WorkerPool,
    call: &mut Call,
) -> Result<f64> {
    let overtime = call.after(FIRST_ROUND_OVERTIME * seconds);
    match pool.run_until(overtime, |context| averages.start_chains(context), || call.watch(&pool.context)) {
        Err(Error::Cancelled) => return Ok(0.0),
        started => started?,
    }
    // In seconds: what a unit of work takes, and when the last summary began and what it took.
    let (mut pace, mut summarised_at, mut summary_takes) = (0.0, call.elapsed(), 0.0);
    let (mut has_run, mut is_over) = (false, false);
    while !is_over && averages.work_left() > 0.0 {
        let (worst_error, now) = (averages.worst_error(), call.elapsed());
        let end = (now + pace * averages.work_left()).min(seconds);
        let most_work = if has_run { (seconds - summary_takes - now) / pace } else { f64::INFINITY };
        let deadline = if has_run { call.after(seconds) } else { overtime };
        let round = pool.run_until(
            deadline,
            |context| averages.run_a_round(most_work, context),
            || {
                let seconds_left = has_run.then(|| (end - call.elapsed()).max(0.0));
                let (worst_error, phase) = (seconds_left.map(|_| worst_error), pool.context.meter.phase());
                call.tell(Progress { worst_error, seconds_left, phase, ..Progress::default() });
                !call.is_cancelled()
            },
        );
        match round {
            Ok(work) => (has_run, pace) = (true, (call.elapsed() - now) / work),
            Err(Error::Cancelled) if has_run => is_over = true,
            Err(Error::Cancelled) => break,
            Err(other) => return Err(other),
        }
        is_over |= call.elapsed() + summary_takes >= LAST_ROUND_SHARE * seconds;
        // With no error to reach, only progress needs the summaries before the last.
        if request.error == 0.0 && !is_over && call.elapsed() < summarised_at + SUMMARY_SPACING {
            continue;
        }
        summarised_at = call.elapsed();
        let mut cancelled_at = None;
        let may_go_on = || {
            cancelled_at = cancelled_at.or(call.is_cancelled().then(|| call.elapsed()));
            !call.is_overdue() && cancelled_at.is_none_or(|then| call.elapsed() < then + LAST_SUMMARY)
        };
        match pool.run(|context| averages.summarise(context), may_go_on) {
            Err(Error::Cancelled) => break,
            summarised => summarised?,
        }
        summary_takes = call.elapsed() - summarised_at;
    }
    Ok(pace * averages.work_left())
}

pub(super) fn request(options: &Options, ends: Ends, pool: &WorkerPool) -> Request {
    let budget = Budget::new(
        &Options { method: Method::Auto, ..options.clone() },
        ends,
        0.0,
        pool.context.memory.limit,
    );
    Request {
        seed: seed_of(options),
        error: ends.precision.unwrap_or(0.0),
        budget,
        is_small: !pool.has_threads(),
    }
}

pub(super) fn provenance(
    matrix: &Matrix,
    (approximate_rows, set_aside): (usize, f64),
    doubt: Option<String>,
    request: Request,
    pool: &WorkerPool,
    call: &Call,
) -> Provenance {
    Provenance {
        verdict: match (approximate_rows, &doubt) {
            (0, _) if set_aside == 0.0 => Verdict::Exact,
            (_, None) => Verdict::Reliable,
            _ => Verdict::Unreliable,
        },
        warnings: doubt.into_iter().collect(),
        approximate_rows,
        set_aside,
        seconds: call.elapsed(),
        threads: pool.threads(),
        seed: request.seed,
        rows: matrix.rows(),
        cols: matrix.cols(),
        nonzeros: matrix.nonzeros(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
    }
}
