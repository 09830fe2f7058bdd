//! A constant plus a sparse matrix, such as the derangements and the ménage problem.
//!
//! With m rows and n columns, `per(c + B) = Σ r(k) c^(m−k) (n−k)! / (n−m)!`. The rook number r(k) is the weight of
//! matching any k rows in B, which the dynamic program gives over polynomials. The sum cancels, so all of it is
//! done without rounding.

mod minors;

use super::states::try_walk;
use super::{Attempt, Law, Price, Reach, Route, Solved, Solver};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Precise, Scalar, Weight, Wide, log2};

/// No walk takes less than this for each entry of B, in plain floats.
const LEAST_WORK: f64 = 30.0;

pub struct NearlyFull;

impl<W: Scalar> Solver<W> for NearlyFull {
    fn name(&self) -> &'static str {
        "rook polynomial"
    }

    fn price(&self, block: &Block<W>, known: Option<&Route>) -> Option<Price> {
        let Some(constant) = constant_of(block) else { return Some(Price::NEVER) };
        let walk = Route::walk_of::<W>(known, self)?;
        let each = each(block, constant);
        Some(Price { work: each.work * walk.work, bytes: each.bytes * walk.numbers as u64 })
    }

    fn solve(
        &self,
        block: &Block<W>,
        limit: Price,
        known: Option<&Route>,
        context: &Context,
    ) -> Result<Attempt<W>> {
        let Some(constant) = constant_of(block) else { return Ok(Err(Reach::NONE)) };
        let each = each(block, constant);
        let least =
            LEAST_WORK * each.work * (block.rows() * block.cols - block.edges() + block.rows()) as f64;
        if known.is_none() && least > limit.work {
            return Ok(Err(Price { work: least, bytes: 0 }.reach()));
        }
        let exact = |entry: &W| Precise { precision: None, ..entry.precise() };
        let (rows, cols, less) = (block.rows(), block.cols, exact(constant).negated());
        // Each row gets a column of its own, for staying unmatched.
        let mut board = Block::new(cols + rows);
        for row in 0..rows {
            let mut entries = block.row(row).peekable();
            let difference = |col: usize| match entries.next_if(|&(own, _)| own == col) {
                Some((_, entry)) if entry.is_same(constant) => None,
                found => Some((
                    col as u32,
                    Polynomial(vec![
                        Precise::whole(0),
                        found.map_or(less.clone(), |(_, entry)| exact(entry).plus(&less)),
                    ]),
                )),
            };
            board
                .push_row((0..cols).filter_map(difference).chain([((cols + row) as u32, Polynomial::one())]));
        }
        let attempt =
            try_walk(&without_empty_columns(&board), each, limit, Route::walk_of::<W>(known, self), context)?;
        let (Polynomial(rooks), walk) = match attempt {
            Ok(walked) => walked,
            Err(reach) => return Ok(Err(reach)),
        };
        let mut sum = Precise::whole(0);
        for matched in 0..=rows {
            context.stop().check().ok_or(Error::Cancelled)?;
            sum = sum.times(&exact(constant)).times(&Precise::whole(cols + 1 - matched));
            sum = rooks.get(matched).map_or(sum.clone(), |rook| sum.plus(rook));
        }
        Ok(Ok(Solved::by(self, W::from_precise(&sum), Some(walk))))
    }

    fn law(
        &self,
        block: &Block<Wide>,
        _: Option<&Route>,
        bytes: u64,
        context: &Context,
    ) -> Result<Option<Law>> {
        let Some(&constant) = constant_of(block) else { return Ok(None) };
        Ok(minors::marginals(block, constant, bytes, context)?.map(Law::Marginals))
    }
}

/// The entry that fills more than half of all places, if there is one and it is known exactly.
fn constant_of<W: Scalar>(block: &Block<W>) -> Option<&W> {
    let half = block.rows() * block.cols / 2;
    if block.edges() <= half {
        return None;
    }
    // Boyer and Moore's vote.
    let vote = |(leader, lead): (usize, usize), (edge, entry): (usize, &W)| match lead {
        0 => (edge, 1),
        _ => (leader, if entry.is_same(&block.value[leader]) { lead + 1 } else { lead - 1 }),
    };
    let leader = &block.value[block.value.iter().enumerate().fold((0, 0), vote).0];
    let count = block.value.iter().filter(|entry| entry.is_same(leader)).count();
    (count > half && leader.precise().radius.is_zero()).then_some(leader)
}

/// The price of a unit of work, and of one number, when that is a polynomial.
fn each<W: Scalar>(block: &Block<W>, constant: &W) -> Price {
    let (constant, rows) = (Precise { precision: None, ..constant.precise() }, block.rows() as f64);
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
