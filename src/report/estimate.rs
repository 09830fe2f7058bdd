//! The result of a job.

use std::fmt;

use serde::Serialize;

use crate::number::Ball;
use crate::run_file::Identity;
use crate::sample::Operations;

/// How far a result can be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Computed, not sampled: every digit for integer input, and at least 10 otherwise, or as many as
    /// [`Estimate::error_bound`] says.
    Exact,
    /// Sampled, or computed without entries that hardly count, and the interval can be believed.
    Reliable,
    /// The value may be far off; a sampled one is most likely too low. The warnings say why.
    Unreliable,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A permanent, exact or estimated, with what is known of its error and of how it was found.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// In scientific notation, such as `"1.307e405"`: most permanents overflow a float. A signed or complex
    /// one reads `"-1.2e3"` or `"1.2e3+4.5e2i"`.
    pub permanent: String,
    /// With all the digits of a float, which the text lacks.
    #[serde(skip)]
    pub(crate) value: Ball,
    #[serde(skip)]
    pub(crate) awaits_merge: bool,
    /// Of its modulus, at full precision; `None` when the value is 0.
    pub log10: Option<f64>,
    /// Every digit, when the value is an exactly known integer.
    pub integer: Option<String>,
    /// The argument in radians, if the entries are signed or complex and the value is not 0.
    pub phase: Option<f64>,
    /// The most that rounding can have changed an exact value by, as a share of its modulus. It is given where
    /// entries are signed, complex or too small to keep their digits.
    pub error_bound: Option<f64>,
    /// Check this before using the value.
    pub verdict: Verdict,
    /// The reasons for an unreliable verdict or a permanent of 0, and anything else to know.
    pub warnings: Vec<String>,
    /// What the value is: `"exact"`; `"pruned"`, computed without entries that hardly count; `"mean"`, the unbiased mean
    /// of the samples; or `"bridge"`, the middle of an interval from forward and pinned runs, where some block's samples
    /// are too few or vary too much for a mean.
    pub estimator: String,
    /// The relative standard error, which for a wide interval is that of the natural logarithm. It is 0 when
    /// exact, and `None` without the samples to tell.
    pub rse: Option<f64>,
    /// The 95% interval, as the `log10` of its ends; `None` if the run knows that it would not hold.
    pub log10_interval: Option<[f64; 2]>,
    /// If entries that hardly count were left out, the most that they would add, as a share of the value; or else 0. The
    /// error and the interval allow for it. It rests on a Markov chain having mixed.
    pub set_aside: f64,
    /// Proven lower and upper bounds, as `log10`.
    pub log10_bounds: Option<[f64; 2]>,
    /// The `log10` of the ends of an interval that holds the permanent with probability `1 − delta`, whatever the
    /// weights' tail, whether or not the chain has mixed, and under any rule of stopping that sees only the samples
    /// so far. It is `None` in the
    /// progress of a run that does not [certify](crate::Options::certify).
    pub log10_certified: Option<[f64; 2]>,
    /// The most that the chance of its failing can be.
    pub delta: f64,
    /// Independent samples. With several sampled blocks, the fewest that any has.
    pub samples: u64,
    /// The pinned runs that checked them, likewise.
    pub pinned_runs: u64,
    /// The share of samples that found a matching. This and the next two are of the worst block.
    pub p_match: Option<f64>,
    /// The relative spread of the samples, zeros included.
    pub cv: Option<f64>,
    /// The effective sample size.
    pub ess: Option<f64>,
    /// Summed over all samples.
    pub operations: Operations,
    /// The blocks that were sampled.
    pub sampled_blocks: Vec<SampledBlock>,
    /// Seconds since sampling began, summed over resumptions and merged runs.
    pub seconds: f64,
    /// Seconds of reducing, solving and planning before that, summed likewise.
    pub setup_seconds: f64,
    /// The counted work done in `seconds`, in units of about a second on a fast core.
    pub work: f64,
    /// About how many more seconds, on as many threads, the precision that was asked for would take.
    pub seconds_needed: Option<f64>,
    /// Workers, summed over merged runs.
    pub threads: usize,
    /// The seed; of the first run, if several were merged.
    pub seed: u64,
    /// The shard, likewise.
    pub shard: u64,
    /// The method that was asked for.
    pub method: String,
    /// The order; the shorter side of a rectangular matrix.
    pub n: usize,
    /// The number of rows.
    pub rows: usize,
    /// The number of columns.
    pub cols: usize,
    /// The number of entries that are not 0.
    pub nonzeros: usize,
    /// The size of a largest matching: `n` unless the permanent is 0; `None` if interrupted too early.
    pub largest_matching: Option<usize>,
    /// The version of this library.
    pub version: String,
}

impl Estimate {
    /// The natural logarithm, where there is a [`log10`](Self::log10).
    pub fn ln(&self) -> Option<f64> {
        self.log10.map(|log10| log10 * std::f64::consts::LN_10)
    }

    /// Whether this is one shard of an exact job, which has done its share and so has no value by itself. It serves
    /// the command's report, and is no part of the stable API.
    #[doc(hidden)]
    pub fn awaits_merge(&self) -> bool {
        self.awaits_merge
    }

    /// Of a matrix of which nothing is known yet.
    pub(crate) fn unknown(matrix: &Identity) -> Self {
        Self {
            permanent: "unknown".to_owned(),
            value: Ball::new(0.0.into(), 0.0, 0),
            awaits_merge: false,
            log10: None,
            integer: None,
            phase: None,
            error_bound: None,
            verdict: Verdict::Unreliable,
            warnings: Vec::new(),
            estimator: "mean".to_owned(),
            rse: None,
            log10_interval: None,
            set_aside: 0.0,
            log10_bounds: None,
            log10_certified: None,
            delta: crate::options::DEFAULT_DELTA,
            samples: 0,
            pinned_runs: 0,
            p_match: None,
            cv: None,
            ess: None,
            operations: Operations::default(),
            sampled_blocks: Vec::new(),
            seconds: 0.0,
            setup_seconds: 0.0,
            work: 0.0,
            seconds_needed: None,
            threads: 0,
            seed: 0,
            shard: 0,
            method: String::new(),
            n: matrix.rows.min(matrix.cols),
            rows: matrix.rows,
            cols: matrix.cols,
            nonzeros: matrix.nonzeros,
            largest_matching: None,
            version: env!("CARGO_PKG_VERSION").to_owned(),
        }
    }
}

/// One block's part in an estimate.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SampledBlock {
    /// Its order after reduction.
    pub n: usize,
    /// The name of its sampler's method.
    pub method: String,
    /// Its sampler and settings, in words.
    pub sampler: String,
    /// Its independent samples.
    pub samples: u64,
    /// Its own relative standard error.
    pub rse: Option<f64>,
}
