//! Whether the first row and the first column of a table are labels.
//!
//! Words are labels and numbers are data, except that numbers which look like labels are never
//! taken for either: the user is asked.

use std::collections::HashSet;

use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::{quoted, sample};
use crate::read::cells::Look;
use crate::read::complex::is_unit;
use crate::read::numeral::{is_dash, short_integer};
use crate::read::options::Labels;

/// Headings that say that a column of numbers is not data.
const INDEX_HEADINGS: [&str; 8] = ["id", "index", "name", "label", "row", "no", "#", "unnamed: 0"];

/// `0,1` opens many a 2 x 2 matrix, but `0,1,2` is more often what pandas writes for a header.
const TELLING_RUN: usize = 3;

/// A first row 1, 2, 3 is ordinary in a matrix typed as an example, but those are seldom wider than this.
const LONGEST_EXAMPLE: usize = 6;

const WAY_OUT: &str = "say where the labels are with `labels=none`, first-row, first-column or both";

/// Calling such a row labels would drop it, so the other way out comes first.
const MIXED: &str = "is neither all words nor all numbers; if it holds entries, write each as a number, \
                     since labels are left out of the matrix";

/// The first row and column of a table. Both start with the corner cell.
pub(super) struct Border {
    pub row: Vec<String>,
    pub column: Vec<String>,
    /// The line of each cell of `column`.
    pub lines: Vec<Line>,
    /// The first row is one cell short, and the corner was made up.
    pub short_row: bool,
    /// The first row has quotation marks, and the last row has none past its first cell.
    pub quoted_row: bool,
    /// An empty cell is 0.
    pub blanks: bool,
    /// Some cell off the border is a fraction or a percentage.
    pub has_ratios: bool,
}

impl Border {
    /// `None` when the short first row turns out to be a title, over a table without labels.
    pub fn labels(&self) -> Checked<Option<Labels>> {
        self.check_units()?;
        let labels = self.by_words()?;
        if let Some(labels) = labels {
            self.check_ratios(labels)?;
        }
        Ok(labels)
    }

    pub fn is_numeric(&self) -> bool {
        self.row.iter().chain(&self.column).all(|cell| Look::of(cell) == Look::Number)
    }

    /// Refuses a first row or column whose only word is the imaginary unit.
    fn check_units(&self) -> Checked<()> {
        for cells in [&self.row, &self.column] {
            let mut words = cells.iter().filter(|cell| Look::of(cell) == Look::Word);
            if let Some(unit) =
                words.next().filter(|&first| is_unit(first) && words.all(|word| word == first))
                && cells.iter().filter(|cell| !cell.is_empty()).count() > 1
            {
                let cause = format!(
                    "{} could be the imaginary unit or a label; write the unit as 1i, or {WAY_OUT}",
                    quoted(unit)
                );
                return Err(Fault::at(self.lines[0], cause));
            }
        }
        Ok(())
    }

    /// Quantiles such as `25%` and dates such as `1/2` are labels more often than the only ratios of a
    /// table that is not square.
    fn check_ratios(&self, labels: Labels) -> Checked<()> {
        let (header, labelled) = (usize::from(has_header(labels)), usize::from(has_row_labels(labels)));
        let (top, side) = (&self.row[labelled..], &self.column[header..]);
        let all_ratios = |cells: &[String]| cells.iter().all(|cell| is_ratio(cell));
        if self.has_ratios || top.len() == side.len() || top.len().min(side.len()) < 2 {
            Ok(())
        } else if header == 0 && all_ratios(top) && !all_ratios(side) {
            Err(self.ask_row("could be labels or data"))
        } else if labelled == 0 && all_ratios(side) && !all_ratios(top) {
            Err(self.ask_column(header, "could be labels or data"))
        } else {
            Ok(())
        }
    }

    fn by_words(&self) -> Checked<Option<Labels>> {
        let (corner, top, side) = (Look::of(&self.row[0]), &self.row[1..], &self.column[1..]);
        let top_words = are_words(top);
        let side_words = are_words(side);
        if self.short_row {
            return self.under_short_row(top_words, side_words);
        }
        // As a zero, such a corner would make data of the numbers of the rows and columns.
        let may_be_zero = is_dash(&self.row[0]) || (self.blanks && self.row[0].is_empty());
        if may_be_zero && top.len() > 1 && is_count(top) && is_count(side) && !self.quoted_row {
            return Err(self.ask_row("and the first column both count up, so they could be labels or data"));
        }
        let labels = if self.row[0].is_empty() {
            // As data, an empty corner would be refused; it only must not hide a missing value.
            let counted = is_count(top) && is_count(side);
            if self.blanks && !(top_words || side_words || self.quoted_row) {
                return self.check_unlabelled().map(|()| Some(Labels::None));
            }
            if !(top_words || side_words || counted || self.quoted_row) {
                return Err(self.ask_row("starts with an empty cell, so it could be labels or lack a value"));
            }
            Labels::Both
        } else if top_words || (top.is_empty() && corner == Look::Word && !side_words) {
            self.under_header(corner, side_words)?
        } else if top.iter().any(|cell| matches!(Look::of(cell), Look::Word | Look::Other)) {
            return Err(self.ask_row(MIXED));
        } else if corner == Look::Word && (side_words || side.is_empty()) {
            let square = top.len() == self.column.len();
            if !side.is_empty() && are_distinct_integers(top) && (is_rising(top) || !square) {
                return Err(self.ask_row("could be labels or data"));
            }
            Labels::FirstColumn
        } else {
            self.check_unlabelled()?;
            Labels::None
        };
        Ok(Some(labels))
    }

