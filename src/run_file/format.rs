//! A run as bytes: JSON in an envelope with a version and a checksum.

use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};

/// What a run file can hold.
pub trait Stored: Sized {
    const FORMAT: &str;

    /// Every released version must keep opening: a change needs a new number and a migration.
    const VERSION: u64;

    fn parse(json: &str, version: u64) -> serde_json::Result<Self>;
    fn is_sound(&self) -> bool;
}

/// A run takes some tens of kB a sampled block, so a larger file is something else.
const MOST_BYTES: u64 = 1 << 30;

/// What every version has, so that a newer file is told from a damaged one.
#[derive(Deserialize)]
struct Header {
    format: String,
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    format: &'a str,
    version: u64,
    written_by: &'a str,
    checksum: String,
    #[serde(borrow)]
    run: &'a RawValue,
}

fn checksum(run: &RawValue) -> String {
    format!("{:016x}", xxh3_64(run.get().as_bytes()))
}

pub fn encode<T: Stored + Serialize>(run: &T) -> serde_json::Result<Vec<u8>> {
    let run = serde_json::value::to_raw_value(run)?;
    let envelope = Envelope {
        format: T::FORMAT,
        version: T::VERSION,
        written_by: env!("CARGO_PKG_VERSION"),
        checksum: checksum(&run),
        run: &run,
    };
    serde_json::to_vec(&envelope).map(|bytes| [&bytes[..], b"\n"].concat())
}

fn decode<T: Stored>(bytes: &[u8]) -> std::result::Result<T, String> {
    let damaged = |cause: &dyn std::fmt::Display| {
        format!("it is damaged or not a run file ({cause}); name another, or move it away to start afresh")
    };
    let header: Header = serde_json::from_slice(bytes).map_err(|cause| damaged(&cause))?;
    if header.format != T::FORMAT && header.format.starts_with("permest-") {
        return Err("`estimate()` and `exact()` keep run files of different kinds, and it is of the other; name another".to_owned());
    }
    if header.format != T::FORMAT || header.version == 0 {
        return Err(damaged(&"its header is wrong"));
    }
    if header.version > T::VERSION {
        return Err(format!(
            "its format, version {}, is newer than this program's {}; upgrade permest",
            header.version,
            T::VERSION
        ));
    }
    let envelope: Envelope = serde_json::from_slice(bytes).map_err(|cause| damaged(&cause))?;
    if envelope.checksum != checksum(envelope.run) {
        return Err(damaged(&"its checksum does not match"));
    }
    let run = T::parse(envelope.run.get(), header.version).map_err(|cause| damaged(&cause))?;
    if run.is_sound() { Ok(run) } else { Err(damaged(&"its figures contradict each other")) }
}

/// Whether a file begins as this program writes one that holds a `T`.
pub fn holds<T: Stored>(path: &Path) -> bool {
    let (start, mut head) = (format!("{{\"format\":\"{}\"", T::FORMAT), String::new());
    path.is_file()
        && std::fs::File::open(path)
            .and_then(|file| file.take(start.len() as u64).read_to_string(&mut head))
            .is_ok()
        && head == start
}

pub fn load<T: Stored>(path: &Path) -> Result<T> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
    read.map_err(|cause| cause.to_string())
        .and_then(|_| decode(&bytes))
        .map_err(|cause| Error::RunFile(format!("cannot use the run file {}: {cause}", path.display())))
}
