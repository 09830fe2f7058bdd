//! Every route to an exact value, on matrices whose terms cancel heavily or are mostly 0.

use dashu_int::IBig;
use num_complex::Complex64;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use rustc_hash::FxHashMap;

use super::allowance::Quota;
use super::glynn;
use super::price::Price;
use super::small::Dense;
use super::solver::{Offer, Route};
use super::solvers::candidates;
use crate::engine::Context;
use crate::graph::{Block, Form};
use crate::matrix::Matrix;
use crate::number::{Ball, Precise, Scalar, Weight, Wide};
use crate::oracle::blocks_of;
use crate::{Options, Verdict};

type Rows = Vec<Vec<Complex64>>;
type Family = fn(usize, &mut Entries) -> Rows;

/// Random whole numbers, which every route takes exactly.
struct Entries {
    rng: Pcg64,
    is_complex: bool,
}

impl Entries {
    fn of_bits(&mut self, bits: u32) -> Complex64 {
        let mut part = || self.rng.random_range(-(1i64 << bits)..1 << bits) as f64;
        Complex64::new(part(), if self.is_complex { part() } else { 0.0 })
    }

    fn unit(&mut self) -> Complex64 {
        let units = [Complex64::ONE, -Complex64::ONE, Complex64::I, -Complex64::I];
        units[self.rng.random_range(0..if self.is_complex { 4 } else { 2 })]
    }

    /// Zeros, with about three small entries a row near the diagonal.
    fn band(&mut self, order: usize) -> Rows {
        let mut entry = |row: usize, col: usize| match row.abs_diff(col) <= 3 && self.rng.random_bool(0.45) {
            true => self.of_bits(6),
            false => Complex64::ZERO,
        };
        (0..order).map(|row| (0..order).map(|col| entry(row, col)).collect()).collect()
    }
}

/// Units on two diagonals, and a last column whose sums round and whose last entry undoes all the others.
fn bidiagonal(order: usize, entries: &mut Entries) -> Rows {
    let mut rows = vec![vec![Complex64::ZERO; order]; order];
    for row in 0..order - 1 {
        (rows[row][row], rows[row + 1][row], rows[row][order - 1]) =
            (Complex64::ONE, entries.unit(), entries.of_bits(60));
    }
    let rest = by_big_integers(&rows).in_units(0).map(|part| part.to_f64().value());
    rows[order - 1][order - 1] = entries.unit() - Complex64::new(rest[0], rest[1]);
    rows
}

/// Huge 2×2 blocks whose permanent is 0, among small entries. Most terms of Glynn's formula then have tiny factors.
fn null_blocks(order: usize, entries: &mut Entries) -> Rows {
    let (mut rows, huge) =
        (entries.band(order), Complex64::from(2f64.powi(entries.rng.random_range(45..75))));
    for first in (0..order - 1).step_by(2) {
        let [upper, lower] = [huge, huge * entries.unit()];
        (rows[first][first], rows[first][first + 1]) = (upper, upper);
        (rows[first + 1][first], rows[first + 1][first + 1]) = (lower, -lower);
    }
    rows[order - 1][order - 1] += 1.0;
    rows
}

/// Huge 2×2 blocks of rank one, which leave Glynn's formula few large terms, after a huge bidiagonal block that cancels.
fn few_large_terms(order: usize, entries: &mut Entries) -> Rows {
    let (mut rows, lead) = (entries.band(order), 4 - order % 2);
    let huge = 2f64.powi(entries.rng.random_range(65..80));
    for (row, own) in rows.iter_mut().zip(bidiagonal(lead, entries)) {
        for (col, entry) in own.into_iter().enumerate().filter(|(_, entry)| *entry != Complex64::ZERO) {
            row[col] = entry * if col + 1 < lead { huge } else { huge / 2f64.powi(60) };
        }
    }
    for (pair, first) in rows[lead..].chunks_exact_mut(2).zip((lead..).step_by(2)) {
        pair[0][first..first + 2].fill(huge.into());
        pair[1][first..first + 2].fill(entries.unit() * huge);
    }
    rows
}

