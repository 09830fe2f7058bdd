//! The terms of Glynn's formula for a dense matrix, from tables that take microseconds to make, and a bound on their error.
//!
//! The last row's sign is fixed. Those of the first six rows run across lanes, those of the next six across the steps of a
//! run, and the others across runs. A column's factor is the sum of the three parts.
//!
//! Take each factor over the Euclidean norm of its column, and let Q be the sum of their squared moduli. By the inequality of
//! the arithmetic and the geometric mean, no m of them multiply to more than (Q / m)^(m/2). Q is quadratic in the signs, so
//! that bound costs a few operations a term, whichever factors are left out.

use multiversion::multiversion;
use num_complex::Complex64;

use super::gray::{LANE_ROWS, LANES, VECTOR, Vector, sign};
use super::packs::{FLOATS, Pack, Pass, STEP_ROWS};
use crate::number::{ROUNDING, Wide, power_of_two, two_sum};
use crate::vectors::keep_iterations_apart;

/// Roundings of a term for each factor: one in the factor, and one in a real product or √5 in a complex one.
const REAL_ROUNDINGS: f64 = 2.0;
const COMPLEX_ROUNDINGS: f64 = 3.25;

/// Those that a term passes through after its sum over the steps: in the sums over lanes, passes and runs.
const LATER_ROUNDINGS: f64 = 32.0;

/// More than Q can be off by, or the errors of the factors can add to it.
const Q_SLACK: f64 = 1e-9;

/// It covers the terms of second order, underflow, and the roundings of the bound itself.
const MARGIN: f64 = 1.01;

struct Column {
    /// Its true entries are these times 2 to this power.
    exponent: i64,
    /// Their Euclidean norm, and 1 over its square.
    norm: f64,
    weight: f64,
    /// The real and imaginary parts of the lane rows' entries, times 2 over the squared norm.
    cross: [Vector; 2],
}

pub struct Terms {
    pub is_complex: bool,
    pub rows: usize,
    pub lane_rows: usize,
    pub step_rows: usize,
    columns: Vec<Column>,
    /// By pass: the product of each lane's signs, and then its part of each column.
    lanes: Vec<Pack>,
    /// Each lane's part of Q.
    lane_squares: [f64; LANES],
    /// By step, and then by column.
    steps: Vec<Complex64>,
    /// The entries of the remaining rows.
    later: Vec<Complex64>,
    /// The sum over the factors of their absolute errors, each over its norm.
    factor_errors: f64,
}

/// The sums over some terms of Q to two successive powers.
#[derive(Clone, Copy, Default)]
pub struct Moments(pub [f64; 2]);

impl Terms {
    /// From the entries row by row. `None` if a column's sum is 0 or not finite. Rows of unlike size make the bound wide.
    pub fn new(entries: &[Complex64], cols: usize) -> Option<Self> {
        let (rows, is_complex) = (entries.len() / cols, entries.iter().any(|entry| entry.im != 0.0));
        let lane_rows = rows.saturating_sub(1).min(LANE_ROWS);
        let step_rows = (rows.saturating_sub(1) - lane_rows).min(STEP_ROWS);
        let passes = (1usize << lane_rows).div_ceil(Pack::lanes(is_complex));
        let mut terms = Self {
            is_complex,
            rows,
            lane_rows,
            step_rows,
            columns: Vec::with_capacity(cols),
            lanes: vec![Pack::ZERO; passes * (1 + cols)],
            lane_squares: [Q_SLACK; LANES],
            steps: vec![Complex64::ZERO; cols << step_rows],
            later: entries[(lane_rows + step_rows) * cols..].to_vec(),
            factor_errors: 0.0,
        };
        fill(&mut terms, entries, cols)?;
        Some(terms)
    }

    pub fn cols(&self) -> usize {
        self.columns.len()
    }

    pub fn runs(&self) -> u64 {
        1 << (self.rows.saturating_sub(1) - self.lane_rows - self.step_rows)
    }

    /// What the steps and the later rows add to each column in a run, as [`Pass::steps`] has it.
    pub fn steps_of(&self, run: u64) -> Vec<Complex64> {
        let mut parts = vec![[Complex64::ZERO; 2]; self.cols()];
        for (entries, row) in self.later.chunks(self.cols()).zip(0..) {
            for ([sum, lost], entry) in parts.iter_mut().zip(entries) {
                let term = entry * sign(run >> row & 1);
                let ([re, re_lost], [im, im_lost]) = (two_sum(sum.re, term.re), two_sum(sum.im, term.im));
                (*sum, *lost) = (Complex64::new(re, im), *lost + Complex64::new(re_lost, im_lost));
            }
        }
        let (later, mut steps): (Vec<_>, _) =
            (parts.iter().map(|[sum, lost]| sum + lost).collect(), Vec::with_capacity(self.steps.len()));
        for step in self.steps.chunks_exact(self.cols()) {
            steps.extend(step.iter().zip(&later).map(|(own, later)| own + later));
        }
        steps
    }

