//! What is wrong with an input, before the name of its file is known.

use std::fmt::{self, Display};
use std::io;

use crate::error::Error;

/// What to do about negative or complex entries, where they cannot be taken.
pub(super) const SIGNED_ADVICE: &str = "such a matrix cannot be sampled, and only `exact()` takes it, if it is small or \
    sparse enough. `values=abs` and `values=pattern` answer other questions: the permanent of the absolute values, \
    and the count of matchings";

/// What to do about negative or infinite entries first.
pub(crate) const LOG_ADVICE: &str =
    "for logarithms of weights pass `values=log`, and for their negatives `values=cost`";

/// A line number, from 1. Input that has no lines uses 0.
pub(crate) type Line = u32;

pub(crate) type Checked<T> = Result<T, Fault>;

#[derive(Debug)]
pub(crate) struct Fault {
    line: Line,
    cause: String,
}

impl Fault {
    pub fn new(cause: impl Into<String>) -> Self {
        Self::at(0, cause)
    }

    pub fn at(line: Line, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into() }
    }

    pub fn on_line(self, line: Line) -> Self {
        Self { line, ..self }
    }

    /// Gives it a line, unless it has one.
    pub fn or_on_line(self, line: Line) -> Self {
        if self.line == 0 { self.on_line(line) } else { self }
    }

    /// Adds the column of a table, counted from 1 as in the file.
    pub fn in_column(self, column: usize) -> Self {
        Self { cause: format!("column {column}: {}", self.cause), ..self }
    }

    /// Adds further advice.
    pub fn and(self, advice: &str) -> Self {
        Self { cause: format!("{}; {advice}", self.cause), ..self }
    }

    /// Puts the name of the file, or of the part of it, in front.
    pub fn within(self, name: impl Display) -> Self {
        Self::new(format!("{name}: {self}"))
    }
}

impl Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&located(self.line, &self.cause))
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        // Archive errors quote bytes of the file.
        let cause = super::names::harmless(&error.to_string());
        Self::new(match error.kind() {
            io::ErrorKind::UnexpectedEof | io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => {
                format!("the file is cut short or damaged ({cause}); fetch or save it again")
            }
            _ => cause,
        })
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        Self::Input(fault.to_string())
    }
}

/// `text` behind its line number, if it has one.
pub(crate) fn located(line: Line, text: &str) -> String {
    if line == 0 { text.to_owned() } else { format!("line {line}: {text}") }
}
