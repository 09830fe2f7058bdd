//! Setting entries aside, on matrices whose permanents are known.

use rand::{RngExt, SeedableRng};

use super::pruning::Kept;
use super::streams::PilotStreams;
use super::{Pruning, Scaled};
use crate::engine::Context;
use crate::graph::Block;
use crate::number::Wide;
use crate::oracle::{block_of, ring};
use crate::run_file::{Checkpoint, Run};
use crate::sample::Stream;
use crate::{Matrix, Method, Options, Verdict, estimate, exact};

const PRUNING: Pruning = Pruning { share: 2e-4, most_work: 3e9 };

/// Points on a line, seen again through noise. Entries under `least` are left out, and so many columns are spare.
fn kernel(order: usize, noise: f64, spare: usize, least: f64) -> Vec<Vec<f64>> {
    let mut stream = Stream::seed_from_u64(1);
    let seen: Vec<f64> = (0..order + spare)
        .map(|col| (col * 7 % (order + spare)) as f64 + stream.random_range(-1.0..1.0))
        .collect();
    let entry = |row: usize, seen: f64| (-0.5 * ((row as f64 - seen) / noise).powi(2)).exp().max(1e-300);
    let row = |row: usize| {
        seen.iter()
            .map(|&seen| entry(row, seen))
            .map(|entry| if entry < least { 0.0 } else { entry })
            .collect()
    };
    (0..order).map(row).collect()
}

fn pruned(block: &Block<Wide>) -> Option<Kept> {
    let context = Context::new(1 << 30);
    let (scaled, whole) = PRUNING.scale(&block.clone().into(), &context).unwrap()?;
    PRUNING.apply(&scaled, &whole, PilotStreams([1, 0]), &context).unwrap()
}

fn matrix(rows: &[Vec<f64>]) -> Matrix {
    Matrix::from_dense(rows).unwrap()
}

fn truth(rows: &[Vec<f64>]) -> f64 {
    exact(&matrix(rows), &Options::default()).unwrap().log10.unwrap()
}

fn options(method: Method) -> Options {
    Options { method, rse: Some(0.02), seconds: Some(100.0), seed: Some(1), ..Options::default() }
}

#[test]
fn the_checked_share_covers_what_the_entries_that_are_set_aside_hold() {
    for spare in [0, 3] {
        let block = block_of(&kernel(100, 1.0, spare, 0.0));
        let kept = pruned(&block).unwrap();
        let mut rows = vec![vec![0.0; block.cols]; block.rows()];
        kept.edges.places().for_each(|(row, col)| rows[row][col] = block.at(row, col).to_f64());
        let lost = std::f64::consts::LN_10 * (truth(&kernel(100, 1.0, spare, 1e-14)) - truth(&rows));
        assert!(
            kept.edges.edges() < 1500 && lost > 1e-7 && lost < kept.share && kept.share < 5e-3,
            "{lost} {}",
            kept.share
        );
    }
}

#[test]
fn an_entry_that_beliefs_call_negligible_is_kept_if_it_is_not() {
    let (mut rows, context) = (ring(50, 0.5, 0).0, Context::new(1 << 30));
    // A chord closes a cycle through one half of the ring, and gets half of the weight.
    let chords = [(149, 0), (2, 147)].map(|(row, col)| {
        let mut through = rows.clone();
        through[row].iter_mut().enumerate().for_each(|(own, entry)| *entry = f64::from(own == col));
        (row, col, 10f64.powf(truth(&rows) - truth(&through)))
    });
    rows.iter_mut().flatten().for_each(|entry| *entry = entry.max(1e-80));
    assert!(pruned(&block_of(&rows)).is_some());
    let believed = |&(row, col, weight): &(usize, usize, f64)| {
        let mut block = block_of(&rows);
        let edge = block.edge(row, col);
        block.value[edge] = weight.into();
        (Scaled::new(block.clone().into(), &context).unwrap().mild.marginals.value[edge], block, row, col)
    };
    let (probability, block, row, col) =
        chords.iter().map(believed).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap();
    assert!(probability < 0.5 * PRUNING.share, "{probability}");
    let kept = pruned(&block);
    assert!(kept.is_none_or(|kept| kept.edges.neighbours(row).contains(&(col as u32))));
}

#[test]
fn a_sharp_kernel_is_solved_to_a_tiny_interval_and_keeps_the_bounds_of_the_whole() {
    let (rows, truth) = (kernel(150, 0.8, 0, 0.0), truth(&kernel(150, 0.8, 0, 1e-25)));
    let found = estimate(&matrix(&rows), &options(Method::Auto)).unwrap();
    let ([low, high], [least, most]) = (found.log10_interval.unwrap(), found.log10_certified.unwrap());
    assert!(found.verdict == Verdict::Reliable && found.samples == 0 && found.set_aside < 1e-8, "{found:?}");
    assert!(
        low <= truth && truth <= high && high - low < 1e-7 && least <= truth && most > truth + 1.0,
        "{found:?}"
    );
}

