//! The row-by-row dynamic program, thinned without bias to a fixed number of states.
//!
//! A state is the set of open columns that are used, and its children are the ways to extend it by the next row. A
//! child's score is its weight times the look-ahead, and decides its probability of surviving.

mod compiled;
mod conductances;
mod footprint;
mod generation;
mod green;
mod layout;
mod lookahead;
mod merger;
mod network;
mod pairs;
mod probes;
mod ramp;
mod scores;
mod settings;
mod states;
mod step;
mod systematic;
mod thinning;
mod tiles;
mod walk;

pub use self::compiled::Sweep;
pub use self::footprint::Footprint;
pub use self::layout::TILE;
pub use self::settings::LookAheadSettings;
pub use self::states::States;
pub use self::walk::WalkerSweep;
#[cfg(test)]
pub use self::walk::Walkers;
use super::{Sampler, Workspace};

impl Sampler for Sweep {
    fn workspace(&self, states: usize) -> Box<dyn Workspace + '_> {
        Box::new(States::new(self, states))
    }

    fn work(&self, states: usize) -> f64 {
        self.footprint.sample_work(states)
    }

    fn workspace_bytes(&self, states: usize) -> u64 {
        self.footprint.workspace_bytes(states)
    }

    fn shared_bytes(&self) -> u64 {
        self.footprint.shared_bytes as u64
    }

    fn replica(&self) -> Box<dyn Sampler> {
        Box::new(self.clone())
    }
}
