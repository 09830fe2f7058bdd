//! Edge lists.

use crate::support::*;
use permest::{Decimal, Format, Labels, Matrix};

#[track_caller]
fn edges(file: &str) -> Matrix {
    read_with(file, &format(Format::EdgeList))
}

#[test]
fn vertices_may_be_named_or_numbered_from_anywhere() {
    for file in [
        "0 0\n0 1\n1 1",
        "% bip\n2\t2\n1\t1\n1\t2",
        "1,3\n1,4\n2,4",
        "9;9\n9;10\n10;10",
        "1.0e+00 1.0\n1 2\n2 2.000e+00",
        "007 x\n007 y\n7e0 y",
        "red elm,east\nred elm,west\n\"yew, old\",west",
        "a a {}\na b {}\nb b {}",
        "e\u{301} x\n\u{e9} y\n\u{fc} y",
    ] {
        assert_eq!(edges(file), dense(&[[1, 1], [0, 1]]), "{file}");
    }
}

#[test]
fn weights_are_summed_and_bare_edges_are_not() {
    for file in ["a x 2\na x 3", "a;x;2,0\na;x;3", "a x {'weight': 2}\na x {'weight': 3}"] {
        assert_eq!(edges(file), dense(&[[5]]));
    }
    let matrix = edges("a x\na x");
    assert_eq!(matrix, dense(&[[1]]));
    noted(&matrix, "one edge");
}

#[test]
fn a_header_is_recognised_and_reported() {
    for file in ["worker,job,skill\na,x,1", "Source,Target\na,x", "worker job\n1 1", "sep=;\nfrom;to\na;x"] {
        let matrix = edges(file);
        assert_eq!(matrix, dense(&[[1]]), "{file}");
        noted(&matrix, "as a header");
    }
}

#[test]
fn an_empty_column_of_weights_is_pointed_out() {
    noted(&edges("source,target,weight\na,x,\nb,y,"), "weights is empty");
}

#[test]
fn a_first_line_that_could_be_a_header_is_pointed_out() {
    let mut options = format(Format::EdgeList);
    noted(&edges("oak,north\nelm,south"), "`labels=first-row`");
    refused_with("0,1,2\n0,0,5", &options, &["line 1", "`labels="]);
    refused_with("1,1,heavy\n2,2,5", &options, &["line 1", "`labels="]);
    options.labels = Some(Labels::FirstRow);
    assert_eq!(read_with("oak,north\na,x", &options), dense(&[[1]]));
}

#[test]
fn a_vertex_without_edges_is_pointed_out_and_kept_by_a_zero_weight() {
    noted(&edges("1 1\n3 2"), "1 of the row numbers from 1 to 3 have no edge");
    assert_eq!(edges("1 1 1\n2 1 0\n3 2 1"), dense(&[[1, 0], [0, 0], [0, 1]]));
}

#[test]
fn doubtful_names_are_pointed_out() {
    noted(&edges("oak x\nOak y"), "`Oak` and `oak` look alike");
    for name in ["<b>red oak</b>&nbsp;", "\x1b[31mred oak\x1b[0m", "red  oak"] {
        noted(&edges(&format!("red oak,x\n{name},y")), "look alike");
    }
    noted(&edges("oak x\n#elm y"), "skipped among the edges");
}

#[test]
fn a_comma_in_a_spaced_weight_is_left_to_the_user() {
    let mut options = format(Format::EdgeList);
    refused_with("a x 1,5", &options, &["line 1", "`decimal="]);
    options.decimal = Some(Decimal::Comma);
    assert_eq!(read_with("a x 1,5", &options), Matrix::from_dense(&[[1.5]]).unwrap());
}

#[test]
fn a_bad_line_is_refused() {
    for (file, parts) in [
        ("a x 1\nb y 1\nc z", ["line 3", "weight"]),
        ("a x\nb y\nc", ["line 3", "two vertices"]),
        ("a,x\nb,y\n,z", ["line 3", "two vertices"]),
        ("a x 1 7", ["line 1", "two vertices"]),
        ("a x 1\nb y NaN", ["line 2", "finite"]),
        ("a x 1\nb y -1", ["line 2", "row b, column y"]),
        ("source,target", ["line 1", "no edge"]),
        ("%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 1", ["banner", "`format="]),
    ] {
        refused_with(file, &format(Format::EdgeList), &parts);
    }
}

#[test]
fn titles_and_columns_of_notes_are_passed_over() {
    for file in [
        "worker,job,skill,note\na,x,2,ok\na,y,3,\"so, so\"",
        "a;x;2;very good\na;y;3;",
        "a x 2 ok\na y 3 # since 2019",
        "Source,Target,Type,Id,Weight\na,x,Directed,0,2\na,y,Directed,1,3",
        "Skills\na,x,2\na,y,3",
        "Skills, by worker\n\nworker,job,skill\na,x,2\na,y,3",
        "The skills of our workers\nworker job skill\na x 2\na y 3",
        "Edges and their weight\na x 2\na y 3",
        "Edges by type\na x 2\na y 3",
    ] {
        assert_eq!(edges(file), dense(&[[2, 3]]), "{file}");
    }
    assert_eq!(edges("worker,job,note\na,x,new\na,y,old"), dense(&[[1, 1]]));
}