/// Pairs of rows that differ in their last digits or in sign.
fn near_twins(order: usize, entries: &mut Entries) -> Rows {
    let mut rows = entries.band(order);
    for first in (0..order - 1).step_by(2) {
        let [upper, lower] = rows.get_disjoint_mut([first, first + 1]).unwrap();
        for col in first.saturating_sub(1)..order.min(first + 3) {
            let large = entries.of_bits(52);
            upper[col] += large;
            lower[col] += large * if col % 2 == 0 { 1.0 } else { -1.0 };
        }
    }
    rows[order - 1][order - 1] += 1.0;
    rows
}

/// A few entries a row, of every size.
fn mostly_zero(order: usize, entries: &mut Entries) -> Rows {
    let mut rows = entries.band(order);
    for (row, own) in rows.iter_mut().enumerate() {
        own[row] = entries.unit();
        own.iter_mut().for_each(|entry| *entry *= 3f64.powi(entries.rng.random_range(0..40)));
    }
    rows
}

/// Row by row over the sets of columns, in Gaussian integers. A column that no later row has must have been taken.
fn by_big_integers(rows: &Rows) -> Precise {
    let whole = |entry: Complex64| Precise::from_floats(entry, 0).in_units(0);
    let mut sums = FxHashMap::from_iter([(0u32, [IBig::ONE, IBig::ZERO])]);
    for (number, row) in rows.iter().enumerate() {
        let is_closed = |&col: &usize| rows[number + 1..].iter().all(|later| later[col] == Complex64::ZERO);
        let closed: u32 = (0..rows.len()).filter(is_closed).map(|col| 1 << col).sum();
        let mut next: FxHashMap<u32, [IBig; 2]> = FxHashMap::default();
        for (col, &entry) in row.iter().enumerate().filter(|(_, entry)| **entry != Complex64::ZERO) {
            let [c, d] = whole(entry);
            for (set, [a, b]) in sums.iter().filter(|(set, _)| *set >> col & 1 == 0) {
                if (set | 1 << col) & closed == closed {
                    let [re, im] = next.entry(set | 1 << col).or_default();
                    (*re, *im) = (&*re + a * &c - b * &d, &*im + a * &d + b * &c);
                }
            }
        }
        sums = next;
    }
    Precise { parts: sums.into_values().next().unwrap_or_default(), ..Precise::whole(0) }
}

#[track_caller]
fn assert_encloses(route: &str, found: &Precise, truth: &Precise) {
    let gap = found.plus(&truth.negated()).modulus();
    assert!(gap <= found.radius, "{route}: off by {gap:?}, with the radius {:?}", found.radius);
}

fn check_quick_routes(case: &str, rows: &Rows, truth: &Precise) {
    let (entries, shape) = (rows.concat(), [rows.len(); 2]);
    let dense = Dense { entries: &entries, shape };
    for value in dense.by_signs(false).chain(dense.permanent(0.0)) {
        assert_encloses(&format!("{case}, quick"), &value.precise(), truth);
    }
    let small = |entry: &Complex64| (entry.im == 0.0 && entry.re.abs() < 9e18).then_some(entry.re as i64);
    let integers: Option<Vec<i64>> = entries.iter().map(small).collect();
    if let Some(value) = integers.and_then(|entries| Dense { entries: &entries, shape }.integer()) {
        assert_eq!(value, truth.parts[0], "{case}, quick in integers");
    }
}

