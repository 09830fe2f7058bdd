//! A sheet of an Excel or OpenDocument workbook, as text with tabs between its cells.
//!
//! The text is then read like any other, so titles, labels and edges follow the same rules. Its lines
//! are the rows of the sheet.

use std::fmt::Display;
use std::io::Cursor;
use std::panic::catch_unwind;

use calamine::{Data, Reader, SheetType, Sheets};

use super::options::{Decimal, ReadOptions};
use super::stream::{MAX_BYTES, too_large};
use crate::matrix::MAX_ENTRIES;
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::{harmless, quoted};

/// The cells that have something in them, by row and column from 0.
type Cells = Vec<((u32, u32), Data)>;

/// The name of the sheet, and its text.
pub(super) fn sheet(bytes: &[u8], options: &ReadOptions) -> Checked<(String, String)> {
    // The parsers of these large formats have panicked on damaged files.
    let (name, cells) = catch_unwind(|| choose(bytes, options.sheet.as_deref()))
        .unwrap_or_else(|_| Err(damaged("it is malformed")))?;
    Ok((name, text(cells, options.decimal)?))
}

/// The sheet that is `wanted`, or else the only one that is not empty.
fn choose(bytes: &[u8], wanted: Option<&str>) -> Checked<(String, Cells)> {
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
    let names: Vec<String> = sheets.map(|sheet| sheet.name.clone()).collect();
    let ask = |cause: &str| {
        let names: Vec<String> = names.iter().map(|name| quoted(name)).collect();
        Fault::new(format!("the workbook has {cause}; pass `sheet=` with one of {}", names.join(", ")))
    };
    let mut chosen = None;
    for name in names.iter().filter(|&name| wanted.is_none_or(|wanted| wanted == name)) {
        let cells = cells(&mut book, name)?;
        if !cells.is_empty() && chosen.replace((name.clone(), cells)).is_some() {
            return Err(ask("several sheets in use"));
        }
    }
    chosen.ok_or_else(|| match wanted {
        Some(wanted) => ask(&format!("nothing in a sheet named {}", quoted(wanted))),
        None => Fault::new("the workbook is empty"),
    })
}

fn cells(book: &mut Sheets<Cursor<&[u8]>>, name: &str) -> Checked<Cells> {
    let Sheets::Xlsx(book) = book else {
        let range = book.worksheet_range(name).map_err(damaged)?;
        let (top, left) = range.start().unwrap_or_default();
        let place =
            |(row, col, data): (usize, usize, &Data)| ((top + row as u32, left + col as u32), data.clone());
        return Ok(range.used_cells().map(place).collect());
    };
    // Cell by cell, as a range takes memory for every cell between its corners.
    let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
    let (mut cells, mut bytes) = (Vec::new(), 0);
    while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
        let data = Data::from(cell.value);
        if data != Data::Empty {
            bytes += size_of::<Data>() + if let Data::String(text) = &data { text.len() } else { 0 };
            cells.push((cell.pos, data));
        } else if cell.formula.is_some() {
            let cause =
                "a formula has no stored value; open the workbook in a spreadsheet, and save it again";
            return Err(Fault::at(cell.pos.0.saturating_add(1), cause));
        }
        if bytes as u64 > MAX_BYTES {
            return Err(too_large().into());
        }
    }
    Ok(cells)
}

/// `cells` is not empty.
fn text(mut cells: Cells, mark: Option<Decimal>) -> Checked<String> {
    cells.sort_by_key(|(place, _)| *place);
    let columns = || cells.iter().map(|((_, col), _)| *col);
    let (left, right) = columns().min().zip(columns().max()).unwrap_or_default();
    let (top, bottom) = (cells[0].0.0, cells[cells.len() - 1].0.0);
    if (u64::from(bottom) + 1).saturating_mul(u64::from(right - left) + 1) > MAX_ENTRIES as u64 {
        return Err(Fault::new(format!(
            "the sheet spans more than the limit of {MAX_ENTRIES} cells; delete any stray ones"
        )));
    }
    let mut text = "\n".repeat(top as usize);
    let mut cells = cells.iter().peekable();
    for row in top..=bottom {
        for col in left..=right {
            if let Some((_, data)) = cells.next_if(|(place, _)| *place == (row, col)) {
                text += &cell_text(data, mark);
            }
            text.push(if col == right { '\n' } else { '\t' });
        }
    }
    match cells.next() {
        Some(_) => Err(damaged("a cell is listed twice")),
        None => Ok(text),
    }
}

fn cell_text(data: &Data, mark: Option<Decimal>) -> String {
    match data {
        Data::Float(value) if mark == Some(Decimal::Comma) => value.to_string().replace('.', ","),
        // A spreadsheet turns a typed 1/2 into a date, which it stores as a count of days.
        Data::DateTime(_) | Data::DateTimeIso(_) | Data::DurationIso(_) => format!("date:{data}"),
        _ => data.to_string().replace(['\t', '\n', '\r'], " ").replace('"', "'"),
    }
}

fn damaged(error: impl Display) -> Fault {
    Fault::new(format!(
        "the file seems to be a workbook, but cannot be read ({}); \
         save the sheet as .xlsx or CSV, with no password",
        harmless(&error.to_string())
    ))
}
