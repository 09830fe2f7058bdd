//! `permest scaling`

mod comparison;
mod picture;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use permest::{Estimate, Matrix, Method, Options, Variant, Verdict};

use self::comparison::{Comparison, Cpus};
use super::chart::check_ending;
use super::flags::{MethodFlags, PlacementFlags, UnmatchedFlag, count};
use super::input::Input;
use super::live::Live;
use super::output::{Failure, Outcome, Style, warn, write_to};
use super::pairs::check_output;
use super::signals::Signals;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    layout: UnmatchedFlag,

    #[command(flatten)]
    style: Style,

    /// The thread counts to compare [default: 1, 2, 4 and so on, every core, and every hardware thread]
    #[arg(long, short = 'j', value_name = "N,N,...", value_delimiter = ',')]
    threads: Vec<usize>,

    /// Seconds of each run [default: 3]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seconds: Option<f64>,

    /// Draw this many samples in each run instead
    #[arg(long, value_name = "M", value_parser = count)]
    samples: Option<u64>,

    /// Runs at each thread count, whose spread shows the noise
    #[arg(long, value_name = "K", default_value = "3")]
    repeats: NonZero<usize>,

    /// Draw the speed-up beside the ideal line, as SVG
    #[arg(long, value_name = "PATH")]
    picture: Option<PathBuf>,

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

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        let mut options = self.placement.options();
        options.method = self.method.method()?;
        (options.samples, options.seed, options.keeps_its_plan) = (self.samples, Some(self.seed), true);
        options.seconds = self.seconds.or(self.samples.is_none().then_some(DEFAULT_SECONDS));
        check_ending(self.picture.as_deref(), "--picture")?;
        check_output(self.picture.as_deref(), "<svg", "--picture", &self.input)?;
        let (matrix, cpus) = (self.layout.load(&self.input, &mut options)?, Cpus::of_this_process());
        let (counts, cancel) = (self.thread_counts(cpus), signals.catch()?);
        let mut runs: Vec<Vec<Estimate>> = vec![Vec::new(); counts.len()];
        // The counts take turns, so that a slow spell of the machine falls on all.
        for (place, &threads) in (0..self.repeats.get()).flat_map(|_| counts.iter().enumerate()) {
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
            runs[place].push(run);
        }
        let comparison = Comparison::new(options.method, cpus, &runs);
        if let Some(path) = self.picture.filter(|_| !comparison.runs.is_empty()) {
            let svg = picture::draw(&comparison)
                .map_err(|cause| Failure::Unusable(format!("cannot draw: {cause}")))?;
            write_to(Some(&path), |out| out.write_all(svg.as_bytes()))?;
        }
        self.style.report(&comparison, Comparison::text)
    }

    /// Ascending from 1, which the others are measured against.
    fn thread_counts(&self, cpus: Cpus) -> Vec<usize> {
        let mut counts = if self.threads.is_empty() { cpus.usual_counts() } else { self.threads.clone() };
        counts.push(1);
        counts.sort_unstable();
        counts.dedup();
        if counts[counts.len() - 1] > cpus.hardware_threads {
            warn(&format!(
                "this process may use {} CPUs, so more threads than that cannot help",
                cpus.hardware_threads
            ));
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
