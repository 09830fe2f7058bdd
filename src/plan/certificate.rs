//! What a certified interval takes, and when to say that it is out of reach.

use std::f64::consts::LN_10;

use super::SECOND;
use crate::number::{exp, ln};
use crate::options::Options;

/// A run is hopeless if it is forecast to take over so many seconds, and over so many times its own limit.
const HOPELESS_SECONDS: f64 = 3600.0;
const HOPELESS_LIMITS: f64 = 100.0;

/// Past so many seconds, no server and no patience would do.
const FOR_EVER: f64 = 1e8;

/// Natural logarithms.
#[derive(Clone, Copy)]
pub struct Need {
    /// The bound on the weights over the permanent.
    pub ln_ratio: f64,
    pub ln_work: f64,
}

impl Need {
    /// Why it is hopeless on so many threads, if it is.
    pub fn obstacle(self, options: &Options, threads: usize) -> Option<String> {
        let seconds = exp(self.ln_work) / SECOND / threads as f64;
        let hope = match options.certify {
            _ if seconds > FOR_EVER => "",
            Some(_) => ". More `threads=` or a long `seconds=`, or a wider `certify=`, may do",
            None => ". More `threads=` or a long `seconds=` may do",
        };
        (seconds > HOPELESS_SECONDS.max(HOPELESS_LIMITS * options.seconds.unwrap_or(0.0))).then(|| {
            format!(
                "the proven bound on the weights is roughly 1e{:.0} times the permanent, so it would take roughly 1e{:.0} \
                 CPU seconds{hope}",
                self.ln_ratio / LN_10,
                (self.ln_work - ln(SECOND)) / LN_10
            )
        })
    }
}

/// The refusal, for a block of so many rows.
pub fn refusal(obstacle: &str, rows: usize, options: &Options) -> String {
    let ordinary = if options.certify.is_some() { "Without `certify=`, and with" } else { "With" };
    format!(
        "a narrow certified interval is out of reach: in a block of order {rows}, {obstacle}. {ordinary} `method=auto`, \
         `estimate()` gives a tested error bar, and a certified interval whose lower end closes in on the value"
    )
}
