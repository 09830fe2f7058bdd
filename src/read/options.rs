//! What the caller can say about a file.

use crate::matrix::Values;

/// How to read a file. The default recognises the format and refuses whatever is ambiguous.
///
/// ```
/// let mut options = permest::ReadOptions::default();
/// options.values = permest::Values::Pattern;
/// let file = "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 -7\n";
/// assert_eq!(permest::read_from(file.as_bytes(), &options)?.nonzeros(), 2);
/// # Ok::<(), permest::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
// Only the Python extension has this, so that a new option of a plain type reaches it with no list of its own.
#[cfg_attr(feature = "python", derive(serde::Deserialize), serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct ReadOptions {
    /// What to make of the values.
    #[cfg_attr(feature = "python", serde(skip))]
    pub values: Values,
    /// The format inside any gzip, tar or zip wrapping; `None` recognises it by content.
    #[cfg_attr(feature = "python", serde(skip))]
    pub format: Option<Format>,
    /// Where a table or an edge list has labels; `None` works it out where that is safe.
    #[cfg_attr(feature = "python", serde(skip))]
    pub labels: Option<Labels>,
    /// The decimal mark of a table or an edge list; `None` works it out where that is safe.
    #[cfg_attr(feature = "python", serde(skip))]
    pub decimal: Option<Decimal>,
    /// What an empty cell or a dash in a table means.
    #[cfg_attr(feature = "python", serde(skip))]
    pub blank: Blank,
    /// The sheet of a workbook; `None` takes the only one that is not empty, or else the only visible one.
    pub sheet: Option<String>,
    /// The input is an undirected graph, as edges, adjacency lists or a symmetric adjacency matrix. The jobs then
    /// work on its perfect matchings: see [`Matrix::into_graph`](crate::Matrix::into_graph).
    ///
    /// ```
    /// let mut options = permest::ReadOptions::default();
    /// options.graph = true;
    /// let ring = permest::read_from("a b\nb c\nc d\nd a\n".as_bytes(), &options)?;
    /// assert_eq!(ring, permest::Matrix::from_dense(&[[1.0, 1.0], [1.0, 1.0]])?);
    /// # Ok::<(), permest::Error>(())
    /// ```
    pub graph: bool,
}

/// What an empty cell or a dash in a table means.
///
/// ```
/// let mut options = permest::ReadOptions::default();
/// options.blank = permest::Blank::Zero;
/// let matrix = permest::read_from("5,\n,7\n".as_bytes(), &options)?;
/// assert_eq!(matrix, permest::Matrix::from_dense(&[[5.0, 0.0], [0.0, 7.0]])?);
/// # Ok::<(), permest::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blank {
    /// It may be a missing value, so the table is refused.
    #[default]
    Refuse,
    /// It is a weight of 0, which is no entry, also among logarithms.
    Zero,
}

/// A file format.
///
/// ```
/// let mut options = permest::ReadOptions::default();
/// options.format = Some(permest::Format::EdgeList);
/// let matrix = permest::read_from("elm north\nelm south\noak south\n".as_bytes(), &options)?;
/// assert_eq!(matrix, permest::Matrix::from_dense(&[[1.0, 1.0], [0.0, 1.0]])?);
/// # Ok::<(), permest::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Matrix Market, coordinate or array.
    MatrixMarket,
    /// Harwell–Boeing or Rutherford–Boeing, assembled.
    HarwellBoeing,
    /// A dense table, with commas, semicolons, tabs or spaces between its cells, or in brackets.
    Table,
    /// A NumPy array.
    Npy,
    /// A SciPy sparse matrix, or a NumPy archive of one array.
    Npz,
    /// A bipartite graph, one edge a line: row, column and an optional weight.
    /// It looks like a narrow table, so it is recognised by content only under [`ReadOptions::graph`].
    EdgeList,
    /// A vertex and its neighbours on each line, or a dictionary of such lists. Without [`ReadOptions::graph`], each
    /// list is a row and its columns.
    AdjacencyList,
}

/// Where a table has labels. An edge list can have them only in its first row.
///
/// ```
/// let file = "0,1,2\n5,0,0\n0,5,0\n0,0,5\n";
/// let mut options = permest::ReadOptions::default();
/// assert!(permest::read_from(file.as_bytes(), &options).is_err());
/// options.labels = Some(permest::Labels::FirstRow);
/// assert_eq!(permest::read_from(file.as_bytes(), &options)?.rows(), 3);
/// # Ok::<(), permest::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Labels {
    /// Every cell is data.
    None,
    /// The first row names the columns.
    FirstRow,
    /// The first column names the rows.
    FirstColumn,
    /// The first row and the first column are both labels.
    Both,
}

/// The decimal mark. Once it is given, the other mark may group thousands.
///
/// ```
/// let mut options = permest::ReadOptions::default();
/// options.decimal = Some(permest::Decimal::Comma);
/// let matrix = permest::read_from("1.250;0,5\n".as_bytes(), &options)?;
/// assert_eq!(matrix, permest::Matrix::from_dense(&[[1250.0, 0.5]])?);
/// # Ok::<(), permest::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// As in `1,234.5`.
    Point,
    /// As in `1.234,5`.
    Comma,
}
