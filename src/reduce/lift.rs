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

/// A sum or product of two earlier values. Values are numbered with the block's edges first, and then the
/// operations.
#[derive(Clone, Copy)]
struct Operation {
    operands: [u32; 2],
    /// The probability that a matching uses each operand, given that it uses the result.
    shares: [f64; 2],
    is_sum: bool,
}

struct Tape {
    edges: usize,
    operations: Mutex<Vec<Operation>>,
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
            let shares =
                [self, other].map(|operand| if is_sum { (operand.value / value).to_f64() } else { 1.0 });
            let mut operations = tape.operations.lock();
            operations.push(Operation { operands: [self.number(), other.number()], shares, is_sum });
            (tape, (tape.edges + operations.len() - 1) as u32)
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
    operations: Vec<Operation>,
    /// The number of each of the core's edges.
    core: Vec<u32>,
}

impl Lift {
    /// Contracts a block, and returns what is left of it, which is 1×1 if it has one row. `None` if stopped.
    pub fn contract(block: &Block<Wide>, stop: Stop) -> Option<(Block<Wide>, Self)> {
        let tape = Tape { edges: block.edges(), operations: Mutex::default() };
        let traced =
            block.value.iter().zip(0..).map(|(&value, edge)| Traced { value, place: Some((&tape, edge)) });
        let mut core = contract(block.with_values(traced.collect()), stop)?;
        if core.rows() == 1 {
            let sum = core.value.iter().copied().reduce(|sum, entry| sum.plus(&entry));
            core = Block::new(1);
            core.push_row(sum.map(|sum| (0, sum)));
        }
        let (values, core) = (core.map(|entry| entry.value), core.value.iter().map(Traced::number).collect());
        Some((values, Self { edges: tape.edges, operations: tape.operations.into_inner(), core }))
    }

    /// For a block with so many edges that is left as it is.
    pub fn identity(edges: usize) -> Self {
        Self { edges, operations: Vec::new(), core: (0..edges as u32).collect() }
    }

    /// From the probabilities of the core's edges to those of the block's.
    pub fn marginals(&self, of_core: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut chances = vec![0.0; self.edges + self.operations.len()];
        self.core.iter().zip(of_core).for_each(|(&number, chance)| chances[number as usize] += chance);
        for operation in self.operations.iter().rev() {
            let own = chances.pop().expect("each operation has its place");
            for (operand, share) in
                operation.operands.into_iter().zip(operation.shares).filter(|&(operand, _)| operand != NONE)
            {
                chances[operand as usize] += own * share;
            }
        }
        chances
    }

    /// From a matching of the core, which it empties, to the edges of one of the block.
    pub fn draw(&self, of_core: &mut Vec<u32>, chance: &mut impl Chance, mut take: impl FnMut(usize)) {
        of_core.iter_mut().for_each(|edge| *edge = self.core[*edge as usize]);
        while let Some(number) = of_core.pop() {
            match (number as usize).checked_sub(self.edges).map(|operation| self.operations.get(operation)) {
                None => take(number as usize),
                Some(Some(operation)) if operation.is_sum => {
                    of_core.push(operation.operands[chance.pick(operation.shares.into_iter(), 1.0)])
                }
                Some(Some(operation)) => of_core.extend(operation.operands),
                Some(None) => {}
            }
        }
    }
}
