//! Dense tables.

use crate::support::*;
use permest::{Decimal, Format, Labels, Matrix};

fn expected() -> Matrix {
    Matrix::from_dense(&[[2.0, 0.5, 0.0], [0.0, 3.0, 1.0], [7.0, 0.0, 4.0]]).unwrap()
}

#[test]
fn every_usual_delimiter_gives_the_same_matrix() {
    for file in [
        "2,0.5,0\n0,3,1\n7,0,4",
        "2, 0.5, 0,\n0, 3, 1,\n7, 0, 4,\n",
        "2;0,5;0\r\n0;3;1\r\n7;0;4\r\n",
        "2;0.5;0\n0;3;1\n7;0;4",
        "2\t0,5\t0\n0\t3\t1\n7\t0\t4",
        "  2  0.5\t0\n  0  3    1\n  7  0    4",
        "2 0,5 0\n0 3 1\n7 0 4",
        "|2|0.5|0|\n|0|3|1|\n|7|0|4|",
        "\"2\",\"0,5\",\"0\"\n\"0\",\"3\",\"1\"\n\"7\",\"0\",\"4\"",
        "# made by hand\n2,0.5,0\n\n,,\n0,3,1\n# 9,9,9\n7,0,4\n,,\n",
        ",,,,\n,2,0.5,0,\n,0,3,1,\n,7,0,4,",
    ] {
        let matrix = read(file);
        assert_eq!(matrix, expected(), "{file}");
        assert!(matrix.notes().is_empty(), "{:?}", matrix.notes());
    }
}

#[test]
fn small_examples_are_data() {
    assert_eq!(read("1,2,3\n4,5,6"), dense(&[[1, 2, 3], [4, 5, 6]]));
    assert_eq!(read("1 4\n2 5\n3 6"), dense(&[[1, 4], [2, 5], [3, 6]]));
    assert_eq!(read("1 2 3\n4 5 6\n7 8 9"), dense(&[[1, 2, 3], [4, 5, 6], [7, 8, 9]]));
    assert_eq!(read("0,1\n1,0"), dense(&[[0, 1], [1, 0]]));
    assert_eq!(read("5"), dense(&[[5]]));
    assert_eq!(read("1 ".repeat(30)), dense(&[[1; 30]]));
    assert_eq!(read("1\n".repeat(30)), dense(&[[1]; 30]));
    assert_eq!(read("TRUE,FALSE\nTrue,true"), dense(&[[1, 0], [1, 1]]));
}

#[test]
fn row_and_column_labels_are_recognised_and_reported() {
    for file in [
        ",a,b,c\nx,2,0.5,0\ny,0,3,1\nz,7,0,4",
        ",0,1,2\n0,2,0.5,0\n1,0,3,1\n2,7,0,4",
        ",2019,2020,2021\nNA,2,0.5,0\nEU,0,3,1\n#3,7,0,4",
        "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",2,0.5,0\n\"2\",0,3,1\n\"3\",7,0,4",
        "\"V1\" \"V2\" \"V3\"\n\"1\" 2 0.5 0\n\"2\" 0 3 1\n\"3\" 7 0 4",
        "   a    b  c\nx  2  0.5  0\ny  0    3  1\nz  7    0  4",
        "who;job 1;job 2;job 3\nrow 1;2;0,5;0\nrow 2;0;3;1\nrow 3;7;0;4",
        "who,\"a\nb\",\"c, \"\"d\"\"\",e\n5\" nail,2,0.5,0\ny,0,3,1\nz,7,0,4",
    ] {
        let matrix = read(file);
        assert_eq!(matrix, expected(), "{file}");
        noted(&matrix, "took the first row as column labels");
        noted(&matrix, "took the first column as row labels");
    }
}

#[test]
fn labels_may_be_on_one_side_only() {
    assert_eq!(read("a,b,c\n2,0.5,0\n0,3,1\n7,0,4"), expected());
    assert_eq!(read("x,2,0.5,0\ny,0,3,1\nz,7,0,4"), expected());
}

