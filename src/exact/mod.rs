//! Exact permanents of blocks: choosing a solver, and running it within an allowance.

mod all;
mod counts;
mod digits;
mod glynn;
mod law;
mod multiplicities;
mod nearly_full;
mod repeats;
#[cfg(any(test, feature = "python"))]
pub mod small;
mod states;
mod tree;

pub use self::all::{OrRefused, solve_again, solve_all};
pub use self::digits::{ACCEPTED_ERROR, Bounded, Whole};
pub use self::law::{Law, Pick, Tables, Want, find_laws};
pub use self::states::Reach;
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::{Precise, Scalar, Wide, exp2, log2};

/// Every solver, for one number type. A new one is a module that implements [`Solver`], and a place here.
fn solvers<W: Scalar>() -> [&'static dyn Solver<W>; 6] {
    [
        &counts::Counts,
        &glynn::Glynn,
        &multiplicities::Multiplicities,
        &nearly_full::NearlyFull,
        &states::States,
        &tree::Tree,
    ]
}

/// A solver that can fail may take this share of a sure one's work to beat it.
const TRY_SHARE: f64 = 0.2;

/// Below this work, a sure solver is done before another could begin.
const TRIVIAL_WORK: f64 = 1e5;

/// The solvers that can fail take turns. Each round may take so many times the last, from about this work.
const ROUNDS: (f64, f64) = (20.0, 1e8);

/// One sits a round out if its forecast is so many bits beyond it. Early forecasts are wild.
const HOPELESS_BITS: f64 = 8.0;

#[derive(Clone, Copy)]
pub struct Price {
    pub work: f64,
    pub bytes: u64,
}

impl Price {
    /// Of a solver that does not apply.
    const NEVER: Self = Self { work: f64::INFINITY, bytes: 0 };

    /// Of a dynamic program that takes so much work in plain floats, and holds so many numbers at once.
    fn in_type_of<W: Scalar>(block: &Block<W>, work: f64, numbers: f64) -> Self {
        let row_bits = |row: usize| {
            let entries = &block.value[block.span(row)];
            entries.iter().map(W::bits).max().unwrap_or(0) as f64 + log2(0.5 * entries.len() as f64 + 0.5)
        };
        let bits = if W::IS_FLOAT { 0.0 } else { (0..block.rows()).map(row_bits).sum() };
        let (slowdown, bytes) = block.value[0].price(bits);
        Self { work: slowdown * work, bytes: (numbers * (bytes + 8) as f64) as u64 }
    }

    fn reach(self) -> Reach {
        Reach { log2_work: log2(self.work), log2_bytes: log2(self.bytes.max(1) as f64) }
    }
}

/// `known` is how the same block was solved in another number type.
trait Solver<W>: Sync {
    fn name(&self) -> &'static str;

    /// What it takes, if that can be told without a try.
    fn price(&self, block: &Block<W>, known: Option<&Route>) -> Option<Price>;

    /// A try ends as soon as its forecast exceeds the `limit`.
    fn solve(
        &self,
        block: &Block<W>,
        limit: Price,
        known: Option<&Route>,
        context: &Context,
    ) -> Result<Attempt<W>>;

    /// Whether its law of the matchings is [`Law::Tables`].
    fn keeps_tables(&self) -> bool {
        false
    }

    /// The law of the matchings of a block that it can solve, unless that needs more `bytes` or loses its digits.
    fn law(
        &self,
        _block: &Block<Wide>,
        _known: Option<&Route>,
        _bytes: u64,
        _context: &Context,
    ) -> Result<Option<Law>> {
        Ok(None)
    }
}

/// What a dynamic program over sets takes at the least, if that is beyond a limit. Where every row and column
/// has d entries, it meets all subsets of some d.
fn too_dense<W>(block: &Block<W>, each: Price, limit: Price) -> Option<Reach> {
    let rows = (0..block.rows()).map(|row| block.span(row).len() as u32);
    let degree = f64::from(rows.chain(block.column_degrees()).min()?.min(1000));
    let sets = exp2(degree);
    let least = Price { work: each.work * degree * sets, bytes: (each.bytes as f64 * sets / degree) as u64 };
    (least.work > limit.work).then(|| least.reach())
}

/// What a try found out about a block's pattern.
#[derive(Clone)]
pub struct Walk {
    order: Vec<u32>,
    /// In plain floats.
    work: f64,
    numbers: f64,
}

/// How a block was solved, which saves time when it is solved again with more digits.
#[derive(Clone)]
pub struct Route {
    pub solver: &'static str,
    walk: Option<Walk>,
    /// Its radius holds the true value.
    value: Option<Precise>,
}

