//! How large a sampler's samples should be in a stage of some length, and what they would then cost.

use super::trial::{DEGENERATE, Trial};
use crate::engine::Audit;
use crate::number::{exp, exp_m1, ln};
use crate::plan::budget::Goal;
use crate::plan::built::Built;
use crate::plan::certificate::Need;
use crate::plan::{Budget, Setup};
use crate::sampler::Sampler;
use crate::stats::{MIN_SAMPLES, UNSEEN_SHARE, ln_samples_for};

/// The log variance that samples are sized for if there is time, and the most at which their plain mean is planned on.
const AIMED: f64 = 0.2;
const MOST_FOR_A_MEAN: f64 = 0.4;

/// Up to this log variance a bridge loses next to nothing, so more samples are better than larger ones.
const BRIDGED: f64 = 1.0;

/// A trial with this one tells all that a larger one would.
const INFORMATIVE: f64 = 1.5;

/// A bridge of single trajectories does not pay if each of its matchings is as much work as so many of them.
const DEAR_DRAW: f64 = 4.0;

/// Samples in a stage: the fewest, both ways together; enough for a plain mean; and plenty.
const FEWEST: f64 = 12.0;
const ENOUGH: f64 = 2.0 * MIN_SAMPLES as f64;
pub const PLENTY: f64 = 250.0;

/// However even the weights look, pinned runs get this share of the work of the forward ones.
const AUDIT_SHARE: f64 = 0.05;

/// Resampling fewer particles than this gains nothing.
const LEAST_POPULATION: usize = 4;

/// A sample is no longer than this unless its variance demands it, so that progress stays visible.
const PATIENT_WORK: f64 = 2.5e8;

/// One worker may hold this share of the plan's memory.
const WORKSPACE_SHARE: u64 = 8;

/// The standard error of the logarithm of a forecast cost, for each factor of e that the size is to grow by:
/// as a rule, and from single trajectories of high variance, which resampling may or may not mend.
const EXTRAPOLATION: f64 = 0.05;
const UNPROVEN_EXTRAPOLATION: f64 = 0.5;

/// A sampler on trial that has been built.
#[derive(Clone, Copy)]
pub struct Sizing<'a> {
    pub trial: &'a Trial,
    pub sampler: &'a dyn Sampler,
    pub budget: Budget,
    /// Of the matching for a pinned run.
    pub draw_work: f64,
    is_audited_in_full: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub size: usize,
    /// Of one sample.
    pub work: f64,
    pub log_variance: f64,
    pub audit: Audit,
    /// Relative variance × work, and the standard error of its logarithm.
    pub cost: f64,
    pub error: f64,
}

impl Forecast {
    /// Whether the stage is too short to bring the variance down to that of a plain mean. Single trajectories are not meant
    /// to, while a bridge of them loses little.
    pub fn is_noisy(&self) -> bool {
        self.audit == Audit::PAIRED && (self.size > 1 || self.log_variance > BRIDGED)
    }
}

/// A log variance on the scale on which it falls in proportion to the size.
fn evened(log_variance: f64) -> f64 {
    log_variance * (log_variance / DEGENERATE).max(1.0)
}

/// The log variance of samples so many times as large as ones with this.
pub fn resized(log_variance: f64, factor: f64) -> f64 {
    let even = evened(log_variance) / factor;
    if even > DEGENERATE { (even * DEGENERATE).sqrt() } else { even }
}

impl<'a> Sizing<'a> {
    pub fn new(trial: &'a Trial, built: &'a Built, setup: &Setup, budget: Budget) -> Self {
        let (draw_work, is_audited_in_full) = (setup.chain().draw_work(), setup.is_audited_in_full());
        Self { trial, sampler: &**built.get(trial.settings), budget, draw_work, is_audited_in_full }
    }

    fn leverage(&self, size: usize) -> f64 {
        if self.is_audited_in_full { 1.0 } else { self.trial.settings.recipe().leverage(size) }
    }

    /// The sampler's own price, corrected by what the trial's samples took.
    pub fn work(&self, size: usize) -> f64 {
        let (trial, priced) = (self.trial, self.sampler.work(size));
        match trial.pairs() {
            0 => priced,
            pairs => {
                priced * (trial.tallies.pinned.work / pairs as f64).max(1.0) / self.sampler.work(trial.size)
            }
        }
    }

    /// The largest size within some work and the memory, or else the least.
    pub fn size_within(&self, work: f64) -> usize {
        let sizes = self.trial.settings.recipe().sizes();
        let fits = |size: usize| {
            self.work(size) <= work
                && self.sampler.workspace_bytes(size) <= self.budget.bytes / WORKSPACE_SHARE
        };
        let (mut low, mut high) = (sizes.least, sizes.most + 1);
        while high - low > 1 {
            let middle = low.midpoint(high);
            *if fits(middle) { &mut low } else { &mut high } = middle;
        }
        if low < LEAST_POPULATION { 1 } else { low - low % sizes.step }
    }

