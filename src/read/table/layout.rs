//! The delimiter, width and start of a table, from its first records.

use super::labels::{has_header, has_row_labels};
use super::symbols::answer;
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::quoted;
use crate::read::cells::{Delimiter, Look, Splitter, without_padding};
use crate::read::complex::is_unit;
use crate::read::options::{Blank, Decimal, Labels, ReadOptions};
use crate::read::records::Record;

pub(super) struct Layout {
    pub delimiter: Delimiter,
    /// Empty columns to the left of the table.
    pub margin: usize,
    /// Cells in a row, with any label and without margin or padding; at least 1.
    pub width: usize,
    /// The index of the first record that belongs to the table. Those before it are titles.
    pub start: usize,
    /// The first record has no cell above the first column, as R's `write.table` leaves it.
    pub short_first_row: bool,
    /// Something other than a row of numbers opens the table.
    pub headed: bool,
    /// The rows have words for labels, at either end.
    pub labelled: bool,
    /// They are in the last column.
    pub labels_last: bool,
    /// The columns of the file that were taken out of the records, rising and counted from 0.
    pub removed: Vec<usize>,
}

/// A record that is numbers from its second cell on, or up to its last, or one number alone.
struct DataRow {
    index: usize,
    margin: usize,
    /// With the margin, without the padding.
    end: usize,
    padded_end: usize,
    numbers: usize,
    labelled: bool,
    label_last: bool,
}

impl Layout {
    /// `preview` is not empty.
    pub fn find(preview: &[Record], options: &ReadOptions) -> Checked<Self> {
        let (mut splitter, rows) = best_delimiter(preview, options);
        let margin = rows.iter().map(|row| row.margin).min().unwrap_or(0);
        // The commonest width; between equals the later, as titles and headers come first.
        let Some(typical) = rows.iter().max_by_key(|row| rows.iter().filter(|r| r.end == row.end).count())
        else {
            return Err(no_numbers(preview));
        };
        let first = rows.iter().find(|row| row.end == typical.end).unwrap_or(typical);
        let (delimiter, width) = (splitter.delimiter, first.end - margin);
        let (labelled, labels_last) = (first.labelled, first.label_last);
        let mut layout = Self {
            delimiter,
            margin,
            width,
            start: first.index,
            short_first_row: false,
            headed: false,
            labelled,
            labels_last,
            removed: Vec::new(),
        };
        if options.blank == Blank::Zero && delimiter != Delimiter::Spaces {
            layout.allow_for_blanks(preview, &mut splitter, first)?;
        } else {
            layout.take_rows_above(preview, &mut splitter, first, options);
        }
        layout.headed = layout.start < rows[0].index;
        Ok(layout)
    }

    /// The column of the file, from 1, of a column of the table that has its labels first.
    pub fn column(&self, col: usize) -> usize {
        let kept = self.margin + col + usize::from(!self.labels_last);
        self.removed.iter().fold(kept, |column, &removed| column + usize::from(removed < column))
    }

    /// Moves the start up from the `first` typical row, past all that is not a title.
    fn take_rows_above(
        &mut self,
        preview: &[Record],
        splitter: &mut Splitter,
        first: &DataRow,
        options: &ReadOptions,
    ) {
        let Self { delimiter, margin, width, .. } = *self;
        let wants_header = options.labels.is_some_and(has_header);
        let mut numbers_below = false;
        for (index, record) in preview[..first.index].iter().enumerate().rev() {
            let cells = splitter.split(&record.text);
            let cells = without_padding(&cells);
            let length = cells.len().saturating_sub(margin);
            let adjacent = index + 1 == first.index;
            // Words can be a title whatever their number; cells between real delimiters cannot.
            let lone = cells.iter().filter(|cell| !cell.is_empty()).count() == 1;
            let fills_a_row = delimiter != Delimiter::Spaces && !lone && cells.len() == first.padded_end;
            let title = is_title(record, cells)
                && !(adjacent && first.labelled && data_row(index, cells, first.label_last).is_some());

            // Below a header, a row with some numbers is a data row with a flaw and not a second header.
            let full = length == width && (adjacent || !title || (fills_a_row && numbers_below));
            numbers_below |= cells.iter().any(|cell| Look::of(cell) == Look::Number);
            let short = adjacent && length + 1 == width && length > 0;
            let ruled_out = match options.labels {
                None => false,
                Some(labels) if short => labels != Labels::Both,
                Some(_) => !wants_header && !fills_a_row,
            };
            if (full || short) && !(title && ruled_out) {
                (self.start, self.short_first_row) = (index, short && !ruled_out);
            } else if !title || (adjacent && fills_a_row) {
                // Reading it as a row reports what is wrong with it.
                (self.start, self.short_first_row) = (index, false);
            }
        }
    }

