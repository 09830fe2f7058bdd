//! Where batches begin and end. It depends on counted work alone, so every run cuts alike.

/// The most work in a task, unless it is one sample: some 20 ms. Sixty workers then send a few thousand
/// results a second, and a time limit wastes little.
pub const TASK_WORK: f64 = 2e7;

/// A full batch is one such task, or this share of one for each series.
const SERIES_SHARE: f64 = 0.25;

/// Batches are aligned powers of two. They start at one round and grow to an eighth of the rounds so
/// far, so that the shortest runs still use every worker and stop near their target.
#[derive(Clone, Copy, Debug)]
pub struct Batches {
    full: u64,
}

impl Batches {
    pub fn for_work(work_per_round: f64, series: usize) -> Self {
        let work = TASK_WORK * (SERIES_SHARE * series as f64).max(1.0);
        Self { full: floor_to_power_of_two((work / work_per_round).clamp(1.0, 1e6) as u64) }
    }

    fn size_at(self, round: u64) -> u64 {
        floor_to_power_of_two(round / 8).min(self.full)
    }

    /// The end of the batch that holds `round`.
    pub fn end(self, round: u64) -> u64 {
        (round | (self.size_at(round) - 1)).saturating_add(1)
    }

    /// Whether a precision target is tested after this many rounds: every 6% to 12% of growth.
    /// Testing at each batch would be slow, and would give a lucky error bar more chances.
    pub fn is_milestone(rounds: u64) -> bool {
        rounds.is_multiple_of(floor_to_power_of_two(rounds / 8))
    }
}

fn floor_to_power_of_two(number: u64) -> u64 {
    1 << number.max(1).ilog2()
}
