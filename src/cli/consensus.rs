//! `permest consensus`: the paper's protocol for a permanent that nobody knows.

use std::sync::atomic::Ordering::Relaxed;

use permest::{Method, Variant, Verdict};

use super::flags::{MachineFlags, count};
use super::input::Input;
use super::live::Live;
use super::output::{Outcome, Style, load};
use super::report;
use super::report::ReportStyle;
use super::signals::Signals;
use super::words::{from_log10, grouped, labelled, percent, short, table};
use crate::studies::consensus::{Consensus, SEEDS, VariantRuns};

const VARIANTS: [Variant; 5] = [
    Variant::FIXED_ALL,
    Variant::ADAPTIVE_THRESHOLD,
    Variant::LOCAL_THRESHOLD,
    Variant::ADAPTIVE_TRACKED,
    Variant::LOCAL_TRACKED,
];

/// The paper gave each run an hour; this makes all 25 take about two minutes.
const DEFAULT_SECONDS: f64 = 5.0;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    style: Style,

    /// Seconds of sampling for each of the 25 runs [default: 5]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seconds: Option<f64>,

    /// Samples for each of the 25 runs
    #[arg(long, value_name = "M", value_parser = count)]
    samples: Option<u64>,

    /// The 25 runs draw different streams of this seed [default: drawn from the system, and printed]
    #[arg(long, value_name = "K")]
    seed: Option<u64>,

    #[command(flatten)]
    machine: MachineFlags,
}

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        let mut options = self.machine.options();
        (options.samples, options.seed) = (self.samples, self.seed);
        options.seconds = self.seconds.or(self.samples.is_none().then_some(DEFAULT_SECONDS));
        let matrix = load(&self.input)?;
        let cancel = signals.catch()?;
        let mut variants =
            VARIANTS.map(|variant| VariantRuns { method: variant.to_string(), runs: Vec::new() });
        // Seed by seed, so that an interrupted study has something of every variant.
        for number in 0..SEEDS * VARIANTS.len() {
            let index = number % VARIANTS.len();
            (options.method, options.shard) = (Method::Paper(VARIANTS[index]), number as u64);
            let mut live = Live::new(&format!("run {} of 25, {}: ", number + 1, options.method));
            let run = permest::estimate_with(&matrix, &options, cancel, move |progress| live.show(progress))?;
            options.seed = Some(run.seed);
            if run.verdict == Verdict::Exact {
                return report::print(run, Some(&matrix), ReportStyle { style: self.style, verbose: false });
            }
            if cancel.load(Relaxed) {
                break;
            }
            variants[index].runs.push((&run).into());
        }
        let mut consensus = Consensus::new(variants.into(), options.seed.unwrap_or(0));
        consensus.permanent = consensus.log10.map(|log10| from_log10(log10, 6));
        self.style.report(&consensus, text)
    }
}

fn text(consensus: &Consensus) -> String {
    let or_dash = |figure: Option<f64>, show: fn(f64) -> String| figure.map_or("-".to_owned(), show);
    let value = |log10: Option<f64>| or_dash(log10, |log10| from_log10(log10, 5));
    let rows = consensus.variants.iter().map(|variant| {
        let samples: u64 = variant.runs.iter().map(|run| run.samples).sum();
        let least_ess = variant.runs.iter().map(|run| run.ess).reduce(f64::min);
        let errors = [variant.within_run_rse, variant.between_seed_rse].map(|rse| or_dash(rse, percent));
        [variant.method.clone(), value(variant.log10)]
            .into_iter()
            .chain(errors)
            .chain([grouped(samples), or_dash(least_ess, short)])
            .collect()
    });
    let header = ["variant", "mean", "within-run", "between-seed", "samples", "least ESS"];
    let mut lines = vec![
        (
            "consensus",
            format!("{} ± {} (95%)", value(consensus.log10), or_dash(consensus.relative_half_width, percent)),
        ),
        ("variant ratio", or_dash(consensus.variant_ratio, |ratio| format!("{ratio:.4}"))),
        ("D_max", format!("{} against {:.2}", or_dash(consensus.d_max, short), consensus.bonferroni)),
        ("status", consensus.status.to_owned()),
    ];
    lines.extend(
        consensus.tests.iter().filter(|test| !test.passed).map(|test| ("failed", test.requirement.clone())),
    );
    lines.push(("seed", consensus.seed.to_string()));
    format!("{}\n{}", table(&header, &rows.collect::<Vec<_>>()), labelled(&lines))
}
