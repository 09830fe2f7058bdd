//! Cells of delimited text, for tables and edge lists.

use csv_core::{ReadRecordResult, ReaderBuilder, Terminator};

use super::options::Decimal;
use super::records::Record;
use super::{complex, decimal_mark, numeral};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Delimiter {
    Tab,
    Semicolon,
    Bar,
    Comma,
    /// Any run of spaces and tabs.
    Spaces,
    /// The bounds of the cells of a sheet. They are held as tabs, and a quotation mark is ordinary text.
    Sheet,
}

impl Delimiter {
    /// For records such as `sample`, from the least likely to occur inside a cell to the most.
    pub fn candidates(sample: &Record, decimal: Option<Decimal>) -> &'static [Self] {
        match decimal {
            _ if sample.is_sheet_row() => &[Self::Sheet],
            Some(Decimal::Comma) => &[Self::Tab, Self::Semicolon, Self::Bar, Self::Spaces, Self::Comma],
            _ => &[Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Spaces],
        }
    }

    /// Semicolons part the cells exactly where the comma is taken as the decimal mark.
    pub fn usual_mark(self) -> Decimal {
        if self == Self::Semicolon { Decimal::Comma } else { Decimal::Point }
    }

    /// The text that a [`Splitter`] parts into these cells.
    pub fn join(self, cells: &[&str]) -> String {
        let delimiter = char::from(self.byte());
        let written =
            cells.iter().map(|&cell| match self != Self::Sheet && cell.contains([delimiter, '"']) {
                true => format!("\"{}\"", cell.replace('"', "\"\"")),
                false => cell.to_owned(),
            });
        written.collect::<Vec<_>>().join(&delimiter.to_string())
    }

    fn byte(self) -> u8 {
        match self {
            Self::Tab | Self::Sheet => b'\t',
            Self::Semicolon => b';',
            Self::Bar => b'|',
            Self::Comma => b',',
            Self::Spaces => b' ',
        }
    }
}

/// Whether a character is any of the delimiters.
pub(super) fn is_delimiter(c: char) -> bool {
    matches!(c, '\t' | ';' | '|' | ',' | ' ')
}

/// What a cell looks like, before it is known whether it is a label.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Look {
    Number,
    /// Empty, a dash, `NA`, `NaN`, `#DIV/0!` and the like.
    Missing,
    /// Has a letter, or is one of R's printed indexes.
    Word,
    /// Neither a number nor a word, as a date is.
    Other,
}

impl Look {
    pub fn of(cell: &str) -> Self {
        if decimal_mark::could_be_number(cell) {
            Self::Number
        } else if is_missing(cell) {
            Self::Missing
        } else if cell.contains(char::is_alphabetic) || printed_index(cell).is_some() {
            Self::Word
        } else {
            Self::Other
        }
    }
}

fn is_missing(cell: &str) -> bool {
    cell.is_empty()
        || numeral::is_not_finite(cell)
        || numeral::is_dash(cell)
        || numeral::is_spreadsheet_error(cell)
        || complex::parts(cell).is_some_and(|parts| parts.iter().any(|part| numeral::is_not_finite(part)))
}

/// The number in `[2,]` or `[,2]`, which R prints beside a row or above a column that has no name.
pub(super) fn printed_index(cell: &str) -> Option<u64> {
    let inner = cell.strip_prefix('[')?.strip_suffix(']')?;
    numeral::short_integer(inner.strip_prefix(',').or_else(|| inner.strip_suffix(','))?)
}

pub(super) struct Splitter {
    pub delimiter: Delimiter,
    /// Built at the first quote: most files have none.
    csv: Option<csv_core::Reader>,
    unquoted: Vec<u8>,
    ends: Vec<usize>,
}

impl Splitter {
    pub fn new(delimiter: Delimiter) -> Self {
        Self { delimiter, csv: None, unquoted: Vec::new(), ends: Vec::new() }
    }

    /// The cells of a record, trimmed and without their quotes.
    pub fn split<'a>(&'a mut self, text: &'a str) -> Vec<&'a str> {
        match self.delimiter {
            Delimiter::Sheet => text.split('\t').collect(),
            _ if text.contains('"') => self.split_quoted(text),
            // A no-break space may group thousands, so it parts no cells.
            Delimiter::Spaces => split_at_spaces(text),
            delimiter => text.split([char::from(delimiter.byte())]).map(str::trim).collect(),
        }
    }

    fn split_quoted(&mut self, text: &str) -> Vec<&str> {
        let delimiter = self.delimiter;
        let spaced = delimiter == Delimiter::Spaces;
        let csv = self.csv.get_or_insert_with(|| {
            ReaderBuilder::new().delimiter(delimiter.byte()).terminator(Terminator::Any(b'\n')).build()
        });
        csv.reset();
        let text = if spaced { &text.replace('\t', " ") } else { text };
        // No record can outgrow these, so one call takes the text and a second ends it.
        self.unquoted.resize(text.len() + 1, 0);
        self.ends.resize(text.len() + 2, 0);
        let (state, _, _, mut cells) = csv.read_record(text.as_bytes(), &mut self.unquoted, &mut self.ends);
        if state == ReadRecordResult::InputEmpty {
            cells += csv.read_record(&[], &mut [0], &mut self.ends[cells..]).3;
        }
        let mut start = 0;
        let cells = self.ends[..cells].iter().map(|&end| {
            // Only ASCII was removed, so each cell is still UTF-8.
            let cell = str::from_utf8(&self.unquoted[start..end]).unwrap_or_default().trim();
            start = end;
            // After a delimiter and a space, the CSV rules leave the quotes on.
            cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(cell)
        });
        cells.filter(|cell| !(spaced && cell.is_empty())).collect()
    }
}

/// The words of a line, except that `1.5 - 2i` and `1 + 2 I` are one each.
fn split_at_spaces(text: &str) -> Vec<&str> {
    let words: Vec<&str> = text.split_ascii_whitespace().map(str::trim).collect();
    if !words.iter().any(|word| complex::is_sign(word)) {
        return words;
    }
    let start = |word: &str| word.as_ptr().addr() - text.as_ptr().addr();
    let (mut cells, mut rest) = (Vec::new(), &words[..]);
    while let [first, others @ ..] = rest {
        let with_next = |count: usize| {
            let last = others.get(count - 1).filter(|_| complex::is_sign(others[0]))?;
            let joined = &text[start(first)..start(last) + last.len()];
            (!joined.contains('\t') && decimal_mark::is_complex(joined)).then_some((joined, count))
        };
        // The sign and the imaginary part follow, and perhaps the unit by itself.
        let (cell, count) = with_next(2).or_else(|| with_next(3)).unwrap_or((first, 0));
        cells.push(cell);
        rest = &others[count..];
    }
    cells
}

/// Spreadsheets pad every row to the width of the sheet.
pub(super) fn without_padding<'a, 'b>(cells: &'a [&'b str]) -> &'a [&'b str] {
    &cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
}