impl Route {
    fn walk_of<W>(known: Option<&Self>, solver: &dyn Solver<W>) -> Option<Walk> {
        known.filter(|route| route.solver == solver.name())?.walk.clone()
    }
}

pub struct Solved<W> {
    pub value: W,
    pub route: Route,
}

impl<W> Solved<W> {
    fn by(solver: &dyn Solver<W>, value: W, walk: Option<Walk>) -> Self {
        Self { value, route: Route { solver: solver.name(), walk, value: None } }
    }
}

/// A solution, or what the cheapest one would take.
pub type Attempt<W> = std::result::Result<Solved<W>, Reach>;

/// What solving may spend.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Allowance {
    /// On a solver that may fail, and on one whose work is known beforehand.
    pub try_work: f64,
    pub sure_work: f64,
    pub bytes: u64,
}

impl Allowance {
    /// Whoever asks for the exact value wants its digits, which take a few times as long again.
    pub fn for_digits(self) -> f64 {
        10.0 * self.sure_work.max(5e8)
    }
}

/// Of those that fit the memory, if any does.
fn cheapest_sure<W: Scalar>(
    among: &[&'static dyn Solver<W>],
    block: &Block<W>,
    known: Option<&Route>,
    bytes: u64,
) -> (&'static dyn Solver<W>, Price) {
    let priced = among.iter().filter_map(|&solver| Some((solver, solver.price(block, known)?)));
    let rank = |price: Price| (price.bytes > bytes || price.work.is_infinite(), price.work.to_bits());
    priced.min_by_key(|&(_, price)| rank(price)).expect("some solvers know their price")
}

/// The work of the cheapest solver that is sure to finish; infinite for most large blocks.
pub fn sure_work<W: Scalar>(block: &Block<W>) -> f64 {
    cheapest_sure(&solvers(), block, None, u64::MAX).1.work
}

/// The permanent of a connected block. In plain floats it has at least 10 digits.
pub fn solve<W: Scalar>(block: &Block<W>, allowance: Allowance, context: &Context) -> Result<Attempt<W>> {
    match choose(&solvers(), block, allowance, context)? {
        Choice::Tried(attempt) => Ok(attempt),
        Choice::Sure(solver, price) => solver.solve(block, price, None, context),
    }
}

enum Choice<W: 'static> {
    Tried(Attempt<W>),
    /// It has yet to run.
    Sure(&'static dyn Solver<W>, Price),
}

fn choose<W: Scalar>(
    among: &[&'static dyn Solver<W>],
    block: &Block<W>,
    allowance: Allowance,
    context: &Context,
) -> Result<Choice<W>> {
    let (sure, price) = cheapest_sure(among, block, None, allowance.bytes);
    let try_with = |work: f64| try_in_turns(among, block, Price { work, bytes: allowance.bytes }, context);
    if price.work > allowance.sure_work.max(TRIVIAL_WORK) || price.bytes > allowance.bytes {
        return Ok(Choice::Tried(try_with(allowance.try_work)?.map_err(|reach| reach.nearer(price.reach()))));
    }
    if price.work > TRIVIAL_WORK
        && let Ok(solved) = try_with(TRY_SHARE * price.work)?
    {
        return Ok(Choice::Tried(Ok(solved)));
    }
    Ok(Choice::Sure(sure, price))
}

fn try_in_turns<W: Scalar>(
    among: &[&'static dyn Solver<W>],
    block: &Block<W>,
    limit: Price,
    context: &Context,
) -> Result<Attempt<W>> {
    let triers = among.iter().filter(|solver| solver.price(block, None).is_none());
    let mut triers: Vec<_> =
        triers.map(|solver| (solver, Reach { log2_work: 0.0, log2_bytes: 0.0 })).collect();
    let rounds = (log2(limit.work / ROUNDS.1) / log2(ROUNDS.0)).round().max(0.0) as i32;
    for work in (0..=rounds).rev().map(|later| limit.work / ROUNDS.0.powi(later)) {
        triers.sort_by(|a, b| a.1.log2_work.total_cmp(&b.1.log2_work));
        for (solver, reach) in
            triers.iter_mut().filter(|(_, reach)| reach.log2_work < log2(work.max(1.0)) + HOPELESS_BITS)
        {
            match solver.solve(block, Price { work, ..limit }, None, context)? {
                Err(forecast) => *reach = forecast,
                solved => return Ok(solved),
            }
        }
    }
    Ok(Err(triers.into_iter().fold(Reach::NONE, |nearest, (_, reach)| nearest.nearer(reach))))
}

#[cfg(test)]
mod cancelling_tests;
#[cfg(test)]
mod tests;
