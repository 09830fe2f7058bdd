//! The waves of the race. Waves of entries alternate with waves of larger or more samples. After each, the
//! candidates that are clearly beaten retire. All that a wave does runs side by side.

use super::trial::{DEGENERATE, FEWEST_PAIRS, MOST_PAIRS, Trial};
use super::{Forecast, Pilot, Sizing};
use crate::balance::Bounds;
use crate::chain::CHAINS;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::number::exp;
use crate::options::Method;
use crate::plan::built::Built;
use crate::plan::recipes::Settings;
use crate::plan::{Budget, Setup};
use crate::sample::{Direction, Sample};
use crate::sort::sort_by_float;

/// The share of the run within which every kind of sampler is to be tried, and that share while the leader is
/// [noisy](Forecast::is_noisy). Another kind can be a hundred times better.
const SHARE: f64 = 0.08;
const SHARE_WHILE_NOISY: f64 = 0.35;

/// Other trials get what is left of the first share, and at least this. Other settings are seldom more than twice as good.
const TUNING_SHARE: f64 = 0.05;

/// The share of the run that a chain which has not mixed may take. Without it, nothing is reliable.
const CHAIN_SHARE: f64 = 0.5;

/// No stage plans for longer than this share of the time limit, or a run that is resumed again and again
/// might never get past it.
const LIMIT_SHARE: f64 = 0.5;

/// The first samples are this share of the run, and each wave makes them so many times larger.
pub const FIRST_SAMPLE: f64 = 0.0007;
const GROWTH: f64 = 6.0;

/// Larger trial samples than this tell no more, and would keep other workers waiting.
const LARGEST_SAMPLE: f64 = 3e8;

/// The share of what is left that more samples may take while other candidates may still enter.
const DEEPENING_SHARE: f64 = 0.3;

/// The relative error at which a trial has had enough runs: with rivals, and when it only has to be sized.
const ERROR_WITH_RIVALS: f64 = 0.11;
const ERROR_ALONE: f64 = 0.3;

/// A candidate retires when it is behind by two of its standard errors and one of its rival's, and by this factor besides.
const BEATEN: f64 = 1.1;

/// A sampler whose forward runs all died is taken to be at least this far above the permanent, in nats.
const DEAD_GAP: f64 = 4.0;

pub struct Race<'a> {
    pub pilot: &'a mut Pilot,
    pub setup: &'a mut Setup,
    pub built: &'a mut Built,
    pub bounds: Bounds,
    pub method: Method,
    pub budget: Budget,
    pub context: &'a Context,
    /// Whether a wave of entries has been held in this stage.
    pub has_waited: bool,
}

