//! Adjacency lists.

use crate::support::*;
use permest::Format;

/// A ladder of three rungs, which has 3 perfect matchings.
const LADDER: &str = "1: 2 4\n2: 1 3 5\n3: 2 6\n4: 1 5\n5: 2 4 6\n6: 3 5";

#[test]
fn each_form_gives_the_count_of_perfect_matchings() {
    for file in [
        LADDER,
        &LADDER.replace(':', ""),
        &LADDER.replace(": ", ":"),
        &LADDER.replace(':', " ->"),
        &LADDER.replace(':', "").replace(' ', ","),
        &format!("A ladder\n6 7\n{LADDER}"),
        "a->x\na->y\nb->x\nb->y\nb->z\nc->y\nc->z",
        "1: 2 4\n3: 2 6\n5: 2 4 6",
        "# written by NetworkX\n1 2 4\n2 3 5\n3 6\n4 5\n5 6\n6",
        "1 -> 2\n1 -> 4\n2 -> 3\n2 -> 5\n3 -> 6\n4 -> 5\n5 -> 6",
        "red elm: old oak, yew\nash: old oak, fir\nbox: old oak, yew, fir",
        "G = {1: [2, 4], 2: [3, 5], 3: [6],\n 4: [5], 5: [6], 6: []}",
        "{\n\"a\": [\n\"b\",\n\"d\"\n],\n\"b\": [\"c\", \"e\"], \"f\": [\"c\", \"e\"], \"d\": [\"e\"]\n}",
    ] {
        let matrix = read_with(file, &graph());
        assert_eq!(permanent(&matrix), 3.0, "{file}");
        noted(&matrix, "adjacency lists");
    }
}

#[test]
fn long_lists_are_read_to_their_end() {
    // A ladder of 30 rungs has the 31st Fibonacci number of perfect matchings.
    let line = |vertex: i32| {
        let neighbours =
            [vertex - 2, vertex ^ 1, vertex + 2].into_iter().filter(|other| (0..60).contains(other));
        format!("{vertex}:{}\n", neighbours.map(|other| format!(" {other}")).collect::<String>())
    };
    let file: String = (0..60).map(line).collect();
    for file in [file.replace(':', ""), file] {
        assert_eq!(permanent(&read_with(file, &graph())), 1_346_269.0);
    }
}

#[test]
fn a_vertex_without_neighbours_leaves_no_perfect_matching() {
    assert_eq!(permanent(&read_with(format!("{LADDER}\n7:\n8: []"), &graph())), 0.0);
    assert_eq!(permanent(&read_with(format!("8\n{LADDER}"), &graph())), 0.0);
}

#[test]
fn without_the_graph_flag_a_list_is_a_row_and_its_columns() {
    let lists = format(Format::AdjacencyList);
    for file in ["1: 1 2\n2: 2 3", "a x y\nb y z", "{'a': ['x', 'y'], 'b': ['y', 'z']}"] {
        assert_eq!(read_with(file, &lists), dense(&[[1, 1, 0], [0, 1, 1]]), "{file}");
    }
    refused(LADDER, &["`graph=`", "`format=adjacency-list`"]);
    refused_with(LADDER, &format(Format::EdgeList), &["`format=adjacency-list`"]);
}

#[test]
fn edges_and_matrices_stay_what_they_are() {
    assert_eq!(read_with("a: 0 2.5\nb: 2.5 0", &graph()), read("2.5"));
    assert_eq!(permanent(&read_with("1 2 3\n2 3 1\n3 4 2\n4 1 2", &graph())), 8.0);
    assert_eq!(permanent(&read_with("c:1 d:1\nc:1 d:2\nc:2 d:1\nc:2 d:2", &graph())), 2.0);
}

#[test]
fn what_is_in_doubt_is_refused() {
    let ring = "1 2 4\n2 1 3\n3 2 4\n4 3 1";
    for (file, parts) in [
        (ring, ["line 1", "`format=adjacency-list`"]),
        ("1: 2 4\n2: 1 3\n3: 2 4\n4: 3", ["line 1", "does not list it"]),
        ("a x y z\nb x y\nc y z", ["line ", "`format=adjacency-list`"]),
        ("a,0,1\nb,1,0", ["line 1", "`labels="]),
        ("1: 2 0.5\n3: 4 1.5", ["line 1", "for weights"]),
        ("a: b 2\nc: d 3", ["line 1", "for weights"]),
        ("1: 2\n3 4\n5: 6", ["line 2", "as the others are"]),
        ("{\"source\": [0, 2], \"target\": [1, 3]}", ["line 1", "`format=adjacency-list`"]),
    ] {
        refused_with(file, &graph(), &parts);
    }
    let mut options = graph();
    options.format = Some(Format::AdjacencyList);
    assert_eq!(permanent(&read_with(ring, &options)), 2.0);
}
