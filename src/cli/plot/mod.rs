//! `permest plot`

mod picture;

use std::f64::consts::LN_10;
use std::path::PathBuf;

use serde::Serialize;

use self::picture::Curve;
use super::chart::check_ending;
use super::output::{Failure, Outcome, Style, check_replaceable, write_to};
use super::status::aside;
use super::trace::{self, Point};
use super::words::{duration, table, to_log10};

#[derive(clap::Args)]
pub struct Args {
    /// Files that `estimate --trace` wrote
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,

    /// Write the SVG to a file in place of standard output
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,

    /// The true permanent, such as 1.307e405; also reports each trace's time to target
    #[arg(long, value_name = "VALUE", value_parser = |text: &str| to_log10(text).ok_or("expected a positive number such as 1.307e405"))]
    reference: Option<f64>,

    /// The same, as its log10
    #[arg(long, value_name = "LOG10", conflicts_with = "reference", allow_negative_numbers = true)]
    reference_log10: Option<f64>,

    /// The relative errors to report the time to
    #[arg(long, value_name = "E,E,...", value_delimiter = ',', default_value = "0.1,0.01,0.001")]
    target: Vec<f64>,

    /// A heading for the picture
    #[arg(long)]
    title: Option<String>,

    #[command(flatten)]
    style: Style,
}

#[derive(Serialize)]
struct Report {
    reference_log10: Option<f64>,
    targets: Vec<f64>,
    traces: Vec<Arrival>,
}

#[derive(Serialize)]
struct Arrival {
    name: String,
    /// For each target; null if the trace ends outside it, or there is no reference.
    seconds_to_target: Vec<Option<f64>>,
}

/// Text from a file's name or a flag, with nothing in it that a terminal or an XML parser acts on.
fn plain(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { '\u{fffd}' } else { c })
        .collect()
}

impl Args {
    pub fn run(self) -> Outcome {
        let reference = self.reference.or(self.reference_log10);
        if reference.is_some_and(|log10| log10.is_nan() || log10.abs() > 1e15)
            || self.target.iter().any(|&error| error.is_nan() || error <= 0.0)
        {
            return Err(Failure::Usage(
                "the reference and each --target must be positive and finite".to_owned(),
            ));
        }
        if self.style.json && self.output.is_none() {
            return Err(Failure::Usage(
                "--json needs --output, since the picture would share standard output with it".to_owned(),
            ));
        }
        check_ending(self.output.as_deref(), "--output")?;
        self.output.iter().try_for_each(|path| check_replaceable(path, "<", "--output"))?;
        let curves = self.curves()?;
        let svg = picture::draw(&curves, reference, self.title.as_deref().map(plain).as_deref())
            .map_err(|cause| Failure::Unusable(format!("cannot draw the traces: {cause}")))?;
        write_to(self.output.as_deref(), |out| out.write_all(svg.as_bytes()))?;

        let arrival = |Curve { name, points }: Curve| {
            let seconds_to_target =
                self.target.iter().map(|&error| time_to_target(&points, reference?, error)).collect();
            Arrival { name, seconds_to_target }
        };
        let report = Report {
            reference_log10: reference,
            targets: self.target.clone(),
            traces: curves.into_iter().map(arrival).collect(),
        };
        if self.output.is_some() {
            return self.style.report(&report, text);
        }
        aside(&text(&report));
        Ok(())
    }

    /// Each trace under its file's stem, or its whole path if stems repeat.
    fn curves(&self) -> Outcome<Vec<Curve>> {
        let curve = |path: &PathBuf| {
            let unique =
                self.traces.iter().filter(|other| other.file_stem() == path.file_stem()).count() == 1;
            let name = path.file_stem().filter(|_| unique).unwrap_or(path.as_os_str());
            Ok(Curve { name: plain(&name.to_string_lossy()), points: trace::read(path)? })
        };
        self.traces.iter().map(curve).collect()
    }
}

/// The paper's measure: the first logged time from which the relative error stays within `error`.
fn time_to_target(points: &[Point], reference: f64, error: f64) -> Option<f64> {
    let within = |point: &&Point| {
        point.log10.is_some_and(|log10| ((log10 - reference) * LN_10).exp_m1().abs() <= error)
    };
    points.iter().rev().take_while(within).last().map(|point| point.seconds)
}

fn text(report: &Report) -> String {
    if report.reference_log10.is_none() {
        return String::new();
    }
    let titles: Vec<String> = report.targets.iter().map(|error| format!("within {error}")).collect();
    let header: Vec<&str> =
        std::iter::once("time to target").chain(titles.iter().map(String::as_str)).collect();
    let row = |trace: &Arrival| {
        let times =
            trace.seconds_to_target.iter().map(|seconds| seconds.map_or("not reached".to_owned(), duration));
        std::iter::once(trace.name.clone()).chain(times).collect()
    };
    table(&header, &report.traces.iter().map(row).collect::<Vec<_>>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_to_target_follows_the_last_violation() {
        let point = |(value, seconds): (f64, u8)| Point {
            seconds: seconds.into(),
            samples: 1,
            log10: Some(value.log10()),
            log10_low: None,
            log10_high: None,
            rse: None,
            verdict: String::new(),
        };
        let points: Vec<Point> = [1.05, 1.001, 0.97, 1.005, 0.996].into_iter().zip(1..).map(point).collect();
        assert_eq!(
            [0.1, 0.01, 0.001].map(|error| time_to_target(&points, 0.0, error)),
            [Some(1.0), Some(4.0), None]
        );
    }
}
