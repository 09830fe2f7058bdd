//! Planar graphs, graphs that are not bipartite, and staircases, through the command line.

use crate::support::{Folder, number};

fn with_edges(edges: impl IntoIterator<Item = (usize, usize)>) -> Folder {
    let folder = Folder::new();
    folder.write("g.txt", edges.into_iter().map(|(a, b)| format!("atom{a} atom{b}\n")).collect::<String>());
    folder
}

/// A ring, a spoke from each of its vertices, and an inner ring that takes steps of some length.
fn petersen(ring: usize, step: usize) -> Folder {
    let at = move |own: usize| {
        [(own, (own + 1) % ring), (own, ring + own), (ring + own, ring + (own + step) % ring)]
    };
    with_edges((0..ring).flat_map(at))
}

/// The truncated icosahedron has a vertex for each end of an edge of the icosahedron.
fn buckminsterfullerene() -> Folder {
    let at = |k: usize| {
        [(10, k), (11, 5 + k), (k, (k + 1) % 5), (5 + k, 5 + (k + 1) % 5), (k, 5 + k), (k, 5 + (k + 1) % 5)]
    };
    let darts: Vec<_> = (0..5).flat_map(at).flat_map(|(a, b)| [(a, b), (b, a)]).collect();
    let is_joined = |&(i, j): &(usize, usize)| {
        let [(a, b), (c, d)] = [darts[i], darts[j]];
        (a, b) == (d, c) || (a == c && darts.contains(&(b, d)))
    };
    with_edges((0..60).flat_map(|j| (0..j).map(move |i| (i, j))).filter(is_joined))
}

#[test]
fn known_graphs_have_their_counts_in_both_jobs() {
    for (folder, count) in [(petersen(10, 2), "36"), (buckminsterfullerene(), "12500"), (petersen(5, 2), "6")]
    {
        for job in ["exact", "estimate"] {
            assert_eq!(folder.json(&format!("{job} g.txt --graph"))["integer"], count);
        }
    }
}

#[test]
fn the_bonds_of_buckminsterfullerene_have_paulings_orders() {
    let report = buckminsterfullerene().json("marginals g.txt --graph");
    let count = |order: f64| {
        report["pairs"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|pair| (number(pair, "probability") - order).abs() < 1e-12)
            .count()
    };
    assert_eq!((report["verdict"].as_str(), count(0.44), count(0.28)), (Some("exact"), 30, 60));
}

#[test]
fn a_graph_keeps_its_count_in_run_files() {
    let folder = petersen(5, 2);
    for (job, file) in [("exact", "a.run"), ("estimate", "b.run")] {
        folder.text(&format!("{job} g.txt --graph --checkpoint {file}"));
        assert_eq!(folder.json(&format!("merge {file}"))["integer"], "6");
    }
}

#[test]
fn a_graph_out_of_reach_is_refused_by_every_job_and_one_without_a_matching_gives_0() {
    let folder = with_edges((0..600).flat_map(|own| [1, 24, 137].map(|step| (own, (own + step) % 600))));
    for job in ["exact", "estimate", "estimate --method sweep", "marginals", "draw", "inspect"] {
        folder.refuses(&format!("{job} g.txt --graph"), 1, "only bipartite graphs can be sampled");
    }
    let report = with_edges([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)]).json("estimate g.txt --graph");
    assert!(report["integer"] == "0" && report["largest_matching"] == 2, "{report}");
}

#[test]
fn a_board_has_every_digit_on_any_threads_and_exact_marginals() {
    let folder = Folder::with("grid --width 40");
    let [one, three] =
        [1, 3].map(|threads| folder.json(&format!("estimate m.mtx -j {threads}"))["integer"].clone());
    let digits = one.as_str().unwrap();
    // The product formula, evaluated in over 200 digits.
    assert!(
        one == three
            && digits.starts_with("28908728216311332874")
            && digits.ends_with("02226008700932325376"),
        "{digits}"
    );
    assert_eq!(folder.json("marginals m.mtx")["verdict"], "exact");
}

#[test]
fn a_long_narrow_board_has_every_digit_at_the_price_of_a_narrow_one() {
    let report = Folder::with("grid --width 6 --height 20000").json("exact m.mtx --seconds 20 -j 1");
    assert!(report["integer"].is_string(), "{}", report["warnings"]);
}

#[test]
fn a_staircase_of_order_100_has_its_product_formula() {
    let folder = Folder::new();
    // From the shortest, each row has 30 entries left to choose from, until the columns run out.
    let is_there = |row: usize, col: usize| col * 13 % 100 < row * 7 % 100 + 30;
    folder.write_matrix(100, (0..10_000).map(|k| (k / 100, k % 100, f64::from(is_there(k / 100, k % 100)))));
    let truth: f64 = (1..=100).map(|left| f64::from(left.min(30)).log10()).sum();
    assert!((number(&folder.json("exact m.mtx"), "log10") - truth).abs() < 1e-10);
    assert!(folder.text("inspect m.mtx").contains("staircase"));
}
