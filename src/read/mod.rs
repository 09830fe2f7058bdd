//! Matrices from files. `docs/formats.md` describes what is read and what is refused.

mod adjacency_list;
mod archive;
mod brackets;
mod cells;
mod complex;
mod decimal_mark;
mod edge_list;
mod fortran;
mod fraction;
mod gaps;
mod gzip;
mod harwell_boeing;
mod headings;
mod lines;
mod matrix_market;
mod npy;
mod npz;
mod numeral;
mod options;
mod positions;
mod printout;
mod recognise;
mod records;
mod remarks;
mod size_line;
mod stream;
mod table;
mod text;
mod triplets;
mod workbook;
mod zipped;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::error::Error;
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::harmless;
use crate::matrix::{Matrix, graph};
use gzip::Gunzip;
use lines::Lines;
pub use options::{Blank, Decimal, Format, Labels, ReadOptions};
use stream::{Limited, Peeked, head, peek};
use zipped::Content;

/// A gzipped matrix in a `.tar.gz` that a server gzipped again has four wrappings. The limit stops
/// an archive that contains itself.
const MAX_WRAPPINGS: u32 = 4;

/// Reads the matrix in a file, which may be gzipped, or a tar or zip archive.
///
/// The content decides the [`Format`], not the name. Show the user the [`Matrix::notes`].
///
/// ```no_run
/// let matrix = permest::read("grid.mtx.gz", &permest::ReadOptions::default())?;
/// for note in matrix.notes() {
///     eprintln!("{note}");
/// }
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// [`Error::Input`] when the file cannot be opened, is malformed or ambiguous, or is past a limit.
/// The message gives the path, the line, the cause and the way out.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Matrix, Error> {
    let path = path.as_ref();
    File::open(path)
        .map_err(Fault::from)
        .and_then(|mut file| unpack(&mut file, options, 0))
        .map_err(|fault| fault.within(harmless(&path.to_string_lossy())).into())
}

/// Reads a matrix from a stream, as [`read`] does from a file. The stream needs no buffer.
///
/// ```
/// let file = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n1 1\n3 2\n";
/// let matrix = permest::read_from(file.as_bytes(), &permest::ReadOptions::default())?;
/// assert_eq!((matrix.rows(), matrix.nonzeros()), (3, 3));
/// # Ok::<(), permest::Error>(())
/// ```
///
/// # Errors
/// As [`read`], without a path in the message.
pub fn read_from(mut input: impl Read, options: &ReadOptions) -> Result<Matrix, Error> {
    Ok(unpack(&mut input, options, 0)?)
}

/// Takes off gzip, tar and zip wrappings, of which `wrappings` are off already.
fn unpack(input: &mut dyn Read, options: &ReadOptions, wrappings: u32) -> Checked<Matrix> {
    if wrappings > MAX_WRAPPINGS {
        return Err(Fault::new("the file is packed too many times over; unpack it first"));
    }
    let mut input = peek(Limited::new(input))?;
    let read_member = |member: &mut dyn Read| unpack(member, options, wrappings + 1);
    if recognise::is_gzip(head(&input)) {
        let mut unpacked = Limited::new(Gunzip::new(input));
        let matrix = read_member(&mut unpacked)?;
        // The checksum comes last, after anything that the format had no use for.
        io::copy(&mut unpacked, &mut io::sink())?;
        Ok(matrix)
    } else if recognise::is_tar(head(&input)) {
        archive::read_tar(&mut input, &read_member)
    } else if recognise::is_zip(head(&input)) {
        let archive = zipped::open(&mut input)?;
        match zipped::content(&archive) {
            Content::Arrays if options.format.is_none_or(|format| format == Format::Npz) => {
                finish(npz::read(archive, options.values)?, options)
            }
            Content::Workbook => workbook::read(&zipped::verified(archive)?, options),
            Content::Arrays | Content::Files => archive::read_zip(archive, &read_member),
        }
    } else if recognise::is_compound_file(head(&input)) {
        let mut bytes = Vec::new();
        input.read_to_end(&mut bytes)?;
        workbook::read(&bytes, options)
    } else {
        parse(input, options)
    }
}

