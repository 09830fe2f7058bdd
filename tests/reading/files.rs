//! Files as they come: wrapped, foreign, cut short or too large.

use std::io::{self, Read};

use crate::support::*;
use permest::{Matrix, ReadOptions};

const BANNER: &str = "%%MatrixMarket matrix coordinate real general\n";

fn sample() -> Matrix {
    let rows = [[2.0, 0.0, 0.5, 0.0], [0.0, 3.0, 0.0, 7.0], [1.25, 0.0, 4.0, 0.0], [0.0, 6.0, 1.0, 5.0]];
    Matrix::from_dense(&rows).unwrap()
}

fn sample_names() -> Vec<String> {
    let names =
        std::fs::read_dir(fixtures()).unwrap().map(|file| file.unwrap().file_name().into_string().unwrap());
    let names: Vec<String> = names.filter(|name| name.starts_with("sample")).collect();
    assert_eq!(names.len(), 22);
    names
}

/// A pipe at its worst: one byte at a time, with a signal before each.
struct Trickle<'a> {
    bytes: &'a [u8],
    interrupt: bool,
}

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.interrupt = !self.interrupt;
        if self.interrupt {
            Err(io::ErrorKind::Interrupted.into())
        } else {
            self.bytes.by_ref().take(1).read(buffer)
        }
    }
}

#[test]
fn what_numpy_scipy_and_pandas_saved_is_read_from_a_path_a_pipe_or_gzip() {
    let options = ReadOptions::default();
    for name in sample_names() {
        let bytes = fixture(&name);
        assert_eq!(permest::read(fixtures().join(&name), &options).unwrap(), sample(), "{name}");
        assert_eq!(read(gzip(&bytes)), sample(), "{name}");
        let pipe = Trickle { bytes: &bytes, interrupt: false };
        assert_eq!(permest::read_from(pipe, &options).unwrap(), sample(), "{name}");
    }
}

#[test]
fn a_line_end_split_between_two_reads_counts_once() {
    let file = format!("{BANNER}{}1 1 1\r\n1 1 x\r\n", "%\r\n".repeat(10_000));
    let pipe = Trickle { bytes: file.as_bytes(), interrupt: false };
    let message = permest::read_from(pipe, &ReadOptions::default()).unwrap_err().to_string();
    assert!(message.starts_with("line 10003:"), "{message}");
}

#[test]
fn a_message_starts_with_the_path() {
    for path in [fixtures().join("absent.mtx"), fixtures().join("pickled.npy"), fixtures()] {
        let message = permest::read(&path, &ReadOptions::default()).unwrap_err().to_string();
        assert!(message.starts_with(&format!("{}: ", path.display())), "{message}");
    }
}

#[test]
fn the_matrix_of_a_collection_archive_is_the_one_named_after_its_folder() {
    let (main, other) = (fixture("sample.mtx"), format!("{BANNER}1 1 1\n1 1 -1"));
    let mut members = [
        ("grid/grid_b.mtx", other.as_bytes()),
        ("grid/grid_coord.mtx", other.as_bytes()),
        ("grid/._grid.mtx", b"\0\x05\x16\x07"),
        ("grid/grid.mtx", &main),
        ("grid/grid_nodename.txt", b"first\nsecond\n"),
    ];
    for _ in 0..members.len() {
        members.rotate_left(1);
        let matrix = read(gzip(tar(&members)));
        assert_eq!(matrix, sample());
        noted(&matrix, "grid/grid.mtx");
    }
}

#[test]
fn any_other_archive_must_hold_one_matrix() {
    assert_eq!(read(tar(&[("README", b"words"), ("a.csv.gz", &gzip("5"))])), dense(&[[5]]));
    refused(tar(&[("a.csv", b"5"), ("b.csv", b"6")]), &["`a.csv`", "`b.csv`"]);
    refused(tar(&[("a.csv", b"-5")]), &["a.csv: line 1"]);
}

