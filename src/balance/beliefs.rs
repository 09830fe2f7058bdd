//! Fractional belief propagation on a whole block.
//!
//! `S(v) = Σ a(v,w) m(w→v)` and `m(v→w) = 1 / (S(v) − λ a(v,w) m(w→v))`. λ = 0 is Sinkhorn–Knopp and
//! λ = 1 is Bethe's approximation, which knows that a vertex is matched once only.
//!
//! The block is rescaled so that every S is 1. An edge of probability P then has the entry P (1 − λP),
//! and the message 1 / (1 − λP) both ways.

use super::equations::Equations;
use super::{Balanced, Potentials};
use crate::graph::Block;
use crate::number::Wide;
use crate::stop::Stop;

/// Proposals keep the entries and the slack within these, so that their products with messages are positive `f32`s.
const SMALLEST_ENTRY: f64 = 1e-18;
const LARGEST_SLACK: f64 = 1e9;

/// Plain propagation ends once the squared changes of a round add up to less than this.
const SETTLED: f64 = 1e-8;

pub struct Beliefs {
    pub lambda: f64,
    pub potentials: Potentials,
    pub scaled: Balanced,
    /// The probability of each edge. Rows and columns sum to 1; those of a wide block to at most 1.
    pub marginals: Block<f64>,
}

impl Beliefs {
    /// Solves for the beliefs with at most `allowed` work, starting from the potentials of a lower λ.
    pub fn new(
        block: &Block<Wide>,
        start: &Potentials,
        lambda: f64,
        allowed: f64,
        stop: Stop,
    ) -> Option<Self> {
        let (point, work) = Equations { block, lambda }.solve(start.col.clone(), allowed, stop)?;
        let potentials = Potentials { row: point.row, col: point.col, work };
        let (scaled, marginals) = (potentials.apply(block), block.with_values(point.marginals));
        Some(Self { lambda, potentials, scaled, marginals })
    }

    /// Those of λ = 0, for which the scaled entries are the marginals.
    pub fn of_scaling(block: &Block<Wide>, scaling: &Potentials) -> Self {
        let scaled = scaling.apply(block);
        Self { lambda: 0.0, potentials: scaling.clone(), marginals: scaled.block.clone(), scaled }
    }

    /// The marginals of a wide block after up to so many rounds of plain belief propagation from these. With unused
    /// columns that converges (Williams and Lau), and is as a rule closer to the truth than a lower λ.
    pub fn propagated(&self, most_rounds: usize, stop: Stop) -> Option<Vec<f64>> {
        let (block, slack): (_, Vec<f64>) = (&self.scaled.block, self.slack().collect());
        let entries: Vec<f64> = (0..block.edges()).map(|edge| self.entry(edge)).collect();
        // Each entry times the message from its column, and times that from its row.
        let mut to_rows: Vec<f64> =
            entries.iter().enumerate().map(|(edge, entry)| entry * self.message(edge)).collect();
        let (mut to_cols, mut marginals) = (to_rows.clone(), self.marginals.value.clone());
        let others = |sum: f64, own: f64| (sum - own).max(f64::EPSILON * sum);
        for round in 0..most_rounds {
            stop.check()?;
            let (mut col_sums, mut change) = (slack.clone(), 0f64);
            for row in 0..block.rows() {
                let sum: f64 = to_rows[block.span(row)].iter().sum();
                for edge in block.span(row) {
                    let before = std::mem::replace(&mut marginals[edge], to_rows[edge] * sum.recip());
                    to_cols[edge] = entries[edge] / others(sum, to_rows[edge]);
                    col_sums[block.col[edge] as usize] += to_cols[edge];
                    change += (marginals[edge] - before).powi(2);
                }
            }
            for (edge, &col) in block.col.iter().enumerate() {
                to_rows[edge] = entries[edge] / others(col_sums[col as usize], to_cols[edge]);
            }
            if round > 0 && change < SETTLED {
                break;
            }
        }
        Some(marginals)
    }

    /// An edge's entry, as proposals use it.
    pub fn entry(&self, edge: usize) -> f64 {
        self.scaled.block.value[edge].max(SMALLEST_ENTRY)
    }

    pub fn message(&self, edge: usize) -> f64 {
        (1.0 - self.lambda * self.marginals.value[edge]).recip()
    }

    /// The weight of leaving each column unused, as proposals use it.
    pub fn slack(&self) -> impl Iterator<Item = f64> {
        let floor = if self.marginals.is_square() { 0.0 } else { SMALLEST_ENTRY };
        self.scaled.slack.iter().map(move |slack| slack.clamp(floor, LARGEST_SLACK))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::oracle::{beliefs_of, blocks_of, matrices, seeded, spread};
    use crate::sample::Stream;

    /// The most by which a vertex's sum of entry × message misses 1.
    fn worst_error(beliefs: &Beliefs) -> f64 {
        let entries = &beliefs.scaled.block;
        let terms = entries
            .with_values((0..entries.edges()).map(|e| entries.value[e] * beliefs.message(e)).collect());
        let cols = terms.column_sums().into_iter().zip(&beliefs.scaled.slack).map(|(sum, slack)| sum + slack);
        terms
            .transposed()
            .column_sums()
            .into_iter()
            .chain(cols)
            .map(|sum| (sum - 1.0).abs())
            .fold(0.0, f64::max)
    }

    proptest! {
        #![proptest_config(seeded(400))]

        #[test]
        fn the_messages_reach_their_fixed_point(
            rows in prop_oneof![Just(1e-9), Just(2.0), Just(30.0)].prop_flat_map(|decades| matrices(2..=9, 0..=2, spread(decades))),
            lambda in prop_oneof![Just(0.0), Just(0.8), Just(0.99)],
        ) {
            for block in blocks_of(&rows) {
                let error = worst_error(&beliefs_of(&block, lambda));
                prop_assert!(error < 1e-5, "{error}");
            }
        }
    }

    #[test]
    fn plain_propagation_is_exact_on_a_tree() {
        let block = &blocks_of(&[vec![1.0, 4.0, 0.0, 0.0], vec![0.0, 9.0, 2.0, 0.5]])[0];
        let found = beliefs_of(block, 0.8).propagated(20, Stop::NEVER).unwrap();
        assert!(
            found.iter().zip(crate::oracle::by_minors(block)).all(|(own, truth)| (own - truth).abs() < 1e-9)
        );
    }

    #[test]
    fn they_converge_on_a_long_badly_scaled_strip() {
        let (order, mut rng) = (3000u32, Stream::seed_from_u64(1));
        let mut block = Block::new(order as usize);
        for row in 0..order {
            let cols = row.saturating_sub(2)..order.min(row + 3);
            block.push_row(
                cols.map(|col| (col, Wide::exp(rng.random_range(-3.0..3.0) + 2.0 * f64::from(col > row)))),
            );
        }
        assert!(worst_error(&beliefs_of(&block, 0.97)) < 1e-5);
    }
}
