//! Confidence sequences by betting (Waudby-Smith and Ramdas): bounds on a mean that hold whatever the tail and
//! whenever the run stops.
//!
//! To test whether the mean is as low as m, bet the fraction λ of a capital on each weight X, which multiplies it by
//! `1 − λ + λ X / m`. If the mean is m the capital is a martingale, so by Ville's inequality it ever reaches 1/δ
//! with probability δ at most. Every m at which it has is ruled out. With weights of at most U, betting on `U − X`
//! bounds the mean from above.
//!
//! A tally does not keep its samples, so the capital is bounded from below by what it does keep.

use super::{Moments, Tally};
use crate::number::{Wide, exp, ln, ln_1p};

/// Each sampler's capital is split evenly between bets of these fractions, and of `HALVINGS` halvings of the last.
const LARGE_FRACTIONS: [f64; 4] = [1.0, 0.95, 0.8, 0.5];
const HALVINGS: i32 = 19;

/// The share that is never bet, so that a useless sampler costs the others little.
const RESERVE: f64 = 0.25;

/// Bisection for an end stops at this width, in nats.
const PRECISION: f64 = 1e-7;

/// The bound from the bins is slower, and is used only if it gains this many nats over that from the moments.
const LEAST_BIN_GAIN: f64 = 1e-3;

fn fractions() -> impl Iterator<Item = f64> {
    LARGE_FRACTIONS.into_iter().chain((1..=HALVINGS).map(|halving| 0.5 / f64::from(1 << halving)))
}

/// The logarithm of the capital of all fractions together, from that of each.
fn mixture(of_fraction: impl Fn(f64) -> f64) -> f64 {
    let each: Vec<f64> = fractions().map(of_fraction).collect();
    let top = each.iter().copied().fold(0.0, f64::max);
    let bet = each.iter().map(|own| exp(own - top)).sum::<f64>() / each.len() as f64;
    top + ln(RESERVE * exp(-top) + (1.0 - RESERVE) * bet)
}

