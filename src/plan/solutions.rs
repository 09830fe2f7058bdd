//! The blocks that have been solved exactly, and the digits of a result that needs no samples.

use serde::{Deserialize, Serialize};

use super::{Problem, refusal};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{self, Allowance};
use crate::graph::Block;
use crate::number::{Count, TEN_DIGITS, Wide, decimal, exp2, log2};
use crate::run_file::Factors;

/// A block is tried again once it is allowed this many times as much, unless the last forecast was more than so
/// many bits beyond that. Early forecasts are rough.
const RETRY_GROWTH: f64 = 3.0;
const HOPELESS_BITS: f64 = 8.0;

pub const MORE_DIGITS: &str = "more `seconds=` or `memory=` may find more digits";

pub type Solved = exact::Solved<Wide>;

/// The latest try at a block's exact value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LastTry {
    allowed: f64,
    log2_forecast: f64,
    /// What the solvers with a price were allowed.
    #[serde(default)]
    sure: f64,
}

impl LastTry {
    /// Solves the block if the allowance covers that. A try that failed is repeated only if there is hope.
    pub fn solve(
        &mut self,
        block: &Block<Wide>,
        mut allowance: Allowance,
        context: &Context,
    ) -> Result<Option<Solved>> {
        if !self.is_worth_repeating(allowance.try_work) {
            // A price that was within the last allowance did not hold, and the forecast says what that solver needs next.
            let needed = Some(exact::sure_work(block)).filter(|&work| work > self.sure);
            if needed.unwrap_or(exp2(self.log2_forecast)) > allowance.sure_work {
                return Ok(None);
            }
            allowance.try_work = 0.0;
        }
        context.meter.begin("solving");
        let (attempt, allowed) =
            (exact::solve(block, allowance, context)?, allowance.try_work.max(self.allowed));
        Ok(attempt
            .inspect_err(|reach| {
                *self = Self { allowed, log2_forecast: reach.log2_work.min(1e9), sure: allowance.sure_work }
            })
            .ok())
    }

    fn is_worth_repeating(self, allowed: f64) -> bool {
        allowed >= RETRY_GROWTH * self.allowed && self.log2_forecast <= log2(allowed) + HOPELESS_BITS
    }
}

/// For each block, its exact value if this process has found it.
pub struct Solutions(pub Vec<Option<Solved>>);

impl Solutions {
    pub fn none(problem: &Problem) -> Self {
        Self(problem.cores.iter().map(|_| None).collect())
    }

    /// Solves every block of a problem that is not to be sampled, or refuses it.
    pub fn of_all(
        problem: &Problem,
        factors: &mut Factors,
        allowance: Allowance,
        context: &Context,
    ) -> Result<Self> {
        let all = exact::solve_all(&problem.cores, problem.split.form, allowance, context)?
            .map_err(|(place, reach)| refusal(problem.matrix, &problem.cores[place], reach, allowance))?;
        let error = all.iter().fold(0.0, |all, solved| all + (1.0 + all) * solved.route.error);
        if error > TEN_DIGITS {
            factors.error_bound = Some(error);
            factors.notes.push(MORE_DIGITS.to_owned());
        }
        let mut solutions = Self::none(problem);
        all.into_iter()
            .enumerate()
            .for_each(|(place, solved)| solutions.insert(problem, place, solved, factors));
        Ok(solutions)
    }

    /// Takes a block's value into the factors. Other runs need it too, unless they are sure to have solved it.
    pub fn insert(&mut self, problem: &Problem, place: usize, solved: Solved, factors: &mut Factors) {
        factors.known *= solved.value;
        factors.solved.extend((!solved.route.is_trivial).then_some((problem.names[place], solved.value)));
        self.0[place] = Some(solved);
    }

    /// Gives factors with nothing sampled every digit, if the entries are integers and the allowance covers that; or
    /// finds how many digits subnormal entries leave them.
    pub fn find_digits(
        &mut self,
        problem: &Problem,
        factors: &mut Factors,
        allowance: Allowance,
        context: &Context,
    ) -> Result<()> {
        let (matrix, whole) = (problem.matrix, problem.whole());
        if factors.set_aside > 0.0 {
            return Ok(());
        }
        if factors.known.is_zero() {
            factors.integer = Some("0".to_owned());
        } else if matrix.is_integral() {
            context.meter.begin("finding every digit");
            let digits = self.all(problem, allowance, context).and_then(|solved| {
                let entry = |index: usize| Count::from(matrix.integer(index));
                let count = solved.map(|solved| whole.solve_with_entries(entry, &solved, allowance, context));
                let Some(count) = count.transpose()?.flatten() else { return Ok(None) };
                let integer = count.value();
                Ok(Some((Wide::from(&*integer), decimal(&integer, context.stop()).ok_or(Error::Cancelled)?)))
            });
            match digits {
                Ok(Some((value, digits))) => {
                    (factors.known, factors.integer, factors.error_bound) = (value, Some(digits), None);
                    factors.notes.retain(|note| note != MORE_DIGITS);
                }
                Ok(None) | Err(Error::Cancelled) if factors.error_bound.is_some() => {}
                Ok(None) | Err(Error::Cancelled) => factors.notes.push(
                    "10 digits are known; for all of them, run `exact()` to its end with more `seconds=` or `memory=`"
                        .to_owned(),
                ),
                Err(other) => return Err(other),
            }
        } else if matrix.has_subnormal() {
            let raised = |index: usize| matrix.precise(index).modulus() + matrix.precise(index).radius;
            let solved = self.all(problem, allowance, context)?;
            let most = solved.map(|solved| whole.solve_with_entries(raised, &solved, allowance, context));
            let error = most.transpose()?.flatten().map_or(1.0, |most| (most / factors.known).to_f64() - 1.0);
            // Lowering the entries as far changes the value by a larger share than raising them.
            let error = error.max(0.0) + 2.0 * factors.error_bound.unwrap_or(0.0);
            factors.error_bound = (error > TEN_DIGITS).then_some((2.0 * error).min(1e9));
        }
        Ok(())
    }

    /// The solution of every block. A resumed run has the values of its earlier blocks, and must find the ways to them.
    fn all(
        &mut self,
        problem: &Problem,
        allowance: Allowance,
        context: &Context,
    ) -> Result<Option<Vec<&Solved>>> {
        let missing = self.0.iter_mut().zip(&problem.cores).filter(|(solved, _)| solved.is_none());
        context.try_map(missing, |(solved, core)| {
            exact::solve(core, allowance, context).map(|own| *solved = own.ok())
        })?;
        Ok(self.0.iter().map(Option::as_ref).collect())
    }
}
