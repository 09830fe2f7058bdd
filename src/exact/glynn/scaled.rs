//! A square block in plain floats, with its rows and columns scaled by powers of 2, which changes no digit.

use num_complex::Complex64;

use crate::balance::Potentials;
use crate::graph::Block;
use crate::number::{Ball, Wide, power_of_two};
use crate::stop::Stop;

/// The share of a sum's work that balancing may take.
const BALANCING_SHARE: f64 = 0.01;

/// The high parts are multiples of 2 to the first, and the low ones of 2 to the second. So no sum of a column's
/// rounds, up to order 64.
const GRIDS: [i64; 2] = [-52, -99];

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
    Complex64::new(units.re.round(), units.im.round()) * power_of_two(exponent)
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
            let high = on_grid(ball.centre * unit, GRIDS[0]);
            let low = on_grid(ball.centre * unit - high, GRIDS[1]);
            let lost = (ball.centre * unit - high - low).l1_norm() + 1e-200;
            entries[row * order + col] = ([high, low], ball.radius * unit + lost);
        }
        Some(Self { entries, row_exponents, col_exponents, factor: potentials.apply(&sizes).factor })
    }

    pub fn exponent(&self) -> i64 {
        self.row_exponents.iter().chain(&self.col_exponents).sum()
    }
}
