//! The samplers that have been built for a block.

use std::sync::Arc;

use super::Setup;
use super::recipes::Settings;
use crate::engine::Context;
use crate::error::Result;
use crate::sampler::Sampler;

#[derive(Default)]
pub struct Built(Vec<(Settings, Arc<dyn Sampler>)>);

impl Built {
    pub fn get(&self, settings: Settings) -> &Arc<dyn Sampler> {
        &self.0.iter().find(|(known, _)| *known == settings).expect("a sampler is built before it is used").1
    }

    pub fn bytes(&self) -> f64 {
        self.0.iter().map(|(_, sampler)| sampler.shared_bytes() as f64).sum()
    }

    /// Frees those that were made from a state of the chain that has since moved on.
    pub fn forget_chain(&mut self) {
        self.0.retain(|(settings, _)| !settings.recipe().uses_chain());
    }

    /// Builds those that are missing, side by side, and frees all others.
    pub fn keep(&mut self, wanted: &[Settings], setup: &mut Setup, context: &Context) -> Result<()> {
        self.0.retain(|(settings, _)| wanted.contains(settings));
        let missing: Vec<&Settings> =
            wanted.iter().filter(|&one| self.0.iter().all(|(known, _)| known != one)).collect();
        setup.ensure(missing.iter().flat_map(|settings| settings.recipe().needs()), context)?;
        let setup = &*setup;
        self.0.extend(
            context.try_map(missing, |&settings| {
                Ok((settings, settings.recipe().build(setup, context)?.into()))
            })?,
        );
        Ok(())
    }
}
