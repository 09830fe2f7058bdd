//! A doubt in words, with what to try.

use std::f64::consts::LN_10;

use crate::number::{exp, exp_m1};
use crate::options::Method;
use crate::stats::Doubt;

/// `known` is, as log10, where the pinned runs put the permanent and what the samples show it to be at least.
pub fn explain(doubt: Doubt, method: Method, known: Option<(Option<[f64; 2]>, f64)>) -> String {
    let reason = match doubt {
        Doubt::NoSamples => "no sample was finished".to_owned(),
        Doubt::AllDied => "every sample died, though the permanent is not 0".to_owned(),
        Doubt::BelowBound(gap) => format!("the estimate is {} below a proven lower bound", distance(gap)),
        Doubt::AboveBound(gap) => format!("the estimate is {} above a proven upper bound", distance(gap)),
        Doubt::FewSamples(samples, needed) => {
            format!("an error bar needs {needed} samples and has only {samples}")
        }
        Doubt::FewEffective(ess) => format!(
            "a few large weights carry the estimate (effective sample size {ess:.0}), so it is probably too low"
        ),
        Doubt::Unmet(share) => format!(
            "pinned runs show that about {:.0}% of the permanent lies in weights that no sample met, so the estimate is too low",
            (100.0 * share).max(1.0)
        ),
        Doubt::Unmixed(failure) => format!(
            "the Markov chain that checks the samples has not mixed{}, so what they miss is unknown",
            failure.map_or_else(String::new, |failure| format!(" ({})", failure.reason()))
        ),
        Doubt::RuledOut(gap) => {
            format!("the estimate is {} below what the weights of another sampler allow", distance(gap))
        }
        Doubt::PinnedLow => {
            "pinned runs read below the samples, so the Markov chain that checks them is stuck".to_owned()
        }
        Doubt::SamplersDisagree(errors) => format!("two samplers are {errors:.1} standard errors apart"),
        Doubt::Unaudited => {
            "the samples look as if they had missed large weights, and have no pinned runs to check that"
                .to_owned()
        }
    };
    let remedy = match doubt {
        Doubt::Unaudited => "resume the run, which adds them",
        Doubt::NoSamples | Doubt::FewSamples(..) => LONGER,
        _ if method == Method::Auto => LONGER,
        // `certify=` turns the automatic method into this one.
        _ if method == Method::Bounded => {
            "run much longer, or use `method=auto` with no certified width to reach"
        }
        _ => "use `method=auto`, or run much longer",
    };
    let figures = match (doubt, known) {
        (Doubt::NoSamples | Doubt::FewSamples(..), _) | (_, None) => String::new(),
        (_, Some((Some([low, high]), _))) => {
            format!(". Pinned runs put log10 between {low:.2} and {high:.2}")
        }
        (_, Some((None, least))) => {
            format!(". With 95% confidence, log10 is at least {:.2}", (100.0 * least).floor() / 100.0)
        }
    };
    format!("{reason}; {remedy}{figures}")
}

const LONGER: &str = "run longer, with more `seconds=`, `samples=` or `threads=`";

/// A gap in nats as a percentage or a factor.
fn distance(gap: f64) -> String {
    match gap / LN_10 {
        decades if decades < 1e-4 => "slightly".to_owned(),
        decades if decades < 0.3 => format!("{:.2}%", 100.0 * exp_m1(gap)),
        decades if decades < 4.0 => format!("{:.0} times", exp(gap)),
        decades => format!("1e{decades:.0} times"),
    }
}
