//! The sequence of stages. Each spends a share of its work on a better plan, and the rest on samples.

use std::f64::consts::LN_10;
use std::sync::OnceLock;

use super::budget::Goal;
use super::certificate;
use super::effort::{choose_series, share_out};
use super::pilot::{Race, Sizing};
use super::preparation::{Outcome, Preparer, Sampled};
use super::problem::SUBNORMAL;
use super::remainder::{Remainder, Solution};
use super::solutions::{LastTry, Solved};
use super::source::series;
use super::state::BlockState;
use super::{Budget, Ends, Plan, Policy, Problem, Solutions, State};
use crate::balance::Bounds;
use crate::engine::{Context, Planner, Stage};
use crate::error::{Error, Result};
use crate::options::{Method, Options};
use crate::run_file::Factors;

/// A stage that is expected to reach the goal has room for this many times that work. If it is used up,
/// the forecast was wrong and the plan is made again.
const ROOM: f64 = 3.0;

/// However long its planning took, a stage samples for this share of its length.
const LEAST_SAMPLING: f64 = 0.3;

/// A sweep that never had to thin is the dynamic program, which may take this many times its work to give the digits.
const EXHAUSTIVE_SLOWDOWN: f64 = 100.0;

pub struct Stages<'a> {
    problem: &'a Problem<'a>,
    options: &'a Options,
    preparer: Preparer<'a>,
    pub solutions: Solutions,
    /// The latest plan. Its sampled blocks move to `blocks`, once they are set up.
    plan: Option<Plan>,
    blocks: Vec<Sampled>,
    /// Whether that stage has rounds left that this process has not handed out.
    is_unfinished: bool,
}

impl<'a> Stages<'a> {
    /// From the start, or from a stored plan and the rounds that are done.
    pub fn new(
        problem: &'a Problem,
        options: &'a Options,
        fingerprint: u128,
        stored: Option<(Plan, u64)>,
    ) -> Self {
        let is_unfinished = stored.as_ref().is_some_and(|(plan, rounds)| *rounds < plan.state.rounds.end);
        let (solutions, plan) = (Solutions::none(problem), stored.map(|(plan, _)| plan));
        let bounds = vec![OnceLock::new(); problem.cores.len()];
        let preparer = Preparer { problem, method: options.method, seed: fingerprint as u64, bounds };
        Self { problem, options, preparer, solutions, plan, blocks: Vec::new(), is_unfinished }
    }

    /// The best proven bounds so far, as log10, however early planning was stopped.
    pub fn log10_bounds(&self) -> Option<[f64; 2]> {
        let [lower, upper] = self.problem.first_bounds?;
        let of_block = |(solved, bounds): (&Option<Solved>, &OnceLock<Bounds>)| match solved {
            Some(solved) => Some([solved.value.ln(); 2]),
            None => bounds.get().map(|bounds| [bounds.lower, bounds.upper]),
        };
        let mut blocks = self.solutions.0.iter().zip(&self.preparer.bounds).map(of_block);
        let sums = blocks.try_fold([self.problem.factor.ln(); 2], |sums, own| {
            Some([sums[0] + own?[0], sums[1] + own?[1]])
        });
        Some(sums.map_or([lower, upper], |sums| [lower.max(sums[0] / LN_10), upper.min(sums[1] / LN_10)]))
    }

    fn budget(&self, done: f64, context: &Context) -> Budget {
        let ends = Ends::new(self.options, self.options.rse, self.options.certify.is_some());
        Budget::new(self.options, ends, done, context.memory.limit)
    }

    /// Whether later stages draw the same samples as the first, once the chains have mixed. A run that is to end at a count
    /// would else take ever longer for each sample.
    fn keeps_its_plan(&self) -> bool {
        let Options { samples, seconds, rse, certify, keeps_its_plan, .. } = *self.options;
        keeps_its_plan || (samples.is_some() && seconds.or(rse).or(certify).is_none())
    }

    fn take(&mut self, place: usize, outcome: Outcome, factors: &mut Factors) {
        match outcome {
            Outcome::Sampled(block) => self.blocks.push(*block),
            Outcome::Solved(Solution::Exact(solved)) => {
                self.solutions.insert(self.problem, place, solved, factors)
            }
            Outcome::Solved(Solution::Pruned(value, set_aside)) => {
                factors.known *= value;
                factors.set_aside += set_aside.share;
                factors.headroom += (set_aside.upper - value.ln()).max(0.0);
                self.preparer.bounds[place]
                    .get_or_init(|| Bounds { lower: value.ln(), upper: set_aside.upper });
            }
        }
    }

