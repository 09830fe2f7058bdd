//! Huber and Law's upper bound, and the scaling that makes it least.
//!
//! For entries of at most 1 and column sums c, the permanent is at most `∏ h(c) / e`. The bound nests: a row's
//! entries times the bounds of their minors add up to no more than it.

use std::f64::consts::E;

use crate::balance::{Potentials, full_effort};
use crate::graph::{Block, NONE};
use crate::number::{Wide, exp, ln, ln_gamma};
use crate::stop::Stop;

/// A wide block is padded to a square by rows of ones, with at most so many entries.
const MOST_PADDING: usize = 1 << 22;

/// A block that needs more than this to be balanced is too large for the bound to be of use.
const SCALING_WORK: f64 = 2e8;

/// A balanced row is divided by its largest entry to one of these powers. A 0/1 matrix does best with the last.
const ROW_POWERS: [f64; 3] = [0.0, 0.5, 1.0];

/// A column's factor in the bound, given the sum of its entries.
pub fn column_factor(sum: f64) -> f64 {
    if sum >= 1.0 { (sum + 0.5 * ln(sum) + E - 1.0) / E } else { (1.0 + (E - 1.0) * sum) / E }
}

/// A square block whose columns each have 1 as their largest entry.
pub struct Normalised {
    pub block: Block<f64>,
    /// The number of each edge in the original, or `NONE` for padding.
    pub edges: Vec<u32>,
    /// Natural logarithms: the original permanent over this one's, and the bound on the original.
    pub ln_factor: f64,
    pub ln_bound: f64,
}

impl Normalised {
    /// The best of a few scalings, of the block and of its transpose. `None` if stopped.
    pub fn best(block: &Block<Wide>, stop: Stop) -> Option<Option<Self>> {
        let spare = block.cols - block.rows();
        if spare * block.cols > MOST_PADDING {
            return Some(None);
        }
        let (mut square, mut numbers) = (block.clone(), (0..block.edges() as u32).collect::<Vec<_>>());
        (0..spare).for_each(|_| square.push_row((0..block.cols as u32).map(|col| (col, Wide::ONE))));
        numbers.resize(square.edges(), NONE);
        let balanced = Potentials::new(&square, full_effort(&square).min(SCALING_WORK), stop)?.apply(&square);
        let ln_factor = balanced.factor.ln() - ln_gamma(spare as f64 + 1.0);
        let sides = [square.with_values((0..square.edges() as u32).collect()), square.transposed_edges()];
        let candidates =
            sides.iter().flat_map(|side| ROW_POWERS.map(|power| (side, power))).map(|(side, power)| {
                stop.check()?;
                let block = side.map(|&edge| balanced.block.value[edge as usize]);
                let mut own = Self {
                    block,
                    edges: side.map(|&edge| numbers[edge as usize]).value,
                    ln_factor,
                    ln_bound: 0.0,
                };
                own.level(power);
                Some(own)
            });
        let best = candidates
            .flatten()
            .filter(|own| own.ln_bound.is_finite())
            .min_by(|a, b| a.ln_bound.total_cmp(&b.ln_bound));
        stop.check().map(|()| best)
    }

    fn level(&mut self, power: f64) {
        self.divide_columns();
        for row in 0..self.block.rows() {
            let span = self.block.span(row);
            let ln_divisor = power * ln(self.block.value[span.clone()].iter().copied().fold(0.0, f64::max));
            let divisor = exp(ln_divisor);
            self.block.value[span].iter_mut().for_each(|entry| *entry /= divisor);
            self.ln_factor += ln_divisor;
        }
        self.divide_columns();
        self.ln_bound = self.ln_factor
            + self.block.column_sums().into_iter().map(|sum| ln(column_factor(sum))).sum::<f64>();
    }

    fn divide_columns(&mut self) {
        let (mut largest, Block { col, value, .. }) = (vec![0.0f64; self.block.cols], &mut self.block);
        col.iter()
            .zip(&*value)
            .for_each(|(&col, &entry)| largest[col as usize] = largest[col as usize].max(entry));
        col.iter().zip(value).for_each(|(&col, entry)| *entry /= largest[col as usize]);
        self.ln_factor += largest.into_iter().map(ln).sum::<f64>();
    }
}
