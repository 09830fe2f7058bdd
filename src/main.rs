//! The `permest` command line: a thin shell around the library.

mod cli;
mod studies;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    cli::Cli::parse().run().into()
}