    /// Solves the blocks that are cheap, whole or pruned, and sets up the others.
    fn begin(&mut self, context: &Context) -> Result<Plan> {
        let (problem, mut factors, budget) =
            (self.problem, self.problem.factors(), self.budget(0.0, context));
        if !problem.can_be_sampled() {
            self.solutions = Solutions::of_all(problem, &mut factors, Policy::whole_limit(budget), context)?;
            return Ok(Plan { factors, state: State::after(0, 0.0, 0) });
        }
        let policy = Policy::new(problem.cores.iter(), budget);
        let tries = context.try_map(0..problem.cores.len(), |place| {
            let (mut state, allowance) =
                (BlockState::default(), policy.allowance(&problem.cores[place], 0.0));
            let solved = self.preparer.solves().then(|| {
                self.preparer.solve(place, &Remainder::whole(problem, place), &mut state, allowance, context)
            });
            Ok((solved.transpose()?.flatten(), state))
        })?;
        let mut left = Vec::new();
        for (place, (solution, state)) in tries.into_iter().enumerate() {
            match solution {
                Some(solution) => self.take(place, Outcome::Solved(solution), &mut factors),
                None => left.push((place, state)),
            }
        }
        problem.require_memory_for(left.iter().map(|own| own.0), 0)?;
        let started = context.try_map(left, |(place, mut state)| {
            let core = &problem.cores[place];
            state.pruning = self.preparer.pruning(budget, policy.share(core));
            let remainder = self.preparer.remainder(place, &mut state.pruning, context)?;
            let (subnormals, allowance) =
                (remainder.set_aside.map_or(0, |own| own.subnormals), policy.allowance(core, 0.0));
            Ok((place, subnormals, self.preparer.start(place, remainder, None, state, allowance, context)?))
        })?;
        if !started.is_empty()
            && problem.subnormals(problem.split.entries()) > started.iter().map(|own| own.1).sum()
        {
            factors.notes.push(SUBNORMAL.to_owned());
        }
        started.into_iter().for_each(|(place, _, outcome)| self.take(place, outcome, &mut factors));
        Ok(Plan { factors, state: State::after(0, 0.0, 0) })
    }

    /// Sets up the blocks of a stored plan, with their samplers if its stage is to go on.
    fn take_up(&mut self, plan: &mut Plan, context: &Context) -> Result<()> {
        let places = plan
            .factors
            .sampled
            .iter()
            .map(|record| self.problem.place_of(record.name).ok_or_else(super::recipes::misfit));
        let places: Vec<usize> = places.collect::<Result<_>>()?;
        self.problem.require_memory_for(places.iter().copied(), 0)?;
        let may_go_on = self.is_unfinished || (self.keeps_its_plan() && plan.state.stages > 0);
        let stored = places.into_iter().zip(plan.factors.sampled.drain(..).zip(plan.state.blocks.drain(..)));
        self.blocks = context.try_map(stored, |(place, (record, mut state))| {
            let remainder = Some(self.preparer.remainder(place, &mut state.pruning, context)?)
                .filter(|own| !own.is_solved());
            let mut block = self.preparer.set_up(
                place,
                remainder.ok_or_else(super::recipes::misfit)?,
                Some(record),
                state,
                context,
            )?;
            if may_go_on {
                block.state.pilot.restore_chain(&mut block.setup, context)?;
                block.built.keep(&[block.state.current().settings], &mut block.setup, context)?;
            }
            Ok(block)
        })?;
        Ok(())
    }

    /// Races one block's samplers, and tries for its exact value if the run has become long enough.
    fn improve(
        &self,
        mut block: Sampled,
        policy: &Policy,
        budget: Budget,
        context: &Context,
    ) -> Result<Outcome> {
        let (core, method, Sampled { record, state, remainder, setup, built, .. }) =
            (&block.setup.block().clone(), self.options.method, &mut block);
        let is_new = state.pilot.trials.is_empty();
        let spent = state.pilot.spent - if is_new { setup.fixed_work() } else { 0.0 };
        let mut race = Race {
            pilot: &mut state.pilot,
            setup,
            built,
            bounds: record.bounds,
            method,
            budget,
            context,
            has_waited: false,
        };
        let (needed, obstacle) = match race.run() {
            Err(Error::OutOfReach(obstacle)) => (f64::INFINITY, Some(obstacle)),
            other => {
                other?;
                // A run that has samples is never refused, or they would be lost.
                let need = race.leader().certificate().filter(|_| record.series.is_empty());
                (race.needed(), need.and_then(|need| need.obstacle(self.options, context.threads())))
            }
        };
        setup.tidy();
        record.pilot_floor = record.pilot_floor.into_iter().chain(state.pilot.floor).reduce(f64::max);
        let sampling = match (method, budget.goal) {
            (_, Goal::Certificate { .. }) => Some(needed),
            (Method::Auto, _) => Some(budget.done + budget.length(needed)),
            _ => None,
        };
        let mut allowance = sampling.map(|sampling| policy.allowance(core, sampling));
        if let Some(work) = state.pilot.exhaustive_work() {
            let own = allowance.get_or_insert(policy.allowance(core, 0.0));
            (own.try_work, state.last_try) =
                (own.try_work.max(EXHAUSTIVE_SLOWDOWN * work), LastTry::default());
        }
        let solved = allowance
            .map(|allowance| self.preparer.solve(record.name.place, remainder, state, allowance, context))
            .transpose()?;
        let planning = state.pilot.spent - spent;
        match (solved.flatten(), obstacle) {
            (Some(solved), _) => Ok(Outcome::Solved(solved)),
            (None, Some(obstacle)) => {
                Err(Error::OutOfReach(certificate::refusal(&obstacle, core.rows(), self.options)))
            }
            (None, None) => Ok(Outcome::Sampled(Box::new(Sampled { needed, planning, ..block }))),
        }
    }

