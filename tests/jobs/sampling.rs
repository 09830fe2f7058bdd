//! Estimates against known permanents, and the promises about bits.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::support::{Folder, assert_matches, bits, number, options};
use permest::{Matrix, Method, Verdict};

const PAPER: [&str; 5] =
    ["fixed_all", "adaptive_threshold", "local_threshold", "adaptive_tracked", "local_tracked"];

fn boards(widths: &[usize]) -> (Matrix, f64) {
    let (folder, log10) = Folder::with_boards(widths);
    (permest::read(folder.path("m.mtx"), &Default::default()).unwrap(), log10)
}

#[test]
fn every_method_finds_a_weighted_permanent() {
    let folder = Folder::with("random -n 36 --weighted");
    for method in PAPER.into_iter().chain(["guided", "sweep", "anneal"]) {
        assert_matches(
            &folder.json(&format!("estimate m.mtx --method {method} --rse 0.01 --seed 1")),
            folder.truth(),
            0.0,
        );
    }
    let folder = Folder::with("bernoulli -n 10 --degree 7 --weighted");
    assert_matches(
        &folder.json("estimate m.mtx --method rasmussen --rse 0.01 --seed 1"),
        folder.truth(),
        0.0,
    );
}

#[test]
fn the_default_counts_the_tilings_of_a_board_to_one_percent() {
    let folder = Folder::with("grid --width 30 --nonplanar");
    let report = folder.json("estimate m.mtx --seed 1");
    assert_matches(&report, folder.truth(), 0.0);
    assert!(number(&report, "rse") <= 0.01);
    let bound = |end: usize| report["log10_bounds"][end].as_f64().unwrap();
    assert!(bound(0) < folder.truth() && folder.truth() < bound(1));
}

#[test]
fn one_two_seven_and_sixty_threads_give_the_same_bits() {
    let folder = Folder::with("grid --width 28 --nonplanar");
    for flags in [
        "--method local_threshold --samples 700",
        "--method guided --samples 90",
        "--method sweep --samples 90",
        "--method anneal --samples 6 --seconds 20",
        "--rse 0.03",
    ] {
        let run =
            |threads: usize| bits(folder.json(&format!("estimate m.mtx {flags} --seed 3 -j {threads}")));
        let alone = run(1);
        assert!([2, 7, 60].into_iter().all(|threads| run(threads) == alone), "{flags}");
    }
}

#[test]
fn blocks_are_sampled_apart_and_the_cheap_ones_solved() {
    let (matrix, log10) = boards(&[8, 28, 32]);
    let result = permest::estimate(&matrix, &options(|o| o.rse = Some(0.02))).unwrap();
    assert_matches(&serde_json::to_value(&result).unwrap(), log10, 0.0);
    let [first, second] = &result.sampled_blocks[..] else { panic!("{result:?}") };
    let compound = (1.0 + first.rse.unwrap().powi(2)) * (1.0 + second.rse.unwrap().powi(2)) - 1.0;
    assert!((result.rse.unwrap().powi(2) / compound - 1.0).abs() < 1e-9);
    assert_eq!(result.samples, first.samples.min(second.samples));
}

