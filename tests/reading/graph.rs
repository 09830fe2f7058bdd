//! Undirected graphs.

use crate::support::*;
use permest::{Format, Labels};

/// A ladder of three rungs, which has 3 perfect matchings.
const LADDER: [(usize, usize); 7] = [(1, 2), (3, 2), (4, 5), (5, 6), (4, 1), (2, 5), (3, 6)];

fn lines(line: impl Fn(usize, usize) -> String) -> String {
    LADDER.map(|(a, b)| line(a, b) + "\n").concat()
}

fn adjacency() -> String {
    let row = |a| (1..=6).map(move |b| u8::from(LADDER.contains(&(a, b)) || LADDER.contains(&(b, a))));
    (1..=6).map(|a| row(a).map(|x| format!("{x} ")).collect::<String>() + "\n").collect()
}

#[test]
fn edges_and_adjacency_matrices_give_the_count_of_perfect_matchings() {
    for file in [
        lines(|a, b| format!("{a} {b}")),
        lines(|a, b| format!("v{a} v{b} {{}}")),
        lines(|a, b| format!("(0, {a}) (0, {b}) {{'color': 'red', 'weight': 1}}")),
        lines(|a, b| format!("{a},{b},1\n{b},{a},1")),
        "% sym unweighted\n% 7 6 6\n".to_owned() + &lines(|a, b| format!("{a} {b}")),
        "Source,Target,Type\n".to_owned() + &lines(|a, b| format!("{a},{b},Undirected")),
        "6 6 7\n".to_owned() + &lines(|a, b| format!("{a} {b} 1")),
        "%%MatrixMarket matrix coordinate pattern symmetric\n6 6 7\n".to_owned()
            + &lines(|a, b| format!("{a} {b}")),
        adjacency(),
        adjacency().replace(' ', ""),
    ] {
        let matrix = read_with(&file, &graph());
        assert_eq!(permanent(&matrix), 3.0, "{file}");
        noted(&matrix, "sides of 3 and 3");
    }
}

#[test]
fn the_labelled_rows_of_a_large_adjacency_matrix_are_not_taken_for_edges() {
    for (label, delimiter) in [("node ", ","), ("v", "")] {
        let row =
            |a: usize| (0..50).map(|b| format!("{delimiter}{}", u8::from(b == a ^ 1))).collect::<String>();
        let gap = if delimiter.is_empty() { " " } else { "" };
        let file: String = (0..50).map(|a| format!("{label}{a}{gap}{}\n", row(a))).collect();
        noted(&read_with(file, &graph()), "sides of 25 and 25");
    }
}

#[test]
fn weights_keep_every_digit_and_count_once() {
    assert_eq!(read_with("0 9007199254740993\n9007199254740993 0", &graph()), read("9007199254740993"));
    assert_eq!(read_with("a b 5\nb a 5", &graph()), dense(&[[5]]));
    refused_with("a b 5\nb a 6", &graph(), &["line ", "one weight"]);
    refused_with("0 9007199254740993\n9007199254740992 0", &graph(), &["mirror image"]);
}

#[test]
fn unequal_sides_and_lone_vertices_leave_no_perfect_matching() {
    for file in [
        "a b\nb c",
        "a b\nb c\nx y\ny z",
        "a b 1\nc d 0",
        "# Nodes: 4 Edges: 1\n1 2",
        "% bip unweighted\n1 1\n1 2",
        "0 1 0 0\n1 0 0 0\n0 0 0 0\n0 0 0 0",
        "%%MatrixMarket matrix coordinate pattern symmetric\n2000000000 2000000000 1\n2 1",
    ] {
        assert_eq!(permanent(&read_with(file, &graph())), 0.0, "{file}");
    }
}

#[test]
fn a_graph_that_is_not_bipartite_is_read_with_an_odd_cycle_named_and_a_loop_is_refused() {
    let tailed = read_with("z a\na b\nb c\nc d\nd e\ne a", &graph());
    noted(&tailed, "a - b - c - d - e - a, of length 5");
    assert_eq!((tailed.rows(), tailed.nonzeros(), permanent(&tailed)), (6, 6, 1.0));
    noted(&read_with("0 1 1\n1 0 1\n1 1 0", &graph()), "1 - 2 - 3 - 1");
    let ring: String = (0..1001).map(|vertex| format!("{vertex} {}\n", (vertex + 1) % 1001)).collect();
    noted(&read_with(ring, &graph()), "... - 0, of length 1001");
    refused_with("a b\nb b", &graph(), &["loop at b"]);
}

#[test]
fn the_weights_of_a_graph_may_have_signs_if_they_are_symmetric() {
    let signed = options(|o| (o.graph, o.values) = (true, permest::Values::Signed));
    let count = |file: &str| permest::exact(&read_with(file, &signed), &Default::default()).unwrap().integer;
    assert_eq!(count("a b -2\nb c 3\nc d 5\nd a 1").as_deref(), Some("-7"));
    assert_eq!(count("a b -2\nb c 3\nc d 5\nd a 1\na c 1\nb d -4").as_deref(), Some("-11"));
    refused_with("0 0 -2 1\n0 0 1 1\n2 1 0 0\n1 1 0 0", &signed, &["mirror image"]);
}

#[test]
fn a_matrix_that_is_no_adjacency_matrix_is_refused() {
    refused_with("1 1 0\n0 1 1\n1 0 1", &graph(), &["row 1, column 2", "leave out `graph="]);
    refused_with("1 1 0 1\n0 1 1 1", &graph(), &["2 x 4"]);
    refused_with(",b,a\na,0,1\nb,1,0", &graph(), &["different orders"]);
}

#[test]
fn without_the_flag_a_declared_graph_is_refused_and_a_likely_one_is_pointed_out() {
    let (edges, ladder) = (format(Format::EdgeList), lines(|a, b| format!("{a} {b}")));
    for line in ["% sym unweighted", "# Undirected graph: ladder.txt", "An undirected ladder"] {
        refused_with(format!("{line}\n{ladder}"), &edges, &["line 1", "`graph="]);
    }
    refused_with("from,to,type\n1,2,Undirected\n2,3,Undirected", &edges, &["line 2", "`graph="]);
    refused(format!("% sym unweighted\n{ladder}"), &["line 1", "pass `graph="]);
    noted(&read_with(&ladder, &edges), "`graph=");
    let squared = read(adjacency());
    assert_eq!(permanent(&squared), 9.0);
    noted(&squared, "`graph=");

    let plain = ["a x\nb y", "1 1\n1 2\n2 1", "% bip unweighted\n1 2\n2 1", "# undirected\na x\nb y"];
    for matrix in plain.map(|file| read_with(file, &edges)).into_iter().chain([read("0 1 1\n1 0 1\n1 1 0")]) {
        assert!(!matrix.notes().concat().contains("`graph="), "{:?}", matrix.notes());
    }
}

#[test]
fn a_line_of_vertices_and_edges_is_not_taken_for_an_edge() {
    let file = "6 7\n".to_owned() + &lines(|a, b| format!("{a} {b}"));
    let mut options = graph();
    refused_with(&file, &options, &["line 1", "size", "`labels=first-row`"]);
    options.labels = Some(Labels::FirstRow);
    assert_eq!(permanent(&read_with(&file, &options)), 3.0);
    assert_eq!(permanent(&read_with(file.replacen('6', "8", 1), &options)), 0.0);
}
