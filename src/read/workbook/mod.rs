//! A sheet of an Excel or OpenDocument workbook.
//!
//! Its cells have bounds and types, so none of the guesses that text needs apply to it: delimiters, quotes, comment
//! marks and brackets. Titles, labels and edges are found as in any table. A message's line is the row of the sheet.

mod markup;
mod rows;
mod sheet;

use std::fmt::Display;
use std::panic::catch_unwind;

use super::options::{Format, ReadOptions};
use super::text;
use crate::matrix::Matrix;
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::{harmless, quoted, sample};
use sheet::Sheet;

/// A row and a column, counted from 0.
type Place = (u32, u32);

pub(super) fn read(bytes: &[u8], options: &ReadOptions) -> Checked<Matrix> {
    if !matches!(options.format, None | Some(Format::Table | Format::EdgeList | Format::AdjacencyList)) {
        return Err(Fault::new("the file is a workbook; leave out `format=`"));
    }
    // The parsers of these large formats have panicked on damaged files.
    let sheet = catch_unwind(|| Sheet::choose(bytes, options.sheet.as_deref()))
        .unwrap_or_else(|_| Err(damaged("it is malformed")))?;
    let name = format!("sheet {}", quoted(&sheet.name));
    let mut matrix = read_sheet(&sheet, options).map_err(|fault| fault.within(&name))?;
    matrix.add_note(format!("read {name} of the workbook"));
    notes(&sheet).into_iter().for_each(|note| matrix.add_note(note));
    Ok(matrix)
}

fn read_sheet(sheet: &Sheet, options: &ReadOptions) -> Checked<Matrix> {
    sheet.check_values()?;
    let matrix = match rows::pasted_lines(&sheet.cells)? {
        Some(lines) => text::read(&mut lines.as_bytes(), options),
        None => text::read_records(rows::records(&sheet.cells, options)?, options),
    };
    // The other cells of a merged range are empty, and must not be taken for zeros unawares.
    matrix.map_err(|fault| match merged(sheet) {
        Some(merged) => fault.and(&format!("{merged}, so unmerge and fill any that are entries")),
        None => fault,
    })
}

/// What was read otherwise than a spreadsheet shows it.
fn notes(sheet: &Sheet) -> Vec<String> {
    let mut notes = Vec::new();
    if sheet.is_hidden {
        notes.push("that sheet is hidden".to_owned());
    }
    if !sheet.hidden_others.is_empty() {
        let names = sample(&sheet.hidden_others);
        notes.push(format!("hidden sheets were passed over ({names}); to read one, pass `sheet=`"));
    }
    match &sheet.markup.hidden {
        Some([rows, cols]) => {
            let used = |axis: fn(Place) -> u32, hidden| sheet.used_among(axis, hidden);
            let rows: Vec<String> =
                used(|at| at.0, rows).map(|row| (u64::from(row) + 1).to_string()).collect();
            let cols: Vec<String> = used(|at| at.1, cols).map(column_name).collect();
            for (axis, names) in [("rows", rows), ("columns", cols)] {
                notes.extend((!names.is_empty()).then(|| {
                    format!(
                        "hidden {axis} were read like the others ({}); delete them to leave them out",
                        sample(&names)
                    )
                }));
            }
        }
        None => notes.push("any hidden rows and columns were read like the others".to_owned()),
    }
    notes.extend(merged(sheet));
    if sheet.has_only_blank_formulas() {
        notes.push(format!(
            "every formula has the stored value 0 or none; if they were never computed, {}",
            sheet::RECALCULATE
        ));
    }
    notes
}

fn merged(sheet: &Sheet) -> Option<String> {
    let starts: Vec<String> = sheet.markup.merged.iter().map(|&place| cell_name(place)).collect();
    (!starts.is_empty())
        .then(|| format!("merged cells hold their value only in the first of them ({})", sample(&starts)))
}

/// As in `B7`.
fn cell_name((row, col): Place) -> String {
    format!("{}{}", column_name(col), u64::from(row) + 1)
}

fn column_name(col: u32) -> String {
    const LETTERS: u32 = 26;
    let mut name = (col / LETTERS).checked_sub(1).map(column_name).unwrap_or_default();
    name.push(char::from(b'A' + (col % LETTERS) as u8));
    name
}

fn damaged(error: impl Display) -> Fault {
    Fault::new(format!(
        "the file seems to be a workbook, but cannot be read ({}); \
         save the sheet as .xlsx or CSV, with no password",
        harmless(&error.to_string())
    ))
}
