//! The searches for a row order: for the exact dynamic program, and for the sweep.

use super::growth::{self, Growth, MOST_USEFUL_COST, Objective};
use super::multilevel;
use super::polish::Polisher;
use crate::graph::Block;
use crate::stop::Stop;

/// The pairs of greedy orders take these in turn, as the bonus for a row that has waited. A weight of 0 can leave a
/// ragged frontier.
const AGE_WEIGHTS: [f64; 4] = [0.1, 0.0, 0.02, 0.5];

/// The limits on the number of such pairs for the dynamic program.
const FEWEST_PAIRS: usize = 2;
const MOST_PAIRS: usize = 128;

/// The budget for a sweep's multilevel arrangements, for each edge and at most in all.
const ARRANGING_WORK_PER_EDGE: f64 = 2e3;
const MOST_ARRANGING_WORK: f64 = 1.5e8;

/// The limits on their number, whatever the budget buys.
const FEWEST_ARRANGEMENTS: usize = 1;
const MOST_ARRANGEMENTS: usize = 5;

/// The entries of a row that a sweep's order goes by.
const MOST_ENTRIES: usize = 24;

/// Passes of polishing. The first gains a few percent, and the third next to nothing.
const POLISHINGS: usize = 2;

/// The better of two greedy orders, with its cost. Where one ends is a far corner, and so a good start for the
/// other.
fn grow_from_both_ends(
    [by_row, by_col]: [&Block<f64>; 2],
    objective: Objective,
    (pair, pairs): (usize, usize),
    stop: Stop,
) -> Option<(f64, Vec<u32>)> {
    let grow = |first: usize| {
        Growth::new(by_row, by_col, objective, AGE_WEIGHTS[pair % AGE_WEIGHTS.len()]).run(first, stop)
    };
    let there = grow(pair * by_row.rows() / pairs)?;
    if objective == Objective::FewStates && there.0 > MOST_USEFUL_COST {
        return Some(there);
    }
    let back = grow(there.1[there.1.len() - 1] as usize)?;
    Some(if back.0 < there.0 { back } else { there })
}

fn best(found: Vec<(f64, Vec<u32>)>) -> Vec<u32> {
    found.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)).expect("a search has candidates").1
}

/// The order with the fewest states that about `work` finds. `marginals` holds each edge's probability.
pub fn order_for_few_states(marginals: &Block<f64>, work: f64, stop: Stop) -> Option<Vec<u32>> {
    let pairs = ((0.5 * work / growth::work(marginals)) as usize).clamp(FEWEST_PAIRS, MOST_PAIRS);
    let (by_col, mut found) = (marginals.transposed(), Vec::new());
    for pair in 0..pairs {
        found.push(grow_from_both_ends([marginals, &by_col], Objective::FewStates, (pair, pairs), stop)?);
        if found[0].0 > MOST_USEFUL_COST {
            break;
        }
    }
    Some(best(found))
}

/// The search for a sweep's order, whose variance follows the summed uncertainty. Its candidates can be made in
/// parallel. Greedy growth wins on some expanders, and multilevel arrangement on nearly all else.
pub struct OrderSearch {
    marginals: Block<f64>,
    by_col: Block<f64>,
}

impl OrderSearch {
    /// A search takes the square of the columns' degrees, so long rows enter by a systematic sample of their entries, whose
    /// probabilities are raised to keep their sums.
    pub fn new(all: &Block<f64>) -> Self {
        let mut marginals = Block::new(all.cols);
        for row in 0..all.rows() {
            marginals.push_row(all.sampled_row(row, &all.value[all.span(row)], MOST_ENTRIES));
        }
        Self { by_col: marginals.transposed(), marginals }
    }

    fn arrangements<W>(block: &Block<W>) -> usize {
        let budget = (ARRANGING_WORK_PER_EDGE * block.edges() as f64).min(MOST_ARRANGING_WORK);
        ((budget / multilevel::work(block)) as usize).clamp(FEWEST_ARRANGEMENTS, MOST_ARRANGEMENTS)
    }

    pub fn work(&self) -> f64 {
        let block = &self.marginals;
        (2 + POLISHINGS) as f64 * growth::work(block)
            + Self::arrangements(block) as f64 * multilevel::work(block)
    }

    pub fn candidates(&self) -> usize {
        1 + Self::arrangements(&self.marginals)
    }

    /// One candidate's order, with its summed uncertainty.
    pub fn run(&self, candidate: usize, stop: Stop) -> Option<(f64, Vec<u32>)> {
        if candidate == 0 {
            return grow_from_both_ends(
                [&self.marginals, &self.by_col],
                Objective::LeastUncertainty,
                (0, 1),
                stop,
            );
        }
        let order = multilevel::arrange(&self.marginals, &self.by_col, candidate as u64, stop)?;
        let polisher = Polisher::new(&self.marginals, &self.by_col, order);
        Some((polisher.total(), polisher.order))
    }

    /// The best of the candidates, polished.
    pub fn finish(&self, found: Vec<(f64, Vec<u32>)>, stop: Stop) -> Option<Vec<u32>> {
        stop.check()?;
        let mut polisher = Polisher::new(&self.marginals, &self.by_col, best(found));
        (0..POLISHINGS).try_for_each(|_| polisher.pass(stop))?;
        Some(polisher.order)
    }

    /// The whole search on one thread.
    #[cfg(any(test, feature = "internals"))]
    pub fn order(&self, stop: Stop) -> Option<Vec<u32>> {
        let found =
            (0..self.candidates()).map(|candidate| self.run(candidate, stop)).collect::<Option<_>>()?;
        self.finish(found, stop)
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
        // A cut across one arm leaves 12 columns open, each with an uncertainty of about a half. The middle arm
        // has the other two's ends open beside it.
        let mean = Polisher::new(&block, &block.transposed(), order).total() / block.rows() as f64;
        assert!(mean < 11.0, "{mean}");
    }

    #[test]
    fn polishing_keeps_its_cuts_up_to_date_and_lowers_the_uncertainty() {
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
