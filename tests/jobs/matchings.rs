//! `marginals` and `draw`, as users meet them.

use crate::support::{Folder, bits, number};
use serde_json::Value;

const TRACKS: &str = "track,missed,=d1,<d2>\nA,0.1,2,1\n-B,0.2,3,0\n";

fn probabilities(report: &Value) -> Vec<f64> {
    report["pairs"].as_array().unwrap().iter().map(|pair| number(pair, "probability")).collect()
}

#[test]
fn a_trackers_matrix_comes_out_in_its_own_layout_with_its_labels_kept_safe() {
    let folder = Folder::new();
    folder.write("m.csv", TRACKS);
    let text = folder.text("marginals m.csv --unmatched first-column --picture p.svg");
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(lines[0], ["row", "col", "probability", "standard_error"]);
    // The five assignments weigh 0.02, 0.3, 0.4, 0.2 and 3.
    let expected = [
        ("A", "missed", 0.32),
        ("A", "'=d1", 0.4),
        ("A", "<d2>", 3.2),
        ("'-B", "missed", 0.62),
        ("'-B", "'=d1", 3.3),
    ];
    assert_eq!(lines.len(), 6);
    for (line, (row, col, weight)) in lines[1..].iter().zip(expected) {
        assert_eq!((line[0], line[1], line[3]), (row, col, "0"));
        assert!((line[2].parse::<f64>().unwrap() - weight / 3.92).abs() < 1e-14);
    }
    assert!(folder.read("p.svg").contains("&lt;d2&gt;") && !folder.read("p.svg").contains("<d2>"));
    assert_eq!(folder.json("exact m.csv --unmatched first-column")["permanent"], "3.92000000000e0");

    folder.write("last.txt", "2 1 0.1\n3 0 0.2\n");
    let last = probabilities(&folder.json("marginals last.txt --labels none --unmatched last-column"));
    assert!((last[2] - 0.32 / 3.92).abs() < 1e-14 && (last[3] - 3.3 / 3.92).abs() < 1e-14);
    let draws = folder.text("draw m.csv --unmatched first-column --count 200 --seed 1");
    assert!(
        draws.starts_with("draw,row,col\n1,A,")
            && draws.lines().count() == 401
            && draws.contains(",'-B,missed")
    );
}

#[test]
fn a_tall_matrix_matches_every_column_and_an_entry_in_no_matching_gets_zero() {
    let folder = Folder::new();
    folder.write("m.txt", "1 5\n0 1\n0 3\n");
    assert_eq!(probabilities(&folder.json("marginals m.txt")), [1.0, 0.0, 0.25, 0.75]);
    let draws = folder.json("draw m.txt --count 3 --seed 1");
    assert!(
        draws["verdict"] == "exact"
            && draws["draws"]
                .as_array()
                .unwrap()
                .iter()
                .all(|pairs| pairs[0] == serde_json::json!(["1", "1"]))
    );
}

#[test]
fn the_json_keeps_the_notes_from_reading() {
    let folder = Folder::new();
    folder.write("m.mtx", "%%MatrixMarket matrix coordinate real general\n1 1 2\n1 1 2\n1 1 3\n");
    for command in ["marginals", "draw"] {
        assert!(folder.json(&format!("{command} m.mtx"))["warnings"][0].as_str().unwrap().contains("summed"));
    }
}

#[test]
fn bad_input_is_refused_with_the_way_out_and_no_file_is_lost() {
    let folder = Folder::new();
    folder.write("none.txt", "1 0 0\n1 0 0\n1 1 1\n");
    folder.write("signed.txt", "1 -1\n1 1\n");
    folder.write("m.csv", TRACKS);
    for command in ["marginals", "draw"] {
        folder.refuses(&format!("{command} none.txt"), 1, "rows 1, 2 have only 1 column");
        folder.refuses(&format!("{command} signed.txt"), 1, "--values abs");
        folder.refuses(&format!("{command} m.csv -o ./m.csv"), 2, "overwrite the matrix");
        folder.refuses(&format!("{command} m.csv -o none.txt"), 2, "another kind of file");
        folder.refuses(&format!("{command} m.csv -o no/such.csv"), 1, "folder that exists");
    }
    folder.refuses("marginals m.csv --error 0", 2, "--error must be");
    folder.refuses("marginals m.csv --picture p.png", 2, "SVG");
    assert_eq!(folder.read("m.csv"), TRACKS);
}

