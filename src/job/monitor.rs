//! Watching a run: when it is done, when to save it, and what to tell the caller.

use super::reporter::Reporter;
use crate::engine::{Batch, Batches, Limits, Observer, WorkerPool};
use crate::error::Result;
use crate::options::Options;
use crate::plan::{DEFAULT_RSE, DEFAULT_SECONDS, Plan};
use crate::report::{Estimate, Progress, Verdict, glance, summarise};
use crate::run_file::{Checkpoint, Run};
use crate::stats::MIN_SAMPLES;

/// Seconds between saves and between reports. Both start short and grow with the run, so that a job
/// that is killed early has still saved something, and a trace has its early points.
const SAVES: (f64, f64) = (0.05, 3.0);
const REPORTS: (f64, f64) = (0.002, 0.25);

/// Reports take at most this share of the coordinator's time.
const REPORTING_SHARE: f64 = 0.01;

/// A precision target is tested again and again, so it waits for more samples than one verdict needs: this
/// many for a mean, and for a bridge.
const ROUNDS_BEFORE_TARGET: [u64; 2] = [2 * MIN_SAMPLES, 16];

pub struct Monitor<'a> {
    pub run: Run,
    pub limits: Limits,
    target: Option<f64>,
    /// The width of the certified interval to reach, in log10.
    certified_width: Option<f64>,
    checkpoint: Option<Checkpoint>,
    pub reporter: Reporter<'a>,
    pool: &'a WorkerPool,
    /// The run's seconds of set-up and of sampling, its work and its rounds before this call.
    earlier: (f64, f64, f64, u64),
    /// When this call began to sample.
    sampling_since: Option<f64>,
    next_save: f64,
    next_report: f64,
    save_failure: Option<String>,
}

impl<'a> Monitor<'a> {
    pub fn new(
        run: Run,
        options: &Options,
        checkpoint: Option<Checkpoint>,
        reporter: Reporter<'a>,
        pool: &'a WorkerPool,
    ) -> Self {
        let (seconds, target) = match (options.seconds, options.samples, options.rse) {
            (None, None, None) if options.certify.is_none() => (DEFAULT_SECONDS, Some(DEFAULT_RSE)),
            (seconds, _, rse) => (seconds.unwrap_or(f64::INFINITY), rse),
        };
        let most_rounds = options.samples.unwrap_or(u64::MAX);
        let limits = Limits { rounds_done: run.whole_rounds, most_rounds, began: reporter.began, seconds };
        let earlier = (run.setup_seconds, run.seconds, run.work(), run.rounds());
        let (sampling_since, save_failure) = (None, None);
        Self {
            run,
            limits,
            target,
            certified_width: options.certify.map(|gap| libm::log10((1.0 + gap) / (1.0 - gap))),
            checkpoint,
            reporter,
            pool,
            earlier,
            sampling_since,
            next_save: 0.0,
            next_report: 0.0,
            save_failure,
        }
    }

    fn has_plan(&self) -> bool {
        self.run.plan.stages > 0
    }

    /// Whether a stored run needs no more.
    pub fn is_done(&self) -> bool {
        let is_solved = self.run.plan.sampled.is_empty();
        self.has_plan() && (is_solved || self.run.rounds() >= self.limits.most_rounds || self.is_on_target())
    }

    /// It depends on the samples alone, so that every thread count stops at the same one. The error includes
    /// what the pinned runs show to be unmet, so a run that has missed its tail does not get there sooner.
    fn is_on_target(&self) -> bool {
        let rounds = self.run.rounds();
        let is_due = rounds >= ROUNDS_BEFORE_TARGET[1] && Batches::is_milestone(rounds);
        let is_certified = |width: f64| width_of(&summarise(&self.run)).is_some_and(|own| own <= width);
        if is_due && self.certified_width.is_some_and(is_certified) {
            return true;
        }
        self.target.filter(|_| is_due).is_some_and(|target| {
            let estimate = glance(&self.run);
            let least_rounds = ROUNDS_BEFORE_TARGET[usize::from(estimate.estimator == "bridge")];
            rounds >= least_rounds
                && estimate.verdict == Verdict::Reliable
                && estimate.rse.is_some_and(|rse| rse <= target)
        })
    }

