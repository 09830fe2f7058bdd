//! A line of one to three whole numbers that may give the size of what follows.

use super::cells::Look;
use super::numeral::{short_integer, whole};
use super::records::Record;
use crate::matrix::fault::Line;

/// How the name of a type of values starts, as in `5 17 int`.
const VALUE_TYPES: [&str; 7] = ["int", "real", "double", "float", "long", "pattern", "bool"];

pub(super) struct SizeLine {
    /// Its place among the records. Those before it are titles.
    pub index: usize,
    pub line: Line,
    pub numbers: Vec<u64>,
    /// The name of a type follows the numbers.
    pub typed: bool,
}

impl SizeLine {
    /// The first record below any titles, if it has the form of one and is not the last.
    pub fn find(preview: &[Record]) -> Option<Self> {
        let index = preview.iter().position(|record| Self::parse(record).is_some() || !record.is_prose())?;
        Some(Self { index, ..Self::parse(&preview[index])? }).filter(|_| index + 1 < preview.len())
    }

    pub fn parse(record: &Record) -> Option<Self> {
        let mut words: Vec<&str> = record.words().take(5).collect();
        let is_type = |word: &mut &str| VALUE_TYPES.iter().any(|name| word.to_lowercase().starts_with(name));
        let typed = words.pop_if(is_type).is_some();
        // A row of bits may start with 0, and a size does not.
        let size = |word: &&str| short_integer(word).filter(|_| !word.starts_with('0'));
        let numbers: Vec<u64> = words.iter().map(size).collect::<Option<_>>()?;
        (1..=3).contains(&numbers.len()).then_some(Self { index: 0, line: record.line, numbers, typed })
    }

    /// Read as the size of a dense matrix.
    pub fn shape(&self) -> Option<(u64, u64)> {
        match self.numbers[..] {
            [order] => Some((order, order)),
            [rows, cols] => Some((rows, cols)),
            _ => None,
        }
    }

    /// Read as the size of a sparse matrix: rows, columns and entries.
    pub fn sparse_shape(&self) -> Option<(u64, u64, u64)> {
        match self.numbers[..] {
            [order, entries] => Some((order, order, entries)),
            [rows, cols, entries] => Some((rows, cols, entries)),
            _ => None,
        }
    }
}

/// The two indices that open a record, if they do and only numbers follow.
pub(super) fn position(record: &Record) -> Option<(u64, u64)> {
    let mut words = record.words();
    let position = whole(words.next()?).zip(whole(words.next()?));
    position.filter(|_| words.all(|word| Look::of(word) == Look::Number))
}
