//! How many results a second the aggregator can fold, beside how many 60 workers send.
//!
//! The load is the worst there is: a 30×30 matrix, whose tasks are full of samples.

use std::time::Instant;

use criterion::{BatchSize, Criterion, Throughput, criterion_group, criterion_main};
use crossbeam::queue::SegQueue;
use permest::internals::*;
use permest::{Matrix, Variant};

const WORKERS: usize = 60;
const TASKS: usize = 4 * WORKERS;

/// The results of real tasks, and the seconds that one worker took for each.
fn drawn_tasks() -> (Vec<Tally>, f64) {
    let entries = (0..30).flat_map(|row| [0, 1, 4, 11, 19].map(|step| (row, (row + step) % 30, 1.0)));
    let block = supported_block(&Matrix::from_entries(30, 30, entries).unwrap()).unwrap();
    let sampler = paper_sampler(&block, Variant::LOCAL_THRESHOLD, Stop::NEVER).unwrap();
    let samples = (TASK_WORK / sampler.work(1)) as usize;
    let (mut workspace, mut stream) = (sampler.workspace(1), Streams { seed: 1, shard: 0 }.get(0, 0));
    let began = Instant::now();
    let mut task = |_| {
        let mut tally = Tally::default();
        (0..samples).for_each(|_| tally.record(&workspace.draw(None, &mut stream, Stop::NEVER).unwrap()));
        tally
    };
    let tasks = (0..TASKS).map(&mut task).collect();
    (tasks, began.elapsed().as_secs_f64() / TASKS as f64)
}

/// The queue in the worst order that the workers could fill it: results arrive in reverse order.
fn filled_queue(tasks: &[Tally]) -> SegQueue<(u64, Tally)> {
    let queue = SegQueue::new();
    for index in (0..TASKS).map(|turn| turn / WORKERS * WORKERS + (WORKERS - 1 - turn % WORKERS)) {
        queue.push((index as u64, tasks[index].clone()));
    }
    queue
}

/// Each result goes into its batch, and that into the run.
fn fold(queue: SegQueue<(u64, Tally)>) -> Tally {
    let (mut aggregator, mut all) = (Aggregator::new(&queue), Tally::default());
    while let Some(task) = aggregator.take() {
        let mut batch = Tally::default();
        batch.merge(&task);
        all.merge(&batch);
    }
    all
}

fn capacity(criterion: &mut Criterion) {
    let (tasks, seconds_each) = drawn_tasks();
    println!(
        "one worker sends {0:.0} results a second, so {WORKERS} would send {1:.0}",
        1.0 / seconds_each,
        WORKERS as f64 / seconds_each
    );
    let mut group = criterion.benchmark_group("aggregator");
    group.throughput(Throughput::Elements(TASKS as u64));
    group.bench_function("results", |bencher| {
        bencher.iter_batched(|| filled_queue(&tasks), fold, BatchSize::PerIteration)
    });
}

criterion_group!(benches, capacity);
criterion_main!(benches);
