//! What the samplers of one block have in common: made when first needed, and the same whenever it is.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::mixer::Mixer;
use super::scaled::{MILD_LAMBDA, Scaled};
use super::streams::PilotStreams;
use crate::balance::{Balanced, Beliefs};
use crate::chain::Chain;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::frontier::{OrderSearch, Schedule};
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::run_file::ChainStatus;
use crate::sample::Stream;

/// Beliefs at a higher λ may take this many times the work of the mild ones, and usually need twice.
const MOST_BELIEFS_WORK: f64 = 6.0;

/// The most that scaling, the bounds and the chain hold at once for each edge. Guided trajectories add so much for an
/// edge with links, of which a dense block has at most 100 a row, and so much for each place, as its tail or as the few light
/// entries that make no tail.
const BYTES_AN_EDGE: u64 = 48;
const BYTES_A_LINK: u64 = 250;
const BYTES_A_PLACE: u64 = 11;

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
    Order(Schedule),
}

pub struct Setup {
    streams: PilotStreams,
    pub scaled: Scaled,
    search: OnceLock<OrderSearch>,
    made: Vec<(Prerequisite, Made)>,
    pub mixer: Mixer,
    /// The pilot's draws from the chain. Every candidate is pinned to the same ones.
    pub matchings: Vec<Matching>,
}

impl Setup {
    /// What a block holds, at most.
    pub fn bytes(block: &Block<Wide>) -> u64 {
        let (edges, places) = (block.edges() as u64, (block.rows() * block.cols) as u64);
        BYTES_AN_EDGE * edges
            + (BYTES_A_LINK * edges).min(BYTES_A_PLACE * places + BYTES_A_LINK * 100 * block.rows() as u64)
    }

    /// Its streams are derived from a seed and the block's number.
    pub fn new(scaled: Scaled, seed: [u64; 2], context: &Context) -> Result<Self> {
        let streams = PilotStreams(seed);
        let mixer = Mixer::new(&scaled.mild.scaled, scaled.starts(streams, context)?, streams, context)?;
        Ok(Self { streams, scaled, search: OnceLock::new(), made: Vec::new(), mixer, matchings: Vec::new() })
    }

    pub fn block(&self) -> &Arc<Block<Wide>> {
        &self.scaled.block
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
        self.status().alarm || self.block().rows() <= SMALL_BLOCK
    }

    /// The block as the chain's worms see it.
    pub fn scaled_for_worms(&self) -> &Balanced {
        self.mixer.learnt.as_ref().map_or(&self.scaled.mild.scaled, |learnt| &learnt.scaled)
    }

    /// The work that comes before any choice.
    pub fn fixed_work(&self) -> f64 {
        self.scaled.work() + 2.0 * self.mixer.test_work(1)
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
        self.matchings.extend(self.mixer.draw(self.matchings.len() as u64..count, context)?);
        Ok(())
    }

    /// The most that finding other beliefs may take.
    pub fn beliefs_work(&self) -> f64 {
        MOST_BELIEFS_WORK * self.scaled.mild.potentials.work.max(1e3 * self.block().edges() as f64)
    }

    /// What a prerequisite is expected to take.
    pub fn price(&self, part: Prerequisite) -> f64 {
        match part {
            Prerequisite::Beliefs(MILD_LAMBDA) => 0.0,
            Prerequisite::Beliefs(_) => 2.0 * self.scaled.mild.potentials.work,
            Prerequisite::Order => self.search().work(),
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
                    self.block(),
                    &self.scaled.mild.potentials,
                    lambda,
                    allowed,
                    context.stop(),
                )?)
            }
            Prerequisite::Order => {
                context.meter.begin("ordering the rows");
                let search = self.search();
                let found = context.map(0..search.candidates(), |part| search.run(part, context.stop()));
                let order = search.finish(found.into_iter().collect::<Option<_>>()?, context.stop())?;
                Made::Order(Schedule::new(self.block(), &order))
            }
        })
    }

    fn search(&self) -> &OrderSearch {
        self.search.get_or_init(|| OrderSearch::new(&self.scaled.mild.marginals))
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

    pub fn schedule(&self) -> &Schedule {
        let Some(Made::Order(schedule)) = self.find(Prerequisite::Order) else {
            unreachable!("a recipe lists the order that it needs")
        };
        schedule
    }
}
