//! Trajectories whose weights have a proven bound.
//!
//! Each row proposes its entries in proportion to the nesting bounds of their minors, so no weight exceeds the bound
//! of the whole. The rows come in a fixed order. A column's sum over the later rows then does not depend on the
//! choices, and all scores are known beforehand. Keeping a trajectory with the chance weight / bound draws a matching
//! exactly.

mod bound;

use std::array::from_fn;

use self::bound::{Normalised, column_factor};
use super::{Sampler, Workspace};
use crate::balance::soules_or_stop;
use crate::chance::Chance;
use crate::graph::{Block, Matching, NONE};
use crate::number::{Wide, exp, ln};
use crate::prices::{Counts, Item};
use crate::sample::{Operations, Sample, Stream};
use crate::stop::Stop;

/// Columns whose scores are added side by side.
const WIDTH: usize = 8;

/// A weight sums over all ways to match so many last rows. That is its conditional mean (Rao–Blackwellisation), so
/// it keeps the bound, and removes the variance of the steps that have most.
const TAIL: usize = 8;

/// The bound is raised by so many nats a row, for rounding.
pub const ROUNDING: f64 = 1e-10;

/// Rejection sampling is worth using if the trials' probabilities of acceptance add up to this.
const LEAST_KEPT: f64 = 4.0;

/// Some neighbouring columns of a row.
#[derive(Clone)]
struct ColumnGroup {
    scores: [f64; WIDTH],
    /// The entry over its score, and the edge in the original block.
    factors: [f64; WIDTH],
    edges: [u32; WIDTH],
}

#[derive(Clone)]
pub struct Nested {
    /// Its columns are groups of those of the padded block, which may be transposed.
    groups: Block<ColumnGroup>,
    /// For each edge of the original block, its row and its column here.
    places: Block<[u32; 2]>,
    tail: usize,
    factor: Wide,
    pub ln_bound: f64,
}

/// What one worker needs.
struct Buffers {
    /// 1 for a free column and 0 for a used one.
    free: Vec<[f64; WIDTH]>,
    edges: Vec<u32>,
    subsets: Vec<f64>,
}

impl Nested {
    /// The most that it holds while it is built.
    pub const BYTES_AN_EDGE: u64 = 160;

    /// `None` if stopped, and `Some(None)` for a block that is too wide to pad.
    pub fn new(block: &Block<Wide>, stop: Stop) -> Option<Option<Self>> {
        let Some(normalised) = Normalised::best(block, stop)? else { return Some(None) };
        Self::laid_out(block, &normalised, stop).map(Some)
    }

    fn laid_out(
        original: &Block<Wide>,
        Normalised { block, edges, ln_factor, ln_bound }: &Normalised,
        stop: Stop,
    ) -> Option<Self> {
        let (mut later, mut factors) = (vec![0.0; block.cols], vec![0.0; block.edges()]);
        for (edge, &col) in block.col.iter().enumerate().rev() {
            factors[edge] = column_factor(later[col as usize]);
            later[col as usize] += block.value[edge];
        }
        let (mut groups, mut places) = (Block::new(block.cols.div_ceil(WIDTH)), original.map(|_| [0; 2]));
        for row in 0..block.rows() {
            stop.check()?;
            let (own, col) = (block.span(row).collect::<Vec<_>>(), |edge: usize| block.col[edge] as usize);
            groups.push_row(own.chunk_by(|&a, &b| col(a) / WIDTH == col(b) / WIDTH).map(|near| {
                let mut group =
                    ColumnGroup { scores: [0.0; WIDTH], factors: [0.0; WIDTH], edges: [NONE; WIDTH] };
                for &edge in near {
                    let lane = col(edge) % WIDTH;
                    (group.scores[lane], group.factors[lane]) =
                        (block.value[edge] / factors[edge], factors[edge]);
                    group.edges[lane] = edges[edge];
                    places
                        .value
                        .get_mut(edges[edge] as usize)
                        .into_iter()
                        .for_each(|place| *place = [row as u32, block.col[edge]]);
                }
                ((col(near[0]) / WIDTH) as u32, group)
            }));
        }
        let ln_bound = ln_bound + ROUNDING * block.rows() as f64 + 1e-12 * ln_bound.abs();
        Some(Self {
            groups,
            places,
            tail: TAIL.min(block.rows() / 2),
            factor: Wide::exp(*ln_factor),
            ln_bound,
        })
    }

    /// A sampler that draws by rejection, with the work of a draw, if trials of so much `work` show that it does.
    pub fn for_draws(
        block: &Block<Wide>,
        work: f64,
        stream: &mut Stream,
        stop: Stop,
    ) -> Option<Option<(Self, f64)>> {
        let Some(nested) = Self::new(block, stop)? else { return Some(None) };
        let (trials, mut buffers) = ((work / nested.work(1)).floor(), nested.buffers());
        // No trial is needed if a better bound already shows that too few would be kept.
        if soules_or_stop(block, stop)? - nested.ln_bound < ln(LEAST_KEPT / trials) {
            return Some(None);
        }
        let (mut kept, mut done) = (0.0, 0.0);
        while kept < LEAST_KEPT && done < trials {
            stop.check()?;
            kept += exp(nested.weigh(&mut buffers, None, stream).ln() - nested.ln_bound);
            done += 1.0;
        }
        let draw_work = nested.work(1) * done / kept;
        Some((kept >= LEAST_KEPT).then_some((nested, draw_work)))
    }

