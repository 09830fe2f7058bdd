//! Proven bounds on a block's permanent.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::stochastic::stochastic;
use super::{Balanced, Beliefs, Potentials};
use crate::graph::{Block, Matching};
use crate::number::{Wide, exp, ln, ln_gamma};
use crate::parallel;
use crate::stop::Stop;

/// Widens each bound by this many nats a row, for rounding.
const ROUNDING: f64 = 1e-10;

/// With more entries a row, the columns give much the same upper bound as the rows, and take far longer.
const LONG_ROW: usize = 256;

/// In an upper bound, an entry counts as at least this share of its row's largest.
const LEAST_SHARE: f64 = 1e-20;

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

    /// For a block with a matching that covers its rows. Any beliefs will do; closer ones give a tighter bound.
    pub fn lower(block: &Block<Wide>, beliefs: &Beliefs, stop: Stop) -> Option<f64> {
        let lower = match stochastic(&beliefs.marginals, stop) {
            Some(coupling) => gurvits(block, &coupling, stop)?,
            None => {
                let matching = Matching::likely(&beliefs.marginals, stop)?;
                matching.col_of.iter().enumerate().map(|(row, &col)| block.at(row, col as usize).ln()).sum()
            }
        };
        Some(lower - margin(block, lower))
    }

    /// Likewise, with any scaling.
    pub fn upper(block: &Block<Wide>, scaling: &Potentials, stop: Stop) -> Option<f64> {
        let (plain, balanced) = (soules_or_stop(block, stop)?, scaling.apply(block));
        let mut upper = plain.min(match block.is_square() {
            true => {
                soules_of(&balanced.block, |&entry| entry.max(f64::MIN_POSITIVE).into(), stop)?
                    + balanced.factor.ln()
            }
            false => independent_rows(&balanced),
        });
        if block.is_square() && block.edges() <= LONG_ROW * block.rows() {
            upper = upper.min(soules_or_stop(&block.transposed(), stop)?);
        }
        Some(upper + margin(block, upper))
    }
}

/// For the rounding of a bound. Large logarithms can cancel in its sums, and leave their roundings.
fn margin(block: &Block<Wide>, bound: f64) -> f64 {
    let largest =
        |row: usize| block.row(row).map(|(_, entry)| entry.exponent().abs() + 1).max().unwrap_or(0) as f64;
    ROUNDING * block.rows() as f64 + 1e-12 * bound.abs().max((0..block.rows()).map(largest).sum())
}

/// Soules's weighted form of the Bregman–Minc bound: with γ(k) = (k!)^(1/k), a row whose entries
/// are a₁ ≥ a₂ ≥ … contributes Σ aₖ (γ(k) − γ(k−1)).
///
/// A wide block gets the plain row sums.
pub fn soules(block: &Block<Wide>) -> f64 {
    soules_by_row(block, 0..block.rows(), |&entry| entry).sum()
}

/// [`soules`] for a block of any size: it sorts every row.
pub fn soules_or_stop(block: &Block<Wide>, stop: Stop) -> Option<f64> {
    soules_of(block, |&entry| entry, stop)
}

fn soules_of<W: Sync>(block: &Block<W>, weight: impl Fn(&W) -> Wide + Sync, stop: Stop) -> Option<f64> {
    let of_band = |rows| {
        soules_by_row(block, rows, &weight)
            .map(|ln_factor| stop.check().map(|()| ln_factor))
            .sum::<Option<f64>>()
    };
    parallel::map(block.bands(), of_band).into_iter().sum()
}

fn soules_by_row<W>(
    block: &Block<W>,
    rows: Range<usize>,
    weight: impl Fn(&W) -> Wide,
) -> impl Iterator<Item = f64> {
    let longest = rows.clone().map(|row| block.span(row).len()).max().unwrap_or(0);
    let gamma = |k: usize| if k == 0 { 0.0 } else { exp(ln_gamma(k as f64 + 1.0) / k as f64) };
    let steps: Vec<f64> =
        (0..longest).map(|k| if block.is_square() { gamma(k + 1) - gamma(k) } else { 1.0 }).collect();
    let (mut entries, mut keys) = (Vec::new(), Vec::new());
    rows.map(move |row| {
        entries.clear();
        entries.extend(block.row(row).map(|(_, entry)| weight(entry)));
        let unit = entries.iter().map(|entry| entry.exponent()).max().unwrap_or(0);
        // Positive floats sort as their bits do, and equal ones at once.
        keys.clear();
        keys.extend(entries.iter().map(|entry| !entry.in_units(unit).max(LEAST_SHARE).to_bits()));
        keys.sort_unstable();
        Wide::new(keys.iter().zip(&steps).map(|(&key, step)| f64::from_bits(!key) * step).sum(), unit).ln()
    })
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
fn gurvits(block: &Block<Wide>, coupling: &[f64], stop: Stop) -> Option<f64> {
    let x_ln_x = |x: f64| if x > 0.0 { x * ln(x) } else { 0.0 };
    let term = |edge: usize| match coupling[edge] {
        p if p > 0.0 => p * (block.value[edge] / Wide::from(p)).ln() + x_ln_x(1.0 - p),
        _ => 0.0,
    };
    let of_row = |row: usize| stop.check().map(|()| block.span(row).map(term).sum::<f64>());
    let rows = parallel::map(block.bands(), |rows| rows.map(of_row).sum::<Option<f64>>()).into_iter();
    let spare = (block.cols - block.rows()) as f64;
    let shares = coupling[block.edges()..].iter().map(|unused| unused / spare);
    let padding: f64 = shares.map(|p| spare * (x_ln_x(1.0 - p) - x_ln_x(p))).sum();
    Some(rows.sum::<Option<f64>>()? + padding - ln_gamma(spare + 1.0))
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
                let scaling = Potentials::new(&block, crate::balance::full_effort(&block), Stop::NEVER).unwrap();
                let beliefs = beliefs_of(&block, lambda);
                let (lower, upper) = (Bounds::lower(&block, &beliefs, Stop::NEVER).unwrap(), Bounds::upper(&block, &scaling, Stop::NEVER).unwrap());
                let truth = brute_force(&block).unwrap().ln();
                prop_assert!(lower <= truth && truth <= upper, "{lower} {truth} {upper}");
                let rough = Bounds::at_a_glance(&block, &Matching::maximum(&block, Stop::NEVER).unwrap(), |&entry| entry);
                prop_assert!(rough.lower <= truth && truth <= rough.upper, "{rough:?} {truth}");
                prop_assert!(lower > truth - 2.0 * block.cols as f64, "{lower} {truth}");
            }
        }
    }
}
