//! Staircases: blocks whose rows' supports are nested, and whose matchings all weigh the same.
//!
//! Taken from the shortest, each row has its entries less the rows before it to choose from, whatever those chose.

use super::allowance::Quota;
use super::law::{Law, Pick, Traceback};
use super::price::Price;
use super::solver::{Attempt, Offer, Solved, Solver};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{ROUNDING, Scalar, TEN_DIGITS, Weight, Wide, product};
use crate::sort::sort_by_float;

pub const NAME: &str = "product formula for a staircase";

/// For each entry, mostly in recognising it.
const EDGE_WORK: f64 = 20.0;

/// In floats, the weights of two matchings may differ by this share, since scaling rows and columns rounds the entries.
const FLOAT_TOLERANCE: f64 = 0.25 * TEN_DIGITS;

pub fn offer<W: Scalar>(block: &Block<W>) -> Option<Offer<W>> {
    (0..block.rows()).find(|&row| block.span(row).len() == block.cols)?;
    let (mut rows, mut cols) = (Vec::from_iter(0..block.rows()), Vec::from_iter(0..block.cols));
    sort_by_float(&mut rows, |&row| block.span(row).len() as f64);
    let (spread, degrees) = (spread(block, &rows)?, block.column_degrees());
    sort_by_float(&mut cols, |&col| -f64::from(degrees[col]));
    let price = Price::in_type_of(block, EDGE_WORK * block.edges() as f64, block.rows() as f64);
    Some(Offer::new(Staircase { rows, cols, spread }, Some(price)))
}

/// The most that the weights of two matchings differ by, as a share, if that is tolerable and each of the `rows` lies within
/// the next. They are equal if the entries are products of factors for the rows and for the columns, as read from a full row
/// and a full column. In a wide block, those for the columns must be equal too.
fn spread<W: Scalar>(block: &Block<W>, rows: &[usize]) -> Option<f64> {
    let (across, full_col) =
        (&block.value[block.span(*rows.last()?)], *block.neighbours(rows[0]).first()? as usize);
    let (corner, mut shorter) = (&across[full_col], block.neighbours(rows[0]));
    let (tolerance, mut total) = (if W::IS_FLOAT { FLOAT_TOLERANCE } else { 0.0 }, 0.0);
    for &row in rows {
        let mut own = block.neighbours(row).iter();
        shorter = shorter.iter().all(|col| own.any(|own| own == col)).then(|| block.neighbours(row))?;
        let (down, mut worst) = (block.at(row, full_col), 0f64);
        for (col, entry) in block.row(row) {
            let of_col = if block.is_square() { &across[col] } else { corner };
            worst = worst.max(difference(&entry.times(corner), &down.times(of_col))?);
            if total + 4.0 * worst > tolerance {
                return None;
            }
        }
        total += 4.0 * worst;
    }
    Some(total)
}

/// The most that two products differ by, over the second; `None` if that is 0.
fn difference<W: Scalar>(first: &W, second: &W) -> Option<f64> {
    let size = Some(second.modulus()).filter(|size| !size.is_zero())?;
    Some(match (W::IS_SIGNED, W::IS_FLOAT) {
        (false, true) => ((first.modulus() / size).to_f64() - 1.0).abs() + 3.0 * ROUNDING,
        (false, false) => f64::from(!first.is_same(second)),
        (true, _) => {
            let gap = first.precise().plus(&second.precise().negated());
            let most = gap.modulus() + gap.radius;
            if most.is_zero() { 0.0 } else { (most / size).to_f64().max(f64::MIN_POSITIVE) }
        }
    })
}

#[derive(Clone)]
struct Staircase {
    /// From the shortest row and from the longest column, so that the diagonal is a matching.
    rows: Vec<usize>,
    cols: Vec<usize>,
    spread: f64,
}

impl Staircase {
    fn value<W: Scalar>(&self, block: &Block<W>, context: &Context) -> Result<W> {
        let factor = |(before, (&row, &col)): (usize, (&usize, &usize))| {
            block.at(row, col).times(&W::whole(block.span(row).len() - before))
        };
        let factors = self.rows.iter().zip(&self.cols).enumerate().map(factor).collect();
        product(factors, context.stop()).ok_or(Error::Cancelled)
    }
}

impl<W: Scalar> Solver<W> for Staircase {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(&mut self, block: &Block<W>, _: &mut Quota, context: &Context) -> Result<Attempt<W>> {
        let mut value = self.value(block, context)?;
        if W::IS_SIGNED {
            value = W::from_precise(&value.precise().widened(value.modulus() * Wide::from(self.spread)));
        }
        Ok(Ok(Solved::by(NAME, value, None)))
    }

    fn has_traceback(&self) -> bool {
        true
    }

    fn law(&self, block: &Block<Wide>, _: Price, context: &Context) -> Result<Option<Law>> {
        let value = self.value(block, context)?;
        Ok(Some(Uniform { staircase: self.clone(), block: block.map(|_| ()), value }.into()))
    }
}

struct Uniform {
    staircase: Staircase,
    block: Block<()>,
    value: Wide,
}

impl Traceback for Uniform {
    fn permanent(&self) -> Wide {
        self.value
    }

    fn marginals(&self, _: &Context) -> Option<Vec<f64>> {
        let (mut marginals, mut free) = (vec![0.0; self.block.edges()], vec![1.0; self.block.cols]);
        for (before, &row) in self.staircase.rows.iter().enumerate() {
            let choices = (self.block.span(row).len() - before) as f64;
            for edge in self.block.span(row) {
                let free = &mut free[self.block.col[edge] as usize];
                (marginals[edge], *free) = (*free / choices, *free * (choices - 1.0) / choices);
            }
        }
        Some(marginals)
    }

    /// The columns that are taken are moved to the front, as in Fisher and Yates' shuffle.
    fn draw(&self, pick: &mut Pick, edges: &mut Vec<u32>) {
        let mut cols = self.staircase.cols.clone();
        for (before, &row) in self.staircase.rows.iter().enumerate() {
            cols.swap(before, before + pick.index(self.block.span(row).len() - before));
            edges.push(self.block.edge(row, cols[before]) as u32);
        }
    }
}
