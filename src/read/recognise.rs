//! The format of a file, from its first bytes.

use super::options::Format;
use super::{harwell_boeing, matrix_market, npy};
use crate::matrix::fault::{Checked, Fault};

/// Files that people will try, by their magic numbers, each with the way out.
const FOREIGN: [(&[u8], &str); 9] = [
    (b"\xfd7zXZ\0", "is compressed with xz; pipe it through `xz -dc`"),
    (b"\x28\xb5\x2f\xfd", "is compressed with Zstandard; pipe it through `zstd -dc`"),
    (b"7z\xbc\xaf\x27\x1c", "is a 7-Zip archive; unpack it first"),
    (b"\x1f\x9d", "is compressed with `compress`; pipe it through `zcat`"),
    (b"MATLAB 5.0 MAT-file", "is a MATLAB file; save the matrix as Matrix Market"),
    (b"MATLAB 7.3 MAT-file", "is a MATLAB file; save the matrix as Matrix Market"),
    (b"\x89HDF", "is an HDF5 file; save the matrix as Matrix Market or .npz"),
    (b"<!DOCTYPE", "is a web page; download the matrix itself"),
    (b"version https://git-lfs", "is a Git LFS pointer; run `git lfs pull`"),
];

pub(super) fn is_gzip(head: &[u8]) -> bool {
    head.starts_with(b"\x1f\x8b")
}

pub(super) fn is_zip(head: &[u8]) -> bool {
    matches!(head, [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..])
}

/// The container of Excel's older `.xls` format.
pub(super) fn is_compound_file(head: &[u8]) -> bool {
    head.starts_with(b"\xd0\xcf\x11\xe0")
}

/// POSIX and GNU archives both have `ustar` at byte 257, then a NUL or two spaces and a NUL.
pub(super) fn is_tar(head: &[u8]) -> bool {
    head.get(257..).is_some_and(|magic| magic.starts_with(b"ustar\0") || magic.starts_with(b"ustar  \0"))
}

/// `None` for what may be text.
pub(super) fn binary(head: &[u8]) -> Checked<Option<Format>> {
    if let Some((_, what)) = FOREIGN.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(Fault::new(format!("the file {what}")));
    }
    match head {
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => {
            Err(Fault::new("the file is compressed with bzip2; pipe it through `bzip2 -dc`"))
        }
        _ => Ok(head.starts_with(npy::MAGIC).then_some(Format::Npy)),
    }
}

pub(super) fn text(head: &[u8]) -> Checked<Format> {
    if head.contains(&0) {
        return Err(Fault::new(
            "the file is binary, in no format that is read; save it as Matrix Market, CSV, .npy or .npz",
        ));
    }
    let head = String::from_utf8_lossy(head);
    let lines: Vec<&str> = head
        .split(['\n', '\r'])
        .map(|line| line.trim_start_matches('\u{feff}').trim())
        .filter(|line| !line.is_empty())
        .collect();
    Ok(if matrix_market::recognise(&lines) {
        Format::MatrixMarket
    } else if harwell_boeing::recognise(&lines) {
        Format::HarwellBoeing
    } else {
        Format::Table
    })
}
