//! `permest exact`

use std::path::PathBuf;

use super::flags::{MachineFlags, UnmatchedFlag};
use super::input::Input;
use super::live::Live;
use super::output::{Outcome, Style};
use super::report::ReportStyle;
use super::signals::Signals;
use super::{report, shard};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    layout: UnmatchedFlag,

    #[command(flatten)]
    style: Style,

    /// Refuse a block that is forecast to take longer than this [default: 300]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seconds: Option<f64>,

    /// Keep the finished parts of long sums in a run file; {shard} in a path stands for the shard
    #[arg(long, value_name = "PATH", help_heading = "Long runs")]
    checkpoint: Option<PathBuf>,

    /// Go on from the run file, or start afresh if there is none
    #[arg(long, requires = "checkpoint", help_heading = "Long runs")]
    resume: bool,

    /// Share long sums out among so many processes; `permest merge` then gives the value
    #[arg(long, value_name = "N", requires = "checkpoint", help_heading = "Long runs")]
    shards: Option<u64>,

    /// Which of them this is, from 0 [default: the Slurm or MPI rank, else 0]
    #[arg(long, value_name = "I", requires = "shards", help_heading = "Long runs")]
    shard: Option<u64>,

    #[command(flatten)]
    machine: MachineFlags,
}

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        let mut options = self.machine.options();
        options.seconds = self.seconds;
        if self.shards.is_some() {
            options.shard = shard::given_or_launched(self.shard)?;
        }
        options.checkpoint = self.checkpoint.map(|path| shard::fill_in(&path, options.shard));
        (options.shards, options.resume) =
            (options.checkpoint.as_ref().map(|_| self.shards.unwrap_or(1)), self.resume);
        let matrix = self.layout.load(&self.input.with_signs(), &mut options)?;
        let mut live = Live::new("");
        let result =
            permest::exact_with(&matrix, &options, signals.catch()?, move |progress| live.show(progress))?;
        report::print(result, Some(&matrix), ReportStyle { style: self.style, verbose: false })
    }
}
