//! The names of the values that options take. The command line and the Python package both read them here.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use permest::{Blank, Decimal, Filtering, Format, Labels, Order, Scaling, Values};

/// One value of an option.
pub struct Choice<T> {
    pub name: &'static str,
    pub value: T,
    /// Other names that a flag takes, but does not list.
    aliases: &'static [&'static str],
    help: Option<&'static str>,
}

impl<T: Copy> Choice<T> {
    pub const fn new(name: &'static str, value: T) -> Self {
        Self { name, value, aliases: &[], help: None }
    }

    const fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    const fn help(self, help: &'static str) -> Self {
        Self { help: Some(help), ..self }
    }

    fn listed(&self) -> PossibleValue {
        let value = PossibleValue::new(self.name).aliases(self.aliases);
        self.help.into_iter().fold(value, PossibleValue::help)
    }
}

/// The parser of a flag that takes one of these.
pub fn one_of<T: Copy + Send + Sync>(choices: &'static [Choice<T>]) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().map(Choice::listed)).try_map(|given| {
        let chosen = choices.iter().find(|choice| choice.listed().matches(&given, false));
        chosen.map(|choice| choice.value).ok_or("unknown name")
    })
}

pub const VALUES: &[Choice<Values>] = &[
    Choice::new("as-is", Values::AsIs)
        .help("Take them as they are; only `exact` takes a negative or complex one"),
    Choice::new("abs", Values::Abs).help("Take absolute values"),
    Choice::new("pattern", Values::Pattern).help("Take 1 for each nonzero, to count matchings"),
    Choice::new("log", Values::Log).help("They are natural logarithms of the weights; -inf is no edge"),
    Choice::new("cost", Values::Cost).help("They are negated logarithms; inf is no edge"),
];

/// What one of [`VALUES`] means to a job that takes negative and complex entries.
pub fn keeping_signs(values: Values) -> Values {
    if values == Values::AsIs { Values::Signed } else { values }
}

pub const FORMATS: &[Choice<Format>] = &[
    Choice::new("matrix-market", Format::MatrixMarket)
        .aliases(&["mtx"])
        .help("Matrix Market, coordinate or array"),
    Choice::new("harwell-boeing", Format::HarwellBoeing)
        .aliases(&["rutherford-boeing", "hb", "rb"])
        .help("Harwell-Boeing or Rutherford-Boeing"),
    Choice::new("table", Format::Table)
        .aliases(&["csv", "tsv", "dense"])
        .help("A dense table with commas, semicolons, tabs or spaces"),
    Choice::new("npy", Format::Npy).help("A NumPy array"),
    Choice::new("npz", Format::Npz).help("A SciPy sparse matrix, or a NumPy archive of one array"),
    Choice::new("edge-list", Format::EdgeList)
        .aliases(&["edges", "edgelist"])
        .help("A bipartite graph, one edge a line: row, column and an optional weight"),
    Choice::new("adjacency-list", Format::AdjacencyList)
        .aliases(&["adjlist"])
        .help("A vertex and its neighbours on each line; without --graph, a row and its columns"),
];

pub const LABELS: &[Choice<Labels>] = &[
    Choice::new("none", Labels::None).help("Every cell is data"),
    Choice::new("first-row", Labels::FirstRow).help("The first row names the columns"),
    Choice::new("first-column", Labels::FirstColumn).help("The first column names the rows"),
    Choice::new("both", Labels::Both).help("The first row and the first column are both labels"),
];

pub const DECIMAL_MARKS: &[Choice<Decimal>] = &[
    Choice::new("point", Decimal::Point).help("As in 1,234.5"),
    Choice::new("comma", Decimal::Comma).help("As in 1.234,5"),
];

pub const BLANKS: &[Choice<Blank>] = &[
    Choice::new("refuse", Blank::Refuse).help("It may be a missing value: refuse the table"),
    Choice::new("zero", Blank::Zero).help("It is a weight of 0, which is no edge"),
];

pub const ORDERS: &[Choice<Order>] =
    &[Choice::new("min-degree", Order::MinDegree), Choice::new("row", Order::Row)];

pub const SCALINGS: &[Choice<Scaling>] = &[
    Choice::new("fixed", Scaling::Fixed),
    Choice::new("adaptive", Scaling::Adaptive),
    Choice::new("local", Scaling::Local),
];

pub const FILTERINGS: &[Choice<Filtering>] = &[
    Choice::new("none", Filtering::None),
    Choice::new("all", Filtering::All),
    Choice::new("threshold", Filtering::Threshold),
    Choice::new("tracked", Filtering::Tracked),
];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flag_takes_names_and_aliases_and_nothing_else() {
        let command = clap::Command::new("permest");
        let parsed = |text: &str| one_of(FORMATS).parse_ref(&command, None, text.as_ref()).ok();
        assert_eq!(parsed("edge-list"), Some(Format::EdgeList));
        assert_eq!(parsed("rb"), Some(Format::HarwellBoeing));
        assert_eq!(parsed("edge"), None);
    }
}
