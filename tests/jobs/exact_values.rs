//! Permanents that are known, through the library.

use permest::{Error, Estimate, Matrix, Method, Options, Verdict};

fn filled(rows: usize, cols: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    Matrix::from_entries(
        rows,
        cols,
        (0..rows * cols).map(|k| (k / cols, k % cols, entry(k / cols, k % cols))),
    )
    .unwrap()
}

/// The result of `exact`, which the default `estimate` must share.
#[track_caller]
fn solved(matrix: &Matrix) -> Estimate {
    let exact = permest::exact(matrix, &Options::default()).unwrap();
    let auto = permest::estimate(matrix, &Options::default()).unwrap();
    assert_eq!((auto.verdict, auto.rse, &auto.integer), (Verdict::Exact, Some(0.0), &exact.integer));
    assert!((auto.log10.unwrap_or(0.0) - exact.log10.unwrap_or(0.0)).abs() < 1e-10);
    exact
}

#[track_caller]
fn digits(matrix: &Matrix) -> String {
    solved(matrix).integer.unwrap()
}

#[test]
fn counts_past_the_precision_of_a_float_keep_every_digit() {
    assert_eq!(digits(&filled(20, 20, |i, j| f64::from(i != j))), "895014631192902121");
    assert_eq!(digits(&filled(25, 25, |i, j| f64::from(i != j))), "5706255282633466762357224");
    assert_eq!(digits(&filled(8, 8, |i, j| if i + j == 1 { 1e6 } else { 1.0 })), "720008640030960");
}

#[test]
fn structure_makes_large_blocks_cheap() {
    // The ménage number of order 40 is from Touchard's formula.
    let menage = digits(&filled(40, 40, |i, j| f64::from((40 + j - i) % 40 > 1)));
    assert_eq!(menage, "107627710512932852479215546777103567971049856642");
    // Each of two full rows stays in the corner, or swaps with one of the m others.
    let (m, arrow) = (498u64, filled(500, 500, |i, j| f64::from(i < 2 || j < 2 || i == j)));
    assert_eq!(digits(&arrow), (2 + 4 * m + 2 * m * (m - 1)).to_string());
    // k rows of each half cross over, in C(20, k)² 20!² ways.
    assert_eq!(
        digits(&filled(40, 40, |i, j| if i / 20 == j / 20 { 1.0 } else { 2.0 })),
        "9584566648137318057372440836991816692387125657600000000"
    );
    let alike = "%%MatrixMarket matrix array integer general\n3 3\n9007199254740993\n".to_owned()
        + &"9007199254740992\n".repeat(8);
    let matrix = permest::read_from(alike.as_bytes(), &Default::default()).unwrap();
    assert_eq!(digits(&matrix), "4384504911992708916870331327362212450545807917056");
}

#[test]
fn a_matrix_with_no_rows_has_the_permanent_one() {
    for (rows, cols) in [(0, 0), (0, 3), (3, 0)] {
        assert_eq!(digits(&Matrix::from_entries(rows, cols, []).unwrap()), "1");
    }
}

#[test]
fn a_rectangular_matrix_sums_over_maps_of_its_shorter_side() {
    assert_eq!(digits(&filled(2, 3, |i, j| (3 * i + j + 1) as f64)), "58");
    assert_eq!(digits(&filled(3, 2, |i, j| (3 * j + i + 1) as f64)), "58");
    assert_eq!(digits(&filled(1, 30, |_, _| 1.0)), "30");
    assert_eq!(digits(&filled(3, 200, |i, j| f64::from(i != j))), "7762787");
}

#[test]
fn a_factorial_past_the_range_of_a_float_is_exact() {
    let result = solved(&filled(171, 171, |_, _| 1.0));
    assert!((result.log10.unwrap() - 309.093778).abs() < 1e-6);
    assert!(result.permanent.starts_with("1.2410180702") && result.integer.unwrap().len() == 310);
}

#[test]
fn scaling_rows_and_columns_from_1e_minus_300_to_1e300_costs_no_digits() {
    let plain = |i: usize, j: usize| 1.0 + ((i * 31 + j * j * 17) % 23) as f64 / 7.0;
    let decades = |k: usize| (k * 97 % 301) as i32 - 150;
    let scaled =
        solved(&filled(18, 18, |i, j| plain(i, j) * 10f64.powi(decades(i)) * 10f64.powi(decades(j + 40))));
    let shift: i32 = (0..18).map(|k| decades(k) + decades(k + 40)).sum();
    assert!(
        (scaled.log10.unwrap() - f64::from(shift) - solved(&filled(18, 18, plain)).log10.unwrap()).abs()
            < 1e-11
    );
    assert_eq!(scaled.integer, None);
}

#[test]
fn a_zero_comes_with_the_rows_that_cannot_be_matched() {
    let matrix = Matrix::from_dense(&[[1.0, 0.0, 0.0], [1.0, 1.0, 1.0], [2.0, 0.0, 0.0]]).unwrap();
    for method in ["auto", "guided", "sweep", "local_threshold", "rasmussen"] {
        let mut options = Options::default();
        options.method = method.parse().unwrap();
        let result = permest::estimate(&matrix, &options).unwrap();
        assert_eq!(
            (&*result.permanent, result.log10, result.verdict, result.largest_matching),
            ("0", None, Verdict::Exact, Some(2))
        );
        assert!(
            result.warnings[0].contains("2 of 3 rows, and rows 1, 3 have only 1 column"),
            "{:?}",
            result.warnings
        );
    }
}

#[test]
fn a_huge_order_with_few_entries_needs_no_memory() {
    let matrix = Matrix::from_entries(2_000_000_000, 2_000_000_000, [(5, 7, 1.0)]).unwrap();
    assert_eq!(digits(&matrix), "0");
    assert_eq!(permest::inspect(&matrix, &Options::default()).unwrap().largest_matching, 1);
    assert_eq!(
        digits(&Matrix::from_entries(1, 2_000_000_000, [(0, 7, 2.0), (0, 1_999_999_999, 3.0)]).unwrap()),
        "5"
    );
}

#[test]
fn a_job_out_of_reach_is_refused_with_its_size() {
    let mut options = Options::default();
    options.seconds = Some(1.0);
    let refusal =
        permest::exact(&filled(70, 70, |i, j| ((i * i + 7 * j * j + i * j) % 101) as f64), &options);
    assert!(
        matches!(refusal, Err(Error::OutOfReach(text)) if text.contains("order 70") && text.contains("`estimate()`"))
    );
}

#[test]
fn the_papers_methods_refuse_a_rectangular_matrix() {
    let mut options = Options::default();
    options.method = Method::Paper(permest::Variant::LOCAL_THRESHOLD);
    assert!(
        matches!(permest::estimate(&filled(2, 3, |_, _| 1.0), &options), Err(Error::Input(text)) if text.contains("`method=auto`"))
    );
}
