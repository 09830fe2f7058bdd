//! A stage of a run as the engine sees it, and its cutting into tasks.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::batches::TASK_WORK;
use super::{Batches, Context};
use crate::error::Result;
use crate::sample::{Direction, Sample, Stream};
use crate::stop::Stop;

/// One worker's way to draw the sample with a number; `None` if stopped.
pub type Drawer<'a> = Box<dyn FnMut(Direction, u64, &mut Stream, Stop) -> Option<Sample> + 'a>;

/// Read-only data that samples are drawn from.
pub trait Source: Send + Sync {
    /// Allocates what one worker needs. Called on that worker's thread.
    fn drawer(&self) -> Drawer<'_>;
    fn workspace_bytes(&self) -> u64;
    fn shared_bytes(&self) -> u64;
    /// A copy that shares no memory with this one.
    fn replica(&self) -> Box<dyn Source>;
}

/// How many pinned runs go with M forward ones: the most of `root × √M`, `share × M` and a dozen, and at most M.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Audit {
    pub root: f64,
    #[serde(default)]
    pub share: f64,
}

impl Audit {
    /// As many as there are forward ones.
    pub const PAIRED: Self = Self { root: 1e9, share: 0.0 };

    const FEWEST: u64 = 12;

    pub fn pinned(self, forward: u64) -> u64 {
        let wanted = (self.root * (forward as f64).sqrt()).max(self.share * forward as f64);
        (wanted as u64).max(Self::FEWEST).min(forward)
    }
}

/// The samples of one sampler on one block.
pub struct Series {
    pub source: Box<dyn Source>,
    /// Its number among the streams.
    pub key: u64,
    /// Forward samples before the stage, and in each of its rounds.
    pub before: u64,
    pub draws: u64,
    pub audit: Audit,
    /// Of one forward sample.
    pub work: f64,
}

/// Sampling goes in rounds, each of which draws from every series.
pub struct Stage {
    pub series: Vec<Series>,
    /// Counted from the start of the whole run.
    pub rounds: Range<u64>,
}

/// Makes the stages of a run, one after the other. It never sees their samples.
pub trait Planner: Send {
    /// What the observer is told of a stage.
    type Plan: Send;

    /// The next stage. One without series ends the run.
    fn next_stage(&mut self, context: &Context) -> Result<(Self::Plan, Stage)>;
}

impl<P: Planner> Planner for &mut P {
    type Plan = P::Plan;

    fn next_stage(&mut self, context: &Context) -> Result<(Self::Plan, Stage)> {
        (**self).next_stage(context)
    }
}

/// What one worker draws in one go.
#[derive(Clone, Debug)]
pub struct Task {
    pub series: usize,
    pub direction: Direction,
    pub samples: Range<u64>,
    /// If it is the last of its batch: the round that the batch ends at, and whether that is its full size.
    pub ends: Option<(u64, bool)>,
}

/// The tasks of a stage in their order.
pub struct Cursor {
    round: u64,
    most_rounds: u64,
    batches: Batches,
    /// What is left of the batch under way, last first.
    tasks: Vec<Task>,
}

impl Cursor {
    /// From the round `from`, if that lies within the stage.
    pub fn new(stage: &Stage, from: u64, most_rounds: u64) -> Self {
        let work: f64 = stage.series.iter().map(|series| series.draws as f64 * series.work).sum();
        let batches = Batches::for_work(work, stage.series.len());
        Self { round: from.max(stage.rounds.start), most_rounds, batches, tasks: Vec::new() }
    }

    pub fn is_between_batches(&self) -> bool {
        self.tasks.is_empty()
    }

    pub fn next(&mut self, stage: &Stage) -> Option<Task> {
        if self.tasks.is_empty() && self.round < stage.rounds.end.min(self.most_rounds) {
            let full = self.batches.end(self.round).min(stage.rounds.end);
            let end = full.min(self.most_rounds);
            for (index, series) in stage.series.iter().enumerate() {
                let [first, last] = [self.round, end]
                    .map(|round| series.before + (round - stage.rounds.start) * series.draws);
                let pinned = series.audit.pinned(first)..series.audit.pinned(last);
                let most = (TASK_WORK / series.work).clamp(1.0, 1e6) as u64;
                for (direction, all) in [(Direction::Forward, first..last), (Direction::Pinned, pinned)] {
                    let parts =
                        all.clone().step_by(most as usize).map(|first| first..all.end.min(first + most));
                    self.tasks.extend(parts.map(|samples| Task {
                        series: index,
                        direction,
                        samples,
                        ends: None,
                    }));
                }
            }
            self.tasks.reverse();
            self.tasks.first_mut()?.ends = Some((end, end == full));
            self.round = end;
        }
        self.tasks.pop()
    }
}
