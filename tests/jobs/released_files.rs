//! Run files that released versions wrote. They must never be made again: they stand for what users have stored.

use crate::support::{Folder, assert_matches, fixture, number};
use serde_json::{Value, json};

/// The permanent of `run-v1/blocks.mtx`.
const BLOCKS: f64 = 205.191_532_37;

/// With copies of all the files of some versions.
fn with_files_of(versions: &[&str]) -> Folder {
    let folder = Folder::new();
    for file in versions.iter().flat_map(|version| std::fs::read_dir(fixture(version)).unwrap()) {
        let file = file.unwrap();
        folder.fetch(&file.path(), file.file_name().to_str().unwrap());
    }
    folder
}

/// Asserts that some stored files merge to what the release that wrote them printed.
#[track_caller]
fn assert_merges_as_stored(folder: &Folder, runs: &str, printed: &str) -> Value {
    let stored: Value = serde_json::from_str(&folder.read(&format!("{printed}.json"))).unwrap();
    let opened = folder.json(&format!("merge {runs}"));
    assert!((number(&opened, "log10") - number(&stored, "log10")).abs() < 1e-12, "{opened} is not {stored}");
    ["samples", "verdict", "integer"].into_iter().for_each(|field| assert_eq!(opened[field], stored[field]));
    opened
}

/// The forward samples of each series of the first block.
fn samples_by_series(folder: &Folder, name: &str) -> Vec<u64> {
    let run = folder.run(name).unwrap();
    let count = |tallies: &Value| tallies["forward"]["weights"]["count"].as_u64().unwrap_or(0);
    let mut counts: Vec<u64> = run["tallies"][0].as_array().unwrap().iter().map(count).collect();
    *counts.last_mut().unwrap() += count(&run["cut_short"][1][0]);
    counts
}

/// Asserts that a run goes on to more samples, beside the ones that it had, and returns its report.
#[track_caller]
fn assert_resumes_with_its_samples(folder: &Folder, name: &str, command: &str) -> Value {
    let (before, rounds) = (samples_by_series(folder, name), folder.rounds(name).unwrap() + 50);
    let report = folder.json(&format!("estimate {command} --samples {rounds} --checkpoint {name} --resume"));
    let after = samples_by_series(folder, name);
    assert!(
        after.starts_with(&before) && after[before.len()..].iter().sum::<u64>() >= 50,
        "{name}: {before:?} {after:?}"
    );
    assert_eq!(folder.json(&format!("merge {name}"))["log10"], report["log10"]);
    report
}

#[test]
fn version_1_opens_resumes_and_merges() {
    let folder = with_files_of(&["run-v1"]);
    for method in ["local_threshold", "guided", "sweep"] {
        assert_merges_as_stored(&folder, &format!("{method}.run"), method);
        let command = format!("estimate m.mtx --method {method} --samples 4000");
        assert_eq!(folder.json(&format!("{command} --checkpoint {method}.run --resume"))["samples"], 4000);
        folder.text(&format!("{command} --seed 77 --checkpoint new-{method}.run"));
        let merged = folder.json(&format!("merge {method}.run new-{method}.run"));
        assert_eq!(merged["samples"], 8000);
        assert_matches(&merged, folder.truth(), 0.0);
    }
}

#[test]
fn so_does_version_1_with_several_blocks() {
    let folder = with_files_of(&["run-v1"]);
    assert_merges_as_stored(&folder, "blocks-auto.run blocks-auto-1.run", "blocks-shards");
    for method in ["guided", "sweep"] {
        let name = format!("blocks-{method}");
        let samples =
            number(&assert_merges_as_stored(&folder, &format!("{name}.run"), &name), "samples") + 60.0;
        let limits = format!("--samples {samples} --rse 1e-4 --seconds 20");
        let resumed = folder.json(&format!(
            "estimate blocks.mtx --method {method} {limits} --checkpoint {name}.run --resume"
        ));
        assert!(number(&resumed, "samples") >= samples && number(&resumed, "pinned_runs") > 0.0, "{resumed}");
        assert_matches(&resumed, BLOCKS, 0.0);
    }
    let merged = folder.json("merge blocks-auto.run blocks-auto-1.run blocks-guided.run blocks-sweep.run");
    assert_matches(&merged, BLOCKS, 0.0);
}

/// Their blocks are boards, which those releases had to sample.
#[test]
fn runs_of_auto_whose_blocks_can_now_be_solved_resume_to_the_exact_value() {
    for (version, name) in [("run-v1", "blocks-auto"), ("run-v2", "blocks")] {
        let folder = with_files_of(&["run-v1", version]);
        assert_merges_as_stored(&folder, &format!("{name}.run"), name);
        let resumed =
            folder.json(&format!("estimate blocks.mtx --rse 1e-6 --checkpoint {name}.run --resume"));
        assert!(
            resumed["verdict"] == "exact" && (number(&resumed, "log10") - BLOCKS).abs() < 1e-6,
            "{resumed}"
        );
        assert_eq!(
            folder.json(&format!("merge {name}.run blocks-guided.run"))["integer"],
            resumed["integer"]
        );
    }
}

