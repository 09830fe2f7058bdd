//! Complex numbers in text.

use crate::support::*;
use permest::{Format, Matrix, Values};

fn complex(entries: [[f64; 2]; 4]) -> Matrix {
    Matrix::from_complex_entries(2, 2, (0..4).map(|k| (k / 2, k % 2, entries[k]))).unwrap()
}

#[track_caller]
fn signed(file: &str) -> Matrix {
    read_with(file, &values(Values::Signed))
}

#[test]
fn each_language_gives_the_same_matrix() {
    for file in [
        " (1.0e+00+2.0e+00j)  (5.0e-01+0.0e+00j)\n (0.0e+00+-1.0e+00j)  (-3.0e+00-7.5e-01j)",
        ",a,b\nx,(1+2j),(0.5+0j)\ny,-1j,(-3-0.75j)",
        "[[(1+2j), 0.5], [-1j, (-3-0.75j)]]",
        "[[complex(1, 2), np.complex128(0.5+0j)], [-1j, -3 - 0.75j]]",
        "[[ 1. +2.j    0.5+0.j  ]\n [-0. -1.j   -3. -0.75j]]",
        "array([[ 1. +2.j  ,  0.5+0.j  ],\n       [-0. -1.j  , -3. -0.75j]], dtype=complex64)",
        "1+2i,0.5+0i\n0-1i,-3-0.75i",
        "1+2i;0,5\n-i;-3-0,75i",
        "A =\n\n   1.0000 + 2.0000i   0.5000 + 0.0000i\n   0.0000 - 1.0000i  -3.0000 - 0.7500i",
        "[1 + 2i 0.5; -i -3-0.75j]",
        "2×2 Matrix{ComplexF64}:\n 1.0+2.0im   0.5+0.0im\n 0.0-1.0im  -3.0-0.75im",
        "1.0 + 2.0im\t0.5 + 0.0im\n0.0 - 1.0im\t-3.0 - 0.75im",
        "ComplexF64[1.0 + 2.0im 0.5 + 0.0im; -im -3//1 - 3//4*im]",
        "{{1 + 2 I, 1/2}, {-I, -3 -\n (3 I)/4}}",
        "{{Complex[1, 2], 5.*^-1}, {0. - 1. I, -3 - (3*I)/4}}",
        "\"1 + 2*I\",1/2\n-I,\"-3 - (3*I)/4\"",
        "Matrix([[1 + 2*I, 1/2], [-I, -3 - 3*I/4]])",
        "[2*I + 1   1/2]\n[-I   -3/4*I - 3]",
        "     [,1]       [,2]\n[1,] 1+2i  0.5+0.00i\n[2,] 0-1i -3.0-0.75i",
    ] {
        assert_eq!(signed(file), complex([[1.0, 2.0], [0.5, 0.0], [0.0, -1.0], [-3.0, -0.75]]), "{file}");
    }
}

#[test]
fn an_imaginary_entry_is_no_label() {
    let expected = complex([[2.0, 0.0], [0.0, 1.0], [0.0, 1.0], [3.0, 0.0]]);
    for file in ["2,1i\n1i,3", "2 1j\n1j 3", "2,I\nI,3", "2 i\ni 3", "[2 +1i; im 3]", "{{2, I}, {I, 3}}"] {
        assert_eq!(signed(file), expected, "{file}");
    }
    let mut edges = values(Values::Signed);
    edges.format = Some(Format::EdgeList);
    assert_eq!(read_with("a x 2\na y 0 + 1i\nb x 1j\nb y 3", &edges), expected);
    assert_eq!(read(",i,j\nI,5,6\nII,7,8"), dense(&[[5, 6], [7, 8]]));
}

#[test]
fn what_is_in_doubt_is_refused() {
    for (file, part) in [
        ("i,2\n3,4", "as 1i"),
        ("1 2 I\n3 4 I", "as 1i"),
        ("2,j\nj,3", "as 1i"),
        (",a,b\nx,2,i\ny,4,3", "as 1i"),
        ("(nan+nanj) (1+0j)\n(1+0j) (1+0j)", "finite"),
        ("[1 2; 3 1/2i]", "not a number"),
        ("[1 - 2, 3]", "not a number"),
        ("real([1+2i 3; 4 5])", "not evaluated"),
        ("complex([1 2], [3 4])", "not evaluated"),
        ("[1+2i 3; 4 5]'", "not evaluated"),
    ] {
        refused_with(file, &values(Values::Signed), &[part]);
    }
}

#[test]
fn the_values_option_applies_as_in_other_formats() {
    let file = "1,3+4i\n2i,1+0i";
    refused(file, &["line 1", "row 1, column 2 is complex", "`exact()`"]);
    assert_eq!(permanent(&read_with(file, &values(Values::Abs))), 11.0);
    assert_eq!(read_with(file, &values(Values::Pattern)), dense(&[[1, 1], [1, 1]]));
}
