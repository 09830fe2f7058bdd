//! Trajectories under a nesting bound. Only a run that certifies uses them, and it has no other sampler.

use serde::{Deserialize, Serialize};

use super::{Price, Recipe, Settings, Setup, Sizes};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;
use crate::sampler::nested::Nested;

/// It has none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoundedSettings {}

impl Recipe for BoundedSettings {
    fn openers(method: Method, _: &Block<Wide>) -> Vec<Settings> {
        Vec::from_iter((method == Method::Bounded).then_some(Settings::Bounded(Self {})))
    }

    fn method(&self) -> String {
        Method::Bounded.to_string()
    }

    fn describe(&self, _: usize) -> String {
        "trajectories under a proven bound".to_owned()
    }

    fn sizes(&self) -> Sizes {
        Sizes::only(1)
    }

    fn price(&self, setup: &Setup) -> Price {
        let edges = setup.block().edges() as f64;
        Price { setup: setup.beliefs_work(), sample: edges, bytes: Nested::BYTES_AN_EDGE as f64 * edges }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        let nested = Nested::new(setup.block(), context.stop()).ok_or(Error::Cancelled)?;
        let too_wide =
            || Error::OutOfReach("there are too many more columns than rows to bound the weights".to_owned());
        Ok(Box::new(nested.ok_or_else(too_wide)?))
    }
}
