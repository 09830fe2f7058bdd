//! Which blocks are solved exactly, within what allowance, and the digits of the result.

use super::budget::{Budget, SECOND};
use super::{Plan, Problem};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::{self, Allowance, OrRefused, Reach};
use crate::graph::Block;
use crate::number::{Count, Scalar, TEN_DIGITS, Wide, decimal, log2, product};
use crate::reduce::Reduced;

/// A block that a sure solver takes up to this work for (order 27, if dense) is solved without asking what
/// sampling would take. Up to the second figure, every run of `auto` solves it.
const CHEAP: f64 = 0.1 * SECOND;
const TRIVIAL: f64 = 1e5;

/// The first try of the solvers that can fail, for a matrix's blocks together.
const FIRST_TRY: f64 = 0.15 * SECOND;

/// And for each edge, at most and at least. Even the smallest sweeps that give a verdict take more
/// than the first, and reading the matrix takes the second.
const FIRST_TRY_AN_EDGE: [f64; 2] = [2e4, 2e3];

/// The share of a run that a try may take, knowing that it can fail.
const TRY_SHARE: f64 = 0.1;

/// A block is tried again with this many times the last allowance, unless the last forecast was more than
/// so many bits beyond the new one. Early forecasts are wild.
const RETRY: (f64, f64) = (3.0, 8.0);

/// The share of a run that solvers which cannot fail may take.
const SURE_SHARE: f64 = 0.6;

/// Exact results may take this long even in the shortest run, and their digits ten times as long.
const ALWAYS_AFFORDABLE: f64 = 0.5 * SECOND;

type Solved = exact::Solved<Wide>;

/// The exact value of each block that has one.
pub struct Solutions {
    solved: Vec<Option<Solved>>,
    /// What each block's first try was allowed, and the base-2 logarithm of what it forecast.
    pub tried: Vec<[f64; 2]>,
}

pub fn digits_work(budget: Budget) -> f64 {
    (2.0 * SURE_SHARE * budget.limit).max(10.0 * ALWAYS_AFFORDABLE)
}

/// Another try at a block, if the run has become long enough: `needed` is what sampling would take, or
/// `None` for a method that only samples. `certain` is the work of a sweep that never had to thin.
pub fn try_again(
    block: &Block<Wide>,
    tried: &mut [f64; 2],
    certain: Option<f64>,
    needed: Option<f64>,
    budget: Budget,
    context: &Context,
) -> Result<Option<Solved>> {
    let length = needed.map_or(0.0, |needed| budget.done + budget.length(needed));
    let mut try_work = (TRY_SHARE * length).min(budget.longest_setup());
    if try_work < RETRY.0 * tried[0] || tried[1] > log2(try_work) + RETRY.1 {
        try_work = 0.0;
    }
    // Such a sweep is the dynamic program, which can also give the digits.
    try_work = certain.map_or(try_work, |work| try_work.max(1e7 + 100.0 * work));
    let sure_work = SURE_SHARE * length.min(budget.limit.max(budget.done));
    if try_work == 0.0 && exact::sure_work(block) > sure_work {
        return Ok(None);
    }
    context.meter.begin("solving");
    let attempt = exact::solve(
        block,
        Allowance { try_work, sure_work, bytes: budget.bytes, threads: 1, shards: 1 },
        context,
    )?;
    Ok(attempt.inspect_err(|&reach| *tried = record(try_work.max(tried[0]), reach)).ok())
}

fn record(allowed: f64, reach: Reach) -> [f64; 2] {
    [allowed, reach.log2_work.min(1e9)]
}

impl Solutions {
    pub fn none(problem: &Problem) -> Self {
        Self {
            solved: problem.cores.iter().map(|_| None).collect(),
            tried: vec![[0.0; 2]; problem.cores.len()],
        }
    }

    pub fn get(&self, place: usize) -> Option<&Solved> {
        self.solved[place].as_ref()
    }

    pub fn unsolved(&self) -> impl Iterator<Item = usize> {
        (0..self.solved.len()).filter(|&place| self.solved[place].is_none())
    }

    /// Takes a block's value into a plan.
    pub fn insert(&mut self, problem: &Problem, place: usize, solved: Solved, plan: &mut Plan) {
        add_factor(problem, place, solved.value, plan);
        self.solved[place] = Some(solved);
    }

    /// The plan that knows the blocks solved so far, and samples nothing yet.
    pub fn plan(&self, problem: &Problem) -> Plan {
        let mut plan =
            Plan::known(problem.factor, problem.largest_matching, problem.obstacle.iter().cloned().collect());
        for (place, solved) in self.solved.iter().enumerate() {
            solved.iter().for_each(|solved| add_factor(problem, place, solved.value, &mut plan));
        }
        plan
    }

