//! The permanents of all minors.

use std::sync::atomic::AtomicBool;

use super::call::{Call, workers_for};
use super::exact::{allowance, exact_value};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::Allowance;
use crate::exact::minors::{Found, MOST_ORDER, all_at_once, work};
use crate::graph::Form;
use crate::matrix::Matrix;
use crate::number::{Ball, TEN_DIGITS, length};
use crate::options::Options;
use crate::plan::SECOND;
use crate::report::{Minor, Progress, Verdict};

/// Of an n × n matrix, the permanent without row i and column j, at the place i n + j. That is its derivative by the entry
/// there. Of an (n − 1) × n matrix, the n permanents without a column. Entries may be signed or complex.
///
/// All come from one sum, which takes a few times as long as one permanent, and each has a proven bound on its error.
/// That is at most 2ⁿ⁻³² of it and at most 1%, or else within [`atol`](Options::atol); the error is most often 10,000 times
/// less. A minor that the sum leaves less well known is solved by itself, as [`exact`](crate::exact()) would.
///
/// Of the options, it also uses `seconds`, `threads`, `pin` and `memory`.
///
/// ```
/// let matrix = permest::Matrix::from_dense(&[[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]])?;
/// let minors = permest::minors(&matrix, &Default::default())?;
/// assert_eq!(minors.iter().map(|minor| minor.value[0]).collect::<Vec<_>>(), [27.0, 18.0, 13.0]);
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] for another shape. [`Error::OutOfReach`] if it is forecast to take over `seconds`, by default 300, or if
/// a minor is beyond the range of a float.
pub fn minors(matrix: &Matrix, options: &Options) -> Result<Vec<Minor>> {
    minors_with(matrix, options, &AtomicBool::new(false), |_| {})
}

/// [`minors`] with progress and cancellation.
///
/// # Errors
/// As for [`minors`], and [`Error::Cancelled`] once `cancel` is set.
pub fn minors_with(
    matrix: &Matrix,
    options: &Options,
    cancel: &AtomicBool,
    mut on_progress: impl FnMut(&Progress),
) -> Result<Vec<Minor>> {
    let (rows, cols) = (matrix.rows(), matrix.cols());
    if matrix.form() == Form::General || !(rows == cols || rows + 1 == cols) {
        let found = if rows == cols { "a graph".to_owned() } else { format!("{rows} x {cols}") };
        return Err(Error::Input(format!(
            "`minors()` needs a square matrix, or one with one row fewer than columns, and this is {found}"
        )));
    }
    let (mut call, pool) = (Call::new(cancel, &mut on_progress), workers_for(matrix, options)?);
    let allowance = allowance(options, &pool);
    let needed = work([rows, cols], matrix.signed_values().any(|[_, im]| im != 0.0));
    if cols > MOST_ORDER || needed > allowance.sure_work * allowance.threads as f64 {
        return Err(Error::OutOfReach(format!(
            "all minors of a {rows} x {cols} matrix take about {:.1e} CPU seconds, and the limit is `seconds={}`. If no \
             entry is negative or complex, `marginals()` gives each entry times its minor over the permanent",
            (needed / SECOND).min(f64::MAX),
            allowance.sure_work / SECOND
        )));
    }
    call.hold_to(options.seconds);
    let found = call.wait_for(&pool, |context| all(matrix, options.atol.unwrap_or(0.0), allowance, context));
    match found {
        Err(Error::Cancelled) if !call.is_cancelled() => {
            Err(Error::OutOfReach("the minors were not found in time; give them more `seconds=`".to_owned()))
        }
        found => found,
    }
}

fn all(matrix: &Matrix, atol: f64, allowance: Allowance, context: &Context) -> Result<Vec<Minor>> {
    let (cols, is_square) = (matrix.cols(), matrix.rows() == matrix.cols());
    context.meter.begin("solving");
    let found = all_at_once(&matrix.dense(), cols, atol, context)?;
    context.try_map(found.into_iter().enumerate(), |(place, found)| {
        let value = match found {
            Found::Value(value) => value,
            Found::Lost { atol } => {
                let rest = matrix.without(is_square.then_some(place / cols), place % cols);
                by_itself(&rest, atol, allowance, context)?
            }
        };
        let range = "a minor is beyond the range of a float; scale the rows, which scales the minors alike";
        Minor::of(value, atol).ok_or_else(|| Error::OutOfReach(range.to_owned()))
    })
}

fn by_itself(rest: &Matrix, atol: f64, allowance: Allowance, context: &Context) -> Result<Ball> {
    let found = exact_value(rest, atol, allowance, context)?;
    if found.verdict != Verdict::Exact {
        return Err(Error::OutOfReach(format!("a minor has too few digits: {}", found.warnings.join("; "))));
    }
    // The value of nonnegative entries comes without its radius.
    let Ball { centre, radius, exponent } = found.value;
    Ok(Ball { centre, radius: radius.max(TEN_DIGITS * length(centre)), exponent })
}