    pub fn finish(mut self) -> Estimate {
        self.update_clock();
        if !self.has_plan() {
            let mut estimate =
                Estimate { estimator: "mean".to_owned(), largest_matching: None, ..summarise(&self.run) };
            estimate.set_unknown("interrupted before sampling began, so there is no estimate".to_owned());
            return estimate;
        }
        if self.sampling_since.is_some() {
            self.save();
        }
        let mut estimate = summarise(&self.run);
        estimate.seconds_needed = self.seconds_to_target(&estimate);
        if self.certified_width.zip(width_of(&estimate)).is_some_and(|(asked, own)| own > asked) {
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
        let elapsed = self.reporter.elapsed();
        let setup = self.sampling_since.unwrap_or(elapsed);
        (self.run.setup_seconds, self.run.seconds) =
            (self.earlier.0 + setup, self.earlier.1 + elapsed - setup);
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
            self.reporter.warn(&format!("{failure}; the last good one is kept, and the run goes on"));
        }
        self.save_failure = failure;
    }

    /// The error falls with the root of the work, at the pace of this call.
    fn seconds_to_target(&self, estimate: &Estimate) -> Option<f64> {
        let (work, seconds) = (self.run.work(), self.run.seconds - self.earlier.1);
        let errors = [
            estimate.log10_interval.and(estimate.rse).zip(self.target),
            width_of(estimate).zip(self.certified_width),
        ];
        let ratio = errors.into_iter().flatten().map(|(own, asked)| own / asked).reduce(f64::min)?;
        Some(work * (ratio.powi(2) - 1.0) * seconds / (work - self.earlier.2))
            .filter(|&left| left > 0.0 && left.is_finite())
    }

    fn seconds_left(&self, estimate: &Estimate, sampled: f64) -> Option<f64> {
        let (rounds, most) = (self.run.rounds(), self.limits.most_rounds);
        let by_count = (most < u64::MAX).then(|| {
            most.saturating_sub(rounds) as f64 * sampled / rounds.saturating_sub(self.earlier.3) as f64
        });
        let by_clock = self.limits.seconds - self.reporter.elapsed();
        let all = [self.seconds_to_target(estimate), by_count, Some(by_clock.max(0.0))];
        all.into_iter().flatten().filter(|left| left.is_finite()).reduce(f64::min)
    }
}

fn width_of(estimate: &Estimate) -> Option<f64> {
    estimate.log10_certified.map(|[low, high]| high - low)
}

impl Observer<Plan> for Monitor<'_> {
    fn staged(&mut self, plan: Plan, workers: usize, bytes_for_all: u64) -> Result<()> {
        let (threads, is_first) = (self.pool.threads(), self.sampling_since.is_none());
        if workers < threads && (is_first || workers < self.run.threads) {
            let megabytes = bytes_for_all.div_ceil(1_000_000);
            self.reporter.warn(&format!(
                "memory allows {workers} of {threads} workers; all {threads} need `memory={megabytes}MB`"
            ));
        }
        self.run.adopt(plan);
        self.run.threads = workers;
        self.sampling_since.get_or_insert(self.reporter.elapsed());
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
            self.reporter.tell_phase(&self.pool.context);
            return !self.reporter.is_cancelled();
        }
        if sampled >= self.next_save.max(SAVES.0) {
            self.save();
            self.next_save = sampled + sampled.clamp(SAVES.0, SAVES.1);
        }
        if sampled >= self.next_report {
            let estimate =
                if self.certified_width.is_some() { summarise(&self.run) } else { glance(&self.run) };
            let (seconds_left, phase) =
                (self.seconds_left(&estimate, sampled), self.pool.context.meter.phase());
            let took = self.update_clock() - sampled;
            self.reporter.tell(Progress {
                estimate: Some(&estimate),
                seconds_left,
                phase,
                ..Progress::default()
            });
            self.next_report =
                sampled + (sampled / 16.0).clamp(REPORTS.0, REPORTS.1).max((took / REPORTING_SHARE).min(1.0));
        }
        !self.reporter.is_cancelled()
    }
}
