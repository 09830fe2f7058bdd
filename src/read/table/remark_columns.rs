//! Columns of remarks, which are neither entries nor labels.

use std::collections::HashSet;

use super::symbols::answer;
use crate::matrix::fault::{Checked, Fault, Line};
use crate::read::cells::{Look, without_padding};
use crate::read::complex::is_unit;
use crate::read::headings;

pub(super) struct RemarkColumns {
    /// Rising, and counted from 0.
    pub columns: Vec<usize>,
    /// The last of them ends the row, so any further cells are the rest of a remark.
    is_last: bool,
    /// The index of the first record that has them.
    pub start: usize,
    /// A heading calls them remarks. Otherwise they could be entries in words, such as `unknown`.
    pub are_headed: bool,
}

impl RemarkColumns {
    /// From the cells of the first rows. `spaced` says that only spaces part them.
    pub fn find(rows: &[Vec<String>], spaced: bool) -> Option<Self> {
        let found = Self::by_heading(rows).or_else(|| Self::by_words(rows, spaced))?;
        (!found.are_labels(rows)).then_some(found)
    }

    fn by_heading(rows: &[Vec<String>]) -> Option<Self> {
        rows.iter().enumerate().take_while(|&(start, _)| start + 1 < rows.len()).find_map(
            |(start, header)| {
                let count = |col: usize, look| {
                    column(&rows[start + 1..], col).filter(|cell| Look::of(cell) == look).count()
                };
                let first = rows[rows.len() - 1].iter().position(|cell| !cell.is_empty())?;
                let holds_remarks = |&col: &usize| {
                    headings::is_remarks(&header[col]) && count(col, Look::Number) <= count(col, Look::Word)
                };
                let columns: Vec<usize> = (first + 1..header.len()).filter(holds_remarks).collect();
                let is_last = header[columns.last()? + 1..].iter().all(String::is_empty);
                // A title may have the word in it too, but is not as wide as the rows.
                let fits = rows[start + 1..].iter().all(|row| end_of_numbers(row) <= header.len());
                fits.then_some(Self { columns, is_last, start, are_headed: true })
            },
        )
    }

    /// Words to the right of all numbers.
    fn by_words(rows: &[Vec<String>], spaced: bool) -> Option<Self> {
        let first_numbers =
            rows.iter().rposition(|row| end_of_numbers(row) == 0).map_or(0, |above| above + 1);
        let end = rows[first_numbers..].iter().map(|row| end_of_numbers(row)).max()?;
        // Between spaces, the first line with a number may be a title.
        let mut beyond =
            column(rows.get(first_numbers + usize::from(spaced)..)?, end).filter(|cell| !cell.is_empty());
        // A single letter is more likely a tick.
        let is_remark = |cell: &str| {
            Look::of(cell) != Look::Missing
                && cell.chars().count() > 1
                && !is_unit(cell)
                && answer(cell).is_none()
        };
        let has_word = beyond.clone().any(|cell| cell.starts_with(char::is_alphabetic));
        let header = first_numbers.checked_sub(1).filter(|&above| rows[above].len() >= end);
        // R leaves out the heading of the labels, so this one could end in that of the remarks.
        let is_doubtful = spaced && header.is_some_and(|header| rows[header].len() == end);
        let start = header.unwrap_or(first_numbers);
        // One line of words and numbers could be anything.
        let has_rows = rows.len() > first_numbers + 1;
        (has_rows && has_word && beyond.all(is_remark) && !is_doubtful).then(|| Self {
            columns: vec![end],
            is_last: true,
            start,
            are_headed: false,
        })
    }

    /// Distinct words at the end of rows that start with a number.
    fn are_labels(&self, rows: &[Vec<String>]) -> bool {
        let (body, mut seen) = (&rows[self.start..], HashSet::new());
        let lead = body.last().and_then(|row| row.iter().find(|cell| !cell.is_empty()));
        let entry_rows = body.iter().filter(|row| end_of_numbers(row) > 0);
        let is_label = |row: &Vec<String>| {
            let cells: Vec<&str> = row.iter().map(String::as_str).collect();
            matches!(without_padding(&cells).get(self.columns[0]..), Some([label]) if seen.insert(label.to_string()))
        };
        lead.is_some_and(|cell| Look::of(cell) != Look::Word) && entry_rows.into_iter().all(is_label)
    }

    /// Takes them out of a row, or out of what goes with its cells.
    pub fn remove<T>(&self, cells: &mut Vec<T>) {
        for (place, &col) in self.columns.iter().rev().enumerate() {
            if place == 0 && self.is_last {
                cells.truncate(col);
            } else if col < cells.len() {
                cells.remove(col);
            }
        }
    }

    /// Refuses a row whose entries run on into the remarks.
    pub fn check(&self, cells: &[&str], line: Line) -> Checked<()> {
        let col = self.columns[0];
        match cells.get(col).filter(|cell| !self.are_headed && Look::of(cell) == Look::Number) {
            Some(_) => {
                let cause = "this is a number, but other rows have words here; write numbers in all, \
                             or head the column `remarks`";
                Err(Fault::at(line, cause).in_column(col + 1))
            }
            None => Ok(()),
        }
    }
}

fn column(rows: &[Vec<String>], col: usize) -> impl Iterator<Item = &str> + Clone {
    rows.iter().filter_map(move |row| row.get(col).map(String::as_str))
}

/// Where the first run of numbers and empty cells ends, less any empty ones at its end; 0 without a number.
fn end_of_numbers(row: &[String]) -> usize {
    let is_number = |cell: &String| Look::of(cell) == Look::Number;
    let Some(first) = row.iter().position(is_number) else { return 0 };
    let run = row[first..].iter().take_while(|cell| Look::of(cell) != Look::Word).count();
    row[..first + run].iter().rposition(is_number).map_or(0, |last| last + 1)
}
