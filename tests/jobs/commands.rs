//! The commands as a script sees them: flags, fields, streams and exit statuses.

use std::fs::File;
use std::io::Read;

use crate::support::{Folder, bits, number};
use serde_json::json;

#[test]
fn estimate_exact_and_merge_have_every_promised_field() {
    let folder = Folder::with("uniform -n 30");
    let fields = "permanent log10 integer verdict warnings rse log10_interval samples p_match cv ess operations \
                  seconds setup_seconds threads seed method n nonzeros version";
    let sampled = folder.json("estimate m.mtx --method fixed-all --samples 100 --checkpoint a.run");
    for report in [&sampled, &folder.json("exact m.mtx"), &folder.json("merge a.run")] {
        assert!(fields.split_whitespace().all(|field| report.get(field).is_some()), "{report}");
    }
    assert_eq!(sampled["operations"], json!({"dm": 2900, "full_sk": 29_000, "local_sk": 0}));
    assert_eq!((number(&sampled, "p_match"), &sampled["method"]), (1.0, &json!("fixed_all")));
    let cv = number(&sampled, "cv");
    // The pinned runs can only widen it.
    assert!((0.999_999..1.5).contains(&(number(&sampled, "rse") * 10.0 / cv)), "{sampled}");
    assert!((number(&sampled, "ess") * (1.0 + 0.99 * cv * cv) / 100.0 - 1.0).abs() < 1e-12);
    let again =
        folder.json(&format!("estimate m.mtx --method fixed_all --samples 100 --seed {}", sampled["seed"]));
    assert_eq!(bits(again), bits(sampled));
}

#[test]
fn policy_flags_start_from_local_threshold() {
    let folder = Folder::with("uniform -n 30");
    let run = |flags: &str| bits(folder.json(&format!("estimate m.mtx {flags} --samples 50 --seed 1")));
    assert_eq!(run("--dm tracked"), run("--method local_tracked"));
    assert_eq!(run("--method fixed_all --sk adaptive --dm threshold"), run("--method adaptive_threshold"));
    assert_eq!(run("--theta 0")["operations"]["dm"], 0);
}

#[test]
fn wrong_usage_exits_with_2_and_unusable_input_with_1() {
    let folder = Folder::with("band -n 5");
    for (flags, cause) in [
        ("--threads 0", "--threads"),
        ("--seconds -1", "--seconds"),
        ("--seconds nan", "--seconds"),
        ("--rse 0", "--rse"),
        ("--samples 0", "--samples"),
        ("--samples 1.5", "whole number"),
        ("--theta 2", "--theta"),
        ("--memory lots", "4G"),
        ("--method magic", "local_threshold"),
        ("--method sweep --dm all", "paper method"),
        ("--resume", "--checkpoint"),
    ] {
        folder.refuses(&format!("estimate m.mtx {flags}"), 2, cause);
    }
    folder.refuses("estimate missing.mtx", 1, "missing.mtx");
    folder.write("negative.mtx", "%%MatrixMarket matrix coordinate real general\n1 1 1\n1 1 -2\n");
    folder.refuses("estimate negative.mtx", 1, "--values abs");
    assert_eq!(folder.json("estimate negative.mtx --values abs")["integer"], "2");
}

