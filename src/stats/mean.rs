//! The unbiased mean of forward samples, audited by pinned runs.
//!
//! A failing sampler reads low and often looks precise, because what it misses are its rare large
//! weights. Those are the typical weights of pinned runs.

use super::{Doubt, MIN_SAMPLES, Tallies, Tally, Uncertain};
use crate::number::exp_m1;

/// A share ε of the permanent escapes P pinned runs with the chance e^(−εP). So they cannot rule out
/// 3/P at 95%, which is as if the standard error were this over P.
pub const UNSEEN_SHARE: f64 = 1.5;

/// The least effective sample size, below which the mean is far from normal.
const MIN_ESS: f64 = 30.0;

/// The fewest pinned runs that count as an audit.
const MIN_PINNED: u64 = 10;

/// Standard errors by which the unmet share must be there before it rules the mean out.
const UNMET_STANDARD_ERRORS: f64 = 3.0;

/// The mean with the error that its own samples show.
///
/// Samples can agree closely only because none met a rare option, which would have changed one of them by its
/// leverage. So the relative error is at least the leverage over the number of samples.
pub fn plain_mean(forward: &Tally) -> Uncertain {
    Uncertain::mean_of(forward).at_least(forward.leverage / forward.samples().max(1) as f64)
}

/// The mean, with its error widened by the share of the permanent that pinned runs find above every forward weight,
/// and by the share that they could have missed.
pub fn audited_mean(tallies: &Tallies) -> Uncertain {
    let (unmet, _) = unmet_share(tallies);
    // A light tail also gives pinned runs just above the largest forward weight. One far above suggests more that
    // were not drawn, so the excesses count by their squares.
    let excess_norm = excesses(tallies).map(|(x, count)| count * x.powi(4)).sum::<f64>().sqrt();
    let error = excess_norm / tallies.pinned.samples().max(1) as f64;
    let unseen = UNSEEN_SHARE * tallies.forward.leverage / tallies.pinned.samples().max(1) as f64;
    plain_mean(&tallies.forward).widened(unmet + error).at_least(unseen)
}

/// The share of each pinned weight that exceeds the largest forward one, with its count.
fn excesses(Tallies { forward, pinned }: &Tallies) -> impl Iterator<Item = (f64, f64)> {
    let largest = forward.largest.unwrap_or(f64::NEG_INFINITY);
    pinned.histogram.points().map(move |(log, count)| (-exp_m1((largest - log).min(0.0)), count))
}

/// The share of the permanent that lies in such excesses, which is their mean, and its standard error.
fn unmet_share(tallies: &Tallies) -> (f64, f64) {
    let [sum, squares] =
        [1, 2].map(|power| excesses(tallies).map(|(x, count)| count * x.powi(power)).sum::<f64>());
    let runs = tallies.pinned.samples().max(1) as f64;
    (sum / runs, squares.sqrt() / runs)
}

/// The most serious reason not to believe the mean, if there is any.
pub fn doubt_mean(tallies: &Tallies) -> Option<Doubt> {
    let (forward, samples) = (&tallies.forward, tallies.forward.samples());
    if forward.logs.count == 0 {
        return Some(if samples == 0 { Doubt::NoSamples } else { Doubt::AllDied });
    }
    let (unmet, error) = unmet_share(tallies);
    if unmet > UNMET_STANDARD_ERRORS * error && plain_mean(forward).rse().is_some_and(|rse| unmet > rse) {
        return Some(Doubt::Unmet(unmet));
    }
    if samples < MIN_SAMPLES {
        return Some(Doubt::FewSamples(samples, MIN_SAMPLES));
    }
    if forward.ess() < MIN_ESS {
        return Some(Doubt::FewEffective(forward.ess()));
    }
    let pinned = tallies.pinned.samples();
    (1..MIN_PINNED).contains(&pinned).then_some(Doubt::FewSamples(pinned, MIN_PINNED))
}
