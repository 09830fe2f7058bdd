//! Sweeps of walkers. They take the same look-aheads as sweeps that merge.

use serde::{Deserialize, Serialize};

use super::{Prerequisite, Price, Recipe, Settings, Setup, Sizes, SweepSettings};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;
use crate::sampler::sweep::{Footprint, TILE, WalkerSweep};

/// Past the roomy size, walkers gain nothing and lose to the cache.
const SIZES: Sizes = Sizes { least: TILE, first: 256, roomy: 768, most: 1 << 19, step: TILE };

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct WalkSettings(SweepSettings);

pub(super) fn walking(look_ahead: SweepSettings) -> Settings {
    Settings::Walk(WalkSettings(look_ahead))
}

impl Recipe for WalkSettings {
    fn openers(method: Method, block: &Block<Wide>) -> Vec<Settings> {
        let suits = super::sweep::suits(method, block)
            && (0..block.rows()).all(|row| block.span(row).len() <= WalkerSweep::LONGEST_ROW);
        suits.then_some(walking(SweepSettings::FIRST)).into_iter().collect()
    }

    fn method(&self) -> String {
        self.0.method()
    }

    fn describe(&self, size: usize) -> String {
        self.0.describe_with(size, "walkers")
    }

    fn sizes(&self) -> Sizes {
        SIZES
    }

    fn is_sound(&self) -> bool {
        self.0.is_sound()
    }

    fn needs(&self) -> Vec<Prerequisite> {
        self.0.needs()
    }

    fn price(&self, setup: &Setup) -> Price {
        let (needs, price) = (Footprint::forecast(setup.schedule().0, self.0.terms), self.0.price(setup));
        Price {
            sample: needs.walk_counts(SIZES.least).work(),
            bytes: price.bytes + needs.walk_padding(),
            ..price
        }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        Ok(Box::new(
            WalkerSweep::new(self.0.look_ahead(setup, context)?, context.stop()).ok_or(Error::Cancelled)?,
        ))
    }

    fn variants(&self, setup: &Setup) -> Vec<Settings> {
        self.0.narrowing(setup).into_iter().map(walking).collect()
    }

    /// Merging comes after the two that gain most.
    fn refinements(&self) -> Vec<Settings> {
        let mut wishes: Vec<Settings> = self.0.variations().into_iter().map(walking).collect();
        wishes.insert(2, Settings::Sweep(self.0));
        wishes
    }

    fn uses_chain(&self) -> bool {
        self.0.uses_chain()
    }
}
