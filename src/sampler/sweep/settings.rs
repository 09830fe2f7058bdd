//! The settings of a sweep's look-ahead.

use serde::{Deserialize, Serialize};

/// Run files hold these fields by name.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LookAheadSettings {
    /// The most open columns that pair terms involve; at 0 there are none.
    pub reach: usize,
    /// A factor on the conductance that rare edges get beyond their probability.
    pub floor: f64,
    /// Whether the terms of single columns are fitted to a training sweep.
    pub fitted: bool,
    /// Whether the last rows get more states.
    pub ramp: bool,
}
