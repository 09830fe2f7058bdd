//! Run files: killing and resuming.

#![cfg(unix)]

use std::io::{BufRead, BufReader};
use std::process::Command;
use std::time::Duration;

use crate::support::{Folder, assert_matches, bits, number, options, wait_until};
use rand::{RngExt, SeedableRng};
use serde_json::Value;

const BOARD: &str = "grid --width 24";
const QUICK: &str = "estimate m.mtx --method local_threshold --seed 1";

fn survives_twenty_kills(method: &str, matrix: &str) {
    let (folder, mut rng) = (Folder::with(matrix), rand_pcg::Pcg64::seed_from_u64(1));
    let command = format!("estimate m.mtx --method {method} --seed 9");
    for kill in 0..20 {
        let before = folder.rounds("a.run");
        let running = folder
            .spawn(&format!("{command} --samples 1e12 --checkpoint a.run --resume -j {}", 1 + kill % 3));
        if kill % 4 == 1 {
            wait_until(|| folder.rounds("a.run") > before.or(Some(0)));
        }
        std::thread::sleep(Duration::from_millis(rng.random_range(0..120)));
        assert_eq!(running.end("KILL").status.code(), None);
        assert!(folder.rounds("a.run") >= before);
    }
    let command = format!("{command} --samples {}", folder.rounds("a.run").unwrap() + 37);
    assert_eq!(
        bits(folder.json(&format!("{command} --checkpoint a.run --resume"))),
        bits(folder.json(&command))
    );
}

#[test]
fn a_killed_paper_run_ends_with_the_same_bits() {
    survives_twenty_kills("local_threshold", BOARD);
}

#[test]
fn a_killed_guided_run_ends_with_the_same_bits() {
    survives_twenty_kills("guided", BOARD);
}

#[test]
fn a_killed_sweep_ends_with_the_same_bits() {
    survives_twenty_kills("sweep", BOARD);
}

#[test]
fn raising_the_samples_continues_to_the_bits_of_one_long_run() {
    let folder = Folder::with(BOARD);
    let first = folder.json(&format!("{QUICK} --samples 1003 --checkpoint a.run --resume"));
    assert_eq!(
        bits(folder.json(&format!("{QUICK} --samples 1003 --checkpoint a.run --resume"))),
        bits(first)
    );
    let moment = folder.json(&format!("{QUICK} --samples 2500 --seconds 1e-9 --checkpoint a.run --resume"));
    assert!(number(&moment, "samples") >= 1003.0);
    let longer =
        folder.json("estimate m.mtx --method local_threshold --samples 2500 --checkpoint a.run --resume");
    assert_eq!(bits(longer), bits(folder.json(&format!("{QUICK} --samples 2500"))));
}

#[test]
fn a_signal_saves_reports_and_sets_the_exit_status() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let folder = Folder::with(BOARD);
        let running = folder.spawn(&format!("{QUICK} --samples 1e12 --checkpoint a.run --json"));
        wait_until(|| folder.rounds("a.run") > Some(0));
        folder.refuses(&format!("{QUICK} --checkpoint ./a.run --resume"), 1, "another process");
        let output = running.end(signal);
        assert_eq!(output.status.code(), Some(status));
        assert_eq!(
            serde_json::from_slice::<Value>(&output.stdout).unwrap()["samples"].as_u64(),
            folder.rounds("a.run")
        );
    }
}

#[test]
fn a_run_interrupted_in_its_set_up_gives_no_value() {
    let matrix = permest::Matrix::from_dense(&[[1.0, 2.0], [3.0, 4.0]]).unwrap();
    let result = permest::estimate_with(&matrix, &Default::default(), &true.into(), |_| {}).unwrap();
    assert_eq!((&*result.permanent, result.log10, result.integer), ("unknown", None, None));
}

#[test]
fn a_run_that_overruns_its_limit_in_the_set_up_gives_proven_bounds() {
    let entries = (0..3600).map(|k| (k / 60, k % 60, (1 + k / 60) as f64));
    let matrix = permest::Matrix::from_entries(60, 60, entries).unwrap();
    let options = options(|o| (o.method, o.seconds) = (permest::Method::Sweep, Some(1e-9)));
    // The caller holds the job up past its limit while the matrix is reduced.
    let mut delay = Some(Duration::from_secs(1));
    let stall = |_: &permest::Progress| delay.take().into_iter().for_each(std::thread::sleep);
    let result = permest::estimate_with(&matrix, &options, &false.into(), stall).unwrap();
    let ([low, high], truth) =
        (result.log10_bounds.unwrap(), 2.0 * (1..=60).map(|k| f64::from(k).log10()).sum::<f64>());
    assert!(result.permanent == "unknown" && result.warnings[0].contains("time limit"), "{result:?}");
    assert!(low <= truth && truth <= high && result.verdict == permest::Verdict::Unreliable, "{result:?}");
}

#[cfg(target_os = "linux")]
#[test]
fn too_little_memory_is_refused_with_what_is_needed() {
    let folder = Folder::new();
    let row = |row: usize| {
        (0..1200).map(|col| (1 + (row * col + row * row) % 9).to_string() + " ").collect::<String>()
    };
    folder.write("m.txt", (0..1200).map(row).collect::<Vec<_>>().join("\n"));
    folder.text("generate bernoulli -n 100000 --degree 10 -o sparse.mtx");
    for (job, kilobytes, cause) in [
        ("estimate m.txt", 230_000, "reducing and solving this matrix"),
        ("estimate sparse.mtx --method guided", 400_000, "sampling this matrix"),
        ("marginals m.txt", 400_000, "this matrix"),
        ("exact m.txt", 60_000, "to read the matrix"),
    ] {
        let command = format!("ulimit -v {kilobytes}; exec {} {job} -j 1", env!("CARGO_BIN_EXE_permest"));
        let output = Command::new("sh").args(["-c", &command]).current_dir(folder.path("")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains(" about ") && message.contains(cause),
            "{message}"
        );
        assert!(job.starts_with("exact") || message.contains("`ulimit -v` is"), "{message}");
    }
}

