//! `permest marginals`

mod picture;

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use permest::{Marginals, Matrix, Pair};
use serde_json::json;

use super::chart::check_ending;
use super::flags::{MachineFlags, UnmatchedFlag};
use super::input::Input;
use super::live::Live;
use super::output::{Failure, Outcome, Style, print, warn, write_to};
use super::pairs::{cell, check_output, open_json, tell_verdict};
use super::signals::Signals;
use super::words::{rounded, short, table};

const HEADER: &str = "row,col,probability,standard_error";

/// A terminal gets a table in place of CSV if it fits on one screen.
const MOST_TABLE_ROWS: usize = 40;
const MOST_TABLE_COLUMNS: usize = 14;
const MOST_TABLE_CHARACTERS_ACROSS: usize = 130;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    input: Input,

    #[command(flatten)]
    layout: UnmatchedFlag,

    /// Fixes the result, on any number of threads, unless --seconds ends the run [default: drawn from the system]
    #[arg(long, value_name = "K")]
    seed: Option<u64>,

    /// Write the CSV to a file in place of standard output
    #[arg(long, short, value_name = "PATH")]
    output: Option<PathBuf>,

    /// Draw the probabilities as SVG
    #[arg(long, value_name = "PATH")]
    picture: Option<PathBuf>,

    #[command(flatten)]
    style: Style,

    /// The error that no probability exceeds, with 95% confidence
    #[arg(long, value_name = "E", allow_negative_numbers = true, help_heading = STOPPING)]
    error: Option<f64>,

    /// About how long to run, set-up included
    #[arg(long, value_name = "S", allow_negative_numbers = true, help_heading = STOPPING)]
    seconds: Option<f64>,

    #[command(flatten)]
    machine: MachineFlags,
}

const STOPPING: &str = "Stopping (at the first one reached; with neither, at 0.01 or 60 seconds)";

impl Args {
    pub fn run(self, signals: &Signals) -> Outcome {
        let mut options = self.machine.options();
        options.seed = self.seed;
        (options.error, options.seconds) = (self.error, self.seconds);
        self.check_paths()?;
        let (matrix, mut live) = (self.layout.load(&self.input, &mut options)?, Live::new(""));
        let result = permest::marginals_with(&matrix, &options, signals.catch()?, move |progress| {
            live.show(progress)
        })?;
        result.provenance.warnings.iter().for_each(|warning| warn(warning));
        if !self.style.json {
            let approximate = format!(
                "from Markov chains, with a worst error of {} at 95% confidence",
                short(result.worst_error)
            );
            tell_verdict(&result.provenance, "every probability is computed", &approximate);
        }
        // Files come first: a reader of standard output may leave early.
        if let Some(path) = &self.output {
            write_to(Some(path), |out| write_csv(out, &matrix, &result.pairs))?;
        }
        if let Some(path) = &self.picture {
            let svg = picture::draw(&matrix, &result)
                .map_err(|cause| Failure::Unusable(format!("cannot draw: {cause}")))?;
            write_to(Some(path), |out| out.write_all(svg.as_bytes()))?;
        }
        match (self.style.json, self.output) {
            (true, _) => write_to(None, |out| write_json(out, &matrix, &result)),
            (false, Some(_)) => Ok(()),
            (false, None) => {
                match io::stdout().is_terminal().then(|| as_table(&matrix, &result.pairs)).flatten() {
                    Some(text) => print(&text),
                    None => write_to(None, |out| write_csv(out, &matrix, &result.pairs)),
                }
            }
        }
    }

    fn check_paths(&self) -> Outcome {
        check_ending(self.picture.as_deref(), "--picture")?;
        if self.picture.is_some() && self.picture == self.output {
            return Err(Failure::Usage(
                "--picture would overwrite the CSV; give each its own path".to_owned(),
            ));
        }
        check_output(self.output.as_deref(), HEADER, "--output", &self.input)?;
        check_output(self.picture.as_deref(), "<svg", "--picture", &self.input)
    }
}

/// Every digit, without the hundreds of zeros that a tiny number would have.
fn figure(value: f64) -> String {
    if value > 0.0 && value < 1e-5 { format!("{value:e}") } else { value.to_string() }
}

fn write_csv(out: &mut dyn Write, matrix: &Matrix, pairs: &[Pair]) -> io::Result<()> {
    writeln!(out, "{HEADER}")?;
    pairs.iter().try_for_each(|pair| {
        let (row, col) = (matrix.row_name(pair.row), matrix.col_name(pair.col));
        writeln!(
            out,
            "{},{},{},{}",
            cell(&row),
            cell(&col),
            figure(pair.probability),
            figure(pair.standard_error)
        )
    })
}

fn write_json(out: &mut dyn Write, matrix: &Matrix, result: &Marginals) -> io::Result<()> {
    open_json(out, &result.provenance, matrix)?;
    write!(
        out,
        "\"worst_error\":{},\"log10\":{},\"pairs\":[",
        json!(result.worst_error),
        json!(result.log10)
    )?;
    for (number, &Pair { row, col, probability, standard_error, .. }) in result.pairs.iter().enumerate() {
        let (row, col) = (matrix.row_name(row), matrix.col_name(col));
        let pair =
            json!({ "row": row, "col": col, "probability": probability, "standard_error": standard_error });
        write!(out, "{}{pair}", if number > 0 { "," } else { "" })?;
    }
    writeln!(out, "]}}")
}

/// In the matrix's own layout, if that is small enough to read.
fn as_table(matrix: &Matrix, pairs: &[Pair]) -> Option<String> {
    if matrix.rows() > MOST_TABLE_ROWS || matrix.cols() > MOST_TABLE_COLUMNS {
        return None;
    }
    let line = |row: usize| [vec![matrix.row_name(row)], vec!["·".to_owned(); matrix.cols()]].concat();
    let mut lines: Vec<Vec<String>> = (0..matrix.rows()).map(line).collect();
    pairs.iter().for_each(|pair| lines[pair.row][1 + pair.col] = rounded(pair.probability, 3));
    let names: Vec<String> = (0..matrix.cols()).map(|col| matrix.col_name(col)).collect();
    let header: Vec<&str> = [""].into_iter().chain(names.iter().map(String::as_str)).collect();
    Some(table(&header, &lines))
        .filter(|text| text.lines().all(|line| line.chars().count() <= MOST_TABLE_CHARACTERS_ACROSS))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_result_is_a_table_that_tells_zero_from_tiny() {
        let matrix = Matrix::from_dense(&[[1.0, 1e-9, 5.0], [1.0, 1.0, 0.0], [0.0, 0.0, 2.0]]).unwrap();
        let pairs = permest::marginals(&matrix, &Default::default()).unwrap().pairs;
        let expected =
            "        1       2  3\n1  >0.999  <0.001  0\n2  <0.001  >0.999  ·\n3       ·       ·  1\n";
        assert_eq!(as_table(&matrix, &pairs).unwrap(), expected);
    }
}
