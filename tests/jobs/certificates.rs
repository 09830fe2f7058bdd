//! The certified interval.

use crate::support::{Folder, bits, number};
use serde_json::Value;

fn ends(report: &Value, field: &str) -> [f64; 2] {
    [0, 1].map(|end| report[field][end].as_f64().unwrap_or_else(|| panic!("no {field} in {report}")))
}

/// Blocks of the form `D + u vᵀ`, which no solver recognises, and the log10 of their permanent.
fn rank_one_blocks(orders: &[usize]) -> (Folder, f64) {
    let (mut entries, mut log10, mut first) = (Vec::new(), 0.0, 0);
    for &order in orders {
        let (u, v) = (|i: usize| 1.0 + i as f64 / 7.0, |j: usize| 2.0 + (j as f64).sin());
        let entry = |i: usize, j: usize| (first + i, first + j, u(i) * v(j) + 20.0 * f64::from(i == j));
        entries.extend((0..order * order).map(|k| entry(k / order, k % order)));
        // Each set of k rows that takes the second term does so in k! ways.
        let mut sums = vec![1.0];
        for i in 0..order {
            let term = |k: usize| {
                sums.get(k).unwrap_or(&0.0) * 20.0
                    + k.checked_sub(1).map_or(0.0, |less| sums[less] * k as f64 * u(i) * v(i))
            };
            sums = (0..=i + 1).map(term).collect();
        }
        (log10, first) = (log10 + sums.iter().sum::<f64>().log10(), first + order);
    }
    let folder = Folder::new();
    folder.write_matrix(first, entries);
    (folder, log10)
}

#[test]
fn certify_reaches_its_width_over_several_blocks_on_any_number_of_threads() {
    let (folder, truth) = rank_one_blocks(&[40, 3, 44]);
    let [one, many] = [1, 5].map(|threads| {
        bits(folder.json(&format!("estimate m.mtx --certify 0.1 --delta 0.001 --seed 1 -j {threads}")))
    });
    let [low, high] = ends(&one, "log10_certified");
    assert!(
        one == many && one["sampled_blocks"].as_array().unwrap().len() == 2 && one["delta"] == 0.001,
        "{one}"
    );
    assert!(low < truth && truth < high && (1.15..=1.1 / 0.9).contains(&10f64.powf(high - low)), "{one}");
}

#[test]
fn shards_and_resumed_runs_narrow_it_and_repeated_samples_do_not() {
    let (folder, truth) = rank_one_blocks(&[40]);
    let run = |flags: &str| folder.json(&format!("estimate m.mtx --certify 0.01 --seed 1 {flags}"));
    let first = run("--samples 3000 --checkpoint a.run");
    assert!(
        first["warnings"].to_string().contains("--certify asks") && number(&first, "seconds_needed") > 0.0
    );
    run("--samples 3000 --shard 1 --checkpoint b.run");
    let width = |report: &Value| {
        let [low, high] = ends(report, "log10_certified");
        assert!(low < truth && truth < high, "{report}");
        high - low
    };
    assert_eq!(width(&folder.json("merge a.run a.run")), width(&first));
    assert!(width(&folder.json("merge a.run b.run")) < 0.8 * width(&first));
    assert_eq!(bits(run("--samples 6000 --checkpoint a.run --resume")), bits(run("--samples 6000")));
}

#[test]
fn every_method_has_a_lower_end_from_its_samples_whatever_the_verdict() {
    let folder = Folder::with("grid --width 24");
    for (method, within) in [("sweep", 0.1), ("guided", 0.3), ("local_threshold", 3.0)] {
        let report = folder.json(&format!(
            "estimate m.mtx --method {method} --samples 200 --rse 0.001 --seconds 4 --seed 1"
        ));
        let ([low, high], proven) = (ends(&report, "log10_certified"), ends(&report, "log10_bounds"));
        assert!(
            (folder.truth() - within..folder.truth()).contains(&low) && low > proven[0] && high == proven[1],
            "{report}"
        );
    }
}

#[test]
fn what_is_cheap_is_exact_and_what_is_hopeless_is_refused_with_a_forecast() {
    assert_eq!(
        Folder::with("grid --width 10").json("estimate m.mtx --certify 0.01")["integer"],
        "258584046368"
    );
    let folder = Folder::with("random -n 2000");
    folder.refuses("estimate m.mtx --certify 0.02", 1, "CPU seconds. Without --certify");
    folder.refuses(
        "estimate m.mtx --method bounded",
        1,
        "CPU seconds. With --method auto, `permest estimate`",
    );
    folder.refuses("estimate m.mtx --certify 1.5", 2, "between 0 and 1");
    folder.refuses("estimate m.mtx --delta 0", 2, "between 0 and 1");
    folder.refuses("estimate m.mtx --certify 0.1 --method sweep", 2, "leave out --method");
}
