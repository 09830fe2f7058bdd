//! Column factors under which worms visit all columns alike, learnt by the method of Wang and Landau.
//!
//! Factors change where a worm wanders, and not the law of the matchings. Where the scaling misjudges a stretch of the
//! block, its errors add up along it, and worms collect at the end and cannot get back. Here a worm lowers the factor
//! of each column that it takes, until it is driven out. That breaks detailed balance, so only the factors are kept.

use super::cells::SMALLEST_ENTRY;
use crate::balance::Balanced;
use crate::chance::Chance;
use crate::graph::{Matching, NONE};
use crate::number::{exp, ln};
use crate::prices::{Counts, Item};
use crate::stop::Stop;

/// After t steps for each row, a visit lowers a factor's logarithm by `GAIN / (t + DELAY)`. A gain that falls as 1/t
/// converges (Belardinelli and Pereyra), and this one fills a valley of hundreds of nats on the way.
const GAIN: f64 = 20.0;
const DELAY: f64 = 40.0;

/// Steps for each row between changes of the gain.
const ROUND: u64 = 8;

/// Factors stay within so many nats of their geometric mean, so that their products with entries fit a float.
const RANGE: f64 = 300.0;

pub struct Learner {
    factors: Vec<f64>,
    /// Its worm may be open: the row that moves next, and the hole.
    matching: Matching,
    open: Option<(u32, u32)>,
    rounds: u64,
}

impl Learner {
    pub fn new(matching: Matching) -> Self {
        Self { factors: vec![1.0; matching.row_of.len()], matching, open: None, rounds: 0 }
    }

    /// Of one step, which reads its whole row.
    pub fn step_counts(scaled: &Balanced) -> Counts {
        let degree = scaled.block.edges() as f64 / scaled.block.rows() as f64;
        Counts::of([(Item::LearningStep, 1.0), (Item::LearningLink, degree)])
    }

    /// Goes on for about so many steps. Returns the logarithms of the factors, averaged over the later half of them.
    pub fn run(
        &mut self,
        scaled: &Balanced,
        steps: f64,
        chance: &mut impl Chance,
        stop: Stop,
    ) -> Option<Vec<f64>> {
        let round_steps = ROUND * scaled.block.rows() as u64;
        let half = (0.5 * steps / round_steps as f64).ceil() as u64;
        let (mut average, mut scores) = (vec![0.0; self.factors.len()], Vec::new());
        for round in 0..2 * half {
            let keep = exp(-GAIN / ((self.rounds * ROUND) as f64 + DELAY));
            for _ in 0..round_steps {
                stop.check()?;
                self.step(scaled, keep, &mut scores, chance);
            }
            self.rounds += 1;
            let logs = self.recentre();
            if round >= half {
                average.iter_mut().zip(logs).for_each(|(sum, log)| *sum += log / half as f64);
            }
        }
        Some(average)
    }

    /// Makes the factors' geometric mean 1, and returns their logarithms.
    fn recentre(&mut self) -> Vec<f64> {
        let mut logs: Vec<f64> = self.factors.iter().map(|&factor| ln(factor).max(-2.0 * RANGE)).collect();
        let mean = logs.iter().sum::<f64>() / logs.len() as f64;
        for (log, factor) in logs.iter_mut().zip(&mut self.factors) {
            *log = (*log - mean).clamp(-RANGE, RANGE);
            *factor = exp(*log);
        }
        logs
    }

    /// A step like that of [`super::Worm`], but with factors that change, and a worm that is never undone.
    fn step(&mut self, scaled: &Balanced, keep: f64, scores: &mut Vec<f64>, chance: &mut impl Chance) {
        let Self { factors, matching, .. } = self;
        let (row, hole) = self.open.unwrap_or_else(|| {
            let row = chance.index(matching.col_of.len());
            matching.row_of[matching.col_of[row] as usize] = NONE;
            (row as u32, matching.col_of[row])
        });
        let (cols, old) = (scaled.block.neighbours(row as usize), matching.col_of[row as usize]);
        // A spare column of a wide block may never be visited, so it takes its factor from its neighbours.
        if !scaled.block.is_square() {
            let spare = cols.iter().filter(|&&col| col != hole && matching.row_of[col as usize] == NONE);
            spare.for_each(|&col| factors[col as usize] = factors[old as usize]);
        }
        // To end there leaves the hole unused in its place.
        let slack = |col: u32| scaled.slack[col as usize].max(SMALLEST_ENTRY) * factors[col as usize];
        let mut own = 0.0;
        scores.clear();
        scores.extend(scaled.block.row(row as usize).map(|(col, entry)| {
            let score = entry.max(SMALLEST_ENTRY) * factors[col];
            own = if col as u32 == old { score } else { own };
            if col as u32 == old { 0.0 } else { score }
        }));
        let rest: f64 = scores.iter().sum();
        let proposed = chance.pick(scores.iter().copied(), rest);
        let back = own + (rest - scores[proposed]);
        let mut accepted = chance.uniform(std::iter::empty(), back) < rest;
        if accepted && cols[proposed] != hole && matching.row_of[cols[proposed] as usize] == NONE {
            accepted = chance.uniform(std::iter::empty(), slack(cols[proposed])) < slack(hole);
        }
        let col = if accepted { cols[proposed] } else { old };
        factors[col as usize] *= keep;
        let holder = matching.row_of[col as usize];
        matching.join(row, col);
        self.open = (holder != NONE).then_some((holder, hole));
    }
}
