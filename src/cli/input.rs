//! The file argument and the flags that say how to read it.

use std::io;
use std::path::PathBuf;

use clap::{Args, ValueEnum};
use permest::{Blank, Decimal, Error, Format, Labels, Matrix, ReadOptions, Values};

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
    #[arg(long, value_enum, default_value = "as-is", value_name = "HOW", help_heading = "Input")]
    values: ValuesFlag,

    /// The format of FILE [default: recognised by content]
    #[arg(long, value_enum, help_heading = "Input")]
    format: Option<FormatFlag>,

    /// Where a table or edge list has labels [default: worked out, or asked for]
    #[arg(long, value_enum, value_name = "WHERE", help_heading = "Input")]
    labels: Option<LabelsFlag>,

    /// The decimal mark of a table or edge list [default: worked out, or asked for]
    #[arg(long, value_enum, value_name = "MARK", help_heading = "Input")]
    decimal: Option<DecimalFlag>,

    /// What an empty cell or a dash in a table means
    #[arg(long, value_enum, default_value = "refuse", value_name = "HOW", help_heading = "Input")]
    blank: BlankFlag,

    /// The sheet of a workbook [default: the only visible one in use]
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    sheet: Option<String>,

    /// Count the perfect matchings of an undirected bipartite graph
    ///
    /// FILE holds its edges, its adjacency lists or its symmetric adjacency matrix, and the two sides are found. Without
    /// this flag, rows and columns are the two sides.
    #[arg(long, help_heading = "Input")]
    graph: bool,

    #[arg(skip)]
    keeps_signs: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum BlankFlag {
    /// It may be a missing value: refuse the table
    Refuse,
    /// It is 0
    Zero,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ValuesFlag {
    /// Take them as they are; only `exact` takes a negative or complex one
    AsIs,
    /// Take absolute values
    Abs,
    /// Take 1 for each nonzero, to count matchings
    Pattern,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum FormatFlag {
    /// Matrix Market, coordinate or array
    #[value(alias = "mtx")]
    MatrixMarket,
    /// Harwell-Boeing or Rutherford-Boeing
    #[value(aliases = ["rutherford-boeing", "hb", "rb"])]
    HarwellBoeing,
    /// A dense table with commas, semicolons, tabs or spaces
    #[value(aliases = ["csv", "tsv", "dense"])]
    Table,
    /// A NumPy array
    Npy,
    /// A SciPy sparse matrix, or a NumPy archive of one array
    Npz,
    /// A bipartite graph, one edge a line: row, column and an optional weight
    #[value(aliases = ["edges", "edgelist"])]
    EdgeList,
    /// A vertex and its neighbours on each line; without --graph, a row and its columns
    #[value(alias = "adjlist")]
    AdjacencyList,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum LabelsFlag {
    /// Every cell is data
    None,
    /// The first row names the columns
    FirstRow,
    /// The first column names the rows
    FirstColumn,
    /// The first row and the first column are both labels
    Both,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum DecimalFlag {
    /// As in 1,234.5
    Point,
    /// As in 1.234,5
    Comma,
}

impl Input {
    /// For a command that takes negative and complex entries.
    pub fn with_signs(self) -> Self {
        Self { keeps_signs: true, ..self }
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
        options.values = match self.values {
            ValuesFlag::AsIs if self.keeps_signs => Values::Signed,
            ValuesFlag::AsIs => Values::AsIs,
            ValuesFlag::Abs => Values::Abs,
            ValuesFlag::Pattern => Values::Pattern,
        };
        options.format = self.format.map(|format| match format {
            FormatFlag::MatrixMarket => Format::MatrixMarket,
            FormatFlag::HarwellBoeing => Format::HarwellBoeing,
            FormatFlag::Table => Format::Table,
            FormatFlag::Npy => Format::Npy,
            FormatFlag::Npz => Format::Npz,
            FormatFlag::EdgeList => Format::EdgeList,
            FormatFlag::AdjacencyList => Format::AdjacencyList,
        });
        options.labels = self.labels.map(|labels| match labels {
            LabelsFlag::None => Labels::None,
            LabelsFlag::FirstRow => Labels::FirstRow,
            LabelsFlag::FirstColumn => Labels::FirstColumn,
            LabelsFlag::Both => Labels::Both,
        });
        options.decimal = self.decimal.map(|decimal| match decimal {
            DecimalFlag::Point => Decimal::Point,
            DecimalFlag::Comma => Decimal::Comma,
        });
        options.blank = match self.blank {
            BlankFlag::Refuse => Blank::Refuse,
            BlankFlag::Zero => Blank::Zero,
        };
        options.sheet.clone_from(&self.sheet);
        options.graph = self.graph;
        options
    }
}
