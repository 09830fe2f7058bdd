//! The way back from a contracted block to the entries that it was made from.
//!
//! Contraction runs on numbers that record their sums and products. A matching that uses a product uses both its
//! factors, and one that uses a sum uses one term, in proportion to its share.

use super::contract;
use crate::chance::Chance;
use crate::graph::{Block, NONE};
use crate::lock::Mutex;
use crate::number::{Weight, Wide};
use crate::stop::Stop;

/// A number that was made from two earlier ones. Those are the block's edges first, and then these.
#[derive(Clone, Copy)]
struct Step {
    parts: [u32; 2],
    /// The chance that each is used, if this is.
    shares: [f64; 2],
    is_sum: bool,
}

struct Tape {
    edges: usize,
    steps: Mutex<Vec<Step>>,
}

#[derive(Clone, Copy)]
struct Traced<'a> {
    value: Wide,
    /// Its number on a tape. A plain 1 has none.
    place: Option<(&'a Tape, u32)>,
}

impl Traced<'_> {
    fn number(&self) -> u32 {
        self.place.map_or(NONE, |(_, number)| number)
    }

    fn with(&self, other: &Self, value: Wide, is_sum: bool) -> Self {
        let place = self.place.or(other.place).map(|(tape, _)| {
            let shares = [self, other].map(|part| if is_sum { (part.value / value).to_f64() } else { 1.0 });
            let mut steps = tape.steps.lock();
            steps.push(Step { parts: [self.number(), other.number()], shares, is_sum });
            (tape, (tape.edges + steps.len() - 1) as u32)
        });
        Self { value, place }
    }
}

impl Weight for Traced<'_> {
    fn one() -> Self {
        Self { value: Wide::ONE, place: None }
    }

    fn plus(&self, other: &Self) -> Self {
        self.with(other, self.value + other.value, true)
    }

    fn times(&self, other: &Self) -> Self {
        self.with(other, self.value * other.value, false)
    }
}

pub struct Lift {
    edges: usize,
    steps: Vec<Step>,
    /// The number of each of the core's edges.
    core: Vec<u32>,
}

impl Lift {
    /// Contracts a block, and returns what is left of it, which is 1×1 if it has one row. `None` if stopped.
    pub fn contract(block: &Block<Wide>, stop: Stop) -> Option<(Block<Wide>, Self)> {
        let tape = Tape { edges: block.edges(), steps: Mutex::default() };
        let traced =
            block.value.iter().zip(0..).map(|(&value, edge)| Traced { value, place: Some((&tape, edge)) });
        let mut core = contract(block.with_values(traced.collect()), stop)?;
        if core.rows() == 1 {
            let sum = core.value.iter().copied().reduce(|sum, entry| sum.plus(&entry));
            core = Block::new(1);
            core.push_row(sum.map(|sum| (0, sum)));
        }
        let (values, core) = (core.map(|entry| entry.value), core.value.iter().map(Traced::number).collect());
        Some((values, Self { edges: tape.edges, steps: tape.steps.into_inner(), core }))
    }

    /// From the probabilities of the core's edges to those of the block's.
    pub fn marginals(&self, of_core: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut chances = vec![0.0; self.edges + self.steps.len()];
        self.core.iter().zip(of_core).for_each(|(&number, chance)| chances[number as usize] += chance);
        for step in self.steps.iter().rev() {
            let own = chances.pop().expect("each step has its place");
            for (part, share) in step.parts.into_iter().zip(step.shares).filter(|&(part, _)| part != NONE) {
                chances[part as usize] += own * share;
            }
        }
        chances
    }

    /// From a matching of the core, which it empties, to the edges of one of the block.
    pub fn draw(&self, of_core: &mut Vec<u32>, chance: &mut impl Chance, mut take: impl FnMut(usize)) {
        of_core.iter_mut().for_each(|edge| *edge = self.core[*edge as usize]);
        while let Some(number) = of_core.pop() {
            match (number as usize).checked_sub(self.edges).map(|step| self.steps.get(step)) {
                None => take(number as usize),
                Some(Some(step)) if step.is_sum => {
                    of_core.push(step.parts[chance.pick(step.shares.into_iter(), 1.0)])
                }
                Some(Some(step)) => of_core.extend(step.parts),
                Some(None) => {}
            }
        }
    }
}