impl Race<'_> {
    /// Spends this stage's share, and leaves the leader first among the trials.
    pub fn run(&mut self) -> Result<()> {
        let ceiling = self.pilot.spent + LIMIT_SHARE * self.budget.limit;
        self.mix(0.0)?;
        let is_new = self.pilot.trials.is_empty();
        if is_new {
            self.open()?;
        }
        self.mix_and_try()?;
        self.pilot.opening = if is_new { self.pilot.spent } else { self.pilot.opening };
        while !self.pilot.trials[0].is_certain() && self.pilot.depth < self.budget.depth() {
            let before = self.pilot.spent;
            let mut has_entries = self.enter(false, self.allowance().min(ceiling) - before)?;
            self.pilot.opening += self.pilot.spent - before;
            let is_first_wave = !std::mem::replace(&mut self.has_waited, true);
            has_entries = has_entries || self.enter(true, self.left_for_tuning(ceiling))?;
            let more =
                self.deepen(self.left_for_tuning(ceiling) * if has_entries { DEEPENING_SHARE } else { 1.0 });
            self.draw(&more)?;
            if self.is_chain_contradicted() {
                self.pilot.contradicted = Some(self.pilot.chain.tests);
                self.mix_and_try()?;
            } else if !has_entries && more.is_empty() && !is_first_wave {
                break;
            }
        }
        Ok(())
    }

    /// Gives the chain its share, and draws for the trials that then have no runs.
    fn mix_and_try(&mut self) -> Result<()> {
        let share = CHAIN_SHARE * self.budget.expected_work(self.needed());
        self.mix(share.min(CHAINS as f64 * self.budget.depth()))?;
        self.draw_untried()?;
        self.rank()
    }

    /// Pinned runs that put the permanent below what forward ones show it to be have missed a mode. That is acted on
    /// once; the trials' variances allow for it in any case.
    fn is_chain_contradicted(&self) -> bool {
        let Pilot { at_most, floor, contradicted, chain, .. } = *self.pilot;
        chain.mixed
            && contradicted.is_none()
            && at_most.zip(floor).is_some_and(|(at_most, floor)| at_most < floor)
    }

    pub(super) fn sizing<'s>(&'s self, trial: &'s Trial) -> Sizing<'s> {
        Sizing::new(trial, self.built, self.setup, self.budget)
    }

    pub fn leader(&self) -> Sizing<'_> {
        self.sizing(&self.pilot.trials[0])
    }

    /// The work that the run is expected to take with the leader.
    pub fn needed(&self) -> f64 {
        self.pilot.trials.first().map_or(f64::INFINITY, |leader| self.sizing(leader).needed())
    }

    pub(super) fn forecast(&self, trial: &Trial) -> Forecast {
        let sampled = 1.0 - SHARE_WHILE_NOISY;
        self.sizing(trial).forecast(sampled * self.budget.length(self.needed() / sampled))
    }

    fn is_noisy(&self) -> bool {
        self.pilot.trials.first().is_none_or(|leader| self.forecast(leader).is_noisy())
    }

    pub(super) fn allowance(&self) -> f64 {
        self.budget.expected_work(self.needed()) * if self.is_noisy() { SHARE_WHILE_NOISY } else { SHARE }
    }

    fn left_for_tuning(&self, ceiling: f64) -> f64 {
        let expected = self.budget.expected_work(self.needed());
        (self.pilot.opening + TUNING_SHARE * expected).max(SHARE * expected).min(ceiling) - self.pilot.spent
    }

    pub(super) fn build(&mut self) -> Result<()> {
        let live: Vec<Settings> = self.pilot.trials.iter().map(|trial| trial.settings).collect();
        self.built.keep(&live, self.setup, self.context)
    }

    /// Lets a chain that has not mixed take so much work. What was measured with its earlier state is measured again.
    fn mix(&mut self, most_work: f64) -> Result<()> {
        self.pilot.restore_chain(self.setup, self.context)?;
        let depth = self.setup.mixer.depth;
        self.setup.mix(0, most_work, self.context)?;
        if self.setup.status() != self.pilot.chain {
            self.pilot.depth += self.setup.mixer.depth - depth;
            (self.pilot.chain, self.pilot.matchings) = (self.setup.status(), 0);
            (self.pilot.ceiling, self.pilot.reading, self.pilot.at_most) = (None, None, None);
            self.built.forget_chain();
            self.pilot.trials.iter_mut().for_each(Trial::forget_runs);
        }
        self.build()
    }

    fn draw_untried(&mut self) -> Result<()> {
        let untried: Vec<usize> =
            (0..self.pilot.trials.len()).filter(|&index| self.pilot.trials[index].pairs() == 0).collect();
        let draws: Vec<_> = untried.into_iter().map(|index| (index, self.first_draws(index))).collect();
        let work: f64 =
            draws.iter().map(|&(index, pairs)| self.work_of(&self.pilot.trials[index], pairs)).sum();
        if work <= SHARE_WHILE_NOISY * self.budget.level { self.draw(&draws) } else { Ok(()) }
    }

    fn work_of(&self, trial: &Trial, pairs: u64) -> f64 {
        let matchings = (trial.pairs() + pairs).saturating_sub(self.pilot.matchings);
        2.0 * pairs as f64 * self.sizing(trial).work(trial.size)
            + matchings as f64 * self.setup.chain().draw_work()
    }

    /// Grows the samples whose variance is still high, and else asks for as many again. Returns the draws.
    fn deepen(&mut self, mut left: f64) -> Vec<(usize, u64)> {
        let (count, least) =
            (self.pilot.trials.len(), FIRST_SAMPLE * self.budget.expected_work(self.needed()));
        let mut draws = Vec::new();
        for index in 0..count {
            // The better a trial's rank, the more it may take.
            let (trial, allowed) =
                (&self.pilot.trials[index], if index + 1 < count { 0.5 * left } else { left });
            let (sizing, forecast) = (self.sizing(trial), self.forecast(trial));
            let most = LARGEST_SAMPLE.min(allowed / (2 * FEWEST_PAIRS) as f64);
            let grown = sizing.size_within((GROWTH * sizing.work(trial.size)).max(least).min(most));
            // The only candidate, with too high a variance at any size, will be as large as time allows.
            let is_settled = count == 1 && trial.size > 1 && forecast.log_variance > 2.0 * DEGENERATE;
            let grown =
                if is_settled { trial.size } else { grown.min(sizing.informative_size(forecast.size)) };
            let pairs = trial.pairs().max(FEWEST_PAIRS).min(MOST_PAIRS.saturating_sub(trial.pairs()));
            let is_unsure = trial.error() > if count == 1 { ERROR_ALONE } else { ERROR_WITH_RIVALS }
                && !sizing.is_unproven()
                && !is_settled;
            let pairs = if grown >= 2 * trial.size && trial.pairs() > 0 {
                self.pilot.sample_work = self.pilot.sample_work.max(sizing.work(grown));
                self.pilot.trials[index] = self.pilot.trials[index].grown(grown);
                FEWEST_PAIRS
            } else if pairs > 0 && is_unsure && self.work_of(trial, pairs) <= allowed {
                pairs
            } else {
                continue;
            };
            left -= self.work_of(&self.pilot.trials[index], pairs);
            draws.push((index, pairs));
        }
        draws
    }

    /// Draws so many more pairs for some trials, and ranks all.
    pub(super) fn draw(&mut self, draws: &[(usize, u64)]) -> Result<()> {
        if draws.is_empty() {
            return Ok(());
        }
        self.context.meter.begin("trying samplers");
        let numbers = |&(index, pairs): &(usize, u64)| {
            self.pilot.trials[index].pairs()..self.pilot.trials[index].pairs() + pairs
        };
        let matchings = draws.iter().map(|draw| numbers(draw).end).max().unwrap_or(0);
        let both_ways = |index: usize, number: u64| {
            [Direction::Forward, Direction::Pinned].map(|way| (index, number, way))
        };
        let runs: Vec<_> = draws
            .iter()
            .flat_map(|draw| numbers(draw).flat_map(|number| both_ways(draw.0, number)))
            .collect();
        self.setup.draw_matchings(matchings, self.context)?;
        self.pilot.spent +=
            matchings.saturating_sub(self.pilot.matchings) as f64 * self.setup.chain().draw_work();
        self.pilot.matchings = self.pilot.matchings.max(matchings);
        let samples = self
            .context
            .try_map(&runs, |&(index, number, way)| self.run_one(&self.pilot.trials[index], number, way))?;
        let longest = samples.iter().map(|(sample, _)| sample.work).fold(0.0, f64::max);
        self.pilot.depth += longest + self.setup.chain().draw_work();
        for (&(index, _, way), (sample, increments)) in runs.iter().zip(samples) {
            self.pilot.spent += sample.work;
            self.pilot.trials[index].record(way, &sample, &increments);
        }
        self.measure();
        self.rank()
    }

    fn run_one(&self, trial: &Trial, number: u64, way: Direction) -> Result<(Sample, Vec<f64>)> {
        let sampler = self.built.get(trial.settings);
        let _held = self.context.memory.hold(sampler.workspace_bytes(trial.size));
        let purpose = format!("{} {} {}", trial.settings.name(), trial.size, way == Direction::Pinned);
        let pinned = (way == Direction::Pinned).then(|| &self.setup.matchings[number as usize]);
        let mut workspace = sampler.workspace(trial.size);
        let sample = workspace.draw(pinned, &mut self.setup.stream(&purpose, number), self.context.stop());
        Ok((sample.ok_or(Error::Cancelled)?, workspace.log_increments().to_vec()))
    }

    /// A trial whose forward runs all died is judged by how far its pinned runs lie above the permanent.
    fn measure(&mut self) {
        let Pilot { trials, ceiling, reading, floor, at_most, .. } = &mut *self.pilot;
        for trial in trials.iter().filter(|trial| trial.pairs() > 0) {
            *ceiling = Some(trial.tallies.pinned.logs.mean.min(ceiling.unwrap_or(f64::MAX)));
            *at_most = Some(trial.at_most().min(at_most.unwrap_or(f64::MAX)));
            *floor = trial.floor(floor.unwrap_or(self.bounds.lower), self.bounds.upper).or(*floor);
            let own = trial.reading(self.bounds).filter(|own| reading.is_none_or(|best| own[1] < best[1]));
            *reading = own.or(*reading);
        }
        let reference =
            (ceiling.unwrap_or(f64::MAX) - DEAD_GAP).min(reading.map_or(f64::MAX, |best| best[0]));
        for trial in trials.iter_mut().filter(|trial| trial.pairs() > 0) {
            trial.measure(self.bounds, reference, floor.unwrap_or(self.bounds.lower));
        }
    }

    /// Puts the best first, and retires those that are beaten by more than chance explains.
    fn rank(&mut self) -> Result<()> {
        // The least that its cost could be, what it is ranked by, and the most.
        let cost = |trial: &Trial| {
            let Forecast { cost, error, .. } = self.forecast(trial);
            let factor = exp(error);
            let [least, most] = trial.single_pair_range();
            let ends = [least * cost / factor.powi(2), cost * factor.sqrt(), most * cost * factor];
            if trial.is_certain() { [0.0; 3] } else { ends }
        };
        let mut ranked: Vec<([f64; 3], Trial)> =
            self.pilot.trials.iter().map(|trial| (cost(trial), trial.clone())).collect();
        sort_by_float(&mut ranked, |(cost, _)| cost[1]);
        let bar = BEATEN * ranked.iter().map(|(cost, _)| cost[2]).fold(f64::INFINITY, f64::min);
        let (live, beaten): (Vec<_>, Vec<_>) = ranked.into_iter().partition(|(cost, _)| cost[0] <= bar);
        self.pilot.trials = live.into_iter().map(|(_, trial)| trial).collect();
        self.pilot.retired.extend(beaten.into_iter().map(|(_, trial)| trial.settings));
        self.build()
    }
}