    /// Where empty cells are data, only the delimiters tell how wide a row is.
    fn allow_for_blanks(
        &mut self,
        preview: &[Record],
        splitter: &mut Splitter,
        typical: &DataRow,
    ) -> Checked<()> {
        let first_filled = |cells: &[&str]| cells.iter().position(|cell| !cell.is_empty()).unwrap_or(0);
        let mut lone_word = None;
        for (index, record) in preview.iter().enumerate() {
            let cells = splitter.split(&record.text);
            let (full, lone) = (
                cells.len() == typical.padded_end,
                first_filled(&cells) + 1 == without_padding(&cells).len(),
            );
            if is_title(record, &cells) && (lone || !full) && index < typical.index {
                lone_word = Some(record).filter(|_| full);
                continue;
            }
            if let Some(record) =
                lone_word.filter(|_| self.labelled && data_row(index, &cells, self.labels_last).is_some())
            {
                let cause =
                    "this line could be a title or a row of zeros; delete it, or write 0 in one of its cells";
                return Err(Fault::at(record.line, cause));
            }
            self.start = index;
            break;
        }
        // An empty column at the left is no part of the table only if labels start beside it.
        let starts = preview[self.start..].iter().map(|record| {
            let cells = splitter.split(&record.text);
            let first = first_filled(&cells);
            (first, self.labels_last || Look::of(cells[first]) != Look::Word)
        });
        self.margin = starts.min().filter(|&(_, unlabelled)| !unlabelled).map_or(0, |(first, _)| first);
        self.width = if self.labels_last { typical.end } else { typical.padded_end } - self.margin;
        Ok(())
    }
}

/// The delimiter under which most records are rows of numbers, and those rows.
fn best_delimiter(preview: &[Record], options: &ReadOptions) -> (Splitter, Vec<DataRow>) {
    let decimal = options.decimal;
    let may_label_last = !options.labels.is_some_and(has_row_labels);
    let tried = Delimiter::candidates(&preview[0], decimal).iter().map(|&delimiter| {
        let mut splitter = Splitter::new(delimiter);
        let mut rows = |label_last| -> Vec<DataRow> {
            let records = preview.iter().enumerate();
            records.filter_map(|(index, r)| data_row(index, &splitter.split(&r.text), label_last)).collect()
        };
        // One row that ends in a word is a flawed row or a title.
        let plain = rows(false);
        let rows = Some(if may_label_last && plain.len() < 2 { rows(true) } else { Vec::new() })
            .filter(|rows| rows.len() > 1 && rows.last().map(|r| r.index) > plain.last().map(|r| r.index))
            .unwrap_or(plain);
        (splitter, rows)
    });
    let merit = |(splitter, rows): &(Splitter, Vec<DataRow>)| {
        // The title `Table 1` is a row of numbers between spaces, and must not outvote a row below it.
        let last = rows.last().map(|row| row.index);
        let unlikely_in_a_cell = match splitter.delimiter {
            Delimiter::Comma if decimal == Some(Decimal::Comma) => -1,
            Delimiter::Comma | Delimiter::Spaces => 0,
            _ => i8::from(rows.iter().any(|row| row.padded_end > 1)),
        };
        // Read as spaces, tabs would lose their empty cells.
        let marks_blanks =
            options.blank == Blank::Zero && splitter.delimiter == Delimiter::Tab && unlikely_in_a_cell > 0;
        (
            marks_blanks,
            rows.len(),
            last,
            unlikely_in_a_cell,
            rows.iter().map(|row| row.numbers).sum::<usize>(),
        )
    };
    // Between equals, the first candidate.
    tried.rev().max_by_key(merit).unwrap_or_else(|| (Splitter::new(Delimiter::Tab), Vec::new()))
}

fn data_row(index: usize, padded: &[&str], label_last: bool) -> Option<DataRow> {
    let cells = without_padding(padded);
    let margin = cells.iter().position(|cell| !cell.is_empty())?;
    let (label, others) =
        if label_last { cells[margin..].split_last()? } else { cells[margin..].split_first()? };
    let lead = Look::of(label);
    // A unit, as in `3kg`, makes no label.
    if label_last && !(lead == Look::Word && label.starts_with(char::is_alphabetic)) {
        return None;
    }
    let mut numbers = usize::from(lead == Look::Number);
    let mut missing = 0;
    for cell in others {
        match Look::of(cell) {
            Look::Number => numbers += 1,
            Look::Missing => missing += 1,
            Look::Word | Look::Other => return None,
        }
    }
    let (end, padded_end, labelled) = (cells.len(), padded.len(), lead == Look::Word);
    (numbers + missing > 0).then_some(DataRow {
        index,
        margin,
        end,
        padded_end,
        numbers,
        labelled,
        label_last,
    })
}

/// A title has a word in it, and no more numbers than other cells.
fn is_title(record: &Record, cells: &[&str]) -> bool {
    let numbers = cells.iter().filter(|cell| Look::of(cell) == Look::Number).count();
    let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
    2 * numbers <= filled && record.words().any(|word| Look::of(word) == Look::Word)
}

fn no_numbers(preview: &[Record]) -> Fault {
    // Below any title and header, if there is that much.
    let record = &preview[preview.len() - 1];
    let culprit = record.words().rfind(|word| Look::of(word) != Look::Number).unwrap_or(&record.text);
    let edge_like = (2..=3).contains(&record.words().count()) || record.text.contains(" {");
    let way_out = if record.text.contains(';') && record.words().all(|word| Look::of(word) == Look::Number) {
        return Fault::at(
            record.line,
            "these seem to be rows that semicolons end; put [ and ] around them all",
        );
    } else if is_unit(culprit) {
        "write the imaginary unit as 1i"
    } else if culprit.len() > 1 && answer(culprit).is_some() {
        "write 1 for yes and 0 for no"
    } else if edge_like {
        "for a list of edges from rows to columns, pass `format=edge-list`; for an undirected graph, `graph=`"
    } else {
        "head a column of notes `remarks`, or write numbers, such as 1 for a tick"
    };
    let cause = format!(
        "{} is not a number, and no line up to here is a row of numbers; \
         only the first or the last column may hold text; {way_out}",
        quoted(culprit)
    );
    Fault::at(record.line, cause)
}