/// Fan's inequality: `ln(1 + λξ) ≥ λξ + (ln(1 − λ) + λ) ξ²` for ξ ≥ −1. The gain ξ is `(X − m) / unit`, or its
/// negative.
fn by_moments(weights: &Moments, ln_mean: f64, ln_unit: f64, sign: f64) -> impl Fn(f64) -> f64 {
    let scale = exp(Wide::new(1.0, weights.exponent).ln() - ln_unit);
    let (count, gain) = (weights.count as f64, sign * (weights.mean * scale - exp(ln_mean - ln_unit)));
    let squares = weights.m2 * scale * scale + count * gain * gain;
    move |fraction| {
        Some(fraction * count * gain + (ln_1p(-fraction) + fraction) * squares)
            .filter(|own| own.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
    }
}

/// Jensen's inequality: the logarithm of a bet's factor is convex in that of the weight, so a bin of weights wins at
/// least what its mean logarithm would. It keeps most of the capital however heavy the tail is.
fn by_bins(tally: &Tally, ln_mean: f64) -> impl Fn(f64) -> f64 {
    let bins: Vec<(f64, u64)> = match tally.histogram.count() == tally.samples() {
        true => tally.histogram.means().collect(),
        false => vec![(tally.logs.mean, tally.logs.count)],
    };
    // Lowering a weight only lowers the capital.
    let gains = bins.into_iter().map(|(log, count)| (exp((log - ln_mean).min(600.0)) - 1.0, count));
    let gains: Vec<_> =
        gains.chain([(-1.0, tally.samples() - tally.logs.count)]).filter(|&(_, count)| count > 0).collect();
    move |fraction| gains.iter().map(|&(gain, count)| count as f64 * ln_1p(fraction * gain)).sum()
}

/// The furthest point from `safe` towards `other` that bisection finds to be ruled out; or else `safe`.
fn furthest(mut safe: f64, mut other: f64, is_ruled_out: impl Fn(f64) -> bool) -> f64 {
    while (other - safe).abs() > PRECISION.max(1e-14 * safe.abs()) {
        let middle = 0.5 * (safe + other);
        *if is_ruled_out(middle) { &mut safe } else { &mut other } = middle;
    }
    safe
}

/// Narrows proven bounds on the logarithm of a mean from below, by independent samplers of it. It fails with the
/// chance `risk` at most.
pub fn lower_end(samplers: &[&Tally], [lower, upper]: [f64; 2], risk: f64) -> f64 {
    let rough = |m: f64| {
        samplers.iter().map(|tally| mixture(by_moments(&tally.weights, m, m, 1.0))).sum::<f64>() >= -ln(risk)
    };
    let fine = |m: f64| {
        let own = |tally: &&Tally| {
            let (moments, bins) = (by_moments(&tally.weights, m, m, 1.0), by_bins(tally, m));
            mixture(|fraction| moments(fraction).max(bins(fraction)))
        };
        samplers.iter().map(own).sum::<f64>() >= -ln(risk)
    };
    // Far below the weights, the moments say nothing. So their search starts near the largest mean.
    let near = samplers.iter().map(|tally| tally.mean().ln() - 1.0).fold(lower, f64::max).min(upper);
    let found = if rough(near) { furthest(near, upper, rough) } else { lower };
    if found + LEAST_BIN_GAIN < upper && fine(found + LEAST_BIN_GAIN) {
        furthest(found + LEAST_BIN_GAIN, upper, fine)
    } else {
        found
    }
}

/// The same, but quick where the samples are no higher than what is `known`: the search ends at their largest mean.
pub fn shown_at_least(tallies: &[&Tally], [known, upper]: [f64; 2], risk: f64) -> f64 {
    let most = tallies.iter().map(|own| own.mean().ln()).fold(known, f64::max).min(upper);
    if most > known { lower_end(tallies, [known, most], risk) } else { known }
}

/// Likewise from above, by samplers that each come with the logarithm of a bound on their weights.
pub fn upper_end(samplers: &[(&Tally, f64)], [lower, upper]: [f64; 2], risk: f64) -> f64 {
    let upper = samplers.iter().map(|&(_, ln_bound)| ln_bound).fold(upper, f64::min);
    let capital = |m: f64| {
        let own = |&(tally, ln_bound): &(&Tally, f64)| {
            mixture(by_moments(&tally.weights, m, ln_bound + ln_1p(-exp(m - ln_bound)), -1.0))
        };
        samplers.iter().map(own).sum::<f64>()
    };
    // Next to the bound the moments say nothing, and all above a mean that is ruled out is too.
    let near = samplers.iter().map(|(tally, _)| tally.mean().ln()).fold(lower, f64::max).min(upper);
    let steps = (1..=8).map(|step| near + (upper - near) * f64::from(step) / 9.0);
    steps
        .into_iter()
        .find(|&m| capital(m) >= -ln(risk))
        .map_or(upper, |safe| furthest(safe, lower, |m| capital(m) >= -ln(risk)))
}

/// About the samples that bring each end within the share `gap` of the mean, as a natural logarithm. `ln_ratio` is
/// that of the bound over the mean, and `variance` is relative.
pub fn ln_samples_for(gap: f64, variance: f64, ln_ratio: f64, risk: f64) -> f64 {
    let nats = ln(fractions().count() as f64 / (1.0 - RESERVE) / risk);
    ln(nats / gap) + ln_ratio + ln(1.5 + 2.0 * variance / gap * exp(-ln_ratio))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::sample::{Sample, Stream};

    fn record(tally: &mut Tally, weight: f64) {
        tally.record(&Sample {
            weight: Wide::new(weight, 4000),
            work: 1.0,
            operations: Default::default(),
            leverage: 1.0,
        });
    }

    #[test]
    fn under_optional_stopping_an_end_is_wrong_no_more_often_than_the_risk() {
        // Each law has the mean 1. In the last, half of it lies in weights that few runs meet.
        type Law = fn(f64) -> f64;
        let laws: [(Law, f64); 3] = [
            (|u| 2.0 * u, 2.0),
            (|u| if u < 0.1 { 10.0 } else { 0.0 }, 10.0),
            (|u| if u < 0.001 { 500.5 } else { 0.5 }, 500.5),
        ];
        let (mut rng, truth) = (Stream::seed_from_u64(1), Wide::new(1.0, 4000).ln());
        for (law, bound) in laws {
            let is_ever_wrong = |_: &usize| {
                let mut tally = Tally::default();
                (1..=256u32).any(|count| {
                    record(&mut tally, law(rng.random()));
                    // A narrow search keeps it quick, and still shows on which side an end lies.
                    let near = [truth - 0.004, truth + 0.004];
                    count.is_power_of_two()
                        && (lower_end(&[&tally], near, 0.4) > truth
                            || upper_end(&[(&tally, truth + ln(bound))], near, 0.4) < truth)
                })
            };
            assert!((0..200).filter(is_ever_wrong).count() <= 80);
        }
    }

    #[test]
    fn the_ends_close_in_at_the_forecast_rate() {
        let (mut rng, mut tally, truth) =
            (Stream::seed_from_u64(2), Tally::default(), Wide::new(1.0, 4000).ln());
        let samples = exp(ln_samples_for(0.02, 1.0 / 3.0, ln(30.0), 0.025));
        (0..samples as u64).for_each(|_| record(&mut tally, 2.0 * rng.random::<f64>()));
        let wide = [truth - 500.0, truth + 500.0];
        let (low, high) =
            (lower_end(&[&tally], wide, 0.025), upper_end(&[(&tally, truth + ln(30.0))], wide, 0.025));
        assert!(low < truth && truth < high && (0.02..0.04).contains(&(high - low)), "{low} {high}");
    }

    #[test]
    fn heavy_tailed_weights_still_give_a_lower_end_near_the_typical_one() {
        let (mut rng, mut tally, centre) =
            (Stream::seed_from_u64(3), Tally::default(), Wide::new(1.0, 4000).ln());
        (0..50).for_each(|_| record(&mut tally, exp(rng.random_range(-20.0..20.0))));
        assert!(lower_end(&[&tally, &Tally::default()], [centre - 900.0, centre + 900.0], 0.025) > centre);
    }
}
