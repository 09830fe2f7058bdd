//! Real matrices against reference permanents, on outside data.

use crate::support::{Folder, assert_matches, number, shared};

struct Reference {
    matrix: String,
    values: String,
    exact: bool,
    log10: f64,
    rse: f64,
    integer: Option<String>,
}

fn references() -> Vec<Reference> {
    let table = std::fs::read_to_string(shared("references.tsv")).unwrap();
    let parse = |line: &str| {
        let cells: Vec<&str> = line.split('\t').collect();
        let integer = cells.get(5).filter(|digits| !digits.is_empty()).map(|digits| digits.to_string());
        let (log10, rse) = (cells[3].parse().unwrap(), cells[4].parse().unwrap());
        Reference {
            matrix: cells[0].to_owned(),
            values: cells[1].to_owned(),
            exact: cells[2] == "exact",
            log10,
            rse,
            integer,
        }
    };
    let references: Vec<Reference> = table.lines().skip(1).map(parse).collect();
    assert!(references.iter().any(|row| row.exact) && references.iter().any(|row| !row.exact));
    references
}

fn run(command: &str, file: &str, flags: &str) -> serde_json::Value {
    let folder = Folder::new();
    folder.fetch(
        &shared("matrices").join(if file.contains('.') { file.to_owned() } else { format!("{file}.mtx") }),
        "m",
    );
    folder.json(&format!("{command} m {flags}"))
}

#[test]
#[ignore = "needs the shared data"]
fn exact_and_the_default_give_every_digit() {
    for row in references().iter().filter(|row| row.exact) {
        for command in ["exact", "estimate"] {
            let report = run(command, &row.matrix, &format!("--values {}", row.values));
            assert_eq!(
                (report["verdict"].as_str(), report["integer"].as_str()),
                (Some("exact"), row.integer.as_deref()),
                "{}",
                row.matrix
            );
            assert!((number(&report, "log10") - row.log10).abs() < 1e-5);
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn all_five_variants_agree_with_the_exact_patterns() {
    for row in references().iter().filter(|row| row.integer.is_some()) {
        for method in
            ["fixed_all", "adaptive_threshold", "local_threshold", "adaptive_tracked", "local_tracked"]
        {
            assert_matches(
                &run(
                    "estimate",
                    &row.matrix,
                    &format!("--values pattern --method {method} --rse 0.02 --seed 1"),
                ),
                row.log10,
                0.0,
            );
        }
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_default_matches_every_sampled_reference() {
    for row in references().iter().filter(|row| !row.exact) {
        assert_matches(
            &run("estimate", &row.matrix, &format!("--values {} --seed 1", row.values)),
            row.log10,
            row.rse,
        );
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_papers_method_admits_where_it_fails() {
    for (matrix, values) in [("cage7", "abs"), ("662_bus", "abs"), ("662_bus", "pattern")] {
        let report = run(
            "estimate",
            matrix,
            &format!("--values {values} --method local_threshold --samples 20000 --seed 1"),
        );
        assert_eq!(report["verdict"], "unreliable", "{matrix}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn vertex_order_and_inner_scaling_have_the_published_effects() {
    for (matrix, order, iterations, p_match, spread) in [
        ("sphere3", "row", 0, 0.0..0.001, None),
        ("sphere3", "min-degree", 0, 0.90..0.95, None),
        ("sphere3", "row", 10, 0.33..0.42, Some(3.0..7.0)),
        ("sphere3", "min-degree", 10, 0.97..1.0, Some(1.4..2.6)),
        ("Trefethen_500", "min-degree", 0, 0.995..1.01, None),
        ("Trefethen_500", "min-degree", 10, 0.995..1.01, Some(0.6..0.8)),
    ] {
        let flags = format!(
            "--values pattern --sk fixed --dm none --order {order} --inner-iterations {iterations} --samples 2000 --seed 1"
        );
        let report = run("estimate", matrix, &flags);
        assert!(p_match.contains(&number(&report, "p_match")), "{report}");
        assert!(spread.is_none_or(|spread| spread.contains(&number(&report, "cv"))), "{report}");
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_three_west0479_files_agree_and_netz4504_is_zero() {
    let [first, others @ ..] = ["mtx", "rb", "rua"]
        .map(|ending| run("estimate", &format!("west0479.{ending}"), "--values abs --seed 1"));
    others.iter().for_each(|other| assert_matches(other, number(&first, "log10"), number(&first, "rse")));
    assert_eq!(run("estimate", "netz4504", "")["integer"], "0");
}
