//! The dynamic program over how many rows of each kind are matched, for a block with few rows or few kinds of
//! row. It never subtracts.

use super::repeats::Repeats;
use super::{Attempt, Price, Reach, Route, Solved, Solver};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Scalar, product};

/// Adding one entry's term to one state.
const TERM_WORK: f64 = 3.0;

/// States between looks at the request to stop.
const POLL: usize = 1 << 12;

pub struct Counts;

impl<W: Scalar> Solver<W> for Counts {
    fn name(&self) -> &'static str {
        "dynamic program over counts"
    }

    fn price(&self, block: &Block<W>, _: Option<&Route>) -> Option<Price> {
        let Some((repeats, _)) = Repeats::of_better_side(block) else { return Some(Price::NEVER) };
        let terms = repeats.counts() * (repeats.0.len() * (block.cols - block.rows() + 1)) as f64;
        Some(Price::in_type_of(block, TERM_WORK * (terms + block.edges() as f64), repeats.counts()))
    }

    fn solve(
        &self,
        block: &Block<W>,
        price: Price,
        _: Option<&Route>,
        context: &Context,
    ) -> Result<Attempt<W>> {
        let Some((repeats, transposed)) = Repeats::of_better_side(block) else { return Ok(Err(Reach::NONE)) };
        let _held = context.memory.hold(price.bytes);
        let value = permanent(transposed.as_ref().unwrap_or(block), &repeats, price.work, context)?;
        Ok(Ok(Solved::by(self, value, None)))
    }
}

/// After pass k, a state that has matched j rows holds the weight of doing so within the first j + k columns.
/// So a square block takes one pass.
fn permanent<W: Scalar>(block: &Block<W>, repeats: &Repeats, work: f64, context: &Context) -> Result<W> {
    let by_col = repeats.distinct(block).transposed();
    let times: Vec<usize> = repeats.0.iter().map(|&(_, times)| times).collect();
    let strides: Vec<usize> = times
        .iter()
        .scan(1, |stride, times| Some(std::mem::replace(stride, *stride * (times + 1))))
        .collect();
    let mut states: Vec<Option<W>> = vec![None; repeats.counts() as usize];
    states[0] = Some(W::one());
    let passes = block.cols - block.rows() + 1;
    let share = work * POLL as f64 / (passes * states.len()) as f64;
    context.meter.expect_work(share * (passes * (states.len() / POLL)) as f64);
    for pass in 0..passes {
        context.stop().check().ok_or(Error::Cancelled)?;
        let (mut counts, mut matched) = (vec![0; times.len()], 0);
        for state in 1..states.len() {
            let kind = counts.iter().zip(&times).take_while(|(count, times)| count == times).count();
            matched = matched + 1 - counts[..kind].iter_mut().map(std::mem::take).sum::<usize>();
            counts[kind] += 1;
            let mut sum = states[state].take();
            for (kind, entry) in by_col.row(matched + pass - 1).filter(|&(kind, _)| counts[kind] > 0) {
                match (&mut sum, &states[state - strides[kind]]) {
                    (Some(sum), Some(before)) => sum.add_product(before, entry),
                    (None, Some(before)) => sum = Some(before.times(entry)),
                    (_, None) => {}
                }
            }
            states[state] = sum;
            if (state + 1).is_multiple_of(POLL) {
                context.stop().check().ok_or(Error::Cancelled)?;
                context.meter.did_work(share);
            }
        }
    }
    let orders = times.iter().flat_map(|&times| (2..=times).map(W::whole));
    Ok(product(orders.chain([states.pop().flatten().expect("the block has a matching")]).collect()))
}
