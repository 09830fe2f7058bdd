//! Complex numbers as NumPy, MATLAB, Julia, Mathematica, SymPy and R write them.

use super::numeral::{MAX_NUMERAL_BYTES, is_not_finite};

/// The spellings of the imaginary unit.
const UNITS: [&str; 4] = ["im", "i", "j", "I"];

const SIGNS: [char; 3] = ['+', '-', '\u{2212}'];

/// Whether the text is the imaginary unit alone, which could as well be a label.
pub(super) fn is_unit(text: &str) -> bool {
    UNITS.contains(&text)
}

pub(super) fn is_sign(text: &str) -> bool {
    text.strip_prefix(SIGNS) == Some("")
}

/// The real and the imaginary part, each still as text, of `(1+2j)`, `1 - 2.5im`, `2*I + 1`, `-i` or `(3 I)/4`.
/// `None` for a real number, and for the unit alone.
pub(super) fn parts(cell: &str) -> Option<[String; 2]> {
    if memchr::memchr3(b'i', b'j', b'I', cell.as_bytes()).is_none()
        || is_unit(cell)
        || cell.len() > MAX_NUMERAL_BYTES
    {
        return None;
    }
    let enclosed = cell.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).map(str::trim);
    let text = enclosed.unwrap_or(cell);
    let Some(at) = second_term(text) else {
        let coefficient = imaginary(text).filter(|part| !is_not_finite(part) && !is_unit(text))?;
        return Some(["0".to_owned(), coefficient]);
    };
    let (first, second) = text.split_at(at);
    let ordered = |re: &str, im: &str| Some([real(re)?, imaginary(im)?]);
    ordered(first, second).or_else(|| ordered(second, first))
}

/// Where the sign between two terms stands. That of an exponent is not one.
fn second_term(text: &str) -> Option<usize> {
    let in_exponent = |before: &str| {
        let mantissa = before.strip_suffix(['e', 'E', 'd', 'D']);
        mantissa.is_some_and(|digits| digits.ends_with(|c: char| c.is_ascii_digit() || c == '.'))
    };
    text.match_indices(SIGNS).map(|(at, _)| at).find(|&at| at > 0 && !in_exponent(&text[..at]))
}

/// The sign of a term, and the rest. Old versions of NumPy write `+-`.
fn signed(term: &str) -> (&'static str, &str) {
    let term = term.trim();
    let term = term.strip_prefix('+').map_or(term, str::trim_start);
    term.strip_prefix(['-', '\u{2212}']).map_or(("", term), |rest| ("-", rest.trim_start()))
}

fn is_magnitude(text: &str) -> bool {
    let is_numeral = text.starts_with(|c: char| c.is_ascii_digit() || c == '.') && !text.contains('%');
    is_numeral || is_not_finite(text)
}

fn real(term: &str) -> Option<String> {
    let (sign, magnitude) = signed(term);
    is_magnitude(magnitude).then(|| format!("{sign}{magnitude}"))
}

/// The coefficient of the unit.
fn imaginary(term: &str) -> Option<String> {
    let (sign, term) = signed(term);
    let divided = term.rsplit_once('/').filter(|(_, below)| below.bytes().all(|byte| byte.is_ascii_digit()));
    let (above, below) = divided.map_or((term, String::new()), |(above, below)| (above, format!("/{below}")));
    let above = above.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(above);
    let (unit, factor) = UNITS.iter().find_map(|&unit| Some((unit, above.strip_suffix(unit)?)))?;
    let factor = match factor.trim_end().strip_suffix('*') {
        Some(factor) => factor.trim_end(),
        None if factor.is_empty() => "1",
        // Only Mathematica multiplies by a space.
        None if unit == "I" => factor.trim_end(),
        // `1/2i` is 1/(2i) to MATLAB and Julia, and i/2 to a reader.
        None if factor.contains('/') => return None,
        None => factor,
    };
    is_magnitude(factor).then(|| format!("{sign}{factor}{below}"))
}