#[test]
fn a_title_is_skipped_and_reported() {
    for title in ["Weights", "Weights,,", "Table 1", "sep=,", "Weights of the third trial\nby hand"] {
        for table in ["2,0.5,0\n0,3,1\n7,0,4", ",a,b,c\nx,2,0.5,0\ny,0,3,1\nz,7,0,4"] {
            let matrix = read(format!("{title}\n{table}"));
            assert_eq!(matrix, expected(), "{title}\n{table}");
            noted(&matrix, "line 1");
        }
    }
    assert_eq!(read("Weights of the third trial\n2 0.5 0\n0 3 1\n7 0 4"), expected());
    assert_eq!(read("Table 1\n1 0 1\n1 1 0"), dense(&[[1, 0, 1], [1, 1, 0]]));
}

#[test]
fn numbers_that_could_be_labels_are_left_to_the_user() {
    for (file, place) in [
        ("0,1,2\n2,0.5,0\n0,3,1\n7,0,4", Labels::FirstRow),
        ("2019,2020,2021\n2,0.5,0\n0,3,1\n7,0,4", Labels::FirstRow),
        ("\"7\",\"3\",\"9\"\n2,0.5,0\n0,3,1\n7,0,4", Labels::FirstRow),
        ("a,2,c\n2,0.5,0\n0,3,1\n7,0,4", Labels::FirstRow),
        ("1,2,0.5,0\n2,0,3,1\n3,7,0,4", Labels::FirstColumn),
        ("1,2,0.5,0\n2,0,3,1\nX,7,0,4", Labels::FirstColumn),
        ("2024-01,2,0.5,0\n2024-02,0,3,1\n2024-03,7,0,4", Labels::FirstColumn),
        ("who,1,2,3\nx,2,0.5,0\ny,0,3,1\nz,7,0,4", Labels::Both),
        ("key,a,b,c\n17,2,0.5,0\n5,0,3,1\n40,7,0,4", Labels::Both),
        ("0,1,2,3\n1,2,0.5,0\n2,0,3,1\n3,7,0,4", Labels::Both),
        (",5,8,6\n4,2,0.5,0\n9,0,3,1\n2,7,0,4", Labels::Both),
        ("   0    1  2\n0  2  0.5  0\n1  0    3  1\n2  7    0  4", Labels::Both),
        ("a b c\n1 2 0.5 0\n2 0 3 1\n3 7 0 4", Labels::Both),
    ] {
        refused(file, &["line ", "`labels="]);
        assert_eq!(read_with(file, &labels(place)), expected(), "{file}");
    }
    assert_eq!(read_with("0,1,2\n3,4,5", &labels(Labels::None)), dense(&[[0, 1, 2], [3, 4, 5]]));
}

#[test]
fn two_words_over_three_columns_may_be_a_title_or_a_header() {
    let file = "My matrix\n1 2 3\n4 5 6";
    refused(file, &["line 1", "`labels="]);
    assert_eq!(read_with(file, &labels(Labels::None)), dense(&[[1, 2, 3], [4, 5, 6]]));
    assert_eq!(read_with(file, &labels(Labels::Both)), dense(&[[2, 3], [5, 6]]));
}

#[test]
fn a_flawed_row_is_never_skipped_or_taken_for_labels() {
    for (file, line) in [
        ("1,2\n4,5,6\n7,8,9", "line 1"),
        ("1,2,3,4\n4,5,6\n7,8,9", "line 1"),
        ("1 2 3\n4,5,6\n7,8,9", "line 1"),
        ("1,x,3\n4,5,6\n7,8,9", "line 1"),
        ("x,2,3\n4,5,6\n7,8,9", "line 1"),
        (",2,3\n4,5,6\n7,8,9", "line 1"),
        ("NaN,NaN\n4,5\n7,8", "line 1"),
        ("a,1\nb,5,6\nc,8,9", "line 1"),
        ("a,b,c\n1,2,\n4,5,", "line 1"),
        ("k,a,b\nx,oops,2\ny,3,4", "line 2"),
        ("1,2,3\n4,,6\n7,8,9", "line 2"),
        ("1,2,3\n#N/A,5,6\n7,8,9", "line 2"),
        ("1,2,3\n4,5\n7,8,9", "line 2"),
        ("1,2,3\n4,5,6\n7,8,inf", "line 3"),
        ("1,2\n3,4\nSource: a survey", "line 3"),
        ("\"a,1,2\n\"b,3,4\nc,5,6", "line 1"),
        ("row 1 0.5 6\nrow 2 7 8", "line 1"),
    ] {
        refused(file, &[line]);
    }
    refused_with("a,b\n1,2", &labels(Labels::None), &["line 1", "`a` is not a number"]);
}

