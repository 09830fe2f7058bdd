//! Matrices in brackets, and printouts.

use crate::support::*;
use permest::{Format, Matrix};

#[test]
fn each_language_gives_the_same_matrix() {
    for file in [
        "[[0, 1, 2], [3, 4, 5]]",
        "((0, 1, 2), (3, 4, 5),)",
        "[(0, 1, 2), (3, 4, 5)]",
        "import numpy as np\nA = np.array([[0, 1, 2],  # first\n  [3, 4, 5]], dtype=np.float64)",
        "[[0. 1.\n  2.]\n [3. 4.\n  5.]]",
        "Out[3]: \narray([[0, 1, 2],\n       [3, 4, 5]], dtype='int32')",
        "In [4]: A = [[np.int64(0), np.float64(1.0), 2], [3, Fraction(8, 2), 5]]",
        "{\n \"matrix\": [\n  [\n   0,\n   1,\n   2\n  ],\n  [\"3\", \"4\", \"5\"]\n ]\n}",
        "```python\n[[0, 1, 2], [3, 4, 5]]\n```",
        "[0 1 2; 3 4 5]",
        "A = [ ...\n 0, 1, 2; ...\n 3, 4, 5  % last row\n];",
        "A = [0 1 2\n     3 4 5]",
        "Rational{Int64}[0//1 1//1 4//2; 3 4 5]",
        "julia> A\n2×3 Matrix{Int64}:\n 0  1  2\n 3  4  5",
        "2×3 SparseMatrixCSC{Int64, Int64} with 5 stored entries:\n ⋅  1  2\n 3  4  5",
        "Out[1]= {{0, 1, 2.}, {3, 0.4*^1,\n 5}}",
        "Permanent[{{0, 1, 2}, {3, 4, 5}}]",
        "%1 = [0,1,2;3,4,5]",
        "? A\n%2 =\n[0 1 2]\n\n[3 4 5]",
        "sage: matrix(ZZ, [[0, 1, 2], [3, 4, 5]])",
        "matrix([0,1,2],[3,4,5]);",
        "matrix(QQ, 2, 3, [0,1, 2,3,\n 4,5])",
        "Matrix(2, 3, [[0, 1, 2], [3, 4, 5]])",
        "M := Matrix(RationalField(), 2, 3, [0,1,2,3,4,5]);",
        "0 1 2; 3 4 5",
        "0, 1, 2;\n3, 4, 5;",
        "0,1,2;3,4,5",
        "Matrix([\n[0, 1, 2],\n[3, Rational(4, 1), 5]])",
        "⎡0  1  2⎤\n⎢       ⎥\n⎣3  4  5⎦",
        "double a[2][3] = {{0, 1, 2}, {3, 4, 5}};",
        "Weights (2024)\n[[False, True, 2], [3, 400%, 5]]",
    ] {
        assert_eq!(read(file), dense(&[[0, 1, 2], [3, 4, 5]]), "{file}");
    }
}

#[test]
fn brackets_in_titles_and_labels_leave_a_table_a_table() {
    for file in ["Weights [1]\n5,6\n7,8", ",a[1],a[2]\nb[1],5,6\nb[2],7,8", "a,b,who\n5,6,w[1]\n7,8,w[2]"] {
        assert_eq!(read(file), dense(&[[5, 6], [7, 8]]), "{file}");
    }
}

#[test]
fn a_printout_that_leaves_entries_out_is_refused_as_such() {
    for file in [
        "[[1 2 ... 3]\n [4 5 ... 6]]",
        "[[1 2]\n ...\n [4 5]]",
        "array([[1, 2, ..., 3],\n [4, 5, ..., 6]], shape=(2, 2000))",
        "   a  b  ...  z\nx  5  6  ...  7\ny  5  6  ...  7",
        "[1 2 ...\n 3 4]",
        "9×9 Matrix{Int64}:\n 1 2 … 3\n ⋮ ⋱\n 4 5 … 6",
        "   0  1  ...  99\n0  5  6  ...   7\n1  5  6  ...   7\n\n[2 rows x 100 columns]",
    ] {
        refused(file, &["line ", "printout with `...`"]);
    }
}

