//! The work and the memory that a solver takes, or is forecast to take. A unit of work is about a nanosecond.

use crate::graph::Block;
use crate::number::{Scalar, exp2, log2};

/// Degrees are cut off here, so that 2 to their power stays within the range of a float.
const LARGEST_DEGREE: u32 = 1000;

#[derive(Clone, Copy)]
pub struct Price {
    pub work: f64,
    pub bytes: u64,
}

impl Price {
    pub const INFINITE: Self = Self { work: f64::INFINITY, bytes: 0 };

    /// Of a dynamic program that takes so much work in plain floats, and holds so many numbers at once.
    pub fn in_type_of<W: Scalar>(block: &Block<W>, work: f64, numbers: f64) -> Self {
        let row_bits = |row: usize| {
            let entries = &block.value[block.span(row)];
            entries.iter().map(W::bits).max().unwrap_or(0) as f64 + log2(0.5 * entries.len() as f64 + 0.5)
        };
        let bits = if W::IS_FLOAT { 0.0 } else { (0..block.rows()).map(row_bits).sum() };
        let (slowdown, bytes) = block.value[0].price(bits);
        Self { work: slowdown * work, bytes: (numbers * (bytes + 8) as f64) as u64 }
    }

    pub fn reach(self) -> Reach {
        Reach {
            log2_work: log2(self.work),
            log2_bytes: log2(self.bytes.max(1) as f64),
            is_lower_bound: false,
        }
    }
}

/// The work and the memory that a solution is expected to take.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub log2_work: f64,
    pub log2_bytes: f64,
    /// The try ended before it could make a forecast. A solution takes more than this, by an unknown factor.
    pub is_lower_bound: bool,
}

impl Reach {
    /// Of a solver that cannot do it at all.
    pub const NONE: Self = Self { log2_work: f64::INFINITY, log2_bytes: 0.0, is_lower_bound: false };

    pub(super) fn more_than(work: f64) -> Self {
        Self { log2_work: log2(work.max(1.0)), log2_bytes: 0.0, is_lower_bound: true }
    }

    pub fn nearer(self, other: Self) -> Self {
        if other.log2_work < self.log2_work { other } else { self }
    }

    /// The base-2 logarithm of the factor by which the work or the memory exceeds a limit, whichever does so more.
    pub(super) fn bits_over(self, limit: Price) -> f64 {
        (self.log2_work - log2(limit.work)).max(self.log2_bytes - log2(limit.bytes as f64))
    }
}

/// What a dynamic program over sets takes, if the degrees alone put that beyond a limit. Where every row and column
/// has d entries, it meets all subsets of some d. `unit` is the price of a unit of work and of one number.
pub fn too_dense<W>(block: &Block<W>, unit: Price, limit: Price) -> Option<Reach> {
    let rows = (0..block.rows()).map(|row| block.span(row).len() as u32);
    let degree = f64::from(rows.chain(block.column_degrees()).min()?.min(LARGEST_DEGREE));
    let sets = exp2(degree);
    let least = Price { work: unit.work * degree * sets, bytes: (unit.bytes as f64 * sets / degree) as u64 };
    (least.work > limit.work).then(|| least.reach())
}
