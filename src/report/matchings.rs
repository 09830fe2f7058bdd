//! What is found out about a matrix's matchings.

use serde::Serialize;

use super::Verdict;

/// The probability that a row is matched to a column.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Pair {
    /// Counted from 0.
    pub row: usize,
    /// Counted from 0.
    pub col: usize,
    /// Exactly 0 for an entry that is in no matching, or that was [set aside](Provenance::set_aside).
    pub probability: f64,
    /// 0 where the probability is exact.
    pub standard_error: f64,
}

/// The result of [`marginals`](crate::marginals()).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Marginals {
    /// One for each nonzero, row by row.
    pub pairs: Vec<Pair>,
    /// With 95% confidence, no probability is off by more than this.
    pub worst_error: f64,
    /// Of the permanent, if no block was left to the chains. It is proven to 7 digits and most often has 12, and leaves
    /// out what was [set aside](Provenance::set_aside).
    pub log10: Option<f64>,
    /// Check its verdict before using the probabilities.
    #[serde(flatten)]
    pub provenance: Provenance,
}

impl Marginals {
    /// The natural logarithm of the permanent, where there is a [`log10`](Self::log10).
    pub fn ln(&self) -> Option<f64> {
        self.log10.map(|log10| log10 * std::f64::consts::LN_10)
    }
}

/// One of the [`best`](crate::best()) matchings.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WeightedMatching {
    /// As (row, column), in the order of the rows and counted from 0.
    pub pairs: Vec<(usize, usize)>,
    /// Of the product of its entries.
    pub log10_weight: f64,
}

/// How marginals or draws were made, and how far they can be believed.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Provenance {
    /// Exact, or else from Markov chains: reliable if those pass their tests of mixing, and unreliable if not.
    pub verdict: Verdict,
    /// The reasons for an unreliable verdict, and anything else to know.
    pub warnings: Vec<String>,
    /// The rows, after reduction, of the blocks that were left to the chains.
    pub approximate_rows: usize,
    /// If entries that hardly count were left out, the most that the chance of using one is; or else 0. Their
    /// probabilities are given as 0, and the errors allow for that. It rests on a Markov chain having mixed.
    pub set_aside: f64,
    /// The wall time of the call.
    pub seconds: f64,
    /// Workers.
    pub threads: usize,
    /// The seed.
    pub seed: u64,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub cols: usize,
    /// The number of entries that are not 0.
    pub nonzeros: usize,
    /// The version of this library.
    pub version: String,
}
