//! `permest generate`

mod families;

use std::io::Write;
use std::path::PathBuf;

use permest::{Error, Matrix, Options};
use rand::SeedableRng;
use rand_pcg::Pcg64;

use self::families::Family;
use super::output::{Outcome, check_replaceable, write_to};
use super::words::from_log10;
use crate::studies::patterns::Pattern;

/// The forecast seconds that a block may take for the header to have the permanent, and its memory.
/// Neither follows the machine, so that a seed gives the same file everywhere.
const SOLVING_SECONDS: f64 = 1.0;
const SOLVING_BYTES: u64 = 1 << 30;

/// Past this order a board's formula is taken as it is, since every digit would take seconds.
const MOST_SOLVED_BOARD: usize = 2000;

#[derive(clap::Args)]
#[command(subcommand_value_name = "FAMILY", subcommand_help_heading = "Families")]
pub struct Args {
    #[command(subcommand)]
    family: Family,

    /// Give each entry a value drawn uniformly from [1, 1.5]
    #[arg(long, global = true)]
    weighted: bool,

    /// The same seed gives the same matrix
    #[arg(long, global = true, value_name = "K", default_value_t = 1)]
    seed: u64,

    /// Write to a file in place of standard output
    #[arg(long, short, global = true, value_name = "PATH")]
    output: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Outcome {
        self.output.iter().try_for_each(|path| check_replaceable(path, "%%MatrixMarket", "--output"))?;
        let mut rng = Pcg64::seed_from_u64(self.seed);
        let mut pattern = self.family.pattern(&mut rng)?;
        if self.weighted {
            pattern.weigh(&mut rng);
        }
        let weighted = if self.weighted { " --weighted" } else { "" };
        let mut comments = vec![format!("permest generate {}{weighted} --seed {}", self.family, self.seed)];
        if let Some((permanent, log10)) = known_permanent(&pattern)? {
            comments.extend([format!("permanent: {permanent}"), format!("log10: {log10}")]);
        }
        write_to(self.output.as_deref(), |out| write(out, &pattern, &comments))
    }
}

fn known_permanent(pattern: &Pattern) -> Outcome<Option<(String, f64)>> {
    let by_formula = pattern.log10.map(|log10| (from_log10(log10, 9), log10));
    if by_formula.is_some() && pattern.order > MOST_SOLVED_BOARD {
        return Ok(by_formula);
    }
    let mut options = Options::default();
    (options.seconds, options.memory, options.threads) =
        (Some(SOLVING_SECONDS), Some(SOLVING_BYTES), Some(2));
    options.ignores_the_clock = true;
    let matrix = Matrix::from_entries(pattern.order, pattern.order, pattern.entries.iter().copied())?;
    match permest::exact(&matrix, &options) {
        Ok(exact) => Ok(exact.log10.map(|log10| (exact.integer.unwrap_or(exact.permanent), log10))),
        Err(Error::OutOfReach(_)) => Ok(by_formula),
        Err(other) => Err(other.into()),
    }
}

fn write(
    out: &mut dyn Write,
    Pattern { order, entries, .. }: &Pattern,
    comments: &[String],
) -> std::io::Result<()> {
    let all = |test: fn(f64) -> bool| entries.iter().all(|entry| test(entry.2));
    let binary = all(|value| value == 1.0);
    let field = if binary {
        "pattern"
    } else if all(|value| value.fract() == 0.0) {
        "integer"
    } else {
        "real"
    };
    writeln!(out, "%%MatrixMarket matrix coordinate {field} general")?;
    comments.iter().try_for_each(|comment| writeln!(out, "% {comment}"))?;
    writeln!(out, "{order} {order} {}", entries.len())?;
    entries.iter().try_for_each(|(row, col, value)| {
        if binary {
            writeln!(out, "{} {}", row + 1, col + 1)
        } else {
            writeln!(out, "{} {} {value}", row + 1, col + 1)
        }
    })
}
