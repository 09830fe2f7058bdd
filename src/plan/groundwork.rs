//! What the samplers of one block have in common: made when first needed, and the same whenever it is.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::ChainStatus;
use crate::balance::{Beliefs, Bounds, Potentials, full_effort};
use crate::chain::{CHAINS, Chain, Mixing, Trace, Worm, far_apart_start};
use crate::engine::{Context, Streams};
use crate::error::{Error, Result};
use crate::frontier::{OrderSearch, Schedule};
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::sample::Stream;

/// A λ whose beliefs converge quickly and never collapse. Row orders and the chain are made from them.
pub const MILD_LAMBDA: f64 = 0.8;

/// Beliefs at a higher λ may take this many times the work of the mild ones, and usually need twice.
const BELIEFS_WORK: [f64; 2] = [6.0, 2.0];

/// The pilot's streams are those of a shard that no launcher gives out.
const PILOT_SHARD: u64 = u64::MAX;

/// Something that a sampler needs before it can be priced.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Part {
    Beliefs(f64),
    Order,
}

enum Made {
    Beliefs(Beliefs),
    Order(Schedule, f64),
}

pub struct Groundwork<'a> {
    pub block: &'a Block<Wide>,
    /// The matrix's fingerprint, and the block's name.
    seed: [u64; 2],
    scaling: Potentials,
    pub mild: Beliefs,
    made: Vec<(Part, Made)>,
    starts: Vec<Matching>,
    pub chain: Arc<Chain>,
    pub status: ChainStatus,
    /// The pilot's draws from the chain. Every candidate is pinned to the same ones.
    pub matchings: Vec<Matching>,
}

impl<'a> Groundwork<'a> {
    pub fn new(block: &'a Block<Wide>, seed: [u64; 2], context: &Context) -> Result<Self> {
        let stop = context.stop();
        context.meter.begin("scaling");
        let scaling = Potentials::new(block, full_effort(block), stop).ok_or(Error::Cancelled)?;
        let mild =
            Beliefs::new(block, &scaling, MILD_LAMBDA, full_effort(block), stop).ok_or(Error::Cancelled)?;
        context.meter.begin("starting the chain");
        let starts = context.try_map(0..CHAINS, |number| {
            let mut stream = stream(seed, "start", number as u64);
            far_apart_start(&mild.marginals, number, &mut stream, stop).ok_or(Error::Cancelled)
        })?;
        let worm = Worm::new(&mild.scaled, None, stop).ok_or(Error::Cancelled)?;
        let chain = Chain::new(worm, &starts, &mut stream(seed, "warm-up", 0), stop);
        let (chain, status) = (Arc::new(chain.ok_or(Error::Cancelled)?), ChainStatus::default());
        Ok(Self {
            block,
            seed,
            scaling,
            mild,
            made: Vec::new(),
            starts,
            chain,
            status,
            matchings: Vec::new(),
        })
    }

    /// One of the pilot's streams.
    pub fn stream(&self, purpose: &str, number: u64) -> Stream {
        stream(self.seed, purpose, number)
    }

    /// The work that comes before any choice.
    pub fn fixed_work(&self) -> f64 {
        self.scaling.work + self.mild.potentials.work + 2.0 * self.mixing_work(0)
    }

    pub fn bounds(&self, context: &Context) -> Result<Bounds> {
        context.meter.begin("finding bounds");
        Bounds::new(self.block, &self.scaling.apply(self.block), &self.mild, context.stop())
            .ok_or(Error::Cancelled)
    }

    /// The work of the test of mixing that follows so many, by a rule of thumb that a resumed run shares.
    pub fn mixing_work(&self, tests: u32) -> f64 {
        CHAINS as f64 * Trace::passes(1 << tests) as f64 * self.chain.pass_work()
    }

