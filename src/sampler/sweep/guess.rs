//! The settings of a sweep.

use serde::{Deserialize, Serialize};

/// The settings of the guess.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guess {
    /// The most open columns that pair terms involve; at 0 there are none.
    pub reach: usize,
    /// A factor on the conductance that rare edges get beyond their probability.
    pub floor: f64,
    /// Whether the terms of single columns are fitted to a pilot sweep.
    pub fitted: bool,
    /// Whether the last rows get more states.
    pub ramp: bool,
}
