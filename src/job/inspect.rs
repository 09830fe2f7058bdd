//! A matrix's structure and plan, without the sampling.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::call::workers_for;
use crate::engine::Planner;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::number::exp_m1;
use crate::options::Options;
use crate::plan::{Plan, Problem, Reduction, SECOND, Solutions, Stages};
use crate::report::{Degrees, Inspection, PlannedBlock, log10_bounds};
use crate::sort::sort_by_float;

/// Describes a matrix and makes the plan that [`estimate`](crate::estimate()) would begin with under the
/// same options. That includes solving the cheap blocks and running the pilot.
///
/// # Errors
/// As for [`estimate`](crate::estimate()).
pub fn inspect(matrix: &Matrix, options: &Options) -> Result<Inspection> {
    inspect_until(matrix, options, &AtomicBool::new(false))
}

pub fn inspect_until(matrix: &Matrix, options: &Options, cancel: &AtomicBool) -> Result<Inspection> {
    matrix.check_nonnegative()?;
    let (pool, matrix) = (workers_for(matrix, options)?, &*options.widened(matrix)?);
    let options = &options.resolved();
    let describe = |context: &_| {
        let problem = Problem::new(matrix, Reduction::Value(options.method), context)?;
        let mut stages = Stages::new(&problem, options, matrix.fingerprint(), None);
        let (plan, _) = stages.next_stage(context)?;
        Ok(inspection(matrix, &problem, &plan, &stages.solutions))
    };
    pool.run(describe, || !cancel.load(Relaxed))
}

fn inspection(matrix: &Matrix, problem: &Problem, plan: &Plan, solutions: &Solutions) -> Inspection {
    let (singletons, blocks) = (problem.split.singletons.len(), &problem.split.blocks);
    let sampled: HashSet<usize> = plan.factors.sampled.iter().map(|record| record.name.place).collect();
    let solved = problem.cores.iter().enumerate().filter(|(place, _)| !sampled.contains(place)).map(
        |(place, core)| {
            let pruned = ("pruned", "solved without the entries that hardly count");
            let (method, description) =
                solutions.0[place].as_ref().map_or(pruned, |solved| ("exact", solved.route.solver));
            PlannedBlock {
                n: core.rows(),
                nonzeros: core.edges(),
                method: method.to_owned(),
                description: description.to_owned(),
                share: 0.0,
            }
        },
    );
    let Plan { factors, state } = plan;
    let round_work: f64 = state.blocks.iter().map(|own| own.draws as f64 * own.current().work).sum();
    // A first stage has one series for each block.
    let sampled = factors.sampled.iter().zip(&state.blocks).map(|(record, own)| PlannedBlock {
        n: record.rows,
        nonzeros: record.nonzeros,
        method: record.series[0].sampler.method.clone(),
        description: record.series[0].sampler.description.clone(),
        share: own.draws as f64 * own.current().work / round_work,
    });
    let mut planned: Vec<PlannedBlock> = sampled.chain(solved).collect();
    sort_by_float(&mut planned, |block| -(block.n as f64));
    // Samples of high variance are bridged, at about the variance of their logarithms.
    let variances = factors.sampled.iter().zip(&state.blocks).map(|(record, own)| {
        let (log_variance, is_measured) = (record.series[0].log_variance, own.pilot.trials[0].pairs() > 0);
        is_measured.then(|| exp_m1(log_variance).min(2.0 * log_variance) / own.draws as f64)
    });
    let variance = variances.sum::<Option<f64>>().filter(|_| !factors.sampled.is_empty());
    // The rows and the columns of a general graph are both its vertices.
    let ends = |side: usize| {
        let sides = if problem.can_be_sampled() { side..=side } else { 0..=1 };
        sides
            .flat_map(|side| matrix.entries().iter().map(move |entry| [entry.row, entry.col][side]))
            .collect()
    };
    Inspection {
        n: matrix.rows().min(matrix.cols()),
        rows: matrix.rows(),
        cols: matrix.cols(),
        nonzeros: matrix.nonzeros(),
        supported_nonzeros: singletons + blocks.iter().map(|block| block.edges()).sum::<usize>(),
        row_degrees: degrees(ends(0), matrix.rows()),
        col_degrees: degrees(ends(1), matrix.cols()),
        largest_matching: problem.largest_matching,
        blocks: singletons + blocks.len(),
        largest_block: blocks.iter().map(|block| block.rows()).max().unwrap_or(singletons.min(1)),
        log10_bounds: log10_bounds(
            factors.known,
            factors,
            factors.sampled.iter().map(|record| record.bounds),
        ),
        plan: planned,
        expected_cost: variance.map(|variance| variance * round_work / SECOND),
        warnings: factors.notes.clone(),
    }
}

/// `ends` names the vertex of each entry, on a side with `vertices` of them.
fn degrees(mut ends: Vec<u32>, vertices: usize) -> Degrees {
    ends.sort_unstable();
    let occupied = ends.chunk_by(|a, b| a == b).map(<[u32]>::len);
    let min = if occupied.clone().count() < vertices { 0 } else { occupied.clone().min().unwrap_or(0) };
    Degrees { min, mean: ends.len() as f64 / vertices.max(1) as f64, max: occupied.max().unwrap_or(0) }
}
