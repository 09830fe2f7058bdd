//! Running the stages on every worker until told to stop.
//!
//! Planning a stage is the task that follows the last one of the stage before. So on one thread they
//! alternate, and on many the next stage begins while the long samples of this one are still running.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crossbeam::queue::SegQueue;
use crossbeam::utils::CachePadded;
use rayon::Scope;

use super::aggregator::Aggregator;
use super::pool::HaltOnDrop;
use super::stage::{Cursor, Task};
use super::{Drawer, Planner, Source, Stage, Streams, WorkerPool};
use crate::error::{Error, Result};
use crate::lock::Mutex;
use crate::sample::Direction;
use crate::stats::{Tallies, Tally};

/// Tasks that each worker may be ahead of the aggregator. It bounds the memory of the queue when one
/// worker, or the coordinator, is held up.
const LEAD: u64 = 1024;

/// The coordinator looks often at first, so that a short run ends promptly.
const SHORTEST_NAP: Duration = Duration::from_micros(500);
const LONGEST_NAP: Duration = Duration::from_millis(25);

/// Samples that are under way at the time limit get this share of it to finish.
const GRACE: f64 = 0.18;

/// Smaller tables stay in a socket's cache wherever their memory is.
const LEAST_REPLICA_BYTES: u64 = 8 << 20;

#[derive(Clone, Copy)]
pub struct Limits {
    /// The rounds that are done already, and the most in the whole run.
    pub rounds_done: u64,
    pub most_rounds: u64,
    /// When the clock started, and how long it may run. Only the observer ends a call that has drawn no round yet.
    pub began: Instant,
    pub seconds: f64,
}

/// The samples of consecutive rounds, for each series of the stage.
pub struct Batch {
    pub end: u64,
    /// False if `most_rounds` cut it short.
    pub is_whole: bool,
    pub tallies: Vec<Tallies>,
}

/// The coordinator's view of a run. It hears of stages and batches in their order.
pub trait Observer<P> {
    /// A stage begins, on so many workers. An error ends the run.
    fn staged(&mut self, plan: P, workers: usize, bytes_for_all: u64) -> Result<()>;

    /// False ends the run with exactly the batches so far.
    fn folded(&mut self, batch: Batch) -> bool;

    /// Called now and then. False ends the run with the batches that are complete.
    fn tick(&mut self) -> bool;
}

enum Message<P> {
    Staged(Result<(P, usize, u64)>, usize),
    Drawn(Task, Tally),
}

/// All that the workers share and write, once a task.
struct Board<'a, P: Planner> {
    pool: &'a WorkerPool,
    planner: Mutex<P>,
    streams: Streams,
    limits: Limits,
    /// Messages numbered so far, and whether the time is up. Held for a moment, to claim a task.
    claims: CachePadded<Mutex<(u64, bool)>>,
    taken: CachePadded<AtomicU64>,
    queue: SegQueue<(u64, Message<P::Plan>)>,
}

/// A stage that is being drawn.
struct Running {
    stage: Stage,
    cursor: Mutex<Cursor>,
    /// For each series, a copy for each socket, if it is worth them. The first worker to ask makes it, so
    /// that it lies in that worker's memory.
    replicas: Vec<Vec<OnceLock<Box<dyn Source>>>>,
    is_followed: AtomicBool,
}

/// Draws the stages that a planner makes.
pub fn sample<P: Planner>(
    pool: &WorkerPool,
    planner: P,
    streams: Streams,
    limits: Limits,
    observer: &mut dyn Observer<P::Plan>,
) -> Result<()> {
    let (planner, claims, taken) = (Mutex::new(planner), CachePadded::default(), CachePadded::default());
    let board = Board { pool, planner, streams, limits, claims, taken, queue: SegQueue::new() };
    let mut folder = Folder {
        aggregator: Aggregator::new(&board.queue),
        batch: Vec::new(),
        rounds: limits.rounds_done,
        ended: None,
    };
    pool.supervise(
        || rayon::scope(|scope| board.plan(scope)),
        || {
            (folder.fold(observer) && observer.tick()).then_some(())?;
            board.taken.store(folder.aggregator.taken, Relaxed);
            let elapsed = limits.began.elapsed();
            if elapsed.as_secs_f64() >= limits.seconds && folder.rounds > limits.rounds_done {
                let mut claims = board.claims.lock();
                claims.1 = true;
                let is_pending = claims.0 > folder.aggregator.taken || !folder.batch.iter().all(is_empty);
                (is_pending && elapsed.as_secs_f64() < (1.0 + GRACE) * limits.seconds).then_some(())?;
            }
            Some((elapsed / 32).clamp(SHORTEST_NAP, LONGEST_NAP))
        },
    )?;
    folder.fold(observer);
    folder.ended.unwrap_or(Ok(()))
}

fn is_empty(tallies: &Tallies) -> bool {
    tallies.forward.samples() == 0
}

/// Puts tasks together into batches.
struct Folder<'a, P> {
    aggregator: Aggregator<'a, Message<P>>,
    batch: Vec<Tallies>,
    rounds: u64,
    ended: Option<Result<()>>,
}

impl<P> Folder<'_, P> {
    /// Hands on all that has arrived, and says whether the run goes on.
    fn fold(&mut self, observer: &mut dyn Observer<P>) -> bool {
        while self.ended.is_none()
            && let Some(message) = self.aggregator.take()
        {
            match message {
                Message::Staged(outcome, series) => {
                    self.batch = vec![Tallies::default(); series];
                    self.ended = outcome
                        .and_then(|(plan, workers, bytes)| observer.staged(plan, workers, bytes))
                        .err()
                        .map(Err);
                }
                Message::Drawn(task, tally) => {
                    self.batch[task.series].of(task.direction).merge(&tally);
                    let Some((end, is_whole)) = task.ends else { continue };
                    let tallies = self.batch.iter_mut().map(std::mem::take).collect();
                    self.rounds = end;
                    self.ended = (!observer.folded(Batch { end, is_whole, tallies })).then_some(Ok(()));
                }
            }
        }
        self.ended.is_none()
    }
}

