//! How busy 60 cores would be over a run of up to ten minutes: a projection.
//!
//! `cargo bench --features internals --bench replay -- FILE...` really reads each matrix (as `--values abs`)
//! and plans every stage of `--seconds 600 --rse 0.01`, on one thread, recording what each task took and what
//! it waited for. Samples are not drawn: they are the engine's own tasks, at the pace of one timed sample.
//! All of that is then handed to 60 workers in the engine's order. It knows nothing of memory bandwidth.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::error::Error;
use std::time::Instant;

use permest::internals::*;
use permest::{Options, ReadOptions, Values};
use serde_json::{Value, json};

const WORKERS: usize = 60;
const SECONDS: f64 = 600.0;
const RSE: f64 = 0.01;

/// The default `--memory` on a server with 128 GB.
const MEMORY: u64 = 64 << 30;

/// Times are whole microseconds, so that they can be ordered.
fn micros(seconds: f64) -> u64 {
    (seconds * 1e6) as u64
}

struct Workers {
    /// When each is next free.
    free: BinaryHeap<Reverse<u64>>,
    /// Time spent within the limit.
    busy: u64,
}

impl Workers {
    fn first_free(&self) -> u64 {
        self.free.peek().map_or(0, |free| free.0)
    }

    /// Gives a task to the first free worker, and returns when it ends.
    fn run(&mut self, ready: u64, seconds: f64) -> u64 {
        let start = self.free.pop().map_or(ready, |free| free.0.max(ready));
        let end = start + micros(seconds);
        self.busy += end.min(micros(SECONDS)).saturating_sub(start);
        self.free.push(Reverse(end));
        end
    }

    /// Runs a recorded task with all that it forks, each part as soon as it is ready. Returns when it ends.
    fn run_recorded(&mut self, ready: u64, spans: &[Span]) -> u64 {
        // For each task: its spans to come, the task that forked it, and its forks under way with their latest end.
        let mut tasks = vec![(spans, None::<usize>, 0, ready)];
        let (mut due, mut last) = (BinaryHeap::from([Reverse((ready, 0))]), ready);
        while let Some(Reverse((now, task))) = due.pop() {
            match (tasks[task].0.split_off_first(), tasks[task].1) {
                (Some(Span::Serial(seconds)), _) => due.push(Reverse((self.run(now, *seconds), task))),
                (Some(Span::Fork(forks)), _) if forks.is_empty() => due.push(Reverse((now, task))),
                (Some(Span::Fork(forks)), _) => {
                    tasks[task].2 = forks.len();
                    due.extend((tasks.len()..tasks.len() + forks.len()).map(|fork| Reverse((now, fork))));
                    tasks.extend(forks.iter().map(|fork| (&fork[..], Some(task), 0, now)));
                }
                (None, Some(parent)) => {
                    let (.., under_way, latest) = &mut tasks[parent];
                    (*under_way, *latest) = (*under_way - 1, now.max(*latest));
                    due.extend((*under_way == 0).then_some(Reverse((*latest, parent))));
                }
                (None, None) => last = now,
            }
        }
        last
    }
}

fn serial_seconds(spans: &[Span]) -> f64 {
    let own = |span: &Span| match span {
        Span::Serial(seconds) => *seconds,
        Span::Fork(forks) => forks.iter().map(|fork| serial_seconds(fork)).sum(),
    };
    spans.iter().map(own).sum()
}

/// Seconds for a unit of counted work, from one sample of a stage's longest series.
fn pace(stage: &Stage) -> Option<f64> {
    let series = stage.series.iter().max_by(|a, b| a.work.total_cmp(&b.work))?;
    let (mut drawer, began) = (series.source.drawer(), Instant::now());
    let sample = drawer(Direction::Pinned, 0, &mut Streams { seed: 0, shard: 0 }.get(0, 0), Stop::NEVER)?;
    Some(began.elapsed().as_secs_f64() / sample.work)
}

fn project(path: &str) -> Result<Value, Box<dyn Error>> {
    let mut context = Context::new(MEMORY);
    context.recorder = Some(Recorder::start());
    let recorded = || context.recorder.iter().flat_map(Recorder::take).collect::<Vec<Span>>();
    let (mut reading, mut options) = (ReadOptions::default(), Options::default());
    (reading.values, options.seconds, options.rse) = (Values::Abs, Some(SECONDS), Some(RSE));
    let matrix = permest::read(path, &reading)?;
    let problem = Problem::new(&matrix, Reduction::Value(options.method), &context)?;
    let mut stages = Stages::new(&problem, &options, fingerprint(&matrix), None);
    let mut workers = Workers { free: vec![Reverse(0); WORKERS].into(), busy: 0 };
    let (mut ready, mut planning, mut seconds_a_unit, mut precision, mut count) = (0, 0.0, None, 0.0, 0);
    // The run ends at the limit, or when the pilot's forecasts add up to the target.
    while workers.first_free().max(ready) < micros(SECONDS) && precision * RSE * RSE < 1.0 {
        let (plan, stage) = stages.next_stage(&context)?;
        let spans = recorded();
        (ready, planning, count) =
            (workers.run_recorded(ready, &spans), planning + serial_seconds(&spans), count + 1);
        seconds_a_unit = seconds_a_unit.or_else(|| pace(&stage));
        let Some(unit) = seconds_a_unit.filter(|_| !stage.series.is_empty()) else { break };
        let series = plan.factors.sampled.iter().filter_map(|block| block.series.last());
        let variance: f64 =
            series.zip(&stage.series).map(|(own, drawn)| own.log_variance / drawn.draws as f64).sum();
        let (mut cursor, mut round) = (Cursor::new(&stage, 0, u64::MAX), stage.rounds.start);
        while let Some(task) = cursor
            .next(&stage)
            .filter(|_| workers.first_free() < micros(SECONDS) && precision * RSE * RSE < 1.0)
        {
            workers.run(
                ready,
                unit * stage.series[task.series].work * (task.samples.end - task.samples.start) as f64,
            );
            precision += task
                .ends
                .map_or(0.0, |(end, _)| (end - std::mem::replace(&mut round, end)) as f64 / variance);
        }
        recorded();
    }
    let end = workers.free.iter().fold(ready, |latest, free| latest.max(free.0)).min(micros(SECONDS));
    let busy = workers.busy as f64 / (WORKERS as f64 * end as f64);
    Ok(
        json!({"file": path, "stages": count, "planning_seconds": planning, "seconds": end as f64 / 1e6, "busy": busy}),
    )
}

fn main() -> Result<(), Box<dyn Error>> {
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        println!("{}", project(&path)?);
    }
    Ok(())
}
