//! A sampler joined to the chain that its pinned runs draw from: what the engine is handed.

use std::sync::Arc;

use crate::chain::Chain;
use crate::engine::{Drawer, Source};
use crate::sample::{Direction, Sample};
use crate::sampler::Sampler;

pub struct Audited {
    pub sampler: Arc<dyn Sampler>,
    pub size: usize,
    pub chain: Arc<Chain>,
}

impl Source for Audited {
    fn drawer(&self) -> Drawer<'_> {
        let mut workspace = self.sampler.workspace(self.size);
        Box::new(move |direction, number, stream, stop| {
            if direction == Direction::Forward {
                return workspace.draw(None, stream, stop);
            }
            let (matching, work) = self.chain.draw(number, self.chain.spacing, stream, stop)?;
            workspace
                .draw(Some(&matching), stream, stop)
                .map(|sample| Sample { work: sample.work + work, ..sample })
        })
    }

    fn workspace_bytes(&self) -> u64 {
        self.sampler.workspace_bytes(self.size) + self.chain.workspace_bytes()
    }

    fn shared_bytes(&self) -> u64 {
        self.sampler.shared_bytes() + self.chain.worm.bytes()
    }

    fn replica(&self) -> Box<dyn Source> {
        let (sampler, chain) = (self.sampler.replica().into(), Arc::new((*self.chain).clone()));
        Box::new(Self { sampler, size: self.size, chain })
    }
}
