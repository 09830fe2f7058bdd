//! The probability of every entry of a constant plus a sparse matrix.
//!
//! The minor of (i, j) is again such a matrix. With row i of B set to 0, one backward pass gives the rook numbers
//! without each column j. The sum's terms fall off as those of an exponential do, so a few are enough, in floats
//! that carry their error.

use super::without_empty_columns;
use crate::engine::Context;
use crate::error::{Error, Result};
use crate::exact::allowance::Quota;
use crate::exact::law::Law;
use crate::exact::price::Price;
use crate::exact::states::{Layers, States};
use crate::frontier::{Move, Schedule};
use crate::graph::Block;
use crate::number::{Ball, Scalar, Weight, Wide, exp};

/// The most that a probability may be off by.
const TOLERANCE: f64 = 1e-11;

/// The work of a product of two coefficients, over that of a step in plain floats.
const SLOWDOWN: f64 = 3.0;

/// The first coefficients of a polynomial.
#[derive(Clone)]
struct PowerSeries {
    coefficients: Vec<Ball>,
    most: usize,
}

fn ball(value: f64) -> Ball {
    Ball::new(value.into(), f64::EPSILON * value.abs(), 0)
}

impl Weight for PowerSeries {
    fn one() -> Self {
        Self { coefficients: vec![Ball::one()], most: usize::MAX }
    }

    fn plus(&self, other: &Self) -> Self {
        let (long, short) =
            if self.coefficients.len() >= other.coefficients.len() { (self, other) } else { (other, self) };
        let mut sum = Self { coefficients: long.coefficients.clone(), most: self.most.min(other.most) };
        sum.coefficients.iter_mut().zip(&short.coefficients).for_each(|(sum, own)| *sum = sum.plus(own));
        sum
    }

    fn times(&self, other: &Self) -> Self {
        let most = self.most.min(other.most);
        let length = (self.coefficients.len() + other.coefficients.len()).saturating_sub(1).min(most);
        let mut coefficients = vec![ball(0.0); length];
        for (power, factor) in other
            .coefficients
            .iter()
            .enumerate()
            .filter(|(_, factor)| factor.radius > 0.0 || !factor.modulus().is_zero())
        {
            coefficients
                .iter_mut()
                .skip(power)
                .zip(&self.coefficients)
                .for_each(|(sum, own)| sum.add_product(own, factor));
        }
        Self { coefficients, most }
    }
}

/// `None` if that takes too long or the terms cancel too much.
pub fn marginals(
    block: &Block<Wide>,
    constant: Wide,
    limit: Price,
    context: &Context,
) -> Result<Option<Law>> {
    let (rows, cols) = (block.rows(), block.cols);
    let relative = block.map(|&entry| (entry / constant).to_f64());
    let size = relative.value.iter().map(|entry| (entry - 1.0).abs()).sum::<f64>()
        + (rows * cols - block.edges()) as f64;
    let Some((weights, tail)) = weights(rows, cols, size) else { return Ok(None) };
    let board = board(&relative, weights.len());
    let unit = Price {
        work: SLOWDOWN * (rows * weights.len().pow(2)) as f64,
        bytes: (size_of::<Ball>() * weights.len()) as u64,
    };
    // One pass in plain floats, priced as all the passes over series, tells whether those fit the limit.
    let mut states = States::new(None);
    let fits = states.run(&board.map(|_| Wide::ONE), unit, &mut Quota::new(limit), context)?.is_ok();
    let Some(measured) = states.measured.filter(|_| fits) else { return Ok(None) };
    let schedule = Schedule::new(&board, &measured.order);
    if schedule.words() > 1 {
        return Ok(None);
    }
    let by_row = context.try_map(0..rows, |row| {
        let without = board.map(|(own, entry)| match *own == Some(row) {
            true => PowerSeries { coefficients: Vec::new(), ..*entry },
            false => entry.clone(),
        });
        context.meter.expect_work(measured.work);
        let Some(layers) = Layers::<u64, _>::new(without, schedule.clone(), u64::MAX, context)? else {
            return Ok(None);
        };
        let is_unmatched = |taken: Move| board.value[taken.edge as usize].0.is_none();
        let rooks = layers.derivatives(is_unmatched, context.stop()).ok_or(Error::Cancelled)?;
        let term = |(col, &entry): (usize, &f64)| {
            let rooks = rooks[board.span(col).end - 1].iter().flat_map(|series| &series.coefficients);
            let minor = rooks
                .zip(&weights)
                .fold(Ball::new(0.0.into(), tail, 0), |sum, (rook, weight)| sum.plus(&rook.times(weight)));
            minor.times(&ball(entry))
        };
        Ok(shares(&relative.row(row).map(term).collect::<Vec<_>>()))
    })?;
    let Some((shares, totals)) = by_row.into_iter().collect::<Option<(Vec<_>, Vec<_>)>>() else {
        return Ok(None);
    };
    // The minors are in units of those of a constant block.
    let unit = (1..rows).fold(constant, |unit, k| unit * constant * Wide::from((cols - k) as f64));
    Ok(Some(Law::Marginals { edges: shares.concat(), permanent: totals[0] * unit }))
}

/// What each of a minor's rook numbers is multiplied by, as far as they matter, and a bound on the terms left out.
/// `size` is the sum of B's magnitudes.
fn weights(rows: usize, cols: usize, size: f64) -> Option<(Vec<Ball>, f64)> {
    // By Maclaurin's inequality, the rook number k is at most C(m − 1, k) times the rows' mean size to the k.
    let mean = size / (rows - 1).max(1) as f64;
    let (mut weights, mut bounds) = (vec![Ball::one()], vec![1.0]);
    for k in 1..rows {
        weights.push(weights[k - 1].divided_by(&Ball::whole(cols - k))?);
        bounds.push(bounds[k - 1] * mean * (rows - k) as f64 / (k * (cols - k)) as f64);
    }
    // The sum is seldom much under e to the minus that mean. Where it is, the bound on the error tells.
    let mut tail = 0.0;
    while let Some(bound) = bounds.pop_if(|bound| tail + *bound < 0.01 * TOLERANCE * exp(-mean)) {
        tail += bound;
    }
    weights.truncate(bounds.len().max(2));
    mean.is_finite().then_some((weights, tail))
}

/// B over the constant, transposed, with the row of each entry. Each column ends in an entry for staying unmatched.
fn board(relative: &Block<f64>, most: usize) -> Block<(Option<usize>, PowerSeries)> {
    let (by_col, rows) = (relative.transposed(), relative.rows());
    let mut board = Block::new(rows + relative.cols);
    for col in 0..relative.cols {
        let mut entries = vec![0.0; rows];
        by_col.row(col).for_each(|(row, &entry)| entries[row] = entry);
        let differences =
            entries.into_iter().enumerate().filter(|&(_, entry)| entry != 1.0).map(|(row, entry)| {
                (
                    row as u32,
                    (
                        Some(row),
                        PowerSeries { coefficients: vec![ball(0.0), ball(entry).plus(&ball(-1.0))], most },
                    ),
                )
            });
        board.push_row(differences.chain([((rows + col) as u32, (None, PowerSeries::one()))]));
    }
    without_empty_columns(&board)
}

/// Each term over their sum, and that sum, if all are known well enough.
fn shares(terms: &[Ball]) -> Option<(Vec<f64>, Wide)> {
    let total = terms.iter().copied().reduce(|sum, term| sum.plus(&term))?;
    let share = |term: &Ball| (term.modulus() / total.modulus()).to_f64();
    (total.precise().relative_error() <= TOLERANCE)
        .then(|| (terms.iter().map(share).collect(), total.modulus()))
}