    fn log_variance(&self, size: usize) -> f64 {
        resized(self.trial.log_variance, size as f64 / self.trial.size as f64)
    }

    /// The relative variance that a sample stands for, and whether that is in a bridge. A sampler that cannot grow is run for
    /// its plain mean, as it was published.
    fn variance(&self, size: usize, has_few_samples: bool) -> (f64, bool) {
        let own = self.log_variance(size);
        match self.trial.settings.recipe().sizes().most > 1 && (own > MOST_FOR_A_MEAN || has_few_samples) {
            // Past the overlap of the two kinds of run, the interval grows with the variance itself.
            true => (own * (1.0 + own / 6.0), true),
            false => (exp_m1(own.min(50.0)), false),
        }
    }

    /// The least size at which the log variance is down to `aim`, unless single trajectories will do.
    fn size_for(&self, aim: f64) -> usize {
        let sizes = self.trial.settings.recipe().sizes();
        let most_for_one =
            if self.draw_work < DEAR_DRAW * self.work(1) { DEGENERATE } else { MOST_FOR_A_MEAN };
        if sizes.least == 1 && self.log_variance(1) <= most_for_one {
            return 1;
        }
        ((evened(self.trial.log_variance) * self.trial.size as f64 / aim).ceil() as usize)
            .max(sizes.least.max(LEAST_POPULATION))
            .min(sizes.most)
            .next_multiple_of(sizes.step)
    }

    /// The size past which its trial would learn nothing more about samples of the `planned` size.
    pub fn informative_size(&self, planned: usize) -> usize {
        self.size_for(INFORMATIVE).min(planned)
    }

    /// Whether it has only been tried as single trajectories that vary too much to tell how a population would do.
    pub fn is_unproven(&self) -> bool {
        self.trial.size == 1 && self.trial.log_variance > DEGENERATE
    }

    /// What the goal takes, if that is a certificate.
    pub fn certificate(&self) -> Option<Need> {
        let Goal::Certificate { gap, risk } = self.budget.goal else { return None };
        let ln_ratio = (self.sampler.ln_bound()? - self.trial.ln_permanent).max(0.0);
        let variance = exp_m1(self.trial.log_variance.min(50.0));
        Some(Need {
            ln_ratio,
            ln_work: ln_samples_for(gap, variance, ln_ratio, 0.5 * risk) + ln(self.work(1)),
        })
    }

    /// The work of a whole run that reaches the goal.
    pub fn needed(&self) -> f64 {
        let Goal::Variance(target) = self.budget.goal else {
            return self.certificate().map_or(f64::INFINITY, |need| exp(need.ln_work.min(200.0)));
        };
        let size = self.size_for(AIMED);
        let pinned = UNSEEN_SHARE * self.leverage(size) / target.sqrt();
        let forward = (self.variance(size, false).0 / target).max(ENOUGH).max(pinned);
        self.work(size) * (forward + pinned) + self.draw_work * pinned
    }

    pub fn forecast(&self, length: f64) -> Forecast {
        let (recipe, longest) = (self.trial.settings.recipe(), self.budget.longest_sample());
        // Where the number of pinned runs sets the error, a sample gains nothing by outlasting its matching's draw.
        let patience = if self.is_audited_in_full { self.draw_work } else { PATIENT_WORK };
        let roomy = self.size_within((length / PLENTY).min(patience)).min(recipe.sizes().roomy);
        let wanted = self
            .size_for(AIMED)
            .min(self.size_within(length / ENOUGH).max(self.size_for(BRIDGED)))
            .max(roomy);
        let size = wanted.min(self.size_within((length / FEWEST).min(longest)));
        let (work, log_variance, leverage) = (self.work(size), self.log_variance(size), self.leverage(size));
        let samples = length / work;
        let (variance, is_paired) = self.variance(size, samples < 0.9 * ENOUGH);
        // Enough pinned runs that what they could have missed is no more than the standard error.
        let (root, dearer) = (UNSEEN_SHARE * leverage / variance.sqrt(), 1.0 + self.draw_work / work);
        let audit = if is_paired { Audit::PAIRED } else { Audit { root, share: AUDIT_SHARE / dearer } };
        let pinned = audit.pinned(samples.ceil() as u64).max(1) as f64;
        let with_audit = 1.0 + dearer * pinned / samples;
        let (variance, unseen) = match is_paired {
            true => (variance * 0.5 * (1.0 + dearer), 2.0 * UNSEEN_SHARE / pinned),
            false => (variance * with_audit, UNSEEN_SHARE * leverage * with_audit / pinned),
        };
        let stretch = ln((size as f64 / self.trial.size as f64).max(1.0));
        let error = self.trial.error() * if is_paired && log_variance > 6.0 { 2.0 } else { 1.0 }
            + stretch * if self.is_unproven() { UNPROVEN_EXTRAPOLATION } else { EXTRAPOLATION };
        Forecast {
            size,
            work,
            log_variance,
            audit,
            cost: (variance * work).max(unseen * unseen * length),
            error,
        }
    }
}
