//! The searches for a row order: for the exact dynamic program, and for the sweep.

use super::growth::{self, Aim, Growth, HOPELESS};
use super::multilevel;
use super::polish::Polisher;
use crate::graph::Block;
use crate::stop::Stop;

/// The patience of each pair of greedy starts, in turn. None at all can leave a ragged frontier.
const PATIENCE: [f64; 4] = [0.1, 0.0, 0.02, 0.5];

/// The fewest and the most such pairs for the dynamic program.
const PAIRS: [usize; 2] = [2, 128];

/// Multilevel arrangements for a sweep: as many as this work for each edge buys, and at most the second
/// figure in all, within these limits.
const ARRANGEMENTS: (f64, f64, [usize; 2]) = (2e3, 1.5e8, [1, 5]);

/// Passes of polishing. The first gains a few percent, and the third next to nothing.
const POLISHINGS: usize = 2;

/// The better of two greedy orders, with its cost. Where one ends is a far corner, and so a good start for the
/// other.
fn there_and_back(
    [by_row, by_col]: [&Block<f64>; 2],
    aim: Aim,
    (pair, pairs): (usize, usize),
    stop: Stop,
) -> Option<(f64, Vec<u32>)> {
    let grow =
        |first: usize| Growth::new(by_row, by_col, aim, PATIENCE[pair % PATIENCE.len()]).run(first, stop);
    let there = grow(pair * by_row.rows() / pairs)?;
    if aim == Aim::FewStates && there.0 > HOPELESS {
        return Some(there);
    }
    let back = grow(there.1[there.1.len() - 1] as usize)?;
    Some(if back.0 < there.0 { back } else { there })
}

fn best(found: Vec<(f64, Vec<u32>)>) -> Vec<u32> {
    found.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("a search has parts").1
}

/// The order with the fewest states that about `work` finds. `marginals` holds each edge's probability.
pub fn order_for_few_states(marginals: &Block<f64>, work: f64, stop: Stop) -> Option<Vec<u32>> {
    let pairs = ((0.5 * work / growth::work(marginals)) as usize).clamp(PAIRS[0], PAIRS[1]);
    let (by_col, mut found) = (marginals.transposed(), Vec::new());
    for pair in 0..pairs {
        found.push(there_and_back([marginals, &by_col], Aim::FewStates, (pair, pairs), stop)?);
        if found[0].0 > HOPELESS {
            break;
        }
    }
    Some(best(found))
}

/// The search for a sweep's order, whose variance follows the summed doubt. Its parts can run side by side.
/// Greedy growth wins on some expanders, and multilevel arrangement on nearly all else.
pub struct OrderSearch<'a> {
    marginals: &'a Block<f64>,
    by_col: Block<f64>,
}

impl<'a> OrderSearch<'a> {
    pub fn new(marginals: &'a Block<f64>) -> Self {
        Self { marginals, by_col: marginals.transposed() }
    }

    fn arrangements<W>(block: &Block<W>) -> usize {
        let (an_edge, in_all, [fewest, most]) = ARRANGEMENTS;
        (((an_edge * block.edges() as f64).min(in_all) / multilevel::work(block)) as usize)
            .clamp(fewest, most)
    }

    pub fn work<W>(block: &Block<W>) -> f64 {
        (2 + POLISHINGS) as f64 * growth::work(block)
            + Self::arrangements(block) as f64 * multilevel::work(block)
    }

    pub fn parts(&self) -> usize {
        1 + Self::arrangements(self.marginals)
    }

    /// One part's order, with its summed doubt.
    pub fn run(&self, part: usize, stop: Stop) -> Option<(f64, Vec<u32>)> {
        if part == 0 {
            return there_and_back([self.marginals, &self.by_col], Aim::LittleDoubt, (0, 1), stop);
        }
        let order = multilevel::arrange(self.marginals, &self.by_col, part as u64, stop)?;
        let polisher = Polisher::new(self.marginals, &self.by_col, order);
        Some((polisher.total(), polisher.order))
    }

    /// The best of the parts' orders, polished, with its mean doubt.
    pub fn finish(&self, found: Vec<(f64, Vec<u32>)>, stop: Stop) -> Option<(f64, Vec<u32>)> {
        let mut polisher = Polisher::new(self.marginals, &self.by_col, best(found));
        (0..POLISHINGS).try_for_each(|_| polisher.pass(stop))?;
        Some((polisher.total() / self.marginals.rows() as f64, polisher.order))
    }

    /// The whole search on one thread.
    #[cfg(any(test, feature = "internals"))]
    pub fn order(&self, stop: Stop) -> Option<Vec<u32>> {
        let found = (0..self.parts()).map(|part| self.run(part, stop)).collect::<Option<_>>()?;
        Some(self.finish(found, stop)?.1)
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::seq::SliceRandom;

    use super::*;
    use crate::sample::Stream;

    /// Three long strips that meet in one corner, with the rows shuffled. Each row has its own column and
    /// those of its neighbours.
    fn three_arms(length: usize, width: usize) -> Block<f64> {
        let mut cells: Vec<usize> = (0..3 * length * width).collect();
        cells.shuffle(&mut Stream::seed_from_u64(1));
        let mut block = Block::new(cells.len());
        for cell in cells {
            let (arm, along, across) = (cell / (length * width), cell / width % length, cell % width);
            let mut cols = vec![cell];
            cols.extend(
                (across > 0).then(|| cell - 1).into_iter().chain((across + 1 < width).then(|| cell + 1)),
            );
            cols.extend((along + 1 < length).then(|| cell + width));
            cols.push(if along > 0 { cell - width } else { (arm + 1) % 3 * length * width + across });
            cols.sort_unstable();
            block.push_row(cols.into_iter().map(|col| (col as u32, 0.2)));
        }
        block
    }

    #[test]
    fn the_arms_of_a_star_are_taken_one_after_the_other() {
        let block = three_arms(60, 6);
        let order = OrderSearch::new(&block).order(Stop::NEVER).unwrap();
        let mut rows = order.clone();
        rows.sort_unstable();
        assert!(rows.into_iter().eq(0..block.rows() as u32));
        // A cut across one arm leaves 12 columns open, each with a doubt of about a half. The middle arm
        // has the other two's ends open beside it.
        let mean = Polisher::new(&block, &block.transposed(), order).total() / block.rows() as f64;
        assert!(mean < 11.0, "{mean}");
    }

    #[test]
    fn polishing_keeps_its_books_and_never_adds_doubt() {
        let block = three_arms(9, 4);
        let by_col = block.transposed();
        let mut polisher = Polisher::new(&block, &by_col, (0..block.rows() as u32).collect());
        for _ in 0..3 {
            let before = polisher.total();
            polisher.pass(Stop::NEVER).unwrap();
            assert!(polisher.total() < before);
            assert!((polisher.cuts.iter().sum::<f64>() / polisher.total() - 1.0).abs() < 1e-6);
        }
    }
}
