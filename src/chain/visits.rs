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

/// Probes that spend this share of the other worms' steps among such columns show a part that needs long worms and
/// does not get them.
const MOST_NEGLECTED: f64 = 0.125;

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

    /// Adds those of the last worm.
    pub fn record(&mut self, worm: &Worm, state: &State) {
        self.worms = self.worms.wrapping_add(1);
        for col in worm.visited(state) {
            let [visits, last] = self.columns[col];
            self.columns[col] = [(visits + u32::from(last != self.worms)).min(LEAST_VISITS), self.worms];
        }
    }

    fn is_neglected(&self, col: usize) -> bool {
        self.columns[col][0] < LEAST_VISITS
    }

    /// Whether the worms that made these visits in so many `steps` have missed nothing. A probe that is undone shows
    /// that they have, and so do probes that take as long as they did.
    pub fn cover_the_block(
        &self,
        chain: &Chain,
        mut state: State,
        steps: u64,
        stream: &mut Stream,
        stop: Stop,
    ) -> Option<bool> {
        let (worm, mut with_probes, mut probed, mut neglected) = (&chain.worm, self.clone(), 0, 0);
        for row in (0..LEAST_VISITS).flat_map(|_| 0..worm.rows()) {
            if with_probes.is_neglected(worm.column(&state, row)) {
                let length = chain.run_long_worm(row, &mut state, stream, stop)?;
                with_probes.record(worm, &state);
                probed += length;
                neglected += worm.visited(&state).filter(|&col| self.is_neglected(col)).count();
                if length > chain.cap as u64
                    || probed > steps
                    || neglected as f64 > MOST_NEGLECTED * steps as f64
                {
                    return Some(false);
                }
            }
        }
        Some(true)
    }
}
