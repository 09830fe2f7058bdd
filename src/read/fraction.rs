//! Fractions of two integers.

use dashu_int::ops::{BitTest, DivRem};
use dashu_int::{IBig, UBig};

use super::numeral::{MAX_NUMERAL_BYTES, split_sign};
use crate::matrix::number::{Detail, Number};

/// Bits of a quotient to work out: enough past the 53 of an `f64` to round it rightly.
const QUOTIENT_BITS: isize = 64;

/// Reads `1/3`, or Julia's `1//3`. A leading zero, as in `2024/01`, marks a date.
pub(super) fn parse(cell: &str) -> Option<Number> {
    let (sign, unsigned) = split_sign(cell);
    let (above, below) = unsigned.split_once('/').filter(|_| cell.len() <= MAX_NUMERAL_BYTES)?;
    let integer = |text: &str| -> Option<UBig> {
        let plain = text.bytes().all(|byte| byte.is_ascii_digit()) && (text == "0" || !text.starts_with('0'));
        text.parse().ok().filter(|_| plain)
    };
    let above = integer(above.trim_end())?;
    let below = integer(below.strip_prefix('/').unwrap_or(below).trim_start()).filter(|n| !n.is_zero())?;
    let (quotient, remainder) = (&above).div_rem(&below);
    if remainder.is_zero() {
        let quotient = IBig::from(quotient);
        return Some(Number::from_integer(if sign < 0.0 { -quotient } else { quotient }));
    }
    Some(match nearest(above, below) {
        magnitude if magnitude == 0.0 || magnitude.is_infinite() => {
            Number { value: sign, detail: Detail::OutOfRange }
        }
        magnitude => Number { value: sign * magnitude, detail: Detail::Real },
    })
}

/// Divides the integers themselves, as either may be past the range of an `f64`.
fn nearest(above: UBig, below: UBig) -> f64 {
    let shift = QUOTIENT_BITS + below.bit_len() as isize - above.bit_len() as isize;
    let (quotient, remainder) = (above << shift.max(0) as usize).div_rem(below << (-shift).max(0) as usize);
    // A last bit for the remainder breaks what would look like a tie.
    let quotient = (quotient | UBig::from(!remainder.is_zero())).to_f64().value();
    // In two steps, as the whole power of 2 may be out of range when the result is not.
    let half = shift as i32 / 2;
    quotient * 0.5f64.powi(half) * 0.5f64.powi(shift as i32 - half)
}
