//! Rows that semicolons end, as in MATLAB, typed without their brackets: `3 0 1; 1 2 0`.

use crate::matrix::fault::Checked;
use crate::read::cells::Look;
use crate::read::records::{Record, Records};

/// The digits in a group of thousands.
const GROUP_DIGITS: usize = 3;

/// Puts the brackets around such rows, and leaves any other text as it is.
pub(in crate::read) fn enclose_bare_rows(records: &mut Records) -> Checked<()> {
    // Several lines of several parts each are a table with semicolons between its cells.
    let most = if records.preview().len() == 1 { usize::MAX } else { 1 };
    if !records.preview()[0].text.contains(';') {
        return Ok(());
    }
    let fits = |record: &Record| {
        let rows: Vec<&str> = record.text.trim_end().split_terminator(';').map(str::trim).collect();
        !record.is_sheet_row() && rows.len() <= most && rows.iter().all(|row| is_row(row))
    };
    let Some(mut rows) = records.all_if(fits)?.map(<[Record]>::to_vec) else { return Ok(()) };
    rows[0].text.insert(0, '[');
    rows.last_mut().into_iter().for_each(|last| last.text.push(']'));
    *records = Records::held(rows, std::mem::take(&mut records.remarks));
    Ok(())
}

/// Several numbers that cannot be one, as `1,5` and `12 000` can.
fn is_row(text: &str) -> bool {
    let cells: Vec<&str> = text.split([' ', '\t', ',']).filter(|cell| !cell.is_empty()).collect();
    let is_group = |cell: &&str| cell.len() == GROUP_DIGITS;
    cells.len() > 1
        && Look::of(text) != Look::Number
        && cells.iter().all(|cell| Look::of(cell) == Look::Number)
        && (text.contains(", ") || !cells[1..].iter().all(is_group))
}
