//! Matrix Market files, and through them the rules that all formats share.

use crate::support::*;
use permest::{Matrix, Values};

fn coordinate(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix coordinate {kind}\n{body}")
}

fn array(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix array {kind}\n{body}")
}

fn single(value: &str) -> String {
    coordinate("real general", &format!("1 1 1\n1 1 {value}\n"))
}

#[test]
fn a_matrix_may_have_no_rows() {
    for (rows, cols) in [(0, 0), (0, 3), (0, 2_000_000_000)] {
        let empty = Matrix::from_entries(rows, cols, []).unwrap();
        assert_eq!(read(coordinate("real general", &format!("{rows} {cols} 0"))), empty);
        assert_eq!(read(array("real general", &format!("{rows} {cols}"))), empty);
    }
}

#[test]
fn an_array_runs_down_its_columns() {
    assert_eq!(read(array("integer general", "2 3\n1\n4\n2\n0\n3\n6")), dense(&[[1, 2, 3], [4, 0, 6]]));
    assert_eq!(read(array("real symmetric", "2 2\n1\n2\n3")), dense(&[[1, 2], [2, 3]]));
    let skew = read_with(array("real skew-symmetric", "3 3\n1\n0\n-3"), &values(Values::Abs));
    assert_eq!(skew, dense(&[[0, 1, 0], [1, 0, 3], [0, 3, 0]]));
}

#[test]
fn a_vector_is_one_column() {
    assert_eq!(read("%%MatrixMarket vector coordinate real general\n3 1\n2 7"), dense(&[[0], [7], [0]]));
}

#[test]
fn the_diagonal_is_not_mirrored() {
    assert_eq!(read(coordinate("real symmetric", "2 2 2\n1 1 1\n2 2 1")), dense(&[[1, 0], [0, 1]]));
}

#[test]
fn either_triangle_may_be_the_stored_one() {
    for entry in ["1 2 5", "2 1 5"] {
        let matrix = read(coordinate("real symmetric", &format!("2 2 1\n{entry}")));
        assert_eq!(matrix, dense(&[[0, 5], [5, 0]]));
        assert!(!matrix.notes().concat().contains("triangle"));
    }
}

#[test]
fn both_triangles_count_once_if_they_agree_and_are_refused_if_not() {
    let matrix = read(coordinate("real symmetric", "2 2 2\n2 1 5\n1 2 5"));
    assert_eq!(matrix, dense(&[[0, 5], [5, 0]]));
    noted(&matrix, "both triangles");
    for other in ["6", "0", "-5"] {
        refused(coordinate("real symmetric", &format!("2 2 2\n2 1 5\n1 2 {other}")), &["line 4", "line 3"]);
    }
    let abs = values(Values::Abs);
    let skew = coordinate("real skew-symmetric", "2 2 2\n2 1 5\n1 2 -5");
    let hermitian = coordinate("complex hermitian", "2 2 2\n2 1 0.5 1\n1 2 0.5 -1");
    assert_eq!(read_with(skew, &abs), matrix);
    noted(&read_with(hermitian, &abs), "both triangles");
}

#[test]
fn a_stored_zero_is_no_edge() {
    for how in [Values::AsIs, Values::Abs, Values::Pattern] {
        let file = coordinate("real general", "1 4 4\n1 1 1\n1 2 0\n1 3 -0.0\n1 4 0e-9999");
        assert_eq!(read_with(file, &values(how)), dense(&[[1, 0, 0, 0]]));
    }
}

#[test]
fn a_repeated_position_is_summed_with_a_warning() {
    let matrix = read(coordinate("real general", "1 2 3\n1 2 3\n1 1 1\n1 2 4"));
    assert_eq!(matrix, dense(&[[1, 7]]));
    noted(&matrix, "line 5: the entry at row 1, column 2 is listed again, and its values were summed");
}

#[test]
fn repeats_are_summed_before_signs_are_looked_at() {
    let file = coordinate("real general", "1 2 4\n1 1 -1\n1 1 3\n1 2 4\n1 2 -4");
    assert_eq!(read(&file), dense(&[[2, 0]]));
    assert_eq!(read_with(&file, &values(Values::Abs)), dense(&[[2, 0]]));
    assert_eq!(read_with(&file, &values(Values::Pattern)), dense(&[[1, 0]]));
}

#[test]
fn a_repeat_in_a_pattern_is_one_edge() {
    let matrix = read(coordinate("pattern general", "1 1 2\n1 1\n1 1"));
    assert_eq!(matrix, dense(&[[1]]));
    noted(&matrix, "one edge");
}

#[test]
fn a_sum_that_overflows_is_refused() {
    refused(coordinate("real general", "1 1 2\n1 1 1e308\n1 1 1e308"), &["line 4", "sum"]);
}

