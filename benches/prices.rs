//! Times the samplers, the chain and the building of look-aheads, beside what they counted.
//!
//! It prints one JSON object for each measurement, from which `scripts/prices.py` refits the prices.

use std::time::Instant;

use permest::internals::*;
use permest::{Matrix, Variant};
use rand::RngExt;
use serde_json::{Map, Value, json};

const STOP: Stop = Stop::NEVER;

/// A measurement is the quickest of this many timings, since other work on the machine can only add time.
const REPEATS: usize = 2;

/// A task is repeated until one timing has taken this long.
const LEAST_SECONDS: f64 = 0.03;

/// Larger samples than this are left out.
const MOST_WORK: f64 = 2.5e8;

/// A diagonal, and ones at some distances on either side of it or else at so many random places in each row.
fn block(order: usize, distances: &[usize], random: usize, stream: &mut Stream) -> Block<Wide> {
    let above =
        (0..order).flat_map(|i| distances.iter().map(move |d| (i, i + d))).filter(|&(_, j)| j < order);
    let mut places: Vec<_> =
        above.flat_map(|(i, j)| [(i, j), (j, i)]).chain((0..order).map(|i| (i, i))).collect();
    places.extend((0..order * random).map(|k| (k / random, stream.random_range(0..order))));
    places.sort_unstable();
    places.dedup();
    let matrix = Matrix::from_entries(order, order, places.into_iter().map(|(i, j)| (i, j, 1.0))).unwrap();
    supported_block(&matrix).unwrap()
}

fn time(mut task: impl FnMut() -> Counts) {
    let once = |_| {
        let (began, mut counts) = (Instant::now(), Counts::NONE);
        while began.elapsed().as_secs_f64() < LEAST_SECONDS {
            counts += task();
        }
        (began.elapsed().as_secs_f64(), counts)
    };
    let (seconds, counts) =
        (0..REPEATS).map(once).min_by(|a, b| (a.0 / a.1.work()).total_cmp(&(b.0 / b.1.work()))).unwrap();
    let named = counts
        .items()
        .filter(|&(_, count)| count > 0.0)
        .map(|(item, count)| (format!("{item:?}"), count.into()));
    println!("{}", json!({"seconds": seconds, "counts": named.collect::<Map<String, Value>>()}));
}

fn time_samples(sampler: &dyn Sampler, sizes: &[usize], stream: &mut Stream) {
    for &size in sizes.iter().filter(|&&size| sampler.work(size) < MOST_WORK) {
        let mut workspace = sampler.workspace(size);
        time(|| workspace.draw(None, stream, STOP).map(|_| workspace.counts()).unwrap());
    }
}

fn time_guided(block: &Block<Wide>, beliefs: &Beliefs, stream: &mut Stream) {
    let guided = Guided::new(block.clone().into(), beliefs, STOP).unwrap();
    for tolerance in [0.025, 0.1] {
        time_samples(&guided.settled(0.998, tolerance, STOP).unwrap(), &[1, 4, 32], stream);
    }
}

fn main() {
    let stream = &mut Streams { seed: 1, shard: 0 }.get(0, 0);
    let shapes: [(usize, &[usize], usize); 10] = [
        (400, &[1, 20], 0),
        (900, &[1, 29, 30, 31], 0),
        (600, &[1, 2, 3, 19, 20, 21, 22, 40, 41, 42], 0),
        (6400, &[1, 80, 81], 0),
        (3375, &[1, 15, 225], 0),
        (30_000, &[1, 100], 0),
        (100, &[], 60),
        (500, &[], 15),
        (1500, &[], 4),
        (20_000, &[], 5),
    ];
    for order in [200, 700, 2000] {
        let block = block(order, &[], order / 3, stream);
        time_guided(
            &block,
            &Beliefs::of_scaling(&block, &Potentials::new(&block, 0.0, STOP).unwrap()),
            stream,
        );
    }
    for (order, distances, random) in shapes {
        let block = block(order, distances, random, stream);
        let start = Potentials::new(&block, full_effort(&block), STOP).unwrap();
        let [mild, bold] = [0.8, 0.99]
            .map(|lambda| Beliefs::new(&block, &start, lambda, full_effort(&block), STOP).unwrap());
        let schedule = Schedule::new(&block, &OrderSearch::new(&mild.marginals).order(STOP).unwrap());
        for reach in [0, 128, 1024].into_iter().filter(|_| schedule.width < 2000) {
            let build = || {
                Sweep::new(&block, &mild, None, &schedule, LookAheadSettings { reach, floor: 1.0 }, STOP)
                    .unwrap()
            };
            time(|| build().footprint.setup);
            time_samples(&build(), &[32, 128, 512, 4096], stream);
            let (walk, counts) =
                (WalkerSweep::new(build(), STOP).unwrap(), build().footprint.fit_counts(256));
            time_samples(&walk, &[32, 128, 512, 4096], stream);
            let matching = Matching::likely(&mild.marginals, STOP).unwrap();
            time(|| walk.clone().fit(256, &matching, stream, STOP).map(|()| counts).unwrap());
        }
        time_guided(&block, &mild, stream);
        for links in [400, 1600, 6400].into_iter().filter(|_| order <= 4000) {
            time_samples(&Lockstep::new(&block, &bold, links, STOP).unwrap(), &[LANES], stream);
        }
        if order <= 1500 {
            time_samples(&Nested::new(&block, STOP).unwrap().unwrap(), &[1], stream);
        }
        for variant in [Variant::LOCAL_THRESHOLD, Variant::FIXED_ALL, Variant::RASMUSSEN] {
            time_samples(&*paper_sampler(&block, variant, STOP).unwrap(), &[1], stream);
        }
        let worm = Worm::new(&mild.scaled, None, STOP).unwrap();
        let mut state = worm.state(&Matching::maximum(&block, STOP).unwrap());
        time(|| {
            state.steps = 0;
            (0..200).for_each(|_| _ = worm.run(&mut state, 1.0, order, stream, STOP));
            worm.step_counts().times(state.steps as f64)
        });
        let (mut learner, steps) = (Learner::new(worm.matching(&state)), 32.0 * block.rows() as f64);
        time(|| {
            learner.run(&mild.scaled, steps, stream, STOP).unwrap();
            Learner::step_counts(&mild.scaled).times(steps)
        });
    }
}
