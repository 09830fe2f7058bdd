//! A block's chain on its way to having mixed: tests of growing length and, once the alarm has sounded, learning before
//! each.

use std::ops::Range;
use std::sync::Arc;

use super::streams::PilotStreams;
use crate::balance::Balanced;
use crate::chain::{CHAINS, Chain, Failure, Learner, Mixing, Trace, Worm};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Matching;
use crate::run_file::ChainStatus;
use crate::sample::Stream;

/// Steps of learning for each row, before a test as long as the first. That is about half of its work.
const LEARNING_STEPS: f64 = 250.0;

/// The column factors that the chain's worms have learnt.
pub struct Learnt {
    /// Natural logarithms.
    pub factors: Vec<f64>,
    /// The block with them applied.
    pub scaled: Balanced,
    learner: Learner,
}

pub struct Mixer {
    streams: PilotStreams,
    starts: Vec<Matching>,
    pub chain: Arc<Chain>,
    pub status: ChainStatus,
    pub learnt: Option<Learnt>,
    /// The work of learning and of tests so far; and that of the longest task of each step alone.
    work: f64,
    pub depth: f64,
}

impl Mixer {
    pub fn new(
        scaled: &Balanced,
        starts: Vec<Matching>,
        streams: PilotStreams,
        context: &Context,
    ) -> Result<Self> {
        let chain = warmed_up(scaled, &starts, 1, streams.get("warm-up", 0), context)?;
        Ok(Self {
            streams,
            starts,
            chain,
            status: ChainStatus::default(),
            learnt: None,
            work: 0.0,
            depth: 0.0,
        })
    }

    /// The next test's work over the first's. Each test doubles it, except the one that sounds the alarm: learning
    /// alone may be all that was needed.
    fn scale(&self) -> usize {
        1 << (self.status.tests - u32::from(self.status.alarm))
    }

    /// Of a test with that scale, for the chain as it is tuned now.
    pub fn test_work(&self, scale: usize) -> f64 {
        (CHAINS * Trace::passes(&self.chain, scale)) as f64 * self.chain.pass_work()
    }

    /// Before the next test.
    fn learning_steps(&self) -> f64 {
        if self.status.alarm { LEARNING_STEPS * (self.chain.worm.rows() * self.scale()) as f64 } else { 0.0 }
    }

    /// Runs the chains on until they have been through so many tests. After that, they go on while they have not
    /// mixed and all their work would stay within `most_work`.
    pub fn mix(
        &mut self,
        scaled: &Balanced,
        least_tests: u32,
        most_work: f64,
        context: &Context,
    ) -> Result<()> {
        loop {
            let (learning, test) =
                (self.learning_steps() * Learner::step_counts(scaled).work(), self.test_work(self.scale()));
            if self.status.tests >= least_tests
                && (self.status.mixed || self.work + learning + test > most_work)
            {
                return Ok(());
            }
            (self.work, self.depth) =
                (self.work + learning + test, self.depth + learning + test / CHAINS as f64);
            if self.status.alarm {
                self.learn(scaled, context)?;
            }
            self.test(context)?;
        }
    }

    /// The matchings with these numbers, from the chain as it is now.
    pub fn draw(&self, numbers: Range<u64>, context: &Context) -> Result<Vec<Matching>> {
        context.try_map(numbers, |number| {
            let mut stream = self.streams.get(&format!("matching {}", self.status.tests), number);
            Ok(self
                .chain
                .draw(number, self.chain.spacing, &mut stream, context.stop())
                .ok_or(Error::Cancelled)?
                .0)
        })
    }

    /// For when a sampler has met weights that the chain's matchings do not account for.
    pub fn contradict(&mut self) {
        self.status =
            ChainStatus { mixed: false, alarm: true, failure: Some(Failure::Contradicted), ..self.status };
    }

    fn learn(&mut self, unlearnt: &Balanced, context: &Context) -> Result<()> {
        context.meter.begin("learning the worm's column factors");
        let Chain { worm, states, .. } = &*self.chain;
        let matchings: Vec<Matching> = states.iter().map(|state| worm.matching(state)).collect();
        let mut learner =
            self.learnt.take().map_or_else(|| Learner::new(matchings[0].clone()), |own| own.learner);
        let mut stream = self.streams.get("learning", self.status.tests.into());
        let factors = learner
            .run(unlearnt, self.learning_steps(), &mut stream, context.stop())
            .ok_or(Error::Cancelled)?;
        let scaled = unlearnt.with_column_factors(&factors);
        self.chain = warmed_up(&scaled, &matchings, self.scale(), stream, context)?;
        self.learnt = Some(Learnt { factors, scaled, learner });
        Ok(())
    }

    fn test(&mut self, context: &Context) -> Result<()> {
        context.meter.begin("mixing the chain");
        let (tests, scale) = (self.status.tests, self.scale());
        let traces = context.try_map(0..CHAINS, |number| {
            let mut stream = self.streams.get("mixing", u64::from(tests) * CHAINS as u64 + number as u64);
            Trace::record(&self.chain, number, scale, &mut stream, context.stop()).ok_or(Error::Cancelled)
        })?;
        let mixing @ Mixing { failure, alarm, .. } = Mixing::of(&self.starts, &traces);
        Arc::make_mut(&mut self.chain).continue_from(traces, mixing, 2 * scale);
        let alarm = alarm || self.status.alarm;
        self.status = ChainStatus { mixed: failure.is_none(), tests: tests + 1, alarm, failure };
        Ok(())
    }
}

/// A chain that is ready for a test with this scale.
fn warmed_up(
    scaled: &Balanced,
    starts: &[Matching],
    scale: usize,
    mut stream: Stream,
    context: &Context,
) -> Result<Arc<Chain>> {
    let stop = context.stop();
    let chain =
        Worm::new(scaled, None, stop).and_then(|worm| Chain::new(worm, starts, scale, &mut stream, stop));
    chain.map(Arc::new).ok_or(Error::Cancelled)
}
