//! Sweeps that merge their states, and the look-aheads of all sweeps.

use serde::{Deserialize, Serialize};

use super::{Prerequisite, Price, Recipe, Settings, Setup, Sizes, is_fraction, neighbours};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::Wide;
use crate::options::Method;
use crate::plan::scaled::MILD_LAMBDA;
use crate::sampler::Sampler;
use crate::sampler::sweep::{Footprint, LookAheadSettings as Terms, Sweep, TILE, TrainingSweep};

/// A higher λ wastes less on weak edges, and misses more of the short cycles.
const LAMBDAS: [f64; 3] = [MILD_LAMBDA, 0.93, 0.98];

/// The first suits meshes, and higher ones blocks with many rare edges. Lower ones can score a state that is all
/// but impossible so high that it crowds out real ones.
const FLOORS: [f64; 3] = [0.5, 1.2, 3.0];

/// The reaches that are tried are this and its halves, down to one word of bits. Set-up grows with the
/// square of it.
const WIDEST: usize = 4096;
const NARROWEST: usize = 64;

/// A frontier whose mean uncertainty is this share of the rows marks an expander.
const EXPANDER: f64 = 0.12;

/// So many rows that each have so many likely columns make a dense cluster, and the block gets no pair terms. In the
/// cluster's last rows those are differences of large energies, and one stray edge can hide a column's share.
const DENSE_CLUSTER: usize = 64;

/// Each state reads every entry. With more a row, the smallest sweep takes as long as many guided trajectories.
const MOST_DEGREE: usize = 1024;

/// The states of the sweep that a look-ahead is fitted to. Ten times as many fit no better.
const TRAINING_STATES: usize = 384;

/// The fit takes about so many such sweeps: one to go through, one to go back, and the regressions.
const TRAINING_SWEEPS: f64 = 3.5;

/// Below the least, the tables take most of the time. Sweeps gain from more merging up to the roomy size,
/// and then lose to the cache. The most keeps one row's work well under a second.
const SIZES: Sizes = Sizes { least: 32, first: 128, roomy: 2048, most: 1 << 19, step: TILE };

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SweepSettings {
    pub lambda: f64,
    /// The stored name is part of the ids under which samples are pooled.
    #[serde(rename = "guess")]
    pub terms: Terms,
    /// Whether the column terms take in the factors that the chain's worms have learnt.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub learnt: bool,
}

impl SweepSettings {
    pub const FIRST: Self = Self {
        lambda: MILD_LAMBDA,
        terms: Terms { reach: WIDEST, floor: FLOORS[0], fitted: false, ramp: false },
        learnt: true,
    };

    pub fn with_reach(self, reach: usize) -> Self {
        let floor = if reach == 0 { Self::FIRST.terms.floor } else { self.terms.floor };
        self.with_terms(Terms { reach, floor, ..self.terms })
    }

    fn with_terms(self, terms: Terms) -> Self {
        Self { terms, ..self }
    }

    pub(super) fn describe_with(&self, size: usize, noun: &str) -> String {
        let terms = match (self.terms.reach > 0, self.learnt) {
            (true, true) => " with pair terms and learnt factors",
            (true, false) => " with pair terms",
            (false, true) => " with learnt factors",
            (false, false) => "",
        };
        format!("sweeps of {size} {noun}{terms}{}", if self.terms.fitted { ", fitted" } else { "" })
    }

    pub(super) fn look_ahead(&self, setup: &Setup, context: &Context) -> Result<Sweep> {
        context.meter.begin("building a look-ahead");
        let (beliefs, schedule, stop) = (setup.beliefs(self.lambda), setup.schedule().0, context.stop());
        let factors = setup.mixer.learnt.as_ref().filter(|_| self.learnt).map(|learnt| &learnt.factors[..]);
        let plain = Sweep::new(&setup.block, beliefs, factors, schedule, self.terms, None, stop)
            .ok_or(Error::Cancelled)?;
        if !self.terms.fitted {
            return Ok(plain);
        }
        context.meter.begin("fitting a look-ahead");
        let fitted = || {
            let mut stream = setup.stream("fit", setup.status().tests.into());
            let (matching, _) = setup.chain().draw(0, setup.chain().spacing, &mut stream, stop)?;
            let training = TrainingSweep::new(&plain, TRAINING_STATES, &matching, stream, stop)?;
            Sweep::new(&setup.block, beliefs, factors, schedule, self.terms, Some(training), stop)
        };
        fitted().ok_or(Error::Cancelled)
    }

