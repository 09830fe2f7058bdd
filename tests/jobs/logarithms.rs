//! Entries given as logarithms, against a log-sum-exp over every matching.

use std::f64::consts::LN_10;

use permest::{Matrix, Method, Verdict};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::support::{Folder, options};

const SPREAD: f64 = 1e6;

/// A float near `SPREAD` is good to 1e-10, and the reference adds up a few of them.
const TOLERANCE: f64 = 1e-8;

type Logs = Vec<Vec<f64>>;

fn matrix_of(logs: &Logs) -> Matrix {
    let entries =
        logs.iter().enumerate().flat_map(|(i, row)| row.iter().enumerate().map(move |(j, &ln)| (i, j, ln)));
    Matrix::from_log_entries(logs.len(), logs[0].len(), entries).unwrap()
}

fn log_sum_exp(terms: &[f64]) -> f64 {
    let largest = terms.iter().copied().fold(f64::NEG_INFINITY, f64::max);
    if largest.is_finite() {
        largest + terms.iter().map(|term| (term - largest).exp()).sum::<f64>().ln()
    } else {
        largest
    }
}

/// The logarithm of the permanent of some rows, without the columns whose bits are `used`.
fn brute_force(rows: &[Vec<f64>], used: u32) -> f64 {
    let Some((row, later)) = rows.split_first() else { return 0.0 };
    let free = (0..row.len()).filter(|&col| used >> col & 1 == 0 && row[col].is_finite());
    log_sum_exp(&free.map(|col| row[col] + brute_force(later, used | 1 << col)).collect::<Vec<_>>())
}

/// Rows and columns on very different scales, so that many matchings count. Some entries are missing, and some are
/// negligible by the whole spread.
fn badly_scaled(rows: usize, cols: usize, seed: u64) -> Logs {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    let scales: Vec<f64> = (0..rows + cols).map(|_| SPREAD * rng.random_range(-0.25..0.25)).collect();
    let mut entry = |i: usize, j: usize| match rng.random_range(0..10) {
        0 if i != j => f64::NEG_INFINITY,
        1 if i != j => scales[i] + scales[rows + j] - SPREAD,
        _ => scales[i] + scales[rows + j] + rng.random_range(-1.0..1.0),
    };
    (0..rows).map(|i| (0..cols).map(|j| entry(i, j)).collect()).collect()
}

/// Independent entries, so that one matching outweighs all others.
fn scattered(order: usize, seed: u64) -> Logs {
    let mut rng = Pcg64Mcg::seed_from_u64(seed);
    (0..order).map(|_| (0..order).map(|_| SPREAD * rng.random_range(-0.5..0.5)).collect()).collect()
}

fn cases() -> [Logs; 5] {
    [badly_scaled(3, 3, 1), badly_scaled(8, 8, 2), badly_scaled(5, 7, 3), scattered(4, 4), scattered(8, 5)]
}

#[test]
fn the_exact_value_is_the_log_sum_exp_over_all_matchings() {
    for logs in cases() {
        let result = permest::exact(&matrix_of(&logs), &options(|_| {})).unwrap();
        let error = result.log10.unwrap() * LN_10 - brute_force(&logs, 0);
        assert!(error.abs() < TOLERANCE, "{error}");
        assert_eq!((result.verdict, result.integer), (Verdict::Exact, None));
    }
}

#[test]
fn every_method_of_estimating_agrees_with_it() {
    for logs in [badly_scaled(8, 8, 2), scattered(8, 5)] {
        for method in [Method::Auto, Method::Guided, Method::Sweep] {
            let options = options(|options| (options.method, options.samples) = (method, Some(200)));
            let result = permest::estimate(&matrix_of(&logs), &options).unwrap();
            let (error, rse) = (result.log10.unwrap() * LN_10 - brute_force(&logs, 0), result.rse.unwrap());
            assert!(
                error.abs() < 4.0 * rse + TOLERANCE && rse < 0.1,
                "{method}: {error} with an rse of {rse}"
            );
            assert!(method != Method::Guided || result.verdict != Verdict::Exact, "it must be sampled");
        }
    }
}

#[test]
fn each_marginal_is_the_share_of_the_matchings_that_use_its_entry() {
    for logs in cases() {
        let (matrix, whole) = (matrix_of(&logs), brute_force(&logs, 0));
        let result = permest::marginals(&matrix, &options(|_| {})).unwrap();
        assert!((result.ln().unwrap() - whole).abs() < TOLERANCE);
        let pairs = result.pairs;
        assert_eq!(pairs.len(), logs.iter().flatten().filter(|ln| ln.is_finite()).count());
        for pair in pairs {
            let mut others = logs.clone();
            let own = others.remove(pair.row)[pair.col];
            let expected = (own + brute_force(&others, 1 << pair.col) - whole).exp();
            assert!((pair.probability - expected).abs() < 1e-7, "{pair:?} is not {expected}");
        }
    }
}

