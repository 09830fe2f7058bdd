//! The two studies of the paper that look inside the estimator. `scripts/studies.py` runs this.
//!
//! `instruments minors FILE` prints each edge's exact probability beside its scaled value.
//! `instruments dead-ends FILE TRAJECTORIES` counts choices and dead ends by their scale product.

use std::error::Error;

use permest::internals::{Block, Paper, Stop, Streams, Trajectory, Unit, Wide, supported_block};
use permest::{Filtering, Matrix, Options, ReadOptions, Values, Variant};
use serde_json::{Value, json};

type Fallible<T> = Result<T, Box<dyn Error>>;

const BUCKETS: usize = 10;

fn main() -> Fallible<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let load = |path: &str| -> Fallible<Block<Wide>> {
        let mut options = ReadOptions::default();
        options.values = Values::Pattern;
        supported_block(&permest::read(path, &options)?)
            .ok_or_else(|| "the matrix has no perfect matching".into())
    };
    let report = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["minors", path] => minors(&load(path)?)?,
        ["dead-ends", path, trajectories] => dead_ends(&load(path)?, trajectories.parse()?)?,
        _ => return Err("usage: instruments minors FILE | dead-ends FILE TRAJECTORIES".into()),
    };
    println!("{report}");
    Ok(())
}

fn positions(block: &Block<Wide>) -> impl Iterator<Item = (usize, usize)> {
    (0..block.rows()).flat_map(|row| block.row(row).map(move |(col, _)| (row, col)))
}

/// The block with these edges forced into the matching.
fn with_forced(block: &Block<Wide>, forced: &[(usize, usize)]) -> Fallible<Matrix> {
    let mut partner = vec![None; block.rows()];
    forced.iter().for_each(|&(row, col)| partner[row] = Some(col));
    let kept = positions(block).filter(|&(row, col)| partner[row].is_none_or(|only| only == col));
    Ok(Matrix::from_entries(block.rows(), block.cols, kept.map(|(row, col)| (row, col, 1.0)))?)
}

fn minors(block: &Block<Wide>) -> Fallible<Value> {
    let log10 = |forced: &[(usize, usize)]| -> Fallible<f64> {
        Ok(permest::exact(&with_forced(block, forced)?, &Options::default())?
            .log10
            .unwrap_or(f64::NEG_INFINITY))
    };
    let whole = log10(&[])?;
    let exact: Vec<f64> =
        positions(block).map(|edge| Ok(10f64.powf(log10(&[edge])? - whole))).collect::<Fallible<_>>()?;
    let scaled = |iterations: u32| {
        let mut variant = Variant::FIXED_ALL;
        variant.outer_iterations = iterations;
        let paper = Paper::<Unit>::new(block, variant, Stop::NEVER)?;
        Some(
            positions(block)
                .map(|(row, col)| paper.scale()[row] * paper.scale()[block.rows() + col])
                .collect::<Vec<f64>>(),
        )
    };
    Ok(json!({"exact": exact, "1": scaled(1), "10": scaled(10)}))
}

/// Trajectories in min-degree order with no filtering, by their number of inner iterations.
fn dead_ends(block: &Block<Wide>, trajectories: u64) -> Fallible<Value> {
    let mut variant = Variant::FIXED_ALL;
    variant.filtering = Filtering::None;
    let mut report = json!({});
    for inner_iterations in [0, 1, 10] {
        variant.inner_iterations = inner_iterations;
        let paper = Paper::<Unit>::new(block, variant, Stop::NEVER).ok_or("stopped")?;
        let mut trajectory = Trajectory::new(&paper);
        let (mut choices, mut fatal) = ([0u64; BUCKETS], [0u64; BUCKETS]);
        for sample in 0..trajectories {
            let (mut edges, mut buckets) = (Vec::new(), Vec::new());
            let weight = trajectory.walk(
                None,
                &mut Streams { seed: 1, shard: 0 }.get(0, sample),
                Stop::NEVER,
                |edge, z| {
                    edges.push(edge);
                    buckets.push(((z * BUCKETS as f64) as usize).min(BUCKETS - 1));
                },
            );
            // A dead end shows some steps after the choice that caused it: the first that left no matching.
            let mut steps = edges.len();
            if weight.is_some_and(Wide::is_zero) {
                let viable = |steps: &usize| {
                    with_forced(block, &edges[..*steps]).is_ok_and(|rest| supported_block(&rest).is_some())
                };
                steps = (0..=edges.len()).collect::<Vec<_>>().partition_point(viable);
                fatal[buckets[steps - 1]] += 1;
            }
            buckets[..steps].iter().for_each(|&bucket| choices[bucket] += 1);
        }
        report[inner_iterations.to_string()] = json!({"choices": choices, "fatal": fatal});
    }
    Ok(report)
}
