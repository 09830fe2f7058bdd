//! Pooling run files.

use std::cmp::Reverse;
use std::path::Path;

use statrs::distribution::{ContinuousCDF, Normal};

use super::merge_exact::merge_exact;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::options::{Method, Options};
use crate::report::{Estimate, LeftOut, Pooled, Verdict};
use crate::run_file::{ExactRun, Identity, Run, holds, load_together};
use crate::sort::sort_by_float;

/// The chance that honest runs are said to disagree, however many there are.
const FALSE_ALARM: f64 = 1e-3;

/// Pools the run files of one matrix, from several servers or several days, into one result.
///
/// Samples that two files share count once, and a block that any run solved counts as solved. A sampler
/// that failed is left out if another did not. The warnings name what was left out. Runs that disagree by
/// more than their error bars make the result unreliable.
///
/// The run files of an exact job's shards give its value.
///
/// # Errors
/// [`Error::RunFile`] if there is no file, one cannot be read, they are of different matrices, or
/// some sample the whole matrix by a paper method and others its blocks.
pub fn merge(paths: &[impl AsRef<Path>]) -> Result<Estimate> {
    merge_files(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), None)
}

/// [`merge`](crate::merge()), with a check that every run is of `matrix`. A folder that an earlier job
/// used may hold runs that agree with each other and answer another question. Of the `options`, only
/// [`unmatched`](Options::unmatched) counts.
///
/// # Errors
/// As for [`merge`](crate::merge()), and [`Error::RunFile`] for a run of another matrix.
pub fn merge_for(matrix: &Matrix, options: &Options, paths: &[impl AsRef<Path>]) -> Result<Estimate> {
    merge_files(&paths.iter().map(AsRef::as_ref).collect::<Vec<_>>(), Some(&*options.widened(matrix)?))
}

fn merge_files(paths: &[&Path], wanted: Option<&Matrix>) -> Result<Estimate> {
    if paths.first().is_some_and(|first| holds::<ExactRun>(first)) {
        return merge_exact(paths, wanted);
    }
    let names = paths.iter().map(|path| path.display().to_string());
    let mut files: Vec<(String, Run)> = names.zip(load_together(paths)?).collect();
    let wanted = wanted.map(|matrix| Identity::new(matrix, matrix.fingerprint()));
    if let Some((name, run)) = wanted.and_then(|wanted| files.iter().find(|(_, run)| run.matrix != wanted)) {
        let Identity { rows, cols, nonzeros, .. } = run.matrix;
        return Err(Error::RunFile(format!(
            "{name} is a run of another matrix ({rows}×{cols} with {nonzeros} nonzeros), or of this one read in \
             another way; leave it out, and give each matrix a folder of its own"
        )));
    }
    // The order of the arguments must not change a bit of the result.
    files.sort_by_key(|(_, run)| (run.streams(), Reverse(run.rounds())));
    let (first_name, first) =
        files.first().ok_or_else(|| Error::RunFile("name at least one run file to merge".to_owned()))?;
    if let Some((name, _)) = files.iter().find(|(_, run)| run.matrix != first.matrix) {
        return Err(Error::RunFile(format!(
            "{first_name} and {name} are runs on different matrices, or on one with different `values=`; merge them apart"
        )));
    }
    let (solved, sampled): (Vec<_>, Vec<_>) =
        files.iter().partition(|(_, run)| run.factors.sampled.is_empty());
    let best =
        |(_, run): &&(String, Run)| (run.factors.integer.is_some(), Reverse(run.factors.set_aside.to_bits()));
    let Some(solved) = solved.into_iter().max_by_key(best) else { return merge_sampled(&sampled) };
    let mut estimate = Pooled::new(&[&solved.1]).report();
    if estimate.set_aside > 0.0 && !sampled.is_empty() {
        // A value without the light entries gives way to samples that are more precise, and is held to all of them.
        let is_closer = |own: &Estimate| own.verdict == Verdict::Reliable && own.rse < estimate.rse;
        match merge_sampled(&sampled) {
            Ok(pooled) if is_closer(&pooled) => estimate = pooled,
            Ok(_) => {}
            Err(cause) => estimate.warnings.push(format!("the samples are left out: {cause}")),
        }
        check_agreement(&mut estimate, [vec![solved], sampled].concat());
    }
    Ok(estimate)
}

fn check_agreement(estimate: &mut Estimate, files: Vec<&(String, Run)>) {
    if let Some(warning) = disagreement(files) {
        (estimate.verdict, estimate.log10_interval) = (Verdict::Unreliable, None);
        estimate.warnings.push(warning);
    }
}

fn merge_sampled(files: &[&(String, Run)]) -> Result<Estimate> {
    let (first_name, first) = files[0];
    let is_paper = |run: &Run| matches!(run.method, Method::Paper(_));
    if let Some((name, run)) = files.iter().find(|(_, run)| is_paper(run) != is_paper(first)) {
        return Err(Error::RunFile(format!(
            "{first_name} (`method={}`) and {name} (`method={}`) sample different blocks of the matrix, so they cannot be pooled; \
             merge the runs of the paper's methods apart from the others",
            first.method, run.method
        )));
    }
    let pooled = Pooled::new(&files.iter().map(|(_, run)| run).collect::<Vec<_>>());
    let (mut estimate, left_out) = (pooled.report(), pooled.left_out);
    let counted = files.iter().zip(&left_out).filter(|(_, why)| why.is_none()).map(|(&file, _)| file);
    check_agreement(&mut estimate, counted.collect());
    let explained = files.iter().zip(left_out).filter_map(|((name, run), why)| {
        Some(match why? {
            LeftOut::Repeats(kept) => format!(
                "{name} is left out where it has the same samples as {} (seed {}, shard {})",
                files[kept].0, run.seed, run.shard
            ),
            LeftOut::Failed(rows) => format!(
                "{name} is left out for a block of order {rows}: its samples of it are too few or vary too much, and others are sound"
            ),
            LeftOut::Needless => format!("the samples of {name} are left out: they are of blocks that another run solved"),
        })
    });
    estimate.warnings.extend(explained);
    Ok(estimate)
}

/// Names the run that is furthest from the middle one, if chance does not explain it. A run that is not
/// reliable by itself has no error bar to be held to, or to hold others to.
fn disagreement(files: Vec<&(String, Run)>) -> Option<String> {
    let reading = |(name, run): &(String, Run)| {
        let own = Some(Pooled::new(&[run])).filter(|own| own.verdict() == Verdict::Reliable)?.total;
        Some((own.value.ln(), own.rse()?, name.clone()))
    };
    let mut readings: Vec<(f64, f64, String)> = files.into_iter().filter_map(reading).collect();
    sort_by_float(&mut readings, |reading| reading.0);
    let (centre, centre_error, centre_name) = readings.get(readings.len() / 2)?;
    let distances = readings.iter().map(|(ln, error, name)| {
        ((ln - centre).abs() / (error * error + centre_error * centre_error).sqrt(), name)
    });
    let (errors, name) = distances.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let critical = Normal::standard().inverse_cdf(1.0 - FALSE_ALARM / (2.0 * readings.len() as f64));
    (errors > critical).then(|| match readings.len() {
        2 => format!("the runs disagree: {name} and {centre_name} are {errors:.1} standard errors apart; a third run would tell which is wrong"),
        _ => format!("the runs disagree: {name} is {errors:.1} standard errors from the rest; run longer, and suspect that server if it stays so"),
    })
}
