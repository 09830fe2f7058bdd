//! A result as a short text report.

use permest::{Estimate, Matrix, Verdict};

use super::output::{Outcome, Style, warn};
use super::spelling::with_flags;
use super::words::{bounds, counted, duration, from_log10, grouped, labelled, lower_bound, percent, short};

/// From this standard error of the natural logarithm, a percentage would mislead.
const LEAST_WIDE_RSE: f64 = 0.25;

/// An upper bound that lies more than so many decades above the value says nothing of it.
const USEFUL_DECADES: f64 = 1.0;

/// How a permanent is reported.
#[derive(clap::Args, Clone, Copy)]
pub struct ReportStyle {
    #[command(flatten)]
    pub style: Style,

    /// Add the sampler and its diagnostics to the text report
    #[arg(long, short)]
    pub verbose: bool,
}

/// Prints a result. The notes from reading `matrix` were shown earlier, and are repeated only in JSON.
pub fn print(
    mut estimate: Estimate,
    matrix: Option<&Matrix>,
    ReportStyle { style, verbose }: ReportStyle,
) -> Outcome {
    if style.json {
        estimate.warnings.iter().for_each(|warning| warn(warning));
        estimate.warnings.extend(matrix.into_iter().flat_map(Matrix::notes).cloned());
    }
    estimate.warnings.iter_mut().for_each(|warning| *warning = with_flags(warning));
    style.report(&estimate, |estimate| text(estimate, verbose, with_flags))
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

type Lines = Vec<(&'static str, String)>;

fn those_with_text(lines: impl IntoIterator<Item = (&'static str, Option<String>)>) -> Lines {
    lines.into_iter().filter_map(|(label, text)| Some((label, text?))).collect()
}

/// The value and its error, how far to believe it, what to do next, and then how it was found. `spell` puts the name
/// of an option in the user's words.
pub fn text(estimate: &Estimate, verbose: bool, spell: fn(&str) -> String) -> String {
    let mut lines = Vec::new();
    if estimate.awaits_merge() {
        lines.extend(estimate.warnings.iter().map(|warning| ("next", warning.clone())));
    } else {
        lines.extend(value_lines(estimate));
        lines.push(("verdict", verdict(estimate).to_owned()));
        lines.extend(estimate.warnings.iter().map(|warning| ("", warning.clone())));
        lines.extend(next_step(estimate).map(|step| ("next", spell(&step))));
        lines.extend(guarantees(estimate));
    }
    lines.push(("matrix", size(estimate.rows, estimate.cols, estimate.nonzeros)));
    let (threads, setup) = (counted(estimate.threads as u64, "thread"), duration(estimate.setup_seconds));
    if estimate.sampled_blocks.is_empty() {
        lines.push(("time", format!("{setup} on {threads}")));
        return labelled(&lines);
    }
    lines.push(("time", format!("{} sampling and {setup} set-up on {threads}", duration(estimate.seconds))));
    let shard = if estimate.shard == 0 { String::new() } else { format!(", shard {}", estimate.shard) };
    lines.push(("seed", format!("{}{shard}", estimate.seed)));
    lines.extend(diagnostics(estimate).into_iter().filter(|_| verbose));
    labelled(&lines)
}

fn has_interval(estimate: &Estimate) -> bool {
    !estimate.sampled_blocks.is_empty() || estimate.set_aside > 0.0
}

fn value_lines(estimate: &Estimate) -> Lines {
    let digits = estimate.permanent.trim_start_matches('-').find('e').map_or(4, |end| end - 1);
    let wide = wide_error(estimate);
    let range = |[low, high]: [f64; 2]| match wide {
        Some((_, decimals)) => format!("log10 {low:.decimals$} to {high:.decimals$}"),
        None => format!("{} to {}", from_log10(low, digits), from_log10(high, digits)),
    };
    let rounding = |error: f64| format!("at most {:.1e} of the modulus", 1.05 * error);
    let lines = [
        ("permanent", Some(value(estimate))),
        ("95% interval", estimate.log10_interval.filter(|_| has_interval(estimate)).map(range)),
        (
            "log10",
            estimate.log10.filter(|_| wide.is_none()).map(|log10| format!("{log10:.0$}", digits.min(10))),
        ),
        (
            "phase",
            estimate.phase.filter(|_| estimate.permanent.ends_with('i')).map(|phase| format!("{phase:.10}")),
        ),
        ("error", estimate.error_bound.filter(|&error| error > 0.0).map(rounding)),
    ];
    those_with_text(lines)
}

fn verdict(estimate: &Estimate) -> &'static str {
    match estimate.verdict {
        Verdict::Exact => "exact",
        Verdict::Reliable if estimate.pinned_runs > 0 || estimate.set_aside > 0.0 => {
            "reliable: the interval passed its tests, which rest on a Markov chain having mixed"
        }
        Verdict::Reliable => "reliable: the interval passed its tests",
        _ => "UNRELIABLE",
    }
}

/// The way out of an unreliable result is in its warnings.
fn next_step(estimate: &Estimate) -> Option<String> {
    if let Some(more) = estimate.seconds_needed {
        return Some(format!("the precision asked for needs about {} more", duration(more)));
    }
    let is_sampled = estimate.verdict == Verdict::Reliable && !estimate.sampled_blocks.is_empty();
    let half: f64 =
        format!("{:.0e}", 0.5 * estimate.rse.filter(|&rse| is_sampled && rse > 0.0)?).parse().ok()?;
    let seconds = estimate.setup_seconds + estimate.seconds * (estimate.rse? / half).powi(2);
    Some(format!("for about half the error, pass `rse={half}` and allow some {}", duration(seconds)))
}

/// What holds whatever the verdict.
fn guarantees(estimate: &Estimate) -> Lines {
    let certified = |[low, high]: [f64; 2]| {
        let value = estimate.log10_interval.map(|ends| ends[1]).or(estimate.log10).unwrap_or(low);
        let ends = match high - value <= USEFUL_DECADES {
            true => bounds([low, high]),
            false => format!("at least {}", lower_bound(low)),
        };
        format!("{ends}, proven but for a chance of {}", estimate.delta)
    };
    let lines = [
        ("certified", estimate.log10_certified.filter(|_| has_interval(estimate)).map(certified)),
        (
            "proven bounds",
            estimate.log10_bounds.filter(|_| estimate.verdict == Verdict::Unreliable).map(bounds),
        ),
        ("set aside", set_aside(estimate.set_aside, "of the value")),
    ];
    those_with_text(lines)
}

fn diagnostics(estimate: &Estimate) -> Lines {
    let mut lines = vec![
        ("method", method(estimate)),
        ("estimator", estimator(estimate)),
        ("samples", samples(estimate)),
    ];
    let work = estimate.operations;
    if work.dm + work.full_sk > 0 {
        let [filterings, full, local] = [work.dm, work.full_sk, work.local_sk].map(grouped);
        lines.push((
            "operations",
            format!("{filterings} Dulmage–Mendelsohn filterings, {full} full and {local} local Sinkhorn–Knopp updates"),
        ));
    }
    lines
}

/// What the entries that hardly count may hold, if some were left out.
pub fn set_aside(share: f64, of_what: &str) -> Option<String> {
    (share > 0.0).then(|| {
        format!("tiny entries that hold at most {:.1e} {of_what}, going by a Markov chain", 1.05 * share)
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
    let pinned = counted(estimate.pinned_runs, "run") + " pinned to a Markov chain's matchings";
    match (&*estimate.estimator, estimate.pinned_runs) {
        ("bridge", _) => format!("Bennett's bridge between the samples and {pinned}"),
        (_, 0) => "unbiased mean".to_owned(),
        _ => format!("unbiased mean, checked by {pinned}"),
    }
}

fn samples(estimate: &Estimate) -> String {
    let figures = [
        ("share that found a matching", estimate.p_match),
        ("coefficient of variation", estimate.cv),
        ("effective size", estimate.ess),
    ];
    let known = figures.into_iter().filter_map(|(name, figure)| Some(format!(", {name} {}", short(figure?))));
    grouped(estimate.samples) + &known.collect::<String>()
}
