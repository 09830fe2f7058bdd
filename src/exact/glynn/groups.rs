//! What the terms of Glynn's formula can lose to the absolute errors of their factors.
//!
//! A factor is the sum of two rounded parts, so where those cancel its error is no small share of it. The term then
//! changes by at most `∏ (|f| + e) − ∏ |f|`, which takes several times as long as the term itself. So the columns are
//! cut into a few groups. What one group's product can grow by is bounded once for all lanes of a step, from the
//! largest that each of its factors can be. Each lane then needs only one more factor for each group.
//!
//! That difference of products would itself round to nothing, so callers pass margins many times the errors. It is
//! convex in the margins, and so the true one is at most the same fraction of it.

use std::ops::Range;

use multiversion::multiversion;

use super::gray::{ColumnSums, LANE_ROWS, LANES, Layout, RUN, signed_sums};
use crate::number::ROUNDING;

/// Each further column makes a group's bound about twice as wide on random signs, and each group takes about as long
/// as three columns. Larger blocks cancel more, and so have fewer digits to spare.
const MOST_COLUMNS: usize = 10;
const MOST_COLUMNS_WHEN_LARGE: usize = 7;
const LARGE_ORDER: usize = 31;

/// Covers the roundings of the bound's own products and sums, of which no path has more than 500.
const ROUND_UP: f64 = 1.0 + 512.0 * ROUNDING;

/// Covers the few roundings in what the later rows add to a column, which is under 2.
const SLACK: f64 = 64.0 * ROUNDING;

/// One figure for each step of a run, by the signs of the rows that the run flips.
pub type BySigns = [f64; RUN as usize];

/// ColumnSums over some terms.
#[derive(Clone, Copy, Default)]
pub struct Sizes {
    /// Of upper bounds on their moduli.
    pub plain: f64,
    /// The same with every factor raised by its margin.
    pub raised: f64,
}

impl Sizes {
    /// At least what the margins add to the sum of the moduli.
    #[inline(always)]
    pub fn growth(self) -> f64 {
        ROUND_UP * self.raised - self.plain
    }
}

struct Column {
    /// The real and imaginary parts of what the rows that a run flips add to it.
    in_run: [BySigns; 2],
    /// The largest modulus that the lanes' rows add to it.
    largest: f64,
    margin: f64,
}

pub struct Groups {
    /// The places of each group's columns. The first group also holds those past the last group, whose factors are
    /// the same in every lane.
    pub spans: Vec<Range<usize>>,
    columns: Vec<Column>,
    is_real: bool,
}

/// A step's place in [`BySigns`].
#[inline(always)]
pub fn signs_of(step: u64) -> usize {
    ((step ^ step >> 1) % RUN) as usize
}

/// The planes whose sum is the real part of an entry, and the imaginary.
fn planes(is_real: bool) -> [&'static [usize]; 2] {
    if is_real { [&[0, 1], &[]] } else { [&[0, 2], &[1, 3]] }
}

/// The real and imaginary parts of what six rows from the `first` add to a column, under each choice of signs.
fn by_signs(layout: &Layout, is_real: bool, first: usize, place: usize) -> [BySigns; 2] {
    planes(is_real).map(|planes| {
        if planes.is_empty() {
            return [0.0; LANES];
        }
        signed_sums(|bit| planes.iter().map(|&plane| layout.entry(first + bit, plane, place)).sum())
    })
}

/// At least the modulus of what the lanes' rows add to each column, in any lane.
pub fn largest_lane_sums(layout: &Layout, is_real: bool) -> Vec<f64> {
    let real = |place: usize| {
        (0..LANE_ROWS).map(|row| (layout.entry(row, 0, place) + layout.entry(row, 1, place)).abs()).sum()
    };
    let complex = |place: usize| {
        let [re, im] = by_signs(layout, false, 0, place);
        let squares = (0..LANES / 2).map(|lane| re[lane] * re[lane] + im[lane] * im[lane]);
        squares.fold(f64::MIN_POSITIVE, |most, square| if square > most { square } else { most }).sqrt()
    };
    (0..layout.order)
        .map(|place| (1.0 + SLACK) * if is_real { real(place) } else { complex(place) })
        .collect()
}

impl Groups {
    /// With the `largest` modulus that the lanes' rows add to each column of the layout, and its margin.
    pub fn new(layout: &Layout, is_real: bool, largest: &[f64], margins: &[f64]) -> Self {
        let column = |place: usize| Column {
            in_run: by_signs(layout, is_real, LANE_ROWS, place),
            largest: largest[place] + SLACK,
            margin: margins[place],
        };
        let grouped = if is_real { layout.touched } else { layout.order };
        let count =
            grouped.div_ceil(if layout.order < LARGE_ORDER { MOST_COLUMNS } else { MOST_COLUMNS_WHEN_LARGE });
        Self {
            spans: (0..count).map(|group| group * grouped / count..(group + 1) * grouped / count).collect(),
            columns: (0..layout.order).map(column).collect(),
            is_real,
        }
    }
}

/// At least the modulus, and at most 1.09 times it, without a square root.
#[inline(always)]
fn modulus_bound(re: f64, im: f64) -> f64 {
    let (re, im) = (re.abs(), im.abs());
    let (larger, smaller) = (if re > im { re } else { im }, if re < im { re } else { im });
    larger + 0.4143 * smaller
}

/// What the margins can add to each group's product in any lane, at every step of the run that has these `sums` at
/// one `step`.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn growths(groups: &Groups, layout: &Layout, step: u64, sums: &ColumnSums) -> Vec<BySigns> {
    let mut growths = Vec::with_capacity(groups.spans.len());
    let mut shared = groups.spans[groups.spans.len() - 1].end..layout.order;
    for span in &groups.spans {
        let (mut plain, mut raised) = ([1.0; RUN as usize], [1.0; RUN as usize]);
        for place in span.clone().chain(std::mem::take(&mut shared)) {
            let Column { in_run, largest, margin } = &groups.columns[place];
            let mut fixed = [-in_run[0][signs_of(step)], -in_run[1][signs_of(step)]];
            for (fixed, planes) in fixed.iter_mut().zip(planes(groups.is_real)) {
                planes.iter().for_each(|plane| *fixed += sums.0[plane * layout.stride + place]);
            }
            for signs in 0..RUN as usize {
                let (re, im) = (fixed[0] + in_run[0][signs], fixed[1] + in_run[1][signs]);
                let factor = largest + if groups.is_real { re.abs() } else { modulus_bound(re, im) };
                (plain[signs], raised[signs]) = (plain[signs] * factor, raised[signs] * (factor + margin));
            }
        }
        for signs in 0..RUN as usize {
            raised[signs] = Sizes { plain: plain[signs], raised: raised[signs] }.growth();
        }
        growths.push(raised);
    }
    growths
}
