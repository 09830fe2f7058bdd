//! What a caller asks for.

use std::borrow::Cow;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::engine::MOST_THREADS;
use crate::error::{Error, Result};
use crate::matrix::{Matrix, Unmatched};
use crate::sampler::paper::Variant;

/// How a permanent is estimated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Splits and reduces the matrix, solves the cheap blocks, and picks a sampler for each other one.
    #[default]
    Auto,
    /// Splits and reduces, then samples by trajectories that belief propagation steers.
    Guided,
    /// Splits and reduces, then samples by the thinned dynamic program.
    Sweep,
    /// The paper's estimator on the whole matrix, which must be square.
    Paper(Variant),
    /// Splits and reduces, then samples by annealing, which cannot die and needs only linear memory.
    Anneal,
    /// Solves the cheap blocks, and samples the others with weights that have a proven bound, so that both ends of
    /// the certified interval close in. [`Options::certify`] implies it.
    Bounded,
}

pub(crate) const DEFAULT_DELTA: f64 = 0.05;

const OWN_METHODS: [(&str, Method); 5] = [
    ("auto", Method::Auto),
    ("guided", Method::Guided),
    ("sweep", Method::Sweep),
    ("anneal", Method::Anneal),
    ("bounded", Method::Bounded),
];

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Paper(variant) => variant.fmt(f),
            own => OWN_METHODS
                .iter()
                .filter(|(_, method)| method == own)
                .try_for_each(|(name, _)| f.write_str(name)),
        }
    }
}

/// Takes the names of the command line, such as `local_threshold` or `local-threshold`.
impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let known =
            OWN_METHODS.into_iter().chain(Variant::NAMED.map(|(name, variant)| (name, Self::Paper(variant))));
        let found = known.clone().find(|(known, _)| *known == name.replace('-', "_"));
        found.map(|(_, method)| method).ok_or_else(|| {
            let names: Vec<&str> = known.map(|(name, _)| name).collect();
            Error::Options(format!("there is no method {name:?}; choose from {}", names.join(", ")))
        })
    }
}

/// The settings of a job. Start from `Options::default()` and set the fields that you need.
///
/// Sampling stops at the first of `seconds`, `samples`, `rse` and `certify` that is reached; with none set, at
/// 1% or 60 seconds.
#[derive(Clone, Debug, Default)]
// Only the Python extension has this, so that a new option of a plain type reaches it with no list of its own.
#[cfg_attr(feature = "python", derive(Deserialize), serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Options {
    /// How to estimate.
    pub method: Method,
    /// Workers. By default, every CPU that the process may use. A small problem starts none.
    pub threads: Option<usize>,
    /// About how long this call takes, set-up included. If that is too short for an estimate, the result has only
    /// proven bounds.
    pub seconds: Option<f64>,
    /// Samples in the whole run, those before a resumption included.
    pub samples: Option<u64>,
    /// The relative standard error to reach. Only a reliable one counts.
    pub rse: Option<f64>,
    /// The half-width ε to reach: the [certified interval](crate::Estimate::log10_certified) then has
    /// `high / low ≤ (1 + ε) / (1 − ε)`.
    pub certify: Option<f64>,
    /// The chance that the certified interval may fail. By default 0.05, or what a resumed run had.
    pub delta: Option<f64>,
    /// The [worst error](crate::Marginals::worst_error) at which sampled [`marginals`](crate::marginals()) stop.
    /// With neither this nor `seconds`, they stop at 0.01 or 60 seconds.
    pub error: Option<f64>,
    /// An absolute error that is good enough, for [`exact`](crate::exact()) and [`minors`](crate::minors()) of signed or
    /// complex floats. Without it, a value near 0 is found again with ever more bits.
    pub atol: Option<f64>,
    /// The column that holds each row's weight for staying unmatched. Any number of rows may take it.
    #[cfg_attr(feature = "python", serde(skip))]
    pub unmatched: Option<Unmatched>,
    /// Any column in place of `unmatched`, counted from 0. [`Matrix::select_unmatched`] finds it by its label.
    #[cfg_attr(feature = "python", serde(skip))]
    pub unmatched_column: Option<usize>,
    /// By default drawn from the system. With `samples`, it fixes every bit of the result.
    pub seed: Option<u64>,
    /// Processes with different shards draw different samples from one seed.
    pub shard: u64,
    /// How many processes share the long sums of [`exact`](crate::exact()), which uses `shard`, `checkpoint` and
    /// `resume` only if this is set. 1 gives a single process a run file.
    pub shards: Option<u64>,
    /// Bytes of working memory for all workers together. By default, half of what the process may use, of
    /// which the plan's tables take at most 2 GiB.
    pub memory: Option<u64>,
    /// Whether to pin each worker to a CPU. By default, only when the workers take every allowed CPU.
    pub pin: Option<bool>,
    /// A run file to keep up to date.
    pub checkpoint: Option<PathBuf>,
    /// Goes on from `checkpoint` if it exists. Without this, an existing file is an error.
    pub resume: bool,
    /// Holds `exact` to its forecast alone, so that a slow machine gives the same result. It serves the command's
    /// `generate`, and is no part of the stable API.
    #[doc(hidden)]
    #[cfg_attr(feature = "python", serde(skip))]
    pub ignores_the_clock: bool,
    /// Keeps the first stage's samplers throughout, so that all thread counts do the same work. It serves the command's
    /// `scaling`, and is no part of the stable API.
    #[doc(hidden)]
    #[cfg_attr(feature = "python", serde(skip))]
    pub keeps_its_plan: bool,
}