#[test]
fn a_mark_that_could_group_thousands_is_left_to_the_user() {
    let given = |mark| options(|o| o.decimal = Some(mark));
    for (file, as_thousands) in [("1,250\t3", Decimal::Point), ("1.250;3", Decimal::Comma)] {
        refused(file, &["line 1", "`decimal="]);
        assert_eq!(read_with(file, &given(as_thousands)), dense(&[[1250, 3]]));
    }
    refused("1.5;2\n2,5;3", &["line 2", "`decimal="]);
    refused_with("1.5;2", &given(Decimal::Comma), &["line 1", "`decimal="]);
    assert_eq!(read("1,250\t0,5"), Matrix::from_dense(&[[1.25, 0.5]]).unwrap());
    assert_eq!(read_with("1,5\n2,5", &given(Decimal::Comma)), Matrix::from_dense(&[[1.5], [2.5]]).unwrap());
}

#[test]
fn a_list_of_edges_does_not_pass_for_a_table() {
    for file in ["1 2 5\n1 1 5\n2 2 5\n3 3 5", "5,1\n5,2\n8,2\n9,3", "a,1\na,2\nb,1\nb,3", "a,x\nb,y"] {
        refused(file, &["`format=edge-list`"]);
    }
    let narrow = read_with("5,1\n5,2\n8,2\n9,3", &format(Format::Table));
    assert_eq!(narrow, dense(&[[5, 1], [5, 2], [8, 2], [9, 3]]));
    noted(&narrow, "4 x 2");
}

#[test]
fn a_row_of_sums_is_pointed_out() {
    noted(&read(",a,b\nx,1,2\nTotal,1,2"), "`Total` was read as data");
}

#[test]
fn a_negative_cell_is_named_by_its_labels_in_plain_text() {
    refused(",a,b\nx\x1b[2J,1,\u{2212}2", &["line 2", r"row x\u{1b}[2J, column b", "`values=abs`"]);
}

#[test]
fn utf_16_is_read_with_or_without_its_mark() {
    for text in ["\u{feff}é,ü\n1,0\n2,3", "a,b\n1,0\n2,3"] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(
                read(text.encode_utf16().flat_map(bytes).collect::<Vec<_>>()),
                dense(&[[1, 0], [2, 3]])
            );
        }
    }
}

#[test]
fn yes_and_no_are_entries_where_they_fill_the_table() {
    for file in [
        "yes,no,no\nno,yes,yes\nyes,no,yes",
        "yes,no,no,X\nno,yes,yes,Y\nyes,no,yes,Z",
        "team,X,Y,Z\nx,Y,N,N\ny,N,Y,Y\nNO,Y,N,Y",
        "who;a;b;c;Notes\np;Yes;No;No;new\nq;No;Yes;Yes;\nr;Yes;No;Yes;left in May",
        "  a b c\np yes no no\nq no yes yes\nr yes no yes",
    ] {
        assert_eq!(read(file), dense(&[[1, 0, 0], [0, 1, 1], [1, 0, 1]]), "{file}");
    }
    for file in ["yes,no\n5,6\n7,8", ",yes,no\nyes,5,6\nno,7,8"] {
        assert_eq!(read(file), dense(&[[5, 6], [7, 8]]), "{file}");
    }
    assert_eq!(read_with(",a,b\np,yes,\nq,,yes", &blank_zero()), dense(&[[1, 0], [0, 1]]));
    refused("yes,no,no\nno,yes,yes\nyes,maybe,yes", &["line 3", "`maybe`"]);
}

