//! Watching a run: when it is done, when to save it, and what to tell the caller.

use std::ops::Range;

use super::call::Call;
use crate::engine::{Batch, Batches, Limits, Observer, WorkerPool};
use crate::error::Result;
use crate::options::Options;
use crate::plan::{Ends, Plan};
use crate::report::{Estimate, Pooled, Progress, Verdict};
use crate::run_file::{Checkpoint, Run};
use crate::stats::MIN_SAMPLES;

/// Seconds between saves and between reports. Both start short and grow with the run, so that a job
/// that is killed early has still saved something, and a trace has its early points.
const SAVES: Range<f64> = 0.05..3.0;
const REPORTS: Range<f64> = 0.002..0.25;

/// Reports take at most this share of the coordinator's time.
const REPORTING_SHARE: f64 = 0.01;

/// A precision target is tested again and again, so it waits for more samples than one verdict needs.
const ROUNDS_FOR_A_MEAN: u64 = 2 * MIN_SAMPLES;
const ROUNDS_FOR_A_BRIDGE: u64 = 16;

/// A run that was begun with a looser target stops at this many times the error that it then accepted.
const FLOOR_MARGIN: f64 = 1.5;

pub struct Monitor<'a> {
    pub run: Run,
    pub limits: Limits,
    target: Option<f64>,
    /// The width of the certified interval to reach, in log10.
    certified_width: Option<f64>,
    checkpoint: Option<Checkpoint>,
    pub call: Call<'a>,
    pool: &'a WorkerPool,
    /// The run as it was before this call, and whether it has a plan.
    earlier: Run,
    has_plan: bool,
    /// When this call began to sample.
    sampling_since: Option<f64>,
    next_save: f64,
    next_report: f64,
    save_failure: Option<String>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        run: Run,
        has_plan: bool,
        options: &Options,
        checkpoint: Option<Checkpoint>,
        call: Call<'a>,
        pool: &'a WorkerPool,
    ) -> Self {
        let ends = Ends::new(options, options.rse, options.samples.is_some() || options.certify.is_some());
        let (most_rounds, seconds) =
            (options.samples.unwrap_or(u64::MAX), ends.seconds.unwrap_or(f64::INFINITY));
        Self {
            limits: Limits { rounds_done: run.whole_rounds, most_rounds, began: call.began, seconds },
            earlier: run.clone(),
            run,
            has_plan,
            target: ends.precision,
            certified_width: options.certify.map(|gap| libm::log10((1.0 + gap) / (1.0 - gap))),
            checkpoint,
            call,
            pool,
            sampling_since: None,
            next_save: 0.0,
            next_report: 0.0,
            save_failure: None,
        }
    }

    /// Whether a stored run needs no more.
    pub fn is_done(&self) -> bool {
        let is_solved = self.run.factors.sampled.is_empty();
        self.has_plan && (is_solved || self.run.rounds() >= self.limits.most_rounds || self.is_on_target())
    }

    /// It depends on the samples alone, so that every thread count stops at the same one. The error includes
    /// what the pinned runs show to be unmet, so a run that has missed its tail does not get there sooner.
    fn is_on_target(&self) -> bool {
        let rounds = self.run.rounds();
        let has_target = self.target.or(self.certified_width).is_some();
        if !has_target || rounds < ROUNDS_FOR_A_BRIDGE || !Batches::is_milestone(rounds) {
            return false;
        }
        let pooled = Pooled::new(&[&self.run]);
        let is_believed =
            pooled.verdict() == Verdict::Reliable && (pooled.is_bridge() || rounds >= ROUNDS_FOR_A_MEAN);
        self.target
            .zip(pooled.total.rse())
            .is_some_and(|(target, rse)| is_believed && rse <= self.within_reach(target))
            || self
                .certified_width
                .is_some_and(|asked| width_of(pooled.certified()).is_some_and(|own| own <= asked))
    }

    /// No samples can lower the error of blocks that were solved without their light entries.
    fn within_reach(&self, target: f64) -> f64 {
        target.max(FLOOR_MARGIN * self.run.factors.set_aside)
    }

    /// `reduced` has the size of a largest matching and the planner's bounds, if the job got so far.
    pub fn finish(mut self, reduced: Option<(usize, Option<[f64; 2]>)>) -> Estimate {
        self.update_clock();
        if self.sampling_since.is_some() {
            self.save();
        }
        let mut estimate = Pooled::new(&[&self.run]).report();
        if !self.has_plan || (self.sampling_since.is_none() && !self.call.may_go_on()) {
            let (cause, remedy) = match self.call.is_cancelled() {
                true => ("interrupted", ""),
                false => ("the time limit ended the run", "; give it more `seconds=`"),
            };
            let warning = format!("{cause} before sampling began, so there is no ");
            if self.has_plan {
                estimate.warnings.push(warning + "new sample" + remedy);
            } else {
                estimate.set_unknown(warning + "estimate" + remedy);
                (estimate.estimator, estimate.largest_matching) =
                    ("mean".to_owned(), reduced.map(|own| own.0));
                estimate.log10_bounds = reduced.and_then(|own| own.1);
                estimate.log10_certified = estimate.log10_bounds;
                return estimate;
            }
        }
        estimate.seconds_needed = self.seconds_to_target(&estimate);
        if self.target.is_some_and(|target| self.within_reach(target) > target) {
            estimate.seconds_needed = None;
            estimate
                .warnings
                .push("this run file has too much set aside to reach `rse=`; start a new one".to_owned());
        }
        if self
            .certified_width
            .zip(width_of(estimate.log10_certified))
            .is_some_and(|(asked, own)| own > asked)
        {
            estimate.warnings.push(
                "the run ended before the certified interval was as narrow as `certify=` asks".to_owned(),
            );
        }
        estimate
            .warnings
            .extend(self.save_failure.map(|failure| format!("{failure}; it lacks the latest samples")));
        estimate
    }

    /// Returns the seconds since this call began to sample.
    fn update_clock(&mut self) -> f64 {
        let elapsed = self.call.elapsed();
        let setup = self.sampling_since.unwrap_or(elapsed);
        (self.run.setup_seconds, self.run.seconds) =
            (self.earlier.setup_seconds + setup, self.earlier.seconds + elapsed - setup);
        elapsed - setup
    }

    /// A failure is announced once, until a write succeeds again.
    fn save(&mut self) {
        let failure = self
            .checkpoint
            .as_ref()
            .and_then(|checkpoint| checkpoint.save(&self.run).err())
            .map(|error| error.to_string());
        if let (Some(failure), None) = (&failure, &self.save_failure) {
            self.call.warn(&format!("{failure}; the last good one is kept, and the run goes on"));
        }
        self.save_failure = failure;
    }

    /// The error falls with the root of the work, at the pace of this call.
    fn seconds_to_target(&self, estimate: &Estimate) -> Option<f64> {
        let (work, seconds) = (self.run.work(), self.run.seconds - self.earlier.seconds);
        let errors = [
            estimate.log10_interval.and(estimate.rse).zip(self.target),
            width_of(estimate.log10_certified).zip(self.certified_width),
        ];
        let ratio = errors.into_iter().flatten().map(|(own, asked)| own / asked).reduce(f64::min)?;
        Some(work * (ratio.powi(2) - 1.0) * seconds / (work - self.earlier.work()))
            .filter(|&left| left > 0.0 && left.is_finite())
    }

    fn seconds_left(&self, estimate: &Estimate, sampled: f64) -> Option<f64> {
        let (rounds, most) = (self.run.rounds(), self.limits.most_rounds);
        let by_count = (most < u64::MAX).then(|| {
            most.saturating_sub(rounds) as f64 * sampled / rounds.saturating_sub(self.earlier.rounds()) as f64
        });
        let by_clock = self.limits.seconds - self.call.elapsed();
        let all = [self.seconds_to_target(estimate), by_count, Some(by_clock.max(0.0))];
        all.into_iter().flatten().filter(|left| left.is_finite()).reduce(f64::min)
    }
}

