//! A run as bytes: JSON in an envelope with a version and a checksum.

use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use xxhash_rust::xxh3::xxh3_64;

use super::{Run, version_1};
use crate::error::{Error, Result};

const FORMAT: &str = "permest-run";

/// Every released version must keep opening: a change to `Run` needs a new number and a migration.
const VERSION: u64 = 2;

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

pub fn encode(run: &Run) -> serde_json::Result<Vec<u8>> {
    let run = serde_json::value::to_raw_value(run)?;
    let envelope = Envelope {
        format: FORMAT,
        version: VERSION,
        written_by: env!("CARGO_PKG_VERSION"),
        checksum: checksum(&run),
        run: &run,
    };
    serde_json::to_vec(&envelope).map(|bytes| [&bytes[..], b"\n"].concat())
}

fn decode(bytes: &[u8]) -> std::result::Result<Run, String> {
    let damaged = |cause: &dyn std::fmt::Display| {
        format!("it is damaged or not a run file ({cause}); name another, or move it away to start afresh")
    };
    let header: Header = serde_json::from_slice(bytes).map_err(|cause| damaged(&cause))?;
    if header.format != FORMAT || header.version == 0 {
        return Err(damaged(&"its header is wrong"));
    }
    if header.version > VERSION {
        return Err(format!(
            "its format, version {}, is newer than this program's {VERSION}; upgrade permest",
            header.version
        ));
    }
    let envelope: Envelope = serde_json::from_slice(bytes).map_err(|cause| damaged(&cause))?;
    if envelope.checksum != checksum(envelope.run) {
        return Err(damaged(&"its checksum does not match"));
    }
    let run = match header.version {
        1 => serde_json::from_str(envelope.run.get()).map(version_1::Stored::into),
        _ => serde_json::from_str(envelope.run.get()),
    };
    let run: Run = run.map_err(|cause| damaged(&cause))?;
    if run.is_sound() { Ok(run) } else { Err(damaged(&"its sums contradict its plan")) }
}

pub fn load(path: &Path) -> Result<Run> {
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MOST_BYTES).read_to_end(&mut bytes));
    read.map_err(|cause| cause.to_string())
        .and_then(|_| decode(&bytes))
        .map_err(|cause| Error::RunFile(format!("cannot use the run file {}: {cause}", path.display())))
}