#[test]
fn a_column_of_remarks_is_left_out_and_reported() {
    for file in [
        "name,a,b,c,Comments\nx,2,0.5,0,\ny,0,3,1,\"late, by 2 days\"\nz,7,0,4,12",
        "name;Description;a;b;c\nx;first;2;0,5;0\ny;second;0;3;1\nz;third;7;0;4",
        "name,a,b,c,status\nx,2,0.5,0,fine\ny,0,3,1,\nz,7,0,4,fine",
        "2,0.5,0,ok\n0,3,1,ok\n7,0,4,ok",
        "x 2 0.5 0 ok\ny 0 3 1 seen 2 times\nz 7 0 4",
    ] {
        let matrix = read(file);
        assert_eq!(matrix, expected(), "{file}");
        noted(&matrix, "as remarks");
    }
    assert_eq!(read("who,a,b,c,note\nx,5,6,7,ok\ny,7,8,9,ok"), dense(&[[5, 6, 7], [7, 8, 9]]));
    refused("matrix(ZZ, 3, range(9))", &["line 1", "not a number"]);
    refused("who,a,b\nx,5,unknown\ny,7,unknown", &["column 3", "`remarks`"]);
    refused("who,note,a,b\nx,ok,5,6\ny,ok,7,NaN", &["line 3", "column 4"]);
}

#[test]
fn the_indexes_that_r_prints_are_labels() {
    for file in [
        "     [,1] [,2] [,3]\n[1,]    2  0.5    0\n[2,]    0  3.0    1\n[3,]    7  0.0    4",
        "> m\n     a   b c\n[1,] 2 0.5 0\n[2,] 0 3.0 1\n[3,] 7 0.0 4",
        "  [,1] [,2] [,3]\nx    2  0.5    0\ny    0  3.0    1\nz    7  0.0    4",
        "  V1  V2 V3\n1  2 0.5  0\n2  0 3.0  1\n3  7 0.0  4",
    ] {
        assert_eq!(read(file), expected(), "{file}");
    }
    refused(
        "     [,1] [,2]\n[1,] 5 6\n[2,] 7 8\n     [,3] [,4]\n[1,] 5 6\n[2,] 7 8",
        &["line 4", "several parts"],
    );
    refused(
        "     [,1] [,2]\n[1,] 5 6\n [ reached getOption(\"max.print\") -- omitted 1 row ]",
        &["leaves entries out"],
    );
}

#[test]
fn dashes_are_zeros_on_request() {
    for file in ["2,0.5,-\n-,3,1\n7,-,4", "2 0.5 –\n– 3 1\n7 – 4", "-;a;b;c\nx;2;0,5;—\ny;;3;1\nz;7;-;4"]
    {
        assert_eq!(read_with(file, &blank_zero()), expected(), "{file}");
        refused(file, &["`blank=zero`"]);
    }
    refused_with("a,b\n-,-\n5,6\n7,8", &blank_zero(), &["line 2", "a rule or a row of zeros"]);
    for corner in ["", "-"] {
        refused_with(format!("{corner},1,2\n1,5,\n2,,8"), &blank_zero(), &["line 1", "`labels="]);
    }
}

#[test]
fn the_errors_of_a_spreadsheet_are_no_labels() {
    for file in ["#DIV/0!,#WERT!,#NAME?\n4,5,6\n7,8,9", "#REF!,2\n#REF!,4", "5,6,Err:502\n7,8,Err:502"] {
        refused(file, &["line ", "correct the formula"]);
    }
}

#[test]
fn a_label_that_starts_like_a_comment_loses_no_row() {
    refused(",a,b\nx,5,6\n# of y,7,8", &["line 3", "comment or a row"]);
    assert_eq!(read(",a,b\nx,5,6\n\"# of y\",7,8"), dense(&[[5, 6], [7, 8]]));
    noted(&read(",a,b\nx,5,6\n# y,1,1\ny,7,8"), "line 3: skipped this line as a comment");
}
