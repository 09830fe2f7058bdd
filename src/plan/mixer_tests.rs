//! The chain from its starts to its verdict, on blocks whose law is known.

use rand::SeedableRng;

use super::streams::PilotStreams;
use super::{Scaled, Setup};
use crate::chain::{CHAINS, Chain, Failure, Mixing, Trace, Worm};
use crate::engine::Context;
use crate::graph::{Block, Matching};
use crate::number::Wide;
use crate::oracle::{block_of, matchings, ring};
use crate::sample::Stream;
use crate::stop::Stop;

/// After so many tests, and then until it has mixed or has taken so much work.
fn mixed(block: &Block<Wide>, seed: u64, tests: u32, most_work: f64) -> Setup {
    let context = Context::new(1 << 30);
    let mut setup =
        Setup::new(Scaled::new(block.clone().into(), &context).unwrap(), [seed, 0], &context).unwrap();
    setup.mix(tests, most_work, &context).unwrap();
    setup
}

fn draws(setup: &Setup, count: u64, spacings: usize) -> Vec<Matching> {
    let (chain, mut stream) = (setup.chain(), Stream::seed_from_u64(2));
    (0..count)
        .map(|number| chain.draw(number, spacings * chain.spacing, &mut stream, Stop::NEVER).unwrap().0)
        .collect()
}

#[test]
fn draws_have_the_frequencies_of_enumeration_on_periodic_wide_and_hub_blocks() {
    let cycle =
        (0..30).map(|i| (0..30).map(|j| f64::from(j == i) + 1.02 * f64::from(j == (i + 1) % 30)).collect());
    let hub = (0..14).map(|i| (0..14).map(|j| f64::from(i == j || i * j == 0) * f64::from(1 + j)).collect());
    for rows in [
        vec![vec![1.0; 2]; 2],
        vec![vec![1.0, 2.0, 3.0, 0.0], vec![0.0, 1.0, 4.0, 0.5]],
        cycle.collect(),
        hub.collect(),
    ] {
        let block = block_of(&rows);
        let setup = mixed(&block, 1, 3, 0.0);
        let drawn = draws(&setup, 4000, 2);
        assert!(setup.status().mixed && !setup.status().alarm);
        for (matching, p) in matchings(&block) {
            let share = drawn.iter().filter(|drawn| drawn.col_of == matching.col_of).count() as f64 / 4000.0;
            assert!((share - p).abs() < 4.0 * (p * (1.0 - p) / 4000.0).sqrt(), "{share} is not {p}");
        }
    }
}

/// The domino tilings of a square board.
fn board(side: usize) -> Block<Wide> {
    let mut block = Block::new(side * side / 2);
    for cell in (0..side * side).filter(|cell| (cell / side + cell % side).is_multiple_of(2)) {
        let (row, col) = (cell / side, cell % side);
        let around = [
            (row > 0, cell.wrapping_sub(side)),
            (col > 0, cell.wrapping_sub(1)),
            (col + 1 < side, cell + 1),
            (row + 1 < side, cell + side),
        ];
        block.push_row(
            around.into_iter().filter(|side| side.0).map(|(_, other)| (other as u32 / 2, Wide::ONE)),
        );
    }
    block
}

#[test]
fn chains_on_a_board_meet_with_no_alarm() {
    let block = board(40);
    let status = mixed(&block, 1, 1, 1e9).status();
    assert!(status.mixed && !status.alarm && status.tests <= 4, "{status:?}");
}

#[test]
fn the_extreme_starts_of_a_board_differ_in_most_rows() {
    let context = Context::new(1 << 30);
    let starts =
        Scaled::new(board(40).into(), &context).unwrap().starts(PilotStreams([1, 0]), &context).unwrap();
    let differing = starts[2].col_of.iter().zip(&starts[3].col_of).filter(|(a, b)| a != b).count();
    assert!(differing > 600, "{differing}");
}

