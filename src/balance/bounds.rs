//! Proven bounds on a block's permanent.

use serde::{Deserialize, Serialize};

use super::stochastic::stochastic;
use super::{Balanced, Beliefs};
use crate::graph::{Block, Matching};
use crate::number::{Wide, exp, ln, ln_gamma};
use crate::stop::Stop;

/// Widens each bound by this many nats a row, for rounding.
const ROUNDING: f64 = 1e-10;

/// Natural logarithms that enclose the permanent's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
}

impl Bounds {
    /// From one pass over a block: the weight of a matching of every row, and the product of the rows' bounds. That of
    /// a row is its sum, or Bregman's bound for its pattern times its largest entry if the block is square.
    pub fn at_a_glance<W>(block: &Block<W>, matching: &Matching, weight: impl Fn(&W) -> Wide) -> Self {
        let (mut lower, mut by_sums, mut by_pattern, mut size) = (0.0, 0.0, 0.0, 0.0);
        for (row, &col) in matching.col_of.iter().enumerate() {
            let (sum, largest) = block
                .row(row)
                .map(|(_, entry)| weight(entry))
                .fold((Wide::ZERO, Wide::ZERO), |(sum, largest), entry| {
                    (sum + entry, if entry > largest { entry } else { largest })
                });
            let (degree, matched) = (block.span(row).len() as f64, weight(block.at(row, col as usize)).ln());
            (lower, by_sums, size) =
                (lower + matched, by_sums + sum.ln(), size + matched.abs() + sum.ln().abs());
            by_pattern += largest.ln() + ln_gamma(degree + 1.0) / degree;
        }
        let margin = ROUNDING * (block.rows() as f64 + size);
        Self {
            lower: lower - margin,
            upper: margin + if block.is_square() { by_sums.min(by_pattern) } else { by_sums },
        }
    }

    /// For a block with a matching that covers its rows. Any beliefs will do; closer ones give a
    /// tighter lower bound.
    pub fn new(block: &Block<Wide>, balanced: &Balanced, beliefs: &Beliefs, stop: Stop) -> Option<Self> {
        let logs = block.map(|value| value.ln());
        let mut upper = soules_or_stop(block, stop)?;
        if block.is_square() {
            let scaled = balanced.block.map(|&value| Wide::from(value.max(f64::MIN_POSITIVE)));
            stop.check()?;
            upper = upper
                .min(soules_or_stop(&block.transposed(), stop)?)
                .min(soules_or_stop(&scaled, stop)? + balanced.factor.ln());
        } else {
            upper = upper.min(independent_rows(balanced));
        }
        // Large logarithms can cancel in the sums, and leave their roundings.
        let largest = |row: usize| logs.row(row).map(|(_, log)| log.abs()).fold(0.0, f64::max);
        let size = upper.abs().max((0..block.rows()).map(largest).sum());
        let margin = ROUNDING * block.rows() as f64 + 1e-12 * size;
        stop.check()?;
        let lower = match stochastic(&beliefs.marginals, stop) {
            Some(coupling) => stop.check().map(|()| gurvits(&logs, &coupling))?,
            None => {
                stop.check()?;
                let matching = Matching::of_likely_edges(&beliefs.marginals, 0.3, |_, p| p, stop)?;
                matching.col_of.iter().enumerate().map(|(row, &col)| logs.at(row, col as usize)).sum()
            }
        };
        Some(Self { lower: lower - margin, upper: upper + margin })
    }
}

/// Soules's weighted form of the Bregman–Minc bound: with γ(k) = (k!)^(1/k), a row whose entries
/// are a₁ ≥ a₂ ≥ … contributes Σ aₖ (γ(k) − γ(k−1)).
///
/// A wide block gets the plain row sums.
pub fn soules(block: &Block<Wide>) -> f64 {
    soules_by_row(block).sum()
}

