//! The probability of every pair.

use std::sync::atomic::AtomicBool;

use super::call::{Call, seed_of, start_workers};
use crate::engine::WorkerPool;
use crate::error::{Error, Result};
use crate::matchings::{Averages, Request};
use crate::matrix::{Entry, Matrix};
use crate::options::{Method, Options};
use crate::plan::{Budget, Ends, NOT_BIPARTITE};
use crate::report::{Marginals, Pair, Progress, Provenance, Verdict};

/// Once the job is cancelled, the chains' latest visits are taken in if that takes no more than so many seconds.
const LAST_SUMMARY: f64 = 0.4;

/// The probability that each row is matched to each column, when a matching is as likely as the product of its
/// entries. Blocks are solved exactly where that is cheap, and otherwise sampled by Markov chains.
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
    let (mut call, pool) = (Call::new(cancel, &mut on_progress), start_workers(options)?);
    let ends = Ends::new(options, options.error, false);
    let (request, widened) = (request(options, ends, &pool), options.widened(matrix)?);
    let problem = call.wait_for(&pool, |context| Request::reduce(&widened, context))?;
    let mut averages = Averages::new(problem, request);
    call.hold_to(ends.seconds);
    let seconds_left = match call.wait_for(&pool, |context| averages.prepare(context)) {
        Err(Error::Cancelled) if !averages.problem.can_be_sampled() && !call.is_cancelled() => {
            let cause =
                format!("the graph was not solved in time, and {NOT_BIPARTITE}; give it more `seconds=`");
            return Err(Error::OutOfReach(cause));
        }
        Err(Error::Cancelled) => 0.0,
        prepared => prepared
            .and_then(|()| sample(&mut averages, ends.seconds.unwrap_or(f64::INFINITY), &pool, &mut call))?,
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
        provenance,
    })
}

/// Runs the chains until the error or the time is reached. Returns the seconds that the error would still take.
fn sample(averages: &mut Averages, seconds: f64, pool: &WorkerPool, call: &mut Call) -> Result<f64> {
    let (began, mut work, mut pace) = (call.elapsed(), 0.0, 0.0);
    let mut is_over = false;
    while !is_over && averages.work_left() > 0.0 {
        let (worst_error, end) =
            (averages.worst_error(), (call.elapsed() + pace * averages.work_left()).min(seconds));
        let round = pool.run(
            |context| averages.run_a_round(context),
            || {
                let seconds_left = (work > 0.0).then(|| (end - call.elapsed()).max(0.0));
                let (worst_error, phase) = (seconds_left.map(|_| worst_error), pool.context.meter.phase());
                call.tell(Progress { worst_error, seconds_left, phase, ..Progress::default() });
                // The first round may run into overtime, since the chains have no result without it.
                call.may_go_on() && (work == 0.0 || call.elapsed() < seconds)
            },
        );
        match round {
            Ok(more) => (work, pace) = (work + more, (call.elapsed() - began) / (work + more)),
            Err(Error::Cancelled) if work > 0.0 => is_over = true,
            Err(Error::Cancelled) => break,
            Err(other) => return Err(other),
        }
        let mut cancelled_at = None;
        let may_go_on = || {
            cancelled_at = cancelled_at.or(call.is_cancelled().then(|| call.elapsed()));
            !call.is_overdue() && cancelled_at.is_none_or(|then| call.elapsed() < then + LAST_SUMMARY)
        };
        match pool.run(|context| averages.summarise(context), may_go_on) {
            Err(Error::Cancelled) => break,
            summarised => summarised?,
        }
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
    Request { seed: seed_of(options), error: ends.precision.unwrap_or(0.0), budget }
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
