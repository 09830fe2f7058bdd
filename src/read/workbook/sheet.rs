//! Which sheet of a workbook to read, and whether its cells hold values.

use std::collections::BTreeSet;
use std::io::Cursor;
use std::ops::Range;

use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Sheets};

use super::markup::Markup;
use super::{Place, cell_name, damaged};
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::quoted;
use crate::read::stream::{MAX_BYTES, too_large};

/// LibreOffice keeps the stored values of another program's file unless it is told otherwise.
pub(super) const RECALCULATE: &str = "open the workbook in a spreadsheet, recalculate it (Ctrl+Alt+F9 in Excel, \
                                      Ctrl+Shift+F9 in LibreOffice) and save it";

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

/// A cell that has a value or a formula.
pub(super) struct Cell {
    pub place: Place,
    pub data: Data,
    has_formula: bool,
}

pub(super) struct Sheet {
    pub name: String,
    /// Row by row, and not empty.
    pub cells: Vec<Cell>,
    pub markup: Markup,
    pub is_hidden: bool,
    /// The hidden sheets that are in use, if this one was chosen for being visible.
    pub hidden_others: Vec<String>,
}

impl Sheet {
    /// The sheet that is `wanted`, or else the only one in use, or else the only visible one in use.
    pub fn choose(bytes: &[u8], wanted: Option<&str>) -> Checked<Self> {
        let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
        let sheets = book.sheets_metadata().iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let mut sheets: Vec<(bool, String)> =
            sheets.map(|sheet| (sheet.visible != SheetVisible::Visible, sheet.name.clone())).collect();
        sheets.sort_by_key(|&(is_hidden, _)| is_hidden);
        let ask = |cause: &str| {
            let named =
                |(is_hidden, name): &(bool, String)| quoted(name) + if *is_hidden { " (hidden)" } else { "" };
            let names: Vec<String> = sheets.iter().map(named).collect();
            Fault::new(format!("the workbook has {cause}; pass `sheet=` with one of {}", names.join(", ")))
        };
        let mut chosen: Option<Self> = None;
        for (is_hidden, name) in sheets.iter().filter(|(_, name)| wanted.is_none_or(|wanted| wanted == name))
        {
            let cells = cells(&mut book, name)?;
            match &mut chosen {
                _ if cells.is_empty() => {}
                Some(visible) if *is_hidden && !visible.is_hidden => visible.hidden_others.push(name.clone()),
                Some(_) => return Err(ask("several sheets in use")),
                None => {
                    let markup = markup(&mut book, bytes, name)?;
                    let (name, is_hidden) = (name.clone(), *is_hidden);
                    chosen = Some(Self { name, cells, markup, is_hidden, hidden_others: Vec::new() });
                }
            }
        }
        chosen.ok_or_else(|| match wanted {
            Some(wanted) => ask(&format!("nothing in a sheet named {}", quoted(wanted))),
            None => Fault::new("the workbook is empty"),
        })
    }

    /// Refuses an error, and a formula that was never computed.
    pub fn check_values(&self) -> Checked<()> {
        for cell in &self.cells {
            // A program that computes no formulas stores 0 for each, and asks for a recalculation.
            let is_placeholder = self.markup.needs_recalculation
                && cell.has_formula
                && (cell.is_blank() || self.markup.array_formulas.contains(&cell.place));
            let cause = match &cell.data {
                Data::Error(error) => {
                    format!("holds the error {}; correct its formula", quoted(&error.to_string()))
                }
                Data::Empty => format!("has a formula with no stored value; {RECALCULATE}"),
                _ if is_placeholder => {
                    format!(
                        "has a formula whose stored value seems never to have been computed; {RECALCULATE}"
                    )
                }
                _ => continue,
            };
            return Err(Fault::at(
                cell.place.0.saturating_add(1),
                format!("cell {} {cause}", cell_name(cell.place)),
            ));
        }
        Ok(())
    }

    /// Whether there are formulas, and each could be one that was never computed.
    pub fn has_only_blank_formulas(&self) -> bool {
        let mut formulas = self.cells.iter().filter(|cell| cell.has_formula).peekable();
        formulas.peek().is_some() && formulas.all(Cell::is_blank)
    }

    /// The rows, or the columns, that have something in them and lie in one of the `ranges`, which rise.
    pub fn used_among(
        &self,
        axis: fn(Place) -> u32,
        ranges: &[Range<u32>],
    ) -> impl Iterator<Item = u32> + use<> {
        let is_within = |index: &u32| {
            ranges
                .get(ranges.partition_point(|range| range.end <= *index))
                .is_some_and(|range| range.contains(index))
        };
        self.cells.iter().map(|cell| axis(cell.place)).filter(is_within).collect::<BTreeSet<_>>().into_iter()
    }
}

impl Cell {
    fn is_blank(&self) -> bool {
        match &self.data {
            Data::Float(value) => *value == 0.0,
            Data::Int(value) => *value == 0,
            Data::String(text) => text.is_empty(),
            _ => false,
        }
    }
}

fn markup(book: &mut Book, bytes: &[u8], name: &str) -> Checked<Markup> {
    let starts = |ranges: Vec<Dimensions>| ranges.into_iter().map(|range| range.start).collect();
    match book {
        Sheets::Xlsx(_) => Markup::of_xlsx(bytes, name),
        Sheets::Ods(_) => Markup::of_ods(bytes, name),
        Sheets::Xls(book) => Ok(Markup {
            merged: starts(book.merge_cells_by_sheet_name(name).map_err(damaged)?),
            ..Markup::default()
        }),
        Sheets::Xlsb(_) => Ok(Markup::default()),
    }
}

fn cells(book: &mut Book, name: &str) -> Checked<Vec<Cell>> {
    let mut cells = Vec::new();
    if let Sheets::Xlsx(book) = book {
        // Cell by cell, as a range takes memory for every cell between its corners.
        let (mut reader, mut bytes) = (book.worksheet_cells_reader(name).map_err(damaged)?, 0);
        while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
            let (data, has_formula) = (Data::from(cell.value), cell.formula.is_some());
            if data != Data::Empty || has_formula {
                bytes += size_of::<Data>() + if let Data::String(text) = &data { text.len() } else { 0 };
                cells.push(Cell { place: cell.pos, data, has_formula });
            }
            if bytes as u64 > MAX_BYTES {
                return Err(too_large().into());
            }
        }
    } else {
        let place = |start: Option<Place>, row: usize, col: usize| {
            let (top, left) = start.unwrap_or_default();
            (top + row as u32, left + col as u32)
        };
        // The values do not depend on whether the formulas behind them can be parsed.
        let (values, formulas) =
            (book.worksheet_range(name).map_err(damaged)?, book.worksheet_formula(name).unwrap_or_default());
        let mut formulas: BTreeSet<Place> =
            formulas.used_cells().map(|(row, col, _)| place(formulas.start(), row, col)).collect();
        for (row, col, data) in values.used_cells() {
            let place = place(values.start(), row, col);
            cells.push(Cell { place, data: data.clone(), has_formula: formulas.remove(&place) });
        }
        cells.extend(formulas.into_iter().map(|place| Cell { place, data: Data::Empty, has_formula: true }));
    }
    cells.sort_by_key(|cell| cell.place);
    if cells.windows(2).any(|pair| pair[0].place == pair[1].place) {
        return Err(damaged("a cell is listed twice"));
    }
    Ok(cells)
}
