//! Numbers in cells, where a comma or a point may be the decimal mark or may group thousands.

use super::numeral::{self, parse_shifted};
use super::options::Decimal;
use super::{complex, fraction};
use crate::matrix::Values;
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::quoted;
use crate::matrix::number::{Detail, Number};

const WAY_OUT: &str = "pass `decimal=point` or `decimal=comma`";

/// What Julia prints for an entry that a sparse matrix leaves out.
const NOT_STORED: &str = "⋅";

/// What the cells so far say about one mark.
#[derive(Default)]
struct Evidence {
    first: Option<(Line, String)>,
    /// Some cell has it where no group of thousands could end.
    decimal: bool,
}

/// Reads the numbers of one file, which must all use the same mark.
pub(super) struct Marks {
    given: Option<Decimal>,
    values: Values,
    point: Evidence,
    comma: Evidence,
}

impl Marks {
    pub fn new(given: Option<Decimal>, values: Values) -> Self {
        Self { given, values, point: Evidence::default(), comma: Evidence::default() }
    }

    pub fn value(&mut self, cell: &str, line: Line) -> Checked<Number> {
        if let Some(integer) = numeral::short_integer(cell) {
            return Ok(Number { value: integer as f64, detail: Detail::Integer });
        }
        match complex::parts(cell)
            .filter(|parts| parts.iter().all(|part| is_real(part) || numeral::is_not_finite(part)))
        {
            Some([re, im]) => Ok(Number::complex(self.real(&re, line)?, self.real(&im, line)?)),
            None => self.real(cell, line),
        }
    }

    fn real(&mut self, cell: &str, line: Line) -> Checked<Number> {
        let (digits, shift) = without_percent(cell);
        let number = match self.given {
            Some(mark) => parse_with(cell, mark),
            None => match parse_shifted(digits, shift) {
                Some(number) => Some(self.point.saw('.', digits, line, number)),
                None => parse_shifted(&digits.replace(',', "."), shift)
                    .map(|n| self.comma.saw(',', digits, line, n)),
            },
        };
        let other = || match without_mark(cell) {
            Some(_) if cell == NOT_STORED => Some(self.values.absent()),
            Some(_) if self.values.are_logarithms() && cell.contains(char::is_alphabetic) => None,
            number => number.or_else(|| numeral::infinity(cell, self.values)),
        };
        number.or_else(other).ok_or_else(|| {
            let fault = match self.given {
                _ if without_mark(cell).is_some() => {
                    Fault::new(format!("{} is no logarithm or cost; leave out `values=`", quoted(cell)))
                }
                _ if cell.is_empty() && self.values.are_logarithms() => Fault::new(
                    "the cell is empty; write -inf as the logarithm of no entry, or inf as its cost",
                ),
                _ if cell.is_empty() => Fault::new("the cell is empty; write 0 where there is no entry"),
                _ if !could_be_number(cell) => numeral::not_a_number(cell),
                Some(_) => {
                    Fault::new(format!("{} does not have the mark that `decimal=` names", quoted(cell)))
                }
                None => {
                    Fault::new(format!("{} seems to have its thousands grouped; {WAY_OUT}", quoted(cell)))
                }
            };
            fault.on_line(line)
        })
    }

    /// Refuses the file if a mark that was read as decimal may have grouped thousands. The `usual` mark
    /// is taken on trust.
    pub fn check(&self, usual: Decimal) -> Checked<()> {
        if let (Some((point_line, point)), Some((line, comma))) = (&self.point.first, &self.comma.first) {
            let cause = format!(
                "{} has a comma, but {} on line {point_line} has a point; {WAY_OUT}",
                quoted(comma),
                quoted(point)
            );
            return Err(Fault::at(*line, cause));
        }
        let unusual = if usual == Decimal::Comma { &self.point } else { &self.comma };
        match &unusual.first {
            Some((line, cell)) if !unusual.decimal => {
                Err(Fault::at(*line, format!("{} could be a fraction or thousands; {WAY_OUT}", quoted(cell))))
            }
            _ => Ok(()),
        }
    }
}

impl Evidence {
    fn saw(&mut self, mark: char, cell: &str, line: Line, number: Number) -> Number {
        if !self.decimal && cell.contains(mark) {
            self.first.get_or_insert_with(|| (line, cell.to_owned()));
            self.decimal = !is_grouped(cell, mark);
        }
        number
    }
}

/// Whether the cell is a number under either mark.
pub(super) fn could_be_number(cell: &str) -> bool {
    is_real(cell) || is_complex(cell)
}

/// Whether the cell is a number with an imaginary part, even one of 0.
pub(super) fn is_complex(cell: &str) -> bool {
    complex::parts(cell).is_some_and(|parts| parts.iter().all(|part| is_real(part)))
}

fn is_real(cell: &str) -> bool {
    parse_with(cell, Decimal::Point)
        .or_else(|| parse_with(cell, Decimal::Comma))
        .or_else(|| without_mark(cell))
        .is_some()
}

fn parse_with(cell: &str, mark: Decimal) -> Option<Number> {
    let (mark, group) = match mark {
        Decimal::Point => ('.', ','),
        Decimal::Comma => (',', '.'),
    };
    let (cell, shift) = without_percent(cell);
    // `1,` is a number and a delimiter.
    if cell.ends_with(',') {
        return None;
    }
    let (whole, fraction) = cell.split_at(cell.find(mark).unwrap_or(cell.len()));
    if !cell.contains([group, ',']) {
        parse_shifted(cell, shift)
    } else if fraction.contains(group) || (whole.contains(group) && !is_grouped(whole, group)) {
        None
    } else {
        parse_shifted(&cell.replace(group, "").replace(mark, "."), shift)
    }
}

/// The digits, and the power of ten that a percent sign stands for.
fn without_percent(cell: &str) -> (&str, i64) {
    cell.strip_suffix('%').map_or((cell, 0), |digits| (digits.trim_end(), -2))
}

/// As in `12,345,678`.
fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['+', '-']).split(mark);
    let digits = |group: &str| numeral::short_integer(group).is_some();
    groups.next().is_some_and(|first| first.len() <= 3 && digits(first) && !first.starts_with('0'))
        && groups.all(|group| group.len() == 3 && digits(group))
}

/// A fraction, a logical value in words, or a zero that is not stored.
fn without_mark(cell: &str) -> Option<Number> {
    if cell.eq_ignore_ascii_case("true") {
        Some(Number::ONE)
    } else if cell.eq_ignore_ascii_case("false") || cell == NOT_STORED {
        Some(Number::ZERO)
    } else {
        fraction::parse(cell)
    }
}