    /// Runs the chains on until they have been through so many tests.
    pub fn mix(&mut self, tests: u32, context: &Context) -> Result<()> {
        for test in self.status.tests..tests {
            context.meter.begin("mixing the chain");
            let traces = context.try_map(0..CHAINS, |number| {
                let mut stream = self.stream("mixing", u64::from(test) * CHAINS as u64 + number as u64);
                Trace::record(&self.chain, number, 1 << test, &mut stream, context.stop())
                    .ok_or(Error::Cancelled)
            })?;
            let mixing = Mixing::of(&self.starts, &traces);
            Arc::make_mut(&mut self.chain).continue_from(traces, mixing.spacing);
            self.status = ChainStatus { mixed: mixing.mixed, tests: test + 1 };
            self.matchings.clear();
        }
        Ok(())
    }

    /// Draws from the chain until there are so many matchings.
    pub fn draw_matchings(&mut self, count: u64, context: &Context) -> Result<()> {
        let more = context.try_map(self.matchings.len() as u64..count, |number| {
            let mut stream = self.stream(&format!("matching {}", self.status.tests), number);
            let drawn = self.chain.draw(number, self.chain.spacing, &mut stream, context.stop());
            Ok(drawn.ok_or(Error::Cancelled)?.0)
        })?;
        self.matchings.extend(more);
        Ok(())
    }

    /// The most that finding other beliefs may take.
    pub fn beliefs_work(&self) -> f64 {
        BELIEFS_WORK[0] * self.mild.potentials.work.max(1e3 * self.block.edges() as f64)
    }

    /// What a part is expected to take.
    pub fn price(&self, part: Part) -> f64 {
        match part {
            Part::Beliefs(MILD_LAMBDA) => 0.0,
            Part::Beliefs(_) => BELIEFS_WORK[1] * self.mild.potentials.work,
            Part::Order => OrderSearch::work(self.block),
        }
    }

    /// Makes the parts that are missing, side by side.
    pub fn ensure(&mut self, parts: impl IntoIterator<Item = Part>, context: &Context) -> Result<()> {
        let mut missing = Vec::new();
        for part in parts.into_iter().filter(|&part| part != Part::Beliefs(MILD_LAMBDA)) {
            missing.extend((self.find(part).is_none() && !missing.contains(&part)).then_some(part));
        }
        let made =
            context.try_map(missing, |part| Ok((part, self.make(part, context).ok_or(Error::Cancelled)?)))?;
        self.made.extend(made);
        Ok(())
    }

    fn make(&self, part: Part, context: &Context) -> Option<Made> {
        Some(match part {
            Part::Beliefs(lambda) => {
                context.meter.begin("passing messages");
                let allowed = self.beliefs_work();
                Made::Beliefs(Beliefs::new(
                    self.block,
                    &self.mild.potentials,
                    lambda,
                    allowed,
                    context.stop(),
                )?)
            }
            Part::Order => {
                context.meter.begin("ordering the rows");
                let search = OrderSearch::new(&self.mild.marginals);
                let found = context.map(0..search.candidates(), |part| search.run(part, context.stop()));
                let (doubt, order) =
                    search.finish(found.into_iter().collect::<Option<_>>()?, context.stop())?;
                Made::Order(Schedule::new(self.block, &order), doubt)
            }
        })
    }

    fn find(&self, part: Part) -> Option<&Made> {
        self.made.iter().find(|(known, _)| *known == part).map(|(_, made)| made)
    }

    /// Frees the beliefs and the pilot's matchings, which are soon made again.
    pub fn tidy(&mut self) {
        self.made.retain(|(part, _)| *part == Part::Order);
        self.matchings.clear();
    }

    /// It must have been ensured, as must the order below.
    pub fn beliefs(&self, lambda: f64) -> &Beliefs {
        if let Some(Made::Beliefs(beliefs)) = self.find(Part::Beliefs(lambda)) {
            return beliefs;
        }
        assert_eq!(lambda, MILD_LAMBDA, "a recipe lists the beliefs that it needs");
        &self.mild
    }

    /// With the mean doubt of its frontier.
    pub fn schedule(&self) -> (&Schedule, f64) {
        let Some(Made::Order(schedule, doubt)) = self.find(Part::Order) else {
            unreachable!("a recipe lists the order that it needs")
        };
        (schedule, *doubt)
    }
}

fn stream([seed, block]: [u64; 2], purpose: &str, number: u64) -> Stream {
    Streams { seed, shard: PILOT_SHARD }.get(xxh3_64(format!("{block} {purpose}").as_bytes()), number)
}
