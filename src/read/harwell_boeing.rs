//! The Harwell–Boeing format and its successor, Rutherford–Boeing.
//!
//! A header of title, line counts, type and size, and Fortran formats is followed by column
//! pointers, row indices and values. Each section starts on a new line.

use super::fortran::{self, CARD_DATA, Format};
use super::lines::Lines;
use super::numeral;
use crate::matrix::assemble::{Assembler, Field, Storage, Symmetry, check_count};
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::{Names, quoted};
use crate::matrix::number::Number;
use crate::matrix::{Matrix, Values};

const SECTIONS: [&str; 3] = ["column pointers", "row indices", "values"];

struct Header {
    storage: Storage,
    rows: usize,
    cols: usize,
    entries: u64,
    /// For pointers, indices and, unless it is a pattern, values.
    formats: Vec<Format>,
    /// The lines that each of those sections is said to take.
    section_lines: Vec<Option<u64>>,
    right_hand_sides: bool,
}

/// Looks for the type and the formats on lines 3 and 4, or one earlier under a blank title.
pub(super) fn recognise(head: &[&str]) -> bool {
    head.windows(2).skip(1).take(2).any(|pair| type_code(pair[0]).is_some() && pair[1].starts_with('('))
}

pub(super) fn read(lines: &mut Lines, values: Values) -> Checked<Matrix> {
    let (header, mut assembler) = Header::read(lines, values)?;
    let columns = read_pointers(lines, &header)?;
    let mut column_of_entry = columns.iter().flat_map(|&(col, count)| (0..count).map(move |_| col));

    let mut positions = Vec::new();
    section(lines, &header, 1, header.entries, |field, _, line| {
        let row = numeral::index(field, header.rows, "row")?;
        positions.extend(column_of_entry.next().map(|col| (row, col, line)));
        Ok(())
    })?;

    if header.storage.field == Field::Pattern {
        for (row, col, line) in positions {
            assembler.push(row, col, Number::ONE, line)?;
        }
    } else {
        let complex = header.storage.field == Field::Complex;
        let mut positions = positions.into_iter();
        let mut real_part = None;
        section(lines, &header, 2, header.entries * if complex { 2 } else { 1 }, |field, format, line| {
            let mut number = numeral::infinity(field, values).map_or_else(|| format.value(field), Ok)?;
            if complex {
                let Some(real) = real_part.take() else {
                    real_part = Some(number);
                    return Ok(());
                };
                number = Number::complex(real, number);
            }
            positions.next().map_or(Ok(()), |(row, col, _)| assembler.push(row, col, number, line))
        })?;
    }
    if !header.right_hand_sides && lines.advance()? {
        let cause = "the file goes on after the entries that its header declares; correct the header";
        return Err(Fault::at(lines.number(), cause));
    }
    assembler.finish(header.rows, header.cols, Names::default())
}

/// Each column that has entries, with their number. The numbers add up to `header.entries`.
fn read_pointers(lines: &mut Lines, header: &Header) -> Checked<Vec<(u32, u64)>> {
    let end = header.entries + 1;
    let mut columns = Vec::new();
    let (mut seen, mut previous) = (0, 1);
    section(lines, header, 0, header.cols as u64 + 1, |field, _, _| {
        let lowest = if seen == header.cols { end } else { previous };
        let highest = if seen == 0 { 1 } else { end };
        let Some(pointer) = numeral::whole(field).filter(|pointer| (lowest..=highest).contains(pointer))
        else {
            return Err(Fault::new(format!(
                "column pointer {} is out of place: the pointers must rise from 1 to {end}, \
                 one past the declared number of entries",
                quoted(field)
            )));
        };
        if pointer > previous {
            columns.push((seen as u32 - 1, pointer - previous));
        }
        (seen, previous) = (seen + 1, pointer);
        Ok(())
    })?;
    Ok(columns)
}

/// Hands each of the `count` fields of a section to `take`, with its format and its line.
fn section(
    lines: &mut Lines,
    header: &Header,
    index: usize,
    count: u64,
    mut take: impl FnMut(&str, fortran::Field, u32) -> Checked<()>,
) -> Checked<()> {
    let (what, format) = (SECTIONS[index], &header.formats[index]);
    let confirmed = header.section_lines[index].is_some_and(|lines| format.takes(count, lines));
    let mut found = 0;
    for layout in format.lines() {
        if found == count {
            break;
        }
        if !lines.advance()? {
            let cause = format!(
                "the file ends after {found} of {count} {what}; it is cut short, or its header is wrong"
            );
            return Err(Fault::at(lines.number(), cause));
        }
        let line = lines.number();
        let mut fields = fortran::split(layout, lines.text(), confirmed);
        // Some programs fill the last line with zeros.
        let padding = fields.split_off(fields.len().min((count - found) as usize));
        found += fields.len() as u64;
        if !padding.iter().all(|(text, field)| field.number(text).is_some_and(|number| number.is_zero())) {
            let cause =
                format!("the {count} {what} that the header declares end inside this line; correct it");
            return Err(Fault::at(line, cause));
        }
        for (text, field) in fields {
            take(text, field, line).map_err(|fault| fault.on_line(line))?;
        }
    }
    Ok(())
}

