//! What an exact solver is, and what it returns.

use super::allowance::{Parallelism, Quota, Workers};
use super::law::Law;
use super::price::{Price, Reach};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::{Precise, Wide};

/// A method made ready for one block, which every call is given again. It keeps what it learns about that block, from
/// pricing to solving, from one try to the next, and from solving to its law.
pub trait Solver<W>: Send {
    #[cfg(test)]
    fn name(&self) -> &'static str;

    fn parallelism(&self) -> Parallelism {
        Parallelism::Serial
    }

    /// A try ends as soon as its work or its forecast exceeds the quota.
    fn solve(&mut self, block: &Block<W>, quota: &mut Quota, context: &Context) -> Result<Attempt<W>>;

    /// After a priced solver has failed to show its digits: the price of trying again with more of them.
    fn next_price(&self, _block: &Block<W>) -> Option<Price> {
        None
    }

    /// What its failed tries have proven, for a job that has no other way to the value.
    fn fewer_digits(&self, _block: &Block<W>) -> Option<Solved<W>> {
        None
    }

    /// Whether its law of the matchings is a [`Law::Traceback`].
    fn has_traceback(&self) -> bool {
        false
    }

    /// The law of the matchings, unless that exceeds the `limit` or loses its digits. A solver without a price must
    /// have solved the block first.
    fn law(&self, _block: &Block<Wide>, _limit: Price, _context: &Context) -> Result<Option<Law>> {
        Ok(None)
    }
}

/// A solver that applies to a block.
pub struct Offer<W> {
    pub solver: Box<dyn Solver<W>>,
    /// `None` if only a try can tell.
    pub price: Option<Price>,
}

impl<W> Offer<W> {
    pub fn new(solver: impl Solver<W> + 'static, price: Option<Price>) -> Self {
        Self { solver: Box::new(solver), price }
    }
}

/// An order of rows or of vertices, with what a try along it took in plain floats, or a bound on that.
#[derive(Clone)]
pub struct MeasuredOrder {
    pub order: Vec<u32>,
    pub work: f64,
    /// The most that were held at once.
    pub numbers: f64,
}

/// How a block was solved, which saves time when it is solved again with more digits.
#[derive(Clone)]
pub struct Route {
    pub solver: &'static str,
    /// Whether every job solves the block, whatever its allowance.
    pub is_trivial: bool,
    /// A relative error that the solver has proven, beyond the roundings of its sums and products.
    pub error: f64,
    pub(super) measured: Option<MeasuredOrder>,
    /// Its radius holds the true value.
    pub(super) value: Option<Precise>,
    /// Those of the allowance that it was solved within.
    pub(super) workers: Workers,
}

impl Route {
    /// The order that was found, if the solver of this name found it.
    pub(super) fn order_of(known: Option<&Self>, solver: &str) -> Option<MeasuredOrder> {
        known.filter(|route| route.solver == solver)?.measured.clone()
    }
}

pub struct Solved<W> {
    pub value: W,
    pub route: Route,
}

impl<W> Solved<W> {
    pub(super) fn by(solver: &'static str, value: W, measured: Option<MeasuredOrder>) -> Self {
        Self {
            value,
            route: Route {
                solver,
                is_trivial: false,
                error: 0.0,
                measured,
                value: None,
                workers: Workers::ONE,
            },
        }
    }
}

/// A solution, or what the cheapest one would take.
pub type Attempt<W> = std::result::Result<Solved<W>, Reach>;
