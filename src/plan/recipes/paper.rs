//! The paper's variants.

use super::{Price, Recipe, Settings, Setup, Sizes};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;
use crate::sampler::paper::{self, Variant};

/// One Sinkhorn–Knopp iteration, for each edge.
const ITERATION_WORK: f64 = 3.0;

/// Of the residual graph.
const BYTES_AN_EDGE: f64 = 40.0;

impl Recipe for Variant {
    fn openers(method: Method, _: &Block<Wide>) -> Vec<Settings> {
        if let Method::Paper(variant) = method { vec![Settings::Paper(variant)] } else { Vec::new() }
    }

    fn method(&self) -> String {
        self.to_string()
    }

    fn describe(&self, _: usize) -> String {
        self.to_string()
    }

    fn sizes(&self) -> Sizes {
        Sizes::only(1)
    }

    fn price(&self, setup: &Setup) -> Price {
        let block = setup.block();
        let scaling = f64::from(self.outer_iterations) * ITERATION_WORK * block.edges() as f64;
        Price {
            setup: scaling,
            sample: paper::expected_work(block, *self),
            bytes: BYTES_AN_EDGE * block.edges() as f64,
        }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        if !setup.block().is_square() {
            return Err(super::misfit());
        }
        paper::sampler(setup.block(), *self, context.stop()).ok_or(Error::Cancelled)
    }
}
