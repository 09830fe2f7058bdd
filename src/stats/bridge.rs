//! Bennett's bridge (acceptance ratio) between forward and pinned runs: an interval that holds where the variance is
//! too high for the plain mean.
//!
//! Pinned weights have the density of forward ones times W / Z. So, given only its weight, the log odds that a run
//! is pinned are `ln W − ln Z` less the log ratio of the counts: a logistic regression whose one unknown is ln Z.
//! Its likelihood assumes nothing of the weights' law. Where the two kinds do not overlap it is flat between them,
//! and the interval is the whole gap.

use super::interval::{NORMAL_QUANTILE, student_quantile};
use super::{Tallies, Uncertain};
use crate::number::{Wide, exp, ln, ln_1p};

/// The weight, in samples, of the pilot's forecast of a sampler's variance. It is used only where it widens the
/// interval.
const FORECAST_SAMPLES: f64 = 2.0;

/// A few runs cannot show how skewed their law is. So the interval is as wide as if it had this many pinned runs
/// too few.
const SKEW_ALLOWANCE_RUNS: f64 = 1.5;

/// Fair pinned weights are never lower than forward ones on average. If their logarithms are, by this many standard
/// errors, the chain has not mixed.
const PINNED_LOW_STANDARD_ERRORS: f64 = 6.0;

/// Natural logarithms of the permanent.
#[derive(Clone, Copy, Debug)]
pub struct Bridge {
    /// The likeliest value, and the 95% interval.
    pub likeliest: f64,
    pub interval: [f64; 2],
    /// Whether some sampler's pinned runs read clearly below its forward ones.
    pub pinned_low: bool,
}

impl Bridge {
    pub fn estimate(&self) -> Uncertain {
        let [low, high] = self.interval;
        Uncertain::on_log_scale(Wide::exp(0.5 * (low + high)), 0.5 * (high - low) / NORMAL_QUANTILE)
    }
}

/// One sampler's runs, as (log odds of being pinned + ln Z, count).
struct Runs {
    forward: Vec<(f64, f64)>,
    pinned: Vec<(f64, f64)>,
    dead: f64,
    /// The `separation` that the pilot forecast, and this sampler's weight in the likelihood.
    forecast: f64,
    weight: f64,
}

fn logistic(x: f64) -> f64 {
    (1.0 + exp(-x)).recip()
}

fn softplus(x: f64) -> f64 {
    x.max(0.0) + ln_1p(exp(-x.abs()))
}

impl Runs {
    fn new(tallies: &Tallies, log_variance: f64) -> Self {
        let (forward, pinned) = (&tallies.forward.histogram, &tallies.pinned.histogram);
        let shift = ln(forward.count() as f64 / pinned.count() as f64);
        let shifted = |(log, count): (f64, f64)| (log - shift, count);
        // The separation of log-normal weights, to within 15%.
        let forecast = (1.0 + 4.0 / log_variance.max(1e-12)).recip();
        let (dead, forward) = (forward.dead as f64, forward.points().map(shifted).collect());
        Self {
            forward,
            pinned: pinned.points().map(shifted).collect(),
            dead,
            forecast,
            weight: forecast.recip(),
        }
    }

    /// Σ count × `term`(log odds of being the kind that it is not), forward and pinned.
    fn sums(&self, at: f64, term: fn(f64) -> f64) -> [f64; 2] {
        let sum = |points: &[(f64, f64)], sign: f64| {
            points.iter().map(|(x, count)| count * term(sign * (x - at))).sum()
        };
        [sum(&self.forward, 1.0), sum(&self.pinned, -1.0)]
    }

    /// The curvature of the log likelihood; the separation; and that figure's degrees of freedom.
    ///
    /// The counts of the two kinds are fixed and not random, so the score varies less than the curvature
    /// says. The separation is the factor: the variance of the runs' chances of being pinned over the most
    /// that it could be.
    fn precision(&self, at: f64) -> [f64; 3] {
        let alive = self.forward.iter().chain(&self.pinned).map(|&(x, count)| (logistic(x - at), count));
        let chances: Vec<(f64, f64)> = alive.chain([(0.0, self.dead)]).collect();
        let sum = |term: &dyn Fn(f64) -> f64| chances.iter().map(|&(p, count)| count * term(p)).sum::<f64>();
        let runs = sum(&|_| 1.0);
        let mean = sum(&|p| p) / runs;
        let [squares, fourths] = [2, 4].map(|power| sum(&|p| (p - mean).powi(power)));
        let seen = (squares / (runs - 1.0) / (mean * (1.0 - mean)).max(1e-300)).clamp(1e-24, 1.0);
        let blended =
            ((runs - 1.0) * seen + FORECAST_SAMPLES * self.forecast) / (runs - 1.0 + FORECAST_SAMPLES);
        let separation = seen.max(blended);
        // A variance that a few runs dominate has few degrees of freedom, but none can exceed its limit.
        let excess = (fourths / (squares * squares).max(1e-300) - runs.recip()).max(1e-300);
        let freedom = (2.0 / excess).min(runs - 1.0) / (1.0 - separation).powi(2).max(1e-6);
        [sum(&|p| p * (1.0 - p)), separation, freedom]
    }
}

/// Where a condition that holds at `inside` stops holding on the way to `outside`.
fn bisect(mut inside: f64, mut outside: f64, holds: impl Fn(f64) -> bool) -> f64 {
    // Enough to narrow a million nats to the precision of a float.
    for _ in 0..56 {
        let middle = 0.5 * (inside + outside);
        *if holds(middle) { &mut inside } else { &mut outside } = middle;
    }
    outside
}

