//! A size line above a table.

use super::bits;
use super::layout::Layout;
use crate::matrix::fault::{Checked, Fault, Line};
use crate::read::cells::{Splitter, without_padding};
use crate::read::numeral::short_integer;
use crate::read::options::{Blank, ReadOptions};
use crate::read::records::{Record, Records};
use crate::read::size_line::SizeLine;

/// Takes the size line, and any titles above it, if it gives the width of the rows and cannot be one of them.
pub(super) fn take(records: &mut Records, options: &ReadOptions) -> Checked<()> {
    let Some(size) = SizeLine::find(records.preview()) else { return Ok(()) };
    let Some((rows, cols)) = size.shape() else { return Ok(()) };
    let (line, below) = (&records.preview()[size.index], &records.preview()[size.index + 1..]);
    let count = size.numbers.len();
    let of_bits = bits::recognise(below, false, Some(cols), false)?.is_some();
    let fits = of_bits
        || Layout::find(below, options).is_ok_and(|layout| {
            let width = layout.width - usize::from(layout.labelled);
            // Right above labelled rows, a number for each column is a header.
            let is_header = count == width && layout.start == 0 && !layout.headed;
            let is_padded_row =
                options.blank == Blank::Zero && line.text.trim_end_matches(' ').ends_with([',', ';', '\t']);
            let mut splitter = Splitter::new(layout.delimiter);
            let cells = without_padding(&splitter.split(&line.text)).len();
            let has_gaps = cells > layout.margin + count + usize::from(size.typed);
            width as u64 == cols && !has_gaps && !is_padded_row && (size.typed || !is_header)
        });
    if fits {
        records.skip_titles(size.index)?;
        records.advance(&mut Record::default())?;
        records.remarks.declare_shape(size.line, rows, cols)?;
        records.remarks.note(size.line, &format!("took this line as the size, {rows} x {cols}"));
    }
    Ok(())
}

/// Refuses a first row of two cells that is also the size of the `rows` below it.
pub(super) fn check_first_row(cells: &[String], rows: usize, line: Line) -> Checked<()> {
    if rows > 1
        && matches!(cells, [first, second] if short_integer(first) == Some(rows as u64) && second == "2")
    {
        let cause = "this line could be the size of the table or its first row; \
                     pass `labels=first-row` if it is the size, or `labels=none` if it is a row";
        return Err(Fault::at(line, cause));
    }
    Ok(())
}
