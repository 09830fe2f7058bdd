//! The work and memory of a sweep: forecast from its schedule, and counted from its steps.

use super::layout::{GROUP_PROBES, MOST_SEGMENT_ROWS, RECORD_BYTES, TILE};
use super::network::Network;
use super::probes::{BYTE_TABLES_FROM, LOOKUP_FORMS, PASS_BITS};
use super::ramp::{Ramp, STRETCHES};
use super::settings::LookAheadSettings;
use super::step::{Choice, Step};

use crate::frontier::Schedule;
use crate::prices::{Counts, Item, cold_share};

/// A stretch of rows adds a nearly independent increment to the log weight if it is this many times as long as the
/// frontier is wide.
const INCREMENT_WIDTHS: f64 = 1.5;

/// The most increments that a log weight is split into.
const MOST_INCREMENTS: usize = 12;

/// Stretches are compared by their work with so many walkers.
const PRICED_WALKERS: usize = 256;

/// What decides the price of a step, or of many together.
#[derive(Clone, Copy, Default)]
pub struct Shape {
    steps: f64,
    choices: f64,
    probes: f64,
    /// Passes of look-ups, and quadratic terms.
    passes: f64,
    terms: f64,
    /// Each probe times the runs of bits that it depends on.
    runs: f64,
}

impl Shape {
    pub fn of(step: &Step) -> Self {
        let [choices, probes, passes, terms] =
            [step.choices.len(), step.probes.units.len(), step.probes.passes(), step.whitening.len()]
                .map(|count| count as f64);
        Self {
            steps: 1.0,
            choices,
            probes,
            passes,
            terms,
            runs: probes * passes / step.probes.groups().max(1) as f64,
        }
    }

    fn add(&mut self, other: Self, times: f64) {
        self.steps += times * other.steps;
        self.choices += times * other.choices;
        self.probes += times * other.probes;
        self.passes += times * other.passes;
        self.terms += times * other.terms;
        self.runs += times * other.runs;
    }

    /// With this many states of so many words.
    #[inline]
    pub fn counts(self, states: usize, words: usize) -> Counts {
        let (has_tables, states) = (states >= BYTE_TABLES_FROM, states as f64);
        let bytes = state_bytes(words, self.choices / self.steps, self.probes / self.steps);
        Counts::of([
            (Item::SweepRow, self.steps),
            (Item::SweepPass, self.passes),
            (Item::SweepTables, if has_tables { self.passes } else { 0.0 }),
            (Item::State, states * self.steps),
            (Item::StateChoice, states * self.choices),
            (Item::StateProbe, states * self.probes),
            (Item::StateTerm, states * self.terms),
            (Item::StateWord, states * self.steps * words as f64),
            (if has_tables { Item::StatePass } else { Item::StateHalfPass }, states * self.passes),
            (Item::StateColdByte, states * self.steps * bytes * cold_share(states * bytes)),
        ])
    }
}

/// Two generations, the survivors' lists and the hash table; the probes; a score and a tick for each child.
fn state_bytes(words: usize, choices: f64, probes: f64) -> f64 {
    (2 * (8 * words + 28) + 36 + 32) as f64 + 4.0 * (probes + LOOKUP_FORMS as f64) + 8.0 * choices
}

#[derive(Clone, Copy)]
pub struct Footprint {
    /// Of each stretch of the ramp; and of all, each counted as often as that multiplies its states.
    stretches: [Shape; STRETCHES],
    total: Shape,
    /// The most choices and probes in one step.
    longest: [f64; 2],
    words: usize,
    pub(super) ramp: Ramp,
    pub(super) increments: usize,
    pub setup: Counts,
    pub shared_bytes: f64,
}

impl Footprint {
    /// What a sweep will take, roughly, before it is built.
    pub fn forecast(schedule: &Schedule, settings: LookAheadSettings) -> Self {
        let (places, copies) = Network::places(schedule, settings.reach);
        let mut open = 0;
        let step = |index: usize| {
            let moves = schedule.moves(index);
            let onward = moves.iter().filter(|entry| !entry.closes).count();
            open = open + moves.iter().filter(|entry| entry.opens).count() - (moves.len() - onward);
            let probes = onward.min(places).saturating_sub(usize::from(!copies));
            // Vacant bits lie scattered among the open ones.
            let runs = (open + schedule.width).div_ceil(2).min(places).div_ceil(PASS_BITS);
            let [choices, passes, terms] =
                [moves.len(), probes.div_ceil(LOOKUP_FORMS) * runs, probes * (probes + 1) / 2]
                    .map(|count| count as f64);
            (
                Shape {
                    steps: 1.0,
                    choices,
                    probes: probes as f64,
                    passes,
                    terms,
                    runs: (probes * runs) as f64,
                },
                2 * probes * runs * PASS_BITS,
            )
        };
        let words = schedule.words() + if copies { places / 64 } else { 0 };
        Self::sum((0..schedule.steps()).map(step), schedule, words, settings)
    }

    pub fn of(steps: &[Step], schedule: &Schedule, words: usize, settings: LookAheadSettings) -> Self {
        Self::sum(steps.iter().map(|step| (Shape::of(step), step.probes.bytes())), schedule, words, settings)
    }