    fn order(&self) -> usize {
        self.groups.rows()
    }

    fn counts(&self) -> Counts {
        Counts::of([
            (Item::BoundedRow, self.order() as f64),
            (Item::BoundedGroup, self.groups.edges() as f64),
            (Item::BoundedTerm, (self.tail << self.tail >> 1) as f64),
        ])
    }

    fn buffers(&self) -> Buffers {
        Buffers {
            free: vec![[0.0; WIDTH]; self.groups.cols],
            edges: Vec::new(),
            subsets: vec![0.0; 1 << self.tail],
        }
    }

    /// A weight whose mean is the permanent. With `pinned`, the trajectory is that matching.
    fn weigh(&self, buffers: &mut Buffers, pinned: Option<&Matching>, chance: &mut impl Chance) -> Wide {
        let cols = pinned.map(|matching| self.columns_of(matching, chance));
        match self.match_rows(self.order() - self.tail, buffers, cols.as_deref(), chance) {
            weight if weight.is_zero() => weight,
            weight => weight * Wide::from(self.permanent_of_tail(buffers)),
        }
    }

    /// The edges of a matching, drawn exactly; or `None` if stopped.
    pub fn draw(&self, chance: &mut impl Chance, stop: Stop) -> Option<Vec<u32>> {
        let mut buffers = self.buffers();
        while !self.is_kept(&mut buffers, chance) {
            stop.check()?;
        }
        buffers.edges.retain(|&edge| edge != NONE);
        Some(buffers.edges)
    }

    fn is_kept(&self, buffers: &mut Buffers, chance: &mut impl Chance) -> bool {
        let share = exp(self.match_rows(self.order(), buffers, None, chance).ln() - self.ln_bound);
        chance.uniform([share].into_iter(), 1.0) < share
    }

    /// Each row's column here. The rows or columns of the padding take what is left, in a random order.
    fn columns_of(&self, matching: &Matching, chance: &mut impl Chance) -> Vec<u32> {
        let (mut cols, mut is_used) = (vec![NONE; self.order()], vec![false; self.order()]);
        for (row, &col) in matching.col_of.iter().enumerate() {
            let &[row, col] = self.places.at(row, col as usize);
            (cols[row as usize], is_used[col as usize]) = (col, true);
        }
        let mut left: Vec<u32> = (0..self.order() as u32).filter(|&col| !is_used[col as usize]).collect();
        for col in cols.iter_mut().filter(|col| **col == NONE) {
            *col = left.swap_remove(chance.index(left.len()));
        }
        cols
    }

    /// Matches the first rows, and returns the product of their entries over the chance of that.
    fn match_rows(
        &self,
        rows: usize,
        buffers: &mut Buffers,
        cols: Option<&[u32]>,
        chance: &mut impl Chance,
    ) -> Wide {
        let (Buffers { free, edges, .. }, mut weight) = (buffers, self.factor);
        free.fill([1.0; WIDTH]);
        edges.clear();
        for row in 0..rows {
            let (numbers, groups) = (self.groups.neighbours(row), &self.groups.value[self.groups.span(row)]);
            let all =
                || numbers.iter().zip(groups).map(|(&number, group)| (&free[number as usize], &group.scores));
            let lanes = all().fold([0.0; WIDTH], |sums, (free, scores)| {
                from_fn(|lane| sums[lane] + free[lane] * scores[lane])
            });
            let total: f64 = lanes.iter().sum();
            if total < f64::MIN_POSITIVE {
                return Wide::ZERO;
            }
            let (place, lane) = match cols.map(|cols| cols[row] as usize) {
                Some(col) => {
                    (numbers.partition_point(|&number| (number as usize) < col / WIDTH), col % WIDTH)
                }
                None => match chance.pick(lanes.into_iter(), total) {
                    lane if lanes[lane] == 0.0 => (0, lane),
                    lane => (
                        chance.pick(all().map(|(free, scores)| free[lane] * scores[lane]), lanes[lane]),
                        lane,
                    ),
                },
            };
            // Rounding can point past the last option, about once in 2^53 steps.
            if std::mem::take(&mut free[numbers[place] as usize][lane]) * groups[place].scores[lane] == 0.0 {
                return Wide::ZERO;
            }
            weight *= Wide::from(total * groups[place].factors[lane]);
            edges.push(groups[place].edges[lane]);
        }
        weight
    }