#[test]
fn ragged_rows_and_broken_brackets_are_refused_as_such() {
    for file in ["[[1, 2], [3]]", "[1 2; 3 4 5]", "[[1, 2], []]", "[[1, 2], 3]", "[1, [2, 3]]", "[1 2]\n[3]"]
    {
        refused(file, &["line ", "ragged"]);
    }
    refused("[[1, 2],\n [3, 4]", &["line 1", "none closes"]);
    refused("[[1, 2], [3, 4)]", &["closes no bracket"]);
    refused("[[1,,2], [3,,4]]", &["two commas"]);
    refused("[1,5 2,5; 3,5 4,5]", &["both commas and spaces"]);
    refused("[[1, x], [3, 4]]", &["`x` is not a number"]);
    refused("[[1, nan], [3, 4]]", &["finite"]);
    refused("[".repeat(100_000), &["line 1"]);
}

#[test]
fn whatever_could_change_the_matrix_is_refused() {
    for file in [
        "2 * [1 2; 3 4]",
        "-[1 2; 3 4]",
        "[[1, 2], [3, 4]] / 3",
        "[1 2; 3 4]^2",
        "np.diag([1, 2])",
        "np.array([1, 2, 3, 4]).reshape(2, 2)",
        "matrix(c(1, 2, 3, 4), 2, 2)",
        "matrix([1, 2, 3, 4], 2, 2)",
        "Matrix(Integers(3), 2, 2, [1, 2, 3, 4])",
        "matrix(GF(2), [[1, 2], [3, 4]])",
        "{\"scale\": 2, \"rows\": [[1, 2], [3, 4]]}",
        "[[1, sqrt(2)], [3, 4]]",
    ] {
        refused(file, &["line 1", "not evaluated"]);
    }
    for file in [
        "[[1, 2], [3, 4]]\n[[5, 6], [7, 8]]",
        "[[[1, 2], [3, 4]], [[5, 6], [7, 8]]]",
        "[1 2; 3 4]\n[5 6; 7 8]",
        "A = [1 2]\nB = [3 4]",
        "[1 2]\n[3 4]\n\n[5 6]\n[7 8]",
        "{\"row\": [0, 1], \"col\": [1, 0]}",
    ] {
        refused(file, &["second matrix"]);
    }
    refused("[1:3; 4:6]", &["line 1"]);
}

#[test]
fn rows_without_their_brackets_that_could_be_numbers_are_not_guessed() {
    for file in ["1,2;3,4", "1,2;\n3,4;", "1 200; 3 400"] {
        refused(file, &["line ", "[ and ]"]);
    }
}

#[test]
fn a_list_of_pairs_may_be_edges() {
    let ring = "[(0, 1), (1, 2), (2, 3), (3, 0)]";
    for ring in [ring, &ring.replace('(', "[").replace(')', "]")] {
        refused(ring, &["`graph=", "`format=table`"]);
        assert_eq!(read_with(ring, &graph()), dense(&[[1, 1], [1, 1]]));
        assert_eq!(read_with(ring, &format(Format::Table)).rows(), 4);
    }
    assert_eq!(read_with("[[0, 5], [5, 0]]", &graph()), dense(&[[5]]));
    let named = "[('a', 'x', 0.5), ('b', 'x', 2)]";
    assert_eq!(read_with(named, &format(Format::EdgeList)), Matrix::from_dense(&[[0.5], [2.0]]).unwrap());
}

#[test]
fn the_sizes_before_a_flat_list_must_fit_it() {
    assert_eq!(read("matrix(ZZ, 2, [5, 6, 7, 8])"), dense(&[[5, 6], [7, 8]]));
    refused("matrix(ZZ, 2, 3, [5, 6, 7, 8])", &["line 1", "4 entries", "2 x 3"]);
    refused("matrix(ZZ, 2, [1, 2, 3, 4, 5, 6])", &["line 1", "rows and of columns"]);
    refused("matrix(ZZ, 3, 3, [[5, 6], [7, 8]])", &["line 1", "declares 3 rows"]);
}
