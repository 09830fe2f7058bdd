//! Error bars that tell the truth, and verdicts that admit when they cannot.

use crate::support::{Folder, assert_matches, number, options, shared};
use permest::{Estimate, Matrix, Method, Options, Verdict};

#[test]
fn failing_runs_are_called_unreliable_with_the_reason() {
    let folder = Folder::with("grid --width 36");
    for (flags, reason) in [
        ("--method rasmussen --samples 200", "died"),
        ("--method local_threshold --samples 2000", "--method auto"),
        ("--method sweep --samples 2", "only 2"),
    ] {
        let report = folder.json(&format!("estimate m.mtx {flags} --seed 1"));
        assert!(
            report["verdict"] == "unreliable" && report["warnings"][0].as_str().unwrap().contains(reason),
            "{report}"
        );
        assert!(report["integer"].is_null());
    }
}

#[test]
fn a_precision_target_waits_for_a_reliable_error_bar() {
    let report = Folder::with("grid --width 36")
        .json("estimate m.mtx --method adaptive_threshold --rse 0.99 --samples 200 --seed 1");
    assert!(number(&report, "cv") / 200f64.sqrt() < 0.99 && report["samples"] == 200, "{report}");
}

/// Short runs of a method on a matrix of order 16, and the truth.
fn short_runs(method: &str, entry: impl Fn(usize, usize) -> f64) -> (Vec<Estimate>, f64) {
    let matrix =
        Matrix::from_entries(16, 16, (0..256).map(|k| (k / 16, k % 16, entry(k / 16, k % 16)))).unwrap();
    let short = |seed| {
        options(|o| {
            (o.method, o.seed, o.samples, o.rse) = (method.parse().unwrap(), Some(seed), Some(80), Some(0.03))
        })
    };
    let results = (0..12).map(|seed| permest::estimate(&matrix, &short(seed)).unwrap());
    (results.collect(), permest::exact(&matrix, &Options::default()).unwrap().log10.unwrap())
}

/// Asserts that short guided runs are mostly reliable, and never both reliable and far off.
fn assert_never_confidently_wrong(entry: impl Fn(usize, usize) -> f64) {
    let (results, truth) = short_runs("guided", entry);
    assert!(count_reliable(results.into_iter(), truth, 5.0) >= 10);
}

/// Asserts that the reliable results are within so many standard errors of the truth, and counts them.
#[track_caller]
fn count_reliable(results: impl Iterator<Item = Estimate>, log10: f64, errors: f64) -> usize {
    let reliable: Vec<Estimate> = results.filter(|result| result.verdict == Verdict::Reliable).collect();
    for result in &reliable {
        assert!(
            (result.log10.unwrap() - log10).abs() * std::f64::consts::LN_10 < errors * result.rse.unwrap(),
            "{result:?}"
        );
    }
    reliable.len()
}

#[test]
fn a_swap_that_the_beliefs_miss_gives_no_confident_wrong_number() {
    assert_never_confidently_wrong(|i, j| {
        if i == j {
            1.0
        } else if i + j == 1 {
            0.4
        } else {
            0.002
        }
    });
}

#[test]
fn a_rare_low_weight_that_no_sample_meets_gives_no_confident_wrong_number() {
    assert_never_confidently_wrong(|i, j| if i / 8 == j / 8 { 1e6 } else { 1.0 });
}

#[test]
fn pinned_runs_catch_a_paper_method_that_reads_low() {
    // The last rows have heavy entries, whose columns the earlier rows have nearly always taken.
    let entry = |i: usize, j: usize| if i == j + 14 { 1000.0 } else { 1.0 };
    let (results, truth) = short_runs("rasmussen", entry);
    let is_caught = |result: &&Estimate| {
        result.verdict == Verdict::Unreliable && result.warnings[0].starts_with("pinned runs show")
    };
    let far_too_low: Vec<&Estimate> =
        results.iter().filter(|result| result.log10.unwrap() < truth - 0.5).collect();
    assert!(far_too_low.len() >= 6 && far_too_low.iter().all(is_caught), "{results:?}");
    assert_never_confidently_wrong(entry);
}

#[test]
fn a_pilot_that_reads_high_does_not_condemn_a_right_answer() {
    let entry = |k: usize| (k / 40, k % 40, if k / 40 < 2 && k % 40 < 2 { 1e6 } else { 1.0 });
    let result = permest::estimate(
        &Matrix::from_entries(40, 40, (0..1600).map(entry)).unwrap(),
        &options(|o| o.method = Method::Guided),
    )
    .unwrap();
    // Both, one or neither of the first two rows stays in the heavy corner.
    let ways = 2e12 + 4.0 * 38.0 * 1e6 + (38.0 * 37.0);
    let truth = f64::log10(ways) + (1..=38).map(|k| f64::from(k).log10()).sum::<f64>();
    assert_matches(&serde_json::to_value(&result).unwrap(), truth, 0.0);
}

