//! Matrices in brackets, as programming languages write and print them.

mod bare;
mod rows;
mod shape;
mod tokens;

use super::cells::Look;
use super::complex::is_unit;
use super::decimal_mark::Marks;
use super::gaps::Gaps;
use super::options::{Decimal, Labels, ReadOptions};
use super::positions::Positions;
use super::records::{Record, Records};
use crate::matrix::assemble::{Assembler, Storage, check_count};
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::{Names, quoted};
use crate::matrix::{Matrix, NOT_SQUARE};
pub(super) use bare::enclose_bare_rows;
use tokens::{Token, tokens, without_prompts};

/// The record in which a bracketed matrix opens. Those before it are titles.
///
/// Labels and titles of a table may have brackets too, but its last row has a number outside them.
pub(super) fn recognise(preview: &[Record]) -> Option<usize> {
    let start = preview.iter().position(|record| opens(record) || !record.is_prose())?;
    if preview[start].is_sheet_row() || !opens(&preview[start]) {
        return None;
    }
    let (mut depth, mut is_row) = (0usize, false);
    for (index, record) in preview.iter().enumerate().skip(start) {
        let (mut bare_number, mut operator) = (false, false);
        for token in tokens(if index == start { without_prompts(&record.text) } else { &record.text }) {
            match token {
                Token::Open(_) => depth += 1,
                Token::Close(_) => depth = depth.saturating_sub(1),
                Token::Atom(atom) if depth == 0 => {
                    bare_number |= atom.split('|').any(|cell| Look::of(cell) == Look::Number);
                    operator |= matches!(&*atom, "*" | "/" | ".*" | "./" | "+" | "-" | "^" | "**");
                }
                _ => {}
            }
        }
        is_row = bare_number && !operator;
    }
    (!is_row).then_some(start)
}

/// Whether a bracket is followed by a number, another bracket or the end of the line. A round one
/// before a number is not enough: it is ordinary in titles and in the names of vertices.
fn opens(record: &Record) -> bool {
    let mut open = None;
    for token in tokens(without_prompts(&record.text)) {
        match (open, &token) {
            // `c(` opens a vector in R.
            (Some(_), Token::Open(_) | Token::Comment(_) | Token::Callee("c")) => return true,
            (Some(']' | '}'), Token::Atom(atom)) if Look::of(atom) != Look::Word || is_unit(atom) => {
                return true;
            }
            _ => open = if let Token::Open(closer) = token { Some(closer) } else { None },
        }
    }
    open.is_some()
}

/// Whether the text opens as `[(`, as Python prints edges.
pub(super) fn lists_tuples(record: &Record) -> bool {
    let mut openers =
        tokens(without_prompts(&record.text)).skip_while(|token| !matches!(token, Token::Open(']' | '}')));
    openers.nth(1) == Some(Token::Open(')'))
}

/// The rows as records of cells parted by tabs.
pub(super) fn as_records<'a>(mut records: Records) -> Checked<Records<'a>> {
    let mut held = Vec::new();
    rows::parse(&mut records, |row| {
        held.push(Record { line: row.line, text: row.text.clone(), ..Record::default() });
        check_count(held.len() as u64)
    })?;
    Ok(Records::held(held, records.remarks))
}

pub(super) fn read(mut records: Records, options: &ReadOptions) -> Checked<Matrix> {
    if options.decimal == Some(Decimal::Comma) || options.labels.is_some_and(|labels| labels != Labels::None)
    {
        return Err(Fault::new(
            "a matrix in brackets has no labels or decimal commas; leave out `labels=` and `decimal=`",
        ));
    }
    let mut assembler = Assembler::new(options.values, Storage::GENERAL)?;
    let (mut marks, mut gaps, mut positions) =
        (Marks::new(None, options.values), Gaps::default(), Positions::new());
    let (mut rows, mut cols, first_line) = (0, 0, records.preview()[0].line);
    let mut unit = None;
    rows::parse(&mut records, |row| {
        let cells: Vec<&str> = row.text.split_terminator('\t').collect();
        if rows > 0 && cells.len() != cols {
            let cause = format!(
                "the rows are ragged: row {} has {} entries and the first has {cols}; \
                 give each the same number",
                rows + 1,
                cells.len()
            );
            return Err(Fault::at(row.line, cause));
        }
        positions.add(rows, &cells);
        if row.after_gap {
            gaps.add(rows, row.line);
        }
        for (col, &cell) in cells.iter().enumerate() {
            // Brackets have no labels for the unit alone to be.
            let cell = if is_unit(cell) {
                unit.get_or_insert_with(|| (row.line, quoted(cell)));
                "1i"
            } else {
                cell
            };
            assembler.push(rows as u32, col as u32, marks.value(cell, row.line)?, row.line)?;
        }
        (rows, cols) = (rows + 1, cells.len());
        check_count(rows as u64)
    })?;
    marks.check(Decimal::Point)?;
    gaps.check(0, rows, cols)?;
    if options.format.is_none() {
        positions.check(cols, first_line, &records.remarks)?;
    }
    let mut remarks = records.remarks;
    remarks.check_shape(rows, cols, (0, 0))?;
    if let Some((line, unit)) = unit {
        remarks.note(line, &format!("took {unit} as the imaginary unit"));
    }
    if rows != cols {
        remarks.note(0, &format!("{NOT_SQUARE} but {rows} x {cols}"));
    }
    let matrix = assembler.finish(rows, cols, Names::default())?;
    remarks.check_triangle(&matrix)?;
    Ok(remarks.annotate(matrix))
}
