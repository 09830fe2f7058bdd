//! Inputs in the forms that public bug reports and questions show, through the command line.

use crate::support::{Folder, number, shared};
use serde_json::Value;

#[test]
#[ignore = "needs the shared data"]
fn every_field_case_gives_its_permanent_or_an_allowed_refusal() {
    let (folder, cases) = (Folder::new(), std::fs::read_to_string(shared("field-cases/cases.tsv")).unwrap());
    let mut checked = 0;
    for case in cases.lines().skip(1) {
        let [file, flags, permanent, may_refuse] = case.split('\t').collect::<Vec<_>>()[..] else {
            panic!("not a case: {case}")
        };
        // It tests the exact solvers, and not the readers.
        if file == "nearly-alike.mtx" {
            continue;
        }
        folder.fetch(&shared("field-cases").join(file), file);
        let output = folder.command(&format!("exact {file} {flags} --json")).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        checked += 1;
        if !output.status.success() {
            assert!(may_refuse == "yes" && message.contains(&format!("{file}: line ")), "{case}: {message}");
            continue;
        }
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let expected: f64 = permanent.parse().unwrap_or_else(|_| panic!("{case} must be refused"));
        let found = if report["log10"].is_null() { 0.0 } else { 10f64.powf(number(&report, "log10")) };
        // The table rounds its values to 8 digits or more.
        assert!((found - expected).abs() <= 1e-7 * expected, "{case}: {found}");
    }
    assert!(checked > 40);
}
