//! The plan of a run that certifies: one stage, in which each block is solved or sampled under a proven bound.

use std::f64::consts::LN_10;

use xxhash_rust::xxh3::xxh3_64;

use super::recipes::{BoundedSettings, misfit};
use super::{
    Budget, DEFAULT_RSE, Groundwork, Pilot, Plan, Problem, SECOND, SampledPlan, SeriesPlan, Settings,
    Solutions, solving,
};
use crate::balance::soules;
use crate::engine::{Audit, Context, Planner, Stage, Streams};
use crate::error::{Error, Result};
use crate::exact::{self, Allowance};
use crate::graph::Block;
use crate::number::{Wide, exp, ln, ln_1p};
use crate::options::Options;
use crate::sampler::Sampler;
use crate::sampler::nested::Nested;
use crate::stats::{Tally, ln_samples_for};

/// The trials that forecast a block's samples: their work, and the fewest and the most.
const TRIALS: (f64, [f64; 2]) = (1e7, [16.0, 4096.0]);

/// A run is hopeless if it is forecast to take over so many seconds, and over so many times its own limit.
const HOPELESS: (f64, f64) = (3600.0, 100.0);

/// An exact solver that can fail may take this share of what sampling would, and at most this work.
const TRY: (f64, f64) = (0.1, 3.0 * SECOND);

/// One that is sure may take as much as sampling would, up to this. It does not follow the threads.
const LONGEST_SURE: f64 = 600.0 * SECOND;

/// Tests of mixing, for the chain that the pinned runs of the ordinary interval draw from.
const MOST_TESTS: u32 = 5;

/// More rounds than any run has.
const ROUNDS: u64 = 1 << 56;

/// What the bounded sampler would take on a block.
struct Forecast {
    ln_bound: f64,
    work: f64,
    /// Of one weight, over the square of its mean.
    variance: f64,
    /// The bound over the permanent.
    ln_ratio: f64,
}

impl Forecast {
    /// `None` for a block that is too wide for that sampler.
    fn of(block: &Block<Wide>, context: &Context) -> Result<Option<Self>> {
        let Some(nested) = Nested::new(block, context.stop()).ok_or(Error::Cancelled)? else {
            return Ok(None);
        };
        let (mut workspace, mut tally) = (nested.workspace(1), Tally::default());
        let trials = (TRIALS.0 / nested.work(1)).clamp(TRIALS.1[0], TRIALS.1[1]).floor();
        let mut stream = Streams { seed: 0, shard: u64::MAX }.get(0, 0);
        for _ in 0..trials as u64 {
            tally.record(&workspace.draw(None, &mut stream, context.stop()).ok_or(Error::Cancelled)?);
        }
        // Trials that all die say only that the ratio is far beyond their number.
        let ln_mean =
            if tally.mean().is_zero() { nested.ln_bound - 2.0 * ln(trials) } else { tally.mean().ln() };
        let (variance, ln_ratio) =
            (tally.cv().map_or(trials, |cv| cv * cv), nested.ln_bound - ln_mean.min(soules(block)));
        Ok(Some(Self { ln_bound: nested.ln_bound, work: nested.work(1), variance, ln_ratio }))
    }
}

/// A block's place, with its forecast if it has one.
type Unsolved = (usize, Option<Forecast>);

pub struct Certifying<'a> {
    problem: &'a Problem<'a>,
    options: &'a Options,
    stored: Option<Plan>,
    pub solutions: Solutions,
}

impl<'a> Certifying<'a> {
    pub fn new(problem: &'a Problem, options: &'a Options, stored: Option<Plan>) -> Self {
        Self { problem, options, stored, solutions: Solutions::none(problem) }
    }

    /// The logarithm of a block's samples, when so many blocks share the width and the risk.
    fn ln_samples(&self, forecast: &Forecast, blocks: usize) -> f64 {
        let (gap, risk) = (self.options.certify.unwrap_or(2.0 * DEFAULT_RSE), 0.5 * self.options.risk());
        ln_samples_for(gap / blocks as f64, forecast.variance, forecast.ln_ratio, risk / blocks as f64)
    }

    fn ln_work(&self, forecast: Option<&Forecast>, blocks: usize) -> f64 {
        forecast.map_or(f64::INFINITY, |forecast| self.ln_samples(forecast, blocks) + ln(forecast.work))
    }

    /// Solves the blocks for which that is the cheaper way, and returns the others.
    fn solve(&mut self, budget: Budget, context: &Context) -> Result<(Plan, Vec<Unsolved>)> {
        self.solutions.solve_cheap(self.problem, budget, context)?;
        let (mut plan, places) =
            (self.solutions.plan(self.problem), self.solutions.unsolved().collect::<Vec<_>>());
        context.meter.begin("forecasting");
        let found = context.try_map(&places, |&place| {
            let (core, blocks) = (&self.problem.cores[place], places.len());
            let forecast = Forecast::of(core, context)?;
            let work = exp(self.ln_work(forecast.as_ref(), blocks));
            let sure_work = work.min(budget.limit.min(LONGEST_SURE) / blocks as f64);
            let allowance = Allowance {
                try_work: (TRY.0 * work).min(TRY.1 / blocks as f64),
                sure_work,
                bytes: budget.bytes,
                threads: 1,
                shards: 1,
            };
            Ok((forecast, exact::solve(core, allowance, context)?.ok()))
        })?;
        let mut left = Vec::new();
        for (place, (forecast, solved)) in places.into_iter().zip(found) {
            match solved {
                Some(solved) => self.solutions.insert(self.problem, place, solved, &mut plan),
                None => left.push((place, forecast)),
            }
        }
        Ok((plan, left))
    }

