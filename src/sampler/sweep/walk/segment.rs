//! A segment: a few rows whose probes are looked up together, before the first of them.
//!
//! The bits that the segment itself changes are left out of those look-ups, and added as each row comes.

use std::iter::Peekable;
use std::ops::Range;

use super::super::layout::GROUP_PROBES;
use super::super::probes::PASS_BITS;
use super::super::step::Step;
use super::lookups::{Pass, ProbeGroup};
use crate::graph::NONE;
use crate::number::Wide;

/// A product of `MOST_SEGMENT_ROWS` ratios, each at least this, is a normal float.
const LEAST_RATIO: f64 = 1e-30;

/// A row's true entries.
#[derive(Clone)]
pub enum RowEntries {
    /// They are all equal, and the segment's scale has that factor.
    Equal,
    /// The segment's scale has the largest as a factor, and these are their ratios to it.
    Near(Vec<f64>),
    /// They are too far apart for that.
    Far,
}

#[derive(Clone)]
pub struct SegmentRow {
    /// Of its probes, only the units are left.
    pub step: Step,
    pub entries: RowEntries,
    /// The place of its first probe among those of the segment.
    pub first_probe: usize,
    /// The bits that have changed since the segment began, and what each adds to each of its `pairs`.
    pub fresh: Vec<u32>,
    pub fresh_terms: Vec<u32>,
}

impl SegmentRow {
    /// The segment's probes are held two to a word. These words hold the row's.
    #[inline(always)]
    pub fn pairs(&self) -> Range<usize> {
        self.first_probe / 2..(self.first_probe + self.step.probes.units.len()).div_ceil(2)
    }
}

#[derive(Clone)]
pub struct Segment {
    /// The steps before it.
    pub first: usize,
    pub rows: Vec<SegmentRow>,
    pub groups: Vec<ProbeGroup>,
    pub probes: usize,
    /// What every walker's weight is multiplied by.
    pub scale: Wide,
}

impl Segment {
    /// Takes as many steps as fill the groups that the first of them needs.
    pub fn take(steps: &mut Peekable<impl Iterator<Item = Step>>, first: usize, most_rows: usize) -> Self {
        let room =
            steps.peek().map_or(0, |step| step.probes.units.len()).max(1).next_multiple_of(GROUP_PROBES);
        let mut segment = Self {
            first,
            rows: Vec::new(),
            groups: vec![ProbeGroup::default(); room / GROUP_PROBES],
            probes: 0,
            scale: Wide::ONE,
        };
        let mut changed: Vec<u32> = Vec::new();
        while let Some(step) = steps.next_if(|step| {
            segment.rows.len() < most_rows && segment.probes + step.probes.units.len() <= room
        }) {
            changed.extend(step.arrivals.iter().map(|arrival| arrival.to));
            changed.sort_unstable();
            changed.dedup();
            let moved: Vec<u32> =
                step.choices.iter().flat_map(|choice| [choice.sets, choice.clears]).flatten().collect();
            segment.add(step, &changed);
            changed.extend(moved.into_iter().filter(|&slot| slot != NONE));
        }
        segment.groups.truncate(segment.probes.div_ceil(GROUP_PROBES));
        segment.groups.iter_mut().for_each(|group| group.passes.shrink_to_fit());
        segment
    }

    fn take_in_entries(&mut self, step: &Step) -> RowEntries {
        let entries = || step.choices.iter().map(|choice| choice.entry);
        let largest =
            entries().fold(Wide::ZERO, |largest, entry| if entry > largest { entry } else { largest });
        let ratios: Vec<f64> = entries().map(|entry| (entry / largest).to_f64()).collect();
        if ratios.iter().any(|&ratio| ratio < LEAST_RATIO) {
            return RowEntries::Far;
        }
        self.scale *= largest;
        if ratios.iter().all(|&ratio| ratio == 1.0) { RowEntries::Equal } else { RowEntries::Near(ratios) }
    }

    fn add(&mut self, mut step: Step, changed: &[u32]) {
        let probes = step.probes.take_terms();
        let mut row = SegmentRow {
            entries: self.take_in_entries(&step),
            step,
            first_probe: self.probes,
            fresh: Vec::new(),
            fresh_terms: Vec::new(),
        };
        let (first, pairs) = (self.probes, row.pairs());
        for (place, &constant) in (first..).zip(probes.constants()) {
            self.groups[place / GROUP_PROBES].constants.0[place % GROUP_PROBES] = constant;
        }
        for (slot, terms) in probes.by_bit().filter(|(_, terms)| terms.iter().any(|&term| term != 0)) {
            if changed.binary_search(&slot).is_ok() {
                let mut words = vec![0u32; pairs.len()];
                for (place, &term) in (first % 2..).zip(terms) {
                    words[place / 2] = words[place / 2].wrapping_add(ProbeGroup::in_pair(term, place));
                }
                row.fresh.push(slot);
                row.fresh_terms.extend(words);
                continue;
            }
            let (word, bit) = (slot as usize / PASS_BITS, slot as usize % PASS_BITS);
            for group in first / GROUP_PROBES..(first + terms.len()).div_ceil(GROUP_PROBES) {
                let places =
                    first.max(group * GROUP_PROBES)..(first + terms.len()).min((group + 1) * GROUP_PROBES);
                let own = &terms[places.start - first..places.end - first];
                Pass::of_word(&mut self.groups[group].passes, word).terms[bit].0
                    [places.start % GROUP_PROBES..][..own.len()]
                    .copy_from_slice(own);
            }
        }
        self.probes += row.step.probes.units.len();
        self.rows.push(row);
    }
}
