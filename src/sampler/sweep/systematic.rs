//! Systematic sampling of the children, siblings together.
//!
//! Parents of equal score would all meet the sampling points at the same phase and make the same choice, so each
//! parent starts at a choice of its own, spread by the golden ratio. Sums of ticks wrap round, since only their
//! remainder by `CERTAIN` matters.

use multiversion::multiversion;

use super::generation::{Child, place_of};
use super::layout::TILE;
use super::tiles::mask;
use crate::chance::{CERTAIN, TICK_BITS};

/// Places that [`select`] may write past the last survivor.
pub const SPARE: usize = 2;

#[inline(always)]
fn first_choice(parent: u32, choices: usize) -> u32 {
    ((parent.wrapping_mul(0x9e37_79b9) >> 20).wrapping_mul(choices as u32)) >> 12
}

fn siblings(parent: u32, choices: usize) -> impl Iterator<Item = Child> {
    let first = first_choice(parent, choices);
    (first..choices as u32).chain(0..first).map(move |choice| (parent, choice))
}

/// Every child with its ticks, in the order in which they are sampled.
pub fn in_order(ticks: &[u32], choices: usize) -> impl Iterator<Item = (Child, u32)> {
    let children = (0..(ticks.len() / choices) as u32).flat_map(move |parent| siblings(parent, choices));
    children.map(move |child| (child, ticks[place_of(child, choices)]))
}

/// The ticks of the children before this one.
pub fn start_of(child: Child, ticks: &[u32], choices: usize) -> u32 {
    let first = child.0 - child.0 % TILE as u32;
    let near =
        (first..=child.0).flat_map(|parent| siblings(parent, choices)).take_while(|&other| other != child);
    let far = ticks[..first as usize * choices].iter().fold(0u32, |sum, &ticks| sum.wrapping_add(ticks));
    near.fold(far, |sum, other| sum.wrapping_add(ticks[place_of(other, choices)]))
}

/// Lists the children on which a sampling point falls, and counts them.
#[multiversion(targets("x86_64+avx512bw+avx512dq+avx512vl", "x86_64+avx2+bmi1+popcnt", "x86_64+avx+popcnt"))]
pub fn select(ticks: &[u32], choices: usize, offset: u32, survivors: &mut [Child]) -> usize {
    let (mut position, mut count) = (offset, 0);
    for (tile, ticks) in ticks.as_chunks::<TILE>().0.chunks_exact(choices).enumerate() {
        let base = (tile * TILE) as u32;
        let [mut first, mut total, mut later, mut start, mut at] = [[0u32; TILE]; 5];
        for (first, parent) in first.iter_mut().zip(base..) {
            *first = first_choice(parent, choices);
        }
        for (choice, ticks) in (0u32..).zip(ticks) {
            for s in 0..TILE {
                total[s] = total[s].wrapping_add(ticks[s]);
                later[s] = later[s].wrapping_add(ticks[s] & mask(choice as i32 >= first[s] as i32));
            }
        }
        for s in 0..TILE {
            (start[s], position) = (position, position.wrapping_add(total[s]));
        }
        for s in 0..TILE {
            at[s] = start[s].wrapping_add(later[s]);
        }
        for (lowest, ticks) in (0u32..).step_by(32).zip(ticks.chunks(32)) {
            let mut hits = [0u32; TILE];
            for (bit, ticks) in (0u32..).zip(ticks) {
                for s in 0..TILE {
                    let from = at[s].wrapping_sub(total[s] & mask(lowest + bit == first[s]));
                    at[s] = from % CERTAIN + ticks[s];
                    hits[s] |= at[s] >> TICK_BITS << bit;
                }
            }
            // Few parents have over two survivors, so two are written without asking.
            for (parent, &hits) in (base..).zip(&hits) {
                let second = hits & hits.wrapping_sub(1);
                let pair =
                    [(parent, lowest + hits.trailing_zeros()), (parent, lowest + second.trailing_zeros())];
                survivors[count..count + SPARE].copy_from_slice(&pair);
                count += usize::from(hits != 0) + usize::from(second != 0);
                let mut rest = second & second.wrapping_sub(1);
                while rest != 0 {
                    survivors[count] = (parent, lowest + rest.trailing_zeros());
                    (count, rest) = (count + 1, rest & (rest - 1));
                }
            }
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::sample::Stream;

    #[test]
    fn the_vector_selection_agrees_with_its_plain_twin() {
        let mut rng = Stream::seed_from_u64(1);
        for choices in [1, 3, 32, 75] {
            let tick = |_| [0, CERTAIN, rng.random_range(1..CERTAIN / 4)][rng.random_range(0..8usize).min(2)];
            let ticks: Vec<u32> = (0..3 * TILE * choices).map(tick).collect();
            let (mut expected, mut position) = (Vec::new(), 12_345);
            for (child, own) in in_order(&ticks, choices) {
                assert_eq!(start_of(child, &ticks, choices).wrapping_add(12_345) % CERTAIN, position);
                expected.extend((position + own >= CERTAIN).then_some(child));
                position = (position + own) % CERTAIN;
            }
            let mut found = vec![(0, 0); ticks.len() + SPARE];
            let count = select(&ticks, choices, 12_345, &mut found);
            found.truncate(count);
            found.sort_unstable();
            expected.sort_unstable();
            assert_eq!(found, expected);
        }
    }
}
