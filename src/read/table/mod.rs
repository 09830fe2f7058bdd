//! Dense tables, as spreadsheets, R, pandas and NumPy save them.
//!
//! Cells outside the first row and column must be numbers, and are assembled as they come. The
//! first row and column are held back as text until the whole table shows whether they are labels.

mod bits;
mod blanks;
mod doubts;
mod labels;
mod layout;
mod remark_columns;
mod rewrite;
mod size;
mod stored_types;
mod symbols;

use super::cells::{Delimiter, Splitter, without_padding};
use super::decimal_mark::Marks;
use super::gaps::Gaps;
use super::numeral::is_dash;
use super::options::{Blank, Labels, ReadOptions};
use super::positions::{EDGE_CELLS, Positions};
use super::printout;
use super::records::{Record, Records};
use super::remarks::Remarks;
use crate::matrix::assemble::{Assembler, Storage, check_count};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::{Names, quoted, sample};
use crate::matrix::{Matrix, NOT_SQUARE};
use blanks::Blanks;
use labels::{Border, has_header, has_row_labels, is_ratio};
use layout::Layout;
use rewrite::Rewrite;
use stored_types::StoredTypes;

/// Labels that spreadsheets, R and pandas give to a row or column of sums.
const TOTALS: [&str; 5] = ["total", "totals", "grand total", "sum", "all"];

struct Table {
    layout: Layout,
    splitter: Splitter,
    entries: Entries,
    border: Border,
    positions: Positions,
    gaps: Gaps,
    blanks: Blanks,
    types: StoredTypes,
    /// With labels in the last column, the first cell of each row.
    leading: Vec<String>,
}

struct Entries {
    marks: Marks,
    assembler: Assembler,
    blank: Blank,
}

pub(super) fn read(mut records: Records, options: &ReadOptions) -> Checked<Matrix> {
    size::take(&mut records, options)?;
    let declared_cols = records.remarks.cols.map(|(cols, _)| cols);
    let as_numbers = options.format.is_some() || options.labels.is_some();
    let bits = bits::recognise(records.preview(), records.is_short(), declared_cols, as_numbers)?;
    records.skip_titles(bits.unwrap_or(0))?;
    let mut rewrite = Rewrite::find(records.preview(), bits.is_some(), options);
    let preview = rewrite.applied(records.preview())?;

    let layout = Layout { removed: rewrite.removed_columns(), ..Layout::find(&preview, options)? };
    records.skip_titles(layout.start)?;
    let first_rows = &preview[layout.start..];
    let mut table = Table::new(layout, first_rows, options)?;
    let mut record = Record::default();
    while records.advance(&mut record)? {
        rewrite.apply(&mut record)?;
        table.add(&record)?;
    }
    table.blanks.empty_row = table.blanks.empty_row.or(records.empty_row_below);

    let mut remarks = records.remarks;
    let labels = table.settle_labels(&first_rows[0], &remarks, options)?;
    if labels.is_none() {
        remarks.take_title(first_rows[0].line, &first_rows[0].text)?;
    }
    let commented_rows = table.commented_rows(&records.numeric_comments);
    let matrix = table.finish(labels, &mut remarks)?;
    rewrite.report(first_rows[0].line, matrix.rows() == matrix.cols(), &mut remarks)?;
    doubts::check_commented_rows(&commented_rows, &matrix, &mut remarks)?;
    remarks.check_triangle(&matrix)?;
    Ok(remarks.annotate(matrix))
}

/// Whether the rows have more numbers than an edge has.
pub(super) fn is_wide(preview: &[Record], options: &ReadOptions) -> bool {
    bits::recognise(preview, false, None, true).is_ok_and(|start| start.is_some())
        || Rewrite::find(preview, false, options)
            .applied(preview)
            .and_then(|rows| Layout::find(&rows, options))
            .is_ok_and(|layout| layout.width - usize::from(layout.labelled) > EDGE_CELLS)
}

/// The mark must stand alone: `#1` and `#N/A` are cells, and skipping them would lose a row.
pub(super) fn is_comment(line: &str) -> bool {
    let rest = line.trim_start_matches(['#', '%']);
    rest.len() < line.len() && (rest.is_empty() || rest.starts_with([' ', '\u{a0}']))
}

/// R quotes labels and leaves numbers bare; some other programs quote every cell.
fn quotes_only_labels(records: &[Record]) -> bool {
    let ends_quoted = |record: &Record| !record.is_sheet_row() && record.text.trim_end().ends_with('"');
    matches!(records, [first, rest @ ..] if ends_quoted(first) && !rest.iter().any(ends_quoted))
}

impl Entries {
    /// `column` is the one in the file, from 1.
    fn put(&mut self, (row, col): (usize, usize), cell: &str, line: Line, column: usize) -> Checked<()> {
        let number = match self.blank {
            Blank::Zero if cell.is_empty() || is_dash(cell) => return Ok(()),
            Blank::Refuse if is_dash(cell) => Err(Fault::at(
                line,
                "the cell has a dash; write a number, or pass `blank=zero` if dashes are 0",
            )),
            Blank::Refuse if cell.is_empty() => Err(Fault::at(
                line,
                "the cell is empty; fill it, or pass `blank=zero` if empty cells are weights of 0",
            )),
            _ => self.marks.value(cell, line),
        };
        self.assembler.push(row as u32, col as u32, number.map_err(|fault| fault.in_column(column))?, line)
    }
}

