//! Real terms in twice the precision of a float, for the few runs whose terms are large enough to need it.
//! It takes some 20 times as long.

use std::ops::Range;

use multiversion::multiversion;

use super::gray::{LANES, Layout, Total, sign};
use crate::number::{ROUNDING, two_product, two_sum};

/// The most that a term of so many factors is off by, as a share of it. The factors are exact. The low part of a
/// product of k is at most 2k roundings of it, and the next factor loses at most four roundings of that.
pub fn relative_error(factors: usize) -> f64 {
    (4 * (factors + 1).pow(2)) as f64 * ROUNDING * ROUNDING
}

/// Adds the terms of some steps. `table` has both planes of each column's lane sums.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2", "x86_64+avx"))]
pub fn run(layout: &Layout, table: &[[[f64; LANES]; 2]], steps: Range<u64>, total: &mut Total) {
    let mut sums = layout.sums_at(steps.start);
    for step in steps {
        let (mut high, mut low) = ([sign(step & 1); LANES], [0.0; LANES]);
        for (col, [highs, lows]) in table.iter().enumerate() {
            let own = [sums.0[col], sums.0[layout.stride + col]];
            for lane in 0..LANES {
                let factor = two_sum(own[0] + highs[lane], own[1] + lows[lane]);
                let [product, lost] = two_product(high[lane], factor[0]);
                (high[lane], low[lane]) = (product, lost + (high[lane] * factor[1] + low[lane] * factor[0]));
            }
        }
        for (lane, (high, low)) in (0..).zip(high.into_iter().zip(low)) {
            total.add(0, sign(lane) * high);
            total.add_low(0, sign(lane) * low);
        }
        layout.advance(&mut sums, step);
        total.parts[0] = two_sum(total.parts[0][0], total.parts[0][1]);
    }
}
