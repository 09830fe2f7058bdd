//! The arithmetics that a Pfaffian is tried in, one after the other until its digits are proven.

use super::arithmetic::{Real, Rounded};
use super::complex::Complex;
use super::fixed_point::FixedPoint;
use super::floats::{DoubleDoubles, Floats};
use super::inverse::Probabilities;
use super::rounded::Scaled;
use crate::exact::law::Law;
use crate::number::{Precise, ROUNDING, TEN_DIGITS};

/// What rounding may change a value by, as a share. The rest of its ten digits is left for the other blocks.
const VALUE_TOLERANCE: f64 = 0.1 * TEN_DIGITS;

/// The most that a probability may be off by. The bound is a worst case, and the error is most often under 1e-15.
const PROBABILITY_TOLERANCE: f64 = 1e-7;

/// The bits of each try. The norm of the inverse is bounded in those of the one before, or in plain floats.
pub const BITS: [usize; 4] = [98, 192, 384, 768];

/// The work of a multiplication in plain floats, and then with each of those; and the bytes of a number.
const WORK: [f64; 5] = [0.25, 1.2, 25.0, 45.0, 120.0];
const BYTES: [f64; 5] = [8.0, 16.0, 72.0, 96.0, 144.0];

/// The shifted matrix has twice the lines.
const SHIFTED_WORK: f64 = 8.0;
const SHIFTED_NUMBERS: f64 = 4.0;

/// A place in [`BITS`].
#[derive(Clone, Copy)]
pub struct Precision(pub usize);

/// What a try has proven.
pub struct Enclosure {
    /// `None` if nothing.
    pub value: Option<Precise>,
    /// Whether more digits would gain nothing.
    pub is_final: bool,
    /// The multiplications of one elimination, if it came to its end.
    pub multiplications: Option<f64>,
}

impl Precision {
    /// Of a try, for each multiplication of one elimination.
    pub fn work(self) -> f64 {
        WORK[self.0 + 1] + SHIFTED_WORK * WORK[self.0]
    }

    /// For each number of one elimination.
    pub fn bytes(self) -> f64 {
        BYTES[self.0 + 1].max(SHIFTED_NUMBERS * BYTES[self.0])
    }

    /// `None` if stopped.
    pub fn value(self, scaled: &Scaled, is_real: bool) -> Option<Enclosure> {
        fn either<A: Real, B: Real>(scaled: &Scaled, is_real: bool, fine: A, coarse: B) -> Option<Enclosure> {
            if is_real {
                value(scaled, &fine, &coarse)
            } else {
                value(scaled, &Complex(fine), &Complex(coarse))
            }
        }
        match self.0 {
            0 => either(scaled, is_real, DoubleDoubles, Floats),
            1 => either(scaled, is_real, FixedPoint(BITS[1]), DoubleDoubles),
            later => either(scaled, is_real, FixedPoint(BITS[later]), FixedPoint(BITS[later - 1])),
        }
    }

    /// The outer `None` is for a stop, and the inner one if their digits cannot be shown.
    pub fn marginals(self, scaled: &Scaled) -> Option<Option<Law>> {
        match self.0 {
            0 => marginals(scaled, &DoubleDoubles, &Floats),
            1 => marginals(scaled, &FixedPoint(BITS[1]), &DoubleDoubles),
            later => marginals(scaled, &FixedPoint(BITS[later]), &FixedPoint(BITS[later - 1])),
        }
    }
}

fn value(scaled: &Scaled, fine: &impl Rounded, coarse: &impl Rounded) -> Option<Enclosure> {
    let Some(pivots) = scaled.pfaffian(fine)? else {
        return Some(Enclosure { value: None, is_final: false, multiplications: None });
    };
    scaled.context.meter.begin("checking the digits");
    let (rounding, radius) = (pivots.error, scaled.radius());
    // The radii may be too wide for ten digits with any norm.
    let useful = (ROUNDING / rounding).min(VALUE_TOLERANCE / radius).max(scaled.kasteleyn.vertices as f64);
    let norm = scaled.inverse_norm(coarse, &pivots, fine.unit(), useful)?;
    let perturbation = norm * (rounding + radius);
    Some(Enclosure {
        value: (perturbation < 0.25).then(|| scaled.value(&pivots, perturbation)),
        is_final: norm * rounding <= VALUE_TOLERANCE,
        multiplications: Some(pivots.work),
    })
}

/// If η is small against 1 / F, the inverse is off by at most 2η (F + 1)², counting the errors in the border.
fn marginals(scaled: &Scaled, fine: &impl Rounded, coarse: &impl Rounded) -> Option<Option<Law>> {
    // The pass down is expected to have this many times the error.
    const DOWNWARD_ERROR: f64 = 8.0;
    let Some(pivots) = scaled.pfaffian(fine)? else { return Some(None) };
    let largest_norm = |error: f64| (0.5 * PROBABILITY_TOLERANCE / (error + pivots.error)).sqrt() - 1.0;
    let useful = largest_norm(DOWNWARD_ERROR * pivots.error);
    let norm =
        if useful > 0.0 { scaled.inverse_norm(coarse, &pivots, fine.unit(), useful)? } else { f64::INFINITY };
    if norm > largest_norm(0.0) {
        return Some(None);
    }
    let Probabilities { edges, error } = Probabilities::of(scaled, fine)?;
    let mut marginals = vec![0.0; edges.len()];
    edges.into_iter().for_each(|(edge, probability)| marginals[edge as usize] = probability);
    let permanent = scaled.value(&pivots, norm * pivots.error).modulus();
    Some((norm <= largest_norm(error)).then_some(Law::Marginals { edges: marginals, permanent }))
}
