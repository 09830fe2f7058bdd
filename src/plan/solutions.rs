//! The blocks that have been solved exactly, and the digits of a result that needs no samples.

use serde::{Deserialize, Serialize};

use super::Problem;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{self, Allowance};
use crate::graph::Block;
use crate::number::{Count, TEN_DIGITS, Wide, decimal, log2};
use crate::run_file::Factors;

/// Every run of `auto` solves a block that takes no more than this, so its value need not be stored for others.
const TRIVIAL: f64 = 1e5;

/// A block is tried again once it is allowed this many times as much, unless the last forecast was more than so
/// many bits beyond that. Early forecasts are rough.
const RETRY_GROWTH: f64 = 3.0;
const HOPELESS_BITS: f64 = 8.0;

pub type Solved = exact::Solved<Wide>;

/// The latest try at a block's exact value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LastTry {
    allowed: f64,
    log2_forecast: f64,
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
            if exact::sure_work(block) > allowance.sure_work {
                return Ok(None);
            }
            allowance.try_work = 0.0;
        }
        context.meter.begin("solving");
        let (attempt, allowed) =
            (exact::solve(block, allowance, context)?, allowance.try_work.max(self.allowed));
        Ok(attempt
            .inspect_err(|reach| *self = Self { allowed, log2_forecast: reach.log2_work.min(1e9) })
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

    /// Takes a block's value into the factors.
    pub fn insert(&mut self, problem: &Problem, place: usize, solved: Solved, factors: &mut Factors) {
        let is_stored = exact::sure_work(&problem.cores[place]) > TRIVIAL;
        factors.known *= solved.value;
        factors.solved.extend(is_stored.then_some((problem.names[place], solved.value)));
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
                Ok(Some((value, digits))) => (factors.known, factors.integer) = (value, Some(digits)),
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
