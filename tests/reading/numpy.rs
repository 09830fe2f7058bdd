//! `.npy` and `.npz` files. Those that NumPy and SciPy wrote are among the fixtures.

use crate::support::*;
use permest::Values;

#[test]
fn integers_of_every_width_and_byte_order_are_read() {
    let abs = values(Values::Abs);
    assert_eq!(read(npy("|b1", false, &[1, 2], &[1, 0])), dense(&[[1, 0]]));
    assert_eq!(read(npy("|u1", false, &[2], &[255, 1])), dense(&[[255], [1]]));
    assert_eq!(read_with(npy("|i1", false, &[2], &[255, 1]), &abs), dense(&[[1], [1]]));
    assert_eq!(read_with(npy(">i2", false, &[1], &[255, 0]), &abs), dense(&[[256]]));
    assert_eq!(read(npy("<u4", false, &[1], &[0, 1, 0, 0])), dense(&[[256]]));
    assert_eq!(read(npy("<u8", false, &[1], &[255; 8])), read("18446744073709551615"));
    assert_ne!(read(npy("<u8", false, &[1], &[255; 8])), read("18446744073709551616"));
}

#[test]
fn a_complex_array_needs_abs_or_pattern() {
    refused(fixture("complex.npy"), &["complex", "`values=abs`"]);
    assert_eq!(read_with(fixture("complex.npy"), &values(Values::Abs)), read(fixture("sample.npy")));
}

#[test]
fn an_array_that_is_no_matrix_is_refused() {
    refused(fixture("pickled.npy"), &["pickled", "save_npz"]);
    refused(fixture("two_arrays.npz"), &["several arrays"]);
    refused(npy_floats(&[1, 1, 1], &[1.0]), &["3 dimensions"]);
    refused(npy("<U9", false, &[1, 1], &[0; 36]), &["text"]);
    refused(npy("<M8[s]", false, &[1, 1], &[0; 8]), &["`<M8[s]`"]);
    refused(zip(&[("[Content_Types].xml", Vec::new())]), &["workbook", "CSV"]);
}

#[test]
fn a_bad_element_is_refused_with_its_position() {
    refused(npy_floats(&[1, 2], &[1.0, f64::NAN]), &["row 1, column 2", "NaN"]);
    refused(npy_floats(&[2, 1], &[1.0, -1.0]), &["row 2, column 1", "`values=abs`"]);
}

#[test]
fn an_array_must_fill_its_shape_exactly() {
    refused(npy_floats(&[2, 2], &[1.0; 3]), &["3 of its 4"]);
    refused(npy_floats(&[2, 2], &[1.0; 5]), &["past the declared shape"]);
}

#[test]
fn sparse_repeats_are_summed_and_stored_zeros_dropped() {
    let file = npz("coo", [1, 2], &[2.0, 0.0, 3.0], &[("row.npy", &[0, 0, 0]), ("col.npy", &[0, 1, 0])]);
    assert_eq!(read(&file), dense(&[[5, 0]]));
    assert_eq!(read_with(&file, &values(Values::Pattern)), dense(&[[1, 0]]));
}

#[test]
fn coordinates_may_be_one_array() {
    let file = zip(&[
        ("format.npy", npy("<U3", false, &[], b"c\0\0\0o\0\0\0o\0\0\0")),
        ("shape.npy", npy_integers(&[2], &[2, 3])),
        ("data.npy", npy_integers(&[2], &[4, 5])),
        ("coords.npy", npy_integers(&[2, 2], &[0, 1, 2, 0])),
    ]);
    assert_eq!(read(file), dense(&[[0, 0, 4], [5, 0, 0]]));
}

#[test]
fn sparse_arrays_that_disagree_are_refused() {
    let csr = |indices, indptr| {
        npz("csr", [2, 2], &[1.0, 1.0], &[("indices.npy", indices), ("indptr.npy", indptr)])
    };
    assert_eq!(read(csr(&[0, 1], &[0, 1, 2])), dense(&[[1, 0], [0, 1]]));
    refused(csr(&[0, 2], &[0, 1, 2]), &["indices.npy holds 2"]);
    refused(csr(&[0, -1], &[0, 1, 2]), &["indices.npy holds -1"]);
    refused(csr(&[0], &[0, 1, 2]), &["indices.npy", "length"]);
    for indptr in [&[0, 2][..], &[1, 1, 2], &[0, 3, 2], &[0, 1, 1]] {
        refused(csr(&[0, 1], indptr), &["indptr.npy"]);
    }
    refused(npz("csr", [1, 1], &[], &[]), &["indices.npy is missing"]);
    refused(npz("lil", [1, 1], &[], &[]), &["`lil`", "tocsr"]);
}
