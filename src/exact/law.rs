//! The law of a block's matchings, each in proportion to its weight, from a backward pass over a solver's work.

use super::counts::Counts;
use super::{Allowance, Choice, Route, Solver, choose, solvers};
use crate::chance::Chance;
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::Wide;

/// Up to this work, a block goes to a solver that never subtracts, so that its least probabilities keep their digits.
const SMALL_WORK: f64 = 1e6;

/// Bytes that any block's tables may take, whatever its share.
const LEAST_BYTES: u64 = 1 << 16;

pub enum Law {
    Tables(Box<dyn Tables>),
    /// The probability of each edge, from a solver that subtracts and so cannot draw.
    Marginals(Vec<f64>),
}

impl<T: Tables + 'static> From<T> for Law {
    fn from(tables: T) -> Self {
        Self::Tables(Box::new(tables))
    }
}

/// All that a dynamic program added up.
pub trait Tables: Send + Sync {
    /// The probability of each edge, or `None` if stopped.
    fn marginals(&self, context: &Context) -> Option<Vec<f64>>;

    /// Appends the edges of one matching.
    fn draw(&self, pick: &mut Pick, edges: &mut Vec<u32>);
}

type ByScore<'a> = dyn FnMut(&[f64]) -> usize + 'a;

/// The random choices of a draw.
pub struct Pick<'a> {
    choose: Box<ByScore<'a>>,
    scores: Vec<f64>,
}

impl<'a> Pick<'a> {
    pub fn new(chance: &'a mut impl Chance) -> Self {
        let choose = |scores: &[f64]| chance.pick(scores.iter().copied(), scores.iter().sum());
        Self { choose: Box::new(choose), scores: Vec::new() }
    }

    /// One of some options, in proportion to its weight. It empties the list.
    pub fn among<T>(&mut self, options: &mut Vec<(T, Wide)>) -> T {
        let top = options.iter().map(|option| option.1.exponent()).max().unwrap_or(0);
        options.retain(|option| option.1.in_units(top) > 0.0);
        self.scores.clear();
        self.scores.extend(options.iter().map(|option| option.1.in_units(top)));
        let chosen = options.swap_remove(if options.len() > 1 { (self.choose)(&self.scores) } else { 0 }).0;
        options.clear();
        chosen
    }

    pub fn index(&mut self, count: usize) -> usize {
        self.scores.clear();
        self.scores.resize(count, 1.0);
        (self.choose)(&self.scores)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Want {
    Marginals,
    Draws,
}

/// The laws of the blocks that are within their allowances, as marginals or as tables. The tables of all share
/// `bytes`, in proportion to their work.
pub fn find_laws(
    blocks: &[(&Block<Wide>, Allowance)],
    want: Want,
    bytes: u64,
    context: &Context,
) -> Result<Vec<Option<Law>>> {
    context.meter.begin("solving");
    let ways = context.try_map(blocks, |&(block, allowance)| find_way(block, allowance, want, context))?;
    let work: f64 = ways.iter().flatten().map(|way| way.work).sum();
    context.meter.begin("going back over the solution");
    context.try_map(blocks.iter().zip(ways), |(&(block, _), way)| {
        let Some(way) = way else { return Ok(None) };
        let share = LEAST_BYTES.max((bytes as f64 * way.work / work) as u64);
        Ok(match way.solver.law(block, way.route.as_ref(), share, context)? {
            Some(Law::Tables(tables)) if want == Want::Marginals => {
                Some(Law::Marginals(tables.marginals(context).ok_or(crate::Error::Cancelled)?))
            }
            law => law,
        })
    })
}

struct Way {
    solver: &'static dyn Solver<Wide>,
    route: Option<Route>,
    /// 0 for a solver that keeps no tables.
    work: f64,
}

fn find_way(block: &Block<Wide>, allowance: Allowance, want: Want, context: &Context) -> Result<Option<Way>> {
    let way = |solver: &'static dyn Solver<Wide>, route: Option<Route>, work: f64| Way {
        solver,
        route,
        work: if solver.keeps_tables() { work } else { 0.0 },
    };
    if allowance.bytes == 0 {
        return Ok(None);
    }
    if let Some(price) =
        Counts.price(block, None).filter(|price| price.work <= SMALL_WORK.min(allowance.sure_work))
    {
        return Ok(Some(way(&Counts, None, price.work)));
    }
    let among: Vec<_> =
        solvers().into_iter().filter(|solver| want == Want::Marginals || solver.keeps_tables()).collect();
    Ok(match choose(&among, block, allowance, context)? {
        Choice::Sure(solver, price) => Some(way(solver, None, price.work)),
        Choice::Tried(attempt) => attempt.ok().and_then(|solved| {
            let solver = *among.iter().find(|solver| solver.name() == solved.route.solver)?;
            let work = solved.route.walk.as_ref()?.work;
            Some(way(solver, Some(solved.route), work))
        }),
    })
}
