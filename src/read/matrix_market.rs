//! The Matrix Market exchange format.

use super::lines::Lines;
use super::numeral;
use crate::matrix::assemble::{Assembler, Field, Storage, Symmetry, check_count};
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::{Names, quoted};
use crate::matrix::number::{Detail, Number};
use crate::matrix::{Matrix, Values};

const EXAMPLE: &str = "`%%MatrixMarket matrix coordinate real general`";

/// Two indices and the two parts of a complex number.
const MAX_WORDS: usize = 4;

struct Banner {
    /// A vector is read as a matrix of one column.
    vector: bool,
    coordinate: bool,
    integer: bool,
    storage: Storage,
}

/// Whether a comment at the top of the text is a banner, or an attempt at one. A misspelt banner
/// must be refused here: the lines below it would pass for a table.
pub(super) fn recognise(head: &[&str]) -> bool {
    head.iter().enumerate().any(|(index, line)| {
        let line = line.to_ascii_lowercase();
        let names_a_layout = line.contains(" coordinate ") || line.contains(" array ");
        let starts_like_one = line.starts_with("%%") || line.contains("market");
        banner_words(&line).is_some() || (index == 0 && starts_like_one && names_a_layout)
    })
}

pub(super) fn read(lines: &mut Lines, values: Values) -> Checked<Matrix> {
    let banner = find_banner(lines)?;
    let mut assembler = Assembler::new(values, banner.storage).map_err(|f| f.on_line(lines.number()))?;
    if !advance(lines)? {
        return Err(Fault::at(lines.number(), "the file ends before the line that gives its size"));
    }
    let size_line = lines.number();
    let (rows, cols, declared) = banner.size(lines.text()).map_err(|f| f.on_line(size_line))?;

    let mut array_positions = array_positions(rows as u32, cols as u32, banner.storage.symmetry);
    for found in 0..declared {
        if !advance(lines)? {
            let cause = format!(
                "the file ends after {found} of the {declared} entries that line {size_line} declares; \
                 it is cut short, or the size is wrong"
            );
            return Err(Fault::at(lines.number(), cause));
        }
        let line = lines.number();
        let (listed, number) =
            banner.entry(lines.text(), [rows, cols], values).map_err(|f| f.on_line(line))?;
        if let Some((row, col)) =
            listed.or_else(|| array_positions.next().filter(|_| !assembler.is_absent(&number)))
        {
            assembler.push(row, col, number, line)?;
        }
    }
    if advance(lines)? {
        let cause = format!(
            "there are more entries than the {declared} that line {size_line} declares; \
             correct the size or the banner"
        );
        return Err(Fault::at(lines.number(), cause));
    }
    assembler.finish(rows, cols, Names::default())
}