    pub fn passes<'a>(&'a self, steps: &'a [Complex64]) -> impl Iterator<Item = Pass<'a>> {
        let pass = move |packs: &'a [Pack]| Pass {
            is_complex: self.is_complex,
            signs: &packs[0],
            lanes: &packs[1..],
            steps,
        };
        self.lanes.chunks(1 + self.cols()).map(pass)
    }

    /// Of a run with these `steps`, for products of so many factors.
    pub fn moments(&self, steps: &[Complex64], factors: usize) -> Moments {
        moments(self, steps, factors.saturating_sub(1) / 2)
    }

    /// The most that the sum of all terms is off by, and the power of 2 that makes it a permanent, if they leave out the
    /// factor of the column `without`. A term passes through `sums` sums over the steps.
    pub fn error_and_exponent(
        &self,
        without: Option<usize>,
        Moments([low, high]): Moments,
        sums: f64,
    ) -> (f64, i64) {
        let kept =
            || self.columns.iter().enumerate().filter(|(col, _)| Some(*col) != without).map(|(_, own)| own);
        let factors = self.cols() - usize::from(without.is_some());
        // A half power lies between, by the inequality of Cauchy and Schwarz.
        let between = low.sqrt() * high.sqrt();
        let [all_but_one, all] = if factors % 2 == 1 { [low, between] } else { [between, high] };
        let divisor = |count: usize| (count.max(1) as f64).sqrt().powi(count as i32);
        let each = if self.is_complex { COMPLEX_ROUNDINGS } else { REAL_ROUNDINGS };
        let roundings = each * factors as f64 + sums * (f64::from(1 << self.step_rows) + LATER_ROUNDINGS);
        let error = ROUNDING * roundings * all / divisor(factors)
            + self.factor_errors * all_but_one / divisor(factors.saturating_sub(1));
        (
            MARGIN * error * kept().map(|column| column.norm).product::<f64>(),
            kept().map(|column| column.exponent).sum::<i64>() - self.rows.saturating_sub(1) as i64,
        )
    }

    /// Of a square matrix of at most 16 rows.
    #[cfg(any(test, feature = "python"))]
    pub fn permanent(&self) -> crate::number::Ball {
        use super::packs::{products, sum_of};

        let (mut sum, mut moments) = (Complex64::ZERO, Moments::default());
        for run in 0..self.runs() {
            let steps = self.steps_of(run);
            let parts = self.passes(&steps).map(|pass| sum_of(&products(pass), self.is_complex));
            sum += sign(run) * parts.sum::<Complex64>();
            moments = moments.plus(self.moments(&steps, self.cols()));
        }
        let (error, exponent) = self.error_and_exponent(None, moments, 1.0);
        crate::number::Ball::new(sum, error, exponent)
    }
}

impl Moments {
    pub fn plus(self, other: Self) -> Self {
        Self([self.0[0] + other.0[0], self.0[1] + other.0[1]])
    }
}

/// The sums of the first six terms under each lane's signs. Each term passes through three roundings.
#[inline(always)]
fn lane_sums(terms: &Vector) -> [f64; LANES] {
    const SIGNS: [Vector; 3] = [
        [1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0],
        [1.0, 1.0, -1.0, -1.0, 1.0, 1.0, -1.0, -1.0],
        [1.0, 1.0, 1.0, 1.0, -1.0, -1.0, -1.0, -1.0],
    ];
    // The first three signs differ within a vector, and the others choose the vector.
    let (mut within, mut sums) = ([0.0; VECTOR], [0.0; LANES]);
    for lane in 0..VECTOR {
        within[lane] = SIGNS[0][lane] * terms[0] + SIGNS[1][lane] * terms[1] + SIGNS[2][lane] * terms[2];
    }
    for (vector, sums) in sums.as_chunks_mut::<VECTOR>().0.iter_mut().enumerate() {
        let between = SIGNS[0][vector] * terms[3] + SIGNS[1][vector] * terms[4] + SIGNS[2][vector] * terms[5];
        for lane in 0..VECTOR {
            sums[lane] = within[lane] + between;
        }
    }
    sums
}