    /// These settings as they apply to a block, and then with ever less reach.
    pub(super) fn narrowing(&self, setup: &Setup) -> Vec<Self> {
        let (schedule, uncertainty) = setup.schedule();
        let own = Self {
            terms: Terms { ramp: uncertainty > EXPANDER * schedule.steps() as f64, ..self.terms },
            learnt: self.learnt && setup.mixer.learnt.is_some() && setup.block.is_square(),
            ..*self
        };
        let whole = if has_dense_cluster(&setup.scaled.mild.marginals) {
            0
        } else {
            schedule.width.next_power_of_two().max(NARROWEST)
        };
        let halves = std::iter::successors(Some(self.terms.reach.min(whole)), |reach| Some(reach / 2));
        halves.take_while(|&reach| reach >= NARROWEST).chain([0]).map(|reach| own.with_reach(reach)).collect()
    }

    /// In the order of what they gained on real matrices.
    pub(super) fn variations(&self) -> Vec<Self> {
        let (Terms { reach, floor, fitted, .. }, terms) = (self.terms, self.terms);
        let wider = self.with_reach((2 * reach).clamp(NARROWEST, WIDEST));
        let bold =
            Self { lambda: self.lambda.max(LAMBDAS[1]), terms: Terms { fitted: true, ..terms }, ..*self };
        let floors = neighbours(&FLOORS, floor).filter(|_| reach > 0).map(|floor| Terms { floor, ..terms });
        let others = floors.chain([Terms { fitted: !fitted, ..terms }]).map(|terms| self.with_terms(terms));
        let lambdas = neighbours(&LAMBDAS, self.lambda).map(|lambda| Self { lambda, ..*self });
        let unlearnt = self.learnt.then_some(Self { learnt: false, ..*self });
        unlearnt.into_iter().chain([wider, bold]).chain(others).chain(lambdas).collect()
    }
}

pub(super) fn suits(method: Method, block: &Block<Wide>) -> bool {
    method == Method::Sweep || (method == Method::Auto && block.edges() <= MOST_DEGREE * block.rows())
}

fn has_dense_cluster(marginals: &Block<f64>) -> bool {
    let options = |row: usize| marginals.row(row).map(|(_, p)| p * p).sum::<f64>().recip();
    (0..marginals.rows()).filter(|&row| options(row) > DENSE_CLUSTER as f64).count() > DENSE_CLUSTER
}

impl Recipe for SweepSettings {
    /// Walkers open with pair terms, so this opens without.
    fn openers(method: Method, block: &Block<Wide>) -> Vec<Settings> {
        Vec::from_iter(suits(method, block).then_some(Settings::Sweep(Self::FIRST.with_reach(0))))
    }

    fn method(&self) -> String {
        Method::Sweep.to_string()
    }

    fn describe(&self, size: usize) -> String {
        self.describe_with(size, "states")
    }

    fn sizes(&self) -> Sizes {
        SIZES
    }

    fn is_sound(&self) -> bool {
        is_fraction(self.lambda) && self.terms.reach <= WIDEST && (0.01..100.0).contains(&self.terms.floor)
    }

    fn needs(&self) -> Vec<Prerequisite> {
        vec![Prerequisite::Beliefs(self.lambda), Prerequisite::Order]
    }

    fn price(&self, setup: &Setup) -> Price {
        let needs = Footprint::forecast(setup.schedule().0, self.terms);
        let (once, sample, bytes) = (needs.setup.work(), needs.sample_work(SIZES.least), needs.shared_bytes);
        if !self.terms.fitted {
            return Price { setup: once, sample, bytes };
        }
        let fit = TRAINING_SWEEPS * needs.sample_work(TRAINING_STATES);
        let bytes = 2.0 * bytes + needs.training_bytes(TRAINING_STATES);
        Price { setup: 2.0 * once + fit + setup.chain().draw_work(), sample, bytes }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        Ok(Box::new(self.look_ahead(setup, context)?))
    }

    fn variants(&self, setup: &Setup) -> Vec<Settings> {
        self.narrowing(setup).into_iter().map(Settings::Sweep).collect()
    }

    fn refinements(&self) -> Vec<Settings> {
        std::iter::once(super::walk::walking(*self))
            .chain(self.variations().into_iter().map(Settings::Sweep))
            .collect()
    }

    fn uses_chain(&self) -> bool {
        self.terms.fitted || self.learnt
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dense_cluster_takes_many_rows_with_many_likely_columns() {
        let block = |rows: usize, diagonal: f64| {
            let mut block = Block::new(100);
            for row in 0..rows as u32 {
                block.push_row(
                    (0..100).map(|col| (col, if col == row { diagonal } else { (1.0 - diagonal) / 99.0 })),
                );
            }
            block
        };
        assert!(has_dense_cluster(&block(100, 0.01)));
        assert!(!has_dense_cluster(&block(100, 0.5)) && !has_dense_cluster(&block(60, 0.01)));
    }
}