impl<P: Planner> Board<'_, P> {
    /// Plans the next stage, and sets the workers to it.
    fn plan<'s>(&'s self, scope: &Scope<'s>) {
        let (context, halt) = (&self.pool.context, HaltOnDrop(&self.pool.context));
        let planned = self.planner.lock().next_stage(context);
        std::mem::forget(halt);
        context.meter.end_phase();
        let (outcome, running) = match planned.and_then(|(plan, stage)| Ok((plan, self.fit(stage)?))) {
            Err(Error::Cancelled) => return,
            Err(error) => (Err(error), None),
            Ok((plan, (running, workers, bytes))) => {
                (Ok((plan, workers, bytes)), Some((Arc::new(running), workers)))
            }
        };
        let series = running.as_ref().map_or(0, |(running, _)| running.stage.series.len());
        let mut claims = self.claims.lock();
        self.queue.push((claims.0, Message::Staged(outcome, series)));
        claims.0 += 1;
        drop(claims);
        for (running, workers) in running.into_iter().filter(|_| series > 0) {
            for running in vec![running; workers] {
                scope.spawn(move |scope| self.work(&running, scope));
            }
        }
    }

    /// When memory is short, fewer samples run at once, since smaller ones would change the result. Also
    /// returns those workers, and the memory that all would need.
    fn fit(&self, stage: Stage) -> Result<(Running, usize, u64)> {
        let (memory, threads) = (self.pool.context.memory.limit, self.pool.threads() as u64);
        let shared: u64 = stage.series.iter().map(|series| series.source.shared_bytes()).sum();
        let each = stage.series.iter().map(|series| series.source.workspace_bytes()).max().unwrap_or(0);
        let workers = memory.saturating_sub(shared).checked_div(each).unwrap_or(threads).min(threads);
        if workers == 0 {
            let needed = (shared + each).div_ceil(1_000_000);
            return Err(Error::OutOfReach(format!("one worker needs {needed} MB; raise `memory=`")));
        }
        let sockets = self.pool.sockets.iter().max().map_or(1, |last| last + 1);
        let mut spare = memory.saturating_sub(shared + threads * each);
        let mut replicas = Vec::new();
        for bytes in stage.series.iter().map(|series| series.source.shared_bytes()) {
            let is_worth = sockets > 1 && bytes >= LEAST_REPLICA_BYTES && bytes * sockets as u64 <= spare;
            let copies = if is_worth { sockets } else { 0 };
            spare -= bytes * copies as u64;
            replicas.push((0..copies).map(|_| OnceLock::new()).collect());
        }
        let cursor = Mutex::new(Cursor::new(&stage, self.limits.rounds_done, self.limits.most_rounds));
        let running = Running { stage, cursor, replicas, is_followed: AtomicBool::new(false) };
        Ok((running, workers as usize, shared + threads * each))
    }

    /// One worker's part in a stage. The first to run out of tasks plans the next.
    fn work<'s>(&'s self, running: &Running, scope: &Scope<'s>) {
        let halt = HaltOnDrop(&self.pool.context);
        let is_done = self.draw_all(running).is_some();
        std::mem::forget(halt);
        let is_wanted = running.stage.rounds.end < self.limits.most_rounds && !self.claims.lock().1;
        if is_done && is_wanted && !running.is_followed.swap(true, Relaxed) {
            scope.spawn(|scope| self.plan(scope));
        }
    }

    /// The next task and its number. When the time is up, only the batch under way is finished.
    fn claim(&self, running: &Running) -> Option<(u64, Task)> {
        let (mut claims, mut cursor) = (self.claims.lock(), running.cursor.lock());
        let task = (!claims.1 || !cursor.is_between_batches()).then(|| cursor.next(&running.stage))??;
        claims.0 += 1;
        Some((claims.0 - 1, task))
    }

    /// A worker holds one workspace at a time, so memory does not grow with the blocks.
    fn draw_all(&self, running: &Running) -> Option<()> {
        let context = &self.pool.context;
        let socket = rayon::current_thread_index().map_or(0, |worker| self.pool.sockets[worker]);
        let mut next = self.claim(running);
        while let Some(index) = next.as_ref().map(|(_, task)| task.series) {
            let series = &running.stage.series[index];
            let replica =
                running.replicas[index].get(socket).map(|copy| copy.get_or_init(|| series.source.replica()));
            let _held = context.memory.hold(series.source.workspace_bytes());
            let mut drawer = replica.unwrap_or(&series.source).drawer();
            while let Some((number, task)) = next.take_if(|(_, task)| task.series == index) {
                let tally = self.draw(&mut drawer, series.key, &task)?;
                self.queue.push((number, Message::Drawn(task, tally)));
                while number.saturating_sub(self.taken.load(Relaxed)) > LEAD * self.pool.threads() as u64 {
                    context.stop().check()?;
                    std::thread::sleep(SHORTEST_NAP);
                }
                next = self.claim(running);
            }
        }
        context.stop().check()
    }

    fn draw(&self, drawer: &mut Drawer, key: u64, task: &Task) -> Option<Tally> {
        let (mut tally, stop) = (Tally::default(), self.pool.context.stop());
        for number in task.samples.clone() {
            stop.check()?;
            let mut stream =
                self.streams.get(key, 2 * number + u64::from(task.direction == Direction::Pinned));
            tally.record(&drawer(task.direction, number, &mut stream, stop)?);
        }
        Some(tally)
    }
}
