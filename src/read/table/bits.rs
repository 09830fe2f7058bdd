//! Rows of 0 and 1 with nothing between the digits.

use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::quoted;
use crate::read::cells::Look;
use crate::read::records::{CellType, Record};

/// Nobody means a number by more than this many digits 0 and 1.
const LONGEST_NUMBER: usize = 15;

/// The label, if there is one, and the digits.
fn split(record: &Record) -> Option<(Option<&str>, &str)> {
    let mut words = record.words();
    let (bits, label) = (words.next_back()?, words.next_back());
    let fits = !record.types.contains(&CellType::Number)
        && bits.bytes().all(|digit| matches!(digit, b'0' | b'1'))
        && label.is_none_or(|label| Look::of(label) == Look::Word)
        && words.next().is_none();
    fits.then_some((label, bits))
}

/// The first of the records, if from there on they are rows of bits and not one column of numbers.
///
/// `whole` says that there are no more. `cols` is the width that the file declares. Where both
/// readings fit, `as_numbers` takes the second.
pub(super) fn recognise(
    records: &[Record],
    whole: bool,
    cols: Option<u64>,
    as_numbers: bool,
) -> Checked<Option<usize>> {
    let start = records.iter().take_while(|record| record.is_prose() && split(record).is_none()).count();
    let Some(rows) = records[start..].iter().map(split).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let Some(&(_, first)) = rows.first() else { return Ok(None) };
    let width = first.len();
    let even = rows.iter().all(|(_, bits)| bits.len() == width);
    if let Some(cols) = cols {
        return Ok((cols > 1 && cols == width as u64).then_some(start));
    }
    let no_number = |bits: &str| bits.len() > LONGEST_NUMBER || (bits.len() > 1 && bits.starts_with('0'));
    if rows.len() < 2 || (even && width == 1) {
        Ok(None)
    } else if rows.iter().any(|(_, bits)| no_number(bits)) || (even && whole && rows.len() == width) {
        Ok(Some(start))
    } else if as_numbers || !(even || rows.len() == width.max(rows[1].1.len())) {
        Ok(None)
    } else {
        let cause = format!(
            "{} could be a row of 0 and 1 or a single number; \
             put spaces between the digits, or a line above that gives the rows and columns",
            quoted(first)
        );
        Err(Fault::at(records[start].line, cause))
    }
}

/// Puts tabs between the digits.
pub(super) fn spread(record: &mut Record) -> Checked<()> {
    let Some((label, bits)) = split(record) else {
        let cause = format!("{} is not a row of 0 and 1 like the others", quoted(record.text.trim()));
        return Err(Fault::at(record.line, cause));
    };
    let digits = (0..bits.len()).map(|at| &bits[at..=at]);
    record.text = label.into_iter().chain(digits).collect::<Vec<_>>().join("\t");
    Ok(())
}