/// Each file of version 2 that has samples, with its matrix and method.
const VERSION_2: [(&str, &str); 12] = [
    ("guided", "m.mtx --method guided"),
    ("population", "board.mtx --method guided"),
    ("lockstep", "uniform.mtx --method guided"),
    ("walk", "board.mtx --method sweep"),
    ("sweep", "band.mtx --method sweep"),
    ("anneal", "m.mtx --method anneal"),
    ("paper", "m.mtx --method local_threshold"),
    ("bridge", "board.mtx --method anneal"),
    ("certify", "dense.mtx --certify 0.001"),
    ("migrated", "m.mtx --method guided"),
    ("blocks", "blocks.mtx"),
    ("blocks-guided", "blocks.mtx --method guided"),
];

#[test]
fn version_2_merges_to_the_whole_report_that_it_gave() {
    let folder = with_files_of(&["run-v2"]);
    let singles =
        VERSION_2.iter().map(|(name, _)| *name).chain(["solved"]).map(|name| (format!("{name}.run"), name));
    for (runs, printed) in singles.chain([("blocks.run blocks-1.run".to_owned(), "blocks-shards")]) {
        let opened = assert_merges_as_stored(&folder, &runs, printed);
        let stored: Value = serde_json::from_str(&folder.read(&format!("{printed}.json"))).unwrap();
        for (field, value) in stored.as_object().unwrap().iter().filter(|(field, _)| *field != "version") {
            assert_eq!(&opened[field], value, "{field} of {runs}");
        }
    }
}

#[test]
fn version_2_resumes_with_its_samples_kept() {
    let folder = with_files_of(&["run-v1", "run-v2"]);
    for (name, command) in VERSION_2.into_iter().filter(|&(name, _)| name != "blocks") {
        let stored = folder.json(&format!("merge {name}.run"));
        let command = format!("{command} --rse 0.000001 --seconds 8");
        let resumed = assert_resumes_with_its_samples(&folder, &format!("{name}.run"), &command);
        assert_matches(&resumed, number(&stored, "log10"), number(&stored, "rse"));
    }
}

#[test]
fn a_run_whose_cache_is_unusable_merges_alike_and_resumes_with_its_samples_kept() {
    let (folder, command) =
        (Folder::with("grid --width 24"), "m.mtx --method guided --seed 1 --rse 0.001 --seconds 20");
    let first = folder.json(&format!("estimate {command} --samples 301 --checkpoint sound.run"));
    let spoilers: [fn(&mut Value); 5] = [
        |run| drop(run.as_object_mut().unwrap().remove("planner")),
        |run| run["planner"] = json!({"of": "another release"}),
        |run| run["planner"]["revision"] = 1000.into(),
        |run| run["planner"]["blocks"][0]["series"][0]["size"] = u32::MAX.into(),
        |run| run["planner"]["blocks"][0]["series"][0]["before"] = 7.into(),
    ];
    for spoil in spoilers {
        folder.write("a.run", folder.read("sound.run"));
        folder.alter("a.run", spoil);
        assert_eq!(folder.json("merge a.run")["log10"], first["log10"]);
        assert_matches(&assert_resumes_with_its_samples(&folder, "a.run", command), folder.truth(), 0.0);
    }
}

#[test]
fn exact_jobs_of_version_1_merge_and_resume_from_their_sums() {
    let folder = with_files_of(&["exact-run-v1"]);
    for (name, is_float) in [("counts", false), ("signed", false), ("weights", true), ("complex", true)] {
        let merged = assert_merges_as_stored(&folder, &format!("{name}-0.run {name}-1.run"), name);
        assert_eq!(merged["warnings"].to_string().contains("version 1"), is_float, "{merged}");
        // A job that did not find its stored sums would do them anew, and miss no shard.
        folder.refuses(&format!("merge {name}-0.run"), 1, "shard 1 is missing");
        let before = folder.run(&format!("{name}-1.run")).unwrap()["sums"].take();
        folder.text(&format!("exact {name}.mtx --shards 2 --shard 1 --checkpoint {name}-1.run --resume"));
        let after = folder.run(&format!("{name}-1.run")).unwrap()["sums"].take();
        assert!(before.as_object().unwrap().iter().all(|(key, parts)| after[key] == *parts), "{name}");
        assert_merges_as_stored(&folder, &format!("{name}-0.run {name}-1.run"), name);
    }
}