    /// From each step's shape and the bytes of its probes.
    fn sum(
        steps: impl Iterator<Item = (Shape, usize)>,
        schedule: &Schedule,
        words: usize,
        settings: LookAheadSettings,
    ) -> Self {
        let (places, ramp) =
            (Network::places(schedule, settings.reach).0 as f64, Ramp::flat(schedule.steps()));
        let increments = ((schedule.steps() as f64 / (INCREMENT_WIDTHS * schedule.width as f64)) as usize)
            .clamp(1, MOST_INCREMENTS);
        let (stretches, total, setup) = ([Shape::default(); STRETCHES], Shape::default(), Counts::NONE);
        let mut sum =
            Self { stretches, total, longest: [0.0; 2], words, ramp, increments, setup, shared_bytes: 0.0 };
        for (index, (shape, bytes)) in steps.enumerate() {
            sum.stretches[ramp.stretch_of(index)].add(shape, 1.0);
            sum.longest = [sum.longest[0].max(shape.choices), sum.longest[1].max(shape.probes)];
            let bits =
                (shape.passes * PASS_BITS as f64) / (shape.probes / LOOKUP_FORMS as f64).ceil().max(1.0);
            sum.setup += Counts::of([
                (Item::SetupEntry, shape.choices),
                (Item::SetupPlace, (shape.probes + 1.0) * places),
                (Item::SetupUpdate, shape.probes * bits * bits),
                (Item::SetupTerm, shape.terms * (places + 5.0 * shape.probes)),
            ]);
            let choices = size_of::<Choice>() as f64 * shape.choices;
            sum.shared_bytes += (size_of::<Step>() + bytes) as f64 + choices + 4.0 * shape.terms;
        }
        sum.with_ramp(ramp.factors)
    }

    /// With the ramp that suits stretches which add so much variance.
    pub fn ramped_for(self, variances: [f64; STRETCHES]) -> Self {
        let works = self.stretches.map(|shape| self.walk_counts_of(shape, PRICED_WALKERS).work());
        self.with_ramp(Ramp::factors_for(variances, works))
    }

    pub fn with_ramp(mut self, factors: [f64; STRETCHES]) -> Self {
        let mut total = Shape::default();
        self.stretches.into_iter().zip(factors).for_each(|(shape, factor)| total.add(shape, factor));
        (self.total, self.ramp.factors) = (total, factors);
        self
    }

    /// The work of one sample, with every step full of states.
    pub fn sample_work(&self, states: usize) -> f64 {
        self.total.counts(states, self.words).work()
    }

    pub fn workspace_bytes(&self, states: usize) -> u64 {
        let ([choices, probes], most) = (self.longest, self.ramp.most() * (states + TILE) as f64);
        (1.1 * most * state_bytes(self.words, choices, probes)) as u64
    }

    /// The counted work of one sample of so many walkers.
    pub fn walk_counts(&self, walkers: usize) -> Counts {
        self.walk_counts_of(self.total, walkers)
    }

    fn walk_counts_of(&self, total: Shape, walkers: usize) -> Counts {
        let walkers = walkers.next_multiple_of(TILE) as f64;
        Counts::of([
            (Item::WalkTables, total.runs),
            (Item::Walker, walkers * total.steps),
            (Item::WalkerChoice, walkers * total.choices),
            (Item::WalkerTerm, walkers * total.terms),
            (Item::WalkerRun, walkers * total.runs),
            (Item::ColdWalkerRun, walkers * total.runs * cold_share(walkers * self.walker_bytes())),
            (Item::WalkerWord, walkers * total.steps * self.words as f64),
        ])
    }

    pub fn walk_bytes(&self, walkers: usize) -> u64 {
        let scratch = 16.0 * TILE as f64 * (self.longest[0] + self.longest[1]);
        (1.1 * self.ramp.most() * (walkers + TILE) as f64 * self.walker_bytes() + scratch) as u64
    }

    /// What walkers share beyond `shared_bytes`: the places that their segments leave empty in groups of probes.
    pub fn walk_padding(&self) -> f64 {
        let probes = (self.total.probes / self.total.steps).max(1.0);
        let room = (probes as usize).next_multiple_of(GROUP_PROBES) as f64;
        let filled = (MOST_SEGMENT_ROWS as f64 * probes).min(room - 0.5 * probes).max(probes);
        (2 * PASS_BITS) as f64 * self.total.runs / self.ramp.mean() * (room / filled - 1.0).max(0.0)
    }

    /// Two sets of walkers, the lists for resampling, and the probes.
    fn walker_bytes(&self) -> f64 {
        (2 * (8 * self.words + 20) + 8) as f64 + 2.0 * (self.longest[1] + GROUP_PROBES as f64)
    }

    /// The counted work of fitting a look-ahead to so many walkers, who go through it twice.
    pub fn fit_counts(&self, walkers: usize) -> Counts {
        let mut counts = Counts::of([
            (Item::FitChoice, self.total.choices),
            (Item::FitWalkerChoice, walkers as f64 * (self.total.choices + self.total.steps)),
        ]);
        counts += self.walk_counts(walkers).times(2.0);
        counts
    }

    /// What that holds: a record of one part, which may end in the longest rows, and a correction for each choice.
    pub fn fit_bytes(&self, walkers: usize) -> f64 {
        let longest = (MOST_SEGMENT_ROWS as f64 * self.longest[0]).min(self.total.choices);
        let record =
            (4.0 * walkers as f64 * self.total.choices).min(RECORD_BYTES) + 8.0 * walkers as f64 * longest;
        self.walk_bytes(walkers) as f64 + record + 8.0 * self.total.choices
    }
}
