//! Sweeps that merge their states, and the look-aheads of all sweeps.

use serde::{Deserialize, Serialize};

use super::{Prerequisite, Price, Recipe, Settings, Setup, Sizes, is_fraction, neighbours};
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::options::Method;
use crate::plan::scaled::MILD_LAMBDA;
use crate::sample::Stream;
use crate::sampler::Sampler;
use crate::sampler::sweep::{Footprint, LookAheadSettings as Terms, Sweep, TILE, WalkerSweep};
use crate::stop::Stop;

/// A higher λ wastes less on weak edges, and misses more of the short cycles.
const LAMBDAS: [f64; 3] = [MILD_LAMBDA, 0.93, 0.98];

/// The first suits meshes, and higher ones blocks with many rare edges. Lower ones can score a state that is all
/// but impossible so high that it crowds out real ones.
const FLOORS: [f64; 3] = [0.5, 1.2, 3.0];

/// The reaches that are tried are this and its halves, down to one word of bits. Set-up grows with the
/// square of it.
const WIDEST: usize = 4096;
const NARROWEST: usize = 64;

/// So many rows that each have so many likely columns make a dense cluster, and the block gets no pair terms. In the
/// cluster's last rows those are differences of large energies, and one stray edge can hide a column's share.
const DENSE_CLUSTER: usize = 64;

/// Each state reads every entry. With more a row, the smallest sweep takes as long as many guided trajectories.
const MOST_DEGREE: usize = 1024;

/// The walkers that a look-ahead is fitted to. The first fit gains up to 4 times where weights are spread, and the larger
/// one a fifth more. On a regular lattice neither gains.
const TRAININGS: [usize; 3] = [0, 256, 1024];

/// Below the least, the tables take most of the time. Sweeps gain from more merging up to the roomy size,
/// and then lose to the cache. The most keeps one row's work well under a second.
const SIZES: Sizes = Sizes { least: 32, first: 128, roomy: 2048, most: 1 << 19, step: TILE };

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct SweepSettings {
    pub lambda: f64,
    pub terms: Terms,
    /// The walkers of the training sweep; 0 for no fit.
    pub training: usize,
    /// Whether the column terms take in the factors that the chain's worms have learnt.
    pub learnt: bool,
}

impl SweepSettings {
    pub const FIRST: Self = Self {
        lambda: MILD_LAMBDA,
        terms: Terms { reach: WIDEST, floor: FLOORS[0] },
        training: TRAININGS[1],
        learnt: true,
    };

    fn with_reach(self, reach: usize) -> Self {
        self.with_terms(Terms { reach, ..self.terms })
    }

    /// With column terms alone. Where pair terms do not suit or take too long, a fit seldom pays in a short run.
    fn plain(self) -> Self {
        Self { terms: Terms { reach: 0, ..Self::FIRST.terms }, training: 0, ..self }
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
        format!("sweeps of {size} {noun}{terms}{}", if self.training > 0 { ", fitted" } else { "" })
    }

    /// Before the fit.
    pub(super) fn look_ahead(&self, setup: &Setup, context: &Context) -> Option<Sweep> {
        context.meter.begin("building a look-ahead");
        let (beliefs, schedule) = (setup.beliefs(self.lambda), setup.schedule());
        let factors = setup.mixer.learnt.as_ref().filter(|_| self.learnt).map(|learnt| &learnt.factors[..]);
        Sweep::new(setup.block(), beliefs, factors, schedule, self.terms, context.stop())
    }

