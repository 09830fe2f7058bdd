//! Cells of delimited text, for tables and edge lists.

use csv_core::{ReadRecordResult, ReaderBuilder, Terminator};

use super::options::Decimal;
use super::{decimal_mark, numeral};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Delimiter {
    Tab,
    Semicolon,
    Bar,
    Comma,
    /// Any run of spaces and tabs.
    Spaces,
}

impl Delimiter {
    /// From the least likely to occur inside a cell to the most.
    pub fn candidates(decimal: Option<Decimal>) -> [Self; 5] {
        match decimal {
            Some(Decimal::Comma) => [Self::Tab, Self::Semicolon, Self::Bar, Self::Spaces, Self::Comma],
            _ => [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Spaces],
        }
    }

    /// Semicolons part the cells exactly where the comma is taken as the decimal mark.
    pub fn usual_mark(self) -> Decimal {
        if self == Self::Semicolon { Decimal::Comma } else { Decimal::Point }
    }

    fn byte(self) -> u8 {
        match self {
            Self::Tab => b'\t',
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
    /// Empty, `NA`, `NaN` and the like.
    Missing,
    /// Has a letter.
    Word,
    /// Neither a number nor a word, as a date is.
    Other,
}

impl Look {
    pub fn of(cell: &str) -> Self {
        if decimal_mark::could_be_number(cell) {
            Self::Number
        } else if cell.is_empty() || numeral::is_not_finite(cell) {
            Self::Missing
        } else if cell.contains(char::is_alphabetic) {
            Self::Word
        } else {
            Self::Other
        }
    }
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
            _ if text.contains('"') => self.split_quoted(text),
            // A no-break space may group thousands, so it parts no cells.
            Delimiter::Spaces => text.split_ascii_whitespace().map(str::trim).collect(),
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

/// Spreadsheets pad every row to the width of the sheet.
pub(super) fn without_padding<'a, 'b>(cells: &'a [&'b str]) -> &'a [&'b str] {
    &cells[..cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)]
}
