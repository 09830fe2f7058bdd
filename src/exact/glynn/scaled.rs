//! A square block in plain floats, with its rows and columns scaled by powers of 2, which changes no digit.

use num_complex::Complex64;

use crate::balance::Potentials;
use crate::graph::Block;
use crate::number::{Ball, Wide, power_of_two};
use crate::stop::Stop;

/// The share of a sum's work that balancing may take.
const BALANCING_SHARE: f64 = 0.01;

/// The high and the low parts are multiples of 2 to these powers, so that no sum over a column rounds, up to order 64.
const HIGH_GRID: i64 = -52;
const LOW_GRID: i64 = -99;

/// Every entry's radius has this much more, for what scaling took below the range of a float.
pub const LEAST_RADIUS: f64 = 1e-200;

/// Balanced rows keep the terms of Glynn's formula from cancelling more than they must.
pub struct Scaled {
    /// Row by row, zeros included, each as a high and a low part with a radius. The magnitudes of a column's
    /// real and imaginary parts add up to less than 2.
    pub entries: Vec<([Complex64; 2], f64)>,
    /// The true entry is this one times 2 to the sum of these.
    pub row_exponents: Vec<i64>,
    pub col_exponents: Vec<i64>,
    /// The permanent of the moduli over that of their doubly stochastic scaling.
    pub factor: Wide,
}

fn on_grid(value: Complex64, exponent: i64) -> Complex64 {
    let units = value * power_of_two(-exponent);
    // Through an integer, since rounding is a call on the oldest processors.
    let [re, im] = [units.re, units.im].map(|part| (part + 0.5f64.copysign(part)) as i64 as f64);
    Complex64::new(re, im) * power_of_two(exponent)
}

#[inline]
fn in_parts(value: Complex64, radius: f64) -> ([Complex64; 2], f64) {
    let high = on_grid(value, HIGH_GRID);
    let low = on_grid(value - high, LOW_GRID);
    ([high, low], radius + (value - high - low).l1_norm() + LEAST_RADIUS)
}

impl Scaled {
    /// For a sum that takes so much `work`.
    pub fn new(block: &Block<Ball>, work: f64, stop: Stop) -> Option<Self> {
        let (order, sizes) =
            (block.rows(), block.map(|ball| Wide::new(ball.centre.l1_norm() + ball.radius, ball.exponent)));
        // An entry that has cancelled to 0 must not steer the balancing.
        let least = sizes
            .value
            .iter()
            .filter(|size| !size.is_zero())
            .fold(Wide::ONE, |a, &b| if b < a { b } else { a });
        let sizes = sizes.map(|&size| if size.is_zero() { least } else { size });
        let potentials = Potentials::new(&sizes, (BALANCING_SHARE * work).floor(), stop)?;
        let (row_exponents, mut sums) = (potentials.row_exponents(), vec![Wide::ZERO; order]);
        for (row, &exponent) in row_exponents.iter().enumerate() {
            sizes.row(row).for_each(|(col, &size)| sums[col] = sums[col] + size * Wide::new(1.01, -exponent));
        }
        let (col_exponents, mut entries): (Vec<i64>, _) =
            (sums.iter().map(|sum| sum.exponent()).collect(), vec![Default::default(); order * order]);
        for (row, col, ball) in
            (0..order).flat_map(|row| block.row(row).map(move |(col, ball)| (row, col, ball)))
        {
            let unit = power_of_two(ball.exponent - row_exponents[row] - col_exponents[col]);
            entries[row * order + col] = in_parts(ball.centre * unit, ball.radius * unit);
        }
        Some(Self { entries, row_exponents, col_exponents, factor: potentials.apply(&sizes).factor })
    }

    /// With one pass over the rows and one over the columns in place of balancing. `None` for a line whose sum is 0
    /// or near the end of a float's range.
    #[cfg(any(test, feature = "python"))]
    pub fn of_dense(entries: &[Complex64], order: usize) -> Option<Self> {
        let exponent = |sum: f64| (1e-100..1e100).contains(&sum).then(|| Wide::from(1.01 * sum).exponent());
        let size = |row: &[Complex64]| row.iter().map(Complex64::l1_norm).sum::<f64>();
        let mut row_exponents: Vec<i64> =
            entries.chunks(order).map(|row| exponent(size(row))).collect::<Option<_>>()?;
        // Rows that are alike but for a rounding of their exponents cancel less if they are left alike.
        let least = *row_exponents.iter().min()?;
        row_exponents.iter_mut().filter(|own| **own == least + 1).for_each(|own| *own = least);
        let mut sums = vec![0.0; order];
        for (row, &exponent) in entries.chunks(order).zip(&row_exponents) {
            sums.iter_mut()
                .zip(row)
                .for_each(|(sum, entry)| *sum += entry.l1_norm() * power_of_two(-exponent));
        }
        let col_exponents: Vec<i64> = sums.into_iter().map(exponent).collect::<Option<_>>()?;
        let mut scaled = Vec::with_capacity(entries.len());
        for (row, own) in entries.chunks(order).zip(&row_exponents) {
            scaled.extend(
                row.iter()
                    .zip(&col_exponents)
                    .map(|(entry, col)| in_parts(entry * power_of_two(-own - col), 0.0)),
            );
        }
        Some(Self { entries: scaled, row_exponents, col_exponents, factor: Wide::ONE })
    }

    /// The high and the low real parts of a block's entries.
    pub fn real_planes<W>(&self, block: &Block<W>) -> Block<[f64; 2]> {
        let order = block.rows();
        block.with_values(
            block.places().map(|(row, col)| self.entries[row * order + col].0.map(|part| part.re)).collect(),
        )
    }

    pub fn exponent(&self) -> i64 {
        self.row_exponents.iter().chain(&self.col_exponents).sum()
    }
}
