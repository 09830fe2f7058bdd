//! The digits of a huge integer, in steps that can be interrupted.

use dashu_int::UBig;
use dashu_int::ops::{BitTest, DivRem};

use crate::stop::Stop;

/// So many digits take well under a millisecond.
const PIECE_DIGITS: usize = 4096;

/// `None` if stopped.
pub fn decimal(value: &UBig, stop: Stop) -> Option<String> {
    // Each is the square of the one before, and the square of the last exceeds the value.
    let mut powers: Vec<UBig> = Vec::new();
    let is_short = value.bit_len() <= 3 * PIECE_DIGITS;
    while powers.last().map_or(!is_short, |power| 2 * (power.bit_len() - 1) < value.bit_len()) {
        stop.check()?;
        powers.push(powers.last().map_or_else(|| UBig::from(10u8).pow(PIECE_DIGITS), UBig::sqr));
    }
    let mut pieces = vec![value.clone()];
    for power in powers.iter().rev() {
        let halves = |piece: &UBig| stop.check().map(|()| <[UBig; 2]>::from(piece.div_rem(power)));
        pieces = pieces.iter().map(halves).collect::<Option<Vec<_>>>()?.concat();
    }
    let first = pieces.iter().position(|piece| !piece.is_zero()).unwrap_or(0);
    let mut digits = pieces[first].to_string();
    for piece in &pieces[first + 1..] {
        stop.check()?;
        digits += &format!("{piece:0PIECE_DIGITS$}");
    }
    Some(digits)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;

    #[test]
    fn pieces_join_to_the_digits_whatever_their_zeros() {
        for digits in [0, 1, 3700, 4095, 4096, 4097, 8192, 20_000] {
            let power = UBig::from(10u8).pow(digits);
            for value in [&power - 1u8, &power + 7u8, UBig::from(3u8).pow(2 * digits), power] {
                assert_eq!(decimal(&value, Stop::NEVER), Some(value.to_string()));
            }
        }
        assert_eq!(decimal(&(UBig::ONE << 100_000), Stop(&AtomicBool::new(true))), None);
    }
}