#[test]
fn every_sampler_takes_the_pieces_of_a_pruned_block_square_or_wide() {
    for (spare, method) in [0, 3]
        .into_iter()
        .flat_map(|spare| [Method::Guided, Method::Sweep, Method::Anneal].map(|method| (spare, method)))
    {
        // Two kernels that only negligible entries join. The second has the spare columns.
        let parts = [kernel(30, 0.7, 0, 1e-20), kernel(30, 0.7, spare, 1e-20)];
        let mut rows = vec![vec![1e-40; 60 + spare]; 60];
        for (first, part) in [0, 30].into_iter().zip(&parts) {
            for (row, own) in rows[first..].iter_mut().zip(part) {
                row[first..].iter_mut().zip(own).for_each(|(entry, own)| *entry += own);
            }
        }
        let found = estimate(&matrix(&rows), &Options { rse: Some(0.03), ..options(method) }).unwrap();
        let off = std::f64::consts::LN_10 * (found.log10.unwrap() - truth(&parts[0]) - truth(&parts[1]));
        assert!(
            found.verdict == Verdict::Reliable
                && found.set_aside > 0.0
                && off.abs() < 4.0 * found.rse.unwrap(),
            "{found:?}"
        );
    }
}

#[test]
fn a_pruned_run_resumes_to_the_same_bits_and_sets_less_aside_for_a_finer_target() {
    let (matrix, folder) = (matrix(&kernel(120, 2.0, 0, 0.0)), tempfile::tempdir().unwrap());
    let run = |file: &str, samples: Option<u64>, rse: f64| {
        let checkpoint = Some(folder.path().join(file));
        estimate(
            &matrix,
            &Options { checkpoint, resume: true, samples, rse: Some(rse), ..options(Method::Sweep) },
        )
        .unwrap()
    };
    let (whole, _) = (run("whole", Some(60), 0.03), run("parts", Some(20), 0.03));
    assert!(whole.set_aside > 0.0 && run("parts", Some(60), 0.03).log10 == whole.log10);
    let finer = run("parts", None, 0.001);
    assert!(
        finer.verdict == Verdict::Reliable && finer.rse.unwrap() <= 0.001 && finer.samples > 60,
        "{finer:?}"
    );
}

#[test]
fn a_pruned_solution_is_merged_with_samples_only_if_they_agree() {
    let (matrix, folder) = (matrix(&kernel(60, 0.7, 0, 0.0)), tempfile::tempdir().unwrap());
    let paths = ["solved", "sampled"].map(|name| folder.path().join(name));
    let [solved, _] = [(Method::Auto, &paths[0]), (Method::Guided, &paths[1])].map(|(method, path)| {
        estimate(&matrix, &Options { checkpoint: Some(path.clone()), rse: Some(0.1), ..options(method) })
            .unwrap()
    });
    let merged = crate::merge(&paths).unwrap();
    assert!(merged.verdict == Verdict::Reliable && merged.log10 == solved.log10, "{merged:?}");
    let (checkpoint, run) = Checkpoint::open::<Run>(&paths[0], true).unwrap();
    let mut run = run.unwrap();
    run.factors.known *= Wide::from(0.5);
    checkpoint.save(&run).unwrap();
    let merged = crate::merge(&paths).unwrap();
    assert!(merged.verdict == Verdict::Unreliable && merged.warnings[0].contains("disagree"), "{merged:?}");
}

#[test]
fn marginals_and_draws_leave_light_entries_out_and_say_so() {
    let (whole, options) =
        (matrix(&kernel(150, 0.8, 0, 0.0)), Options { seed: Some(1), ..Options::default() });
    let found = crate::marginals(&whole, &options).unwrap();
    let truth = crate::marginals(&matrix(&kernel(150, 0.8, 0, 1e-20)), &options).unwrap();
    assert!(truth.provenance.verdict == Verdict::Exact && found.provenance.verdict == Verdict::Reliable);
    assert!(
        found.worst_error >= found.provenance.set_aside
            && found.worst_error < 2e-3
            && found.provenance.set_aside > 0.0
    );
    for pair in truth.pairs {
        let own = found.pairs[150 * pair.row + pair.col];
        assert!((own.probability - pair.probability).abs() <= own.standard_error, "{own:?} {pair:?}");
    }
    let mut draws = crate::draw(&whole, 20, &options).unwrap();
    assert!(draws.provenance().verdict == Verdict::Reliable && draws.provenance().set_aside > 0.0);
    assert!(draws.all(|pairs| pairs.is_ok_and(|pairs| pairs.len() == 150
        && pairs.iter().all(|&(row, col)| found.pairs[150 * row + col].probability > 0.0))));
}

#[test]
fn subnormal_entries_are_noted_only_where_they_may_count() {
    let notes = |rows: &[Vec<f64>]| estimate(&matrix(rows), &options(Method::Sweep)).unwrap().warnings.len();
    let mut rows = kernel(60, 0.7, 0, 0.0);
    rows.iter_mut().flatten().filter(|entry| **entry <= 1e-300).for_each(|entry| *entry = 1e-320);
    assert!(matrix(&rows).notes().is_empty() && notes(&rows) == 0);
    rows[0].iter_mut().for_each(|entry| *entry *= 1e-318);
    assert_eq!(notes(&rows), 1);
}
