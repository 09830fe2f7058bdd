//! The settings of a sweep's look-ahead.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LookAheadSettings {
    /// The most open columns that pair terms involve; at 0 there are none.
    pub reach: usize,
    /// A factor on the conductance that rare edges get beyond their probability.
    pub floor: f64,
}
