//! The closed form for a full block whose rows or columns are all alike: a falling factorial times a product.

use dashu_int::UBig;

use super::{Attempt, Price, Route, Solved, Solver};
use crate::engine::Context;
use crate::error::Result;
use crate::graph::Block;
use crate::number::{Count, Weight, Wide, product};

pub struct Alike;

impl Solver for Alike {
    fn price(&self, block: &Block<Wide>) -> Option<Price> {
        let applies = alike(block, |a, b| a == b, |_| Wide::ONE).is_some();
        Some(Price { work: if applies { 0.0 } else { f64::INFINITY }, bytes: 0 })
    }

    fn solve(&self, block: &Block<Wide>, _: Price, _: &Context) -> Result<Attempt> {
        let value = alike(block, |a, b| a == b, |k| Wide::from(k as f64));
        Ok(value.map(|value| Solved { value, route: Box::new(Self) }).ok_or(super::Reach::NONE))
    }
}

impl Route for Alike {
    fn name(&self) -> &'static str {
        "closed form"
    }

    fn price_of_digits(&self, block: &Block<Wide>, _: Wide) -> Price {
        Price { work: 100.0 * block.edges() as f64, bytes: 0 }
    }

    /// Entries that were alike as floats may differ in later digits.
    fn digits(&self, block: &Block<Count>, _: Wide, _: &Context) -> Result<Option<Count>> {
        Ok(alike(block, |a, b| a.value() == b.value(), |k| UBig::from(k).into()))
    }
}

/// The permanent of a full block whose rows are each constant, or a square one whose columns are.
fn alike<W: Weight>(
    block: &Block<W>,
    equal: impl Fn(&W, &W) -> bool,
    whole: impl Fn(usize) -> W,
) -> Option<W> {
    if block.edges() != block.rows() * block.cols {
        return None;
    }
    let rows = || block.value.chunks(block.cols);
    let first = &block.value[..block.cols];
    let mut factors: Vec<W> = if rows().all(|row| row.iter().all(|value| equal(value, &row[0]))) {
        rows().map(|row| row[0].clone()).collect()
    } else if block.is_square() && rows().all(|row| row.iter().zip(first).all(|(a, b)| equal(a, b))) {
        first.to_vec()
    } else {
        return None;
    };
    factors.extend((0..block.rows()).map(|taken| whole(block.cols - taken)));
    Some(product(factors))
}
