//! Dense tables, as spreadsheets, R, pandas and NumPy save them.
//!
//! Cells outside the first row and column must be numbers, and are assembled as they come. The
//! first row and column are held back as text until the whole table shows whether they are labels.

mod labels;
mod layout;

use std::collections::HashSet;

use super::cells::{Delimiter, Record, Splitter, legacy_note, without_padding};
use super::decimal_mark::Marks;
use super::lines::Lines;
use super::{Labels, ReadOptions, numeral};
use crate::matrix::Matrix;
use crate::matrix::assemble::{Assembler, Storage, check_count};
use crate::matrix::fault::{Checked, Fault, Line, located};
use crate::matrix::names::{Names, quoted};
use labels::{Border, sample};
use layout::Layout;

/// The layout comes from this many records: enough for the rows to outvote any title block.
const PREVIEW_RECORDS: usize = 40;

/// With very long lines the preview stops here, once it has a title, a header and two rows.
const PREVIEW_BYTES: usize = 1 << 20;
const FEWEST_PREVIEW_RECORDS: usize = 4;

/// Two vertices and a weight.
const EDGE_CELLS: usize = 3;

/// Labels that spreadsheets, R and pandas give to a row or column of sums.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "all"];

struct Table {
    layout: Layout,
    splitter: Splitter,
    marks: Marks,
    assembler: Assembler,
    border: Border,
    /// The largest number in the second column, while all of them could be vertices.
    largest_vertex: Option<u64>,
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Checked<Matrix> {
    let preview = preview(lines)?;
    let layout = Layout::find(&preview, options)?;
    let (titles, first_rows) = preview.split_at(layout.start);
    let mut table = Table {
        splitter: Splitter::new(layout.delimiter),
        marks: Marks::new(options.decimal),
        assembler: Assembler::new(options.values, Storage::GENERAL)?,
        border: Border {
            row: Vec::new(),
            column: Vec::new(),
            lines: Vec::new(),
            short_row: layout.short_first_row,
            quoted_row: quotes_only_labels(first_rows),
        },
        largest_vertex: Some(0),
        layout,
    };
    first_rows.iter().try_for_each(|record| table.add(record))?;
    let mut record = Record::default();
    while record.advance(lines, is_comment)? {
        table.add(&record)?;
    }

    let mut notes: Vec<String> = titles.iter().map(title_note).collect();
    let labels = match options.labels {
        Some(labels) => Some(labels),
        None if options.format.is_some() => table.border.labels()?,
        None => table.check_not_edges().and_then(|()| table.border.labels())?,
    };
    if labels.is_none() {
        notes.push(title_note(&first_rows[0]));
    }
    let mut matrix = table.finish(labels, &mut notes)?;
    notes.into_iter().chain(legacy_note(lines)).for_each(|note| matrix.add_note(note));
    Ok(matrix)
}

fn preview(lines: &mut Lines) -> Checked<Vec<Record>> {
    let mut records = Vec::new();
    let mut bytes = 0;
    let mut record = Record::default();
    while records.len() < if bytes < PREVIEW_BYTES { PREVIEW_RECORDS } else { FEWEST_PREVIEW_RECORDS }
        && record.advance(lines, is_comment)?
    {
        bytes += record.text.len();
        records.push(std::mem::take(&mut record));
    }
    if records.is_empty() {
        return Err(Fault::new("the input is empty, or has only comments"));
    }
    Ok(records)
}

/// The mark must stand alone: `#1` and `#N/A` are cells, and skipping them would lose a row.
fn is_comment(line: &str) -> bool {
    let rest = line.trim_start_matches(['#', '%']);
    rest.len() < line.len() && (rest.is_empty() || rest.starts_with([' ', '\u{a0}']))
}

/// R quotes labels and leaves numbers bare; some other programs quote every cell.
fn quotes_only_labels(records: &[Record]) -> bool {
    let ends_quoted = |record: &Record| record.text.trim_end().ends_with('"');
    matches!(records, [first, rest @ ..] if ends_quoted(first) && !rest.iter().any(ends_quoted))
}

fn title_note(record: &Record) -> String {
    located(record.line, &format!("skipped {} as a title", quoted(record.text.trim())))
}

impl Table {
    fn add(&mut self, record: &Record) -> Checked<()> {
        let Layout { margin, width, .. } = self.layout;
        let row = self.border.column.len();
        let mut cells = self.splitter.split(&record.text);
        if row == 0 && self.border.short_row {
            cells.insert(0, "");
        }
        let filled = without_padding(&cells).len();
        if cells.len() < margin + width || filled > margin + width {
            let cause = format!(
                "the number of cells is {} here and {} in other rows; give every row the same number, \
                 and put `# ` before a line that is not part of the table",
                if filled > margin + width { filled } else { cells.len() },
                margin + width
            );
            return Err(Fault::at(record.line, cause));
        }
        if let Some(stray) = cells[..margin].iter().find(|cell| !cell.is_empty()) {
            let cause = format!(
                "{} stands in a column that is empty in other rows; fill or delete it",
                quoted(stray)
            );
            return Err(Fault::at(record.line, cause));
        }
        let cells = &cells[margin..margin + width];
        check_count(row as u64 + 1).map_err(|fault| fault.on_line(record.line))?;
        self.border.column.push(cells[0].to_owned());
        self.border.lines.push(record.line);
        if row == 0 {
            self.border.row = cells.iter().map(|&cell| cell.to_owned()).collect();
            return Ok(());
        }
        if let (Some(largest), Some(cell)) = (self.largest_vertex, cells.get(1)) {
            self.largest_vertex = numeral::whole(cell).map(|vertex| vertex.max(largest));
        }
        for (col, cell) in cells.iter().enumerate().skip(1) {
            let number = self.marks.value(cell, record.line).map_err(|f| f.in_column(margin + col + 1))?;
            self.assembler.push(row as u32, col as u32, number, record.line)?;
        }
        Ok(())
    }

