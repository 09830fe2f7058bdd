//! Random matchings: from a solver's tables, by rejection under a bound, or else from the chains.

use std::sync::Arc;

use super::ensemble::MEMBERS;
use super::parts::{Part, Parts, Request};
use crate::chain::{Chain, State};
use crate::engine::{Context, Streams};
use crate::error::{Error, Result};
use crate::exact::{Allowance, Law, Pick, Traceback, Want, find_laws, sure_work};
use crate::matrix::Matrix;
use crate::plan::SECOND;
use crate::sample::Stream;
use crate::sampler::nested::Nested;
use crate::stop::Stop;

/// Draw k belongs to lane k modulo this. Each lane has its own stream and chains, so threads change nothing.
pub const LANES: usize = MEMBERS;

/// The trials that find out what a draw by rejection takes may have so much work, for the blocks together.
const TRIAL_WORK: f64 = 0.1 * SECOND;

/// Tables are worth as much work as so many draws by rejection. Up to the second figure they are not questioned.
const TABLES_WORTH: (f64, f64) = (1000.0, 1e5);

/// Draws of one chain lie so many times the passes apart after which a tenth of the correlation is left.
const SPACINGS: usize = 2;

enum Source {
    Tables(Box<dyn Traceback>),
    /// With the work of a draw.
    Rejection(Nested, f64),
    /// With whether it has mixed.
    Chain(Arc<Chain>, bool),
}

pub struct Drawer {
    certain: Vec<u32>,
    parts: Vec<(Part, Source)>,
    seed: u64,
}

pub struct Lane {
    stream: Stream,
    /// One for each part that has a chain.
    states: Vec<State>,
}

impl Drawer {
    pub fn new(matrix: &Matrix, request: Request, context: &Context) -> Result<Self> {
        let all = Parts::new(matrix, context)?;
        context.meter.begin("trying rejection");
        let rejections = context.try_map(&all.parts, |part| {
            if request.bytes == 0 || sure_work(&part.core) <= TABLES_WORTH.1 {
                return Ok(None);
            }
            // Its streams are its own, so that no draw is one that helped to choose how to draw.
            let mut stream = Streams { seed: 0, shard: 1 }.get(part.entries[0].into(), 0);
            Nested::for_draws(&part.core, all.share(part) * TRIAL_WORK, &mut stream, context.stop())
                .ok_or(Error::Cancelled)
        })?;
        let allowances = all.parts.iter().zip(&rejections).map(|(part, rejection)| {
            let (own, most) = (
                all.allowance(part, request),
                rejection.as_ref().map_or(f64::MAX, |own| TABLES_WORTH.0 * own.1),
            );
            (
                &part.core,
                Allowance { try_work: own.try_work.min(most), sure_work: own.sure_work.min(most), ..own },
            )
        });
        let laws = find_laws(&allowances.collect::<Vec<_>>(), Want::Draws, request.bytes, context)?;
        let sources =
            context.try_map(all.parts.iter().zip(laws).zip(rejections), |((part, law), rejection)| {
                Ok(match (law, rejection) {
                    (Some(Law::Traceback(tables)), _) => Source::Tables(tables),
                    (_, Some((nested, work))) => Source::Rejection(nested, work),
                    _ => all
                        .mixed_chain(part, request, context)
                        .map(|(chain, mixed)| Source::Chain(chain, mixed))?,
                })
            })?;
        Ok(Self {
            certain: all.certain,
            parts: all.parts.into_iter().zip(sources).collect(),
            seed: request.seed,
        })
    }

    fn chains(&self) -> impl Iterator<Item = (&Chain, bool)> {
        self.parts.iter().filter_map(|(_, source)| match source {
            Source::Chain(chain, has_mixed) => Some((&**chain, *has_mixed)),
            _ => None,
        })
    }

    pub fn approximate_rows(&self) -> usize {
        self.chains().map(|(chain, _)| chain.worm.rows()).sum()
    }

    /// Why the draws cannot be believed, if they cannot.
    pub fn doubt(&self) -> Option<String> {
        let rows = self.chains().find(|&(_, has_mixed)| !has_mixed)?.0.worm.rows();
        Some(format!(
            "in a block of order {rows}, the chains still remember their far-apart starts, so the draws may be far from \
             fair; give it more `seconds=`"
        ))
    }

    /// Of one draw, roughly. It is never less than the entries, so it bounds a batch's memory too.
    pub fn work(&self) -> f64 {
        let own = |(part, source): &(Part, Source)| match source {
            Source::Tables(_) => 100.0 * part.entries.len() as f64,
            Source::Rejection(_, work) => *work,
            Source::Chain(chain, _) => SPACINGS as f64 * chain.draw_work(),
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
                Source::Chain(chain, _) => {
                    let state = states.next().expect("a lane has a state for each chain");
                    for _ in 0..SPACINGS * chain.spacing {
                        chain.pass(state, stream, stop)?;
                    }
                    let cols = chain.worm.matching(state).col_of.into_iter().enumerate();
                    edges.extend(cols.map(|(row, col)| part.core.edge(row, col as usize) as u32));
                }
            }
            part.lift.draw(&mut edges, stream, |edge| entries.push(part.entries[edge]));
        }
        entries.sort_unstable();
        Some(entries)
    }
}
