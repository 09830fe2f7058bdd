//! Annealed importance sampling (Neal) on the path of Frenkel and Ladd: a sampler that meets no dead ends.
//!
//! A typical matching is taken as the reference, called home, and each matching is weighed by `e^(−hK)`, K being its
//! rows away from home. The field h falls from so high that only home counts to 0, with some worms after each step.
//! Run backwards from a random matching, the same steps give the pinned run.

use super::{Sampler, Workspace};
use crate::balance::Balanced;
use crate::chain::{LONG_CAP, State, Worm};
use crate::chance::Chance;
use crate::graph::{Matching, NONE};
use crate::number::{Wide, exp, ln};
use crate::prices::Counts;
use crate::sample::{Operations, Sample, Stream};
use crate::stop::Stop;

/// The chance that a sample starts away from home. Such starts nearly always die, but they are what
/// makes it exactly unbiased.
const STRAY_START: f64 = 1e-9;

/// The path is surveyed at 0, and at fields that rise geometrically from this one by this ratio.
const LOWEST_SURVEYED_FIELD: f64 = 0.03;
const SURVEY_RATIO: f64 = 1.3;

/// Worm steps for each row at one point of the survey, after as many again to settle.
const SURVEY_STEPS: u64 = 3;

/// Changes of field in the time that worms take one step for each row. They cost nothing but an `exp`.
const FIELD_CHANGES_PER_PASS: f64 = 16.0;

/// The path from the field of the interval before it down to `field`.
#[derive(Clone, Copy)]
struct PathInterval {
    field: f64,
    /// Its thermodynamic length ∫ sd(K) dh, by which the work is shared out.
    length: f64,
    mean_worm: f64,
}

/// One home, and the path from it.
#[derive(Clone)]
pub struct Home {
    worm: Worm,
    matching: Matching,
    top_field: f64,
    /// The weight of all ways for the rows to choose freely at that field, in the block's own scale.
    top_weight: Wide,
    path: Vec<PathInterval>,
}

impl Home {
    pub fn new(scaled: &Balanced, matching: Matching, stream: &mut Stream, stop: Stop) -> Option<Self> {
        let mut home = Self::unsurveyed(scaled, matching, STRAY_START, stop)?;
        let rising = std::iter::successors(Some(LOWEST_SURVEYED_FIELD), |field| Some(field * SURVEY_RATIO));
        let fields: Vec<f64> =
            [0.0].into_iter().chain(rising.take_while(|&field| field < home.top_field)).collect();
        let (mut state, rows) = (home.worm.state(&home.matching), home.worm.rows());
        let mut previous = (home.top_field, 0.0, 1.0);
        for &field in fields.iter().rev() {
            let mut measure = || {
                let (first, mut worms, mut away) = (state.steps, 0.0, 0.0);
                while state.steps < first + SURVEY_STEPS * rows.max(100) as u64 {
                    home.worm.run(&mut state, exp(field), LONG_CAP * rows, stream, stop)?;
                    (worms, away) = (worms + 1.0, away + f64::from(state.away));
                }
                stop.check().map(|()| (away / worms, (state.steps - first) as f64 / worms))
            };
            let (away, mean_worm) = measure().and_then(|_| measure())?;
            // The variance of K is −dK/dh. Noise can hide it, but it is never much under one row's.
            let drop = previous.0 - field;
            let rise = (away - previous.1).max(drop * (0.05 * away).min(away.sqrt())).max(1e-6);
            home.path.push(PathInterval {
                field,
                length: (rise * drop).sqrt(),
                mean_worm: 0.5 * (mean_worm + previous.2),
            });
            previous = (field, away.max(previous.1), mean_worm);
        }
        Some(home)
    }

    /// What surveying takes, roughly: it has some 28 points.
    pub fn survey_work(worm: &Worm) -> f64 {
        (28 * 2 * SURVEY_STEPS) as f64 * worm.rows().max(100) as f64 * worm.step_work()
    }

    fn unsurveyed(scaled: &Balanced, matching: Matching, stray_start: f64, stop: Stop) -> Option<Self> {
        let worm = Worm::new(scaled, Some(&matching), stop)?;
        let sums: Vec<[f64; 2]> = (0..worm.rows()).map(|row| home_and_away(&worm, row)).collect();
        let odds: f64 = sums.iter().map(|[home, away]| away / home).sum();
        let top_field = ln(odds / stray_start).max(1.0);
        let top_weight = sums
            .iter()
            .fold(scaled.factor, |weight, [home, away]| weight * Wide::from(home + away * exp(-top_field)));
        Some(Self { worm, matching, top_field, top_weight, path: Vec::new() })
    }

    /// A path of even steps with one worm each, from a field low enough for stray starts to matter.
    #[cfg(test)]
    pub fn tiny(scaled: &Balanced, matching: Matching, steps: usize) -> Self {
        let mut home = Self::unsurveyed(scaled, matching, 1.0, Stop::NEVER).unwrap();
        let field = |step: usize| home.top_field * step as f64 / steps as f64;
        home.path = (0..steps)
            .rev()
            .map(|step| PathInterval { field: field(step), length: 1.0, mean_worm: 1e9 })
            .collect();
        home
    }

