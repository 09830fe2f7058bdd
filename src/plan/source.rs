//! A sampler joined to the chain that its pinned runs draw from: what the engine is handed.

use std::sync::Arc;

use super::Setup;
use super::built::Built;
use super::state::{BlockState, SeriesState};
use crate::chain::Chain;
use crate::engine::{Drawer, Series, Source};
use crate::run_file::BlockRecord;
use crate::sample::{Direction, Sample};
use crate::sampler::Sampler;

struct Audited {
    sampler: Arc<dyn Sampler>,
    size: usize,
    chain: Arc<Chain>,
    is_audited_in_full: bool,
}

/// A block's series in this stage.
pub fn series(record: &BlockRecord, state: &BlockState, built: &Built, setup: &Setup) -> Series {
    let SeriesState { settings, size, audit, work, before } = *state.current();
    let (sampler, chain) = (built.get(settings).clone(), setup.mixer.chain.clone());
    let source = Box::new(Audited { sampler, size, chain, is_audited_in_full: setup.is_audited_in_full() });
    Series {
        source,
        key: record.series[record.series.len() - 1].key,
        before,
        draws: state.draws,
        audit,
        work,
    }
}

impl Source for Audited {
    fn drawer(&self) -> Drawer<'_> {
        let mut workspace = self.sampler.workspace(self.size);
        Box::new(move |direction, number, stream, stop| {
            if direction == Direction::Forward {
                let sample = workspace.draw(None, stream, stop)?;
                // That is 1, unless the sample is exact.
                let leverage = if self.is_audited_in_full { sample.leverage.ceil() } else { sample.leverage };
                return Some(Sample { leverage, ..sample });
            }
            let (matching, work) = self.chain.draw(number, self.chain.passes_for(number), stream, stop)?;
            workspace
                .draw(Some(&matching), stream, stop)
                .map(|sample| Sample { work: sample.work + work, ..sample })
        })
    }

    fn workspace_bytes(&self) -> u64 {
        self.sampler.workspace_bytes(self.size) + self.chain.worm.workspace_bytes()
    }

    fn shared_bytes(&self) -> u64 {
        self.sampler.shared_bytes() + self.chain.worm.bytes()
    }

    fn replica(&self) -> Box<dyn Source> {
        let (sampler, chain) = (self.sampler.replica().into(), Arc::new((*self.chain).clone()));
        Box::new(Self { sampler, chain, ..*self })
    }
}