impl Options {
    pub(crate) fn risk(&self) -> f64 {
        self.delta.unwrap_or(DEFAULT_DELTA)
    }

    /// The column for staying unmatched, if there is one.
    pub(crate) fn unmatched_in(&self, matrix: &Matrix) -> Result<Option<usize>> {
        match (self.unmatched, self.unmatched_column) {
            (None, col) => Ok(col),
            (Some(place), None) => matrix.column_at(place).map(Some),
            (Some(_), Some(_)) => {
                let cause = "both unmatched and unmatched_column name a column; give one of them";
                Err(Error::Options(cause.to_owned()))
            }
        }
    }

    /// The matrix whose matchings of every row are those that are meant, where rows may stay unmatched.
    pub(crate) fn widened<'m>(&self, matrix: &'m Matrix) -> Result<Cow<'m, Matrix>> {
        let widened = self.unmatched_in(matrix)?.map(|col| matrix.with_unmatched(col)).transpose()?;
        Ok(widened.map_or(Cow::Borrowed(matrix), Cow::Owned))
    }

    /// With the method that `certify` implies.
    pub(crate) fn resolved(&self) -> Self {
        let is_implied = self.certify.is_some() && self.method == Method::Auto;
        Self { method: if is_implied { Method::Bounded } else { self.method }, ..self.clone() }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let positive = |value: Option<f64>| value.is_none_or(|value| value > 0.0 && value.is_finite());
        let fraction = |value: Option<f64>| value.is_none_or(|value| value > 0.0 && value < 1.0);
        let theta = if let Method::Paper(variant) = self.method { variant.theta } else { 0.0 };
        let rules = [
            (
                self.threads.is_none_or(|n| (1..=MOST_THREADS).contains(&n)),
                &*format!("`threads=` must be from 1 to {MOST_THREADS}"),
            ),
            (positive(self.seconds), "`seconds=` must be a positive number"),
            (positive(self.rse), "`rse=` must be a positive number, such as 0.01 for 1%"),
            (positive(self.error), "`error=` must be a positive probability, such as 0.01"),
            (
                self.atol.is_none_or(|atol| atol >= 0.0 && atol.is_finite()),
                "`atol=` must be 0 or more, such as 1e-12",
            ),
            (fraction(self.certify), "`certify=` must lie between 0 and 1, such as 0.02 for 2%"),
            (fraction(self.delta), "`delta=` must lie between 0 and 1, such as 0.05"),
            (
                self.certify.is_none() || matches!(self.method, Method::Auto | Method::Bounded),
                "`certify=` needs weights with a proven bound, which that method lacks; \
                 leave out `method=` and any settings of the paper's methods",
            ),
            (self.samples != Some(0), "`samples=` must be at least 1"),
            (self.shards != Some(0), "`shards=` must be at least 1"),
            (self.memory != Some(0), "`memory=` must be a positive size, such as 4G"),
            ((0.0..=1.0).contains(&theta), "`theta=` must be from 0 to 1"),
            (!self.resume || self.checkpoint.is_some(), "`resume=` needs `checkpoint=` to name the run file"),
        ]
        .map(|(holds, message)| (!holds).then(|| message.to_owned()));
        rules.into_iter().flatten().next().map_or(Ok(()), |message| Err(Error::Options(message)))
    }
}
