//! Words that are entries in some tables and labels in others: yes and no, and the imaginary unit alone.

use crate::read::cells::Look;
use crate::read::complex::is_unit;

#[derive(Clone, Copy)]
pub(super) enum Symbols {
    /// Yes and no, which the first column holds too unless it is `labelled`. Unless they are `letters`, `Y` is a label.
    Answers {
        labelled: bool,
        letters: bool,
    },
    Unit,
}

pub(super) fn answer(cell: &str) -> Option<&'static str> {
    let is = |words: [&str; 2]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    // As digits, a row of one answer and its label could pass for a row of bits.
    is(["yes", "y"]).then_some("true").or(is(["no", "n"]).then_some("false"))
}

impl Symbols {
    /// From the cells of the first rows. `spaced` says that only spaces part them.
    pub fn find(rows: &[Vec<String>], spaced: bool) -> Option<Self> {
        let below = rows.get(1..)?;
        let inner = || below.iter().flat_map(|row| filled(row).skip(1));
        let answers = inner().filter(|cell| answer(cell).is_some()).count();
        let letters = 2 * inner().filter(|cell| cell.len() == 1 && answer(cell).is_some()).count() > answers;
        // One to a row, `y` and `n` could be names in a list of edges.
        let has_several = |row: &Vec<String>| filled(row).filter_map(answer).count() > 1;
        let numbers = inner().filter(|cell| Look::of(cell) == Look::Number).count();
        if answers > numbers && (!letters || below.iter().any(has_several)) {
            let mut entry_rows = rows.iter().filter(|row| is_answered(filled(row)));
            let labelled = entry_rows.any(|row| filled(row).next().is_some_and(is_other_word));
            return Some(Self::Answers { labelled, letters });
        }
        // Labels differ from each other, and `i` alone in the corner may head them.
        let cells = || rows.iter().flat_map(|row| filled(row));
        let unit = cells().skip(1).find(|cell| Look::of(cell) == Look::Word).filter(|cell| is_unit(cell))?;
        // Mathematica's `2 I` is one number, and `j` is as likely the German yes.
        let is_certain = !(unit == "j" || (spaced && unit == "I"));
        let fits = cells().all(|cell| cell == unit || Look::of(cell) != Look::Word);
        (is_certain && fits && cells().any(|cell| Look::of(cell) == Look::Number)).then_some(Self::Unit)
    }

    /// Writes the symbols of a row as numbers.
    pub fn replace(self, cells: &mut [&str]) {
        match self {
            Self::Answers { labelled, letters } if is_answered(filled(cells)) => {
                for cell in cells.iter_mut().filter(|cell| !cell.is_empty()).skip(usize::from(labelled)) {
                    *cell = answer(cell).filter(|_| letters || cell.len() > 1).unwrap_or(cell);
                }
            }
            Self::Answers { .. } => {}
            Self::Unit => cells.iter_mut().filter(|cell| is_unit(cell)).for_each(|cell| *cell = "1i"),
        }
    }

    pub fn note(self) -> &'static str {
        match self {
            Self::Answers { .. } => "took yes as 1 and no as 0",
            Self::Unit => "took the letter that stands among the numbers as the imaginary unit",
        }
    }
}

fn filled(row: &[impl AsRef<str>]) -> impl Iterator<Item = &str> + Clone {
    row.iter().map(AsRef::as_ref).filter(|cell| !cell.is_empty())
}

fn is_other_word(cell: &str) -> bool {
    Look::of(cell) == Look::Word && answer(cell).is_none()
}

/// A header may have `Y` or `No` among its labels, but has other words too. A row may end in a remark.
fn is_answered<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let answers = cells.clone().filter(|cell| answer(cell).is_some()).count();
    answers > cells.skip(1).filter(|cell| is_other_word(cell)).count()
}
