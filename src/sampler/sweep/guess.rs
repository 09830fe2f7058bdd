//! The settings of a sweep.

use serde::{Deserialize, Serialize};

/// Which terms of the guess are fitted to a pilot sweep.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fitted {
    #[default]
    Nothing,
    Columns,
    /// Those of single columns too.
    Pairs,
}

/// The settings of the guess.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Guess {
    /// The most open columns that pair terms involve; at 0 there are none.
    pub reach: usize,
    /// A factor on the conductance that rare edges get beyond their probability.
    pub floor: f64,
    pub fit: Fitted,
    /// Whether the last rows get more states.
    pub ramp: bool,
}
