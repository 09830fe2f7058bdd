//! A result as a short text report.

use permest::{Estimate, Matrix, Verdict};

use super::output::{Outcome, Style, warn};
use super::spelling::with_flags;
use super::words::{bounds, counted, duration, from_log10, grouped, labelled, percent, short};

/// From this standard error of the natural logarithm, a percentage would mislead.
const LEAST_WIDE_RSE: f64 = 0.25;

/// Prints a result. The notes from reading `matrix` were shown earlier, and are repeated only in JSON.
pub fn print(mut estimate: Estimate, matrix: Option<&Matrix>, style: Style) -> Outcome {
    if style.json {
        estimate.warnings.iter().for_each(|warning| warn(warning));
        estimate.warnings.extend(matrix.into_iter().flat_map(Matrix::notes).cloned());
    }
    estimate.warnings.iter_mut().for_each(|warning| *warning = with_flags(warning));
    style.report(&estimate, text)
}

pub fn size(rows: usize, cols: usize, nonzeros: usize) -> String {
    format!("{} × {}, {}", grouped(rows), grouped(cols), counted(nonzeros as u64, "nonzero"))
}

/// The standard error of log10 and the decimals that it deserves, if the result is a wide one.
fn wide_error(estimate: &Estimate) -> Option<(f64, usize)> {
    let error = estimate.rse.filter(|&rse| rse >= LEAST_WIDE_RSE && estimate.estimator == "bridge")?
        / std::f64::consts::LN_10;
    Some((error, if error < 0.195 { 2 } else { 1 }))
}

/// The value with its standard error.
pub fn value(estimate: &Estimate) -> String {
    let rse = estimate.rse.filter(|_| estimate.log10_interval.is_some());
    if let Some((log10, (error, decimals))) = estimate.log10.zip(wide_error(estimate)) {
        return format!("log10 {log10:.decimals$}")
            + &rse.map(|_| format!(" ± {error:.decimals$}")).unwrap_or_default();
    }
    match (estimate.verdict, estimate.log10, rse) {
        (Verdict::Exact, ..) => estimate.integer.clone().unwrap_or_else(|| estimate.permanent.clone()),
        (_, None, _) => "unknown".to_owned(),
        _ if estimate.sampled_blocks.is_empty() && estimate.set_aside == 0.0 => estimate.permanent.clone(),
        (_, _, None) => estimate.permanent.clone(),
        (_, _, Some(rse)) => format!("{} ± {}", estimate.permanent, percent(rse)),
    }
}

pub fn text(estimate: &Estimate) -> String {
    let sampled = !estimate.sampled_blocks.is_empty();
    let has_interval = sampled || estimate.set_aside > 0.0;
    let digits = estimate.permanent.trim_start_matches('-').find('e').map_or(4, |end| end - 1);
    let wide = wide_error(estimate);
    let range = |[low, high]: [f64; 2]| match wide {
        Some((_, decimals)) => format!("log10 {low:.decimals$} to {high:.decimals$}"),
        None => format!("{} to {}", from_log10(low, digits), from_log10(high, digits)),
    };
    let mut lines = vec![("permanent", value(estimate))];
    lines.extend(estimate.log10_interval.filter(|_| has_interval).map(|ends| ("95% interval", range(ends))));
    let certified =
        |ends: [f64; 2]| format!("{}, failing with a chance of at most {}", bounds(ends), estimate.delta);
    lines
        .extend(estimate.log10_certified.filter(|_| has_interval).map(|ends| ("certified", certified(ends))));
    lines.extend(
        estimate
            .log10
            .filter(|_| wide.is_none())
            .map(|log10| ("log10", format!("{log10:.0$}", digits.min(10)))),
    );
    lines.extend(
        estimate
            .phase
            .filter(|_| estimate.permanent.ends_with('i'))
            .map(|phase| ("phase", format!("{phase:.10}"))),
    );
    let error = estimate.error_bound.filter(|&error| error > 0.0);
    lines.extend(error.map(|error| ("error", format!("at most {:.1e} of the modulus", 1.05 * error))));
    let doubted = estimate.verdict == Verdict::Unreliable;
    lines.push(("verdict", if doubted { "UNRELIABLE".to_owned() } else { estimate.verdict.to_string() }));
    lines.extend(estimate.warnings.iter().map(|warning| ("", warning.clone())));
    lines.extend(estimate.log10_bounds.filter(|_| doubted).map(|ends| ("proven bounds", bounds(ends))));
    lines.extend(set_aside(estimate.set_aside, "of the value").map(|words| ("set aside", words)));
    lines.push(("matrix", size(estimate.rows, estimate.cols, estimate.nonzeros)));
    let threads = counted(estimate.threads as u64, "thread");
    if !sampled {
        lines.push(("time", format!("{} on {threads}", duration(estimate.setup_seconds))));
        return labelled(&lines);
    }
    lines.extend([
        ("method", method(estimate)),
        ("estimator", estimator(estimate)),
        ("samples", samples(estimate)),
    ]);
    let work = estimate.operations;
    if work.dm + work.full_sk > 0 {
        let counts = [work.dm, work.full_sk, work.local_sk].map(grouped);
        lines
            .push(("operations", format!("{} DM, {} full SK, {} local SK", counts[0], counts[1], counts[2])));
    }
    let (sampling, setup) = (duration(estimate.seconds), duration(estimate.setup_seconds));
    lines.push(("time", format!("{sampling} sampling and {setup} set-up on {threads}")));
    lines.extend(
        estimate
            .seconds_needed
            .map(|more| ("", format!("the precision asked for needs about {} more", duration(more)))),
    );
    lines.push((
        "seed",
        if estimate.shard == 0 {
            estimate.seed.to_string()
        } else {
            format!("{}, shard {}", estimate.seed, estimate.shard)
        },
    ));
    labelled(&lines)
}

/// What the entries that hardly count may hold, if some were left out.
pub fn set_aside(share: f64, of_what: &str) -> Option<String> {
    (share > 0.0).then(|| {
        format!("light entries that hold at most {:.1e} {of_what}, going by a Markov chain", 1.05 * share)
    })
}

fn method(estimate: &Estimate) -> String {
    match &estimate.sampled_blocks[..] {
        [only] if only.sampler == estimate.method => estimate.method.clone(),
        [only] if only.method == estimate.method => only.sampler.clone(),
        [only] => format!("{}: {}", estimate.method, only.sampler),
        blocks => format!("{}: {} blocks sampled apart", estimate.method, blocks.len()),
    }
}

fn estimator(estimate: &Estimate) -> String {
    let pinned = counted(estimate.pinned_runs, "pinned run");
    match (&*estimate.estimator, estimate.pinned_runs) {
        ("bridge", _) => {
            format!("bridge between the samples and {pinned}; it rests on a Markov chain having mixed")
        }
        (_, 0) => "unbiased mean".to_owned(),
        _ => format!("unbiased mean, checked by {pinned}"),
    }
}

fn samples(estimate: &Estimate) -> String {
    let figures = [("p_match", estimate.p_match), ("relative spread", estimate.cv), ("ESS", estimate.ess)];
    let known = figures.into_iter().filter_map(|(name, figure)| Some(format!(", {name} {}", short(figure?))));
    grouped(estimate.samples) + &known.collect::<String>()
}
