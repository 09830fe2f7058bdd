//! The dynamic program over how many rows of each kind are matched, for a block with few rows or few kinds of
//! row. It never subtracts.

use super::allowance::Quota;
use super::law::{Law, Pick, Traceback};
use super::price::Price;
use super::repeats::Repeats;
use super::solver::{Attempt, Offer, Solved, Solver};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::{Scalar, Wide, product};
use crate::stop::Stop;

/// Adding one entry's term to one state.
const TERM_WORK: f64 = 3.0;

/// States between reports of progress.
const STATES_A_REPORT: usize = 1 << 12;

pub const NAME: &str = "dynamic program over counts";

pub fn offer<W: Scalar>(block: &Block<W>) -> Option<Offer<W>> {
    let repeats = Repeats::of_better_side(block)?;
    let terms = repeats.counts() * (repeats.kinds.len() * (block.cols - block.rows() + 1)) as f64;
    let price = Price::in_type_of(block, TERM_WORK * (terms + block.edges() as f64), repeats.counts());
    Some(Offer::new(Counts { repeats }, Some(price)))
}

struct Counts {
    repeats: Repeats,
}

impl<W: Scalar> Solver<W> for Counts {
    #[cfg(test)]
    fn name(&self) -> &'static str {
        NAME
    }

    fn solve(&mut self, block: &Block<W>, quota: &mut Quota, context: &Context) -> Result<Attempt<W>> {
        let price = quota.limit;
        let _held = context.memory.hold(price.bytes);
        let grid = Grid::new(&self.repeats.side(block), &self.repeats);
        let last = grid.fill(price.work, context, |_| {})?;
        let value = product(grid.orders().chain([last]).collect(), context.stop()).ok_or(Error::Cancelled)?;
        Ok(Ok(Solved::by(NAME, value, None)))
    }

    fn has_traceback(&self) -> bool {
        true
    }

    fn law(&self, block: &Block<Wide>, limit: Price, context: &Context) -> Result<Option<Law>> {
        self.traceback(block, limit.bytes, context)
    }
}

impl Counts {
    fn traceback(&self, block: &Block<Wide>, bytes: u64, context: &Context) -> Result<Option<Law>> {
        let (repeats, side) = (&self.repeats, self.repeats.side(block));
        let grid = Grid::new(&side, repeats);
        let states = repeats.counts() * grid.passes as f64;
        if (states + 3.0 * repeats.counts()) * size_of::<Wide>() as f64 > bytes as f64 {
            return Ok(None);
        }
        let mut passes = Vec::new();
        let keep = |states: &[Option<Wide>]| {
            passes.push(states.iter().map(|state| state.unwrap_or(Wide::ZERO)).collect())
        };
        grid.fill(TERM_WORK * states * repeats.kinds.len() as f64, context, keep)?;
        // The edges of the side that was counted, by their numbers in the block.
        let edges = match repeats.is_transposed {
            true => block.transposed_edges(),
            false => block.with_values((0..block.edges() as u32).collect()),
        };
        let rows = repeats.rows_by_kind(&side);
        Ok(Some(FilledGrid { grid, passes, edges, rows }.into()))
    }
}

/// The states, each of which is a number with one digit for each kind of row.
///
/// After pass k, a state that has matched j rows holds the weight of doing so within the first j + k columns.
/// So a square block takes one pass.
struct Grid<W> {
    /// For each column, its entries by kind.
    by_col: Block<W>,
    times: Vec<usize>,
    /// One more than there are kinds: the last is the number of states.
    strides: Vec<usize>,
    passes: usize,
}

impl<W: Scalar> Grid<W> {
    fn new(block: &Block<W>, repeats: &Repeats) -> Self {
        let times: Vec<usize> = repeats.kinds.iter().map(|&(_, times)| times).collect();
        let mut strides = vec![1];
        times.iter().for_each(|times| strides.push(strides[strides.len() - 1] * (times + 1)));
        Self {
            by_col: repeats.distinct(block).transposed(),
            times,
            strides,
            passes: block.cols - block.rows() + 1,
        }
    }

    fn states(&self) -> usize {
        self.strides[self.times.len()]
    }

    /// Their product is the number of orders in which equal rows can take their columns.
    fn orders(&self) -> impl Iterator<Item = W> {
        self.times.iter().flat_map(|&times| (2..=times).map(W::whole))
    }

    /// Adds one to a state's digits, and keeps their sum.
    #[inline]
    fn increment(&self, counts: &mut [usize], sum: &mut usize) {
        let kind = counts.iter().zip(&self.times).take_while(|(count, times)| count == times).count();
        *sum = *sum + 1 - counts[..kind].iter_mut().map(std::mem::take).sum::<usize>();
        counts[kind] += 1;
    }

