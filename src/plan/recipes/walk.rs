//! Sweeps of walkers. They take the same look-aheads as sweeps that merge.

use serde::{Deserialize, Serialize};

use super::sweep::{suits, suits_walkers};
use super::{Prerequisite, Price, Recipe, Settings, Setup, Sizes, SweepSettings};
use crate::engine::Context;
use crate::error::Result;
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
        Vec::from_iter(suits(method, block).then_some(walking(SweepSettings::FIRST)))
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
        let needs = Footprint::forecast(setup.schedule(), self.0.terms);
        Price {
            setup: self.0.price(setup).setup,
            sample: needs.walk_counts(SIZES.least).work(),
            bytes: needs.shared_bytes + needs.walk_padding() + needs.fit_bytes(self.0.training),
        }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        let sweep =
            self.0.look_ahead(setup, context).and_then(|sweep| WalkerSweep::new(sweep, context.stop()));
        self.0.fitted(sweep, WalkerSweep::fit, setup, context)
    }

    /// Merged states stand in where a row is too long.
    fn variants(&self, setup: &Setup) -> Vec<Settings> {
        let kind = if suits_walkers(setup.block()) { walking } else { Settings::Sweep };
        self.0.narrowing(setup).into_iter().map(kind).collect()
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
