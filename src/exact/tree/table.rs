//! Tables of weights by the set of vertices that is matched, and their joins.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use crate::engine::Context;
use crate::number::Weight;
use crate::stop::Stop;

/// The work for a node, for each pair of entries that a join multiplies, and for each look at a group of them.
pub const NODE_WORK: f64 = 1500.0;
pub const PAIR_WORK: f64 = 12.0;
const LOOK_WORK: f64 = 1.0;

/// A join is cut into tasks of about this work.
const TASK_WORK: f64 = 2e6;

/// A join's work is forecast from about this many entries of its outer table.
const SAMPLED_ENTRIES: usize = 64;

/// So many entries are sorted within a twentieth of a second.
const SORTED_AT_ONCE: usize = 1 << 20;

/// Work in plain floats, and numbers held at once.
#[derive(Clone, Copy)]
pub struct Size {
    pub work: f64,
    pub numbers: f64,
}

impl Size {
    pub const ZERO: Self = Self { work: 0.0, numbers: 0.0 };
    pub const UNLIMITED: Self = Self { work: f64::INFINITY, numbers: f64::INFINITY };

    /// Adds a later step: work adds up, and memory is used again.
    pub fn add(&mut self, later: Self) {
        *self = Self { work: self.work + later.work, numbers: self.numbers.max(later.numbers) };
    }

    pub fn max(self, other: Self) -> Self {
        Self { work: self.work.max(other.work), numbers: self.numbers.max(other.numbers) }
    }
}

pub enum JoinFailure {
    /// It was not begun, since it would take this.
    Work(Size),
    Memory,
    Stopped,
}

/// Sorts entries of distinct sets by some of their bits first. A long list is split at its median, so that the stop
/// flag is seen between the pieces.
pub fn sort_by_bits<W>(entries: &mut [(u64, W)], bits: u64, stop: Stop) -> Option<()> {
    stop.check()?;
    let key = |&(set, _): &(u64, W)| (set & bits, set);
    if entries.len() <= SORTED_AT_ONCE {
        entries.sort_unstable_by_key(key);
        return Some(());
    }
    let (lower, _, upper) = entries.select_nth_unstable_by_key(entries.len() / 2, key);
    sort_by_bits(lower, bits, stop)?;
    sort_by_bits(upper, bits, stop)
}

pub struct Table<W> {
    /// The vertices that its sets can hold.
    pub support: u64,
    pub entries: Vec<(u64, W)>,
    /// Where a log says how it was made, and the bits that have been put in between its own since.
    pub origin: Option<usize>,
    gaps: u64,
}

impl<W: Weight> Table<W> {
    /// The vertex of the lowest bit takes one of its edges, or none.
    pub fn of_edges(edges: impl Iterator<Item = (u64, W)>) -> Self {
        let entries: Vec<_> = edges.map(|(bit, entry)| (bit | 1, entry)).chain([(0, W::one())]).collect();
        Self::new(entries.iter().fold(1, |support, entry| support | entry.0), entries)
    }

    fn new(support: u64, entries: Vec<(u64, W)>) -> Self {
        Self { support, entries, origin: None, gaps: 0 }
    }

    /// The permanent, from the root's table.
    pub fn into_value(mut self) -> W {
        self.entries.pop().expect("a block has a matching").1
    }

    /// With its bits spread out to these places.
    pub fn within(mut self, places: u64, stop: Stop) -> Result<Self, JoinFailure> {
        let gaps = !places & ((1 << places.ilog2()) - 1);
        for gap in (0..places.ilog2()).filter(|place| gaps >> place & 1 == 1) {
            stop.check().ok_or(JoinFailure::Stopped)?;
            self.entries.iter_mut().for_each(|(set, _)| *set += *set >> gap << gap);
        }
        Ok(Self { support: places, gaps, ..self })
    }

    /// One of its sets, as it was before the bits were spread out.
    #[inline]
    pub fn as_made(&self, mut set: u64) -> u64 {
        let mut gaps = self.gaps;
        while let Some(gap) = gaps.checked_ilog2() {
            (set, gaps) = (set - (set >> gap << gap >> 1), gaps ^ 1 << gap);
        }
        set
    }
}

/// The sum over pairs of disjoint sets, one from each of two tables.
pub struct Join<W> {
    /// Sorted by the bits that it alone has. Entries that differ in those never add to the same set.
    pub outer: Table<W>,
    pub own: u64,
    /// Sorted by the bits that decide whether a pair counts, and where each group of equal ones ends.
    pub inner: Table<W>,
    groups: Vec<(u64, usize)>,
    pub required: u64,
    /// The low bits that the result forgets.
    pub dropped: u32,
}