#[test]
fn every_refusal_leaves_the_run_file_untouched() {
    let folder = Folder::with(BOARD);
    folder.text("generate grid --width 24 --weighted -o other.mtx");
    folder.text(&format!("{QUICK} --samples 100 --checkpoint a.run"));
    let good = folder.read("a.run");
    for (content, command, cause) in [
        (good.clone(), QUICK.to_owned(), "add --resume"),
        (good.clone(), QUICK.replace("m.mtx", "other.mtx") + " --resume", "another matrix"),
        (good.clone(), format!("{QUICK} --resume --theta 0.5"), "--method local_threshold"),
        (good.clone(), format!("{QUICK}7 --resume"), "--seed 1, not 17"),
        (good.clone(), format!("{QUICK} --resume --shard 2"), "--shard 0, not 2"),
        (good.replace("\"seed\":1", "\"seed\":2"), format!("{QUICK} --resume"), "checksum"),
        (good[..good.len() / 2].to_owned(), format!("{QUICK} --resume"), "damaged"),
        (String::new(), format!("{QUICK} --resume"), "damaged"),
        (good.replace("\"version\":3", "\"version\":99"), format!("{QUICK} --resume"), "newer"),
    ] {
        folder.write("a.run", &content);
        folder.refuses(&format!("{command} --samples 200 --checkpoint a.run"), 1, cause);
        assert_eq!(folder.read("a.run"), content);
    }
    folder.refuses(&format!("{QUICK} --samples 1e12 --checkpoint missing/a.run"), 1, "cannot be written");
    folder.refuses(&format!("{QUICK} --trace a.run"), 2, "overwrite");
    folder.refuses(&format!("{QUICK} --checkpoint b.run --trace b.run"), 2, "overwrite");
}

#[test]
fn integers_that_share_a_float_are_different_matrices() {
    let folder = Folder::new();
    for (name, entry) in [("a.mtx", 1u64 << 53), ("b.mtx", (1 << 53) + 1)] {
        folder.write(name, format!("%%MatrixMarket matrix coordinate integer general\n1 1 1\n1 1 {entry}\n"));
    }
    folder.text("estimate a.mtx --checkpoint a.run");
    folder.refuses("estimate b.mtx --checkpoint a.run --resume", 1, "another matrix");
}

#[test]
fn a_failed_write_warns_keeps_the_last_file_and_goes_on() {
    let folder = Folder::with(BOARD);
    let mut running = folder.spawn(&format!("{QUICK} --samples 1e12 --checkpoint a.run --json"));
    wait_until(|| folder.rounds("a.run") > Some(0));
    // A folder in the draft's place fails every write, even for root.
    wait_until(|| std::fs::create_dir(folder.path(".a.run.new")).is_ok());
    let mut warning = String::new();
    BufReader::new(running.child().stderr.as_mut().unwrap()).read_line(&mut warning).unwrap();
    assert!(warning.contains("the run goes on"), "{warning}");
    let kept = folder.rounds("a.run");
    std::fs::remove_dir(folder.path(".a.run.new")).unwrap();
    wait_until(|| folder.rounds("a.run") > kept);
}

#[test]
fn a_killed_annealing_run_ends_with_the_same_bits() {
    survives_twenty_kills("anneal", "grid --width 12");
}

/// A short time limit makes short stages. The run is resumed until it has its samples.
fn through_stages(folder: &Folder, threads: usize, mut interrupt: impl FnMut(&str)) -> Value {
    let name = format!("{threads}.run");
    let command = format!(
        "estimate m.mtx --seed 4 --seconds 0.04 --samples 700 --checkpoint {name} --resume -j {threads}"
    );
    while folder.rounds(&name) < Some(700) {
        interrupt(&command);
        folder.text(&command);
    }
    assert!(number(&folder.run(&name).unwrap()["planner"], "stages") >= 4.0);
    bits(folder.json(&command))
}

#[test]
fn threads_and_kills_leave_the_bits_alone_across_stages() {
    let (folder, mut rng) = (Folder::with("grid --width 30 --nonplanar"), rand_pcg::Pcg64::seed_from_u64(1));
    let alone = through_stages(&folder, 1, |_| {});
    assert_matches(&alone, folder.truth(), 0.0);
    [2, 7, 60].into_iter().for_each(|threads| assert_eq!(through_stages(&folder, threads, |_| {}), alone));
    let kill = |command: &str| {
        let running = folder.spawn(command);
        std::thread::sleep(Duration::from_millis(rng.random_range(0..60)));
        drop(running);
    };
    assert_eq!(through_stages(&folder, 3, kill), alone);
}

#[test]
fn a_resumed_run_outgrows_the_plan_of_a_tiny_limit() {
    let folder = Folder::with("grid --width 44 --nonplanar");
    // A slow spell of the machine can end so short a run before its first sample.
    wait_until(|| {
        folder.text("estimate m.mtx --seconds 1e-9 --seed 1 --checkpoint a.run --resume");
        folder.rounds("a.run") > Some(0)
    });
    let first = folder.json("merge a.run");
    assert!(number(&first, "samples") >= 1.0 && first["sampled_blocks"][0]["method"] == "guided", "{first}");
    let resumed = folder.json("estimate m.mtx --rse 0.03 --checkpoint a.run --resume");
    assert_eq!(resumed["sampled_blocks"][0]["method"], "sweep");
    assert_matches(&resumed, folder.truth(), 0.0);
}
