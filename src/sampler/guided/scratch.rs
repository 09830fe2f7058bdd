//! What a worker needs beside its particles.

use super::lines::LANES;
use crate::prices::{Counts, Item, cold_share};

/// What the sample under way has done.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepCounts {
    pub steps: u64,
    pub repairs: u64,
    pub sends: u64,
    pub links_sent: u64,
    pub links_pulled: u64,
    pub links_removed: u64,
    /// Lines of the tail that were read, and scans of all its sums.
    pub lines: u64,
    pub scans: u64,
}

impl StepCounts {
    /// For particles of so many sites and bytes.
    pub fn priced(self, sites: usize, bytes: u64) -> Counts {
        let (sites, cold) = (sites as f64, cold_share(bytes as f64));
        Counts::of([
            (Item::GuidedStep, self.steps as f64),
            (Item::GuidedStepLink, (self.links_removed + self.links_pulled) as f64),
            (Item::Send, self.sends as f64),
            (Item::SendLink, self.links_sent as f64),
            (Item::ColdSend, self.sends as f64 * cold),
            (Item::TailLine, self.lines as f64),
            (Item::TailEntry, self.lines as f64 * sites),
            (Item::TailScan, self.scans as f64 * sites),
        ])
    }
}

/// The sites that are due to send, first in first out. It is emptied before each choice.
pub struct Queue {
    ring: Vec<u32>,
    head: usize,
    tail: usize,
}

/// The back of the queue, held where the compiler can keep it in registers.
pub struct Writer<'a> {
    ring: &'a mut [u32],
    tail: usize,
    stored: &'a mut usize,
}

impl Queue {
    #[inline(always)]
    pub fn writer(&mut self) -> Writer<'_> {
        Writer { ring: &mut self.ring, tail: self.tail, stored: &mut self.tail }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.tail - self.head
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<u32> {
        let site = (self.head != self.tail).then(|| self.ring[self.head & (self.ring.len() - 1)])?;
        self.head += 1;
        Some(site)
    }

    pub fn clear(&mut self) {
        self.head = self.tail;
    }
}

impl Writer<'_> {
    /// No branches.
    #[inline(always)]
    pub fn push_if(&mut self, is_due: bool, site: u32) {
        self.ring[self.tail & (self.ring.len() - 1)] = site;
        self.tail += usize::from(is_due);
    }
}

impl Drop for Writer<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        *self.stored = self.tail;
    }
}

pub struct Scratch {
    pub queue: Queue,
    /// The sites that a choice is between, with their scores.
    pub options: Vec<(u32, f64)>,
    /// One figure for each site.
    pub line: Vec<f32>,
    pub counts: StepCounts,
}

impl Scratch {
    pub fn new(sites: usize) -> Self {
        Self {
            queue: Queue { ring: vec![0; (sites + 1).next_power_of_two()], head: 0, tail: 0 },
            options: Vec::new(),
            line: vec![0.0; sites.next_multiple_of(LANES)],
            counts: StepCounts::default(),
        }
    }
}
