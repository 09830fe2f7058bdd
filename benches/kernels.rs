//! One sample of each sampler, the chain's worms, and the exact solvers.

use std::hint::black_box;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use permest::internals::*;
use permest::{Matrix, Options, Variant};

const STOP: Stop = Stop::NEVER;

/// Ones at these distances from the diagonal, and on it.
fn diagonals(order: usize, distances: &[usize]) -> Matrix {
    let above =
        (0..order).flat_map(|i| distances.iter().map(move |d| (i, i + d))).filter(|&(_, j)| j < order);
    let entries = above.flat_map(|(i, j)| [(i, j, 1.0), (j, i, 1.0)]).chain((0..order).map(|i| (i, i, 1.0)));
    Matrix::from_entries(order, order, entries).unwrap()
}

fn beliefs(block: &Block<Wide>, lambda: f64) -> Beliefs {
    let start = Potentials::new(block, full_effort(block), STOP).unwrap();
    Beliefs::new(block, &start, lambda, full_effort(block), STOP).unwrap()
}

fn chain(beliefs: &Beliefs, stream: &mut Stream) -> Chain {
    let start = Matching::likely(&beliefs.marginals, STOP).unwrap();
    Chain::new(Worm::new(&beliefs.scaled, None, STOP).unwrap(), &[start], 1, stream, STOP).unwrap()
}

fn samplers(criterion: &mut Criterion) {
    for (name, matrix) in [
        ("expander", diagonals(500, &[1, 2, 4, 8, 16, 32, 64, 128, 256])),
        ("mesh", diagonals(400, &[1, 20, 21])),
    ] {
        let block = supported_block(&matrix).unwrap();
        let (mild, mut stream) = (beliefs(&block, 0.8), Streams { seed: 1, shard: 0 }.get(0, 0));
        let schedule = Schedule::new(&block, &OrderSearch::new(&mild.marginals).order(STOP).unwrap());
        let sweep = |reach: usize| {
            Sweep::new(&block, &mild, None, &schedule, LookAheadSettings { reach, floor: 1.0 }, STOP).unwrap()
        };
        let guided =
            || Guided::new(block.clone().into(), &mild, STOP).unwrap().settled(0.998, 0.05, STOP).unwrap();
        let (home, _) = chain(&mild, &mut stream).draw(0, 20, &mut stream, STOP).unwrap();
        let annealer = Annealer(vec![Home::new(&mild.scaled, home, &mut stream, STOP).unwrap()]);
        let samplers: [(&str, Box<dyn Sampler>, usize); 9] = [
            ("local_threshold", paper_sampler(&block, Variant::LOCAL_THRESHOLD, STOP).unwrap(), 1),
            ("fixed_all", paper_sampler(&block, Variant::FIXED_ALL, STOP).unwrap(), 1),
            ("guided", Box::new(guided()), 1),
            ("guided, 16 particles", Box::new(guided()), 16),
            (
                "lockstep",
                Box::new(Lockstep::new(&block, &beliefs(&block, 0.998), 1600, STOP).unwrap()),
                LANES,
            ),
            ("sweep, 256 states", Box::new(sweep(0)), 256),
            ("sweep, 256 states, pair terms", Box::new(sweep(512)), 256),
            ("sweep, 256 walkers, pair terms", Box::new(WalkerSweep::new(sweep(512), STOP).unwrap()), 256),
            ("annealing, 256 steps a row", Box::new(annealer), 256),
        ];
        let mut group = criterion.benchmark_group(name);
        group.sample_size(10);
        for (name, sampler, size) in &samplers {
            let mut workspace = sampler.workspace(*size);
            group.bench_function(*name, |bencher| {
                bencher.iter(|| black_box(workspace.draw(None, &mut stream, STOP)))
            });
        }
    }
}

/// Worm steps a second, within the cache and beyond it.
fn worms(criterion: &mut Criterion) {
    const STEPS: u64 = 1_000_000;
    let mut group = criterion.benchmark_group("worm steps");
    group.sample_size(10).throughput(Throughput::Elements(STEPS));
    for (name, matrix) in [
        ("mesh, order 2,500", diagonals(2500, &[1, 50, 51])),
        ("mesh, order 40,000", diagonals(40_000, &[1, 200, 201])),
        ("long rows, order 500", diagonals(500, &(1..100).collect::<Vec<_>>())),
    ] {
        let mut stream = Streams { seed: 1, shard: 0 }.get(0, 0);
        let chain = chain(&beliefs(&supported_block(&matrix).unwrap(), 0.8), &mut stream);
        let mut state = chain.states[0].clone();
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                state.steps = 0;
                while state.steps < STEPS {
                    chain.worm.run(&mut state, 1.0, 20_000, &mut stream, STOP);
                }
            })
        });
    }
}

fn solvers(criterion: &mut Criterion) {
    let dense = |entry: fn(usize) -> f64| {
        Matrix::from_entries(24, 24, (0..576).map(|k| (k / 24, k % 24, entry(k)))).unwrap()
    };
    let mut options = Options::default();
    options.threads = Some(1);
    let mut group = criterion.benchmark_group("exact");
    group.sample_size(10);
    for (name, matrix) in [
        ("Glynn, real, order 24", dense(|k| 2.0 + (k as f64).sin())),
        ("Glynn, every digit, order 24", dense(|k| (k * k % 101 % 4) as f64)),
        ("rook polynomial, order 24", dense(|k| f64::from(k % 25 != 0))),
        ("dynamic program, band", diagonals(200, &[1, 2, 3, 4, 5, 6])),
        ("contraction, tridiagonal", diagonals(2000, &[1])),
    ] {
        group.bench_function(name, |bencher| bencher.iter(|| permest::exact(&matrix, &options).unwrap()));
    }
}

criterion_group!(benches, samplers, worms, solvers);
criterion_main!(benches);
