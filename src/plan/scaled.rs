//! A block with its scaling, and what follows from that alone: beliefs, bounds and the chain's starts.

use std::sync::Arc;

use super::streams::PilotStreams;
use crate::balance::{Beliefs, Bounds, Potentials, full_effort};
use crate::chain::CHAINS;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::sampler::guided::Guided;
use crate::sampler::starts::Start;

/// A λ whose beliefs converge quickly and never collapse. Row orders and the chain are made from them.
pub const MILD_LAMBDA: f64 = 0.8;

pub struct Scaled {
    pub block: Arc<Block<Wide>>,
    pub scaling: Potentials,
    pub mild: Beliefs,
    /// Steered by those.
    pub guided: Guided,
}

impl Scaled {
    pub fn new(block: Arc<Block<Wide>>, context: &Context) -> Result<Self> {
        context.meter.begin("scaling");
        let (effort, stop) = (full_effort(&block), context.stop());
        let scaled = || {
            let scaling = Potentials::new(&block, effort, stop)?;
            let mild = Beliefs::new(&block, &scaling, MILD_LAMBDA, effort, stop)?;
            Some(Self { guided: Guided::new(block.clone(), &mild, stop)?, block, scaling, mild })
        };
        scaled().ok_or(Error::Cancelled)
    }

    pub fn work(&self) -> f64 {
        self.scaling.work + self.mild.potentials.work + self.guided.settling_work()
    }

    /// The upper one is found unless it is given.
    pub fn bounds(&self, upper: Option<f64>, context: &Context) -> Result<Bounds> {
        context.meter.begin("finding bounds");
        let (block, stop) = (&self.block, context.stop());
        let ends = context.try_map([false, true], |is_upper| {
            let end = if is_upper {
                upper.or_else(|| Bounds::upper(block, &self.scaling, stop))
            } else {
                Bounds::lower(block, &self.mild, stop)
            };
            end.ok_or(Error::Cancelled)
        })?;
        Ok(Bounds { lower: ends[0], upper: ends[1] })
    }

    /// One for each chain. One trajectory is steered by the beliefs, and one by the scaling as in the paper. On a dense
    /// block, where that would take a second tail, both go by the beliefs.
    pub fn starts(&self, streams: PilotStreams, context: &Context) -> Result<Vec<Matching>> {
        context.meter.begin("starting the chain");
        let (block, stop) = (&self.block, context.stop());
        context.try_map(0..CHAINS, |number| {
            let from = |start: Start| {
                start.matching(&self.mild.marginals, &mut streams.get("start", number as u64), stop)
            };
            let by_scaling = || Guided::new(block.clone(), &Beliefs::of_scaling(block, &self.scaling), stop);
            let start = match number {
                1 if !self.guided.has_tail() => {
                    by_scaling().and_then(|guided| from(Start::Trajectory(&guided)))
                }
                0 | 1 => from(Start::Trajectory(&self.guided)),
                2 => from(Start::FirstColumns),
                _ => from(Start::LastColumns),
            };
            start.ok_or(Error::Cancelled)
        })
    }
}
