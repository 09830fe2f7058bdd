//! The file argument and the flags that say how to read it.

use std::io;
use std::path::PathBuf;

use clap::Args;
use permest::{Blank, Decimal, Error, Format, Labels, Matrix, ReadOptions, Values};

use super::choices::{BLANKS, DECIMAL_MARKS, FORMATS, LABELS, VALUES, keeping_signs, one_of};
use super::status::with_clock;

#[derive(Args, Clone, Debug)]
pub struct Input {
    /// The matrix, or - for standard input
    ///
    /// Matrix Market, Harwell-Boeing, Rutherford-Boeing, a table (CSV, tabs or spaces), rows in
    /// brackets, triplets under a size line, a workbook, .npy or .npz, recognised by content; plain,
    /// gzipped, or in a tar or zip archive. An edge list or adjacency list needs --format or --graph.
    pub file: PathBuf,

    /// What to make of the entries
    #[arg(long, value_parser = one_of(VALUES), default_value = "as-is", value_name = "HOW", help_heading = "Input")]
    values: Values,

    /// The format of FILE [default: recognised by content]
    #[arg(long, value_parser = one_of(FORMATS), help_heading = "Input")]
    format: Option<Format>,

    /// Where a table or edge list has labels [default: worked out, or asked for]
    #[arg(long, value_parser = one_of(LABELS), value_name = "WHERE", help_heading = "Input")]
    labels: Option<Labels>,

    /// The decimal mark of a table or edge list [default: worked out, or asked for]
    #[arg(long, value_parser = one_of(DECIMAL_MARKS), value_name = "MARK", help_heading = "Input")]
    decimal: Option<Decimal>,

    /// What an empty cell or a dash in a table means
    #[arg(long, value_parser = one_of(BLANKS), default_value = "refuse", value_name = "HOW", help_heading = "Input")]
    blank: Blank,

    /// The sheet of a workbook [default: the only visible one in use]
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    sheet: Option<String>,

    /// Count the perfect matchings of an undirected graph
    ///
    /// FILE holds its edges, its adjacency lists or its symmetric adjacency matrix. A graph that is not bipartite cannot be
    /// sampled, so it must be planar, narrow or small. Without this flag, rows and columns are the two sides of a graph.
    #[arg(long, help_heading = "Input")]
    graph: bool,
}

impl Input {
    /// For a command that takes negative and complex entries.
    pub fn with_signs(self) -> Self {
        Self { values: keeping_signs(self.values), ..self }
    }

    /// Reads the matrix. Its notes are left for the caller to print.
    pub fn load(&self) -> Result<Matrix, Error> {
        if self.file.as_os_str() != "-" {
            let read = || permest::read(&self.file, &self.options());
            // On a terminal that someone is typing into, the clock would erase their line.
            return if self.file.is_file() { with_clock("reading", read) } else { read() };
        }
        permest::read_from(io::stdin().lock(), &self.options()).map_err(|error| match error {
            Error::Input(cause) => Error::Input(format!("standard input: {cause}")),
            other => other,
        })
    }

    fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.values = self.values;
        options.format = self.format;
        options.labels = self.labels;
        options.decimal = self.decimal;
        options.blank = self.blank;
        options.sheet.clone_from(&self.sheet);
        options.graph = self.graph;
        options
    }
}
