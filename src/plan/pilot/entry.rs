//! Which candidates enter the race: first each kind of sampler, and then refinements of the leaders.

use std::ops::RangeInclusive;

use super::Race;
use super::race::FIRST_SAMPLE;
use super::trial::{FEWEST_PAIRS, MOST_FIRST_PAIRS, Trial};
use crate::error::Result;
use crate::plan::recipes::Settings;
use crate::plan::setup::Prerequisite;
use crate::sort::sort_by_float;

/// The share of what is left that openers may take, and that refinements may. Another kind of sampler can
/// be a hundred times better, and other settings seldom more than a few times.
const OPENERS_SHARE: f64 = 0.9;
const REFINEMENTS_SHARE: f64 = 0.6;

/// Prerequisites come before a candidate's price is known, so they may take only this part of what that may.
const PREREQUISITES_SHARE: f64 = 0.4;

/// Nothing is refined until the logarithms of all the variances are known to this standard error.
const ERROR_TO_REFINE: f64 = 0.42;

/// Samplers within this factor of the leader get their own refinements.
const CLOSE: f64 = 4.0;

/// Refinements in one wave: one for so much of the work that is left, within these limits. The next wave refines
/// whichever of them leads.
const WORK_A_REFINEMENT: f64 = 3e9;
const REFINEMENTS: RangeInclusive<usize> = 3..=8;

