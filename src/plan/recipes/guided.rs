//! Guided trajectories and their populations.

use serde::{Deserialize, Serialize};

use super::{Prerequisite, Price, Recipe, Settings, Setup, Sizes, is_fraction, neighbours};
use crate::balance::Beliefs;
use crate::chain::CHAINS;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;
use crate::sampler::guided::{Guided, steering_entries};

/// λ matters a hundredfold where some entries dominate: it must be lower if they lie on short cycles,
/// and higher if not.
pub(super) const LAMBDAS: [f64; 4] = [0.8, 0.95, 0.99, 0.998];

/// This λ suits patterns.
const FIRST_LAMBDA: f64 = 0.99;

/// Messages reach far on a sparse block, and so must be kept fresher there. The first tolerance is the
/// second of these, or one later for each of these mean degrees that the block reaches.
const TOLERANCES: [f64; 4] = [0.0125, 0.025, 0.05, 0.1];
const DEGREES: [usize; 2] = [8, 15];

/// Passes of each chain that the beliefs are fitted to.
const LOOKS: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct GuidedSettings {
    pub lambda: f64,
    pub tolerance: f64,
    /// Whether the beliefs are fitted to the chain.
    pub fitted: bool,
}

impl Recipe for GuidedSettings {
    fn openers(method: Method, block: &Block<Wide>) -> Vec<Settings> {
        let rung = 1 + DEGREES.partition_point(|&degree| block.edges() / block.rows() >= degree);
        let first = Self { lambda: FIRST_LAMBDA, tolerance: TOLERANCES[rung], fitted: false };
        matches!(method, Method::Auto | Method::Guided)
            .then_some(Settings::Guided(first))
            .into_iter()
            .collect()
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

    fn needs(&self) -> Vec<Prerequisite> {
        vec![Prerequisite::Beliefs(self.lambda)]
    }

    fn price(&self, setup: &Setup) -> Price {
        let bytes = Guided::particle_bytes(setup.block) as f64;
        let fit = (CHAINS * LOOKS) as f64 * setup.chain().pass_work()
            + setup.price(Prerequisite::Beliefs(FIRST_LAMBDA));
        Price {
            setup: bytes + if self.fitted { fit } else { 0.0 },
            sample: Guided::expected_work(setup.block),
            bytes,
        }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        let (block, beliefs, stop) = (setup.block, setup.beliefs(self.lambda), context.stop());
        let steered_by =
            |beliefs: &Beliefs| Some(Box::new(Guided::new(block, beliefs, self.tolerance, stop)?) as _);
        if !self.fitted {
            return steered_by(beliefs).ok_or(Error::Cancelled);
        }
        context.meter.begin("fitting the beliefs");
        let counts = context.try_map(0..CHAINS, |number| {
            let mut stream = setup.stream(&format!("looks {}", setup.status().tests), number as u64);
            setup
                .chain()
                .count_edges(block, number, LOOKS, &mut stream, context.stop())
                .ok_or(Error::Cancelled)
        })?;
        let counts: Vec<u32> =
            (0..block.edges()).map(|edge| counts.iter().map(|own| own[edge]).sum()).collect();
        let steering =
            steering_entries(block, beliefs, &counts, CHAINS * LOOKS, stop).ok_or(Error::Cancelled)?;
        let fitted = Beliefs::new(&steering, &beliefs.potentials, self.lambda, setup.beliefs_work(), stop);
        fitted.as_ref().and_then(steered_by).ok_or(Error::Cancelled)
    }

    fn refinements(&self) -> Vec<Settings> {
        let lambdas = neighbours(&LAMBDAS, self.lambda).map(|lambda| Self { lambda, ..*self });
        let tolerances = neighbours(&TOLERANCES, self.tolerance).map(|tolerance| Self { tolerance, ..*self });
        tolerances.chain(lambdas).chain([Self { fitted: true, ..*self }]).map(Settings::Guided).collect()
    }

    fn uses_chain(&self) -> bool {
        self.fitted
    }
}