/// The bridge of some audited samplers together, each with the variance of log weights that was forecast
/// for it. It is sought within `bounds`.
pub fn bridge(samplers: &[(&Tallies, f64)], bounds: [f64; 2]) -> Bridge {
    let mut all: Vec<Runs> =
        samplers.iter().map(|&(tallies, forecast)| Runs::new(tallies, forecast)).collect();
    let heaviest = all.iter().map(|runs| runs.weight).fold(0.0, f64::max);
    all.iter_mut().for_each(|runs| runs.weight /= heaviest);
    let total = |at: f64, term: fn(f64) -> f64, sign: f64| -> f64 {
        all.iter()
            .map(|runs| (runs.weight, runs.sums(at, term)))
            .map(|(w, sums)| w * (sums[0] + sign * sums[1]))
            .sum()
    };
    let likeliest = bisect(bounds[0], bounds[1], |at| total(at, logistic, -1.0) > 0.0);

    // The 1e-12 decides where nothing overlaps: the likelihood ratio then holds as it stands.
    let (mut curvature, mut variance, mut variance_error) = (1e-12, 1e-12, 1e-30);
    for runs in &all {
        let [own, separation, freedom] = runs.precision(likeliest);
        let part = runs.weight.powi(2) * own * separation;
        (curvature, variance) = (curvature + runs.weight * own, variance + part);
        variance_error += part * part / freedom;
    }
    let drop = 0.5 * student_quantile(variance * variance / variance_error).powi(2) * variance / curvature;
    let pinned: f64 = all.iter().flat_map(|runs| runs.pinned.iter().map(|point| runs.weight * point.1)).sum();
    let allowed = total(likeliest, softplus, 1.0) + drop * (1.0 + SKEW_ALLOWANCE_RUNS / pinned.max(1.0));
    let interval = bounds.map(|bound| bisect(likeliest, bound, |at| total(at, softplus, 1.0) <= allowed));
    Bridge { likeliest, interval, pinned_low: samplers.iter().any(|(tallies, _)| is_pinned_low(tallies)) }
}

fn is_pinned_low(Tallies { forward, pinned }: &Tallies) -> bool {
    let (forward, pinned) = (forward.logs, pinned.logs);
    let variance =
        forward.variance().max(pinned.variance()) * (1.0 / forward.count as f64 + 1.0 / pinned.count as f64);
    forward.count.min(pinned.count) >= 6
        && forward.mean - pinned.mean > PINNED_LOW_STANDARD_ERRORS * variance.sqrt() + 1e-6
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use statrs::distribution::{ContinuousCDF, Normal};

    use super::*;
    use crate::sample::{Operations, Sample, Stream};

    /// The share of 400 bridges that hold ln Z = 0, and their mean half-width. `draw` gives a log weight.
    fn coverage(counts: [usize; 2], forecast: f64, draw: impl Fn(&mut Stream, bool) -> f64) -> (f64, f64) {
        let mut rng = Stream::seed_from_u64(1);
        let intervals = (0..400).map(|_| {
            let mut tallies = Tallies::default();
            for (tally, pinned) in [(&mut tallies.forward, false), (&mut tallies.pinned, true)] {
                for _ in 0..counts[usize::from(pinned)] {
                    let weight = Wide::exp(draw(&mut rng, pinned));
                    tally.record(&Sample {
                        weight,
                        work: 0.0,
                        operations: Operations::default(),
                        leverage: 1.0,
                    });
                }
            }
            bridge(&[(&tallies, forecast)], [-1e4, 1e4]).interval
        });
        intervals.fold((0.0, 0.0), |sums, [low, high]| {
            (sums.0 + f64::from(low <= 0.0 && 0.0 <= high) / 400.0, sums.1 + (high - low) / 800.0)
        })
    }

    fn log_normal(variance: f64) -> impl Fn(&mut Stream, bool) -> f64 {
        move |rng, pinned| {
            variance.sqrt() * Normal::standard().inverse_cdf(rng.random())
                + variance * (f64::from(pinned) - 0.5)
        }
    }

    #[test]
    fn the_interval_covers_from_weights_of_low_variance_to_ones_that_do_not_overlap() {
        for variance in [0.001, 0.5, 3.0, 15.0, 200.0] {
            for counts in [[3, 3], [10, 10], [200, 12]] {
                let (covered, _) = coverage(counts, variance / 2.0, log_normal(variance));
                assert!(covered >= 0.935, "{covered} at variance {variance} with {counts:?}");
            }
        }
    }

    #[test]
    fn it_is_about_as_narrow_as_a_normal_model_would_make_it() {
        let (_, half_width) = coverage([30, 30], 1.0, log_normal(1.0));
        assert!((half_width / (1.96 * (1.0f64 / 60.0).sqrt()) - 1.05).abs() < 0.1, "{half_width}");
    }

    #[test]
    fn half_of_the_permanent_in_weights_that_no_forward_run_meets_is_found() {
        let draw = |rng: &mut Stream, pinned: bool| {
            if pinned && rng.random() { 30.0 } else { log_normal(0.01)(rng, pinned) - 2f64.ln() }
        };
        let (covered, half_width) = coverage([60, 60], 0.01, draw);
        assert!(covered >= 0.92 && half_width < 0.35, "{covered} {half_width}");
    }
}
