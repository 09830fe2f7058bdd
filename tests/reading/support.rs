//! What the tests of the readers share.

use std::io::Write;
use std::path::PathBuf;

use permest::{Blank, Error, Format, Labels, Matrix, ReadOptions, Values};

pub fn dense<const N: usize>(rows: &[[i32; N]]) -> Matrix {
    Matrix::from_dense(&rows.iter().map(|row| row.map(f64::from)).collect::<Vec<_>>()).unwrap()
}

pub fn options(change: impl FnOnce(&mut ReadOptions)) -> ReadOptions {
    let mut options = ReadOptions::default();
    change(&mut options);
    options
}

pub fn values(values: Values) -> ReadOptions {
    options(|o| o.values = values)
}

pub fn labels(labels: Labels) -> ReadOptions {
    options(|o| o.labels = Some(labels))
}

pub fn format(format: Format) -> ReadOptions {
    options(|o| o.format = Some(format))
}

pub fn blank_zero() -> ReadOptions {
    options(|o| o.blank = Blank::Zero)
}

pub fn permanent(matrix: &Matrix) -> f64 {
    permest::exact(matrix, &Default::default()).unwrap().log10.map_or(0.0, |log10| 10f64.powf(log10).round())
}

pub fn graph() -> ReadOptions {
    options(|o| o.graph = true)
}

#[track_caller]
pub fn read(file: impl AsRef<[u8]>) -> Matrix {
    read_with(file, &ReadOptions::default())
}

#[track_caller]
pub fn read_with(file: impl AsRef<[u8]>, options: &ReadOptions) -> Matrix {
    match permest::read_from(file.as_ref(), options) {
        Ok(matrix) => matrix,
        Err(error) => panic!("{error}\n{}", String::from_utf8_lossy(file.as_ref())),
    }
}

/// Asserts that the file is refused with a message that has all of `parts`.
#[track_caller]
pub fn refused(file: impl AsRef<[u8]>, parts: &[&str]) {
    refused_with(file, &ReadOptions::default(), parts);
}

#[track_caller]
pub fn refused_with(file: impl AsRef<[u8]>, options: &ReadOptions, parts: &[&str]) {
    match permest::read_from(file.as_ref(), options) {
        Err(Error::Input(message)) if parts.iter().all(|part| message.contains(part)) => {}
        other => panic!("expected {parts:?}, got {other:?}\n{}", String::from_utf8_lossy(file.as_ref())),
    }
}

#[track_caller]
pub fn noted(matrix: &Matrix, part: &str) {
    assert!(matrix.notes().iter().any(|note| note.contains(part)), "no {part:?} in {:?}", matrix.notes());
}

pub fn fixtures() -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/read")
}

pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(fixtures().join(name)).unwrap()
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

pub fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for &(name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        archive.append_data(&mut header, name, content).unwrap();
    }
    archive.into_inner().unwrap()
}

pub fn zip(members: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

pub fn npy(descr: &str, fortran_order: bool, shape: &[usize], elements: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let shape: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let header = format!("{{'descr': '{descr}', 'fortran_order': {order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), elements].concat()
}

pub fn npy_floats(shape: &[usize], elements: &[f64]) -> Vec<u8> {
    npy("<f8", false, shape, &elements.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())
}

pub fn npy_integers(shape: &[usize], elements: &[i64]) -> Vec<u8> {
    npy("<i8", false, shape, &elements.iter().flat_map(|x| x.to_le_bytes()).collect::<Vec<_>>())
}

/// A SciPy archive with these index arrays.
pub fn npz(format: &str, shape: [i64; 2], data: &[f64], indices: &[(&str, &[i64])]) -> Vec<u8> {
    let mut members = vec![
        ("format.npy", npy("|S3", false, &[], format.as_bytes())),
        ("shape.npy", npy_integers(&[2], &shape)),
        ("data.npy", npy_floats(&[data.len()], data)),
    ];
    members.extend(indices.iter().map(|&(name, array)| (name, npy_integers(&[array.len()], array))));
    zip(&members)
}

/// A workbook whose sheets, named `s0` and on, have these rows of XML.
pub fn xlsx(sheets: &[&str]) -> Vec<u8> {
    let each = |item: &dyn Fn(usize) -> String| (0..sheets.len()).map(item).collect::<String>();
    let link = |id: &str, kind: &str, target: &str| {
        let kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        format!(r#"<Relationship Id="{id}" Type="{kinds}/{kind}" Target="{target}"/>"#)
    };
    let links = |links: String| format!("<Relationships>{links}</Relationships>").into_bytes();
    let list = each(&|k| format!(r#"<sheet name="s{k}" sheetId="{k}" r:id="r{k}"/>"#));
    let sheet_links = each(&|k| link(&format!("r{k}"), "worksheet", &format!("worksheets/{k}.xml")));
    let mut members = vec![
        ("[Content_Types].xml", b"<Types/>".to_vec()),
        ("_rels/.rels", links(link("r", "officeDocument", "xl/workbook.xml"))),
        ("xl/workbook.xml", format!("<workbook><sheets>{list}</sheets></workbook>").into_bytes()),
        ("xl/_rels/workbook.xml.rels", links(sheet_links)),
    ];
    let paths: Vec<String> = (0..sheets.len()).map(|k| format!("xl/worksheets/{k}.xml")).collect();
    for (path, rows) in paths.iter().zip(sheets) {
        members.push((path, format!("<worksheet><sheetData>{rows}</sheetData></worksheet>").into_bytes()));
    }
    zip(&members)
}