/// Moves to the next line that is neither blank nor a comment.
fn advance(lines: &mut Lines) -> Checked<bool> {
    while lines.advance()? {
        if !lines.text().trim_start().starts_with(['%', '#']) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// What follows `%%MatrixMarket` in a line in lower case.
fn banner_words(line: &str) -> Option<&str> {
    line.trim_start().strip_prefix('%')?.trim_start_matches(['%', ' ']).strip_prefix("matrixmarket")
}

fn find_banner(lines: &mut Lines) -> Checked<Banner> {
    let mut first = None;
    while lines.advance()? {
        first.get_or_insert(lines.number());
        let line = lines.text().to_ascii_lowercase();
        if let Some(words) = banner_words(&line) {
            return Banner::parse(words).map_err(|fault| fault.on_line(lines.number()));
        }
        if !line.trim_start().starts_with(['%', '#']) {
            break;
        }
    }
    Err(Fault::at(first.unwrap_or(1), format!("expected a Matrix Market banner, such as {EXAMPLE}")))
}

/// Column by column; with a symmetry, the lower triangle only.
fn array_positions(rows: u32, cols: u32, symmetry: Symmetry) -> impl Iterator<Item = (u32, u32)> {
    (0..cols).flat_map(move |col| {
        let top = match symmetry {
            Symmetry::General => 0,
            Symmetry::Symmetric | Symmetry::Undirected | Symmetry::Hermitian => col,
            Symmetry::Skew => col + 1,
        };
        (top..rows).map(move |row| (row, col))
    })
}

/// The words of a line before any comment, which must be as many as `expected` names.
fn words<'a>(line: &'a str, expected: &[&[&str]]) -> Checked<[&'a str; MAX_WORDS]> {
    let mut words = [""; MAX_WORDS];
    let mut count = 0;
    for word in line.split_ascii_whitespace().take_while(|word| !word.starts_with(['%', '#'])) {
        if let Some(slot) = words.get_mut(count) {
            *slot = word;
        }
        count += 1;
    }
    if count != expected.iter().map(|names| names.len()).sum::<usize>() {
        return Err(Fault::new(format!(
            "the banner calls for `{}` here, but the line is {}",
            expected.concat().join(" "),
            quoted(line.trim())
        )));
    }
    Ok(words)
}

impl Banner {
    fn parse(text: &str) -> Checked<Self> {
        let unknown = |word: &str, choices: &str| {
            Fault::new(format!("the banner has {} where it needs {choices}", quoted(word)))
        };
        let [object, layout, field, symmetry] = text.split_whitespace().take(5).collect::<Vec<_>>()[..]
        else {
            return Err(Fault::new(format!("the banner needs five words, as in {EXAMPLE}")));
        };
        let vector = match object {
            "matrix" => false,
            "vector" => true,
            _ => return Err(unknown(object, "matrix or vector")),
        };
        let coordinate = match layout {
            "coordinate" => true,
            "array" => false,
            _ => return Err(unknown(layout, "coordinate or array")),
        };
        let integer = matches!(field, "integer" | "unsigned-integer");
        let field = match field {
            _ if integer => Field::Real,
            "real" | "double" => Field::Real,
            "complex" => Field::Complex,
            "pattern" if coordinate => Field::Pattern,
            _ => return Err(unknown(field, "real, integer, complex or, with coordinate, pattern")),
        };
        let symmetry = match symmetry {
            "general" => Symmetry::General,
            _ if vector => return Err(unknown(symmetry, "general, as it is for a vector")),
            "symmetric" => Symmetry::Symmetric,
            "skew-symmetric" => Symmetry::Skew,
            "hermitian" => Symmetry::Hermitian,
            _ => return Err(unknown(symmetry, "general, symmetric, skew-symmetric or hermitian")),
        };
        Ok(Self { vector, coordinate, integer, storage: Storage { field, symmetry } })
    }

    /// Rows, columns, and the number of entry lines to follow.
    fn size(&self, line: &str) -> Checked<(usize, usize, u64)> {
        let shape: &[&str] = if self.vector { &["length"] } else { &["rows", "columns"] };
        let words = words(line, &[shape, if self.coordinate { &["entries"] } else { &[] }])?;
        let rows = numeral::size(words[0])?;
        let cols = if self.vector { 1 } else { numeral::size(words[1])? };
        let (checked_rows, checked_cols) = self.storage.check_shape(rows, cols)?;
        let declared = match self.storage.symmetry {
            _ if self.coordinate => numeral::size(words[shape.len()])?,
            Symmetry::General => rows * cols,
            Symmetry::Symmetric | Symmetry::Undirected | Symmetry::Hermitian => rows * (rows + 1) / 2,
            Symmetry::Skew => rows * rows.saturating_sub(1) / 2,
        };
        if self.coordinate {
            check_count(declared)?;
        }
        Ok((checked_rows, checked_cols, declared))
    }

    /// The position, if the line has one, and the value.
    fn entry(
        &self,
        line: &str,
        [rows, cols]: [usize; 2],
        values: Values,
    ) -> Checked<(Option<(u32, u32)>, Number)> {
        let indices: &[&str] = match (self.coordinate, self.vector) {
            (false, _) => &[],
            (true, true) => &["row"],
            (true, false) => &["row", "column"],
        };
        let parts: &[&str] = match self.storage.field {
            Field::Pattern => &[],
            Field::Real => &["value"],
            Field::Complex => &["real", "imaginary"],
        };
        let words = words(line, &[indices, parts])?;
        let (indices, parts) = words.split_at(indices.len());
        let position = match indices {
            [] => None,
            [row] => Some((numeral::index(row, rows, "row")?, 0)),
            [row, col, ..] => Some((numeral::index(row, rows, "row")?, numeral::index(col, cols, "column")?)),
        };
        let number = match self.storage.field {
            Field::Pattern => Number::ONE,
            Field::Real => {
                numeral::infinity(parts[0], values).map_or_else(|| numeral::value(parts[0]), Ok)?
            }
            Field::Complex => Number::complex(numeral::value(parts[0])?, numeral::value(parts[1])?),
        };
        if self.integer && number.detail == Detail::Real {
            let cause = format!("{} is not an integer; change the banner to real", quoted(parts[0]));
            return Err(Fault::new(cause));
        }
        Ok((position, number))
    }
}
