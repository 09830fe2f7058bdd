use proptest::prelude::*;

use super::*;
use crate::frontier::Schedule;
use crate::number::Weight;
use crate::oracle::{
    assert_close, block_of, blocks_of, brute_force, counts, matrices, seeded, small_integers, spread,
};

const AMPLE: Allowance = Allowance { try_work: 1e11, sure_work: 1e11, bytes: 1 << 30 };

fn context() -> Context {
    Context::new(1 << 30)
}

fn by_states_in_order<W: Weight>(block: &Block<W>) -> W {
    let schedule = Schedule::new(block, &(0..block.rows() as u32).collect::<Vec<_>>());
    states::permanent(block, &schedule, None, &context()).ok().unwrap().value
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn both_dynamic_programs_count_exactly(rows in matrices(2..=7, 0..=3, small_integers())) {
        for block in blocks_of(&rows) {
            let integers = counts(&block);
            let expected = brute_force(&integers).unwrap();
            prop_assert_eq!(by_states_in_order(&integers).value().into_owned(), expected.value().into_owned());
            prop_assert_eq!(subsets::permanent(&integers, &context()).unwrap().value().into_owned(), expected.value().into_owned());
            let solved = states::States.solve(&block, Price { work: 1e9, bytes: 1 << 30 }, &context()).unwrap().ok().unwrap();
            prop_assert_eq!(solved.route.digits(&integers, solved.value, &context()).unwrap().unwrap().value().into_owned(), expected.value().into_owned());
        }
    }

    #[test]
    fn glynn_keeps_ten_digits_however_the_entries_are_spread(
        rows in prop_oneof![Just(1.0), Just(8.0), Just(300.0)].prop_flat_map(|decades| matrices(8..=9, 0..=0, spread(decades)))
    ) {
        for block in blocks_of(&rows).iter().filter(|block| block.rows() >= 8) {
            assert_close(real::permanent(block, &context()).unwrap().unwrap(), brute_force(block).unwrap(), 1e-11);
        }
    }

    #[test]
    fn glynn_gives_every_digit_of_small_and_huge_integers(
        rows in matrices(8..=12, 0..=0, prop_oneof![small_integers(), (1..1u64 << 53).prop_map(|n| n as f64)])
    ) {
        for block in blocks_of(&rows).iter().filter(|block| block.rows() >= 8) {
            let value = real::permanent(block, &context()).unwrap().unwrap();
            let found = real::Glynn.digits(&counts(block), value, &context()).unwrap().unwrap();
            prop_assert_eq!(found.value().into_owned(), by_states_in_order(&counts(block)).value().into_owned());
        }
    }
}

#[test]
fn the_vectorised_and_threaded_kernel_agrees_with_its_plain_twin() {
    let order = 19;
    let rows: Vec<Vec<f64>> =
        (0..order).map(|i| (0..order).map(|j| f64::from((i * 7 + j * j) % 5 + 1) / 64.0).collect()).collect();
    let term = |signs: u32| {
        let sign = |row: usize| if signs >> row & 1 == 0 { 1.0 } else { -1.0 };
        let sums = (0..order as usize)
            .map(|col| rows.iter().enumerate().map(|(row, entries)| sign(row) * entries[col]).sum::<f64>());
        sums.product::<f64>() * (0..order as usize).map(sign).product::<f64>()
    };
    let plain: f64 = (0..1 << (order - 1)).map(term).sum();
    let total =
        glynn::Kernel::new(&block_of(&rows).map(|value| value.to_f64()), None).sum(0.0, &context()).unwrap();
    assert!(((total.high + total.low) / plain - 1.0).abs() < 1e-10);
}

#[test]
fn states_wider_than_a_machine_word_count_the_same() {
    for cols in [100, 150] {
        let rows: Vec<Vec<f64>> =
            (0..3).map(|i| (0..cols).map(|j| f64::from((i + j * j) % 4 + 1)).collect()).collect();
        let block = counts(&block_of(&rows));
        assert_eq!(by_states_in_order(&block).value(), brute_force(&block).unwrap().value());
    }
}

#[test]
fn alike_rows_or_columns_have_a_closed_form() {
    for rows in [vec![vec![2.0; 5], vec![3.0; 5], vec![7.0; 5]], vec![vec![1.0, 2.0, 5.0, 3.0]; 4]] {
        let block = block_of(&rows);
        let solved = solve(&block, AMPLE, &context()).unwrap().ok().unwrap();
        assert_eq!(solved.route.name(), "closed form");
        assert_eq!(solved.value, brute_force(&block).unwrap());
    }
}

#[test]
fn a_block_over_budget_is_given_up_with_a_forecast() {
    let rows: Vec<Vec<f64>> = (0..60).map(|i| (0..60).map(|j| f64::from(i != j)).collect()).collect();
    let reach =
        solve(&block_of(&rows), Allowance { try_work: 1e7, ..AMPLE }, &context()).unwrap().err().unwrap();
    assert!(reach.log2_work > 45.0, "{reach:?}");
}
