use dashu_int::UBig;
use proptest::prelude::*;

use super::support::Deficiency;
use super::*;
use crate::matrix::Matrix;
use crate::number::Count;
use crate::oracle::{block_of, brute_force, counts, matrices, seeded, small_integers};

fn support(matrix: &Matrix) -> Result<Support, Deficiency> {
    Support::find(matrix, Stop::NEVER).unwrap()
}

fn reduced(matrix: &Matrix) -> Option<Reduced<Count>> {
    Reduced::new(&support(matrix).ok()?.split(), |index| matrix.integer(index).into(), Stop::NEVER)
}

fn value(Reduced { factor, cores, .. }: &Reduced<Count>) -> UBig {
    cores
        .iter()
        .fold(factor.clone(), |product, core| product.times(&brute_force(core).unwrap()))
        .value()
        .into_owned()
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn splitting_and_contracting_keep_the_permanent(rows in matrices(1..=7, 0..=2, small_integers()), flip: bool) {
        let expected = brute_force(&counts(&block_of(&rows))).map(|count| count.value().into_owned());
        let transposed: Vec<Vec<f64>> = (0..rows[0].len()).map(|col| rows.iter().map(|row| row[col]).collect()).collect();
        let found = reduced(&Matrix::from_dense(if flip { &transposed } else { &rows }).unwrap());
        prop_assert_eq!(found.as_ref().map(value), expected);
        for core in found.iter().flat_map(|found| &found.cores).filter(|core| core.is_square()) {
            prop_assert!((0..core.rows()).all(|row| core.span(row).len() >= 3));
            prop_assert!(core.column_degrees().iter().all(|&degree| degree >= 3));
        }
    }

    #[test]
    fn an_edge_is_kept_exactly_when_some_matching_uses_it(rows in matrices(1..=6, 0..=2, Just(1.0))) {
        let matrix = Matrix::from_dense(&rows).unwrap();
        let Ok(support) = support(&matrix) else { return Ok(()) };
        let kept = support.supported_edges().value;
        for (index, entry) in matrix.entries().iter().enumerate() {
            let mut forced = rows.clone();
            forced[entry.row as usize] = (0..rows[0].len()).map(|col| f64::from(col == entry.col as usize)).collect();
            prop_assert_eq!(kept.contains(&(index as u32)), brute_force(&block_of(&forced)).is_some());
        }
    }

    #[test]
    fn the_crowded_rows_really_lack_a_column(rows in matrices(2..=7, 0..=1, Just(1.0))) {
        let Err(deficiency) = support(&Matrix::from_dense(&rows).unwrap()) else { return Ok(()) };
        let reached = (0..rows[0].len()).filter(|&col| deficiency.crowded.iter().any(|&row| rows[row as usize][col] > 0.0));
        prop_assert_eq!(reached.count() + 1, deficiency.crowded.len());
    }
}

#[test]
fn a_hub_passes_its_factors_on_to_all_of_its_edges() {
    let n = 300;
    let (diagonal, right, below) = (|i: usize| 2 + i % 5, |i: usize| 1 + i % 3, |i: usize| 1 + i % 7);
    let arrow =
        (1..n).flat_map(|i| [(i, i, diagonal(i)), (0, i, right(i)), (i, 0, below(i))]).chain([(0, 0, 3)]);
    let found =
        reduced(&Matrix::from_entries(n, n, arrow.map(|(i, j, value)| (i, j, value as f64))).unwrap())
            .unwrap();
    let all: UBig = (1..n).map(|i| UBig::from(diagonal(i))).product();
    let swaps: UBig = (1..n).map(|i| &all / diagonal(i) * (right(i) * below(i))).sum();
    assert!(found.cores.is_empty());
    assert_eq!(value(&found), all * 3u8 + swaps);
}

#[test]
fn a_long_tridiagonal_matrix_gives_a_fibonacci_number() {
    let n = 60_000;
    let entries = (0..n).flat_map(|i: usize| (i.saturating_sub(1)..n.min(i + 2)).map(move |j| (i, j, 1.0)));
    let fibonacci = (0..n).fold((UBig::ONE, UBig::ONE), |(a, b), _| (b.clone(), a + b)).0;
    assert_eq!(value(&reduced(&Matrix::from_entries(n, n, entries).unwrap()).unwrap()), fibonacci);
}
