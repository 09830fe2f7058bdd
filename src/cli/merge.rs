//! `permest merge`

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args as _, FromArgMatches};

use super::flags::UnmatchedFlag;
use super::input::Input;
use super::output::{Outcome, Style};
use super::report::ReportStyle;
use super::{estimate, report};

#[derive(clap::Args)]
pub struct Args {
    /// Run files that --checkpoint wrote for one matrix; the runs may still be going
    #[arg(required = true, value_name = "RUN")]
    runs: Vec<PathBuf>,

    /// Refuse runs of any other matrix than FILE. Put this last: the flags after it are those that
    /// `estimate` was given, of which the input flags, --json and --verbose count
    #[arg(long, num_args = 1.., allow_hyphen_values = true, value_names = ["FILE", "FLAG"])]
    matrix: Option<Vec<OsString>>,

    #[command(flatten)]
    style: ReportStyle,
}

impl Args {
    pub fn run(self) -> Outcome {
        let Some(arguments) = self.matrix else {
            return report::print(permest::merge(&self.runs)?, None, self.style);
        };
        let (input, layout, passed_on) = parse_as_estimate(arguments).unwrap_or_else(|error| error.exit());
        let style = Style { json: self.style.style.json || passed_on.style.json };
        let style = ReportStyle { style, verbose: self.style.verbose || passed_on.verbose };
        let mut options = permest::Options::default();
        let matrix = layout.load(&input.with_signs(), &mut options)?;
        report::print(permest::merge_for(&matrix, &options, &self.runs)?, Some(&matrix), style)
    }
}

/// Takes all of `estimate`'s flags, so that a script can pass them on without knowing which of them
/// change the matrix.
fn parse_as_estimate(arguments: Vec<OsString>) -> Result<(Input, UnmatchedFlag, ReportStyle), clap::Error> {
    let command = clap::Command::new("permest merge <RUN>... --matrix").no_binary_name(true);
    let matches = estimate::Args::augment_args(command).try_get_matches_from(arguments)?;
    Ok((
        Input::from_arg_matches(&matches)?,
        UnmatchedFlag::from_arg_matches(&matches)?,
        ReportStyle::from_arg_matches(&matches)?,
    ))
}
