//! What must hold for any input to any reader.

use std::io::{Cursor, Write};

use permest::{Blank, Decimal, Error, Format, Labels, ReadOptions, Values};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// A sound archive of these members.
pub fn zip<'a>(members: impl IntoIterator<Item = (impl ToString, &'a [u8])>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(name.to_string(), stored).unwrap();
        zip.write_all(content).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Reads `data` and checks the outcome.
///
/// The length picks the options, so that an ordinary file is a valid seed.
pub fn check(data: &[u8], format: Option<Format>) {
    let labels = [Labels::None, Labels::FirstRow, Labels::FirstColumn, Labels::Both];
    let mut options = ReadOptions::default();
    options.format = format;
    options.values = [Values::AsIs, Values::Abs, Values::Pattern, Values::Signed][data.len() % 4];
    options.labels = labels.get(data.len() % 7).copied();
    options.decimal = [Decimal::Point, Decimal::Comma].get(data.len() % 5).copied();
    options.blank = if data.len() % 11 < 3 { Blank::Zero } else { Blank::Refuse };
    options.graph = data.len() % 13 < 3;

    let is_plain = |text: &String| !text.contains(char::is_control);
    match permest::read_from(data, &options) {
        Ok(matrix) => {
            assert!(matrix.nonzeros() as u128 <= matrix.rows() as u128 * matrix.cols() as u128);
            assert!(!options.graph || matrix.rows() == matrix.cols());
            assert!(matrix.notes().iter().all(is_plain), "{:?}", matrix.notes());
            // Under `graph`, a negative number decides between a small matrix and edges.
            if options.values == Values::AsIs && !options.graph {
                options.values = Values::Abs;
                assert_eq!(permest::read_from(data, &options).ok(), Some(matrix));
            }
        }
        Err(Error::Input(message)) => assert!(is_plain(&message), "{message:?}"),
        Err(other) => panic!("not an input error: {other:?}"),
    }
}
