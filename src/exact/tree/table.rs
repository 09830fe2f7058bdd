//! Tables of weights by the set of vertices that is matched, and their joins.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::Size;
use super::history::Log;
use crate::engine::Context;
use crate::number::Weight;

/// For a node, for each pair of entries that a join multiplies, and for each look at a group of them.
pub const NODE_WORK: f64 = 1500.0;
pub const PAIR_WORK: f64 = 12.0;
const LOOK_WORK: f64 = 1.0;

/// A join is cut into tasks of about this work.
const TASK_WORK: f64 = 2e6;

pub enum Overrun {
    /// What it would take at the least.
    Forecast(Size),
    Stopped,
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
    pub fn within(mut self, places: u64) -> Self {
        let gaps = !places & ((1 << places.ilog2()) - 1);
        for gap in (0..places.ilog2()).filter(|place| gaps >> place & 1 == 1) {
            self.entries.iter_mut().for_each(|(set, _)| *set += *set >> gap << gap);
        }
        Self { support: places, gaps, ..self }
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

    /// Joins some tables, the smallest first, keeps the sets that hold the `required` vertices, and forgets the
    /// lowest bit. Also returns what that took.
    pub fn eliminate(
        parts: Vec<Self>,
        required: u64,
        most: Size,
        log: Option<&Log<W>>,
        context: &Context,
    ) -> Result<(Self, Size), Overrun> {
        let mut parts: Vec<Option<Self>> = parts.into_iter().map(Some).collect();
        // A vertex with nothing below it still needs one join, to drop what it cannot keep.
        parts.extend((parts.len() == 1).then(|| Some(Self::of_edges(std::iter::empty()))));
        let key = |(index, part): (usize, &Option<Self>)| {
            Reverse((part.as_ref().map_or(0, |table| table.entries.len()), index))
        };
        let (mut queue, mut size): (BinaryHeap<_>, _) =
            (parts.iter().enumerate().map(key).collect(), [NODE_WORK, 0.0]);
        loop {
            let [small, large] = [(); 2].map(|_| {
                queue.pop().and_then(|Reverse((_, index))| parts[index].take()).expect("two are left")
            });
            let is_last = queue.is_empty();
            let join = Join::new(large, small, if is_last { required } else { 0 }, u32::from(is_last));
            let (mut table, work) = join.run([most[0] - size[0], most[1]], context)?;
            table.origin = log.map(|log| log.add_join(join)).transpose()?;
            size = [size[0] + work, f64::max(size[1], 2.0 * table.entries.len() as f64)];
            if is_last {
                return Ok((table, size));
            }
            parts.push(Some(table));
            queue.push(key((parts.len() - 1, &parts[parts.len() - 1])));
        }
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
    fn new(mut outer: Table<W>, mut inner: Table<W>, required: u64, dropped: u32) -> Self {
        let (own, deciding) =
            (outer.support & !inner.support & !u64::from(dropped), outer.support | required);
        outer.entries.sort_unstable_by_key(|&(set, _)| (set & own, set));
        inner.entries.sort_unstable_by_key(|&(set, _)| (set & deciding, set));
        let group = |end: &mut usize, same: &[(u64, W)]| {
            *end += same.len();
            Some((same[0].0 & deciding, *end))
        };
        let groups = inner.entries.chunk_by(|a, b| (a.0 ^ b.0) & deciding == 0).scan(0, group).collect();
        Self { outer, own, inner, groups, required, dropped }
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

    fn run(&self, most: Size, context: &Context) -> Result<(Table<W>, f64), Overrun> {
        // A sample of the outer table tells the work well enough to refuse it.
        let outer = &self.outer.entries;
        let sample = outer.iter().step_by(1 + outer.len() / 64);
        let pairs: usize =
            sample.clone().flat_map(|entry| self.partners(entry.0)).map(|group| group.len()).sum();
        let each = PAIR_WORK * (2.0 + pairs as f64 / sample.len().max(1) as f64)
            + LOOK_WORK * self.groups.len() as f64;
        let work = each * outer.len() as f64;
        if work > most[0] {
            return Err(Overrun::Forecast([work, outer.len() as f64]));
        }
        let (tasks, made) = (self.pieces((TASK_WORK / each) as usize), AtomicUsize::new(0));
        let part = |task| self.part(task, &made, 0.5 * most[1], context);
        let parts =
            if tasks.len() > 1 { context.map(tasks, part) } else { tasks.into_iter().map(part).collect() };
        let parts: Vec<_> = parts.into_iter().collect::<Result<_, _>>()?;
        if made.load(Relaxed) as f64 > 0.5 * most[1] {
            return Err(Overrun::Forecast([0.0, 2.0 * most[1]]));
        }
        let mut entries = Vec::with_capacity(made.load(Relaxed));
        parts.into_iter().for_each(|part| entries.extend(part));
        Ok((Table::new((self.outer.support | self.inner.support) >> self.dropped, entries), work))
    }

    fn part(
        &self,
        outer: &[(u64, W)],
        made: &AtomicUsize,
        most: f64,
        context: &Context,
    ) -> Result<Vec<(u64, W)>, Overrun> {
        let (mut entries, mut places): (Vec<(u64, W)>, FxHashMap<u64, usize>) = Default::default();
        for same in outer.chunk_by(|a, b| (a.0 ^ b.0) & self.own == 0) {
            places.clear();
            for (set, weight) in same {
                context.stop().check().ok_or(Overrun::Stopped)?;
                for (other, factor) in self.partners(*set).flat_map(|group| &self.inner.entries[group]) {
                    // One product of huge integers can take long.
                    context.stop().check().ok_or(Overrun::Stopped)?;
                    let union = (set | other) >> self.dropped;
                    let place = *places.entry(union).or_insert(entries.len());
                    match entries.get_mut(place) {
                        Some((_, sum)) => sum.add_product(weight, factor),
                        None => entries.push((union, weight.times(factor))),
                    }
                }
                if (made.load(Relaxed) + entries.len()) as f64 > most {
                    return Err(Overrun::Forecast([0.0, 4.0 * most]));
                }
            }
        }
        made.fetch_add(entries.len(), Relaxed);
        Ok(entries)
    }
}
