//! Zip archives: NumPy's, workbooks, and any other that holds one matrix.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;
use zip::result::ZipError;

use super::stream::{MAX_BYTES, too_large};
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::harmless;

pub(super) type Archive = ZipArchive<Cursor<Vec<u8>>>;

#[derive(PartialEq)]
pub(super) enum Content {
    Arrays,
    Workbook,
    Files,
}

/// A zip archive has its directory at the end, and standard input cannot seek, so it is held in memory.
pub(super) fn open(input: &mut dyn Read) -> Checked<Archive> {
    let mut bytes = Vec::new();
    input.read_to_end(&mut bytes)?;
    let archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    if archive.decompressed_size().is_some_and(|size| size > MAX_BYTES.into()) {
        return Err(too_large().into());
    }
    Ok(archive)
}

pub(super) fn names(archive: &Archive) -> Vec<String> {
    archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into()).collect()
}

pub(super) fn content(archive: &Archive) -> Content {
    let names = names(archive);
    let has = |wanted: &str| names.iter().any(|name| name == wanted);
    if has("format.npy") || (!names.is_empty() && names.iter().all(|name| name.ends_with(".npy"))) {
        Content::Arrays
    } else if has("[Content_Types].xml") || has("content.xml") {
        Content::Workbook
    } else {
        Content::Files
    }
}

/// The bytes of the archive, for another reader, once its members have passed their checksums and
/// are known to unpack within the limit. The sizes that it declares may be false.
pub(super) fn verified(mut archive: Archive) -> Checked<Vec<u8>> {
    let mut left = MAX_BYTES;
    for index in 0..archive.len() {
        let size = io::copy(&mut archive.by_index(index).map_err(damaged)?.take(left + 1), &mut io::sink())?;
        left = left.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(archive.into_inner().into_inner())
}

pub(super) fn damaged(error: ZipError) -> Fault {
    Fault::new(format!(
        "the zip archive cannot be read ({}); fetch or save it again",
        harmless(&error.to_string())
    ))
}
