//! Saying that an exact value is out of reach, and what else can be done.

use std::f64::consts::LOG10_2;

use super::{NOT_BIPARTITE, SECOND};
use crate::error::Error;
use crate::exact::{Allowance, Reach};
use crate::graph::{Block, Form};
use crate::matrix::Matrix;
use crate::number::Wide;

/// A forecast beyond so many seconds says only that there is no hope.
const LONGEST_FORECAST: f64 = 1e12;

pub fn advice(matrix: &Matrix) -> String {
    match matrix.form() {
        Form::General => format!("Only higher limits can help, since {NOT_BIPARTITE}"),
        _ if matrix.is_signed() => {
            "Only higher limits can help, since negative or complex entries cannot be sampled".to_owned()
        }
        _ => "Use `estimate()`".to_owned(),
    }
}

pub fn refusal(matrix: &Matrix, block: &Block<Wide>, reach: Reach, allowance: Allowance) -> Error {
    let rounded = |decades: f64| match decades {
        ..1.0 => format!("{:.2}", libm::exp10(decades)),
        ..5.0 => format!("{:.0}", libm::exp10(decades)),
        _ => format!("1e{decades:.0}"),
    };
    // Work is in nanoseconds, and memory in bytes.
    let [seconds, gigabytes] = [reach.log2_work, reach.log2_bytes].map(|log2| log2 * LOG10_2 - 9.0);
    let needs = match seconds > libm::log10(LONGEST_FORECAST) {
        true => format!("over {LONGEST_FORECAST:e} CPU seconds"),
        false if reach.is_lower_bound => format!("more than {} CPU seconds", rounded(seconds)),
        false if gigabytes > -3.0 => {
            format!("roughly {} CPU seconds and {} GB", rounded(seconds), rounded(gigabytes))
        }
        false => format!("roughly {} CPU seconds", rounded(seconds)),
    };
    let what = match matrix.form() {
        Form::Bipartite => format!("a block of order {} with {} nonzeros", block.rows(), block.edges()),
        Form::General => format!("a component with {} vertices and {} edges", block.rows(), block.edges()),
    };
    Error::OutOfReach(format!(
        "the exact value is out of reach: after reduction, {what} needs {needs}, \
         and the limits are `seconds={}` and `memory={:.2}GB`. {}",
        allowance.try_work / SECOND,
        allowance.bytes as f64 / 1e9,
        advice(matrix)
    ))
}