    pub fn solve_cheap(&mut self, problem: &Problem, budget: Budget, context: &Context) -> Result<()> {
        context.meter.begin("solving");
        let sure_work = sure_allowance(problem, budget);
        let edges: usize = problem.cores.iter().map(|core| core.edges()).sum();
        let [most, least] = FIRST_TRY_AN_EDGE.map(|work| work * edges as f64);
        let all = (FIRST_TRY + most).min(FIRST_TRY.max(TRY_SHARE * budget.limit)).max(least);
        let attempts = context.try_map(&problem.cores, |core| {
            let try_work = all * core.edges() as f64 / edges as f64;
            Ok(
                match exact::solve(
                    core,
                    Allowance { try_work, sure_work, bytes: budget.bytes, threads: 1, shards: 1 },
                    context,
                )? {
                    Ok(solved) => (Some(solved), [0.0; 2]),
                    Err(reach) => (None, record(try_work, reach)),
                },
            )
        })?;
        (self.solved, self.tried) = attempts.into_iter().unzip();
        Ok(())
    }

    /// Solves every block, or names one that is out of reach.
    pub fn solve_all(problem: &Problem, allowance: Allowance, context: &Context) -> Result<OrRefused<Self>> {
        let solved = exact::solve_all(&problem.cores, allowance, context)?;
        Ok(solved
            .map(|solved| Self { solved: solved.into_iter().map(Some).collect(), ..Self::none(problem) }))
    }

    /// Gives a plan that samples nothing every digit, if the entries are integers and `allowed` work finds them; or
    /// finds how many digits subnormal entries leave it.
    pub fn find_digits(
        &mut self,
        problem: &Problem,
        plan: &mut Plan,
        allowed: f64,
        context: &Context,
    ) -> Result<()> {
        if plan.known.is_zero() {
            plan.integer = Some("0".to_owned());
        } else if problem.matrix.is_integral() {
            context.meter.begin("finding every digit");
            let with_digits = |count: Count| {
                let integer = count.value();
                Ok((Wide::from(&*integer), decimal(&integer, context.stop()).ok_or(Error::Cancelled)?))
            };
            let count =
                self.again(problem, |index| Count::from(problem.matrix.integer(index)), allowed, context);
            match count.and_then(|count| count.map(with_digits).transpose()) {
                Ok(Some((value, digits))) => (plan.known, plan.integer) = (value, Some(digits)),
                Err(Error::Cancelled) => plan.notes.push("10 digits are known; the search for the rest was interrupted".to_owned()),
                Err(other) => return Err(other),
                Ok(None) => plan.notes.push(
                    "10 digits are known; finding all of them is too much work here, so try `exact()` with more `seconds=` or `memory=`".to_owned(),
                ),
            }
        } else if problem.matrix.has_subnormal() {
            let raised = |index: usize| {
                Wide::from(problem.matrix.entries()[index].value) + problem.matrix.precise(index).radius
            };
            let error = self
                .again(problem, raised, allowed, context)?
                .map_or(1.0, |most| (most / plan.known).to_f64() - 1.0);
            // Lowering the entries as far changes the value by a larger share than raising them.
            plan.error_bound = (error > TEN_DIGITS).then_some((2.0 * error).min(1e9));
        }
        Ok(())
    }

    /// The permanent of other entries on the same places, the same way again, if that is affordable.
    fn again<W: Scalar>(
        &mut self,
        problem: &Problem,
        entry: impl Fn(usize) -> W,
        allowed: f64,
        context: &Context,
    ) -> Result<Option<W>> {
        // A resumed run has the values of its earlier blocks, and not the ways to them.
        let allowance = Allowance {
            try_work: allowed,
            sure_work: allowed,
            bytes: context.memory.limit,
            threads: 1,
            shards: 1,
        };
        let unsolved: Vec<usize> = self.unsolved().collect();
        let again =
            context.try_map(&unsolved, |&place| exact::solve(&problem.cores[place], allowance, context))?;
        unsolved.into_iter().zip(again).for_each(|(place, attempt)| self.solved[place] = attempt.ok());
        let Some(solved) = self.solved.iter().map(Option::as_ref).collect::<Option<Vec<&Solved>>>() else {
            return Ok(None);
        };
        let Reduced { factor, cores, .. } =
            Reduced::new(&problem.split, entry, context.stop()).ok_or(Error::Cancelled)?;
        let values = exact::solve_again(problem.matrix.nonzeros(), &cores, &solved, allowed, context)?;
        let Some(values) = values else { return Ok(None) };
        product(values.into_iter().chain([factor]).collect(), context.stop())
            .ok_or(Error::Cancelled)
            .map(Some)
    }
}

fn add_factor(problem: &Problem, place: usize, value: Wide, plan: &mut Plan) {
    plan.known *= value;
    plan.solved
        .extend((exact::sure_work(&problem.cores[place]) > TRIVIAL).then_some((problem.names[place], value)));
}

/// The most work for one sure solver, such that all those within it fit their share of the run.
fn sure_allowance(problem: &Problem, budget: Budget) -> f64 {
    let mut works: Vec<f64> = problem.cores.iter().map(exact::sure_work).collect();
    works.sort_by(f64::total_cmp);
    let mut left = (SURE_SHARE * budget.limit).max(ALWAYS_AFFORDABLE);
    let mut allowance = 0.0;
    for equal in works.chunk_by(|a, b| a == b) {
        left -= equal.iter().sum::<f64>();
        if equal[0] > CHEAP || left < 0.0 {
            break;
        }
        allowance = equal[0];
    }
    allowance
}
