//! Two stable sorts: one that is quick to compile, and one over all the edges of a block, which can be stopped.

use std::cmp::Ordering;

use crate::stop::Stop;

/// So many items are sorted in a few milliseconds.
const FIRST_RUN: usize = 1 << 16;

/// In ascending order of a key, as [`f64::total_cmp`] has it. The standard sorts are compiled anew for every closure, and all
/// calls of this one share a sort of integers. It allocates, so it is not for a few items in a hot loop.
pub fn sort_by_float<T>(items: &mut [T], key: impl Fn(&T) -> f64) {
    items.sort_by_cached_key(|item| {
        let bits = key(item).to_bits();
        if bits >> 63 == 0 { bits | 1 << 63 } else { !bits }
    });
}

/// A stable sort, or `None` if stopped. It sorts short runs and then ever longer ones, whose sorted halves the
/// standard sort finds and merges in linear time.
pub fn sort_or_stop<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering, stop: Stop) -> Option<()> {
    let mut length = FIRST_RUN;
    loop {
        for run in items.chunks_mut(length) {
            stop.check()?;
            run.sort_by(&compare);
        }
        if length >= items.len() {
            return Some(());
        }
        length *= 2;
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

    use super::*;

    fn with_many_ties() -> Vec<(usize, usize)> {
        (0..2 * FIRST_RUN + 77).map(|place| (place * 7919 % 101, place)).collect()
    }

    #[test]
    fn floats_of_every_sign_and_size_are_sorted_stably() {
        let keys = [2.0, -0.0, f64::INFINITY, -3.0, 0.0, 1e-310, 2.0, f64::NEG_INFINITY, -1e-310, -3.0];
        let mut found: Vec<usize> = (0..keys.len()).collect();
        sort_by_float(&mut found, |&place| keys[place]);
        assert_eq!(found, [7, 3, 9, 8, 1, 4, 5, 0, 6, 2]);
    }

    #[test]
    fn it_gives_the_order_of_the_standard_stable_sort() {
        let (mut found, mut expected) = (with_many_ties(), with_many_ties());
        sort_or_stop(&mut found, |a, b| a.0.cmp(&b.0), Stop::NEVER).unwrap();
        expected.sort_by_key(|item| item.0);
        assert!(found == expected);
    }

    #[test]
    fn a_stop_during_the_first_run_leaves_the_others_untouched() {
        let (mut items, flag) = (with_many_ties(), AtomicBool::new(false));
        let compare = |a: &(usize, usize), b: &(usize, usize)| {
            flag.store(true, Relaxed);
            a.cmp(b)
        };
        assert_eq!(sort_or_stop(&mut items, compare, Stop(&flag)), None);
        assert!(items[FIRST_RUN..] == with_many_ties()[FIRST_RUN..]);
    }
}