/// [`soules`] for a block of any size: it sorts every row.
pub fn soules_or_stop(block: &Block<Wide>, stop: Stop) -> Option<f64> {
    soules_by_row(block).map(|ln_factor| stop.check().map(|()| ln_factor)).sum()
}

fn soules_by_row(block: &Block<Wide>) -> impl Iterator<Item = f64> {
    let longest = (0..block.rows()).map(|row| block.span(row).len()).max().unwrap_or(0);
    let gamma = |k: usize| if k == 0 { 0.0 } else { exp(ln_gamma(k as f64 + 1.0) / k as f64) };
    let step = |k: usize| Wide::from(if block.is_square() { gamma(k + 1) - gamma(k) } else { 1.0 });
    let steps: Vec<Wide> = (0..longest).map(step).collect();
    let row_bound = move |row: usize| {
        let mut entries = block.value[block.span(row)].to_vec();
        entries.sort_by(|a, b| b.partial_cmp(a).unwrap_or(std::cmp::Ordering::Equal));
        entries.iter().zip(&steps).fold(Wide::ZERO, |sum, (&entry, &step)| sum + entry * step).ln()
    };
    (0..block.rows()).map(row_bound)
}

/// An upper bound for a balanced wide block: the product of its row sums, as if rows could share a column, times
/// every slack that is over 1.
fn independent_rows(balanced: &Balanced) -> f64 {
    let block = &balanced.block;
    let row_sums =
        (0..block.rows()).map(|row| ln(block.value[block.span(row)].iter().sum::<f64>().max(1e-300)));
    row_sums.sum::<f64>()
        + balanced.slack.iter().map(|slack| ln(slack.max(1.0))).sum::<f64>()
        + balanced.factor.ln()
}

/// Gurvits's bound, `Σ P ln(a/P) + (1−P) ln(1−P)`, for a doubly stochastic P on the support.
///
/// A wide block is padded with k rows of ones, which multiplies its permanent by k!. They share the
/// extra row of `coupling` equally.
fn gurvits(logs: &Block<f64>, coupling: &[f64]) -> f64 {
    let x_ln_x = |x: f64| if x > 0.0 { x * ln(x) } else { 0.0 };
    let entropy = |p: f64| x_ln_x(1.0 - p) - x_ln_x(p);
    let spare = (logs.cols - logs.rows()) as f64;
    let edges: f64 = logs.value.iter().zip(coupling).map(|(log, &p)| p * log + entropy(p)).sum();
    let padding: f64 = coupling[logs.edges()..].iter().map(|unused| spare * entropy(unused / spare)).sum();
    edges + padding - ln_gamma(spare + 1.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::oracle::{beliefs_of, blocks_of, brute_force, matrices, seeded, spread};

    proptest! {
        #![proptest_config(seeded(600))]

        #[test]
        fn the_bounds_enclose_the_permanent_and_the_lower_one_is_close(
            rows in prop_oneof![Just(1e-9), Just(2.0), Just(30.0), Just(300.0)].prop_flat_map(|decades| matrices(2..=7, 0..=2, spread(decades))),
            lambda in prop_oneof![Just(0.8), Just(0.99)],
        ) {
            for block in blocks_of(&rows) {
                let balanced = Balanced::new(&block, Stop::NEVER).unwrap();
                let beliefs = beliefs_of(&block, lambda);
                let (Bounds { lower, upper }, truth) = (Bounds::new(&block, &balanced, &beliefs, Stop::NEVER).unwrap(), brute_force(&block).unwrap().ln());
                prop_assert!(lower <= truth && truth <= upper, "{lower} {truth} {upper}");
                let rough = Bounds::at_a_glance(&block, &Matching::maximum(&block, Stop::NEVER).unwrap(), |&entry| entry);
                prop_assert!(rough.lower <= truth && truth <= rough.upper, "{rough:?} {truth}");
                prop_assert!(lower > truth - 2.0 * block.cols as f64, "{lower} {truth}");
            }
        }
    }
}
