//! Lines of row, column and perhaps a value, under a declared size. They count from 0 or from 1.

use std::collections::HashSet;

use super::cells::{Delimiter, Look, Splitter, without_padding};
use super::decimal_mark::Marks;
use super::numeral;
use super::options::ReadOptions;
use super::records::{Record, Records};
use super::size_line::{SizeLine, position};
use crate::matrix::Matrix;
use crate::matrix::assemble::{Assembler, Field, Storage, Symmetry, check_shape};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::{Names, quoted};
use crate::matrix::number::Number;

/// Row, column and value.
const CELLS: usize = 3;

/// The size line of the records, if they are triplets and no table.
pub(super) fn recognise(records: &mut Records, options: &ReadOptions) -> Checked<Option<SizeLine>> {
    let Some(size) = SizeLine::find(records.preview()) else { return Ok(None) };
    let entries = &records.preview()[size.index + 1..];
    let Some(positions) = entries.iter().map(position).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let Some((_, width)) = split(entries, options) else { return Ok(None) };
    let (rows, cols) = (size.numbers[0], size.numbers[usize::from(size.numbers.len() > 1)]);
    let widest = if size.numbers.len() == 2 { rows.max(cols) } else { cols };
    if rows.min(widest) < 2 || positions.iter().any(|&(row, col)| row > rows || col > widest) {
        return Ok(None);
    }
    let count = records.is_short().then_some(entries.len() as u64);
    let repeats = positions.iter().collect::<HashSet<_>>().len() < positions.len();
    let counted = count.is_some() && count == size.numbers.last().copied();

    let is_size = if !size.typed && size.numbers.len() == width {
        // The line could as well be a row or an edge. Up to three rows make an ordinary small matrix.
        // One that gives a square matrix more entries than follow is the size of a file that is cut short.
        let more = !repeats && size.numbers[width - 1] >= entries.len() as u64;
        let plausible =
            counted || (more && (count.is_none() || (rows == cols && positions.iter().any(|p| p.1 > 1))));
        let small = entries.len() < CELLS;
        if width == CELLS && small && counted && !repeats {
            let doubt =
                "took this line as a row; if it is the size of triplets, write `int` or `real` after it";
            records.remarks.note(size.line, doubt);
        }
        width == CELLS && !small && options.labels.is_none() && plausible
    } else if size.shape().is_some_and(|(_, cols)| cols == width as u64) {
        // It could as well be the size of a table, whose rows would differ from positions only by chance.
        let zeros = entries.iter().any(|entry| entry.words().nth(2) == Some("0"));
        let plausible = width == CELLS && !repeats && !zeros;
        let distinct =
            |axis: fn(&(u64, u64)) -> u64| positions.iter().map(axis).collect::<HashSet<_>>().len();
        if plausible
            && counted
            && size.numbers == [CELLS as u64; 2]
            && [distinct(|p| p.0), distinct(|p| p.1)] == [CELLS; 2]
        {
            let cause = "this size fits both a table and triplets; \
                         delete the line if they are a table, or write it as `3 3 3` for triplets";
            return Err(Fault::at(size.line, cause));
        }
        plausible && entries.len() as u64 > rows
    } else {
        // Wider lines are more likely a table of another size, unless their number is the declared one.
        width <= CELLS || counted
    };
    Ok(is_size.then_some(size))
}

/// The delimiter that makes the same number of numbers of each record, and that number.
fn split(entries: &[Record], options: &ReadOptions) -> Option<(Splitter, usize)> {
    Delimiter::candidates(entries.first()?, options.decimal).iter().find_map(|&delimiter| {
        let mut splitter = Splitter::new(delimiter);
        let mut widths = entries.iter().map(|entry| {
            let cells = splitter.split(&entry.text);
            let cells = without_padding(&cells);
            cells.iter().all(|cell| Look::of(cell) == Look::Number).then_some(cells.len())
        });
        let width = widths.next()?.filter(|&width| width > 1)?;
        widths.all(|other| other == Some(width)).then_some((splitter, width))
    })
}

/// The indices seen so far.
#[derive(Default)]
struct Extent {
    count: u64,
    /// The largest row and the largest column, each with its line.
    largest: [(u64, Line); 2],
    has_zero: bool,
}

