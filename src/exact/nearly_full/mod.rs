//! A constant plus a sparse matrix, such as the derangements and the ménage problem.
//!
//! With m rows and n columns, `per(c + B) = Σ r(k) c^(m−k) (n−k)! / (n−m)!`. The rook number r(k) is the weight of
//! matching any k rows in B, which the dynamic program gives over polynomials. The sum cancels, so all of it is
//! done without rounding.

mod minors;

use super::allowance::Quota;
use super::law::Law;
use super::price::{Price, Reach};
use super::solver::{Attempt, Offer, Route, Solved, Solver};
use super::states::States;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Precise, Scalar, Weight, Wide, log2};
use crate::stop::Stop;

/// No pass of the dynamic program takes less than this for each entry of B, in plain floats.
const LEAST_WORK: f64 = 30.0;

pub const NAME: &str = "rook polynomial";

pub fn offer<W: Scalar>(block: &Block<W>, known: Option<&Route>) -> Option<Offer<W>> {
    let (constant_edge, known) = (constant_edge(block)?, Route::order_of(known, NAME));
    let unit = unit_price(block.rows(), &without_rounding(&block.value[constant_edge]));
    let price = known
        .as_ref()
        .map(|own| Price { work: unit.work * own.work, bytes: unit.bytes * own.numbers as u64 });
    Some(Offer::new(NearlyFull { constant_edge, unit, states: States::new(known) }, price))
}

struct NearlyFull {
    /// An edge whose entry is the constant.
    constant_edge: usize,
    unit: Price,
    /// On the pattern of B.
    states: States,
}

impl<W: Scalar> Solver<W> for NearlyFull {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(&mut self, block: &Block<W>, quota: &mut Quota, context: &Context) -> Result<Attempt<W>> {
        let zeros = block.rows() * block.cols - block.edges();
        let least = LEAST_WORK * self.unit.work * (zeros + block.rows()) as f64;
        if self.states.measured.is_none() && least > quota.work() {
            return Ok(Err(Price { work: least, bytes: 0 }.reach()));
        }
        let constant = &block.value[self.constant_edge];
        let unless_constant = |edge: usize| {
            Some(&block.value[edge]).filter(|entry| !entry.is_same(constant)).map(without_rounding)
        };
        let constant = without_rounding(constant);
        let board =
            board(&block.map(|_| ()), &constant, &unless_constant, context.stop()).ok_or(Error::Cancelled)?;
        let value = self.sum(&board, block.cols, &constant, quota, context)?;
        Ok(value.map(|value| Solved::by(NAME, W::from_precise(&value), self.states.measured.clone())))
    }

    fn law(&self, block: &Block<Wide>, limit: Price, context: &Context) -> Result<Option<Law>> {
        minors::marginals(block, block.value[self.constant_edge], limit, context)
    }
}

impl NearlyFull {
    /// The permanent of a block with so many columns, from the rook numbers of its board.
    fn sum(
        &mut self,
        board: &Block<Polynomial>,
        cols: usize,
        constant: &Precise,
        quota: &mut Quota,
        context: &Context,
    ) -> Result<std::result::Result<Precise, Reach>> {
        let Polynomial(rooks) = match self.states.run(board, self.unit, quota, context)? {
            Ok(rooks) => rooks,
            Err(reach) => return Ok(Err(reach)),
        };
        let mut sum = Precise::whole(0);
        for matched in 0..=board.rows() {
            context.stop().check().ok_or(Error::Cancelled)?;
            sum = sum.times(constant).times(&Precise::whole(cols + 1 - matched));
            sum = rooks.get(matched).map_or(sum.clone(), |rook| sum.plus(rook));
        }
        Ok(Ok(sum))
    }
}

fn without_rounding<W: Scalar>(entry: &W) -> Precise {
    Precise { precision: None, ..entry.precise() }
}

/// B times the polynomials' variable. Each row gets a column of its own, for staying unmatched. `unless_constant` gives
/// the entry of an edge, and `None` for the constant.
fn board(
    pattern: &Block<()>,
    constant: &Precise,
    unless_constant: &dyn Fn(usize) -> Option<Precise>,
    stop: Stop,
) -> Option<Block<Polynomial>> {
    let (cols, negated) = (pattern.cols, constant.negated());
    let mut board = Block::new(cols + pattern.rows());
    for row in 0..pattern.rows() {
        stop.check()?;
        let mut edges = pattern.span(row).peekable();
        let difference = |col: u32| {
            let difference = match edges.next_if(|&edge| pattern.col[edge] == col) {
                Some(edge) => unless_constant(edge)?.plus(&negated),
                None => negated.clone(),
            };
            Some((col, Polynomial(vec![Precise::whole(0), difference])))
        };
        board.push_row(
            (0..cols as u32).filter_map(difference).chain([((cols + row) as u32, Polynomial::one())]),
        );
    }
    Some(without_empty_columns(&board))
}

/// An edge with the entry that fills more than half of all places, if there is one and it is known exactly.
fn constant_edge<W: Scalar>(block: &Block<W>) -> Option<usize> {
    let half = block.rows() * block.cols / 2;
    if block.edges() <= half {
        return None;
    }
    // Boyer and Moore's vote.
    let vote = |(leader, lead): (usize, usize), (edge, entry): (usize, &W)| match lead {
        0 => (edge, 1),
        _ => (leader, if entry.is_same(&block.value[leader]) { lead + 1 } else { lead - 1 }),
    };
    let (edge, _) = block.value.iter().enumerate().fold((0, 0), vote);
    let leader = &block.value[edge];
    let count = block.value.iter().filter(|entry| entry.is_same(leader)).count();
    (count > half && leader.precise().radius.is_zero()).then_some(edge)
}

/// The price of a unit of work, and of one number, when that is a polynomial.
fn unit_price(rows: usize, constant: &Precise) -> Price {
    let rows = rows as f64;
    let (slowdown, bytes) = constant.price(rows * (constant.bits() as f64 + log2(rows)));
    Price { work: 0.25 * rows * slowdown, bytes: rows as u64 * bytes }
}

fn without_empty_columns<W: Clone>(block: &Block<W>) -> Block<W> {
    let by_col = block.transposed();
    let mut kept = Block::new(block.rows());
    for col in (0..block.cols).filter(|&col| !by_col.span(col).is_empty()) {
        kept.push_row(by_col.row(col).map(|(row, entry)| (row as u32, entry.clone())));
    }
    kept.transposed()
}

/// Its coefficients, from the constant on.
#[derive(Clone)]
struct Polynomial(Vec<Precise>);

impl Weight for Polynomial {
    const IS_SLOW: bool = true;

    fn one() -> Self {
        Self(vec![Precise::one()])
    }

    fn plus(&self, other: &Self) -> Self {
        let (long, short) = if self.0.len() >= other.0.len() { (self, other) } else { (other, self) };
        let sums = long.0.iter().zip(&short.0).map(|(a, b)| a.plus(b));
        Self(sums.chain(long.0[short.0.len()..].iter().cloned()).collect())
    }

    fn times(&self, other: &Self) -> Self {
        let mut product = vec![Precise::whole(0); self.0.len() + other.0.len() - 1];
        for (power, factor) in
            other.0.iter().enumerate().filter(|(_, factor)| !(factor.is_zero() && factor.radius.is_zero()))
        {
            product[power..]
                .iter_mut()
                .zip(&self.0)
                .for_each(|(sum, own)| *sum = sum.plus(&own.times(factor)));
        }
        Self(product)
    }
}