impl Table {
    fn new(layout: Layout, first_rows: &[Record], options: &ReadOptions) -> Checked<Self> {
        let (marks, assembler) =
            (Marks::new(options.decimal, options.values), Assembler::new(options.values, Storage::GENERAL)?);
        Ok(Self {
            splitter: Splitter::new(layout.delimiter),
            entries: Entries { marks, assembler, blank: options.blank },
            border: Border {
                row: Vec::new(),
                column: Vec::new(),
                lines: Vec::new(),
                short_row: layout.short_first_row,
                quoted_row: quotes_only_labels(first_rows),
                blanks: options.blank == Blank::Zero,
                has_ratios: false,
            },
            positions: Positions::new(),
            gaps: Gaps::default(),
            blanks: Blanks::default(),
            types: StoredTypes::default(),
            leading: Vec::new(),
            layout,
        })
    }

    fn add(&mut self, record: &Record) -> Checked<()> {
        let Layout { margin, width, .. } = self.layout;
        let row = self.border.column.len();
        let mut cells = self.splitter.split(&record.text);
        if row == 0 && self.border.short_row {
            cells.insert(0, "");
        }
        let filled = without_padding(&cells).len();
        if cells.len() < margin + width || filled > margin + width {
            printout::check(record.line, &record.text)?;
            let cause = format!(
                "the number of cells is {} here and {} in other rows; give every row the same number, \
                 and delete a line that is not part of the table",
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
        let cells = &mut cells[margin..margin + width];
        if cells.iter().all(|cell| cell.is_empty() || is_dash(cell)) {
            let cause = "this line of dashes could be a rule or a row of zeros; \
                         delete it, or write 0 in one of its cells";
            return Err(Fault::at(record.line, cause));
        }
        self.types.add(record.types.get(margin..).unwrap_or_default());
        check_count(row as u64 + 1).map_err(|fault| fault.on_line(record.line))?;
        self.positions.add(row, cells);
        // From here on, labels in the last column stand in the first.
        if self.layout.labels_last && !(row == 0 && self.border.short_row) {
            self.leading.push(cells[0].to_owned());
            cells.rotate_right(1);
        }
        if record.after_gap {
            self.gaps.add(row, record.line);
        }
        self.blanks.add(cells);
        self.blanks.empty_row = self.blanks.empty_row.or(record.empty_row_above);
        self.border.column.push(cells[0].to_owned());
        self.border.lines.push(record.line);
        if row == 0 {
            self.border.row = cells.iter().map(|&cell| cell.to_owned()).collect();
            return Ok(());
        }
        for (col, cell) in cells.iter().enumerate().skip(1) {
            self.border.has_ratios |= is_ratio(cell);
            self.entries.put((row, col), cell, record.line, self.layout.column(col))?;
        }
        Ok(())
    }

    fn finish(mut self, labels: Option<Labels>, remarks: &mut Remarks) -> Checked<Matrix> {
        let header = labels.is_some_and(has_header);
        let skip_rows = usize::from(header || labels.is_none());
        let skip_cols = usize::from(labels.is_some_and(has_row_labels));
        let Border { row: mut top, column: side, lines, .. } = self.border;
        if self.entries.blank == Blank::Zero {
            top.truncate(self.blanks.width(side.len(), top.len(), (skip_rows, skip_cols), lines[0])?);
        }

        let mut put = |row: usize, col: usize, cell: &str| {
            self.entries.put((row, col), cell, lines[row], self.layout.column(col))
        };
        if skip_rows == 0 {
            (skip_cols..top.len()).try_for_each(|col| put(0, col, &top[col]))?;
        }
        if skip_cols == 0 {
            (1..side.len()).try_for_each(|row| put(row, 0, &side[row]))?;
        }
        self.entries.marks.check(self.layout.delimiter.usual_mark())?;

        let (rows, cols) = (side.len() - skip_rows, top.len() - skip_cols);
        if rows == 0 || cols == 0 {
            return Err(Fault::at(
                lines[0],
                "the table has nothing but labels; pass `labels=none` if they are data",
            ));
        }
        remarks.check_shape(rows, cols, (skip_rows, skip_cols))?;
        self.gaps.check(skip_rows, rows, cols)?;
        let mut names = Names::default();
        if header {
            names.cols = top.into_iter().skip(skip_cols).collect();
            note_labels(remarks, lines[0], "first row", "column", &names.cols);
        }
        if skip_cols == 1 {
            names.rows = side.into_iter().skip(skip_rows).collect();
            // In `row 1 5 6`, the 1 belongs to the label.
            let all_alike = rows > 1 && names.rows.iter().all(|label| *label == names.rows[0]);
            if all_alike && self.layout.delimiter == Delimiter::Spaces {
                let cause = "every row has the same label; quote labels that have a space in them";
                return Err(Fault::at(lines[skip_rows], cause));
            }
            let place = if self.layout.labels_last { "last column" } else { "first column" };
            note_labels(remarks, lines[skip_rows], place, "row", &names.rows);
        }
        if rows != cols {
            remarks.note(0, &format!("{NOT_SQUARE} but {rows} x {cols}; if that is wrong, see `labels=`"));
        }
        self.entries.assembler.renumber(|row, col| (row - skip_rows as u32, col - skip_cols as u32));
        self.entries.assembler.finish(rows, cols, names)
    }
}

fn note_labels(remarks: &mut Remarks, line: Line, place: &str, axis: &str, labels: &[String]) {
    remarks.note(line, &format!("took the {place} as {axis} labels ({})", sample(labels)));
    if let Some(last) =
        labels.last().filter(|last| TOTALS.iter().any(|total| last.eq_ignore_ascii_case(total)))
    {
        remarks.note(0, &format!("the {axis} {} was read as data; delete it if it holds sums", quoted(last)));
    }
}