/// Scales each column by a power of 2, and makes its tables.
#[multiversion(targets("x86_64+avx2", "x86_64+avx"))]
fn fill(terms: &mut Terms, entries: &[Complex64], cols: usize) -> Option<()> {
    let Terms { is_complex, rows, lane_rows, step_rows, .. } = *terms;
    let width = Pack::lanes(is_complex);
    for (pass, packs) in terms.lanes.chunks_mut(1 + cols).enumerate() {
        (0..width.min(1 << lane_rows)).for_each(|lane| packs[0].0[lane] = sign((pass * width + lane) as u64));
    }
    for col in 0..cols {
        let mut size = 0.0;
        for row in 0..rows {
            size += entries[row * cols + col].l1_norm();
        }
        let exponent = (1e-300..1e300).contains(&size).then(|| Wide::from(size).exponent())?;
        let (unit, mut squares, mut lost, mut cross) =
            (power_of_two(-exponent), 0.0, 0.0, [[0.0; VECTOR]; 2]);
        for row in 0..rows {
            let entry = entries[row * cols + col] * unit;
            // An entry passes through the sums of its table, and then through those of the parts.
            let roundings = if row < lane_rows {
                (cross[0][row], cross[1][row]) = (entry.re, entry.im);
                3
            } else if row < lane_rows + step_rows {
                let (plus, minus) = terms.steps.split_at_mut(cols << (row - lane_rows));
                for step in 0..1 << (row - lane_rows) {
                    let place = step * cols + col;
                    (plus[place], minus[place]) = (plus[place] + entry, plus[place] - entry);
                }
                step_rows as u32
            } else {
                terms.later[(row - lane_rows - step_rows) * cols + col] = entry;
                2
            };
            (squares, lost) = (squares + entry.norm_sqr(), lost + f64::from(roundings) * entry.l1_norm());
        }
        let (norm, weight) = (squares.sqrt(), squares.recip());
        terms.factor_errors += ROUNDING * lost / norm;
        for (part, own) in cross.iter_mut().enumerate().take(FLOATS / width) {
            let sums = lane_sums(own);
            terms.lane_squares.iter_mut().zip(&sums).for_each(|(square, sum)| *square += weight * sum * sum);
            for (place, sums) in sums.as_chunks::<{ FLOATS / 2 }>().0.iter().enumerate() {
                let (pass, half) = if is_complex { (place, part) } else { (place / 2, place % 2) };
                if let Some(pack) = terms.lanes.get_mut(pass * (1 + cols) + 1 + col) {
                    pack.0.as_chunks_mut().0[half] = *sums;
                }
            }
            own.iter_mut().for_each(|own| *own *= 2.0 * weight);
        }
        terms.columns.push(Column { exponent, norm, weight, cross });
    }
    Some(())
}

/// With `power` as the lower one.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
fn moments(terms: &Terms, steps: &[Complex64], power: usize) -> Moments {
    // So many lanes are raised to the power in registers together.
    const HELD: usize = 32;
    let mut sums = [[0.0; LANES]; 2];
    for shifts in steps.chunks_exact(terms.cols()) {
        let (mut square, mut cross) = (0.0, [0.0; VECTOR]);
        for (Column { weight, cross: [re, im], .. }, shift) in terms.columns.iter().zip(shifts) {
            square += weight * shift.norm_sqr();
            for row in 0..VECTOR {
                cross[row] += shift.re * re[row] + shift.im * im[row];
            }
            keep_iterations_apart();
        }
        let mut q = lane_sums(&cross);
        for (q, own) in q.iter_mut().zip(&terms.lane_squares) {
            *q += own + square;
        }
        for (part, q) in q.as_chunks::<HELD>().0.iter().enumerate() {
            let mut raised = if power == 0 { [1.0; HELD] } else { *q };
            for bit in (0..power.max(1).ilog2()).rev() {
                raised.iter_mut().for_each(|own| *own *= *own);
                if power >> bit & 1 == 1 {
                    raised.iter_mut().zip(q).for_each(|(own, q)| *own *= q);
                }
            }
            for lane in 0..HELD {
                sums[0][part * HELD + lane] += raised[lane];
                sums[1][part * HELD + lane] += raised[lane] * q[lane];
            }
        }
    }
    Moments(sums.map(|sums| sums[..1 << terms.lane_rows].iter().sum()))
}
