//! The enumeration of all signs. Those of the first rows run across the lanes of vectors, and the others follow a
//! Gray code. The column sums of every plane are exact in a float, so the running sums never drift.

use std::array::from_fn;
use std::ops::Range;

use num_complex::Complex64;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::MOST_ORDER;
use crate::engine::{Context, Part};
use crate::error::{Error, Result};
use crate::graph::Block;
use crate::number::ROUNDING;
use crate::number::two_sum;
use crate::sort::sort_by_float;
use crate::vectors::keep_iterations_apart;

/// Rows whose signs are tabulated: 64 independent products hide the latency of a multiplication.
pub const LANE_ROWS: usize = 6;
pub const LANES: usize = 1 << LANE_ROWS;

/// Floats in the widest vector.
pub const VECTOR: usize = 8;

pub type Vector = [f64; VECTOR];

/// Gray-code steps between additions to the compensated total.
pub const RUN: u64 = LANES as u64;

/// The sum is cut into at most 2 to this many tasks, whatever the number of threads.
const TASK_BITS: usize = 12;

/// Steps in the smallest task: about 0.1 ms.
const LEAST_TASK_BITS: usize = 10;

/// A sum of real and of imaginary parts, each as a float with what its additions rounded off.
#[derive(Clone, Copy, Default)]
pub struct Total {
    pub parts: [[f64; 2]; 2],
    /// A bound on its error.
    pub error: f64,
}

/// Column sums, plane by plane, on whole cache lines. A store that straddles two would stall the next step.
#[derive(Clone)]
#[repr(align(64))]
pub struct ColumnSums(pub [f64; 4 * MOST_ORDER]);

impl ColumnSums {
    pub const ZERO: Self = Self([0.0; 4 * MOST_ORDER]);
}

impl Total {
    #[inline(always)]
    pub fn add(&mut self, part: usize, term: f64) {
        let [high, lost] = two_sum(self.parts[part][0], term);
        self.parts[part][0] = high;
        self.add_low(part, lost);
    }

    #[inline(always)]
    pub fn add_complex(&mut self, term: Complex64) {
        self.add(0, term.re);
        self.add(1, term.im);
    }

    /// Rounded to a float.
    pub fn value(&self) -> Complex64 {
        let [re, im] = self.parts.map(|[high, low]| high + low);
        Complex64::new(re, im)
    }

    /// Adds each lane's term with the sign of that lane. Each passes through a rounding for each bit of a lane's number.
    pub fn add_lanes(&mut self, part: usize, lanes: &mut [f64]) {
        for bit in (0..lanes.len().ilog2()).rev() {
            let (plus, minus) = lanes.split_at_mut(1 << bit);
            plus.iter_mut().zip(minus).for_each(|(plus, minus)| *plus -= *minus);
        }
        self.add(part, lanes[0]);
    }

    /// Adds a term that is about as small as a rounding of the sum.
    #[inline(always)]
    pub fn add_low(&mut self, part: usize, term: f64) {
        self.parts[part][1] += term;
        self.error += ROUNDING * self.parts[part][1].abs();
    }
}

