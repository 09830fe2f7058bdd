//! A matrix's structure and plan, without the sampling.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::reporter::start_workers;
use crate::engine::Planner;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::number::exp_m1;
use crate::options::Options;
use crate::plan::{AnyPlanner, Plan, Problem, SECOND, SampledPlan, Solutions};
use crate::report::{Degrees, Inspection, PlannedBlock};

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
    let matrix = &*matrix.with_unmatched(options.unmatched)?;
    let options = &options.resolved();
    let describe = |context: &_| {
        let problem = Problem::new(matrix, matrix.fingerprint(), options.method, context)?;
        let mut planner = AnyPlanner::new(&problem, options, None);
        let (plan, _) = planner.next_stage(context)?;
        Ok(inspection(matrix, &problem, &plan, planner.solutions()))
    };
    start_workers(options)?.run(describe, || !cancel.load(Relaxed))
}

fn inspection(matrix: &Matrix, problem: &Problem, plan: &Plan, solutions: &Solutions) -> Inspection {
    let (singletons, blocks) = (problem.split.singletons.len(), &problem.split.blocks);
    let solved = problem.cores.iter().enumerate().filter_map(|(block, core)| {
        let description = solutions.get(block)?.route.solver.to_owned();
        Some(PlannedBlock {
            n: core.rows(),
            nonzeros: core.edges(),
            method: "exact".to_owned(),
            description,
            share: 0.0,
        })
    });
    let work = |part: &SampledPlan| part.draws as f64 * part.current().work;
    let round_work: f64 = plan.sampled.iter().map(work).sum();
    let sampled = plan.sampled.iter().map(|part| PlannedBlock {
        n: part.rows,
        nonzeros: part.nonzeros,
        method: part.current().settings.recipe().method(),
        description: part.current().settings.recipe().describe(part.current().size),
        share: work(part) / round_work,
    });
    let mut planned: Vec<PlannedBlock> = sampled.chain(solved).collect();
    planned.sort_by_key(|block| Reverse(block.n));
    let variance: Option<f64> =
        plan.sampled.iter().map(|part| Some(variance_of(part)? / part.draws as f64)).sum();
    Inspection {
        n: matrix.rows().min(matrix.cols()),
        rows: matrix.rows(),
        cols: matrix.cols(),
        nonzeros: matrix.nonzeros(),
        supported_nonzeros: singletons + blocks.iter().map(|block| block.edges()).sum::<usize>(),
        row_degrees: degrees(matrix.entries().iter().map(|entry| entry.row).collect(), matrix.rows()),
        col_degrees: degrees(matrix.entries().iter().map(|entry| entry.col).collect(), matrix.cols()),
        largest_matching: problem.largest_matching,
        blocks: singletons + blocks.len(),
        largest_block: blocks.iter().map(|block| block.rows()).max().unwrap_or(singletons.min(1)),
        log10_bounds: plan.log10_bounds(),
        plan: planned,
        expected_cost: variance
            .filter(|_| !plan.sampled.is_empty())
            .map(|variance| variance * round_work / SECOND),
        warnings: plan.notes.clone(),
    }
}

/// The relative variance of one sample, if the pilot measured it. Wild ones are bridged, at about the
/// variance of their logarithms.
fn variance_of(part: &SampledPlan) -> Option<f64> {
    let log_variance = part.current().log_variance;
    part.pilot
        .trials
        .first()
        .is_none_or(|leader| leader.pairs() > 0)
        .then(|| exp_m1(log_variance).min(2.0 * log_variance))
}

/// `ends` names the vertex of each entry, on a side with `vertices` of them.
fn degrees(mut ends: Vec<u32>, vertices: usize) -> Degrees {
    ends.sort_unstable();
    let occupied = ends.chunk_by(|a, b| a == b).map(<[u32]>::len);
    let min = if occupied.clone().count() < vertices { 0 } else { occupied.clone().min().unwrap_or(0) };
    Degrees { min, mean: ends.len() as f64 / vertices.max(1) as f64, max: occupied.max().unwrap_or(0) }
}
