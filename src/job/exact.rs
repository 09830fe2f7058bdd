//! The exact value, or a quick refusal.

use std::f64::consts::LOG10_2;
use std::sync::atomic::AtomicBool;

use super::reporter::{Reporter, new_run, start_workers};
use crate::error::{Error, Result};
use crate::exact::{Allowance, Reach};
use crate::graph::Block;
use crate::matrix::Matrix;
use crate::number::Wide;
use crate::options::{Method, Options};
use crate::plan::{Problem, SECOND, Solutions, fingerprint};
use crate::report::{Estimate, Progress, summarise};
use crate::run_file::{Identity, Run};

/// How long one block may be expected to take, unless the options say.
const DEFAULT_SECONDS: f64 = 300.0;

/// Computes the permanent: every digit for integer input, and at least 10 otherwise.
///
/// Of the options, it uses `threads`, `pin`, `memory` and `seconds`, the forecast time (by default
/// 300) above which a block is refused.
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
    let mut reporter = Reporter::new(cancel, &mut on_progress);
    let pool = start_workers(options)?;
    let (seconds, fingerprint) = (options.seconds.unwrap_or(DEFAULT_SECONDS), fingerprint(matrix));
    let plan = reporter.wait_for(&pool, |context| {
        let problem = Problem::new(matrix, fingerprint, Method::Auto, context)?;
        // Glynn's formula uses every thread, and the dynamic program one.
        let sure_work = seconds * SECOND * context.threads() as f64;
        let allowance = Allowance { try_work: seconds * SECOND, sure_work, bytes: context.memory.limit };
        let mut solutions = Solutions::solve_all(&problem, allowance, context)?
            .map_err(|(block, reach)| refusal(&problem.cores[block], reach, seconds, allowance.bytes))?;
        let mut plan = solutions.plan(&problem);
        // Whoever asks for the exact value wants its digits, which take a few times as long again.
        solutions.find_digits(&problem, &mut plan, 10.0 * sure_work.max(0.5 * SECOND), context)?;
        Ok(plan)
    })?;
    let identity = Identity::with_fingerprint(matrix, fingerprint);
    let run = Run { plan, setup_seconds: reporter.elapsed(), ..new_run(identity, options, &pool) };
    Ok(Estimate { method: "exact".to_owned(), seed: options.seed.unwrap_or(0), ..summarise(&run) })
}

fn refusal(block: &Block<Wide>, reach: Reach, seconds: f64, bytes: u64) -> Error {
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
        "the exact value is out of reach: after reduction, a block of order {} with {} nonzeros needs roughly {} CPU seconds{memory}, \
         and the limits are `seconds={seconds}` and `memory={:.2}GB`. Use `estimate()`",
        block.rows(),
        block.edges(),
        rounded(reach.log2_work, SECOND),
        bytes as f64 / 1e9,
    ))
}
