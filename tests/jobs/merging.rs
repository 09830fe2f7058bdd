//! Pooling run files.

use crate::support::{Folder, assert_matches, number};
use serde_json::Value;

const BOARD: &str = "grid --width 24";
const QUICK: &str = "estimate m.mtx --method local_threshold --seed 1";

#[test]
fn shards_from_a_launcher_pool_to_the_plain_mean() {
    let folder = Folder::with("grid --width 10");
    let shard = |(rank, samples): (u8, u16)| {
        let mut command =
            folder.command(&format!("{QUICK} --samples {samples} --checkpoint {{shard}}.run --json"));
        let output = command.env("SLURM_PROCID", rank.to_string()).output().unwrap();
        10f64.powf(number(&serde_json::from_slice(&output.stdout).unwrap(), "log10"))
    };
    let [a, b] = [(0, 1000), (1, 3000)].map(shard);
    let merged = folder.json("merge 1.run 0.run");
    assert!(a != b && (10f64.powf(number(&merged, "log10")) / ((a + 3.0 * b) / 4.0) - 1.0).abs() < 1e-12);
    assert_matches(&merged, folder.truth(), 0.0);
    assert_eq!(merged, folder.json("merge 0.run 1.run"));

    folder.text(&format!("{QUICK} --samples 400 --checkpoint old.run"));
    let repeated = folder.json("merge old.run 0.run 1.run 1.run");
    assert_eq!([&repeated["samples"], &repeated["log10"]], [&merged["samples"], &merged["log10"]]);
    assert!(repeated["warnings"][0].as_str().unwrap().contains("old.run is left out"));
}

#[test]
fn runs_with_different_samplers_merge_and_other_runs_do_not() {
    let folder = Folder::with(BOARD);
    folder.text("estimate m.mtx --method guided --rse 0.03 --seed 1 --checkpoint guided.run");
    folder.text("estimate m.mtx --method sweep --rse 0.03 --seed 2 --checkpoint sweep.run");
    folder.text("estimate m.mtx --method sweep --seconds 2 --samples 3 --seed 3 --checkpoint stub.run");
    assert_matches(&folder.json("merge guided.run sweep.run stub.run"), folder.truth(), 0.0);
    folder.text(&format!("{QUICK} --samples 10 --shard 1 --checkpoint paper.run"));
    folder.refuses("merge guided.run paper.run", 1, "different blocks");
    folder.text("generate band -n 30 -o band.mtx");
    folder.text("estimate band.mtx --checkpoint band.run");
    folder.refuses("merge guided.run band.run", 1, "different matrices");
    assert_eq!(folder.json("merge band.run")["integer"], "1346269");
}

#[test]
fn shards_that_disagree_are_named() {
    let folder = Folder::with("grid --width 10");
    (0..3).for_each(|shard| {
        drop(folder.text(&format!("{QUICK} --samples 4096 --shard {shard} --checkpoint {{shard}}.run")))
    });
    // A server that doubles its weights.
    folder.alter("1.run", |run| {
        let exponent = &mut run["tallies"][0][0]["forward"]["weights"]["exponent"];
        *exponent = (exponent.as_i64().unwrap() + 1).into();
    });
    let merged = folder.json("merge 0.run 1.run 2.run");
    assert!(
        merged["verdict"] == "unreliable" && merged["warnings"].to_string().contains("disagree: 1.run"),
        "{merged}"
    );
}

#[test]
fn different_samplers_with_one_seed_both_count() {
    let folder = Folder::with(BOARD);
    let run = |method: &str| {
        folder
            .json(&format!("estimate m.mtx --method {method} --rse 0.02 --seed 1 --checkpoint {method}.run"))
    };
    let (guided, sweep, merged) = (run("guided"), run("sweep"), folder.json("merge guided.run sweep.run"));
    assert_eq!(number(&merged, "samples"), number(&guided, "samples") + number(&sweep, "samples"));
    assert!(merged["warnings"].as_array().unwrap().is_empty(), "{merged}");
}

#[test]
fn a_failed_run_is_left_out_and_the_sound_one_is_not_blamed() {
    let folder = Folder::with("grid --width 16");
    let sound = folder.json("estimate m.mtx --method fixed_all --rse 0.05 --seed 1 --checkpoint sound.run");
    let failed =
        folder.json("estimate m.mtx --method rasmussen --samples 200000 --seed 2 --checkpoint failed.run");
    let merged = folder.json("merge failed.run sound.run");
    assert_eq!([&failed["verdict"], &merged["verdict"]], ["unreliable", "reliable"]);
    assert_eq!(merged["log10"], sound["log10"]);
    assert!(merged["warnings"][0].as_str().unwrap().starts_with("failed.run is left out"), "{merged}");
}

#[test]
fn a_block_that_one_run_solved_counts_as_solved() {
    let (folder, truth) = Folder::with_boards(&[8, 28, 28]);
    let blocks = |report: &Value| report["sampled_blocks"].as_array().unwrap().len();
    let auto = folder.json("estimate m.mtx --rse 0.03 --seed 1 --checkpoint auto.run");
    let guided = folder.json("estimate m.mtx --method guided --rse 0.05 --seed 1 --checkpoint guided.run");
    let merged = folder.json("merge auto.run guided.run");
    assert!(blocks(&auto) < blocks(&guided) && blocks(&merged) == blocks(&auto), "{auto} {guided}");
    let samples = |report: &Value| {
        report["sampled_blocks"].as_array().unwrap().iter().map(|block| number(block, "samples")).sum::<f64>()
    };
    assert!(samples(&merged) > samples(&auto) && number(&merged, "rse") < number(&auto, "rse"));
    assert_matches(&merged, truth, 0.0);
}