/// The logarithm of every matching's weight.
fn all_terms(rows: &[Vec<f64>], used: u32) -> Vec<f64> {
    let Some((row, later)) = rows.split_first() else { return vec![0.0] };
    let free = (0..row.len()).filter(|&col| used >> col & 1 == 0 && row[col].is_finite());
    free.flat_map(|col| all_terms(later, used | 1 << col).into_iter().map(move |rest| row[col] + rest))
        .collect()
}

#[test]
fn the_best_matchings_are_all_the_terms_in_order() {
    for logs in cases() {
        let (matrix, mut terms) = (matrix_of(&logs), all_terms(&logs, 0));
        terms.sort_by(|a, b| b.total_cmp(a));
        let best: Vec<_> =
            permest::best(&matrix, u64::MAX, &options(|_| {})).unwrap().map(Result::unwrap).collect();
        assert_eq!(best.len(), terms.len());
        for (matching, term) in best.iter().zip(terms) {
            let of_pairs: f64 = matching.pairs.iter().map(|&(row, col)| logs[row][col]).sum();
            assert!((of_pairs - term).abs().max((matching.log10_weight * LN_10 - term).abs()) < TOLERANCE);
        }
    }
}

#[test]
fn draws_use_each_entry_as_often_as_its_marginal_says() {
    const DRAWS: u64 = 4000;
    for logs in cases() {
        let (matrix, mut counts) = (matrix_of(&logs), [[0.0; 8]; 8]);
        for matching in permest::draw(&matrix, DRAWS, &options(|_| {})).unwrap() {
            matching.unwrap().into_iter().for_each(|(row, col)| counts[row][col] += 1.0);
        }
        for pair in permest::marginals(&matrix, &options(|_| {})).unwrap().pairs {
            let expected = DRAWS as f64 * pair.probability;
            assert!((counts[pair.row][pair.col] - expected).abs() <= 4.0 * expected.sqrt(), "{pair:?}");
        }
    }
}

#[test]
fn the_command_lists_the_best_under_their_labels() {
    let folder = Folder::new();
    folder.write("m.csv", "track,missed,d1\nA,0,inf\nB,1e6,0\n");
    let flags = "m.csv --values cost --unmatched missed";
    let listed = folder.text(&format!("best {flags} --count 5"));
    let lines: Vec<&str> = listed.lines().collect();
    assert_eq!(lines[..3], ["rank,row,col,log10_weight", "1,A,missed,0", "1,B,d1,0"]);
    assert!(lines.len() == 5 && lines[4].starts_with("2,B,missed,-434294.4819032"), "{listed}");
    assert_eq!(folder.json(&format!("best {flags}"))["matchings"][0]["pairs"][1][1], "d1");
    assert_eq!(folder.json(&format!("marginals {flags}"))["log10"], 0.0);
}

#[test]
fn entries_at_one_position_add_as_weights() {
    for terms in
        [[SPREAD, SPREAD - 1.0], [709.5, 709.5], [-SPREAD, f64::NEG_INFINITY], [0.0, -2.0], [0.0, SPREAD]]
    {
        let matrix = Matrix::from_log_entries(1, 1, terms.map(|ln| (0, 0, ln))).unwrap();
        let log10 = permest::exact(&matrix, &options(|_| {})).unwrap().log10.unwrap();
        assert!((log10 * LN_10 - log_sum_exp(&terms)).abs() < TOLERANCE, "{terms:?}");
    }
}

#[test]
fn zeros_and_negative_infinities_make_a_pattern() {
    let logs = vec![vec![0.0, f64::NEG_INFINITY], vec![0.0, 0.0]];
    assert_eq!(matrix_of(&logs), Matrix::from_dense(&[[1.0, 0.0], [1.0, 1.0]]).unwrap());
}

#[test]
fn each_bad_logarithm_has_its_own_message() {
    let refusal = |ln: f64| Matrix::from_log_entries(2, 2, [(0, 1, ln), (1, 0, ln)]).unwrap_err().to_string();
    assert!(refusal(f64::NAN).contains("entry (0, 1) has the logarithm NaN, but that must be finite"));
    assert!(refusal(f64::INFINITY).contains("entry (0, 1) has the logarithm inf, but that must be finite"));
    assert!(refusal(-1e300).contains("-1e300, which is past the limit of ±1e12; give -inf"));
    assert!(refusal(9e11).contains("along a matching could add up to ±1.8e12"));
}
