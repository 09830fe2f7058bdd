//! Numbers written as text.

use dashu_int::IBig;

use super::complex;
use crate::matrix::Values;
use crate::matrix::fault::{Checked, Fault, LOG_ADVICE};
use crate::matrix::names::quoted;
use crate::matrix::number::{Detail, EXACT_BELOW, Number};

/// What programs write for a missing value, without sign and in lower case.
const NOT_FINITE: [&str; 8] = ["nan", "na", "n/a", "#n/a", "<na>", "null", "none", "missing"];

/// The one error of a spreadsheet that ends in no `!` or `?`, in its commonest languages.
const NOT_AVAILABLE: [&str; 4] = ["#N/A", "#NV", "#N/D", "#N/B"];

pub(super) const ELIDED: &str = "this is a printout with `...` in place of some entries; \
                                 save the whole matrix to a file, as numpy.savetxt does";

/// Any integer of 15 digits is below 2^53.
const SHORT_INTEGER_DIGITS: usize = 15;

/// Any `f64` can be written out exactly in 1,100 characters. Tens of thousands of digits could
/// offset an exponent that the standard parser has clamped.
pub(super) const MAX_NUMERAL_BYTES: usize = 4096;

/// Reads a decimal number, with `e` or Fortran's `d` before any exponent.
///
/// Whether it is an integer, and which, is judged on the text and not on the rounded `f64`.
pub(super) fn parse(text: &str) -> Option<Number> {
    if let Some(integer) = short_integer(text) {
        return Some(Number { value: integer as f64, detail: Detail::Integer });
    }
    parse_shifted(text, 0)
}

/// The number times 10^`shift`, rounded only once.
pub(super) fn parse_shifted(text: &str, shift: i64) -> Option<Number> {
    let (sign, unsigned) = split_sign(text);
    let (whole, rest) = leading_digits(unsigned);
    let (fraction, rest) = rest.strip_prefix('.').map_or(("", rest), leading_digits);
    if (whole.is_empty() && fraction.is_empty()) || text.len() > MAX_NUMERAL_BYTES {
        return None;
    }
    let exponent = if rest.is_empty() { 0 } else { exponent(rest.strip_prefix(['e', 'E', 'd', 'D'])?)? };

    // The value is the digits of `whole` and `fraction`, read as one integer, times 10^scale.
    let fraction = fraction.trim_end_matches('0');
    let kept = if fraction.is_empty() { whole.trim_end_matches('0') } else { whole };
    if kept.is_empty() && fraction.is_empty() {
        return Some(Number::ZERO);
    }
    let scale = exponent + shift + (whole.len() - kept.len()) as i64 - fraction.len() as i64;

    let magnitude: f64 = match unsigned.parse() {
        Ok(magnitude) if shift == 0 => magnitude,
        _ => format!("{kept}{fraction}e{scale}").parse().ok()?,
    };
    Some(if magnitude == 0.0 || magnitude.is_infinite() {
        Number { value: sign, detail: Detail::OutOfRange }
    } else if scale < 0 {
        Number { value: sign * magnitude, detail: Detail::Real }
    } else if magnitude < EXACT_BELOW {
        Number { value: sign * magnitude, detail: Detail::Integer }
    } else {
        let integer = format!("{kept}{fraction}").parse::<IBig>().ok()? * IBig::from(10).pow(scale as usize);
        Number::from_integer(if sign < 0.0 { -integer } else { integer })
    })
}

pub(super) fn split_sign(text: &str) -> (f64, &str) {
    match text.strip_prefix(['-', '\u{2212}']) {
        Some(rest) => (-1.0, rest),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    }
}

/// [`parse`], with the reason for a failure.
pub(super) fn value(text: &str) -> Checked<Number> {
    parse(text).ok_or_else(|| not_a_number(text))
}

/// An infinity, if it is one and these `values` can have it.
pub(super) fn infinity(text: &str, values: Values) -> Option<Number> {
    values.infinity(is_infinite(text).then(|| split_sign(text).0 * f64::INFINITY)?)
}

pub(super) fn is_infinite(text: &str) -> bool {
    ["inf", "infinity", "∞"].iter().any(|word| split_sign(text).1.eq_ignore_ascii_case(word))
}

