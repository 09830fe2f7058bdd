//! The reasons not to believe an interval.

use crate::chain::Failure;

/// Weights rule a value out if they would be so large with no more than this chance, were it the permanent.
pub const RULED_OUT: f64 = 1e-4;

/// Fewer samples than this are too far from normal for their plain mean.
pub const MIN_SAMPLES: u64 = 40;

/// The fewest runs each way from which a bridge is believed.
pub const MIN_PAIRS: u64 = 3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    NoSamples,
    AllDied,
    /// By this many nats.
    BelowBound(f64),
    AboveBound(f64),
    /// So many, of so many needed.
    FewSamples(u64, u64),
    FewEffective(f64),
    /// The share of the permanent that lies in weights larger than any forward run met.
    Unmet(f64),
    /// The chain has failed a test of mixing: this one, if that is known.
    Unmixed(Option<Failure>),
    /// Some sampler's weights show the permanent to be this many nats above the estimate, and outside its interval.
    RuledOut(f64),
    /// Pinned runs read below forward ones, which cannot be if their matchings are fair.
    PinnedLow,
    /// By this many standard errors.
    SamplersDisagree(f64),
    /// Samples without pinned runs look as if they had missed large weights.
    Unaudited,
}
