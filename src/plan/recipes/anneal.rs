//! Annealing, for blocks where the other samplers die or do not fit.

use serde::{Deserialize, Serialize};

use super::{Price, Recipe, Settings, Setup, Sizes};
use crate::chain::CHAINS;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::sampler::Sampler;
use crate::sampler::anneal::{Annealer, Home};

/// Pinned runs start from the same chains as the homes, and must owe nothing to them. So a home is taken
/// this many times further on than a draw is.
const HOME_SPACINGS: usize = 2;

/// A size is worm steps for each row. With fewer than the least, the chain does not follow the field at all.
const SIZES: Sizes = Sizes { least: 64, first: 256, roomy: 64, most: 1 << 26, step: 1 };

/// A sample's log variance is at least about this times the rows over the size. On real blocks it was 1 to 40 times that.
const LEAST_VARIANCE: f64 = 2.0;

/// It has none.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct AnnealSettings {}

impl Recipe for AnnealSettings {
    fn openers(method: Method, _: &Block<Wide>) -> Vec<Settings> {
        matches!(method, Method::Auto | Method::Anneal)
            .then_some(Settings::Anneal(Self {}))
            .into_iter()
            .collect()
    }

    fn method(&self) -> String {
        Method::Anneal.to_string()
    }

    fn describe(&self, size: usize) -> String {
        format!("annealing over {size} steps a row")
    }

    fn sizes(&self) -> Sizes {
        SIZES
    }

    fn price(&self, setup: &Setup) -> Price {
        let (chain, worm) = (setup.chain(), &setup.chain().worm);
        let home = (HOME_SPACINGS * chain.spacing) as f64 * chain.pass_work() + Home::survey_work(worm);
        let sample = (SIZES.least * worm.rows()) as f64 * worm.step_work();
        Price { setup: CHAINS as f64 * home, sample, bytes: CHAINS as f64 * worm.bytes() as f64 }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        context.meter.begin("surveying the annealing path");
        let home = |number: u64| {
            let (mut stream, stop) =
                (setup.stream(&format!("home {}", setup.status().tests), number), context.stop());
            let (matching, _) =
                setup.chain().draw(number, HOME_SPACINGS * setup.chain().spacing, &mut stream, stop)?;
            Home::new(setup.scaled_for_worms(), matching, &mut stream, stop)
        };
        Ok(Box::new(Annealer(
            context.try_map(0..CHAINS as u64, |number| home(number).ok_or(Error::Cancelled))?,
        )))
    }

    /// One matching carries the whole weight, however long it takes.
    fn leverage(&self, _: usize) -> f64 {
        1.0
    }

    fn least_cost(&self, setup: &Setup) -> Option<f64> {
        let worm = &setup.chain().worm;
        Some(LEAST_VARIANCE * (worm.rows() as f64).powi(2) * worm.step_work())
    }

    fn uses_chain(&self) -> bool {
        true
    }
}