pub(super) fn not_a_number(text: &str) -> Fault {
    Fault::new(if is_spreadsheet_error(text) {
        format!(
            "{} is the error of a spreadsheet's formula; correct the formula, and save again",
            quoted(text)
        )
    } else if is_infinite(text) {
        format!(
            "{} is not a finite number; {LOG_ADVICE}, or else write the weight, which is 0 for a pair that cannot be \
             matched",
            quoted(text)
        )
    } else if is_not_finite(text) {
        format!(
            "{} is not a finite number; write the weight, which is 0 for a pair that cannot be matched (-inf as a \
             logarithm, and inf as a cost)",
            quoted(text)
        )
    } else if complex::is_unit(text) {
        format!("{} is not a number; write the imaginary unit as 1i", quoted(text))
    } else if is_ellipsis(text) {
        ELIDED.to_owned()
    } else if text.len() > MAX_NUMERAL_BYTES {
        format!("{} is past the limit of {MAX_NUMERAL_BYTES} characters for a number; round it", quoted(text))
    } else {
        format!("{} is not a number; write it as in 12, 1.5 or 1.5e-3", quoted(text))
    })
}

pub(super) fn is_not_finite(text: &str) -> bool {
    is_infinite(text)
        || NOT_FINITE.iter().any(|word| text.trim_start_matches(['+', '-']).eq_ignore_ascii_case(word))
}

/// `#DIV/0!`, `#NAME?` and their kin in any language, `#N/A`, and LibreOffice's `Err:502`.
pub(super) fn is_spreadsheet_error(text: &str) -> bool {
    let name = text.strip_prefix('#').and_then(|rest| rest.strip_suffix(['!', '?']));
    name.is_some_and(|name| {
        name.contains(char::is_uppercase) && !name.contains(|c: char| c == ' ' || c.is_lowercase())
    }) || NOT_AVAILABLE.contains(&text)
        || text.strip_prefix("Err:").and_then(short_integer).is_some()
}

/// What people type in a cell that has no entry.
pub(super) fn is_dash(text: &str) -> bool {
    matches!(text, "-" | "--" | "\u{2010}" | "\u{2012}" | "\u{2013}" | "\u{2014}" | "\u{2212}")
}

pub(super) fn is_ellipsis(text: &str) -> bool {
    matches!(text, "..." | "…" | "⋯" | "⋮" | "⋱")
}

/// A size or an index. R writes 100000 as `1e+05`, and `numpy.savetxt` every integer as a float.
pub(super) fn whole(text: &str) -> Option<u64> {
    short_integer(text).or_else(|| parse(text)?.integer()?.try_into().ok())
}

/// A size, with the reason for a failure.
pub(super) fn size(text: &str) -> Checked<u64> {
    whole(text).ok_or_else(|| {
        Fault::new(format!("{} is not a size: expected a whole number from 0 up to the limits", quoted(text)))
    })
}

/// An index from 1 to `size`, returned as counted from 0.
pub(super) fn index(text: &str, size: usize, axis: &str) -> Checked<u32> {
    match whole(text) {
        Some(index) if (1..=size as u64).contains(&index) => Ok(index as u32 - 1),
        Some(0) => Err(Fault::new(format!("{axis} index 0 is out of range: this format counts from 1"))),
        _ => Err(Fault::new(format!(
            "{axis} index {} is not a whole number from 1 to {size}, the declared size",
            quoted(text)
        ))),
    }
}

/// Digits and nothing else.
pub(super) fn short_integer(text: &str) -> Option<u64> {
    if text.is_empty() || text.len() > SHORT_INTEGER_DIGITS {
        return None;
    }
    text.bytes().try_fold(0, |sum, byte| byte.is_ascii_digit().then(|| sum * 10 + u64::from(byte - b'0')))
}

fn leading_digits(text: &str) -> (&str, &str) {
    text.split_at(text.bytes().take_while(u8::is_ascii_digit).count())
}

/// Clamped far beyond what the digits of a numeral could offset.
fn exponent(text: &str) -> Option<i64> {
    let (digits, rest) = leading_digits(text.strip_prefix(['+', '-']).unwrap_or(text));
    if digits.is_empty() || !rest.is_empty() {
        return None;
    }
    let magnitude = i64::from(digits.parse().unwrap_or(u32::MAX));
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}