#[test]
fn what_could_be_a_weight_or_an_edge_is_not_passed_over() {
    for (file, parts) in [
        ("w,j,skill,year\na,x,2,2019\na,y,3,2020", ["line ", "`weight`"]),
        ("a,x,2,5\na,y,3,5", ["line ", "further columns"]),
        ("a x {'cost': 2}\na y {'cost': 3}", ["line ", "`weight`"]),
        ("a,x,high\na,y,low", ["line 2", "`note`"]),
        ("a x\na y 3\nb y 4", ["line 1", "two vertices"]),
        ("Ann Lee,x,2,2019\nBo Ek,y,3,2020", ["line ", "further columns"]),
        ("weight,job\n0.5,x\n2,y", ["line 1", "in place of a vertex"]),
        ("a,b,skill,count\n1,1,2,5\n2,2,3,7", ["line ", "`weight`"]),
        ("1 - 2\n2 - 3", ["line ", "dash"]),
        ("Weight of edges\n1 1 5\n2 2 6", ["line 1", "could be a title"]),
        ("id,worker,job,weight\n1,a,x,5\n2,b,y,6", ["line 1", "`source`"]),
        ("Table 1\n1 1\n2 2", ["line 1", "`labels="]),
    ] {
        refused_with(file, &format(Format::EdgeList), &parts);
    }
}

#[test]
fn a_declared_size_is_held_against_the_edges() {
    let options = format(Format::EdgeList);
    refused_with("2 2 3\n1 1 5\n1 2 6\n2 2 7", &options, &["line 1", "size", "`labels=first-row`"]);
    assert_eq!(edges("2 3 int\n1 1 5\n1 2 6\n2 2 7"), dense(&[[5, 6], [0, 7]]));
    refused_with("% bip unweighted\n% 2 3 3\n1 1\n2 2", &options, &["line 2", "3 rows"]);
    refused_with("% bip unweighted\n% 3 2 2\n1 1\n2 2", &options, &["line 2", "3 entries"]);
}

#[test]
fn the_header_says_which_column_is_the_weight() {
    for file in [
        "weight,worker,job\n2,a,x\n3,a,y",
        "worker;Weight (kg);job\na;2;x\na;3;y",
        "score worker job\n2 a x\n3 a y",
        "weight,from,to\n2,1,1\n3,1,2",
        "skill,from,to\n2,1,1\n3,1,2",
        ",worker,job,skill\n0,a,x,2\n1,a,y,3",
        "Id,Source,Target,Weight\n7,1,1,2\n8,1,2,3",
        "worker,job,year,edge_weight\na,x,2019,2\na,y,2020,3",
        "count,worker,job\n2,1,1\n3,1,2",
    ] {
        let matrix = edges(file);
        assert_eq!(matrix, dense(&[[2, 3]]), "{file}");
        noted(&matrix, "as the weight");
    }
    assert_eq!(edges(",source,target\n0,1,5\n1,1,6"), dense(&[[1, 1]]));
    assert_eq!(edges("value,slot,skill\n1,x,2\n1,y,3"), dense(&[[2, 3]]));
}

#[test]
fn a_header_without_a_weight_is_no_edge() {
    for file in [
        "mentor,mentee\nann,bo\nann,cy\nbo,cy",
        "Kurs,Raum\nk1,r1\nk1,r2\nk2,r2",
        "wer,wem\nAnn,Bo\nAnn,Cy\nBo,Cy",
    ] {
        assert_eq!(edges(file), dense(&[[1, 1], [0, 1]]), "{file}");
    }
    assert_eq!(edges("worker1,job1\nworker2,job2\nworker3,job3").rows(), 3);
    assert_eq!(edges("source,target,weight\nsource,a,2\nb,target,3"), dense(&[[0, 3], [2, 0]]));
}

#[test]
fn a_flawed_first_edge_is_never_offered_as_a_header() {
    for (file, line) in [
        ("worker,job,weight\na,x,#VALUE!\na,y,3\nb,x,1", "line 2"),
        ("worker,job,skill\nc,z,unknown\na,y,3\nb,x,1", "line 2"),
        ("worker job weight\nc z unknown\na y 3\nb x 1", "line 2"),
        ("a,x,heavy\na,y,3\nb,x,1", "line 1"),
        ("w9,j9,heavy\nw1,j1,3\nw2,j2,1", "line 1"),
        ("#REF!,x,2\na,y,3\nb,x,1", "line 1"),
    ] {
        let message = permest::read_from(file.as_bytes(), &format(Format::EdgeList)).unwrap_err().to_string();
        assert!(message.starts_with(line) && !message.contains("`labels="), "{file}: {message}");
    }
}