#[test]
fn a_chain_that_stays_near_its_start_is_found_to_be_apart_from_the_others() {
    let (block, mut stream) = (board(12), Stream::seed_from_u64(1));
    let setup = mixed(&block, 1, 1, 1e9);
    // One chain favours the entries of its start, and the others are fair.
    let start = draws(&setup, 1, 1).remove(0);
    let mut scaled = setup.scaled.mild.scaled.clone();
    start
        .col_of
        .iter()
        .enumerate()
        .for_each(|(row, &col)| scaled.block.value[block.edge(row, col as usize)] *= 3.0);
    let starts = vec![start; CHAINS];
    let stuck =
        Chain::new(Worm::new(&scaled, None, Stop::NEVER).unwrap(), &starts, 1, &mut stream, Stop::NEVER)
            .unwrap();
    let mut failure = |first: &Chain| {
        let trace = |number| {
            Trace::record(
                if number == 0 { first } else { setup.chain() },
                number,
                8,
                &mut stream,
                Stop::NEVER,
            )
            .unwrap()
        };
        Mixing::of(&starts, &(0..CHAINS).map(trace).collect::<Vec<_>>()).failure
    };
    assert_eq!([failure(setup.chain()), failure(&stuck)], [None, Some(Failure::Apart)]);
}

#[test]
fn chains_that_cannot_get_round_a_ring_sound_the_alarm_and_then_learn_to() {
    let block = block_of(&ring(25, 0.3, 0).0);
    for seed in 0..4 {
        let first = mixed(&block, seed, 1, 0.0).status();
        assert!(first.alarm && first.failure == Some(Failure::Undone), "{first:?}");
    }
    let setup = mixed(&block, 1, 1, 2e9);
    let wound = draws(&setup, 200, 1).iter().filter(|matching| matching.col_of[2] == 3).count();
    assert!(setup.status().mixed && (38..=82).contains(&wound), "{:?} {wound}", setup.status());
}

#[test]
fn a_spare_column_that_is_hardly_ever_used_does_not_block_the_way_round() {
    let mut rows = ring(25, 0.5, 0).0;
    rows.iter_mut().enumerate().for_each(|(row, own)| own.push(if row == 40 { 1e-30 } else { 0.0 }));
    let block = block_of(&rows);
    let setup = mixed(&block, 1, 1, 2e9);
    let wound = draws(&setup, 100, 1).iter().filter(|matching| matching.col_of[2] == 3).count();
    assert!(setup.status().mixed && (30..=70).contains(&wound), "{:?} {wound}", setup.status());
}

#[test]
fn a_ring_is_not_overlooked_beside_a_part_that_takes_nearly_all_long_worms() {
    for cells in [8, 20] {
        let block = block_of(&ring(cells, 0.5, 400).0);
        assert!((0..3).all(|seed| mixed(&block, seed, 1, 0.0).status().alarm), "{cells}");
    }
}

#[test]
fn a_chain_that_is_contradicted_learns_and_is_tested_again() {
    let block = board(8);
    let mut setup = mixed(&block, 1, 1, 1e9);
    let before = setup.status();
    setup.mixer.contradict();
    assert!(before.mixed && !setup.status().mixed && setup.mixer.learnt.is_none());
    setup.mix(0, 1e9, &Context::new(1 << 30)).unwrap();
    assert!(setup.status().mixed && setup.status().tests > before.tests && setup.mixer.learnt.is_some());
}

#[test]
fn sweeps_find_both_modes_of_a_ring_and_resume_to_the_same_bits() {
    let ((rows, ln_permanent), folder) = (ring(25, 0.7, 30), tempfile::tempdir().unwrap());
    let matrix = crate::Matrix::from_dense(&rows).unwrap();
    let run = |samples: u64, threads: usize, file: &str| {
        let options = crate::Options {
            method: crate::Method::Sweep,
            seconds: Some(60.0),
            rse: Some(0.01),
            samples: Some(samples),
            seed: Some(1),
            threads: Some(threads),
            checkpoint: Some(folder.path().join(file)),
            resume: true,
            ..Default::default()
        };
        let found = crate::estimate(&matrix, &options).unwrap();
        (found.verdict, found.log10.unwrap() * std::f64::consts::LN_10, found.rse.unwrap())
    };
    let (whole @ (verdict, ln, rse), _) = (run(60, 1, "whole"), run(20, 2, "parts"));
    assert!(
        verdict == crate::Verdict::Reliable && (ln - ln_permanent).abs() < 4.0 * rse && rse < 0.3,
        "{whole:?}"
    );
    assert_eq!(run(60, 3, "parts"), whole);
}
