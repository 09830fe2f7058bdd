//! Whether long worms get round the block.
//!
//! Where most of them are long, few start, and in some small part none may have. Their lengths then say nothing of that
//! part. So a probe, which is one more long worm, starts from each column that they have hardly visited.

use super::Chain;
use super::worm::{State, Worm};
use crate::sample::Stream;
use crate::stop::Stop;

/// A column that fewer worms than this have visited gets probes.
const LEAST_VISITS: u32 = 3;

/// A probe shows a part that needs long worms and does not get them if it takes more steps than short worms can, this
/// share of them among such columns, and visits each of its columns so many times on average.
const CONFINED_STEPS: u64 = 150;
const CONFINED_SHARE: f64 = 0.6;
const CONFINED_VISITS: u64 = 5;

/// Probes may take so many times the steps of the other worms. On a mesh they take a tenth, and by chance as many.
const MOST_PROBING: u64 = 2;

#[derive(Clone)]
pub struct Visits {
    /// For each column: the worms that have visited it, and the number of the last.
    columns: Vec<[u32; 2]>,
    worms: u32,
}

impl Visits {
    pub fn new(worm: &Worm) -> Self {
        Self { columns: vec![[0; 2]; worm.cols()], worms: 0 }
    }

    /// Adds those of the last worm, and returns how many columns it visited.
    pub fn record(&mut self, worm: &Worm, state: &State) -> u64 {
        self.worms = self.worms.wrapping_add(1);
        let mut distinct = 0;
        for col in worm.visited(state) {
            let [visits, last] = self.columns[col];
            self.columns[col] = [(visits + u32::from(last != self.worms)).min(LEAST_VISITS), self.worms];
            distinct += u64::from(last != self.worms);
        }
        distinct
    }

    fn is_neglected(&self, col: usize) -> bool {
        self.columns[col][0] < LEAST_VISITS
    }

    /// Whether the worms that made these visits in so many `steps` have missed nothing. A probe that is confined or
    /// undone shows that they have, and so do probes that take too long.
    pub fn cover_the_block(
        &self,
        chain: &Chain,
        mut state: State,
        steps: u64,
        stream: &mut Stream,
        stop: Stop,
    ) -> Option<bool> {
        let (worm, mut with_probes, mut probed) = (&chain.worm, self.clone(), 0);
        for row in (0..LEAST_VISITS).flat_map(|_| 0..worm.rows()) {
            if with_probes.is_neglected(worm.column(&state, row)) {
                let length = worm.probe(row, &mut state, chain.cap, stream, stop)?;
                let distinct = with_probes.record(worm, &state);
                let inside = worm.visited(&state).filter(|&col| self.is_neglected(col)).count() as f64;
                let is_confined = length >= CONFINED_STEPS.max(CONFINED_VISITS * distinct)
                    && inside >= CONFINED_SHARE * length as f64;
                probed += length;
                if is_confined || length > chain.cap as u64 || probed > MOST_PROBING * steps {
                    return Some(false);
                }
            }
        }
        Some(true)
    }
}
