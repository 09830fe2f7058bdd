//! Text as numbered lines, whatever its encoding and line ends.

use std::io::{BufRead, BufReader, ErrorKind, Read};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::stream::{Peeked, head, peek};
use crate::matrix::fault::{Checked, Fault, Line};

/// The longest line: a table row of 600,000 numbers at the 25 bytes that `numpy.savetxt` gives each.
pub(super) const MAX_LINE_BYTES: usize = 16 << 20;

/// Large enough that system calls cost little next to parsing.
const BUFFER_BYTES: usize = 64 << 10;

const UTF8_MARK: &[u8] = "\u{feff}".as_bytes();

/// Turns UTF-16 into UTF-8, and leaves any other encoding as it is.
pub(super) fn transcode<'a>(input: Peeked<impl Read + 'a>) -> Checked<Peeked<Box<dyn Read + 'a>>> {
    let text: Box<dyn Read> = match utf16(head(&input))? {
        Some(encoding) => Box::new(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).build(input)),
        None => Box::new(input),
    };
    Ok(peek(text)?)
}

fn utf16(head: &[u8]) -> Checked<Option<&'static Encoding>> {
    Ok(match head {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(Fault::new("the file is in UTF-32; save it as UTF-8"));
        }
        [0xff, 0xfe, ..] | [1..=0xff, 0, 1..=0xff, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=0xff, 0, 1..=0xff, ..] => Some(UTF_16BE),
        _ => None,
    })
}

pub(super) struct Lines<'a> {
    input: BufReader<&'a mut dyn Read>,
    text: String,
    number: Line,
    /// The last line ended in CR, so an LF that comes next belongs to it.
    after_cr: bool,
    first_legacy: Option<Line>,
}

impl<'a> Lines<'a> {
    pub fn new(input: &'a mut dyn Read) -> Self {
        let input = BufReader::with_capacity(BUFFER_BYTES, input);
        Self { input, text: String::new(), number: 0, after_cr: false, first_legacy: None }
    }

    /// The current line, without its end.
    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn number(&self) -> Line {
        self.number
    }

    /// The first line that was not UTF-8, and was read as Windows-1252.
    ///
    /// Digits and separators are the same in all the legacy code pages, so only labels can suffer.
    pub fn first_legacy(&self) -> Option<Line> {
        self.first_legacy
    }

    /// Moves to the next line that is not blank. Returns false at the end of the input.
    pub fn advance(&mut self) -> Checked<bool> {
        while self.advance_raw()? {
            if !self.text.trim_start().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to the next line, blank or not.
    pub fn advance_raw(&mut self) -> Checked<bool> {
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        bytes.clear();
        if !self.read_line(&mut bytes)? {
            return Ok(false);
        }
        self.number = self.number.saturating_add(1);
        // DOS programs end a file with Ctrl-Z.
        if bytes.last() == Some(&0x1a) {
            bytes.pop();
        }
        // A byte-order mark comes later than line 1 when files were joined.
        if bytes.starts_with(UTF8_MARK) {
            bytes.drain(..UTF8_MARK.len());
        }
        self.text = String::from_utf8(bytes).unwrap_or_else(|error| {
            self.first_legacy.get_or_insert(self.number);
            WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned()
        });
        Ok(true)
    }

    fn read_line(&mut self, bytes: &mut Vec<u8>) -> Checked<bool> {
        loop {
            let buffer = match self.input.fill_buf() {
                Ok([]) => return Ok(!bytes.is_empty()),
                Ok(buffer) => buffer,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(error.into()),
            };
            if std::mem::take(&mut self.after_cr) && buffer[0] == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let length = end.unwrap_or(buffer.len());
            if bytes.len() + length > MAX_LINE_BYTES {
                let cause = format!(
                    "the line is past the limit of {} MiB; use a sparse format",
                    MAX_LINE_BYTES >> 20
                );
                return Err(Fault::at(self.number.saturating_add(1), cause));
            }
            bytes.extend_from_slice(&buffer[..length]);
            self.after_cr = buffer.get(length) == Some(&b'\r');
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() {
                return Ok(true);
            }
        }
    }
}
