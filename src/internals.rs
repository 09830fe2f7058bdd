//! Kernels for the benchmarks and the study instruments. None of this is stable API.

pub use crate::balance::{Beliefs, Potentials, full_effort};
pub use crate::chain::{Chain, Learner, Worm};
pub use crate::engine::timeline::{Recorder, Span};
pub use crate::engine::{Aggregator, Context, Cursor, Planner, Stage, Streams, TASK_WORK};
pub use crate::frontier::{OrderSearch, Schedule};
pub use crate::graph::{Block, Matching};
pub use crate::number::Wide;
pub use crate::plan::{Problem, Reduction, Stages};
pub use crate::prices::Counts;
use crate::reduce::Support;
pub use crate::sample::{Direction, Stream};
pub use crate::sampler::anneal::{Annealer, Home};
pub use crate::sampler::guided::Guided;
pub use crate::sampler::lockstep::{LANES, Lockstep};
pub use crate::sampler::nested::Nested;
pub use crate::sampler::paper::{Paper, Trajectory, Unit, sampler as paper_sampler};
pub use crate::sampler::sweep::{LookAheadSettings, Sweep, WalkerSweep};
pub use crate::sampler::{Sampler, Workspace};
pub use crate::stats::Tally;
pub use crate::stop::Stop;

/// A matrix with a perfect matching, without the entries that lie in none.
pub fn supported_block(matrix: &crate::Matrix) -> Option<Block<Wide>> {
    let support = Support::find(matrix, Stop::NEVER)?.ok()?;
    Some(support.supported_edges().map(|&index| matrix.weight(index as usize)))
}

/// The hash by which run files name a matrix.
pub fn fingerprint(matrix: &crate::Matrix) -> u128 {
    matrix.fingerprint()
}
