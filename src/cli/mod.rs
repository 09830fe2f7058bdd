//! The commands, and how each one ends.

mod best;
mod chart;
pub mod choices;
mod confinement;
mod consensus;
mod draw;
mod estimate;
mod exact;
pub mod flags;
mod generate;
mod input;
pub mod inspect;
mod launcher;
pub mod live;
mod marginals;
mod merge;
mod output;
mod pairs;
mod plot;
pub mod report;
mod scaling;
pub mod shard;
mod signals;
mod spelling;
mod status;
mod trace;
mod words;

use clap::{CommandFactory, Parser, Subcommand};

use self::output::{Failure, Outcome};
use self::signals::Signals;

/// Permanents of large sparse nonnegative matrices: exact where that is cheap, else estimated with
/// honest error bars
#[derive(Parser)]
#[command(version, max_term_width = 100)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Estimate the permanent of a matrix, or compute it where that is cheap
    Estimate(estimate::Args),
    /// Compute the exact permanent, or say quickly how far out of reach it is
    Exact(exact::Args),
    /// Give the probability that each row is matched to each column
    Marginals(marginals::Args),
    /// Draw random matchings, each in proportion to the product of its entries
    Draw(draw::Args),
    /// List the heaviest matchings, from the heaviest down
    Best(best::Args),
    /// Show size, blocks, degrees, bounds, and the plan that estimate would follow
    Inspect(inspect::Args),
    /// Compare one thread with many
    Scaling(scaling::Args),
    /// Combine run files from several servers or several days
    Merge(merge::Args),
    /// Run the paper's five variants with five seeds each, and its agreement tests
    Consensus(consensus::Args),
    /// Write a test matrix, with its permanent in the header where that is known
    Generate(generate::Args),
    /// Draw the convergence of one or more traces as SVG
    Plot(plot::Args),
    /// Write a completion script for a shell
    Completions {
        /// The shell to write it for
        shell: clap_complete::Shell,
    },
}

impl Cli {
    /// Returns the exit status.
    pub fn run(self) -> u8 {
        let signals = Signals::default();
        let outcome = match self.command {
            Command::Estimate(args) => args.run(&signals),
            Command::Exact(args) => args.run(&signals),
            Command::Marginals(args) => args.run(&signals),
            Command::Draw(args) => args.run(&signals),
            Command::Best(args) => args.run(&signals),
            Command::Inspect(args) => args.run(),
            Command::Scaling(args) => args.run(&signals),
            Command::Merge(args) => args.run(),
            Command::Consensus(args) => args.run(&signals),
            Command::Generate(args) => args.run(),
            Command::Plot(args) => args.run(),
            Command::Completions { shell } => completions(shell),
        };
        let status = match outcome {
            Ok(()) | Err(Failure::ClosedPipe) => 0,
            Err(Failure::Unusable(message)) => output::error(&message, 1),
            Err(Failure::Usage(message)) => output::error(&message, 2),
        };
        signals.exit_status().unwrap_or(status)
    }
}

fn completions(shell: clap_complete::Shell) -> Outcome {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "permest", &mut script);
    output::print(&String::from_utf8_lossy(&script))
}
