//! Exact permanents of blocks: choosing a solver, and running it within an allowance.

mod alike;
mod forecast;
mod glynn;
mod key;
mod modular;
mod real;
mod states;
mod subsets;

pub use self::forecast::Reach;
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::{Count, Wide, log2};

/// Every solver. A new one is a module that implements [`Solver`], and a place in this list.
const SOLVERS: [&dyn Solver; 4] = [&alike::Alike, &real::Glynn, &subsets::Subsets, &states::States];

/// A solver that can fail may take this share of a sure one's work to beat it.
const TRY_SHARE: f64 = 0.2;

/// Below this work, a sure solver is done before another could begin.
const TRIVIAL_WORK: f64 = 1e5;

#[derive(Clone, Copy)]
pub struct Price {
    pub work: f64,
    pub bytes: u64,
}

trait Solver: Sync {
    /// What it takes, infinite work if it does not apply. `None` if only a try can tell.
    fn price(&self, block: &Block<Wide>) -> Option<Price>;

    /// The permanent to at least 10 digits. A try ends as soon as its forecast exceeds the `limit`.
    fn solve(&self, block: &Block<Wide>, limit: Price, context: &Context) -> Result<Attempt>;
}

/// How a block was solved, so that the same way can give its digits.
pub trait Route: Send + Sync {
    fn name(&self) -> &'static str;

    fn price_of_digits(&self, block: &Block<Wide>, value: Wide) -> Price;

    /// Every digit of the permanent of `block`, which holds the same entries as integers, if this way
    /// can give them.
    fn digits(&self, block: &Block<Count>, value: Wide, context: &Context) -> Result<Option<Count>>;
}

pub struct Solved {
    pub value: Wide,
    pub route: Box<dyn Route>,
}

/// A solution, or what the cheapest one would take.
pub type Attempt = std::result::Result<Solved, Reach>;

/// What solving may spend.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// On a solver that may fail, and on one whose work is known beforehand.
    pub try_work: f64,
    pub sure_work: f64,
    pub bytes: u64,
}

fn cheapest_sure(block: &Block<Wide>) -> (&'static dyn Solver, Price) {
    let priced = SOLVERS.into_iter().filter_map(|solver| Some((solver, solver.price(block)?)));
    priced.min_by(|a, b| a.1.work.total_cmp(&b.1.work)).expect("some solvers know their price")
}

/// The work of the cheapest solver that is sure to finish; infinite for most large blocks.
pub fn sure_work(block: &Block<Wide>) -> f64 {
    cheapest_sure(block).1.work
}

/// The permanent of a connected block, to at least 10 digits.
pub fn solve(block: &Block<Wide>, allowance: Allowance, context: &Context) -> Result<Attempt> {
    let (sure, price) = cheapest_sure(block);
    let tries = |work: f64, mut nearest: Reach| {
        for solver in SOLVERS.into_iter().filter(|solver| solver.price(block).is_none()) {
            match solver.solve(block, Price { work, bytes: allowance.bytes }, context)? {
                Err(reach) if reach.log2_work >= nearest.log2_work => {}
                Err(reach) => nearest = reach,
                solved => return Ok(solved),
            }
        }
        Ok(Err(nearest))
    };
    if price.work > allowance.sure_work.max(TRIVIAL_WORK) || price.bytes > allowance.bytes {
        let reach = Reach { log2_work: log2(price.work), log2_bytes: log2(price.bytes.max(1) as f64) };
        return tries(allowance.try_work, reach);
    }
    if price.work > TRIVIAL_WORK
        && let Ok(solved) = tries(TRY_SHARE * price.work, Reach::NONE)?
    {
        return Ok(Ok(solved));
    }
    match sure.solve(block, price, context)? {
        Err(_) => tries(allowance.sure_work.max(allowance.try_work), Reach::NONE),
        solved => Ok(solved),
    }
}

/// How many times as long a dynamic program takes in integers of this size as in floats, and the bytes of
/// one. Two words sit inline. Long numbers are deferred, and cost no more than 128 words do.
fn integer_price(value: Wide) -> (f64, u64) {
    let words = (value.exponent().max(0) as f64 / 64.0).ceil();
    if words <= 2.0 { (2.0, 40) } else { (8.0 + words.min(128.0) / 4.0, 60 + 8 * words as u64) }
}

#[cfg(test)]
mod tests;