fn parse(input: Peeked<impl Read>, options: &ReadOptions) -> Checked<Matrix> {
    if options.sheet.is_some() {
        return Err(Fault::new("the file is not a workbook; leave out `sheet=`"));
    }
    let binary = recognise::binary(head(&input))?;
    let mut input = lines::transcode(input)?;
    let format = match options.format.or(binary) {
        Some(format) => format,
        None => recognise::text(head(&input))?,
    };
    // Its banner would pass for a comment, and its size for an edge or a row.
    if matches!(options.format, Some(Format::Table | Format::EdgeList | Format::AdjacencyList))
        && matches!(recognise::text(head(&input)), Ok(Format::MatrixMarket))
    {
        return Err(Fault::new("the file has a Matrix Market banner; leave out `format=`"));
    }
    let matrix = match format {
        Format::Table | Format::EdgeList | Format::AdjacencyList => return text::read(&mut input, options),
        Format::MatrixMarket => matrix_market::read(&mut Lines::new(&mut input), options.values)?,
        Format::HarwellBoeing => harwell_boeing::read(&mut Lines::new(&mut input), options.values)?,
        Format::Npy => npy::read(&mut input, options.values)?,
        Format::Npz => npz::read(zipped::open(&mut input)?, options.values)?,
    };
    finish(matrix, options)
}

/// Applies the options to a matrix from a format that says all about itself.
fn finish(mut matrix: Matrix, options: &ReadOptions) -> Checked<Matrix> {
    if options.labels.is_some() || options.decimal.is_some() {
        matrix.add_note("`labels=` and `decimal=` had no effect: they are for tables and edge lists".into());
    }
    graph::from_adjacency_if(options.graph, matrix)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matrix(file: &str) -> Matrix {
        read_from(file.as_bytes(), &ReadOptions::default()).unwrap()
    }

    #[test]
    fn an_integer_keeps_every_digit_however_it_is_written() {
        for (written, digits) in [
            ("9007199254740993", "9007199254740993"),
            ("900719925474099.30e1", "9007199254740993"),
            ("1e+16", "10000000000000000"),
            ("1D23", "100000000000000000000000"),
            ("0.0012e4", "12"),
            ("1.000000000000000000e+00", "1"),
        ] {
            let matrix = matrix(written);
            assert!(matrix.is_integral(), "{written}");
            assert_eq!(matrix.integer(0).to_string(), digits);
            assert_eq!(matrix.entries()[0].value, digits.parse::<f64>().unwrap());
        }
    }

    #[test]
    fn a_long_integer_is_mirrored_with_its_digits() {
        let matrix = matrix("%%MatrixMarket matrix array integer symmetric\n2 2\n7\n9007199254740993\n1e23");
        let digits = [0, 1, 2, 3].map(|index| matrix.integer(index).to_string());
        assert_eq!(digits, ["7", "9007199254740993", "9007199254740993", "100000000000000000000000"]);
    }

    #[test]
    fn a_fraction_is_not_an_integer_even_when_its_float_is() {
        for written in ["1.00000000000000000001", "9007199254740992.5", "0.99999999999999999999"] {
            assert!(!matrix(written).is_integral(), "{written}");
        }
    }

    #[test]
    fn names_are_labels_made_harmless_or_else_numbers() {
        let labelled = matrix(",a\u{202e}b,<c>\nx\x07,1,2\n");
        assert_eq!(
            [labelled.row_name(0), labelled.col_name(0), labelled.col_name(1)],
            [r"x\u{7}", r"a\u{202e}b", "<c>"]
        );
        assert_eq!(matrix("5,6").col_name(1), "2");
    }
}