#[test]
fn a_zip_archive_is_read_like_a_tar_archive() {
    let member = |name, content: &str| (name, content.as_bytes().to_vec());
    let matrix =
        read(zip(&[member("README.txt", "words"), member("m/a.txt", "5"), member("__MACOSX/m/._a.txt", "")]));
    assert_eq!(matrix, dense(&[[5]]));
    noted(&matrix, "`m/a.txt`");
    assert_eq!(read(zip(&[("a.xlsx", fixture("sample.xlsx"))])), sample());
    assert_eq!(read_with(zip(&[member("edges", "a b 5")]), &graph()), dense(&[[5]]));
    refused(zip(&[member("a.csv", "5"), member("b.csv", "6")]), &["`a.csv`", "`b.csv`"]);
    refused(zip(&[]), &["no file"]);
    refused((0..5).fold(b"1".to_vec(), |file, _| zip(&[("a", file)])), &["packed too many times"]);
}

#[test]
fn joined_gzip_streams_are_read_to_the_end() {
    assert_eq!(read([gzip("5,0\n"), gzip("0,6\n")].concat()), dense(&[[5, 0], [0, 6]]));
}

#[test]
fn zeros_after_gzip_data_are_padding_and_anything_else_is_damage() {
    let padded = [gzip(tar(&[("a.csv", b"5")])), vec![0; 20_000]].concat();
    assert_eq!(read(&padded), dense(&[[5]]));
    assert_eq!(read([gzip("5,0\n"), vec![0; 9], gzip("0,6\n")].concat()), dense(&[[5, 0], [0, 6]]));
    refused([&padded[..], b"and then some more"].concat(), &["damaged"]);
}

#[test]
fn a_packed_or_binary_file_that_is_cut_short_is_refused() {
    for whole in
        [gzip("5,0\n0,6\n"), fixture("sample.tar.gz"), fixture("sample.npy"), fixture("sample_csr.npz")]
    {
        (0..whole.len()).for_each(|length| refused(&whole[..length], &[]));
    }
    // The header takes 512 bytes, and the first row alone would be a table.
    refused(&tar(&[("a.csv", b"5,0\n0,6\n")])[..516], &[]);
}

#[test]
fn a_wrong_checksum_is_refused_even_past_the_end_of_the_matrix() {
    let mut file = gzip([tar(&[("a.csv", b"5")]), vec![0; 100_000]].concat());
    let checksum = file.len() - 8;
    file[checksum] ^= 1;
    refused(file, &["damaged"]);
}

#[test]
fn a_foreign_file_is_refused_with_the_way_out() {
    refused("", &["empty"]);
    refused("BZh91AY&SY", &["bzip2 -dc"]);
    refused(b"\xfd7zXZ\0\0", &["xz -dc"]);
    refused("MATLAB 5.0 MAT-file", &["Matrix Market"]);
    refused(b"\xff\xfe\0\x001\0\0\0", &["UTF-32"]);
    refused(b"\x7fELF\x02\x01\x01\0", &["binary"]);
}

#[test]
fn a_declared_size_allocates_nothing() {
    let huge = read(format!("{BANNER}2000000000 2000000000 1\n2000000000 1 1"));
    assert_eq!((huge.rows(), huge.nonzeros()), (2_000_000_000, 1));
    refused("%%MatrixMarket matrix array real general\n1000000000 1000000000\n1", &["ends after 1 of"]);
    refused("t\n1 1 1 1\nRUA 1000000000 1000000000 1\n(1I1) (1I1) (1F3.1)\n1", &["ends after 1 of"]);
    refused(npy_floats(&[1_000_000_000; 2], &[1.0]), &["cut short"]);
}

#[test]
fn each_limit_is_named() {
    refused(format!("{BANNER}2000000001 1 0"), &["line 2", "limit of 2000000000 rows"]);
    refused(format!("{BANNER}9 9 1000000000\n1 1 1"), &["line 2", "limit of 100000000"]);
    refused((0..5).fold(b"1".to_vec(), |file, _| gzip(file)), &["packed too many times"]);
    refused(format!("{BANNER}1 1 1\n1 1 1{}e-700000", "0".repeat(70_000)), &["line 3", "limit of 4096"]);
    let endless = permest::read_from(io::repeat(b'1'), &ReadOptions::default()).unwrap_err().to_string();
    assert!(endless.contains("line 1: the line is past the limit of 16 MiB"), "{endless}");
}