impl<W: Weight> Join<W> {
    pub fn new(
        mut outer: Table<W>,
        mut inner: Table<W>,
        required: u64,
        dropped: u32,
        stop: Stop,
    ) -> Result<Self, JoinFailure> {
        let (own, deciding) =
            (outer.support & !inner.support & !u64::from(dropped), outer.support | required);
        sort_by_bits(&mut outer.entries, own, stop).ok_or(JoinFailure::Stopped)?;
        sort_by_bits(&mut inner.entries, deciding, stop).ok_or(JoinFailure::Stopped)?;
        let group = |end: &mut usize, same: &[(u64, W)]| {
            *end += same.len();
            Some((same[0].0 & deciding, *end))
        };
        let groups = inner.entries.chunk_by(|a, b| (a.0 ^ b.0) & deciding == 0).scan(0, group).collect();
        Ok(Self { outer, own, inner, groups, required, dropped })
    }

    /// The places in the inner table of the entries that go with a set, by group.
    pub fn partners(&self, set: u64) -> impl Iterator<Item = Range<usize>> {
        let (wanted, checked) = (self.required & !set, self.required | set);
        let fitting = self.groups.iter().enumerate().filter(move |(_, group)| group.0 & checked == wanted);
        fitting.map(|(index, &(_, end))| index.checked_sub(1).map_or(0, |last| self.groups[last].1)..end)
    }

    /// The outer table in pieces of about so many entries, which add to different sets.
    pub fn pieces(&self, entries: usize) -> Vec<&[(u64, W)]> {
        let (mut pieces, mut rest) = (Vec::new(), &self.outer.entries[..]);
        while let Some(last) = rest.get(entries.min(rest.len().saturating_sub(1))) {
            let piece;
            (piece, rest) =
                rest.split_at(rest.partition_point(|entry| entry.0 & self.own <= last.0 & self.own));
            pieces.push(piece);
        }
        pieces
    }

    /// Adds what it takes to `used`, which must stay within `most`.
    pub fn run(&self, most: Size, used: &mut Size, context: &Context) -> Result<Table<W>, JoinFailure> {
        // A sample of the outer table tells the work well enough to refuse it.
        let outer = &self.outer.entries;
        let sample = outer.iter().step_by(1 + outer.len() / SAMPLED_ENTRIES);
        let pairs: usize =
            sample.clone().flat_map(|entry| self.partners(entry.0)).map(|group| group.len()).sum();
        let each = PAIR_WORK * (2.0 + pairs as f64 / sample.len().max(1) as f64)
            + LOOK_WORK * self.groups.len() as f64;
        let work = each * outer.len() as f64;
        if work > most.work - used.work {
            return Err(JoinFailure::Work(Size { work, numbers: outer.len() as f64 }));
        }
        used.work += work;
        let (tasks, made) = (self.pieces((TASK_WORK / each) as usize), AtomicUsize::new(0));
        let part = |task| self.part(task, &made, 0.5 * most.numbers, context);
        let parts =
            if tasks.len() > 1 { context.map(tasks, part) } else { tasks.into_iter().map(part).collect() };
        let parts: Vec<_> = parts.into_iter().collect::<Result<_, _>>()?;
        if made.load(Relaxed) as f64 > 0.5 * most.numbers {
            return Err(JoinFailure::Memory);
        }
        let mut entries = Vec::with_capacity(made.load(Relaxed));
        for part in parts {
            context.stop().check().ok_or(JoinFailure::Stopped)?;
            entries.extend(part);
        }
        used.numbers = used.numbers.max(2.0 * entries.len() as f64);
        Ok(Table::new((self.outer.support | self.inner.support) >> self.dropped, entries))
    }

    fn part(
        &self,
        outer: &[(u64, W)],
        made: &AtomicUsize,
        most: f64,
        context: &Context,
    ) -> Result<Vec<(u64, W)>, JoinFailure> {
        let (mut entries, mut places): (Vec<(u64, W)>, FxHashMap<u64, usize>) = Default::default();
        for same in outer.chunk_by(|a, b| (a.0 ^ b.0) & self.own == 0) {
            places.clear();
            for (set, weight) in same {
                context.stop().check().ok_or(JoinFailure::Stopped)?;
                for (other, factor) in self.partners(*set).flat_map(|group| &self.inner.entries[group]) {
                    // One product of huge integers can take long.
                    context.stop().check().ok_or(JoinFailure::Stopped)?;
                    let union = (set | other) >> self.dropped;
                    let place = *places.entry(union).or_insert(entries.len());
                    match entries.get_mut(place) {
                        Some((_, sum)) => sum.add_product(weight, factor),
                        None => entries.push((union, weight.times(factor))),
                    }
                }
                if (made.load(Relaxed) + entries.len()) as f64 > most {
                    return Err(JoinFailure::Memory);
                }
            }
        }
        made.fetch_add(entries.len(), Relaxed);
        Ok(entries)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_that_is_sorted_in_pieces_is_sorted_as_a_whole() {
        let (count, bits) = (SORTED_AT_ONCE as u64 + 1000, 0b1010_0110);
        let mut entries: Vec<_> = (0..count).map(|set| (set * 7919 % count, ())).collect();
        sort_by_bits(&mut entries, bits, Stop::NEVER).unwrap();
        assert!(entries.is_sorted_by_key(|&(set, ())| (set & bits, set)));
    }
}
