//! Random matchings: from a solver's tables, by rejection under a bound, or else from the chains.

use std::sync::Arc;

use super::Request;
use super::ensemble::MEMBERS;
use crate::chain::{Chain, Failure, State};
use crate::engine::{Context, Streams, require_memory};
use crate::error::{Error, Result};
use crate::exact::{Law, Pick, Traceback, Want, sure_work};
use crate::graph::Block;
use crate::number::Wide;
use crate::plan::{Lifted, Problem, SECOND};
use crate::sample::Stream;
use crate::sampler::nested::Nested;
use crate::stop::Stop;

/// Draw k belongs to lane k modulo this. Each lane has its own stream and chains, so threads change nothing.
pub const STREAMS: usize = MEMBERS;

/// The trials that find out what a draw by rejection takes may have so much work, for the blocks together. A block
/// whose tables take little work needs none.
const TRIAL_WORK: f64 = 0.1 * SECOND;
const LITTLE_WORK: f64 = 1e5;

/// Tables are worth as much work as so many draws by rejection.
const TABLES_WORTH: f64 = 5000.0;

/// Draws of one chain lie so many times the passes apart after which a tenth of the correlation is left.
const SPACINGS: usize = 2;

enum Source {
    Tables(Box<dyn Traceback>),
    /// With the work of a draw.
    Rejection(Nested, f64),
    /// With the test of mixing that it failed, and the block.
    Chain(Arc<Chain>, Option<Failure>, Arc<Block<Wide>>),
    /// A block that was contracted to one entry.
    Single,
}

pub struct Drawer {
    /// The entries that are in every matching.
    certain: Vec<u32>,
    parts: Vec<(Lifted, Source)>,
    seed: u64,
    /// The most that the matchings which are never drawn may weigh, as a share of all.
    pub set_aside: f64,
    pub note: Option<String>,
}

pub struct Lane {
    stream: Stream,
    /// One for each part that has a chain.
    states: Vec<State>,
}

/// For the cores from the `first` on.
fn exact_sources(
    problem: &Problem,
    first: usize,
    request: Request,
    context: &Context,
) -> Result<Vec<Option<Source>>> {
    let policy = request.policy(problem);
    context.meter.begin("trying rejection");
    let rejections = context.try_map(problem.cores.iter().enumerate().skip(first), |(place, core)| {
        if request.budget.bytes == 0 || sure_work(core) <= LITTLE_WORK {
            return Ok(None);
        }
        require_memory(Nested::BYTES_AN_EDGE * core.edges() as u64, "sampling this matrix")?;
        // Its streams are its own, so that no draw is one that helped to choose how to draw.
        let mut stream = Streams { seed: 0, shard: 1 }.get(problem.number_of(place), 0);
        Nested::for_draws(core, policy.share(core) * TRIAL_WORK, &mut stream, context.stop())
            .ok_or(Error::Cancelled)
    })?;
    let by_rejection = |place: usize| rejections[place - first].as_ref().map(|(_, work)| TABLES_WORTH * work);
    let laws = request.laws(problem, first, Want::Draws, by_rejection, context)?;
    let source = |(law, rejection): (_, Option<_>)| {
        Source::of_law(law).or(rejection.map(|(nested, work)| Source::Rejection(nested, work)))
    };
    Ok(laws.into_iter().zip(rejections).map(source).collect())
}

/// For every core: an exact source, whole or pruned, or else a chain.
fn sources(problem: &mut Problem, request: Request, context: &Context) -> Result<Vec<Source>> {
    if !request.may_sample(problem) {
        let laws = request.all_laws(problem, Want::Draws, context)?;
        return Ok(laws.into_iter().filter_map(Source::of_law).collect());
    }
    let mut exact = exact_sources(problem, 0, request, context)?;
    request.prune(problem, &mut exact, Option::is_none, context)?;
    exact.extend(exact_sources(problem, exact.len(), request, context)?);
    let (problem, policy) = (&*problem, request.policy(problem));
    let by_chain = |place: usize| {
        let core = &problem.cores[place];
        let scaled = problem.scale(core.clone(), context)?;
        let (chain, failure) = request.mixed_chain(problem, place, scaled, policy.share(core), context)?;
        Ok(Source::Chain(chain, failure, core.clone()))
    };
    context.try_map(exact.into_iter().enumerate(), |(place, exact)| exact.map_or_else(|| by_chain(place), Ok))
}