#[test]
fn the_wrong_number_of_entries_is_refused_with_the_line() {
    refused(coordinate("real general", "2 2 2\n1 1 1\n"), &["line 3", "1 of the 2"]);
    refused(coordinate("real general", "2 2 1\n1 1 1\n\n2 2 1"), &["line 5", "more entries"]);
    refused(array("real symmetric", "2 2\n1\n2\n2\n3"), &["line 6", "more entries"]);
}

#[test]
fn a_bad_entry_is_refused_with_the_line() {
    for (entry, cause) in [
        ("0 1 1", "counts from 1"),
        ("3 1 1", "row index `3`"),
        ("1 -1 1", "column index `-1`"),
        ("1.5 1 1", "row index `1.5`"),
        ("1 4294967297 1", "column index"),
        ("1 1 NaN", "not a finite number"),
        ("1 1 -inf", "not a finite number"),
        ("1 1 1,5", "not a number"),
        ("1 1 0x10", "not a number"),
        ("1 1 1e", "not a number"),
        ("1 1", "row column value"),
        ("1 1 1 1", "row column value"),
    ] {
        refused(coordinate("real general", &format!("2 2 1\n{entry}")), &["line 3", cause]);
    }
    refused(coordinate("pattern general", "1 1 1\n1 1 5"), &["line 3", "`row column`"]);
    refused(coordinate("integer general", "1 1 1\n1 1 1.5"), &["line 3", "not an integer"]);
}

#[test]
fn a_header_that_contradicts_itself_is_refused() {
    refused(coordinate("real symmetric", "2 3 0"), &["line 2", "not square"]);
    refused(array("pattern general", "1 1\n1"), &["line 1", "`pattern`"]);
    refused("%%Matrix Market matrix coordinate real general\n4 4 0", &["line 1", "banner"]);
    let diagonal = coordinate("real skew-symmetric", "1 1 1\n1 1 2");
    refused_with(diagonal, &values(Values::Abs), &["line 3", "diagonal"]);
}

#[test]
fn a_value_beyond_a_float_is_refused_but_is_an_edge_of_the_pattern() {
    for value in ["1e-9999", "1e9999", "1e-99999999999999999999"] {
        refused(single(value), &["line 3", "range", "`values=pattern`"]);
        assert_eq!(read_with(single(value), &values(Values::Pattern)), dense(&[[1]]));
    }
    let tiny = permest::exact(&read(single("1e-320")), &Default::default()).unwrap();
    assert!(tiny.verdict == permest::Verdict::Unreliable && tiny.error_bound.is_some(), "{tiny:?}");
}

#[test]
fn the_extremes_of_a_float_keep_their_values() {
    let file = coordinate("real general", "1 2 2\n1 1 1e-300\n1 2 1e300");
    assert_eq!(read(file), Matrix::from_dense(&[[1e-300, 1e300]]).unwrap());
}

#[test]
fn numbers_are_read_as_fortran_r_and_c_write_them() {
    for value in ["1500", "+1500.", "1.5D+03", "1.5d3", ".15E4", "150000e-2", "001500.000"] {
        assert_eq!(read(single(value)), dense(&[[1500]]));
    }
    let file = coordinate("integer general", "1e+05 1 1\n1e+05 1.0 1e+16");
    assert_eq!(read(file), Matrix::from_entries(100_000, 1, [(99_999, 0, 1e16)]).unwrap());
}

#[test]
fn untidy_files_are_read() {
    for file in [
        "%%matrixmarket MATRIX Coordinate real general\n1 1 1\n1 1 2",
        "%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 2",
        "\n  %%MatrixMarket matrix coordinate real general\n\n % c\n\t1 1 1\n% c\n\n  1\t1  2 % c\n\n",
        "\u{feff}%%MatrixMarket matrix coordinate real general\r\n1 1 1\r\n1 1 2\r\n\x1a",
        "% above the banner\r%%MatrixMarket matrix coordinate real general\r1 1 1\r1 1 2\r",
    ] {
        assert_eq!(read(file), dense(&[[2]]));
    }
}

#[test]
fn the_first_negative_entry_is_refused_with_both_ways_out() {
    let file = coordinate("real general", "2 2 2\n2 1 -3\n1 2 -4");
    refused(&file, &["line 3", "row 2, column 1", "`values=abs`", "`values=pattern`"]);
    assert_eq!(read_with(&file, &values(Values::Abs)), dense(&[[0, 4], [3, 0]]));
    refused(coordinate("real skew-symmetric", "2 2 1\n2 1 3"), &["row 1, column 2", "`values=abs`"]);
}

#[test]
fn a_complex_matrix_needs_abs_or_pattern() {
    let file = coordinate("complex general", "1 3 3\n1 1 1.5 -2\n1 2 0 0\n1 3 0 7");
    refused(&file, &["line 1", "`values=abs`", "`values=pattern`"]);
    assert_eq!(read_with(&file, &values(Values::Abs)), Matrix::from_dense(&[[2.5, 0.0, 7.0]]).unwrap());
    assert_eq!(read_with(&file, &values(Values::Pattern)), dense(&[[1, 0, 1]]));
}