    fn under_short_row(&self, top_words: bool, side_words: bool) -> Checked<Option<Labels>> {
        let (top, side) = (&self.row[1..], &self.column[1..]);
        let some_word = top.iter().any(|cell| Look::of(cell) == Look::Word);
        let row_label_on_top = Look::of(&top[0]) == Look::Word && !top_words;
        // R prints a data frame without names so.
        let is_frame = is_count(side)
            && top
                .iter()
                .zip(1..)
                .all(|(cell, col)| cell.strip_prefix(['V', 'X']) == Some(&format!("{col}")));
        if is_frame || (side_words && !row_label_on_top) || (self.quoted_row && top.len() > 1) {
            return Ok(Some(Labels::Both));
        }
        // One cell over two columns is a title far more often than a header.
        let side_may_be_labels = if top.len() == 1 { is_count(side) } else { are_distinct_integers(side) };
        if some_word && !side_may_be_labels && side.iter().all(|cell| Look::of(cell) == Look::Number) {
            return Ok(None);
        }
        Err(self.ask_row(
            "has one cell fewer than the rows below, so it could be labels, a title or lack a value",
        ))
    }

    fn under_header(&self, corner: Look, side_words: bool) -> Checked<Labels> {
        let side = &self.column[1..];
        if side_words {
            return Ok(Labels::Both);
        }
        if corner == Look::Number {
            return Err(self.ask_row(MIXED));
        }
        self.check_numeric_side()?;
        let (rows, cols) = (side.len(), self.row.len());
        let headed_as_index = INDEX_HEADINGS.iter().any(|heading| self.row[0].eq_ignore_ascii_case(heading));
        let suspect = headed_as_index
            || is_suspect_run(side, rows, cols)
            || (rows + 1 == cols && rows >= TELLING_RUN && are_distinct_integers(side));
        if suspect && cols > 1 {
            return Err(self.ask_column(1, "could be labels or data"));
        }
        Ok(Labels::FirstRow)
    }

    fn check_unlabelled(&self) -> Checked<()> {
        let (rows, cols) = (self.column.len(), self.row.len());
        self.check_numeric_side()?;
        let both_count = cols > TELLING_RUN && is_count(&self.row[1..]) && is_count(&self.column[1..]);
        let corner_is_text = matches!(Look::of(&self.row[0]), Look::Word | Look::Other);
        if rows > 1
            && (both_count || corner_is_text || self.quoted_row || is_suspect_run(&self.row, cols, rows))
        {
            return Err(self.ask_row("could be labels or data"));
        }
        if cols > 1 && is_suspect_run(&self.column, rows, cols) {
            return Err(self.ask_column(0, "could be labels or data"));
        }
        Ok(())
    }

    fn check_numeric_side(&self) -> Checked<()> {
        let is_text = |cell: &String| matches!(Look::of(cell), Look::Word | Look::Other);
        match self.column.iter().skip(1).position(is_text) {
            Some(at) => Err(self.ask_column(at + 1, MIXED)),
            None => Ok(()),
        }
    }

    pub fn ask_row(&self, cause: &str) -> Fault {
        let cells = &self.row[usize::from(self.short_row)..];
        ask(self.lines[0], "row", cells, cause)
    }

    pub fn ask_column(&self, from: usize, cause: &str) -> Fault {
        ask(self.lines[from.min(self.lines.len() - 1)], "column", &self.column[from..], cause)
    }
}

pub(super) fn has_header(labels: Labels) -> bool {
    matches!(labels, Labels::FirstRow | Labels::Both)
}

pub(super) fn has_row_labels(labels: Labels) -> bool {
    matches!(labels, Labels::FirstColumn | Labels::Both)
}

/// Whether a number is written as a fraction or a percentage.
pub(super) fn is_ratio(cell: &str) -> bool {
    cell.contains('/') || cell.ends_with('%')
}

fn ask(line: Line, what: &str, cells: &[String], cause: &str) -> Fault {
    let otherwise = if cause == MIXED { "otherwise " } else { "" };
    Fault::at(line, format!("the first {what} ({}) {cause}; {otherwise}{WAY_OUT}", sample(cells)))
}

/// Some word and no number. Among words, `NA` and `2024-01` are labels too.
fn are_words(cells: &[String]) -> bool {
    cells.iter().all(|cell| Look::of(cell) != Look::Number)
        && cells.iter().any(|cell| Look::of(cell) == Look::Word)
}

/// Whether a row or column of `length` cells, one of `count` such, looks like numbered labels.
fn is_suspect_run(cells: &[String], length: usize, count: usize) -> bool {
    let square_without_it = length + 1 == count;
    match run_start(cells) {
        _ if length < 2 => false,
        Some(0) => length >= TELLING_RUN || length != count,
        Some(_) => square_without_it || length > LONGEST_EXAMPLE,
        None => square_without_it && length > TELLING_RUN && are_distinct_integers(cells) && is_rising(cells),
    }
}

/// The first of consecutive integers.
fn run_start(cells: &[String]) -> Option<u64> {
    let start = short_integer(cells.first()?)?;
    cells.iter().zip(start..).all(|(cell, next)| short_integer(cell) == Some(next)).then_some(start)
}

/// 0, 1, 2, ... or 1, 2, 3, ...
pub(super) fn is_count(cells: &[String]) -> bool {
    matches!(run_start(cells), Some(0 | 1))
}

fn is_rising(cells: &[String]) -> bool {
    cells.is_sorted_by_key(|cell| short_integer(cell))
}

fn are_distinct_integers(cells: &[String]) -> bool {
    let mut seen = HashSet::new();
    cells.iter().all(|cell| short_integer(cell).is_some_and(|integer| seen.insert(integer)))
}
