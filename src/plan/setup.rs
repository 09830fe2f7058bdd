//! What the samplers of one block have in common: made when first needed, and the same whenever it is.

use serde::{Deserialize, Serialize};

use super::mixer::Mixer;
use super::streams::PilotStreams;
use crate::balance::{Balanced, Beliefs, Bounds, Potentials, full_effort};
use crate::chain::{CHAINS, Chain};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::frontier::{OrderSearch, Schedule};
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::run_file::ChainStatus;
use crate::sample::Stream;
use crate::sampler::guided::Guided;
use crate::sampler::starts::{TRAJECTORIES, far_apart_start};

/// A λ whose beliefs converge quickly and never collapse. Row orders and the chain are made from them.
pub const MILD_LAMBDA: f64 = 0.8;

/// Beliefs at a higher λ may take this many times the work of the mild ones, and usually need twice.
const MOST_BELIEFS_WORK: f64 = 6.0;

/// The most that scaling, the bounds, the chain and the plainest sampler hold at once, for each edge.
const BYTES_AN_EDGE: u64 = 300;

/// Up to this order, 150 pinned runs take milliseconds, and only a named method samples at all.
const SMALL_BLOCK: usize = 24;

/// Something that a sampler needs before it can be priced.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Prerequisite {
    Beliefs(f64),
    Order,
}

enum Made {
    Beliefs(Beliefs),
    Order(Schedule, f64),
}

/// A block's scaling, and the beliefs that follow from it.
pub struct Scaled {
    scaling: Potentials,
    pub mild: Beliefs,
}

impl Scaled {
    pub fn new(block: &Block<Wide>, context: &Context) -> Result<Self> {
        context.meter.begin("scaling");
        let scaling = Potentials::new(block, full_effort(block), context.stop()).ok_or(Error::Cancelled)?;
        let mild = Beliefs::new(block, &scaling, MILD_LAMBDA, full_effort(block), context.stop());
        Ok(Self { scaling, mild: mild.ok_or(Error::Cancelled)? })
    }

    fn work(&self) -> f64 {
        self.scaling.work + self.mild.potentials.work
    }

    pub fn bounds(&self, block: &Block<Wide>, context: &Context) -> Result<Bounds> {
        context.meter.begin("finding bounds");
        Bounds::new(block, &self.scaling.apply(block), &self.mild, context.stop()).ok_or(Error::Cancelled)
    }
}

pub struct Setup<'a> {
    pub block: &'a Block<Wide>,
    streams: PilotStreams,
    pub scaled: Scaled,
    made: Vec<(Prerequisite, Made)>,
    pub mixer: Mixer,
    /// The pilot's draws from the chain. Every candidate is pinned to the same ones.
    pub matchings: Vec<Matching>,
}

impl<'a> Setup<'a> {
    /// What blocks with so many edges hold.
    pub fn bytes(edges: usize) -> u64 {
        BYTES_AN_EDGE * edges as u64
    }

    /// Its streams are derived from a seed and the block's number.
    pub fn new(block: &'a Block<Wide>, scaled: Scaled, seed: [u64; 2], context: &Context) -> Result<Self> {
        let streams = PilotStreams(seed);
        context.meter.begin("starting the chain");
        let starts = context.try_map(0..CHAINS, |number| {
            let mut stream = streams.get("start", number as u64);
            far_apart_start(block, &scaled.scaling, &scaled.mild, number, &mut stream, context.stop())
                .ok_or(Error::Cancelled)
        })?;
        let mixer = Mixer::new(&scaled.mild.scaled, starts, streams, context)?;
        Ok(Self { block, streams, scaled, made: Vec::new(), mixer, matchings: Vec::new() })
    }

    /// One of the pilot's streams.
    pub fn stream(&self, purpose: &str, number: u64) -> Stream {
        self.streams.get(purpose, number)
    }

    pub fn chain(&self) -> &Chain {
        &self.mixer.chain
    }

    pub fn status(&self) -> ChainStatus {
        self.mixer.status
    }

    /// Whether the floor on the error takes a whole sample to be one trajectory, with the leverage 1. Once the alarm has
    /// sounded, all its particles may miss a mode together; and on a small block, the pinned runs for that cost nothing.
    pub fn is_audited_in_full(&self) -> bool {
        self.status().alarm || self.block.rows() <= SMALL_BLOCK
    }

    /// The block as the chain's worms see it.
    pub fn scaled_for_worms(&self) -> &Balanced {
        self.mixer.learnt.as_ref().map_or(&self.scaled.mild.scaled, |learnt| &learnt.scaled)
    }

