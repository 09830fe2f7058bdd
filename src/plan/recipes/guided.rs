//! Guided trajectories and their populations.

use serde::{Deserialize, Serialize};

use super::{Price, Recipe, Settings, Setup, Sizes, is_fraction, neighbours};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;
use crate::sampler::guided::Guided;

/// Hubs need the last, and most other blocks lose nothing by it. Lower ones suit blocks whose likely entries lie on short
/// cycles that are not swaps.
pub(super) const LAMBDAS: [f64; 4] = [0.8, 0.95, 0.99, 0.998];

/// The third suits most blocks.
const TOLERANCES: [f64; 4] = [0.0125, 0.025, 0.05, 0.1];

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GuidedSettings {
    pub lambda: f64,
    pub tolerance: f64,
}

impl Recipe for GuidedSettings {
    fn openers(method: Method, _: &Block<Wide>) -> Vec<Settings> {
        let first = Settings::Guided(Self { lambda: LAMBDAS[3], tolerance: TOLERANCES[2] });
        Vec::from_iter(matches!(method, Method::Auto | Method::Guided).then_some(first))
    }

    fn method(&self) -> String {
        Method::Guided.to_string()
    }

    fn describe(&self, size: usize) -> String {
        if size == 1 { "guided trajectories".to_owned() } else { format!("guided populations of {size}") }
    }

    fn sizes(&self) -> Sizes {
        Sizes { most: Guided::MOST_PARTICLES, ..Sizes::only(1) }
    }

    fn is_sound(&self) -> bool {
        is_fraction(self.lambda) && is_fraction(self.tolerance)
    }

    fn price(&self, setup: &Setup) -> Price {
        let guided = &setup.scaled.guided;
        Price {
            setup: guided.settling_work(),
            sample: guided.expected_work(self.tolerance),
            bytes: guided.particle_bytes() as f64,
        }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        Ok(Box::new(
            setup
                .scaled
                .guided
                .settled(self.lambda, self.tolerance, context.stop())
                .ok_or(Error::Cancelled)?,
        ))
    }

    fn refinements(&self) -> Vec<Settings> {
        let lambdas = neighbours(&LAMBDAS, self.lambda).map(|lambda| Self { lambda, ..*self });
        let tolerances =
            neighbours(&TOLERANCES, self.tolerance).rev().map(|tolerance| Self { tolerance, ..*self });
        tolerances.chain(lambdas).map(Settings::Guided).collect()
    }
}
