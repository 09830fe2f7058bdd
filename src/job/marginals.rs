//! The probability of every pair.

use std::sync::atomic::AtomicBool;

use super::reporter::{Reporter, seed_of, start_workers};
use crate::engine::WorkerPool;
use crate::error::{Error, Result};
use crate::matchings::{Averages, Request};
use crate::matrix::Matrix;
use crate::options::Options;
use crate::plan::{Budget, DEFAULT_SECONDS, OPEN_ENDED_SECONDS};
use crate::report::{Marginals, Pair, Progress, Provenance, Verdict};

pub(super) const DEFAULT_ERROR: f64 = 0.01;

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
    let (mut reporter, pool) = (Reporter::new(cancel, &mut on_progress), start_workers(options)?);
    let (seconds, error) = match (options.seconds, options.error) {
        (None, None) => (Some(DEFAULT_SECONDS), DEFAULT_ERROR),
        (seconds, error) => (seconds, error.unwrap_or(0.0)),
    };
    let request = request(options, seconds.unwrap_or(OPEN_ENDED_SECONDS), error, &pool);
    let widened = matrix.with_unmatched(options.unmatched)?;
    let mut averages = reporter.wait_for(&pool, |context| Averages::new(&widened, request, context))?;
    let seconds_left = sample(&mut averages, seconds.unwrap_or(f64::INFINITY), &pool, &mut reporter)?;

    let mut provenance =
        provenance(matrix, averages.approximate_rows(), averages.doubt(), request, &pool, &reporter);
    let worst_error = averages.worst_error();
    if worst_error > error && error > 0.0 {
        provenance.warnings.push(format!(
            "the worst error is {worst_error:.2e}; `error={error}` needs about {seconds_left:.0} s more"
        ));
    }
    let pair = |(entry, [probability, standard_error]): (&crate::matrix::Entry, [f64; 2])| Pair {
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
fn sample(averages: &mut Averages, seconds: f64, pool: &WorkerPool, reporter: &mut Reporter) -> Result<f64> {
    let (began, mut work, mut pace) = (reporter.elapsed(), 0.0, 0.0);
    let mut is_over = false;
    while !is_over && averages.work_left() > 0.0 {
        let (worst_error, end) =
            (averages.worst_error(), (reporter.elapsed() + pace * averages.work_left()).min(seconds));
        let round = pool.run(
            |context| averages.run_a_round(context),
            || {
                let seconds_left = (work > 0.0).then(|| (end - reporter.elapsed()).max(0.0));
                let (worst_error, phase) = (seconds_left.map(|_| worst_error), pool.context.meter.phase());
                reporter.tell(Progress { worst_error, seconds_left, phase, ..Progress::default() });
                // The first round is needed for any result.
                !reporter.is_cancelled() && (work == 0.0 || reporter.elapsed() < seconds)
            },
        );
        match round {
            Ok(more) => (work, pace) = (work + more, (reporter.elapsed() - began) / (work + more)),
            Err(Error::Cancelled) if work > 0.0 => is_over = true,
            Err(other) => return Err(other),
        }
        let summarise = |context: &_| {
            averages.summarise(context);
            Ok(())
        };
        pool.run(summarise, || true)?;
    }
    Ok(pace * averages.work_left())
}

pub(super) fn request(options: &Options, seconds: f64, error: f64, pool: &WorkerPool) -> Request {
    Request {
        seed: seed_of(options),
        seconds,
        error,
        bytes: Budget::new(options, 0.0, pool.context.memory.limit).bytes,
    }
}

pub(super) fn provenance(
    matrix: &Matrix,
    approximate_rows: usize,
    doubt: Option<String>,
    request: Request,
    pool: &WorkerPool,
    reporter: &Reporter,
) -> Provenance {
    Provenance {
        verdict: match (approximate_rows, &doubt) {
            (0, _) => Verdict::Exact,
            (_, None) => Verdict::Reliable,
            _ => Verdict::Unreliable,
        },
        warnings: doubt.into_iter().collect(),
        approximate_rows,
        seconds: reporter.elapsed(),
        threads: pool.threads(),
        seed: request.seed,
        rows: matrix.rows(),
        cols: matrix.cols(),
        nonzeros: matrix.nonzeros(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
    }
}