    /// The permanent of the last rows on the free columns, by the dynamic program over subsets.
    fn permanent_of_tail(&self, Buffers { free, subsets, .. }: &mut Buffers) -> f64 {
        let (first, mut entries) = (self.order() - self.tail, [[0.0; TAIL]; TAIL]);
        for (place, col) in (0..self.order()).filter(|col| free[col / WIDTH][col % WIDTH] > 0.0).enumerate() {
            for (row, entries) in (first..self.order()).zip(&mut entries) {
                let found = self.groups.neighbours(row).binary_search(&((col / WIDTH) as u32)).ok();
                let group = found.map(|found| &self.groups.value[self.groups.span(row).start + found]);
                entries[place] =
                    group.map_or(0.0, |group| group.scores[col % WIDTH] * group.factors[col % WIDTH]);
            }
        }
        subsets[0] = 1.0;
        for set in 1..subsets.len() {
            let (entries, mut left, mut sum) = (&entries[set.count_ones() as usize - 1], set, 0.0);
            while left > 0 {
                let place = left.trailing_zeros() as usize;
                (sum, left) = (sum + subsets[set ^ 1 << place] * entries[place], left & (left - 1));
            }
            subsets[set] = sum;
        }
        subsets[subsets.len() - 1]
    }
}

impl Sampler for Nested {
    fn workspace(&self, _: usize) -> Box<dyn Workspace + '_> {
        Box::new((self, self.buffers(), self.work(1)))
    }

    fn work(&self, _: usize) -> f64 {
        self.counts().work()
    }

    fn workspace_bytes(&self, _: usize) -> u64 {
        (24 * self.order() + (8 << self.tail)) as u64
    }

    fn shared_bytes(&self) -> u64 {
        (size_of_val(&self.groups.value[..]) + 12 * self.places.edges()) as u64
    }

    fn replica(&self) -> Box<dyn Sampler> {
        Box::new(self.clone())
    }

    fn ln_bound(&self) -> Option<f64> {
        Some(self.ln_bound)
    }
}

impl Workspace for (&Nested, Buffers, f64) {
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample> {
        stop.check()?;
        let (nested, buffers, work) = self;
        let weight = nested.weigh(buffers, pinned, stream);
        Some(Sample { weight, work: *work, operations: Operations::default(), leverage: 1.0 })
    }

    fn counts(&self) -> Counts {
        self.0.counts()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::oracle::{blocks_of, brute_force, matchings, matrices, seeded, spread};
    use crate::paths::outcomes;

    proptest! {
        #![proptest_config(seeded(60))]

        #[test]
        fn every_path_keeps_the_bound_and_together_they_have_the_right_mean_and_laws(
            rows in prop_oneof![Just(1e-9), Just(1.0), Just(6.0)].prop_flat_map(|decades| matrices(2..=4, 0..=1, spread(decades))),
        ) {
            for block in blocks_of(&rows) {
                let (nested, truth) = (Nested::new(&block, Stop::NEVER).unwrap().unwrap(), brute_force(&block).unwrap());
                let mut buffers = nested.buffers();
                let weights = outcomes(|path| (nested.weigh(&mut buffers, None, path) / truth).to_f64());
                let moment = |power: i32| weights.iter().map(|(weight, chance)| weight.powi(power) * chance).sum::<f64>();
                prop_assert!((moment(1) - 1.0).abs() < 1e-10);
                prop_assert!(weights.iter().all(|(weight, _)| weight.ln() + truth.ln() <= nested.ln_bound));

                let kept = outcomes(|path| nested.is_kept(&mut buffers, path).then(|| buffers.edges.clone()));
                let mut pinned_mean = 0.0;
                for (matching, probability) in matchings(&block) {
                    let uses = |edges: &Vec<u32>| (0..block.rows()).all(|row| edges.contains(&(block.edge(row, matching.col_of[row] as usize) as u32)));
                    let chance: f64 = kept.iter().filter(|(edges, _)| edges.as_ref().is_some_and(uses)).map(|path| path.1).sum();
                    prop_assert!((chance * exp(nested.ln_bound - truth.ln()) - probability).abs() < 1e-10);
                    let pinned = outcomes(|path| (nested.weigh(&mut buffers, Some(&matching), path) / truth).to_f64());
                    pinned_mean += probability * pinned.iter().map(|(weight, chance)| weight * chance).sum::<f64>();
                }
                prop_assert!((pinned_mean / moment(2) - 1.0).abs() < 1e-9);
            }
        }

        #[test]
        fn the_bound_nests_on_larger_blocks(rows in matrices(9..=30, 0..=3, spread(1.0)), seed: u64) {
            let mut stream = Stream::new(seed.into());
            for block in blocks_of(&rows) {
                let nested = Nested::new(&block, Stop::NEVER).unwrap().unwrap();
                let mut buffers = nested.buffers();
                prop_assert!((0..200).all(|_| nested.weigh(&mut buffers, None, &mut stream).ln() <= nested.ln_bound));
            }
        }
    }
}