#[inline(always)]
pub fn sign(bits: u64) -> f64 {
    if bits.count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

/// The sums of six terms under each lane's signs.
#[inline]
pub fn signed_sums(term: impl Fn(usize) -> f64) -> [f64; LANES] {
    let mut sums = [0.0; LANES];
    for bit in 0..LANE_ROWS {
        let (term, (plus, minus)) = (term(bit), sums.split_at_mut(1 << bit));
        plus.iter_mut().zip(minus).for_each(|(plus, minus)| (*plus, *minus) = (*plus + term, *plus - term));
    }
    sums
}

/// An order of the rows whose first ones touch few columns, and the set of those. Each other column has one
/// sum for all lanes, which in a 0/1 matrix is often 0.
fn lane_rows_first<W>(block: &Block<W>) -> (Vec<usize>, u64) {
    let touched: Vec<u64> =
        (0..block.rows()).map(|row| block.neighbours(row).iter().map(|col| 1 << col).sum()).collect();
    if block.edges() == block.rows() * block.cols {
        return ((0..block.rows()).collect(), touched[0]);
    }
    let greedy_from = |first: usize| {
        let (mut rows, mut covered): (Vec<usize>, _) = ((0..block.rows()).collect(), touched[first]);
        rows.swap(0, first);
        for place in 1..LANE_ROWS {
            sort_by_float(&mut rows[place..], |&row| (covered | touched[row]).count_ones().into());
            covered |= touched[rows[place]];
        }
        (rows, covered)
    };
    (0..block.rows())
        .map(greedy_from)
        .min_by_key(|(_, covered)| covered.count_ones())
        .expect("a block has rows")
}

/// A square block as planes of floats, such as its real and its imaginary parts.
pub struct Layout {
    pub order: usize,
    /// The places of a plane, which fill whole vectors.
    pub stride: usize,
    /// Row by row, and within a row plane by plane.
    entries: Vec<f64>,
    width: usize,
    /// The block's column at each place. The first so many are those that the lanes' rows touch.
    pub cols: Vec<usize>,
    pub touched: usize,
}

impl Layout {
    pub fn new<const PLANES: usize>(block: &Block<[f64; PLANES]>) -> Self {
        let (order, (rows, covered)) = (block.rows(), lane_rows_first(block));
        let mut cols: Vec<usize> = (0..order).collect();
        sort_by_float(&mut cols, |&col| (covered >> col & 1 == 0).into());
        let stride = order.next_multiple_of(VECTOR);
        let (width, mut entries) = (PLANES * stride, vec![0.0; PLANES * stride * order]);
        let mut places = vec![0; order];
        cols.iter().enumerate().for_each(|(place, &col)| places[col] = place);
        for (&row, entries) in rows.iter().zip(entries.chunks_mut(width)) {
            for (col, planes) in block.row(row) {
                planes
                    .iter()
                    .enumerate()
                    .for_each(|(plane, &value)| entries[plane * stride + places[col]] = value);
            }
        }
        Self { order, stride, entries, width, cols, touched: covered.count_ones() as usize }
    }

    pub fn steps(&self) -> u64 {
        1 << (self.order - 1 - LANE_ROWS)
    }

    #[inline(always)]
    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.width..][..self.width]
    }

    /// What the first rows add to one column of one plane, under each lane's signs.
    pub fn lane_sums(&self, plane: usize, col: usize) -> [f64; LANES] {
        signed_sums(|row| self.entry(row, plane, col))
    }

    /// 0 past the last row.
    #[inline]
    pub fn entry(&self, row: usize, plane: usize, col: usize) -> f64 {
        self.entries.get(row * self.width + plane * self.stride + col).copied().unwrap_or(0.0)
    }

    /// What the other rows add to every column of every plane at a step.
    pub fn sums_at(&self, step: u64) -> ColumnSums {
        let mut sums = ColumnSums::ZERO;
        for row in LANE_ROWS..self.order {
            let sign = sign((step ^ step >> 1) >> (row - LANE_ROWS) & 1);
            sums.0.iter_mut().zip(self.row(row)).for_each(|(sum, entry)| *sum += sign * entry);
        }
        sums
    }

    /// Takes those sums on from a step to the next.
    #[inline(always)]
    pub fn advance(&self, sums: &mut ColumnSums, step: u64) {
        let (next, flipped) = (step + 1, (step + 1).trailing_zeros() as usize);
        let change = 2.0 * sign((next ^ next >> 1) >> flipped & 1);
        let entries = self.row(LANE_ROWS + flipped).as_chunks::<VECTOR>().0;
        for (sums, &entries) in sums.0.as_chunks_mut::<VECTOR>().0.iter_mut().zip(entries) {
            *sums = from_fn(|place| sums[place] + change * entries[place]);
            keep_iterations_apart();
        }
    }

    /// Adds the later half of the planes to the earlier.
    #[inline(always)]
    pub fn round(&self, sums: &ColumnSums, rounded: &mut ColumnSums) {
        let (high, low) = sums.0[..self.width].as_chunks::<VECTOR>().0.split_at(self.width / (2 * VECTOR));
        for ((rounded, &high), &low) in rounded.0.as_chunks_mut::<VECTOR>().0.iter_mut().zip(high).zip(low) {
            *rounded = from_fn(|place| high[place] + low[place]);
            keep_iterations_apart();
        }
    }

    /// `2^(n−1)` times the permanent, on this thread alone.
    #[cfg(any(test, feature = "python"))]
    pub fn sum_alone(&self, run: impl Fn(Range<u64>, &mut ColumnSums, &mut Total)) -> Total {
        let (mut sums, mut total) = (self.sums_at(0), Total::default());
        for first in (0..self.steps()).step_by(RUN as usize) {
            run(first..self.steps().min(first + RUN), &mut sums, &mut total);
        }
        total
    }

    /// `2^(n−1)` times the permanent, or `None` in a shard that has only a part of it. `run` adds the terms of some
    /// steps, an even number from an even one on, and `variant` tells its sum from others on these entries.
    pub fn sum(
        &self,
        variant: f64,
        work: f64,
        context: &Context,
        run: impl Fn(Range<u64>, &mut ColumnSums, &mut Total) + Sync + Send,
    ) -> Result<Option<Total>> {
        let tasks = (self.steps() >> LEAST_TASK_BITS).clamp(1, 1 << TASK_BITS);
        let (steps, key) =
            (self.steps() / tasks, xxh3_64_with_seed(bytemuck::cast_slice(&self.entries), variant.to_bits()));
        let task = |task: u64| -> Result<Part> {
            let (mut sums, mut total) = (self.sums_at(task * steps), Total::default());
            for first in (task * steps..(task + 1) * steps).step_by(RUN as usize) {
                context.stop().check().ok_or(Error::Cancelled)?;
                run(first..first + steps.min(RUN), &mut sums, &mut total);
            }
            let [[a, b], [c, d]] = total.parts;
            Ok([a, b, c, d, total.error])
        };
        let add = |mut total: Total, part: Part| {
            (0..4).for_each(|place| total.add(place / 2, part[place]));
            Total { error: total.error + part[4], ..total }
        };
        Ok(context.parts(key, tasks, work, task)?.map(|parts| parts.into_iter().fold(Total::default(), add)))
    }
}