#[test]
fn standard_input_is_read_and_a_pipe_gets_no_progress() {
    let folder = Folder::with("grid --width 8");
    let output =
        folder.command("estimate -").stdin(File::open(folder.path("m.mtx")).unwrap()).output().unwrap();
    assert!(
        String::from_utf8_lossy(&output.stdout).starts_with("permanent  12988816\n")
            && output.stderr.is_empty()
    );
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let mut child = Folder::new().command("generate band -n 50000").current_dir(".").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn generated_families_have_their_sizes_and_known_permanents() {
    let folder = Folder::new();
    let size = |family: &str| {
        folder
            .text(&format!("generate {family}"))
            .lines()
            .find(|line| !line.starts_with('%'))
            .unwrap()
            .to_owned()
    };
    assert_eq!(size("trefethen -n 500"), "500 500 8478");
    assert_eq!(size("random -n 300 --degree 4"), "300 300 1500");
    assert_eq!(size("block-diagonal -n 45 -p 0 --weighted"), "45 45 1025");
    assert!(folder.text("generate band -n 10").contains("% permanent: 89\n"));
    assert!(folder.text("generate grid --width 100").contains("% log10: 1253.32489"));
    for family in ["uniform -n 40", "bernoulli -n 40", "block-diagonal -n 40 -p 0.8"] {
        let seeded = |seed: u8| folder.text(&format!("generate {family} --seed {seed}"));
        assert!(
            seeded(1) == seeded(1)
                && seeded(1).lines().skip(2).ne(seeded(2).lines().skip(2))
                && seeded(1).contains("% permanent")
        );
    }
    folder.refuses("generate grid --width 5", 2, "odd");
    folder.refuses("generate block-diagonal -n 30", 2, "20s and 25s");
    folder.refuses("generate uniform -n 1000000000", 2, "limit");
}

#[test]
fn inspect_shows_the_plan_that_estimate_follows() {
    let folder = Folder::with("grid --width 30 --nonplanar");
    let (plan, run) = (folder.json("inspect m.mtx"), folder.json("estimate m.mtx --samples 1"));
    assert_eq!(plan["plan"][0]["description"], run["sampled_blocks"][0]["sampler"]);
    assert_eq!([&plan["blocks"], &plan["row_degrees"]["min"], &plan["col_degrees"]["max"]], [1, 2, 4]);
    assert!(Folder::with("block-diagonal -n 40 -p 0.1").text("inspect m.mtx").contains("exact, by Glynn"));
}

#[test]
fn scaling_measures_each_thread_count_against_one() {
    let folder = Folder::with("uniform -n 30");
    let report = folder.json("scaling m.mtx --threads 3,2 --samples 500 --picture s.svg");
    assert!(
        folder.read("s.svg").contains("ideal")
            && number(&report, "cores") <= number(&report, "hardware_threads")
    );
    folder.refuses("scaling m.mtx --picture s.png", 2, "writes SVG");
    let runs = report["runs"].as_array().unwrap();
    assert_eq!(
        runs.iter().map(|run| (number(run, "threads"), number(run, "samples"))).collect::<Vec<_>>(),
        [(1.0, 500.0), (2.0, 500.0), (3.0, 500.0)]
    );
    let speedup = number(&runs[0], "seconds") / number(&runs[2], "seconds");
    let range = runs[2]["speedup_range"].as_array().unwrap().iter().map(|end| end.as_f64().unwrap());
    assert!(range.clone().take(1).chain([number(&runs[2], "speedup")]).chain(range.skip(1)).is_sorted());
    assert!(
        (number(&runs[2], "speedup") / speedup - 1.0).abs() < 1e-9
            && (3.0 * number(&runs[2], "efficiency") / speedup - 1.0).abs() < 1e-9
    );
}

#[test]
fn consensus_is_provisional_only_with_enough_samples() {
    let folder = Folder::with("uniform -n 24");
    let enough = folder.json("consensus m.mtx --samples 3000 --seed 1");
    assert_eq!(enough["status"], "provisional");
    assert!((number(&enough, "log10") - folder.truth()).abs() < number(&enough, "relative_half_width"));
    let few = folder.text("consensus m.mtx --samples 100 --seed 1");
    assert!(few.contains("unresolved") && few.contains("1,000 positive trajectories"), "{few}");
}

#[test]
fn a_trace_ends_on_the_result_and_plots_with_its_name_as_plain_text() {
    let folder = Folder::with("uniform -n 30");
    let report =
        folder.json("estimate m.mtx --method local_threshold --samples 20000 --seed 1 --trace a<b>&.csv");
    let trace = folder.read("a<b>&.csv");
    assert!(
        trace.starts_with("seconds,samples,log10,")
            && trace.lines().last().unwrap().contains(&format!(",20000,{},", report["log10"]))
    );
    let plot = folder
        .json(&format!("plot a<b>&.csv -o p.svg --reference-log10 {} --target 0.1,1e-9", folder.truth()));
    let times = &plot["traces"][0]["seconds_to_target"];
    assert!(times[0].as_f64().unwrap() <= number(&report, "seconds") && times[1].is_null());
    let svg = folder.read("p.svg");
    assert!(svg.contains("a&lt;b&gt;&amp;") && !svg.contains("<b>") && svg.contains("<polygon"));
    folder.refuses("plot a<b>&.csv -o p.png", 2, "writes SVG");
    folder.refuses("plot m.mtx", 1, "no column");
    folder.refuses("plot a<b>&.csv -o a<b>&.csv", 2, "overwrite");
}

#[test]
fn a_resumed_trace_goes_back_to_its_run_file() {
    let folder = Folder::with("uniform -n 30");
    let run = "estimate m.mtx --method local_threshold --seed 1 --checkpoint m.run --resume --trace t.csv --samples";
    folder.text(&format!("{run} 100"));
    // A kill leaves rows that the run file does not have.
    folder.write("t.csv", folder.read("t.csv") + "9000,150,1,1,1,1,reliable\n");
    folder.text(&format!("{run} 200"));
    let trace = folder.read("t.csv");
    let seconds = trace.lines().skip(1).map(|line| line.split(',').next().unwrap().parse::<f64>().unwrap());
    assert!(seconds.is_sorted() && trace.contains(",100,") && trace.contains(",200,"), "{trace}");
}

#[test]
fn the_report_leads_with_the_value_and_keeps_diagnostics_for_a_flag() {
    let (folder, run) = (Folder::with("uniform -n 200"), "estimate m.mtx --rse 0.05 --seed 1");
    let (text, verbose) = (folder.text(run), folder.text(&format!("{run} --verbose")));
    let labels: Vec<&str> = text.lines().filter_map(|line| line.split("  ").next()).collect();
    assert_eq!(labels[..6], ["permanent", "95% interval", "log10", "verdict", "next", "certified"]);
    assert!(
        text.contains("--rse 0.0") && text.contains("at least") && !text.contains("effective size"),
        "{text}"
    );
    assert!(verbose.contains("effective size"));
}

#[test]
fn a_run_that_only_counts_samples_keeps_their_size() {
    let folder = Folder::with("bernoulli -n 50 --degree 8");
    let sampler = |samples: u64| {
        let report = folder.json(&format!(
            "estimate m.mtx --method sweep --seed 1 --samples {samples} --checkpoint m.run --resume"
        ));
        (
            report["sampled_blocks"][0]["sampler"].clone(),
            folder.run("m.run").unwrap()["planner"]["stages"].as_u64().unwrap(),
        )
    };
    let (first, later) = (sampler(10), sampler(3000));
    assert!(first.0 == later.0 && first.1 < later.1, "{first:?} {later:?}");
}

#[test]
fn completions_name_the_commands() {
    assert!(Folder::new().text("completions bash").contains("consensus"));
}