    /// The blocks with their forecasts, unless they are hopeless.
    fn hopeful(&self, left: Vec<Unsolved>, threads: usize) -> Result<Vec<(usize, Forecast)>> {
        let ln_works: Vec<f64> =
            left.iter().map(|(_, forecast)| self.ln_work(forecast.as_ref(), left.len())).collect();
        let seconds = ln_works.iter().map(|&own| exp(own)).sum::<f64>() / SECOND / threads as f64;
        let worst = (0..left.len()).max_by(|&a, &b| ln_works[a].total_cmp(&ln_works[b]));
        let Some(worst) =
            worst.filter(|_| seconds > HOPELESS.0.max(HOPELESS.1 * self.options.seconds.unwrap_or(0.0)))
        else {
            return Ok(left.into_iter().filter_map(|(place, forecast)| Some((place, forecast?))).collect());
        };
        let cause = match &left[worst].1 {
            Some(forecast) => format!(
                "the proven bound on the weights is roughly 1e{:.0} times the permanent, so it would take roughly 1e{:.0} CPU \
                 seconds",
                forecast.ln_ratio / LN_10,
                (ln_works[worst] - ln(SECOND)) / LN_10
            ),
            None => "there are too many more columns than rows to bound the weights".to_owned(),
        };
        let (wider, ordinary) = match self.options.certify {
            Some(_) => (", or a wider `certify=`,", "Without `certify=`, and with `method=auto`"),
            None => ("", "With `method=auto`"),
        };
        let nearly = if seconds < 1e8 {
            format!(" More `threads=` or a long `seconds=`{wider} may do.")
        } else {
            String::new()
        };
        Err(Error::OutOfReach(format!(
            "a narrow certified interval is out of reach: in a block of order {}, {cause}.{nearly} {ordinary}, \
             `estimate()` gives a tested error bar, and a certified interval whose lower end closes in on the value",
            self.problem.cores[left[worst].0].rows()
        )))
    }

    fn groundwork(&self, place: usize, context: &Context) -> Result<Groundwork<'a>> {
        let seed = [self.problem.fingerprint as u64, self.problem.names[place].number()];
        let mut ground = Groundwork::new(&self.problem.cores[place], seed, context)?;
        while !ground.status.mixed && ground.status.tests < MOST_TESTS {
            ground.mix(ground.status.tests + 1, context)?;
        }
        Ok(ground)
    }

    fn first_plan(&mut self, context: &Context) -> Result<(Plan, Vec<Groundwork<'a>>)> {
        let budget = Budget::new(self.options, 0.0, context.memory.limit);
        let (mut plan, left) = self.solve(budget, context)?;
        let left = self.hopeful(left, context.threads())?;
        let least =
            left.iter().map(|(_, forecast)| self.ln_samples(forecast, left.len())).fold(f64::MAX, f64::min);
        let blocks = context.try_map(&left, |(place, forecast)| {
            let (ground, name) = (self.groundwork(*place, context)?, self.problem.names[*place]);
            let series = SeriesPlan {
                key: xxh3_64(format!("{} bounded", name.number()).as_bytes()),
                settings: Settings::Bounded(BoundedSettings { ln_bound: forecast.ln_bound }),
                size: 1,
                audit: Audit::LIGHT,
                chain: ground.status,
                work: forecast.work,
                log_variance: ln_1p(forecast.variance.max(1e-20)),
                before: 0,
                unaudited: None,
            };
            let block = SampledPlan {
                name,
                rows: ground.block.rows(),
                nonzeros: ground.block.edges(),
                bounds: ground.bounds(context)?,
                pilot: Pilot::default(),
                exact_try: [0.0; 2],
                series: vec![series],
                draws: exp(self.ln_samples(forecast, left.len()) - least).round().clamp(1.0, 100.0) as u64,
            };
            Ok((block, ground))
        })?;
        let grounds;
        (plan.sampled, grounds) = blocks.into_iter().unzip();
        (plan.stages, plan.first_sampled) = (1, plan.sampled.len());
        if plan.sampled.is_empty() {
            self.solutions.find_digits(self.problem, &mut plan, solving::digits_work(budget), context)?;
        } else {
            plan.rounds = 0..ROUNDS;
        }
        Ok((plan, grounds))
    }
}

impl Planner for Certifying<'_> {
    type Plan = Plan;

    fn next_stage(&mut self, context: &Context) -> Result<(Plan, Stage)> {
        let (plan, grounds) = match self.stored.take() {
            None => self.first_plan(context)?,
            Some(plan) => {
                let ground = |block: &SampledPlan| {
                    self.groundwork(self.problem.place_of(block.name).ok_or_else(misfit)?, context)
                };
                let grounds = context.try_map(&plan.sampled, ground)?;
                (plan, grounds)
            }
        };
        let series = context.try_map(plan.sampled.iter().zip(grounds), |(block, ground)| {
            Ok(block
                .series_of(block.current().settings.recipe().build(&ground, context)?.into(), ground.chain))
        })?;
        let stage = Stage { series, rounds: plan.rounds.clone() };
        Ok((plan, stage))
    }
}
