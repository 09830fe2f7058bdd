//! `permest estimate`

use std::path::{Path, PathBuf};

use super::flags::{LimitFlags, MachineFlags, MethodFlags, UnmatchedFlag};
use super::input::Input;
use super::live::Live;
use super::output::{Failure, Outcome, warn};
use super::report::ReportStyle;
use super::signals::Signals;
use super::trace::Trace;
use super::{confinement, report, shard};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    layout: UnmatchedFlag,

    #[command(flatten)]
    style: ReportStyle,

    /// With --samples, fixes every bit of the result [default: drawn from the system, and printed]
    #[arg(long, value_name = "K")]
    seed: Option<u64>,

    /// Write the estimate over time as CSV, for `permest plot`
    #[arg(long, value_name = "PATH")]
    trace: Option<PathBuf>,

    /// Keep a run file up to date; {shard} in a path stands for the shard
    #[arg(long, value_name = "PATH", help_heading = "Long runs")]
    checkpoint: Option<PathBuf>,

    /// Go on from the run file, or start afresh if there is none
    #[arg(long, requires = "checkpoint", help_heading = "Long runs")]
    resume: bool,

    /// This server's share of the random streams [default: the Slurm or MPI rank, else 0]
    #[arg(long, value_name = "I", help_heading = "Long runs")]
    shard: Option<u64>,

    #[command(flatten)]
    limits: LimitFlags,

    #[command(flatten)]
    machine: MachineFlags,

    #[command(flatten)]
    method: MethodFlags,
}

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        let mut options = self.machine.options();
        self.limits.apply(&mut options);
        options.method = self.method.method()?;
        (options.seed, options.resume) = (self.seed, self.resume);
        options.shard = shard::given_or_launched(self.shard)?;
        let [checkpoint, trace] =
            [self.checkpoint, self.trace].map(|path| Some(shard::fill_in(&path?, options.shard)));
        if trace.is_some() && trace == checkpoint {
            return Err(Failure::Usage(
                "--trace would overwrite the run file; give each its own path".to_owned(),
            ));
        }
        let continues = self.resume && checkpoint.as_deref().is_some_and(Path::exists);
        options.checkpoint = checkpoint;

        confinement::warn_if_confined(self.machine.threads);
        let matrix = self.layout.load(&self.input, &mut options)?;
        let mut trace = trace.map(|path| Trace::open(&path, continues)).transpose()?;
        let mut live = Live::new("");
        let estimate = permest::estimate_with(&matrix, &options, signals.catch()?, |progress| {
            if let Some(warning) = trace
                .as_mut()
                .zip(progress.estimate)
                .and_then(|(trace, estimate)| trace.record(estimate, false))
            {
                live.erase();
                warn(&warning);
            }
            live.show(progress);
        })?;
        live.erase();
        trace.and_then(|mut trace| trace.record(&estimate, true)).inspect(|warning| warn(warning));
        report::print(estimate, Some(&matrix), self.style)
    }
}
