use proptest::prelude::*;
use rand::SeedableRng;

use super::*;
use crate::graph::Block;
use crate::number::Wide;
use crate::oracle::{beliefs_of, block_of, blocks_of, matchings, matrices, seeded, spread};
use crate::paths::outcomes;
use crate::sample::Stream;

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn one_worm_keeps_the_law_of_the_matchings_whatever_its_cap_and_home(
        rows in matrices(2..=4, 0..=2, spread(1.5)), cap in 1..=5usize, boost in prop_oneof![Just(1.0), Just(7.0f64)], by_slack in any::<bool>(),
    ) {
        for block in blocks_of(&rows) {
            let all = matchings(&block);
            let worm = Worm::new(&beliefs_of(&block, 0.8).scaled, Some(&all[all.len() / 2].0), Stop::NEVER).unwrap();
            let law: Vec<f64> = all.iter().map(|(matching, p)| p / boost.powi(worm.state(matching).away as i32)).collect();
            let mut after = vec![0.0; all.len()];
            for ((matching, _), before) in all.iter().zip(&law) {
                for (state, p) in outcomes(|path| {
                    let mut state = worm.state(matching);
                    match by_slack && boost == 1.0 {
                        true => worm.run_weighted_by_slack(&mut state, cap, path, Stop::NEVER),
                        false => worm.run(&mut state, boost, cap, path, Stop::NEVER),
                    };
                    state
                }) {
                    let end = worm.matching(&state);
                    let index = all.iter().position(|(known, _)| (&known.col_of, &known.row_of) == (&end.col_of, &end.row_of));
                    prop_assert_eq!(state.away, worm.state(&end).away);
                    after[index.unwrap()] += before * p;
                }
            }
            prop_assert!(after.iter().zip(&law).all(|(after, before)| (after / before - 1.0).abs() < 1e-9));
        }
    }
}

/// A chain from far-apart starts, after one test of mixing with this stride.
fn tested(block: &Block<Wide>, stride: usize) -> (Chain, Vec<Matching>, Mixing) {
    let (beliefs, mut rng, stop) = (beliefs_of(block, 0.8), Stream::seed_from_u64(1), Stop::NEVER);
    let starts: Vec<_> = (0..CHAINS)
        .map(|number| far_apart_start(&beliefs.marginals, number, &mut rng, stop).unwrap())
        .collect();
    let mut chain =
        Chain::new(Worm::new(&beliefs.scaled, None, stop).unwrap(), &starts, &mut rng, stop).unwrap();
    let traces: Vec<_> =
        (0..CHAINS).map(|number| Trace::record(&chain, number, stride, &mut rng, stop).unwrap()).collect();
    let mixing = Mixing::of(&starts, &traces);
    chain.continue_from(traces, mixing.spacing);
    (chain, starts, mixing)
}

#[test]
fn draws_have_the_frequencies_of_enumeration_on_periodic_wide_and_hub_blocks() {
    let ring =
        (0..30).map(|i| (0..30).map(|j| f64::from(j == i) + 1.02 * f64::from(j == (i + 1) % 30)).collect());
    let hub = (0..14).map(|i| (0..14).map(|j| f64::from(i == j || i * j == 0) * f64::from(1 + j)).collect());
    for rows in [
        vec![vec![1.0; 2]; 2],
        vec![vec![1.0, 2.0, 3.0, 0.0], vec![0.0, 1.0, 4.0, 0.5]],
        ring.collect(),
        hub.collect(),
    ] {
        let block = block_of(&rows);
        let ((chain, _, mixing), mut rng) = (tested(&block, 4), Stream::seed_from_u64(2));
        let drawn: Vec<_> = (0..4000)
            .map(|number| chain.draw(number, 3 * chain.spacing, &mut rng, Stop::NEVER).unwrap().0)
            .collect();
        assert!(mixing.mixed);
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
fn chains_from_far_apart_starts_meet_on_a_board_and_are_not_said_to_before_they_do() {
    let (chain, starts, mixing) = tested(&board(40), 4);
    let differing = starts[1].col_of.iter().zip(&starts[2].col_of).filter(|(a, b)| a != b).count();
    assert!(mixing.mixed && differing > 600, "{mixing:?} {differing}");

    // With no long worms, a few passes cannot undo the shape of a start.
    let frozen = Chain {
        long_worms: 0,
        states: starts.iter().map(|start| chain.worm.state(start)).collect(),
        ..chain
    };
    let mut rng = Stream::seed_from_u64(3);
    let traces: Vec<_> =
        (0..CHAINS).map(|number| Trace::record(&frozen, number, 1, &mut rng, Stop::NEVER).unwrap()).collect();
    assert!(!Mixing::of(&starts, &traces).mixed);
}
