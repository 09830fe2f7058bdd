//! `permest draw`

use std::io::{self, Write};
use std::path::PathBuf;

use permest::Matrix;

use super::flags::{MachineFlags, UnmatchedFlag, count};
use super::input::Input;
use super::live::Live;
use super::output::{Outcome, Style, warn, write_to};
use super::pairs::{cell, check_output, close_json, named_pairs, open_json, tell_verdict};
use super::signals::Signals;

const HEADER: &str = "draw,row,col";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    layout: UnmatchedFlag,

    /// How many matchings to draw
    #[arg(long, value_name = "K", value_parser = count, default_value = "1")]
    count: u64,

    /// Fixes the draws, on any number of threads [default: drawn from the system, and printed]
    #[arg(long, value_name = "K")]
    seed: Option<u64>,

    /// About how long preparing may take; more lets larger blocks be exact, or their chains mix [default: 60]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    seconds: Option<f64>,

    /// Write the CSV to a file in place of standard output
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,

    #[command(flatten)]
    style: Style,

    #[command(flatten)]
    machine: MachineFlags,
}

type Matching = Vec<(usize, usize)>;

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        let mut options = self.machine.options();
        (options.seed, options.seconds) = (self.seed, self.seconds);
        check_output(self.output.as_deref(), HEADER, "--output", &self.input)?;
        let (matrix, mut live) = (self.layout.load(&self.input, &mut options)?, Live::new(""));
        let draws = permest::draw_with(&matrix, self.count, &options, signals.catch()?, move |progress| {
            live.show(progress)
        })?;
        let (provenance, mut failure) = (draws.provenance().clone(), None);
        let draws = draws.map_while(|drawn| drawn.map_err(|error| failure = Some(error)).ok());
        provenance.warnings.iter().for_each(|warning| warn(warning));
        if !self.style.json {
            tell_verdict(
                &provenance,
                "the draws are independent",
                "the draws are approximate, from Markov chains",
            );
        }
        if self.style.json && self.output.is_none() {
            write_to(None, |out| {
                open_json(out, &provenance, &matrix)?;
                close_json(out, "draws", draws.map(|pairs| named_pairs(&matrix, &pairs)))
            })?;
        } else {
            write_to(self.output.as_deref(), |out| write_csv(out, &matrix, draws))?;
            if self.style.json {
                write_to(None, |out| {
                    open_json(out, &provenance, &matrix).and_then(|()| writeln!(out, "\"draws\":null}}"))
                })?;
            }
        }
        failure.map_or(Ok(()), |error| Err(error.into()))
    }
}

fn write_csv(out: &mut dyn Write, matrix: &Matrix, draws: impl Iterator<Item = Matching>) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    for (pairs, number) in draws.zip(1u64..) {
        for [row, col] in named_pairs(matrix, &pairs) {
            writeln!(out, "{number},{},{}", cell(&row), cell(&col))?;
        }
    }
    Ok(())
}