#[test]
fn chains_give_the_same_output_on_any_number_of_threads_and_say_what_they_rest_on() {
    let folder = Folder::with("random -n 150 --degree 5");
    for command in ["marginals m.mtx --error 0.05", "draw m.mtx --count 70 --seconds 1"] {
        let reports =
            [1, 7].map(|threads| bits(folder.json(&format!("{command} --seed 3 --threads {threads}"))));
        assert!(
            reports[0] == reports[1] && reports[0]["verdict"] == "reliable",
            "{}",
            reports[0]["warnings"]
        );
    }
    let few = folder.command("draw m.mtx --count 2 --seconds 1 --seed 3").output().unwrap();
    assert!(folder.text("draw m.mtx --count 70 --seconds 1 --seed 3").as_bytes().starts_with(&few.stdout));
    assert!(String::from_utf8_lossy(&few.stderr).contains("approximate"));
}

#[test]
fn a_run_too_short_for_its_chains_is_unreliable_and_a_large_picture_is_a_density() {
    let folder = Folder::with("grid --width 70 --nonplanar");
    let report = folder.json("marginals m.mtx --seconds 0.001 --seed 1 --picture p.svg");
    assert!(
        report["verdict"] == "unreliable" && report["warnings"][0].as_str().unwrap().contains("--seconds")
    );
    assert!((probabilities(&report).iter().sum::<f64>() - 2453.0).abs() < 1e-3);
    assert!(folder.read("p.svg").contains("Share of 13 rows"));
}

#[test]
fn a_dense_matrix_past_every_solver_is_drawn_exactly_and_a_closed_pipe_ends_the_stream() {
    let folder = Folder::with("bernoulli -n 60 --degree 50 --weighted");
    assert_eq!(folder.json("draw m.mtx --count 5")["verdict"], "exact");
    let mut running = folder.spawn("draw m.mtx --count 1e15");
    std::io::Read::read_exact(&mut running.child().stdout.take().unwrap(), &mut [0; 1000]).unwrap();
    assert!(running.child().wait().unwrap().success());
}

#[test]
fn the_column_for_staying_unmatched_is_found_by_its_label_and_named() {
    let folder = Folder::new();
    folder.write("table.csv", "track,d1,lost,d2,d3\nA,2,1,1,0\nB,3,2,0,5\n");
    folder.write("edges.csv", "track,detection,weight\nA,x,2\nA,lost,1\nA,d2,1\nB,x,3\nB,lost,2\nB,d3,5\n");
    // A takes the first detection, the second or none: 2 × 7 + 1 × 10 + 1 × 10.
    for input in ["table.csv", "edges.csv --format edge-list"] {
        let report = folder.json(&format!("exact {input} --unmatched lost"));
        let warnings = report["warnings"].to_string();
        assert_eq!(report["integer"], "34");
        assert!(warnings.contains("took column `lost`") && !warnings.contains("not square"), "{warnings}");
    }
    let by_place = folder.json("exact edges.csv --format edge-list --unmatched first-column");
    assert!(by_place["warnings"].to_string().contains("took column `d2`"));
    let share = format!("A,lost,{:.3}", 10.0 / 34.0);
    assert!(folder.text("marginals table.csv --unmatched lost").contains(&share));
    folder.refuses("exact table.csv --unmatched missed", 2, "`d1`, `lost`");
    folder.write("twice.csv", "track,lost,lost\nA,2,1\nB,3,2\n");
    folder.refuses("exact twice.csv --unmatched lost", 2, "2 columns have that label");
    folder.write("plain.csv", "2,1\n3,2\n");
    folder.refuses("exact plain.csv --unmatched lost", 2, "no labels");
}