/// Without a `size` line, the remarks have declared the size, and the indices count from 1.
pub(super) fn read(mut records: Records, size: Option<SizeLine>, options: &ReadOptions) -> Checked<Matrix> {
    let mut record = Record::default();
    if let Some(size) = &size {
        records.skip_titles(size.index)?;
        records.advance(&mut record)?;
    }
    let (mut splitter, width) =
        split(&records.preview()[..1], options).ok_or_else(|| not_an_entry(&records.preview()[0]))?;
    let storage = Storage {
        field: if width < CELLS { Field::Pattern } else { Field::Real },
        symmetry: if options.graph { Symmetry::Undirected } else { Symmetry::General },
    };
    let mut assembler = Assembler::new(options.values, storage)?;
    let (mut marks, mut extent) = (Marks::new(options.decimal, options.values), Extent::default());
    while records.advance(&mut record)? {
        let cells = splitter.split(&record.text);
        let cells = without_padding(&cells);
        let index = |at: usize| cells.get(at).and_then(|cell| u32::try_from(numeral::whole(cell)?).ok());
        let Some((row, col)) = index(0).zip(index(1)).filter(|_| cells.len() == width.min(CELLS)) else {
            return Err(not_an_entry(&record));
        };
        let number = cells.get(2).map_or(Ok(Number::ONE), |cell| marks.value(cell, record.line))?;
        extent.add([row, col], record.line);
        assembler.push(row, col, number, record.line)?;
    }
    marks.check(splitter.delimiter.usual_mark())?;

    let mut remarks = records.remarks;
    if let Some(size) = &size {
        let (rows, cols, entries) = extent.interpret(size)?;
        remarks.declare_shape(size.line, rows, cols)?;
        remarks.entries = Some((entries, size.line));
    }
    let ((rows, line), (cols, _)) = remarks.rows.zip(remarks.cols).unwrap_or_default();
    if let Some((declared, line)) = remarks.entries.filter(|&(declared, _)| declared != extent.count) {
        return Err(miscounted(line, declared, extent.count));
    }
    let base = u32::from(!extent.has_zero);
    extent.check([rows, cols], base, line)?;
    let (rows, cols) = check_shape(rows, cols).map_err(|fault| fault.on_line(line))?;
    if options.graph && rows != cols {
        return Err(Fault::at(line, "the rows and columns are two sides already; leave out `graph=`"));
    }
    assembler.renumber(|row, col| (row - base, col - base));
    let matrix = assembler.finish(rows, cols, Names::default())?;

    remarks
        .note(line, &format!("took the lines as triplets of a {rows} x {cols} matrix, counted from {base}"));
    if let Some(line) = remarks.undirected.filter(|_| !options.graph && !matrix.is_symmetric()) {
        return Err(Fault::at(
            line,
            "this line calls the edges undirected; pass `graph=` to count matchings",
        ));
    }
    remarks.check_triangle(&matrix)?;
    if matrix.is_one_triangle() {
        let warning = "only one triangle is listed, and it was not mirrored; \
                       for the edges of an undirected graph, pass `graph=`";
        remarks.note(0, warning);
    } else if !options.graph && rows == cols && !matrix.has_diagonal() && !matrix.is_symmetric() {
        remarks.note(0, "if the lines are the edges of an undirected graph, pass `graph=`");
    }
    Ok(remarks.annotate(matrix))
}

impl Extent {
    fn add(&mut self, position: [u32; 2], line: Line) {
        self.count += 1;
        self.has_zero |= position.contains(&0);
        for (largest, index) in self.largest.iter_mut().zip(position) {
            *largest = (*largest).max((index.into(), line));
        }
    }

    /// Rows, columns and entries. A size without a count is believed only if the indices reach it:
    /// otherwise a file that is cut short would pass for a wide matrix.
    fn interpret(&self, size: &SizeLine) -> Checked<(u64, u64, u64)> {
        let reached = self.largest.map(|(index, _)| index + u64::from(self.has_zero));
        let counted = size.sparse_shape();
        match size.shape().filter(|&(rows, cols)| reached == [rows, cols]) {
            // As an order and a count, it would give the same matrix with columns of zeros added.
            Some((rows, cols)) if cols < rows && cols == self.count => None,
            Some((rows, cols)) => Some((rows, cols, self.count)),
            None => counted,
        }
        .ok_or_else(|| {
            let cause = "this seems to be a size above triplets, but it does not settle their shape; \
                         write it as rows, columns and the number of entries";
            Fault::at(size.line, cause)
        })
    }

    fn check(&self, shape: [u64; 2], base: u32, size_line: Line) -> Checked<()> {
        for (((index, line), size), axis) in self.largest.into_iter().zip(shape).zip(["row", "column"]) {
            if index >= size + u64::from(base) {
                let cause = format!(
                    "{axis} {index} lies outside the {size} that line {size_line} declares, \
                     as these triplets \
                     count from {base}; correct the index or the size"
                );
                return Err(Fault::at(line, cause));
            }
        }
        Ok(())
    }
}

pub(super) fn miscounted(line: Line, declared: u64, found: u64) -> Fault {
    let cause = format!(
        "this line seems to declare {declared} entries, but {found} follow; \
         if the file is not cut short, correct the line, or move it to the end if it is an entry"
    );
    Fault::at(line, cause)
}

fn not_an_entry(record: &Record) -> Fault {
    let cause = format!(
        "the file seems to hold triplets, but {} is not a row, a column and a value like the others; \
         delete any further columns and lines",
        quoted(record.text.trim())
    );
    Fault::at(record.line, cause)
}
