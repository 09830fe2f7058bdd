//! All printing: results to standard output, the rest to standard error.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::Path;

use permest::Matrix;
use serde::Serialize;

use super::input::Input;
use super::spelling::with_flags;
use super::status::aside;

/// Why a command ends without its result.
pub enum Failure {
    /// Input that cannot be used, or a job out of reach.
    Unusable(String),
    Usage(String),
    /// The reader has all that it wanted.
    ClosedPipe,
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl From<permest::Error> for Failure {
    fn from(error: permest::Error) -> Self {
        match error {
            permest::Error::Options(message) => Self::Usage(message),
            other => Self::Unusable(other.to_string()),
        }
    }
}

/// The `--json` flag.
#[derive(clap::Args, Clone, Copy)]
pub struct Style {
    /// Print one JSON object in place of the text report
    #[arg(long)]
    pub json: bool,
}

impl Style {
    pub fn report<T: Serialize>(self, result: &T, text: impl FnOnce(&T) -> String) -> Outcome {
        if !self.json {
            return print(&text(result));
        }
        write_to(None, |out| {
            serde_json::to_writer(&mut *out, result).map_err(io::Error::from).and_then(|()| writeln!(out))
        })
    }
}

pub fn print(text: &str) -> Outcome {
    write_to(None, |out| out.write_all(text.as_bytes()))
}

/// Writes to a file, or without one to standard output.
pub fn write_to(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome {
    let sink: io::Result<Box<dyn Write>> = match path {
        Some(path) => File::create(path).map(|file| Box::new(file) as _),
        None => Ok(Box::new(io::stdout().lock())),
    };
    let written = sink.map(BufWriter::new).and_then(|mut out| write(&mut out).and_then(|()| out.flush()));
    written.map_err(|cause| match cause.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::Unusable(format!(
            "cannot write {}: {cause}",
            path.map_or("the result".into(), Path::to_string_lossy)
        )),
    })
}

/// Refuses a path that holds some other kind of file than one that begins with `start`.
pub fn check_replaceable(path: &Path, start: &str, flag: &str) -> Outcome {
    let mut head = Vec::new();
    if path.is_file()
        && let Ok(file) = File::open(path)
        && file.take(start.len() as u64).read_to_end(&mut head).is_ok()
        && !start.as_bytes().starts_with(&head)
    {
        return Err(Failure::Usage(format!(
            "{flag} would overwrite {}, which is another kind of file; name a new one, or remove it",
            path.display()
        )));
    }
    Ok(())
}

pub fn warn(message: &str) {
    aside(&format!("warning: {}\n", with_flags(message)));
}

/// Prints an error and passes its exit status on.
pub fn error(message: &str, status: u8) -> u8 {
    aside(&format!("error: {}\n", with_flags(message)));
    status
}

/// Reads the matrix, and says at once what was assumed in reading it.
pub fn load(input: &Input) -> Outcome<Matrix> {
    let matrix = input.load()?;
    tell_notes(&matrix);
    Ok(matrix)
}

pub fn tell_notes(matrix: &Matrix) {
    matrix.notes().iter().for_each(|note| warn(note));
}