/// Each solver in floats, and then without rounding from what those found.
fn check_solvers(case: &str, rows: &Rows, truth: &Precise) {
    let (mut exact, context) = (Block::new(rows.len()), Context::new(1 << 30));
    for row in rows {
        let entries = (0..).zip(row).filter(|(_, entry)| **entry != Complex64::ZERO);
        exact.push_row(entries.map(|(col, &entry)| (col, Precise::from_floats(entry, 0))));
    }
    let (floats, ample) = (exact.map(Ball::from_precise), Price { work: 2e7, bytes: 1 << 30 });
    // Elimination needs a connected block, as every block of a job is.
    let moduli: Vec<Vec<f64>> = rows.iter().map(|row| row.iter().map(Complex64::l1_norm).collect()).collect();
    let is_connected = blocks_of(&moduli).first().is_some_and(|block| block.rows() == rows.len());
    let mut names = Vec::new();
    for Offer { mut solver, price } in candidates(&floats, Form::Bipartite, None).offers {
        let (price, route) = (price.unwrap_or(ample), solver.name());
        let attempt = (price.work <= ample.work && (is_connected || route == glynn::NAME))
            .then(|| solver.solve(&floats, &mut Quota::new(price), &context));
        let Some(Ok(solved)) = attempt.map(Result::unwrap) else { continue };
        assert_encloses(&format!("{case}, {route}"), &solved.value.precise(), truth);
        names.push(route);
        let known = Route { value: Some(solved.value.precise()), ..solved.route };
        let mut in_full = candidates(&exact, Form::Bipartite, Some(&known));
        if let Some((place, price)) =
            in_full.cheapest(&|offer, price| offer.solver.name() == route && price.work <= 5e7)
        {
            let value = in_full.run(place, price, &context).unwrap().ok().unwrap().value;
            assert!(value.radius.is_zero() && value.in_units(0) == truth.parts, "{case}, {route} in full");
        }
    }
    assert!(names.contains(&glynn::NAME), "{case}");
}

/// As integers, and halved so that they are floats.
fn check_the_job(case: &str, rows: &Rows, truth: &Precise) {
    let order = rows.len();
    for halvings in [0, 80] {
        let scaled = |(place, entry): (usize, Complex64)| {
            let entry = entry * 0.5f64.powi(halvings);
            (place / order, place % order, [entry.re, entry.im])
        };
        let entries = rows.concat().into_iter().enumerate().map(scaled);
        let matrix = Matrix::from_complex_entries(order, order, entries).unwrap();
        let found = crate::exact(&matrix, &Options { threads: Some(1), ..Options::default() }).unwrap();
        let truth = Precise { exponent: -i64::from(halvings) * order as i64, ..truth.clone() };
        let error = Wide::from(found.error_bound.unwrap_or(1e-10) + f64::EPSILON);
        assert_eq!(found.verdict, Verdict::Exact, "{case}");
        assert_encloses(
            case,
            &found.value.precise().widened(truth.modulus() * error * Wide::from(1.01)),
            &truth,
        );
    }
}

fn check(family: Family) {
    for (order, is_complex) in (9..=22).flat_map(|order| [(order, false), (order, true)]) {
        for seed in 0..if order <= 17 { 3 } else { 1 } {
            let mut entries = Entries { rng: Pcg64::seed_from_u64(100 * seed + order as u64), is_complex };
            let mut rows = family(order, &mut entries);
            let truth = by_big_integers(&rows);
            if seed != 1 {
                rows.shuffle(&mut entries.rng);
            }
            let case = format!("order {order}, complex {is_complex}, seed {seed}");
            check_quick_routes(&case, &rows, &truth);
            check_solvers(&case, &rows, &truth);
            check_the_job(&case, &rows, &truth);
        }
    }
}

#[test]
fn bounds_hold_where_a_last_column_cancels() {
    check(bidiagonal);
}

#[test]
fn bounds_hold_where_huge_blocks_have_the_permanent_zero() {
    check(null_blocks);
}

#[test]
fn bounds_hold_where_few_terms_are_large() {
    check(few_large_terms);
}

#[test]
fn bounds_hold_where_rows_are_nearly_opposite() {
    check(near_twins);
}

#[test]
fn bounds_hold_where_most_entries_are_zero() {
    check(mostly_zero);
}
