//! Files from outside the project, in `../shared/data` or under `$PERMEST_SHARED`.

use std::path::{Path, PathBuf};

use crate::support::values;
use permest::{Error, Matrix, Values};

fn data(path: &str) -> PathBuf {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared");
    std::env::var_os("PERMEST_SHARED").map_or_else(beside, PathBuf::from).join("data").join(path)
}

fn suite(folder: &str) -> Vec<PathBuf> {
    let files = std::fs::read_dir(data("matrix-market-tests").join(folder)).unwrap();
    let files = files.map(|file| file.unwrap().path());
    let files: Vec<PathBuf> = files.filter(|path| path.extension().is_some_and(|e| e == "mtx")).collect();
    assert!(!files.is_empty());
    files
}

fn read(path: impl AsRef<Path>) -> Result<Matrix, Error> {
    permest::read(path, &values(Values::Abs))
}

#[test]
#[ignore = "needs the shared data"]
fn every_invalid_file_is_refused_with_a_line() {
    for path in suite("invalid") {
        let message = read(&path).expect_err(&path.to_string_lossy()).to_string();
        assert!(message.contains(": line "), "{message}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn every_valid_file_is_read() {
    for path in ["", "permissive", "graphblas"].into_iter().flat_map(suite) {
        assert!(read(&path).unwrap().nonzeros() > 0, "{path:?}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn a_file_with_a_symmetry_equals_its_general_twin() {
    let mut pairs = 0;
    for path in ["symmetry", "symmetry_array"].into_iter().flat_map(suite) {
        if let Some(stem) = path.to_str().unwrap().strip_suffix("_general.mtx") {
            assert_eq!(read(format!("{stem}.mtx")).unwrap(), read(&path).unwrap(), "{stem}");
            pairs += 1;
        }
    }
    assert_eq!(pairs, 8);
}

#[test]
#[ignore = "needs the shared data"]
fn only_what_a_float_or_an_index_cannot_hold_overflows() {
    for path in suite("overflow") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let fits = name.contains("value_gt_int") || name.ends_with("index_gt_int8");
        assert_eq!(read(&path).is_ok(), fits, "{name}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_three_forms_of_west0479_agree() {
    let [mtx, rb, rua] =
        ["mtx", "rb", "rua"].map(|form| read(data(&format!("matrices/west0479.{form}"))).unwrap());
    assert_eq!(mtx, rb);
    assert_eq!(mtx, rua);
}

#[test]
#[ignore = "needs the shared data"]
fn every_collection_matrix_has_its_listed_size() {
    let listing = std::fs::read_to_string(data("README.md")).unwrap();
    let mut checked = 0;
    for line in listing.lines() {
        let cells: Vec<&str> = line.split('|').map(str::trim).collect();
        let [_, file, _, order, nonzeros, negative, ..] = cells[..] else { continue };
        let (Ok(order), Ok(nonzeros)) = (order.parse(), nonzeros.parse()) else { continue };
        let path = data("matrices").join(file);
        let matrix = read(&path).unwrap();
        assert_eq!((matrix.rows(), matrix.cols(), matrix.nonzeros()), (order, order, nonzeros), "{file}");
        assert_eq!(permest::read(&path, &values(Values::AsIs)).is_ok(), negative == "no", "{file}");
        checked += 1;
    }
    assert!(checked > 0);
}
