//! The schedule of an elimination. Subtrees are taken in waves of growing size, and each wave corrects the forecast
//! for the rest. Nothing here touches the numbers, so it is compiled once for all their types.

use super::decomposition::{Decomposition, LEAST_DENSITY};
use super::table::{JoinFailure, Size};
use crate::engine::Context;
use crate::error::{Error, Result};

/// The first wave has the subtrees whose forecast is up to this work.
const FIRST_WAVE_WORK: f64 = 1e6;

/// Each wave reaches this many times as far as the last, so that a wrong forecast is corrected before it costs much.
const WAVE_GROWTH: f64 = 4.0;

/// Subtrees that run side by side cannot see each other's work. So a wave is cut into batches, each expected to take at
/// most this share of the work that is left.
const BATCH_SHARE: f64 = 0.5;

/// The share of the free memory that a wave's subtrees get in proportion to their work, and the share that they get in
/// equal parts. It is shared out beforehand, so that no failure depends on the threads.
const MEMORY_BY_WORK: f64 = 0.8;
const MEMORY_IN_EQUAL_PARTS: f64 = 0.2;

/// The most work that the meter is told to expect.
const MOST_ANNOUNCED: f64 = 1e18;

/// Some nodes, children first, and the most that they may take.
pub struct Subtree {
    pub nodes: Vec<usize>,
    pub most: Size,
}

/// What a subtree took, also if it failed.
pub type Outcome = (Size, std::result::Result<(), JoinFailure>);

/// The tables of the subtrees that have been eliminated.
pub trait Eliminator {
    /// The numbers in all of them.
    fn held(&self) -> f64;

    /// Eliminates subtrees that do not depend on each other.
    fn eliminate(&mut self, subtrees: &[Subtree]) -> Vec<Outcome>;
}

/// What an elimination that was given up would take.
pub struct Forecast {
    pub size: Size,
    pub is_lower_bound: bool,
}

/// Eliminates a whole tree, or else forecasts that it takes more than `most`. Also returns what it used.
pub fn eliminate_in_waves(
    tree: &Decomposition,
    most: Size,
    eliminator: &mut dyn Eliminator,
    context: &Context,
) -> Result<(Option<Forecast>, Size)> {
    let whole = tree.work();
    let mut waves = Waves { tree, most, eliminator, used: Size::ZERO, seen_density: 1.0 };
    let (mut density, mut done, mut range) = (LEAST_DENSITY, 0.0, 0.0..FIRST_WAVE_WORK);
    context.meter.expect_work(whole.min(MOST_ANNOUNCED));
    let overrun = loop {
        let size = Size {
            work: waves.used.work + density * (whole - done),
            numbers: waves.used.numbers.max(density * tree.largest_table()),
        };
        if size.work > most.work || size.numbers > most.numbers {
            break Some(Forecast { size, is_lower_bound: false });
        }
        let subtrees = tree.subtrees(range.clone());
        let expected = tree.work_of(subtrees.iter().flatten());
        let before = waves.used.work;
        if let Some(least) = waves.run(subtrees, expected)? {
            break Some(Forecast { size: size.max(least), is_lower_bound: true });
        }
        done += expected;
        context.meter.did_work(expected);
        if range.end > whole {
            break None;
        }
        if expected > 0.0 {
            // Larger tables are emptier, so the density is expected to fall as far again.
            let seen = ((waves.used.work - before) / expected).min(1.0);
            (waves.seen_density, density) = (seen, seen * seen.max(0.1) * (range.end / whole).sqrt().sqrt());
        }
        range = range.end..range.end * WAVE_GROWTH;
    };
    context.meter.did_work((whole.min(MOST_ANNOUNCED) - done).max(0.0));
    Ok((overrun, waves.used))
}

struct Waves<'a> {
    tree: &'a Decomposition,
    most: Size,
    eliminator: &'a mut dyn Eliminator,
    used: Size,
    /// The last wave's work over its forecast.
    seen_density: f64,
}

impl Waves<'_> {
    /// Runs one wave, whose forecast is `expected`. If it overruns, returns what it takes at the least.
    fn run(&mut self, subtrees: Vec<Vec<usize>>, expected: f64) -> Result<Option<Size>> {
        let (held, count) = (self.eliminator.held(), subtrees.len() as f64);
        let with_work = |nodes: Vec<usize>| (self.tree.work_of(nodes.iter()), nodes);
        let mut subtrees = subtrees.into_iter().map(with_work).peekable();
        while subtrees.peek().is_some() {
            let (work, mut batch) = (self.most.work - self.used.work, Vec::new());
            let mut room = BATCH_SHARE * work / self.seen_density;
            while let Some((own, nodes)) = subtrees.next_if(|(own, _)| batch.is_empty() || *own <= room) {
                let share = MEMORY_BY_WORK * own / expected + MEMORY_IN_EQUAL_PARTS / count;
                batch.push(Subtree {
                    nodes,
                    most: Size { work, numbers: (self.most.numbers - held) * share },
                });
                room -= own;
            }
            let mut lacking: Option<Size> = None;
            for (own, outcome) in self.eliminator.eliminate(&batch) {
                self.used.add(Size { numbers: held + own.numbers, ..own });
                let needed = match outcome {
                    Ok(()) => continue,
                    Err(JoinFailure::Work(join)) => join,
                    Err(JoinFailure::Memory) => Size { work: 0.0, numbers: 2.0 * self.most.numbers },
                    Err(JoinFailure::Stopped) => return Err(Error::Cancelled),
                };
                lacking = Some(lacking.map_or(needed, |other| other.max(needed)));
            }
            if let Some(needed) = lacking.or((self.used.work > self.most.work).then_some(Size::ZERO)) {
                let mut least = self.used;
                least.add(needed);
                return Ok(Some(least));
            }
        }
        Ok(None)
    }
}