fn width_of(interval: Option<[f64; 2]>) -> Option<f64> {
    interval.map(|[low, high]| high - low)
}

impl Observer<Plan> for Monitor<'_> {
    fn staged(&mut self, plan: Plan, workers: usize, bytes_for_all: u64) -> Result<()> {
        let (threads, is_first) = (self.pool.threads(), self.sampling_since.is_none());
        if workers < threads && (is_first || workers < self.run.threads) {
            let megabytes = bytes_for_all.div_ceil(1_000_000);
            self.call.warn(&format!(
                "memory allows {workers} of {threads} workers; all {threads} need `memory={megabytes}MB`"
            ));
        }
        self.run.adopt(plan.factors, serde_json::to_value(plan.state).unwrap_or_default());
        (self.run.threads, self.has_plan) = (workers, true);
        self.sampling_since.get_or_insert(self.call.elapsed());
        self.update_clock();
        // A run file that cannot be written at all is refused before any samples could be lost.
        self.checkpoint.iter().filter(|_| is_first).try_for_each(|checkpoint| checkpoint.save(&self.run))
    }

    fn folded(&mut self, batch: Batch) -> bool {
        self.run.fold(batch);
        !self.is_on_target()
    }

    fn tick(&mut self) -> bool {
        let sampled = self.update_clock();
        if self.sampling_since.is_none() {
            return self.call.watch(&self.pool.context);
        }
        if sampled >= self.next_save.max(SAVES.start) {
            self.save();
            self.next_save = sampled + sampled.clamp(SAVES.start, SAVES.end);
        }
        if sampled >= self.next_report {
            let pooled = Pooled::new(&[&self.run]);
            let estimate = if self.certified_width.is_some() {
                pooled.report()
            } else {
                pooled.report_without_certificate()
            };
            let (seconds_left, phase) =
                (self.seconds_left(&estimate, sampled), self.pool.context.meter.phase());
            let took = self.update_clock() - sampled;
            self.call.tell(Progress {
                estimate: Some(&estimate),
                seconds_left,
                phase,
                ..Progress::default()
            });
            self.next_report = sampled
                + (sampled / 16.0).clamp(REPORTS.start, REPORTS.end).max((took / REPORTING_SHARE).min(1.0));
        }
        self.call.may_go_on()
    }
}
