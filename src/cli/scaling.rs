//! `permest scaling`

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use permest::{Estimate, Matrix, Method, Options, Variant, Verdict};
use serde::Serialize;

use super::flags::{MethodFlags, PlacementFlags, count};
use super::input::Input;
use super::live::Live;
use super::output::{Failure, Outcome, Style, load, warn};
use super::signals::Signals;
use super::words::{short, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    style: Style,

    /// The thread counts to compare [default: 1, 2, 4 and so on, up to every CPU]
    #[arg(long, short = 'j', value_name = "N,N,...", value_delimiter = ',')]
    threads: Vec<usize>,

    /// Seconds at each thread count [default: 3]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seconds: Option<f64>,

    /// Draw this many samples at each thread count instead
    #[arg(long, value_name = "M", value_parser = count)]
    samples: Option<u64>,

    /// The seed of every run
    #[arg(long, value_name = "K", default_value_t = 1)]
    seed: u64,

    #[command(flatten)]
    placement: PlacementFlags,

    #[command(flatten)]
    method: MethodFlags,
}

/// Long enough that the unfinished batches at the end are under 1% of a run.
const DEFAULT_SECONDS: f64 = 3.0;

#[derive(Serialize)]
struct Comparison {
    method: String,
    runs: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    threads: usize,
    samples: u64,
    seconds: f64,
    samples_per_second: f64,
    /// Counted work a second, over that of one thread.
    speedup: f64,
    efficiency: f64,
}

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        let mut options = self.placement.options();
        options.method = self.method.method()?;
        (options.samples, options.seed) = (self.samples, Some(self.seed));
        options.seconds = self.seconds.or(self.samples.is_none().then_some(DEFAULT_SECONDS));
        let matrix = load(&self.input)?;
        let cancel = signals.catch()?;
        let mut runs: Vec<Estimate> = Vec::new();
        for threads in self.thread_counts() {
            options.threads = Some(threads);
            let run = sample(&matrix, &mut options, cancel)?;
            if cancel.load(Relaxed) {
                break;
            }
            if run.samples == 0 {
                return Err(Failure::Unusable(
                    "no sample was finished in the time; raise --seconds".to_owned(),
                ));
            }
            runs.push(run);
        }
        // More threads reach later stages, whose samples are larger, so it is work that is compared.
        let rate = |run: &Estimate| run.work / run.seconds;
        let row = |run: &Estimate| {
            let (threads, samples, seconds, speedup) =
                (run.threads, run.samples, run.seconds, rate(run) / rate(&runs[0]));
            Row {
                threads,
                samples,
                seconds,
                samples_per_second: samples as f64 / seconds,
                speedup,
                efficiency: speedup / threads as f64,
            }
        };
        self.style.report(
            &Comparison { method: options.method.to_string(), runs: runs.iter().map(row).collect() },
            text,
        )
    }

    /// Ascending from 1, which the others are measured against.
    fn thread_counts(&self) -> Vec<usize> {
        let cpus = std::thread::available_parallelism().map_or(1, usize::from);
        let doubling = (0..=cpus.ilog2()).map(|power| 1 << power).chain([cpus]);
        let mut counts: Vec<usize> =
            if self.threads.is_empty() { doubling.collect() } else { self.threads.clone() };
        counts.push(1);
        counts.sort_unstable();
        counts.dedup();
        if counts[counts.len() - 1] > cpus {
            warn(&format!("this process may use {cpus} CPUs, so more threads than that cannot help"));
        }
        counts
    }
}

/// One run. A matrix that needs no sampling is timed under the paper's method, which always samples.
fn sample(matrix: &Matrix, options: &mut Options, cancel: &AtomicBool) -> Outcome<Estimate> {
    let mut live = Live::new(&format!("--threads {}: ", options.threads.unwrap_or(1)));
    let run = permest::estimate_with(matrix, options, cancel, move |progress| live.show(progress))?;
    if run.verdict == Verdict::Unreliable || !run.sampled_blocks.is_empty() {
        return Ok(run);
    }
    if matches!(options.method, Method::Paper(_)) || run.log10.is_none() || run.rows != run.cols {
        return Err(Failure::Unusable(
            "the permanent of this matrix is known without sampling, so there is nothing to time".to_owned(),
        ));
    }
    warn(&format!("{} solves this matrix exactly, so local_threshold is timed instead", options.method));
    options.method = Method::Paper(Variant::LOCAL_THRESHOLD);
    sample(matrix, options, cancel)
}

fn text(comparison: &Comparison) -> String {
    let cells = |row: &Row| {
        let ratios = [format!("{:.2}", row.speedup), format!("{:.0}%", 100.0 * row.efficiency)];
        [row.threads.to_string(), short(row.samples_per_second)].into_iter().chain(ratios).collect()
    };
    let rows: Vec<Vec<String>> = comparison.runs.iter().map(cells).collect();
    format!(
        "method {}\n{}",
        comparison.method,
        table(&["threads", "samples/s", "speed-up", "efficiency"], &rows)
    )
}
