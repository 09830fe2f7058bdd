//! Matrices whose matchings have two far-apart modes.

use crate::support::{Folder, assert_matches, number, shared};

fn ring(order: usize) -> Folder {
    let folder = Folder::new();
    folder.fetch(&shared(&format!("rings/ring-{order}.mtx")), "m.mtx");
    folder
}

#[test]
#[ignore = "needs the shared data"]
fn the_estimate_of_a_ring_has_both_modes() {
    for method in ["auto", "sweep"] {
        let report =
            ring(484).json(&format!("estimate m.mtx --method {method} --rse 0.1 --seconds 30 --seed 1"));
        assert_matches(&report, 153.242_591_055_293_87, 0.0);
    }
}

#[test]
#[ignore = "needs the shared data"]
fn the_marginals_and_draws_of_a_ring_wind_round_it_half_of_the_time() {
    let folder = ring(310);
    let report = folder.json("marginals m.mtx --error 0.15 --seconds 30 --seed 1");
    let pairs = report["pairs"].as_array().unwrap();
    let winding = pairs.iter().find(|pair| pair["row"] == "270" && pair["col"] == "1").unwrap();
    assert!(
        (number(winding, "probability") - 0.5).abs() < 4.0 * number(winding, "standard_error"),
        "{winding}"
    );
    let wound = folder.text("draw m.mtx --count 100 --seed 1").matches(",270,1\n").count();
    assert!(report["verdict"] == "reliable" && (30..=70).contains(&wound), "{wound}");
}

#[test]
#[ignore = "needs the shared data"]
fn a_run_too_short_to_cross_between_the_modes_says_so() {
    let report = ring(580).json("estimate m.mtx --method sweep --seconds 0.05 --samples 20 --seed 1");
    let warning = report["warnings"][0].as_str().unwrap();
    assert!(
        report["verdict"] == "unreliable" && warning.contains("its worms") && warning.contains("at least"),
        "{report}"
    );
}
