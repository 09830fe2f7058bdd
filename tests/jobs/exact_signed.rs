//! Signed and complex entries, and long exact jobs in shards.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::support::{Folder, number, options};
use permest::{Error, Estimate, Matrix, Options, Verdict};

fn signed(order: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    Matrix::from_signed_entries(
        order,
        order,
        (0..order * order).map(|k| (k / order, k % order, entry(k / order, k % order))),
    )
    .unwrap()
}

fn exact(matrix: &Matrix) -> Estimate {
    permest::exact(matrix, &Options::default()).unwrap()
}

fn mtx(folder: &Folder, header: &str, lines: &str) {
    folder.write("m.mtx", format!("%%MatrixMarket matrix {header}\n{lines}\n"));
}

#[test]
fn signed_integers_get_every_digit_and_their_sign() {
    // per(x I − J) sums (−1)^k x^(n−k) n! / (n−k)!.
    for order in [2, 9, 13, 20] {
        let truth = (0..=order).scan(1i128, |ways, k| {
            Some(std::mem::replace(ways, -*ways * (order - k)) * 3i128.pow((order - k) as u32))
        });
        let found = exact(&signed(order as usize, |i, j| 3.0 * f64::from(i == j) - 1.0));
        assert_eq!(found.integer, Some(truth.sum::<i128>().to_string()));
        assert_eq!(
            found.phase,
            Some(if found.permanent.starts_with('-') { std::f64::consts::PI } else { 0.0 })
        );
    }
}

#[test]
fn terms_that_cancel_are_solved_with_more_digits() {
    // Two full rows of a 2×2 corner decide, and all but cancel: (1 + e)(1 − e) − 1 = −e².
    let tiny = 2f64.powi(-40);
    let found = exact(&signed(2, |i, j| [[1.0 + tiny, 1.0], [-1.0, 1.0 - tiny]][i][j]));
    assert_eq!((&*found.permanent, found.verdict), ("-8.27180612553e-25", Verdict::Exact));
    assert!(found.warnings[0].contains("cancel"), "{found:?}");
    // Every odd order of a skew-symmetric matrix has the permanent 0.
    let skew = exact(&signed(11, |i, j| (i as f64 - j as f64) * ((i * j) as f64 + 0.1).sin()));
    assert_eq!(
        (&*skew.permanent, skew.log10, skew.error_bound, skew.verdict),
        ("0", None, Some(0.0), Verdict::Exact)
    );
}

#[test]
fn a_value_that_cannot_be_vouched_for_says_so() {
    let subnormal = Matrix::from_dense(&[[3e-322, 3e-322], [1.5, 1.5]]).unwrap();
    for found in [exact(&subnormal), permest::estimate(&subnormal, &Options::default()).unwrap()] {
        assert_eq!((&*found.permanent, found.verdict), ("9e-322", Verdict::Unreliable));
    }
    assert_eq!(exact(&Matrix::from_dense(&[[3e-316]]).unwrap()).permanent, "3.000000e-316");
    assert_eq!(exact(&Matrix::from_dense(&[[1.5, 5e-324], [1.0, 1.0]]).unwrap()).verdict, Verdict::Exact);
    let lost = exact(&signed(2, |i, j| [[1e-320, 1e-320], [-1.0, 1.0]][i][j]));
    assert!(
        lost.verdict == Verdict::Unreliable && lost.log10.is_none() && lost.warnings[0].contains("may be 0"),
        "{lost:?}"
    );
}

#[test]
fn files_with_signs_go_to_exact_and_estimate_says_so() {
    let folder = Folder::new();
    for (header, lines, integer, permanent) in [
        (
            "coordinate integer skew-symmetric",
            "2 2 1\n2 1 9007199254740993",
            "-81129638414606699710187514626049",
            "-8.11296384146e31",
        ),
        ("coordinate complex hermitian", "2 2 3\n1 1 2 0\n2 1 1 2\n2 2 -1 0", "3", "3.00000000000e0"),
        (
            "coordinate complex symmetric",
            "2 2 3\n1 1 2 0\n2 1 1 2\n2 2 -1 0",
            "-5+4i",
            "-5.00000000000e0+4.00000000000e0i",
        ),
    ] {
        mtx(&folder, header, lines);
        let report = folder.json("exact m.mtx");
        assert!(report["integer"] == integer && report["permanent"] == permanent, "{report}");
        folder.refuses("estimate m.mtx", 1, "cannot be sampled, and only `permest exact` takes it");
    }
    let report = folder.json("exact m.mtx");
    assert!(
        (number(&report, "phase") - 4f64.atan2(-5.0)).abs()
            + (number(&report, "log10") - 41f64.log10() / 2.0).abs()
            < 1e-14
    );
    let refusal = permest::estimate(&signed(2, |_, _| -1.0), &Options::default());
    assert!(
        matches!(refusal, Err(Error::Input(text)) if text.contains("negative") && text.contains("`exact()`"))
    );
}

fn irregular(i: usize, j: usize) -> f64 {
    ((i * i * 7 + j * j * j * 3 + i * j * 5) % 31 % 4) as f64
}

#[test]
fn shards_merge_to_the_same_digits_and_say_what_is_missing() {
    for matrix in [
        signed(24, irregular),
        signed(24, |i, j| irregular(i, j) - 1.0),
        signed(24, |i, j| irregular(i, j) / 3.0),
    ] {
        let (folder, whole) = (Folder::new(), exact(&matrix));
        let paths = [0, 1, 2].map(|shard| folder.path(&format!("{shard}.run")));
        for (shard, path) in (0..).zip(&paths) {
            let own = options(|o| (o.shard, o.shards, o.checkpoint) = (shard, Some(3), Some(path.clone())));
            let part = permest::exact(&matrix, &own).unwrap();
            assert!(
                part.verdict == Verdict::Unreliable && part.log10.is_none() && part.integer.is_none(),
                "{part:?}"
            );
        }
        let merged = permest::merge_for(&matrix, &options(|_| {}), &paths).unwrap();
        assert_eq!(
            (merged.integer, merged.permanent, merged.verdict),
            (whole.integer, whole.permanent, Verdict::Exact)
        );
        folder.refuses("merge 0.run 2.run", 1, "the run file of shard 1 is missing");
        assert!(permest::merge_for(&signed(2, irregular), &options(|_| {}), &paths).is_err());
    }
}

#[test]
fn an_interrupted_job_keeps_its_sums_and_ends_with_the_same_digits() {
    let (folder, matrix) = (Folder::new(), signed(26, irregular));
    let resumed =
        options(|o| (o.shards, o.checkpoint, o.resume) = (Some(1), Some(folder.path("m.run")), true));
    let cancel = AtomicBool::new(false);
    let stop_early = |progress: &permest::Progress| {
        cancel.store(progress.share_solved.is_some_and(|share| share > 0.3), Relaxed)
    };
    let first = permest::exact_with(&matrix, &resumed, &cancel, stop_early);
    assert!(matches!(first, Ok(_) | Err(Error::Cancelled)), "{first:?}");
    assert_eq!(permest::exact(&matrix, &resumed).unwrap().integer, exact(&matrix).integer);
    assert_eq!(permest::merge(&[folder.path("m.run")]).unwrap().integer, exact(&matrix).integer);
    mtx(&folder, "array integer general", "1 1\n2");
    folder.refuses("exact m.mtx --checkpoint m.run --resume", 1, "another matrix");
    folder.refuses("estimate m.mtx --checkpoint m.run --resume", 1, "different kinds");
}
