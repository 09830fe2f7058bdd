//! The cells of a sheet as the records that tables and edge lists are read from.

use calamine::Data;

use super::sheet::Cell;
use crate::matrix::MAX_ENTRIES;
use crate::matrix::fault::{Checked, Fault};
use crate::read::options::{Blank, Decimal, ReadOptions};
use crate::read::records::{CellType, Record, Records};
use crate::read::remarks::Remarks;
use crate::read::table::is_comment;

/// The first column in use, and the number of columns up to the last.
fn extent(cells: &[Cell]) -> Checked<(u32, usize)> {
    let columns = || cells.iter().map(|cell| cell.place.1);
    let (left, right) = columns().min().zip(columns().max()).unwrap_or_default();
    let (height, width) =
        (cells.last().map_or(0, |cell| u64::from(cell.place.0) + 1), u64::from(right - left) + 1);
    if height.saturating_mul(width) > MAX_ENTRIES as u64 {
        return Err(Fault::new(format!(
            "the sheet spans more than the limit of {MAX_ENTRIES} cells; delete any stray ones"
        )));
    }
    Ok((left, width as usize))
}

/// A sheet with nothing but text in one column holds the lines of a file, which were pasted or opened into it.
pub(super) fn pasted_lines(cells: &[Cell]) -> Checked<Option<String>> {
    let is_text = |cell: &Cell| matches!(cell.data, Data::String(_));
    if extent(cells)?.1 > 1 || !cells.iter().any(is_text) {
        return Ok(None);
    }
    let (mut lines, mut row) = (String::new(), 0);
    for cell in cells {
        lines.extend((std::mem::replace(&mut row, cell.place.0)..row).map(|_| '\n'));
        lines += &typed(&cell.data, None).1;
    }
    Ok(Some(lines))
}

pub(super) fn records(cells: &[Cell], options: &ReadOptions) -> Checked<Records<'static>> {
    let (left, width) = extent(cells)?;
    let (mut records, mut remarks, mut empty_row) = (Vec::<Record>::new(), Remarks::default(), None);
    let mut previous = None;
    for row in cells.chunk_by(|a, b| a.place.0 == b.place.0) {
        let line = row[0].place.0 + 1;
        let (mut types, mut texts) = (vec![CellType::Empty; width], vec![String::new(); width]);
        for cell in row {
            let col = (cell.place.1 - left) as usize;
            (types[col], texts[col]) = typed(&cell.data, options.decimal);
        }
        if previous.replace(line).is_some_and(|previous| previous + 1 < line) && width > 1 {
            empty_row = Some(line - 1);
        }
        match &texts.iter().filter(|text| !text.is_empty()).collect::<Vec<_>>()[..] {
            [] => empty_row = Some(line),
            // With other cells beside it, `# of visits` is a label.
            [lone] if is_comment(lone) && options.blank == Blank::Zero && !records.is_empty() => {
                let cause = "this row could be a comment or a row of zeros; delete it, or write 0 in one of its cells";
                return Err(Fault::at(line, cause));
            }
            [lone] if is_comment(lone) => remarks.take_title(line, lone)?,
            _ => {
                let after_gap = records.last().map_or(line > 1, |above| above.line + 1 < line);
                records.push(Record {
                    line,
                    text: texts.join("\t"),
                    after_gap,
                    empty_row_above: empty_row.take(),
                    types,
                });
            }
        }
    }
    if records.is_empty() {
        return Err(Fault::new("the sheet is empty, or has only comments"));
    }
    let mut records = Records::held(records, remarks);
    records.empty_row_below = empty_row;
    Ok(records)
}

/// A number is written with the `mark` that any numbers stored as text have.
fn typed(data: &Data, mark: Option<Decimal>) -> (CellType, String) {
    match data {
        Data::Float(value) if mark == Some(Decimal::Comma) => {
            (CellType::Number, value.to_string().replace('.', ","))
        }
        Data::Float(_) | Data::Int(_) | Data::Bool(_) => (CellType::Number, data.to_string()),
        // A spreadsheet turns a typed 1/2 into a date, which it stores as a count of days.
        Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => {
            (CellType::Date, format!("date:{data}"))
        }
        _ => match data.to_string().trim() {
            "" => (CellType::Empty, String::new()),
            text => (CellType::Text, text.replace(['\t', '\n', '\r'], " ")),
        },
    }
}