    /// Each field in turn with its worms, for `size` worm steps a row in all.
    fn schedule(&self, size: usize) -> Vec<(f64, usize)> {
        let total: f64 = self.path.iter().map(|interval| interval.length).sum();
        let (mut schedule, mut from) = (Vec::new(), self.top_field);
        for interval in &self.path {
            let passes = size as f64 * interval.length / total;
            let worms = (passes * self.worm.rows() as f64 / interval.mean_worm).max(1.0);
            let steps = worms.min(FIELD_CHANGES_PER_PASS * passes).clamp(1.0, 1e4) as usize;
            let field = |left: usize| interval.field + (from - interval.field) * left as f64 / steps as f64;
            schedule
                .extend((0..steps).rev().map(|left| (field(left), (worms / steps as f64).round() as usize)));
            from = interval.field;
        }
        schedule
    }

    /// Lets each row choose by itself at the top field. `None` if two choose one column.
    fn start(&self, chance: &mut impl Chance) -> Option<Matching> {
        let (mut matching, shrink) = (self.matching.clone(), exp(-self.top_field));
        matching.row_of.fill(NONE);
        for row in 0..self.worm.rows() {
            let [home, away] = home_and_away(&self.worm, row);
            let mut col = self.matching.col_of[row];
            if chance.uniform([away * shrink].into_iter(), home + away * shrink) < away * shrink {
                let others = self.worm.row(row).skip(1);
                col = others.clone().nth(chance.pick(others.map(|entry| entry.1), away))?.0;
            }
            (matching.row_of[col as usize] == NONE).then(|| matching.join(row as u32, col))?;
        }
        Some(matching)
    }
}

/// A row's home entry, and the sum of its others.
fn home_and_away(worm: &Worm, row: usize) -> [f64; 2] {
    let entries = worm.row(row).map(|entry| entry.1);
    [entries.clone().take(1).sum(), entries.skip(1).sum()]
}

/// Each sample takes one of several homes, so that a chain that is stuck near one of them shows.
#[derive(Clone)]
pub struct Annealer(pub Vec<Home>);

impl Sampler for Annealer {
    fn workspace(&self, size: usize) -> Box<dyn Workspace + '_> {
        Box::new(Annealing::new(self, size, LONG_CAP * self.0[0].worm.rows()))
    }

    fn work(&self, size: usize) -> f64 {
        let worm = &self.0[0].worm;
        (size * worm.rows()) as f64 * worm.step_work()
    }

    fn workspace_bytes(&self, size: usize) -> u64 {
        let schedule = 16 * (FIELD_CHANGES_PER_PASS as usize * size).min(10_000 * self.0[0].path.len());
        2 * self.0[0].worm.workspace_bytes() + (self.0.len() * schedule) as u64
    }

    fn shared_bytes(&self) -> u64 {
        self.0.iter().map(|home| home.worm.bytes()).sum()
    }

    fn replica(&self) -> Box<dyn Sampler> {
        Box::new(self.clone())
    }
}

pub struct Annealing<'a> {
    homes: &'a [Home],
    schedules: Vec<Vec<(f64, usize)>>,
    cap: usize,
    steps: u64,
}

impl<'a> Annealing<'a> {
    pub fn new(annealer: &'a Annealer, size: usize, cap: usize) -> Self {
        let schedules = annealer.0.iter().map(|home| home.schedule(size)).collect();
        Self { homes: &annealer.0, schedules, cap, steps: 0 }
    }

    pub fn run(&mut self, pinned: Option<&Matching>, chance: &mut impl Chance, stop: Stop) -> Option<Wide> {
        let number = chance.index(self.homes.len());
        let (home, schedule) = (&self.homes[number], &self.schedules[number]);
        let Some(first) = pinned.cloned().or_else(|| home.start(chance)) else { return Some(Wide::ZERO) };
        let mut state = home.worm.state(&first);
        let above = |step: usize| step.checked_sub(1).map_or(home.top_field, |step| schedule[step].0);
        let at_top =
            |state: &State| home.worm.unused(state).fold(home.top_weight, |all, one| all * Wide::from(one));
        let (forward_start, mut exponent) = (at_top(&state), 0.0);
        for turn in 0..schedule.len() {
            let step = if pinned.is_some() { schedule.len() - 1 - turn } else { turn };
            exponent += (above(step) - schedule[step].0) * f64::from(state.away);
            if turn + 1 < schedule.len() {
                let (field, worms) = schedule[if pinned.is_some() { step - 1 } else { step }];
                let boost = exp(field);
                for _ in 0..worms {
                    stop.check()?;
                    home.worm.run(&mut state, boost, self.cap, chance, stop)?;
                }
            }
        }
        self.steps = state.steps;
        Some(if pinned.is_some() { at_top(&state) } else { forward_start } * Wide::exp(exponent))
    }
}

impl Workspace for Annealing<'_> {
    fn draw(&mut self, pinned: Option<&Matching>, stream: &mut Stream, stop: Stop) -> Option<Sample> {
        self.steps = 0;
        let weight = self.run(pinned, stream, stop)?;
        Some(Sample { weight, work: self.counts().work(), operations: Operations::default(), leverage: 1.0 })
    }

    fn counts(&self) -> Counts {
        let worm = &self.homes[0].worm;
        worm.step_counts().times((self.steps + 2 * worm.rows() as u64) as f64)
    }
}
