//! The dynamic program over subsets of rows, for a block with few rows and any number of columns.

use super::{Attempt, Price, Route, Solved, Solver, integer_price};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Count, Weight, Wide, power_of_two};

/// Past this, the table alone is over 100 GB.
const MOST_ROWS: usize = 32;

pub struct Subsets;

impl Solver for Subsets {
    fn price(&self, block: &Block<Wide>) -> Option<Price> {
        Some(Price { work: work(block), bytes: bytes::<Wide>(block.rows()) })
    }

    fn solve(&self, block: &Block<Wide>, _: Price, context: &Context) -> Result<Attempt> {
        Ok(Ok(Solved { value: permanent(block, context)?, route: Box::new(Self) }))
    }
}

impl Route for Subsets {
    fn name(&self) -> &'static str {
        "dynamic program"
    }

    fn price_of_digits(&self, block: &Block<Wide>, value: Wide) -> Price {
        let (slowdown, bytes) = integer_price(value);
        Price { work: slowdown * work(block), bytes: bytes << block.rows() }
    }

    fn digits(&self, block: &Block<Count>, _: Wide, context: &Context) -> Result<Option<Count>> {
        permanent(block, context).map(Some)
    }
}

fn work<W>(block: &Block<W>) -> f64 {
    if block.rows() > MOST_ROWS {
        f64::INFINITY
    } else {
        2.5 * block.edges() as f64 * power_of_two(block.rows() as i64)
    }
}

fn bytes<W>(rows: usize) -> u64 {
    (size_of::<Option<W>>() as u64) << rows.min(MOST_ROWS)
}

/// The permanent of a block that has a matching. Columns are taken in turn; each matches one more
/// row, or none.
pub fn permanent<W: Weight>(block: &Block<W>, context: &Context) -> Result<W> {
    let _held = context.memory.hold(bytes::<W>(block.rows()));
    let by_col = block.transposed();
    let mut matched: Vec<Option<W>> = vec![None; 1 << block.rows()];
    matched[0] = Some(W::one());
    context.meter.expect_work(work(block));
    for col in 0..block.cols {
        // Downwards, so that a set is extended before this column has added to it.
        for rows in (0..matched.len()).rev() {
            let Some(weight) = matched[rows].clone() else { continue };
            context.stop().check().ok_or(Error::Cancelled)?;
            for (row, entry) in by_col.row(col).filter(|(row, _)| rows >> row & 1 == 0) {
                let (term, sum) = (weight.times(entry), &mut matched[rows | 1 << row]);
                *sum = Some(sum.as_ref().map_or_else(|| term.clone(), |sum| sum.plus(&term)));
            }
        }
        context.meter.did_work(work(block) / block.cols as f64);
    }
    Ok(matched.pop().flatten().expect("the block has a matching"))
}
