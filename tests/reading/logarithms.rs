//! Logarithms and costs in every format, where 0 is an entry and an infinity is none.

use permest::{Blank, Format, Matrix, ReadOptions, Values};

use crate::support::{options, read_with, refused_with, values};

fn expected() -> Matrix {
    Matrix::from_log_entries(2, 2, [(0, 0, 0.0), (1, 0, -5000.5), (1, 1, 2.0)]).unwrap()
}

fn npy(descr: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr':'{descr}','fortran_order':False,'shape':(2,2)}}");
    [b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), data].concat()
}

#[test]
fn dense_and_sparse_formats_give_the_same_weights() {
    let logs = [
        "0,-inf\n-5000.5,2\n",
        "track\td1\td2\nA\t0\t-Inf\nB\t-5000.5\t2\n",
        "0;−∞\n-5000,5;2\n",
        "[[0, -Infinity], [-5000.5, 2]]",
        "array([[0., -inf],\n [-5000.5, 2.]])",
        "[0 -Inf; -5000.5 2]",
        "0 ⋅\n-5000.5 2\n",
        "2 2 3\n1 1 0\n2 1 -5000.5\n2 2 2\n",
        "%%MatrixMarket matrix array real general\n2 2\n0\n-5000.5\n-inf\n2\n",
        "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 0\n2 1 -5000.5\n2 2 2\n1 2 -Infinity\n",
        "title\n3 1 1 1\nrua 2 2 3 0\n(3I2) (3I2) (3F8.1)\n 1 3 4\n 1 2 2\n     0.0 -5000.5     2.0\n",
    ];
    for file in logs {
        assert_eq!(read_with(file, &values(Values::Log)), expected(), "{file}");
    }
    assert_eq!(read_with("0,Inf\n5000.5,-2\n", &values(Values::Cost)), expected());
    let floats = [0.0, f64::NEG_INFINITY, -5000.5, 2.0].map(f64::to_le_bytes);
    assert_eq!(read_with(npy("<f8", floats.as_flattened()), &values(Values::Log)), expected());
    let blanks = options(|own| (own.values, own.blank) = (Values::Log, Blank::Zero));
    assert_eq!(read_with("0,\n-5000.5,2\n", &blanks), expected());
}

#[test]
fn an_edge_of_infinite_cost_is_none_wherever_it_stands() {
    let edges = options(|own| (own.values, own.format) = (Values::Cost, Some(Format::EdgeList)));
    for file in [
        "a y inf\na x 0\nb x 5000.5\nb y -2\n",
        "from to cost\na x 0\nb x 5000.5\nb y -2\na y inf\n",
        "track,detection,cost\na,y,Inf\na,x,0\nb,x,5000.5\nb,y,-2\n",
    ] {
        assert_eq!(read_with(file, &edges), expected(), "{file}");
    }
}

#[test]
fn repeated_values_are_summed_first_but_parallel_edges_add_their_weights() {
    let ln = |file: &str, options: &ReadOptions| {
        permest::exact(&read_with(file, options), &Default::default()).unwrap().ln().unwrap()
    };
    let repeated = "%%MatrixMarket matrix coordinate real general\n1 1 2\n1 1 3\n1 1 3\n";
    assert!((ln(repeated, &values(Values::Log)) - 6.0).abs() < 1e-14);
    let graph = options(|own| (own.values, own.graph) = (Values::Log, true));
    assert!((ln("a b 3\na b 3\n", &graph) - 3.0 - 2f64.ln()).abs() < 1e-14);
    assert_eq!(ln("a b\n", &graph), 0.0);
}

#[test]
fn what_cannot_be_a_logarithm_is_refused_and_what_may_be_one_gets_that_advice() {
    let (log, cost) = (values(Values::Log), values(Values::Cost));
    refused_with("1,inf\n2,3\n", &log, &["line 1", "is inf", "or -inf"]);
    refused_with("1,-inf\n2,3\n", &cost, &["line 1", "is -inf", "a cost"]);
    refused_with("1,nan\n2,3\n", &log, &["not a finite number"]);
    refused_with("1,-1e300\n2,3\n", &log, &["-1e300", "within ±1e12"]);
    refused_with("1,2i\n2,3\n", &log, &["is complex"]);
    refused_with("true,false\nfalse,true\n", &log, &["no logarithm"]);
    refused_with("%%MatrixMarket matrix array real skew-symmetric\n2 2\n1\n", &log, &["skew-symmetric"]);
    for file in ["1,-2\n2,3\n", "1,inf\n2,3\n"] {
        refused_with(file, &ReadOptions::default(), &["`values=log`", "`values=cost`"]);
    }
}