#[test]
fn a_wide_sparse_matrix_gets_the_same_value_from_both_samplers() {
    let column = |k: usize| {
        (k as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
            >> 40
    };
    let matrix =
        Matrix::from_entries(500, 5000, (0..4000).map(|k| (k / 8, column(k) as usize % 5000, 1.0))).unwrap();
    let [guided, sweep] = [Method::Guided, Method::Sweep]
        .map(|method| permest::estimate(&matrix, &options(|o| o.method = method)).unwrap());
    assert_matches(&serde_json::to_value(&sweep).unwrap(), guided.log10.unwrap(), guided.rse.unwrap());
}

#[test]
fn short_memory_means_fewer_workers_and_the_same_result() {
    let folder = Folder::with("grid --width 40");
    let command = "estimate m.mtx --method local_threshold --samples 50 --seed 1 -j 16";
    let tight = folder.json(&format!("{command} --memory 1M"));
    assert!(number(&tight, "threads") < 16.0);
    assert_eq!(bits(tight), bits(folder.json(command)));
    folder.refuses(&format!("{command} --memory 10K"), 1, "--memory");
}

#[test]
fn cancelling_returns_what_there_is() {
    let (matrix, _) = boards(&[20]);
    let endless = options(|o| (o.method, o.samples) = (Method::Guided, Some(u64::MAX)));
    let cancel = AtomicBool::new(false);
    let stop_at_ten = |progress: &permest::Progress| {
        cancel.store(progress.estimate.is_some_and(|so_far| so_far.samples >= 10), Relaxed)
    };
    assert!(permest::estimate_with(&matrix, &endless, &cancel, stop_at_ten).unwrap().samples >= 10);
    let nothing = permest::estimate_with(&matrix, &endless, &AtomicBool::new(true), |_| {}).unwrap();
    assert_eq!((nothing.verdict, nothing.log10, nothing.integer), (Verdict::Unreliable, None, None));
}

#[test]
fn a_policy_flag_leaves_the_rest_of_rasmussens_method_alone() {
    // Filtering would leave only the diagonal, and no trajectory could die.
    let folder = Folder::new();
    folder.write_matrix(6, (0..36).map(|k| (k / 6, k % 6, f64::from(k / 6 <= k % 6))));
    let run = |flags: &str| {
        folder.json(&format!("estimate m.mtx --method rasmussen {flags} --samples 5000 --seed 1"))
    };
    assert!(number(&run(""), "p_match") < 0.1 && number(&run("--theta 0.5"), "p_match") < 0.1);
    assert_eq!(run("--dm all")["p_match"], 1.0);
}

/// The report of a command on an emulated CPU.
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn emulated(folder: &Folder, cpu: &str, command: &str) -> serde_json::Value {
    let mut qemu = std::process::Command::new("qemu-x86_64");
    qemu.args(["-cpu", cpu, env!("CARGO_BIN_EXE_permest")]).args(command.split_whitespace()).arg("--json");
    serde_json::from_slice(&qemu.current_dir(folder.path("")).output().unwrap().stdout).unwrap()
}

#[test]
#[ignore = "needs qemu-user"]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn every_instruction_set_gives_the_same_bits() {
    for (family, flags, kernel) in [
        ("grid --width 16 --weighted", "--method sweep --rse 0.03", "walkers with pair terms"),
        ("grid --width 10 --weighted", "--method sweep --rse 0.001", "states with pair terms"),
        ("trefethen -n 30", "--values pattern --method guided --rse 0.03", "in lockstep"),
        ("bernoulli -n 30 --degree 28 --weighted", "--method guided --rse 0.03", "guided"),
        ("bernoulli -n 400 --degree 380 --weighted", "--method guided --seconds 600 --rse 0.03", "guided"),
        ("bernoulli -n 18 --degree 17 --weighted", "", "exact"),
        ("grid --width 30 --weighted", "", "exact"),
    ] {
        let (folder, command) = (Folder::with(family), format!("estimate m.mtx {flags} --seed 1"));
        // An emulated pilot is slow, so each CPU takes the plan from a run file, builds its sampler and draws on.
        folder.json(&format!("{command} --samples 1 --checkpoint planned.run"));
        let resumed = |name: &str| {
            if kernel != "exact" {
                folder.fetch(&folder.path("planned.run"), name);
            }
            format!("{command} --samples 4 --checkpoint {name} --resume")
        };
        let report = folder.json(&resumed("native"));
        assert!(report.to_string().contains(kernel), "{family} no longer tests its kernel: {report}");
        for cpu in ["Nehalem", "IvyBridge", "Haswell"] {
            assert_eq!(
                bits(emulated(&folder, cpu, &resumed(cpu))),
                bits(report.clone()),
                "{family} on {cpu}"
            );
        }
    }
}

#[test]
#[ignore = "needs qemu-user"]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn a_cpu_with_only_avx_makes_the_same_plan() {
    let folder = Folder::with("grid --width 16 --weighted");
    let command = "estimate m.mtx --method sweep --samples 4 --rse 0.03 --seed 1";
    assert_eq!(bits(emulated(&folder, "IvyBridge", command)), bits(folder.json(command)));
}
