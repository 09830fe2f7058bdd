//! Numbers on lines that were written under a Fortran format.

mod format;

use super::numeral;
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::quoted;
use crate::matrix::number::Number;
use format::Expanded;
pub(super) use format::Field;

/// The columns of a card that hold data. The 8 after them may name or number the card.
pub(super) const CARD_DATA: usize = 72;
const CARD: usize = 80;

pub(super) struct Format(Expanded);

impl Format {
    /// Reads a format without its outer brackets.
    pub fn parse(format: &str) -> Checked<Self> {
        format::expand(format).map(Self).ok_or_else(|| {
            Fault::new(format!(
                "the Fortran format {} is not read; keep to I, E, D, F and G fields with repeat counts, \
                 groups, P, X, T and /, as in 16I5 or 1P,4E20.12",
                quoted(format)
            ))
        })
    }

    /// The fields of each line in turn, without end.
    pub fn lines(&self) -> impl Iterator<Item = &[Field]> {
        self.0.first.iter().chain(self.0.repeated.iter().cycle()).map(Vec::as_slice)
    }

    /// Whether `count` numbers take just so many `lines`.
    pub fn takes(&self, count: u64, lines: u64) -> bool {
        let Expanded { first, repeated } = &self.0;
        let fields = |part: &[Vec<Field>], lines: u64| -> u64 {
            part.iter().zip(0..lines).map(|(fields, _)| fields.len() as u64).sum()
        };
        let room = |lines: u64| {
            let (later, period) = (lines.saturating_sub(first.len() as u64), repeated.len() as u64);
            fields(first, lines)
                + later / period * fields(repeated, period)
                + fields(repeated, later % period)
        };
        (1..=count).contains(&lines) && room(lines - 1) < count && count <= room(lines)
    }
}

/// Splits by columns where the line keeps to them, as full fields touch; otherwise at spaces, as many
/// programs do not write the widths that they declare.
///
/// Fortran ignores what stands past the last field. Some programs write more fields than they declare,
/// so numbers there are ignored only if the count of fields is `confirmed`, or if they number a card.
pub(super) fn split<'a>(fields: &[Field], line: &'a str, confirmed: bool) -> Vec<(&'a str, Field)> {
    let line = line.trim_end();
    let last = fields[fields.len() - 1];
    let end = last.reach;
    let card = end <= CARD_DATA && line.len() <= CARD;
    let is_idle = |tail: &str| {
        let text = tail.trim_start();
        let numbers = text.split_whitespace().all(|word| last.number(word).is_some());
        (card && line.len() - text.len() >= CARD_DATA)
            || (tail.starts_with(' ') && (confirmed || !numbers))
            || (tail.starts_with(char::is_alphabetic) && !tail.starts_with(['E', 'e', 'D', 'd']))
    };
    let data = match line.split_at_checked(end) {
        Some((data, tail)) if is_idle(tail) => data.trim_end(),
        _ => line,
    };
    let further = (0..).map(|k| Field { start: end + k * last.width, ..last });
    let all = fields.iter().copied().chain(further);
    by_columns(all.clone(), data).unwrap_or_else(|| line.split_whitespace().zip(all).collect())
}

/// `None` unless each field holds one number that ends in its last column.
fn by_columns(fields: impl Iterator<Item = Field>, line: &str) -> Option<Vec<(&str, Field)>> {
    let mut found = Vec::new();
    let mut end = 0;
    for field in fields.take_while(|field| field.start < line.len()) {
        let text = line.get(field.start..field.start + field.width)?;
        // A digit or sign in a skipped column that touches the number is more likely a part of it.
        let spills = field.start > end
            && !text.starts_with(' ')
            && line[..field.start].ends_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
        if spills || !is_one_field(text.trim_start()) {
            return None;
        }
        found.push((text.trim_start(), field));
        end = end.max(field.start + field.width);
    }
    (end == line.len()).then_some(found)
}

impl Field {
    /// The number as it is written, before any scale factor.
    pub fn number(self, text: &str) -> Option<Number> {
        numeral::parse(&with_exponent_letter(text))
    }

    pub fn value(self, text: &str) -> Checked<Number> {
        let number = self.number(text).ok_or_else(|| numeral::not_a_number(text))?;
        if self.decimals > 0 && !text.contains('.') && !number.is_zero() {
            return Err(Fault::new(format!(
                "{} has no decimal point, so Fortran would divide it by 10^{} and other programs would not; \
                 write the point, or declare an integer format",
                quoted(text),
                self.decimals
            )));
        }
        // A scale factor applies only to a field with no exponent.
        if self.scale != 0 && !with_exponent_letter(text).contains(['E', 'e', 'D', 'd']) {
            return numeral::value(&format!("{text}e{}", -i32::from(self.scale)));
        }
        Ok(number)
    }
}

/// Old compilers write a space for the plus of an exponent; any other space parts two fields.
fn is_one_field(field: &str) -> bool {
    match field.split_once(|c: char| c.is_ascii_whitespace()) {
        None => !field.is_empty(),
        Some((mantissa, exponent)) => {
            mantissa.ends_with(['E', 'D']) && numeral::short_integer(exponent).is_some()
        }
    }
}

/// Fortran drops the letter to make room for a third digit, as in `0.15-100`.
fn with_exponent_letter(field: &str) -> String {
    match field.rfind(['+', '-']) {
        Some(sign) if field[..sign].ends_with(|c: char| c.is_ascii_digit() || c == '.') => {
            format!("{}e{}", &field[..sign], &field[sign..])
        }
        _ => field.replace(' ', "+"),
    }
}