impl Source {
    fn of_law(law: Option<Law>) -> Option<Self> {
        let Law::Traceback(tables) = law? else { return None };
        Some(Self::Tables(tables))
    }
}

impl Drawer {
    pub fn new(mut problem: Problem, request: Request, context: &Context) -> Result<Self> {
        let sources = sources(&mut problem, request, context)?
            .into_iter()
            .chain(std::iter::repeat_with(|| Source::Single));
        let (set_aside, note) = (problem.share_set_aside(), problem.note());
        let parts = problem.lifts.into_iter().zip(sources).collect();
        Ok(Self { certain: problem.split.singletons, parts, seed: request.seed, set_aside, note })
    }

    fn chains(&self) -> impl Iterator<Item = (&Chain, Option<Failure>)> {
        self.parts.iter().filter_map(|(_, source)| match source {
            Source::Chain(chain, failure, _) => Some((&**chain, *failure)),
            _ => None,
        })
    }

    pub fn approximate_rows(&self) -> usize {
        self.chains().map(|(chain, _)| chain.worm.rows()).sum()
    }

    /// Why the draws cannot be believed, if they cannot.
    pub fn doubt(&self) -> Option<String> {
        let (rows, failure) =
            self.chains().find_map(|(chain, failure)| Some((chain.worm.rows(), failure?)))?;
        Some(format!(
            "in a block of order {rows}, the Markov chain has not mixed ({}), so the draws may be far from fair; give it \
             more `seconds=`",
            failure.reason()
        ))
    }

    /// Of one draw, roughly. It is never less than the entries, so it bounds a batch's memory too.
    pub fn work(&self) -> f64 {
        let own = |(part, source): &(Lifted, Source)| match source {
            Source::Tables(_) | Source::Single => 100.0 * part.entries.len() as f64,
            Source::Rejection(_, work) => *work,
            Source::Chain(chain, ..) => SPACINGS as f64 * chain.draw_work(),
        } + 20.0 * part.entries.len() as f64;
        self.parts.iter().map(own).sum::<f64>() + 100.0 * (1 + self.certain.len()) as f64
    }

    pub fn lane(&self, number: usize) -> Lane {
        let states =
            self.chains().map(|(chain, _)| chain.states[number % chain.states.len()].clone()).collect();
        Lane { stream: Streams { seed: self.seed, shard: 0 }.get(u64::MAX, number as u64), states }
    }

    /// The numbers of a matching's entries, ascending; or `None` if stopped.
    pub fn draw(&self, Lane { stream, states }: &mut Lane, stop: Stop) -> Option<Vec<u32>> {
        let (mut entries, mut edges, mut states) = (self.certain.clone(), Vec::new(), states.iter_mut());
        for (part, source) in &self.parts {
            stop.check()?;
            match source {
                Source::Tables(tables) => tables.draw(&mut Pick::new(stream), &mut edges),
                Source::Rejection(nested, _) => edges = nested.draw(stream, stop)?,
                Source::Single => edges.push(0),
                Source::Chain(chain, _, core) => {
                    let state = states.next().expect("a lane has a state for each chain");
                    for _ in 0..SPACINGS * chain.spacing {
                        chain.pass(state, stream, stop)?;
                    }
                    let cols = chain.worm.matching(state).col_of.into_iter().enumerate();
                    edges.extend(cols.map(|(row, col)| core.edge(row, col as usize) as u32));
                }
            }
            part.lift.draw(&mut edges, stream, |edge| entries.push(part.entries[edge]));
        }
        entries.sort_unstable();
        Some(entries)
    }
}