    /// The weight of the last state. `keep` is shown the states after each pass.
    fn fill(&self, work: f64, context: &Context, mut keep: impl FnMut(&[Option<W>])) -> Result<W> {
        let mut states: Vec<Option<W>> = Vec::with_capacity(self.states());
        // Gigabytes take seconds to fill, so it is done in pieces between looks at the stop flag.
        while states.len() < self.states() {
            context.stop().check().ok_or(Error::Cancelled)?;
            states.resize(self.states().min(states.len() + STATES_A_REPORT), None);
        }
        states[0] = Some(W::one());
        let share = work * STATES_A_REPORT as f64 / (self.passes * states.len()) as f64;
        context.meter.expect_work(share * (self.passes * (states.len() / STATES_A_REPORT)) as f64);
        for pass in 0..self.passes {
            let (mut counts, mut matched) = (vec![0; self.times.len()], 0);
            for state in 1..states.len() {
                context.stop().check().ok_or(Error::Cancelled)?;
                self.increment(&mut counts, &mut matched);
                let mut sum = states[state].take();
                for (kind, entry) in self.by_col.row(matched + pass - 1).filter(|&(kind, _)| counts[kind] > 0)
                {
                    match (&mut sum, &states[state - self.strides[kind]]) {
                        (Some(sum), Some(before)) => sum.add_product(before, entry),
                        (None, Some(before)) => sum = Some(before.times(entry)),
                        (_, None) => {}
                    }
                }
                states[state] = sum;
                if (state + 1).is_multiple_of(STATES_A_REPORT) {
                    context.meter.did_work(share);
                }
            }
            keep(&states);
        }
        Ok(states.pop().flatten().expect("the block has a matching"))
    }
}

struct FilledGrid {
    grid: Grid<Wide>,
    passes: Vec<Vec<Wide>>,
    edges: Block<u32>,
    rows: Vec<Vec<usize>>,
}

impl Traceback for FilledGrid {
    fn permanent(&self) -> Wide {
        self.grid.orders().fold(self.last(), |product, factor| product * factor)
    }

    fn marginals(&self, context: &Context) -> Option<Vec<f64>> {
        let by_kind = self.by_kind(context.stop())?;
        let mut marginals = vec![0.0; self.edges.edges()];
        for (kind, rows) in self.rows.iter().enumerate() {
            for (col, &edge) in rows.iter().flat_map(|&row| self.edges.row(row)) {
                marginals[edge as usize] = by_kind.at(col, kind) / rows.len() as f64;
            }
        }
        Some(marginals)
    }

    fn draw(&self, pick: &mut Pick, edges: &mut Vec<u32>) {
        let (Grid { by_col, strides, .. }, mut left) = (&self.grid, self.rows.clone());
        let (mut state, mut pass) = (self.grid.states() - 1, self.grid.passes - 1);
        let mut options = Vec::new();
        for col in (0..by_col.rows()).rev() {
            if state == 0 {
                break;
            }
            let kinds = by_col.row(col).filter(|&(kind, _)| !left[kind].is_empty());
            options.extend(
                kinds.map(|(kind, &entry)| (Some(kind), self.passes[pass][state - strides[kind]] * entry)),
            );
            options.extend(pass.checked_sub(1).map(|earlier| (None, self.passes[earlier][state])));
            let Some(kind) = pick.among(&mut options) else {
                pass -= 1;
                continue;
            };
            let place = pick.index(left[kind].len());
            edges.push(*self.edges.at(left[kind].swap_remove(place), col));
            state -= strides[kind];
        }
    }
}

impl FilledGrid {
    fn last(&self) -> Wide {
        self.passes[self.passes.len() - 1][self.grid.states() - 1]
    }

    /// The chance that each column goes to a row of each kind.
    fn by_kind(&self, stop: Stop) -> Option<Block<f64>> {
        let Grid { by_col, times, strides, .. } = &self.grid;
        let (last, rows) = (self.grid.states() - 1, times.iter().sum::<usize>());
        let (mut after, mut derivatives) = (vec![Wide::ZERO; last + 1], vec![Wide::ZERO; by_col.edges()]);
        after[last] = Wide::ONE / self.last();
        for (pass, before) in self.passes.iter().enumerate().rev() {
            let (mut left, mut unmatched) = (vec![0; times.len()], 0);
            for state in (1..=last).rev() {
                let col = rows - unmatched + pass - 1;
                for (edge, (kind, &entry)) in by_col.span(col).zip(by_col.row(col)) {
                    if left[kind] < times[kind] {
                        let parent = state - strides[kind];
                        derivatives[edge] = derivatives[edge] + before[parent] * after[state];
                        after[parent] = after[parent] + entry * after[state];
                    }
                }
                self.grid.increment(&mut left, &mut unmatched);
                stop.check()?;
            }
        }
        Some(
            by_col.with_values(
                derivatives.iter().zip(&by_col.value).map(|(&a, &b)| (a * b).to_f64()).collect(),
            ),
        )
    }
}
