//! A segment: a few rows whose probes are looked up together, before the first of them.
//!
//! Probes are linear in the bits, and the bits are linear in those that the segment began with and in the choices made
//! since. So the look-ups take the former, and each choice then adds its own terms to the probes of the rows after it.

use std::iter::Peekable;

use rustc_hash::FxHashMap;

use super::super::layout::GROUP_PROBES;
use super::super::probes::PASS_BITS;
use super::super::step::Step;
use super::lookups::{Pass, ProbeGroup, ProbeSums};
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
    /// What each choice adds to the last group of probes, where those of all later rows are. Empty if none adds anything.
    pub later_terms: Vec<ProbeSums>,
    /// The slots that are cleared whatever is chosen; and those that are then set, each with the choice that does so.
    pub clears: Vec<u32>,
    pub sets: Vec<(u32, u32)>,
}

/// A reason for a bit to be set. In a living walker, at most one of a bit's reasons holds.
#[derive(Clone, Copy)]
enum Cause {
    /// This slot was set when the segment began.
    Initial(u32),
    Choice {
        row: usize,
        choice: usize,
    },
}

/// The causes of the slots that the segment has changed so far.
#[derive(Default)]
struct Causes(FxHashMap<u32, Vec<Cause>>);

impl Causes {
    fn of(&mut self, slot: u32) -> &mut Vec<Cause> {
        self.0.entry(slot).or_insert_with(|| vec![Cause::Initial(slot)])
    }
}

#[derive(Clone)]
pub struct Segment {
    /// The steps before it.
    pub first: usize,
    pub rows: Vec<SegmentRow>,
    pub groups: Vec<ProbeGroup>,
    probes: usize,
    /// In one row.
    pub most_choices: usize,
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
            most_choices: 0,
            scale: Wide::ONE,
        };
        let mut causes = Causes::default();
        while let Some(step) = steps.next_if(|step| {
            segment.rows.len() < most_rows && segment.probes + step.probes.units.len() <= room
        }) {
            segment.add(step, &mut causes);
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

    fn add(&mut self, mut step: Step, causes: &mut Causes) {
        for arrival in &step.arrivals {
            *causes.of(arrival.to) = causes.of(arrival.from).clone();
        }
        let probes = step.probes.take_terms();
        for (place, &constant) in (self.probes..).zip(probes.constants()) {
            self.groups[place / GROUP_PROBES].constants.0[place % GROUP_PROBES] = constant;
        }
        for (slot, terms) in probes.by_bit().filter(|(_, terms)| terms.iter().any(|&term| term != 0)) {
            let unchanged = [Cause::Initial(slot)];
            for &cause in causes.0.get(&slot).map_or(&unchanged[..], Vec::as_slice) {
                self.add_terms(cause, terms);
            }
        }
        let clears: Vec<u32> =
            step.choices.iter().flat_map(|choice| choice.clears).filter(|&slot| slot != NONE).collect();
        let sets =
            (0..).zip(&step.choices).flat_map(|(number, choice)| choice.sets.map(|slot| (slot, number)));
        let sets: Vec<(u32, u32)> = sets.filter(|&(slot, _)| slot != NONE).collect();
        clears.iter().for_each(|&slot| causes.of(slot).clear());
        for &(slot, choice) in &sets {
            causes.of(slot).push(Cause::Choice { row: self.rows.len(), choice: choice as usize });
        }
        let (entries, first_probe) = (self.take_in_entries(&step), self.probes);
        self.probes += step.probes.units.len();
        self.most_choices = self.most_choices.max(step.choices.len());
        self.rows.push(SegmentRow { step, entries, first_probe, later_terms: Vec::new(), clears, sets });
    }

    /// What a cause adds to the probes of the row that is being added.
    fn add_terms(&mut self, cause: Cause, mut terms: &[i16]) {
        let (mut group, mut place) = (self.probes / GROUP_PROBES, self.probes % GROUP_PROBES);
        while !terms.is_empty() {
            let ProbeSums(sums) = match cause {
                Cause::Initial(slot) => {
                    let (word, bit) = (slot as usize / PASS_BITS, slot as usize % PASS_BITS);
                    &mut Pass::of_word(&mut self.groups[group].passes, word).terms[bit]
                }
                Cause::Choice { row, choice } => {
                    let SegmentRow { step, later_terms, .. } = &mut self.rows[row];
                    later_terms.resize(step.choices.len(), ProbeSums::default());
                    &mut later_terms[choice]
                }
            };
            sums[place..].iter_mut().zip(terms).for_each(|(sum, &term)| *sum = sum.wrapping_add(term));
            (terms, group, place) = (&terms[terms.len().min(GROUP_PROBES - place)..], group + 1, 0);
        }
    }
}