    /// The work that comes before any choice.
    pub fn fixed_work(&self) -> f64 {
        let starts = TRAJECTORIES as f64 * Guided::expected_work(self.block);
        self.scaled.work() + starts + 2.0 * self.mixer.test_work(1)
    }

    /// As [`Mixer::mix`], with the scaling counted in `most_work`.
    pub fn mix(&mut self, least_tests: u32, most_work: f64, context: &Context) -> Result<()> {
        let before = self.status();
        self.mixer.mix(&self.scaled.mild.scaled, least_tests, most_work - self.scaled.work(), context)?;
        self.matchings.retain(|_| self.mixer.status == before);
        Ok(())
    }

    /// Draws from the chain until there are so many matchings.
    pub fn draw_matchings(&mut self, count: u64, context: &Context) -> Result<()> {
        let more = context.try_map(self.matchings.len() as u64..count, |number| {
            let mut stream = self.stream(&format!("matching {}", self.status().tests), number);
            let drawn = self.chain().draw(number, self.chain().spacing, &mut stream, context.stop());
            Ok(drawn.ok_or(Error::Cancelled)?.0)
        })?;
        self.matchings.extend(more);
        Ok(())
    }

    /// The most that finding other beliefs may take.
    pub fn beliefs_work(&self) -> f64 {
        MOST_BELIEFS_WORK * self.scaled.mild.potentials.work.max(1e3 * self.block.edges() as f64)
    }

    /// What a prerequisite is expected to take.
    pub fn price(&self, part: Prerequisite) -> f64 {
        match part {
            Prerequisite::Beliefs(MILD_LAMBDA) => 0.0,
            Prerequisite::Beliefs(_) => 2.0 * self.scaled.mild.potentials.work,
            Prerequisite::Order => OrderSearch::work(self.block),
        }
    }

    /// Makes the prerequisites that are missing, side by side.
    pub fn ensure(&mut self, parts: impl IntoIterator<Item = Prerequisite>, context: &Context) -> Result<()> {
        let mut missing = Vec::new();
        for part in parts.into_iter().filter(|&part| part != Prerequisite::Beliefs(MILD_LAMBDA)) {
            missing.extend((self.find(part).is_none() && !missing.contains(&part)).then_some(part));
        }
        let made =
            context.try_map(missing, |part| Ok((part, self.make(part, context).ok_or(Error::Cancelled)?)))?;
        self.made.extend(made);
        Ok(())
    }

    fn make(&self, part: Prerequisite, context: &Context) -> Option<Made> {
        Some(match part {
            Prerequisite::Beliefs(lambda) => {
                context.meter.begin("passing messages");
                let allowed = self.beliefs_work();
                Made::Beliefs(Beliefs::new(
                    self.block,
                    &self.scaled.mild.potentials,
                    lambda,
                    allowed,
                    context.stop(),
                )?)
            }
            Prerequisite::Order => {
                context.meter.begin("ordering the rows");
                let search = OrderSearch::new(&self.scaled.mild.marginals);
                let found = context.map(0..search.candidates(), |part| search.run(part, context.stop()));
                let (uncertainty, order) =
                    search.finish(found.into_iter().collect::<Option<_>>()?, context.stop())?;
                Made::Order(Schedule::new(self.block, &order), uncertainty)
            }
        })
    }

    fn find(&self, part: Prerequisite) -> Option<&Made> {
        self.made.iter().find(|(known, _)| *known == part).map(|(_, made)| made)
    }

    /// Frees the beliefs and the pilot's matchings, which are soon made again.
    pub fn tidy(&mut self) {
        self.made.retain(|(part, _)| *part == Prerequisite::Order);
        self.matchings.clear();
    }

    /// It must have been ensured, as must the order below.
    pub fn beliefs(&self, lambda: f64) -> &Beliefs {
        if let Some(Made::Beliefs(beliefs)) = self.find(Prerequisite::Beliefs(lambda)) {
            return beliefs;
        }
        assert_eq!(lambda, MILD_LAMBDA, "a recipe lists the beliefs that it needs");
        &self.scaled.mild
    }

    /// With the mean uncertainty of its frontier.
    pub fn schedule(&self) -> (&Schedule, f64) {
        let Some(Made::Order(schedule, uncertainty)) = self.find(Prerequisite::Order) else {
            unreachable!("a recipe lists the order that it needs")
        };
        (schedule, *uncertainty)
    }
}
