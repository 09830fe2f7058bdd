//! Inputs in the forms that public bug reports and questions show, through the command line.

use crate::support::{Folder, shared};
use serde_json::Value;

/// The tables round their values to 8 digits or more.
const TOLERANCE: f64 = 1e-7;

/// The real and imaginary part of `-3.5+4i` or `1.6e400`, over 10 to the `shift`.
fn parts(number: &str, shift: i32) -> [f64; 2] {
    let part = |text: &str| {
        let (digits, exponent) = text.split_once('e').unwrap_or((text, "0"));
        format!("{digits}e{}", exponent.parse::<i32>().unwrap() - shift).parse().unwrap()
    };
    let Some(both) = number.strip_suffix('i') else { return [part(number), 0.0] };
    let sign =
        both.rmatch_indices(['+', '-']).map(|(at, _)| at).find(|&at| at > 0 && !both[..at].ends_with('e'));
    sign.map_or_else(|| [0.0, part(both)], |at| [part(&both[..at]), part(&both[at..])])
}

fn agrees(found: &str, expected: &str) -> bool {
    let shift = expected.split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0);
    let ([re, im], [true_re, true_im]) = (parts(found, shift), parts(expected, shift));
    (re - true_re).hypot(im - true_im) <= TOLERANCE * true_re.hypot(true_im)
}

/// Runs the cases of a folder whose file and flags are `wanted`, and returns how many those are.
fn check_cases(name: &str, wanted: impl Fn(&str, &str) -> bool) -> usize {
    let (folder, cases) = (Folder::new(), std::fs::read_to_string(shared(name).join("cases.tsv")).unwrap());
    let (mut checked, mut failures) = (0, Vec::new());
    for case in cases.lines().skip(1) {
        let [file, flags, permanent, may_refuse, ..] = case.split('\t').collect::<Vec<_>>()[..] else {
            panic!("not a case: {case}")
        };
        if !wanted(file, flags) {
            continue;
        }
        folder.fetch(&shared(name).join(file), file);
        let output = folder.command(&format!("exact {file} {flags} --json")).output().unwrap();
        checked += 1;
        let (holds, outcome) = if output.status.success() {
            let report: Value = serde_json::from_slice(&output.stdout).unwrap();
            let found = report["permanent"].as_str().unwrap().to_owned();
            (
                !matches!(permanent, "" | "refuse")
                    && report["verdict"] == "exact"
                    && agrees(&found, permanent),
                found,
            )
        } else {
            let message = String::from_utf8_lossy(&output.stderr).into_owned();
            (
                may_refuse == "yes" && message.contains(&format!("{file}: ")) && message.contains(": line "),
                message,
            )
        };
        failures.extend((!holds).then(|| format!("{case}: {outcome}")));
    }
    assert!(failures.is_empty(), "{failures:#?}");
    checked
}

#[test]
#[ignore = "needs the shared data"]
fn every_field_case_gives_its_permanent_or_an_allowed_refusal() {
    // That one tests the exact solvers, and not the readers.
    assert!(check_cases("field-cases", |file, _| file != "nearly-alike.mtx") > 40);
}

#[test]
#[ignore = "needs the shared data"]
fn every_further_field_case_gives_its_permanent_or_an_allowed_refusal() {
    assert!(check_cases("more-field-cases", |_, _| true) > 20);
}
