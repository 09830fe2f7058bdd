//! Poisson regression on a few bits or their pairs, by iterative scaling, shrunk by cross-validation.
//!
//! A sweep's states are relatives of their neighbours, so they are worth far fewer independent ones, and by
//! a factor that varies from row to row. So each half of them is fitted apart, and the mean of the two fits
//! counts as far as they agree.

use crate::number::{exp2, log2};

/// The most bits that are fitted together.
pub const MOST_BITS: usize = 10;

/// Passes over all terms. The bits are only weakly correlated, so few are needed.
const PASSES: usize = 3;

/// States that each corner of a term's table is taken to have had, all of them predicted rightly: so many,
/// and this share of its real ones. The share keeps a corner whose states all die from getting a huge term.
/// For single bits, and for pairs.
const PRIOR: [(f32, f32); 2] = [(1.0, 0.02), (2.0, 0.2)];

/// Base-2 logarithms of factors: for every state, for each bit that is set, and for pairs of them.
#[derive(Default)]
pub struct Terms {
    constant: f32,
    pub singles: [f32; MOST_BITS],
    pub pairs: Vec<([usize; 2], f32)>,
}

impl Terms {
    fn at(&self, pattern: usize) -> f32 {
        let bit = |place: usize| (pattern >> place & 1) as f32;
        let singles: f32 = self.singles.iter().enumerate().map(|(place, term)| term * bit(place)).sum();
        self.constant + singles + self.pairs.iter().map(|&([a, b], term)| term * bit(a) * bit(b)).sum::<f32>()
    }
}

/// The states that have one pattern of bits: the sums of what they are predicted to be worth, and are.
#[derive(Clone, Copy, Default)]
struct Cell {
    pattern: usize,
    predicted: f32,
    observed: f32,
}

/// Fits a table for each of some `pairs` of bits of the states' `patterns`, and multiplies the result into
/// their predictions. A single bit is the pair of it with itself.
pub fn regress(patterns: &[usize], observed: &[f32], predicted: &mut [f32], pairs: &[[usize; 2]]) -> Terms {
    let bits = pairs.iter().flatten().max().map_or(0, |last| last + 1);
    let pattern_of = |state: usize| patterns[state] % (1 << bits);
    let mut halves = vec![[Cell::default(); 2]; 1 << bits];
    for state in 0..patterns.len() {
        let cell = &mut halves[pattern_of(state)][usize::from(2 * state >= patterns.len())];
        *cell = Cell {
            pattern: pattern_of(state),
            predicted: cell.predicted + predicted[state],
            observed: cell.observed + observed[state],
        };
    }
    let cells =
        |half: usize| halves.iter().map(|cells| cells[half]).filter(|cell| cell.predicted > 0.0).collect();
    let [first, second] = [0, 1].map(|half| scale(cells(half), pairs));

    // For each pattern: its weight, and the two fits.
    let weight = |(pattern, [a, b]): (usize, &[Cell; 2])| (pattern, a.predicted + b.predicted);
    let seen = halves.iter().enumerate().map(weight).filter(|&(_, weight)| weight > 0.0);
    let fits: Vec<(usize, f32, [f32; 2])> =
        seen.map(|(pattern, weight)| (pattern, weight, [first.at(pattern), second.at(pattern)])).collect();
    let mean = |figure: &dyn Fn([f32; 2]) -> f32| {
        fits.iter().map(|&(_, weight, fit)| weight * figure(fit)).sum::<f32>()
            / fits.iter().map(|fit| fit.1).sum::<f32>()
    };
    let variance = |sign: f32| mean(&|[a, b]| (a + sign * b).powi(2)) - mean(&|[a, b]| a + sign * b).powi(2);
    let share = 0.5 * (1.0 - variance(-1.0).max(0.0) / variance(1.0).max(1e-12)).max(0.0);

    let mut factors = vec![1.0; halves.len()];
    fits.iter().for_each(|&(pattern, _, [a, b])| factors[pattern] = exp2((share * (a + b)).into()) as f32);
    predicted.iter_mut().enumerate().for_each(|(state, predicted)| *predicted *= factors[pattern_of(state)]);
    Terms {
        constant: share * (first.constant + second.constant),
        singles: std::array::from_fn(|bit| share * (first.singles[bit] + second.singles[bit])),
        pairs: first.pairs.iter().zip(&second.pairs).map(|(a, b)| (a.0, share * (a.1 + b.1))).collect(),
    }
}

/// Iterative scaling: each table in turn brings the predicted sums of its corners near to the observed ones.
fn scale(mut cells: Vec<Cell>, pairs: &[[usize; 2]]) -> Terms {
    let mut tables = vec![[1f32; 4]; pairs.len()];
    for _ in 0..PASSES {
        for (&[a, b], table) in pairs.iter().zip(&mut tables) {
            let corner = |cell: &Cell| (cell.pattern >> a & 1) + 2 * (cell.pattern >> b & 1);
            let mut sums = [[0f32; 2]; 4];
            for cell in &cells {
                let sum = &mut sums[corner(cell)];
                *sum = [sum[0] + cell.predicted, sum[1] + cell.observed];
            }
            let (states, share) = PRIOR[usize::from(a != b)];
            let changes: [f32; 4] = std::array::from_fn(|corner| {
                let [predicted, observed] = [sums[corner][0] / table[corner], sums[corner][1]];
                let prior = states + share * predicted;
                let factor = (observed + prior) / (predicted + prior);
                factor / std::mem::replace(&mut table[corner], factor)
            });
            cells.iter_mut().for_each(|cell| cell.predicted *= changes[corner(cell)]);
        }
    }
    let mut terms = Terms::default();
    for (&[a, b], table) in pairs.iter().zip(tables) {
        let [neither, first, second, both] = table.map(|factor| log2(factor.into()) as f32);
        terms.constant += neither;
        if a == b {
            terms.singles[a] += both - neither;
        } else {
            terms.singles[a] += first - neither;
            terms.singles[b] += second - neither;
            terms.pairs.push(([a, b], both - first - second + neither));
        }
    }
    terms
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Fits 800 states with all patterns of three bits.
    fn fitted(power: impl Fn(usize, [f32; 3]) -> f32, pairs: &[[usize; 2]]) -> Terms {
        let patterns: Vec<usize> = (0..800).map(|state| state % 8).collect();
        let observed =
            (0..800).map(|state| power(state, [0, 1, 2].map(|bit| (state >> bit & 1) as f32)).exp2());
        regress(&patterns, &observed.collect::<Vec<_>>(), &mut [1.0; 800], pairs)
    }

    #[test]
    fn it_finds_planted_terms() {
        let singles = fitted(|_, bits| 0.5 * bits[0] - 0.3 * bits[2], &[[0, 0], [1, 1], [2, 2]]).singles;
        assert!(singles.iter().zip([0.5, 0.0, -0.3]).all(|(a, b)| (a - b).abs() < 0.02), "{singles:?}");
        let pairs = fitted(|_, bits| 0.4 * bits[1] * bits[2], &[[0, 1], [1, 2]]).pairs;
        assert!(pairs[0].1.abs() < 0.01 && (0.3..0.41).contains(&pairs[1].1), "{pairs:?}");
    }

    #[test]
    fn what_only_one_half_shows_is_dropped() {
        let singles = fitted(|state, bits| if state < 400 { bits[0] } else { 0.0 }, &[[0, 0]]).singles;
        assert!(singles[0].abs() < 0.01, "{singles:?}");
    }
}