    /// Makes a plan that of the next stage.
    fn advance(&mut self, Plan { factors, state }: &mut Plan, context: &Context) -> Result<()> {
        let (budget, mut blocks) = (self.budget(state.level, context), std::mem::take(&mut self.blocks));
        for BlockState { series, draws, .. } in blocks.iter_mut().map(|block| &mut block.state) {
            series
                .last_mut()
                .into_iter()
                .for_each(|own| own.before += (state.rounds.end - state.rounds.start) * *draws);
        }
        if self.keeps_its_plan() && state.stages > 0 && blocks.iter().all(|block| block.setup.status().mixed)
        {
            let rounds = state.rounds.end..state.rounds.end.saturating_mul(2).max(1);
            (self.blocks, state.stages, state.rounds, state.level) =
                (blocks, state.stages + 1, rounds, 2.0 * state.level);
            return Ok(());
        }
        let is_first = blocks.iter().all(|block| block.record.series.is_empty());
        let before = blocks.len();
        let policy = Policy::new(self.problem.cores.iter().filter(|_| before > 0), budget);
        let pruned = context.try_map(blocks, |block| {
            Ok((block.record.name.place, self.preparer.prune_again(block, &policy, budget, context)?))
        })?;
        pruned.into_iter().for_each(|(place, outcome)| self.take(place, outcome, factors));
        let blocks = std::mem::take(&mut self.blocks);
        let policy = Policy::new(blocks.iter().map(|block| block.setup.block()), budget);
        let outcomes = context.try_map(blocks, |block| {
            let (place, share) = (block.record.name.place, policy.share(block.setup.block()));
            Ok((place, share, self.improve(block, &policy, budget.share(share, before), context)?))
        })?;
        let (mut root_needed, mut all_planning) = (0.0, 0.0);
        for (place, share, outcome) in outcomes {
            if let Outcome::Sampled(block) = &outcome {
                // Each block's need was for its share of the goal, which the sharing out improves on.
                (root_needed, all_planning) =
                    (root_needed + (block.needed * share).sqrt(), all_planning + block.planning);
            }
            self.take(place, outcome, factors);
        }
        factors.replanning += if is_first { 0.0 } else { all_planning };
        factors.first_sampled = factors.first_sampled.max(self.blocks.len());
        (state.stages, state.rounds) = (state.stages + 1, state.rounds.end..state.rounds.end);
        if self.blocks.is_empty() {
            return self.solutions.find_digits(self.problem, factors, Policy::for_digits(budget), context);
        }
        self.assign(state, budget, root_needed * root_needed, all_planning);
        Ok(())
    }

    /// Sizes each block's leader, and sets the rounds of the stage.
    fn assign(&mut self, state: &mut State, budget: Budget, needed: f64, planning: f64) {
        let whole = budget.level - budget.done;
        let most = (whole - planning).max(LEAST_SAMPLING * whole);
        let leaders = self
            .blocks
            .iter()
            .map(|own| Sizing::new(&own.state.pilot.trials[0], &own.built, &own.setup, budget));
        let length = budget.length(needed).min(most);
        let effort = share_out(&leaders.collect::<Vec<_>>(), length);
        for (Sampled { record, state, built, remainder, .. }, (forecast, draws)) in
            self.blocks.iter_mut().zip(effort.blocks)
        {
            state.draws = draws;
            choose_series(record, state, built, forecast, remainder.set_aside.map_or(0.0, |own| own.share));
        }
        let sampling = (ROOM * length).min(most);
        state.rounds.end += (sampling / effort.round_work).round().clamp(1.0, 1e15) as u64;
        state.level = if sampling < most { budget.done + planning + sampling } else { budget.level };
    }
}

impl Planner for Stages<'_> {
    type Plan = Plan;

    fn next_stage(&mut self, context: &Context) -> Result<(Plan, Stage)> {
        let mut plan = self.plan.take().map_or_else(|| self.begin(context), Ok)?;
        if !plan.factors.sampled.is_empty() {
            self.take_up(&mut plan, context)?;
        }
        if !std::mem::take(&mut self.is_unfinished) {
            self.advance(&mut plan, context)?;
        }
        self.plan = Some(plan.clone());
        (plan.factors.sampled, plan.state.blocks) =
            self.blocks.iter().map(|block| (block.record.clone(), block.state.clone())).unzip();
        let series = self.blocks.iter().map(|own| series(&own.record, &own.state, &own.built, &own.setup));
        let stage = Stage { series: series.collect(), rounds: plan.state.rounds.clone() };
        Ok((plan, stage))
    }
}
