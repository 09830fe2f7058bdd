//! `permest best`

use std::io::{self, Write};
use std::path::PathBuf;

use permest::{Matrix, Options, WeightedMatching};
use serde_json::json;

use super::flags::{UnmatchedFlag, count};
use super::input::Input;
use super::output::{Outcome, Style, warn, write_to};
use super::pairs::{cell, check_output, close_json, named_pairs};
use super::signals::Signals;
use super::spelling::with_flags;
use super::words::counted;

const HEADER: &str = "rank,row,col,log10_weight";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    layout: UnmatchedFlag,

    /// How many matchings to list, if there are so many
    #[arg(long, value_name = "K", value_parser = count, default_value = "1")]
    count: u64,

    /// Write the CSV to a file in place of standard output
    #[arg(long, short, value_name = "PATH", conflicts_with = "json")]
    output: Option<PathBuf>,

    #[command(flatten)]
    style: Style,
}

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        check_output(self.output.as_deref(), HEADER, "--output", &self.input)?;
        let mut options = Options::default();
        let matrix = self.layout.load(&self.input, &mut options)?;
        let (mut failure, mut listed) = (None, 0);
        let best = permest::best_with(&matrix, self.count, &options, signals.catch()?)?;
        let best = best
            .map_while(|found| found.map_err(|error| failure = Some(error)).ok())
            .inspect(|_| listed += 1);
        let write = if self.style.json { write_json } else { write_csv };
        write_to(self.output.as_deref(), |out| write(out, &matrix, &mut { best }))?;
        if failure.is_none() && listed < self.count {
            warn(&format!("the matrix has only {}, and all are listed", counted(listed, "matching")));
        }
        failure.map_or(Ok(()), |error| Err(error.into()))
    }
}

type Matchings<'a> = &'a mut dyn Iterator<Item = WeightedMatching>;

fn write_csv(out: &mut dyn Write, matrix: &Matrix, best: Matchings) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    for (matching, rank) in best.zip(1u64..) {
        for [row, col] in named_pairs(matrix, &matching.pairs) {
            writeln!(out, "{rank},{},{},{}", cell(&row), cell(&col), matching.log10_weight)?;
        }
    }
    Ok(())
}

fn write_json(out: &mut dyn Write, matrix: &Matrix, best: Matchings) -> io::Result<()> {
    let notes: Vec<String> = matrix.notes().iter().map(|note| with_flags(note)).collect();
    write!(out, "{{\"warnings\":{},", json!(notes))?;
    let object = |matching: WeightedMatching| json!({ "log10_weight": matching.log10_weight, "pairs": named_pairs(matrix, &matching.pairs) });
    close_json(out, "matchings", best.map(object))
}
