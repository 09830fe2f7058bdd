use proptest::prelude::*;
use rand::SeedableRng;

use super::*;
use crate::balance::Balanced;
use crate::graph::Block;
use crate::number::Wide;
use crate::oracle::{assert_close, beliefs_of, blocks_of, brute_force, matchings, matrices, seeded, spread};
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

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn learnt_factors_leave_every_matching_its_weight(rows in matrices(2..=5, 0..=2, spread(3.0))) {
        for block in blocks_of(&rows) {
            let (all, scaled, total) = (matchings(&block), beliefs_of(&block, 0.8).scaled, brute_force(&block).unwrap());
            let factors = Learner::new(all[0].0.clone()).run(&scaled, 200.0, &mut Stream::seed_from_u64(1), Stop::NEVER).unwrap();
            let scaled = scaled.with_column_factors(&factors);
            let worm = Worm::new(&scaled, None, Stop::NEVER).unwrap();
            for (matching, p) in all {
                let weight = worm.factors(&worm.state(&matching)).fold(scaled.factor, |all, one| all * Wide::from(one));
                assert_close(weight / total, p.into(), 1e-9);
            }
        }
    }
}

#[test]
fn a_worm_that_outgrows_its_trail_is_still_undone_exactly() {
    // Worms run down a ring of 2×2 cells to a link that they cannot pass, and cannot climb back.
    let mut block = Block::new(40);
    for row in 0..40u32 {
        let (first, link) = (row - row % 2, if row >= 38 { 1e-40 } else { 1e4 });
        let mut entries = vec![(first, 1.0), (first + 1, 1.0), ((first + 2) % 40, link)];
        entries.sort_by_key(|entry| entry.0);
        block.push_row(entries);
    }
    let diagonal = Matching { col_of: (0..40).collect(), row_of: (0..40).collect() };
    let worm =
        Worm::new(&Balanced { block, slack: vec![0.0; 40], factor: Wide::ONE }, None, Stop::NEVER).unwrap();
    let mut state = worm.state(&diagonal);
    let steps = worm.probe(0, &mut state, 200_000, &mut Stream::seed_from_u64(1), Stop::NEVER);
    let end = worm.matching(&state);
    assert!(steps == Some(200_001) && worm.visited(&state).count() < 10_000, "{steps:?}");
    assert_eq!((end.col_of, end.row_of), (diagonal.col_of, diagonal.row_of));
}

#[test]
fn one_long_worm_among_many_short_ones_leaves_few_effective_ones() {
    let mut lengths = Lengths::default();
    (0..1000).for_each(|_| lengths.record(3, 9000));
    assert!((lengths.effective_count() - 1000.0).abs() < 1e-9 && lengths.undone_share() == 0.0);
    lengths.record(9001, 9000);
    assert!(lengths.effective_count() < 2.0 && (lengths.undone_share() - 0.75).abs() < 1e-3);
}

#[test]
fn a_row_long_enough_for_a_guide_table_takes_each_entry_in_proportion() {
    let entries: Vec<f64> =
        (0..300).map(|col| if col % 50 == 0 { 1e-9 } else { 0.985f64.powi(col * 7 % 300) }).collect();
    let mut block = Block::new(300);
    block.push_row((0..).zip(entries.iter().copied()));
    let worm =
        Worm::new(&Balanced { block, slack: vec![1.0; 300], factor: Wide::ONE }, None, Stop::NEVER).unwrap();
    let mut after = vec![0.0; 300];
    for (col, entry) in entries.iter().enumerate() {
        let mut start = Matching { col_of: vec![0], row_of: vec![crate::graph::NONE; 300] };
        start.join(0, col as u32);
        let moved = outcomes(|path| {
            let mut state = worm.state(&start);
            worm.run(&mut state, 1.0, 1, path, Stop::NEVER);
            worm.column(&state, 0)
        });
        moved.into_iter().for_each(|(end, p)| after[end] += entry * p);
    }
    assert!(after.iter().zip(&entries).all(|(after, before)| (after / before - 1.0).abs() < 1e-3));
}