    /// Fits a sweep, if these settings say so, to a training sweep that is pinned to a typical matching.
    pub(super) fn fitted<S: Sampler + 'static>(
        &self,
        sweep: Option<S>,
        fit: fn(&mut S, usize, &Matching, &mut Stream, Stop) -> Option<()>,
        setup: &Setup,
        context: &Context,
    ) -> Result<Box<dyn Sampler>> {
        let (mut sweep, chain, stop) = (sweep.ok_or(Error::Cancelled)?, setup.chain(), context.stop());
        if self.training > 0 {
            context.meter.begin("fitting a look-ahead");
            let mut stream = setup.stream("fit", setup.status().tests.into());
            let (matching, _) = chain.draw(0, chain.spacing, &mut stream, stop).ok_or(Error::Cancelled)?;
            fit(&mut sweep, self.training, &matching, &mut stream, stop).ok_or(Error::Cancelled)?;
        }
        Ok(Box::new(sweep))
    }

    /// These settings as they apply to a block, and then with ever less reach.
    pub(super) fn narrowing(&self, setup: &Setup) -> Vec<Self> {
        let schedule = setup.schedule();
        let own = Self {
            training: if suits_walkers(setup.block()) { self.training } else { 0 },
            learnt: self.learnt && setup.mixer.learnt.is_some() && setup.block().is_square(),
            ..*self
        };
        let has_pairs = !has_dense_cluster(&setup.scaled.mild.marginals);
        let whole = if has_pairs { schedule.width.next_power_of_two().max(NARROWEST) } else { 0 };
        let halves = std::iter::successors(Some(self.terms.reach.min(whole)), |reach| Some(reach / 2));
        let last = if self.terms.reach == 0 { own } else { own.plain() };
        halves
            .take_while(|&reach| reach >= NARROWEST)
            .map(|reach| own.with_reach(reach))
            .chain([last])
            .collect()
    }

    /// In the order of what they gained on real matrices.
    pub(super) fn variations(&self) -> Vec<Self> {
        let (Terms { reach, floor, .. }, terms) = (self.terms, self.terms);
        let wider = self.with_reach((2 * reach).clamp(NARROWEST, WIDEST));
        let trainings =
            neighbours(&TRAININGS, self.training).take(1).map(|training| Self { training, ..*self });
        let floors = neighbours(&FLOORS, floor).filter(|_| reach > 0).map(|floor| Terms { floor, ..terms });
        let lambdas = neighbours(&LAMBDAS, self.lambda).map(|lambda| Self { lambda, ..*self });
        let unlearnt = self.learnt.then_some(Self { learnt: false, ..*self });
        let others = trainings.chain(floors.map(|terms| self.with_terms(terms))).chain(lambdas);
        unlearnt.into_iter().chain([wider]).chain(others).collect()
    }
}

pub(super) fn suits(method: Method, block: &Block<Wide>) -> bool {
    method == Method::Sweep || (method == Method::Auto && block.edges() <= MOST_DEGREE * block.rows())
}

pub(super) fn suits_walkers(block: &Block<Wide>) -> bool {
    (0..block.rows()).all(|row| block.span(row).len() <= WalkerSweep::LONGEST_ROW)
}

fn has_dense_cluster(marginals: &Block<f64>) -> bool {
    let options = |row: usize| marginals.row(row).map(|(_, p)| p * p).sum::<f64>().recip();
    (0..marginals.rows()).filter(|&row| options(row) > DENSE_CLUSTER as f64).count() > DENSE_CLUSTER
}

impl Recipe for SweepSettings {
    /// Both kinds with column terms alone, the cheaper first. Either can be far better: walkers where each state has
    /// many likely children, and merging where it has few.
    fn openers(method: Method, block: &Block<Wide>) -> Vec<Settings> {
        let plain = Self::FIRST.plain();
        if suits(method, block) {
            vec![super::walk::walking(plain), Settings::Sweep(plain)]
        } else {
            Vec::new()
        }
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
        is_fraction(self.lambda)
            && TRAININGS.contains(&self.training)
            && self.terms.reach <= WIDEST
            && (0.01..100.0).contains(&self.terms.floor)
    }

    fn needs(&self) -> Vec<Prerequisite> {
        vec![Prerequisite::Beliefs(self.lambda), Prerequisite::Order]
    }

    fn price(&self, setup: &Setup) -> Price {
        let needs = Footprint::forecast(setup.schedule(), self.terms);
        let (once, sample, bytes) = (needs.setup.work(), needs.sample_work(SIZES.least), needs.shared_bytes);
        if self.training == 0 {
            return Price { setup: once, sample, bytes };
        }
        let fit = needs.fit_counts(self.training).work() + setup.chain().draw_work();
        Price {
            setup: once + fit,
            sample,
            bytes: 2.0 * bytes + needs.walk_padding() + needs.fit_bytes(self.training),
        }
    }

    fn build(&self, setup: &Setup, context: &Context) -> Result<Box<dyn Sampler>> {
        self.fitted(self.look_ahead(setup, context), Sweep::fit, setup, context)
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
        self.training > 0 || self.learnt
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
