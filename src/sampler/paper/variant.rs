//! The parts of the paper's estimator, and its named combinations.

use serde::{Deserialize, Serialize};

/// Which vertex a trajectory matches next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Order {
    /// A row or column of least degree.
    MinDegree,
    /// The rows as they stand.
    Row,
}

/// How the scaling follows the residual after each step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Scaling {
    /// K full Sinkhorn–Knopp iterations.
    Fixed,
    /// ⌈(1 − z) K⌉ full iterations, z being the product of the matched pair's factors.
    Adaptive,
    /// One update of the vertices within two hops of the matched pair.
    Local,
}

/// When a trajectory drops the edges that lie in no perfect matching of the residual.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Filtering {
    /// Never.
    None,
    /// After every step.
    All,
    /// When z < θ.
    Threshold,
    /// When the product of z since the last filtering is below θ.
    Tracked,
}

/// One setting of the paper's estimator. Start from a named one and change its fields.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variant {
    /// The vertex selection rule.
    pub order: Order,
    /// The scaling policy.
    pub scaling: Scaling,
    /// The filtering policy.
    pub filtering: Filtering,
    /// K0: Sinkhorn–Knopp iterations before the first trajectory.
    pub outer_iterations: u32,
    /// K: the most iterations after a step.
    pub inner_iterations: u32,
    /// θ: the threshold of the filtering policy.
    pub theta: f64,
}

impl Variant {
    /// Full scaling and filtering after every step.
    pub const FIXED_ALL: Self = Self::published(Scaling::Fixed, Filtering::All);
    /// Adaptive scaling, and filtering after an unlikely step.
    pub const ADAPTIVE_THRESHOLD: Self = Self::published(Scaling::Adaptive, Filtering::Threshold);
    /// Local scaling, and filtering after an unlikely step: the paper's best.
    pub const LOCAL_THRESHOLD: Self = Self::published(Scaling::Local, Filtering::Threshold);
    /// Adaptive scaling, and filtering after an unlikely run of steps.
    pub const ADAPTIVE_TRACKED: Self = Self::published(Scaling::Adaptive, Filtering::Tracked);
    /// Local scaling, and filtering after an unlikely run of steps.
    pub const LOCAL_TRACKED: Self = Self::published(Scaling::Local, Filtering::Tracked);
    /// Rasmussen's estimator: rows in order, with no scaling and no filtering, not even at the start.
    pub const RASMUSSEN: Self = Self {
        order: Order::Row,
        outer_iterations: 0,
        inner_iterations: 0,
        ..Self::published(Scaling::Fixed, Filtering::None)
    };

    pub(crate) const NAMED: [(&'static str, Self); 6] = [
        ("rasmussen", Self::RASMUSSEN),
        ("fixed_all", Self::FIXED_ALL),
        ("adaptive_threshold", Self::ADAPTIVE_THRESHOLD),
        ("local_threshold", Self::LOCAL_THRESHOLD),
        ("adaptive_tracked", Self::ADAPTIVE_TRACKED),
        ("local_tracked", Self::LOCAL_TRACKED),
    ];

    /// Whether the edges in no perfect matching are dropped at the start. A variant that neither scales there
    /// nor filters later takes the matrix as it is, whatever its other settings.
    pub(crate) fn filters_first(self) -> bool {
        self.outer_iterations > 0 || self.filtering != Filtering::None
    }

    const fn published(scaling: Scaling, filtering: Filtering) -> Self {
        Self {
            order: Order::MinDegree,
            scaling,
            filtering,
            outer_iterations: 100,
            inner_iterations: 10,
            theta: 0.33,
        }
    }
}

/// The variant's name, or else its parts.
impl std::fmt::Display for Variant {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if let Some((name, _)) = Self::NAMED.iter().find(|(_, named)| named == self) {
            return f.write_str(name);
        }
        let Self { order, scaling, filtering, outer_iterations, inner_iterations, theta } = self;
        let order = if *order == Order::Row { "row" } else { "min-degree" };
        let policies = format!("{scaling:?}_{filtering:?}").to_lowercase();
        write!(f, "{policies}(order={order}, K0={outer_iterations}, K={inner_iterations}, theta={theta})")
    }
}
