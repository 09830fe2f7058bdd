//! Guided trajectories in lockstep, for blocks with long rows.

use serde::{Deserialize, Serialize};

use super::guided::LAMBDAS;
use super::{Prerequisite, Price, Recipe, Settings, Setup, Sizes, is_fraction, neighbours};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;
use crate::sampler::lockstep::{LANES, Lockstep};

/// Where the harmonic mean of the rows' degrees is lower, too many lanes die for want of choosing their next row, and
/// swaps count too much. So they do with more rows.
const LEAST_DEGREE: f64 = 8.0;
const MOST_ROWS: usize = 4000;

/// Each worker holds 64 bytes for each entry, and must find them in its cache.
const MOST_EDGES: usize = 1 << 17;

/// The links that send before each choice.
const LINKS: [usize; 5] = [400, 800, 1600, 3200, 6400];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LockstepSettings {
    pub lambda: f64,
    pub links: usize,
}

impl LockstepSettings {
    /// Blocks with hubs need this λ, and others lose nothing by it.
    const FIRST: Self = Self { lambda: 0.998, links: 1600 };
}

impl Recipe for LockstepSettings {
    fn openers(method: Method, block: &Block<Wide>) -> Vec<Settings> {
        let degree = block.rows() as f64
            / (0..block.rows()).map(|row| (block.span(row).len() as f64).recip()).sum::<f64>();
        let suits = matches!(method, Method::Auto | Method::Guided)
            && degree >= LEAST_DEGREE
            && block.rows() <= MOST_ROWS
            && block.edges() <= MOST_EDGES;
        suits.then_some(Settings::Lockstep(Self::FIRST)).into_iter().collect()
    }

    fn method(&self) -> String {
        Method::Guided.to_string()
    }

    fn describe(&self, size: usize) -> String {
        format!("guided trajectories, {size} in lockstep")
    }

    fn sizes(&self) -> Sizes {
        Sizes::only(LANES)
    }

    fn is_sound(&self) -> bool {
        is_fraction(self.lambda) && LINKS.contains(&self.links)
    }

    fn needs(&self) -> Vec<Prerequisite> {
        vec![Prerequisite::Beliefs(self.lambda)]
    }

    fn price(&self, setup: &Setup) -> Price {
        let [building, sample] = Lockstep::expected_work(setup.block(), self.links);
        Price { setup: building, sample, bytes: Lockstep::bundle_bytes(setup.block()) as f64 }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        let lockstep = Lockstep::new(setup.block(), setup.beliefs(self.lambda), self.links, context.stop());
        Ok(Box::new(lockstep.ok_or(Error::Cancelled)?))
    }

    fn refinements(&self) -> Vec<Settings> {
        let links = neighbours(&LINKS, self.links).map(|links| Self { links, ..*self });
        let lambdas = neighbours(&LAMBDAS, self.lambda).map(|lambda| Self { lambda, ..*self });
        links.chain(lambdas).map(Settings::Lockstep).collect()
    }
}