impl Race<'_> {
    /// The method's first opener enters whatever it costs, if need be as its cheapest fallback.
    pub(super) fn open(&mut self) -> Result<()> {
        let first = Settings::openers(self.method, self.setup.block())[0];
        self.pay_for(first)?;
        let fallbacks = first.fallbacks(self.setup);
        let allowed = OPENERS_SHARE * self.allowance();
        let settings =
            self.affordable(&fallbacks, allowed, 0.0).map_or(fallbacks[fallbacks.len() - 1], |found| found.0);
        self.admit(settings);
        self.build()
    }

    /// Admits the openers that so much work affords, or else the refinements. Tries them, and says whether there were any.
    pub(super) fn enter(&mut self, is_refined: bool, left: f64) -> Result<bool> {
        let first = self.pilot.trials.len();
        let room = ((left / WORK_A_REFINEMENT) as usize).clamp(*REFINEMENTS.start(), *REFINEMENTS.end());
        let (mut allowed, mut held) =
            (left * if is_refined { REFINEMENTS_SHARE } else { OPENERS_SHARE }, self.built.bytes());
        for wish in if is_refined { self.refinements() } else { self.openers() } {
            let unpaid = self.unpaid(wish);
            let most = (PREREQUISITES_SHARE * allowed).min(self.budget.longest_setup());
            // A second opener of one kind is dear. It waits for the first, which may show that less should be spent.
            let waits =
                !is_refined && self.pilot.trials[first..].iter().any(|own| own.settings.is_kind_of(&wish));
            if waits || self.is_known(&wish) || unpaid >= most || self.pilot.trials.len() >= first + room {
                continue;
            }
            allowed -= unpaid;
            self.pay_for(wish)?;
            let fallbacks = wish.fallbacks(self.setup);
            let wanted = if is_refined { &fallbacks[..1] } else { &fallbacks[..] };
            let Some((settings, work, bytes)) = self.affordable(wanted, allowed, held) else { continue };
            (allowed, held) = (allowed - work, held + bytes);
            self.admit(settings);
        }
        let setups =
            self.pilot.trials[first..].iter().map(|trial| trial.settings.recipe().price(self.setup).setup);
        self.pilot.depth += setups.fold(0.0, f64::max);
        self.build()?;
        let draws: Vec<_> =
            (first..self.pilot.trials.len()).map(|index| (index, self.first_draws(index))).collect();
        self.draw(&draws)?;
        // Those that have survived a single pair are brought up to the fewest.
        let pairs = self.pilot.trials.iter().map(Trial::pairs).enumerate();
        let short = pairs.filter(|(_, pairs)| (1..FEWEST_PAIRS).contains(pairs));
        self.draw(&short.map(|(index, pairs)| (index, FEWEST_PAIRS - pairs)).collect::<Vec<_>>())?;
        Ok(!draws.is_empty())
    }

    /// The work that each of a new trial's first few runs should take.
    fn first_sample_work(&self) -> f64 {
        (FIRST_SAMPLE * self.budget.expected_work(self.needed())).max(0.5 * self.pilot.sample_work)
    }

    /// Sizes a trial that has no runs, and returns how many pairs it is to begin with.
    pub(super) fn first_draws(&mut self, index: usize) -> u64 {
        let (trial, work) = (&self.pilot.trials[index], self.first_sample_work());
        // A rival of the same kind has shown how large its samples must be.
        let rival = self.pilot.trials.iter().find(|other| other.settings.is_kind_of(&trial.settings));
        let most = trial.settings.recipe().sizes().first.max(rival.map_or(0, |rival| rival.size));
        let size = self.sizing(trial).size_within(work).min(most);
        let pairs = (FEWEST_PAIRS as f64 * work / self.sizing(trial).work(size)) as u64;
        self.pilot.trials[index].size = size;
        let least = self.least_pairs(&self.pilot.trials[index].settings);
        // One pair is enough to see that a sampler is hopeless.
        if pairs < FEWEST_PAIRS && least == FEWEST_PAIRS { 1 } else { pairs.clamp(least, MOST_FIRST_PAIRS) }
    }

    /// Among many rough trials, the best would be the luckiest. So a refinement gets as many pairs as it took to measure
    /// its kind.
    fn least_pairs(&self, settings: &Settings) -> u64 {
        let rival =
            self.pilot.trials.iter().find(|other| other.settings.is_kind_of(settings) && other.pairs() > 0);
        let needed =
            rival.map_or(0.0, |rival| rival.pairs() as f64 * (rival.error() / ERROR_TO_REFINE).powi(2));
        (needed.ceil() as u64).clamp(FEWEST_PAIRS, MOST_FIRST_PAIRS)
    }

    fn admit(&mut self, settings: Settings) {
        self.pilot.spent += settings.recipe().price(self.setup).setup;
        let mut trial = Trial::new(settings, settings.recipe().sizes().least);
        trial.ln_permanent = self.bounds.upper;
        self.pilot.trials.push(trial);
    }

    fn unpaid_parts(&self, settings: Settings) -> Vec<Prerequisite> {
        settings.recipe().needs().into_iter().filter(|part| !self.pilot.paid.contains(part)).collect()
    }

    fn unpaid(&self, settings: Settings) -> f64 {
        self.unpaid_parts(settings).into_iter().map(|part| self.setup.price(part)).sum()
    }

    fn pay_for(&mut self, settings: Settings) -> Result<()> {
        self.pilot.spent += self.unpaid(settings);
        self.pilot.depth += self.unpaid(settings);
        self.pilot.paid.extend(self.unpaid_parts(settings));
        self.setup.ensure(settings.recipe().needs(), self.context)
    }

    fn is_known(&self, settings: &Settings) -> bool {
        self.pilot.retired.contains(settings)
            || self.pilot.trials.iter().any(|trial| trial.settings == *settings)
    }

    /// The first of some fallbacks that fits, with the work of its set-up and first trial and its memory,
    /// unless a dearer one has been tried already.
    fn affordable(&self, fallbacks: &[Settings], allowed: f64, held: f64) -> Option<(Settings, f64, f64)> {
        let sample_work = if self.pilot.trials.is_empty() { 0.0 } else { self.first_sample_work() };
        fallbacks.iter().take_while(|settings| !self.is_known(settings)).find_map(|&settings| {
            let price = settings.recipe().price(self.setup);
            let work = price.setup + 2.0 * self.least_pairs(&settings) as f64 * price.sample.max(sample_work);
            let fits = work <= allowed && price.setup <= self.budget.longest_setup();
            (fits && held + price.bytes <= self.budget.bytes as f64).then_some((settings, work, price.bytes))
        })
    }

    fn openers(&self) -> Vec<Settings> {
        let leading = self.forecast(&self.pilot.trials[0]).cost;
        let is_wanted = |settings: &Settings| {
            settings.recipe().least_cost(self.setup).is_none_or(|least| self.has_waited && least < leading)
        };
        Settings::openers(self.method, self.setup.block()).into_iter().filter(is_wanted).collect()
    }

    /// Those of the best of each kind, in turns.
    fn refinements(&self) -> Vec<Settings> {
        let trials = &self.pilot.trials;
        if trials.iter().any(|trial| trial.error() > ERROR_TO_REFINE && !self.sizing(trial).is_unproven()) {
            return Vec::new();
        }
        let is_best_of_kind = |index: usize| {
            trials[..index].iter().all(|better| !better.settings.is_kind_of(&trials[index].settings))
        };
        let is_close =
            |index: usize| self.forecast(&trials[index]).cost <= CLOSE * self.forecast(&trials[0]).cost;
        let leaders = (0..trials.len()).filter(|&index| {
            is_best_of_kind(index) && is_close(index) && !self.sizing(&trials[index]).is_unproven()
        });
        let new = |index: usize| {
            trials[index].settings.recipe().refinements().into_iter().filter(|wish| !self.is_known(wish))
        };
        let mut wishes: Vec<(usize, Settings)> = leaders.flat_map(|index| new(index).enumerate()).collect();
        sort_by_float(&mut wishes, |&(turn, _)| turn as f64);
        wishes.into_iter().map(|(_, wish)| wish).collect()
    }
}
