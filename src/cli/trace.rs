//! The trace: an estimate over time, as CSV.

use std::fs::File;
use std::path::{Path, PathBuf};

use permest::Estimate;
use serde::{Deserialize, Serialize};

use super::output::{Failure, Outcome, check_replaceable};

/// A row is written when the run is this many times older than at the last, so that a day's trace
/// stays under a thousand rows.
const ROW_AGE_RATIO: f64 = 1.02;

/// One row. A cell is empty while its figure is unknown.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Point {
    pub seconds: f64,
    pub samples: u64,
    pub log10: Option<f64>,
    pub log10_low: Option<f64>,
    pub log10_high: Option<f64>,
    pub rse: Option<f64>,
    pub verdict: String,
}

const HEADER: &str = "seconds,samples,log10,log10_low,log10_high,rse,verdict\n";

pub struct Trace {
    path: PathBuf,
    file: File,
    /// A resumed run adds to its trace. Any other starts it over, though not before it has a row to
    /// write: a run that is refused must leave the old trace alone.
    keep: bool,
    last: Option<(f64, u64)>,
    failed: bool,
}

impl Trace {
    pub fn open(path: &Path, keep: bool) -> Outcome<Self> {
        check_replaceable(path, "seconds,", "--trace")?;
        let file = File::options().create(true).append(true).open(path);
        let file = file.map_err(|cause| {
            Failure::Unusable(format!("cannot write the trace {}: {cause}", path.display()))
        })?;
        Ok(Self { path: path.to_owned(), file, keep, last: None, failed: false })
    }

    /// Adds a row if one is due, or if it is the last. Returns a warning the first time that this fails.
    pub fn record(&mut self, estimate: &Estimate, is_last: bool) -> Option<String> {
        let due = match self.last {
            None => is_last || estimate.samples > 0,
            Some((seconds, samples)) => {
                estimate.samples > samples && (is_last || estimate.seconds >= ROW_AGE_RATIO * seconds)
            }
        };
        let cause = due.then(|| self.write(estimate).err()).flatten()?;
        let is_news = !std::mem::replace(&mut self.failed, true);
        is_news.then(|| format!("cannot write the trace {}: {cause}; the run goes on", self.path.display()))
    }

    fn write(&mut self, estimate: &Estimate) -> csv::Result<()> {
        let mut text = Vec::new();
        if self.last.replace((estimate.seconds, estimate.samples)).is_none() {
            let is_file = self.file.metadata()?.is_file();
            let earlier =
                if self.keep && is_file { std::fs::read_to_string(&self.path)? } else { String::new() };
            let kept = length_before(&earlier, estimate);
            if is_file {
                self.file.set_len(kept as u64)?;
            }
            text.extend(if kept > 0 { &[] } else { HEADER.as_bytes() });
        }
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(text);
        writer.serialize(Point {
            seconds: estimate.seconds,
            samples: estimate.samples,
            log10: estimate.log10,
            log10_low: estimate.log10_interval.map(|ends| ends[0]),
            log10_high: estimate.log10_interval.map(|ends| ends[1]),
            rse: estimate.rse,
            verdict: estimate.verdict.to_string(),
        })?;
        writer.flush()?;
        // One write a row, so that a kill never leaves half of one.
        Ok(std::io::Write::write_all(&mut self.file, writer.get_ref())?)
    }
}

/// The bytes of a trace that come before an estimate. A killed run had traced past its run file, and goes back to that.
fn length_before(trace: &str, estimate: &Estimate) -> usize {
    let is_later = |line: &str| {
        let mut cells = line.split(',').map(|cell| cell.trim().parse::<f64>().ok());
        let (seconds, samples) = cells.next().flatten().zip(cells.next().flatten())?;
        Some(seconds >= estimate.seconds || samples > estimate.samples as f64)
    };
    trace.split_inclusive('\n').take_while(|line| is_later(line) != Some(true)).map(str::len).sum()
}

/// The rows of a trace. Earlier releases kept those that a resumption went back over, and they are dropped here.
pub fn read(path: &Path) -> Outcome<Vec<Point>> {
    let refuse = |cause: &dyn std::fmt::Display| {
        Failure::Unusable(format!(
            "cannot read the trace {}: {cause}; give the file as `estimate --trace` wrote it",
            path.display()
        ))
    };
    let mut reader =
        csv::ReaderBuilder::new().trim(csv::Trim::All).from_path(path).map_err(|cause| refuse(&cause))?;
    let header = reader.headers().map_err(|cause| refuse(&cause))?;
    if let Some(missing) = HEADER.trim().split(',').find(|&column| !header.iter().any(|name| name == column))
    {
        return Err(refuse(&format!("its first line has no column {missing:?}")));
    }
    let mut points: Vec<Point> = Vec::new();
    for (point, row) in reader.deserialize::<Point>().zip(1..) {
        let point = point.map_err(|cause| refuse(&cause))?;
        let figures = [Some(point.seconds), point.log10, point.log10_low, point.log10_high, point.rse];
        if figures.into_iter().flatten().any(|figure| figure.is_nan() || figure.abs() > 1e15)
            || point.seconds < 0.0
        {
            return Err(refuse(&format!("row {row} has a number out of range")));
        }
        points.truncate(points.partition_point(|earlier| earlier.seconds < point.seconds));
        points.push(point);
    }
    if points.iter().all(|point| point.log10.is_none()) {
        return Err(refuse(&"it has no row with a positive estimate"));
    }
    Ok(points)
}