/// The three letters that open the third line, in lower case.
fn type_code(line: &str) -> Option<[u8; 3]> {
    let mut code: [u8; 3] = line.split_whitespace().next()?.as_bytes().try_into().ok()?;
    code.make_ascii_lowercase();
    matches!(code, [b'r' | b'c' | b'i' | b'p' | b'q', b'u' | b'r' | b's' | b'z' | b'h', b'a' | b'e'])
        .then_some(code)
}

impl Header {
    fn read(lines: &mut Lines, values: Values) -> Checked<(Self, Assembler)> {
        let next = |lines: &mut Lines| match lines.advance()? {
            true => Ok(lines.text().to_owned()),
            false => Err(Fault::at(lines.number(), "the file ends inside its Harwell-Boeing header")),
        };
        let (mut counts, mut kind) = (next(lines)?, next(lines)?);
        // Unless the title was blank, those two were the title and the counts.
        if type_code(&kind).is_none() {
            counts = std::mem::replace(&mut kind, next(lines)?);
        }
        let type_line = lines.number();
        let mut header = Self::parse(&counts, &kind, values).map_err(|fault| fault.on_line(type_line))?;
        let assembler = Assembler::new(values, header.storage).map_err(|fault| fault.on_line(type_line))?;

        let needed = if header.storage.field == Field::Pattern { 2 } else { 3 };
        header.formats = formats(&next(lines)?, needed).map_err(|fault| fault.on_line(lines.number()))?;
        if header.right_hand_sides {
            next(lines)?;
        }
        Ok((header, assembler))
    }

    fn parse(counts: &str, kind: &str, values: Values) -> Checked<Self> {
        let words: Vec<&str> = kind.split_whitespace().take(4).collect();
        let (Some([field, symmetry, layout]), [_, rows, cols, entries]) = (type_code(kind), &words[..])
        else {
            return Err(Fault::new(
                "expected a Harwell-Boeing type such as RUA, then rows, columns and entries",
            ));
        };
        if layout == b'e' {
            return Err(Fault::new(
                "the matrix is a list of finite elements; assemble it, and save it as RUA",
            ));
        }
        let field = match field {
            b'q' if values != Values::Pattern => {
                return Err(Fault::new(
                    "the values are in another file; pass `values=pattern` to count matchings without them",
                ));
            }
            b'p' | b'q' => Field::Pattern,
            b'c' => Field::Complex,
            _ => Field::Real,
        };
        let symmetry = match symmetry {
            b's' => Symmetry::Symmetric,
            b'z' => Symmetry::Skew,
            b'h' => Symmetry::Hermitian,
            _ => Symmetry::General,
        };
        let storage = Storage { field, symmetry };
        let (rows, cols) = storage.check_shape(numeral::size(rows)?, numeral::size(cols)?)?;
        let entries = numeral::size(entries)?;
        check_count(entries)?;
        let counts = counts.get(..CARD_DATA).unwrap_or(counts).split_whitespace();
        let mut counts = counts.skip(1).map(numeral::whole);
        let section_lines = SECTIONS.iter().map(|_| counts.next().flatten()).collect();
        // Only Harwell-Boeing has a fifth count, of the lines of right-hand sides.
        let right_hand_sides = counts.next().flatten().is_some_and(|n| n > 0);
        Ok(Self { storage, rows, cols, entries, formats: Vec::new(), section_lines, right_hand_sides })
    }
}

/// The first `needed` bracketed formats of a line.
fn formats(line: &str, needed: usize) -> Checked<Vec<Format>> {
    let mut formats = Vec::new();
    let (mut depth, mut start) = (0, 0);
    for (at, bracket) in line.match_indices(['(', ')']) {
        if bracket == "(" {
            start = if depth == 0 { at + 1 } else { start };
            depth += 1;
        } else if depth > 0 {
            depth -= 1;
            if depth == 0 {
                formats.push(Format::parse(&line[start..at])?);
            }
        }
        if formats.len() == needed {
            return Ok(formats);
        }
    }
    Err(Fault::new(format!("expected {needed} Fortran formats in brackets, such as (16I5)")))
}