#[test]
fn a_few_large_samples_give_a_wide_interval_that_covers() {
    let folder = Folder::with("grid --width 40");
    let command = "estimate m.mtx --method guided --seconds 1000 --rse 0.03 --samples 8 --seed";
    let covers = |report: &serde_json::Value| {
        let end = |end: usize| report["log10_interval"][end].as_f64().unwrap();
        report["verdict"] == "reliable"
            && report["estimator"] == "bridge"
            && (end(0)..end(1)).contains(&folder.truth())
    };
    let report = folder.json(&format!("{command} 1"));
    assert!(covers(&report) && number(&report, "seconds_needed") > number(&report, "seconds"), "{report}");
}

#[test]
fn a_wide_result_is_printed_as_its_logarithm_and_says_what_it_rests_on() {
    let text = Folder::with("grid --width 30")
        .text("estimate m.mtx --method anneal --seconds 20 --samples 3 --seed 1");
    assert!(
        text.contains("permanent     log10 1") && text.contains("having mixed") && text.contains(" ± 0."),
        "{text}"
    );
}

#[test]
fn a_chain_that_has_not_mixed_leaves_a_lower_bound_and_no_interval() {
    let folder = Folder::with("grid --width 30");
    folder.json("estimate m.mtx --method sweep --samples 50 --seconds 5 --seed 1 --checkpoint m.run");
    // No matrix is sure to defeat the chain, so the run file is told that it did.
    folder.alter("m.run", |run| {
        *run = run.to_string().replace(r#""mixed":true"#, r#""mixed":false"#).parse().unwrap()
    });
    let report = folder.json("merge m.run");
    let warning = report["warnings"][0].as_str().unwrap();
    assert!(
        report["verdict"] == "unreliable"
            && report["log10_interval"].is_null()
            && warning.contains("has not mixed"),
        "{report}"
    );
    let least: f64 = warning.rsplit(' ').next().unwrap().parse().unwrap();
    assert!(
        (folder.truth() - 2.0..folder.truth()).contains(&least) && report["log10_bounds"].is_array(),
        "{report}"
    );
}

/// A small block with rare large weights, joined by two tiny entries to all ones but the diagonal.
/// `PERMEST_SEEDS` asks for more seeds than a few.
#[test]
#[ignore = "needs the shared data"]
fn rare_weights_hidden_in_a_large_easy_block_give_no_confident_wrong_number() {
    let text = std::fs::read_to_string(shared("field-cases/rare-weights.mtx")).unwrap();
    let numbers =
        |line: &str| line.split_whitespace().map(|word| word.parse().unwrap()).collect::<Vec<f64>>();
    let lines: Vec<Vec<f64>> = text.lines().filter(|line| !line.starts_with('%')).map(numbers).collect();
    let small = lines[0][0] as usize;
    let awkward = lines[1..]
        .iter()
        .map(|entry| (entry[0] as usize - 1, entry[1] as usize - 1, *entry.get(2).unwrap_or(&1.0)));
    let easy = (0..90_000).filter(|k| k / 300 != k % 300).map(|k| (small + k / 300, small + k % 300, 1.0));
    let entries = awkward.chain(easy).chain([(0, small, 1e-9), (small, 0, 1e-9)]);
    let matrix = Matrix::from_entries(small + 300, small + 300, entries).unwrap();
    let truth = (1..=300).map(|k| f64::from(k).log10()).sum::<f64>() + (1512.0 / std::f64::consts::E).log10();
    let seeds = std::env::var("PERMEST_SEEDS").map_or(2, |seeds| seeds.parse().unwrap());
    let results =
        (0..seeds).map(|seed| permest::estimate(&matrix, &options(|o| o.seed = Some(seed))).unwrap());
    assert!(count_reliable(results, truth, 4.0) as u64 >= seeds - seeds / 10);
}

#[test]
#[ignore = "needs the shared data"]
fn samples_that_agree_closely_and_rightly_are_reliable() {
    let folder = Folder::new();
    folder.fetch(&shared("field-cases/repeated-blocks.txt"), "m.txt");
    assert_matches(
        &folder.json("estimate m.txt --method guided --seed 1"),
        5.337_099_250_2e29f64.log10(),
        1e-9,
    );
}