    /// An edge list, or Matrix Market without its banner, is also a well-formed narrow table.
    fn check_not_edges(&self) -> Checked<()> {
        let side = &self.border.column[1..];
        let narrow_and_long = (2..=EDGE_CELLS).contains(&self.layout.width) && side.len() >= EDGE_CELLS;
        // A column of only 0 and 1 is a matrix far more often than a graph with two vertices on that side.
        if !narrow_and_long || self.largest_vertex.is_none_or(|largest| largest <= 1) {
            return Ok(());
        }
        let headed = numeral::parse(&self.border.row[1]).is_none();
        if headed && side.len() <= self.layout.width {
            return Ok(());
        }
        let mut seen = HashSet::new();
        let numbered = side.iter().all(|cell| numeral::whole(cell).is_some());
        if numbered || side.iter().any(|cell| numeral::parse(cell).is_none() && !seen.insert(cell)) {
            return Err(Fault::at(
                self.border.lines[0],
                "these lines could be a list of edges or a narrow table; \
                 pass --format edge-list or --format table",
            ));
        }
        Ok(())
    }

    /// `labels` is `None` when the first row is a title and there are no labels.
    fn finish(mut self, labels: Option<Labels>, notes: &mut Vec<String>) -> Checked<Matrix> {
        let Border { row: top, column: side, lines, .. } = self.border;
        let header = matches!(labels, Some(Labels::FirstRow | Labels::Both));
        let skip_rows = usize::from(header || labels.is_none());
        let skip_cols = usize::from(matches!(labels, Some(Labels::FirstColumn | Labels::Both)));

        let mut put = |row: usize, col: usize, cell: &str, line: Line| {
            let number =
                self.marks.value(cell, line).map_err(|f| f.in_column(self.layout.margin + col + 1))?;
            self.assembler.push(row as u32, col as u32, number, line)
        };
        if skip_rows == 0 {
            (skip_cols..top.len()).try_for_each(|col| put(0, col, &top[col], lines[0]))?;
        }
        if skip_cols == 0 {
            (1..side.len()).try_for_each(|row| put(row, 0, &side[row], lines[row]))?;
        }
        self.marks.check(self.layout.delimiter.usual_mark())?;

        let (rows, cols) = (side.len() - skip_rows, top.len() - skip_cols);
        if rows == 0 || cols == 0 {
            return Err(Fault::at(
                lines[0],
                "the table has nothing but labels; pass --labels none if they are data",
            ));
        }
        let mut names = Names::default();
        if header {
            names.cols = top.into_iter().skip(skip_cols).collect();
            notes.extend(label_notes(lines[0], "row", "column", &names.cols));
        }
        if skip_cols == 1 {
            names.rows = side.into_iter().skip(skip_rows).collect();
            // In `row 1 5 6`, the 1 belongs to the label.
            let all_alike = rows > 1 && names.rows.iter().all(|label| *label == names.rows[0]);
            if all_alike && self.layout.delimiter == Delimiter::Spaces {
                let cause = "every row has the same label; quote labels that have a space in them";
                return Err(Fault::at(lines[skip_rows], cause));
            }
            notes.extend(label_notes(lines[skip_rows], "column", "row", &names.rows));
        }
        if rows != cols {
            notes.push(format!("the data is not square but {rows} x {cols}; if that is wrong, see --labels"));
        }
        self.assembler.renumber(|row, col| (row - skip_rows as u32, col - skip_cols as u32));
        self.assembler.finish(rows, cols, names)
    }
}

fn label_notes(line: Line, place: &str, axis: &str, labels: &[String]) -> impl Iterator<Item = String> {
    let taken = located(line, &format!("took the first {place} as {axis} labels ({})", sample(labels)));
    let total = labels.last().filter(|last| TOTALS.iter().any(|total| last.eq_ignore_ascii_case(total)));
    let warning =
        total.map(|last| format!("the {axis} {} was read as data; delete it if it holds sums", quoted(last)));
    std::iter::once(taken).chain(warning)
}
