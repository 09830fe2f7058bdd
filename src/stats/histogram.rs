//! A histogram of log weights in bounded memory. Each bin keeps a mean and a variance, so a few weights lose next to
//! nothing.

use serde::{Deserialize, Serialize};

/// The width of a bin to begin with, in nats.
const FINEST: f64 = 0.125;

/// With more occupied bins than this, they are made twice as wide.
const MOST_BINS: usize = 192;

/// A bin's number, and the count, mean and sum of squared deviations of what fell in it. Run files hold it as this
/// tuple.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Bin(i64, u64, f64, f64);

impl Bin {
    #[inline]
    fn absorb(&mut self, Self(_, count, mean, squares): Self) {
        let total = self.1.saturating_add(count);
        let (gap, share) = (mean - self.2, count as f64 / total as f64);
        *self =
            Self(self.0, total, self.2 + gap * share, self.3 + squares + gap * gap * self.1 as f64 * share);
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Histogram {
    /// Weights of 0.
    pub dead: u64,
    /// How often the bins have been widened.
    doublings: u32,
    /// In ascending order.
    bins: Vec<Bin>,
}

impl Histogram {
    #[inline]
    pub fn record(&mut self, log: f64) {
        if log.is_finite() {
            self.add(Bin((log / FINEST).floor() as i64, 1, log, 0.0), 0);
        } else {
            self.dead += 1;
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.dead = self.dead.saturating_add(other.dead);
        while self.doublings < other.doublings {
            self.widen();
        }
        other.bins.iter().for_each(|&bin| self.add(bin, other.doublings));
    }

    #[inline]
    fn add(&mut self, mut bin: Bin, doublings: u32) {
        bin.0 >>= self.doublings - doublings;
        match self.bins.binary_search_by_key(&bin.0, |bin| bin.0) {
            Ok(place) => self.bins[place].absorb(bin),
            Err(place) => self.bins.insert(place, bin),
        }
        while self.bins.len() > MOST_BINS {
            self.widen();
        }
    }

    fn widen(&mut self) {
        self.doublings += 1;
        self.bins.iter_mut().for_each(|bin| bin.0 >>= 1);
        self.bins.dedup_by(|later, kept| (later.0 == kept.0).then(|| kept.absorb(*later)).is_some());
    }

    /// All that was recorded, the dead included.
    pub fn count(&self) -> u64 {
        self.bins.iter().fold(self.dead, |count, bin| count.saturating_add(bin.1))
    }

    /// The positive weights as (logarithm, count). Each bin is two points with its mean and variance.
    pub fn points(&self) -> impl Iterator<Item = (f64, f64)> + Clone {
        self.bins.iter().flat_map(|&Bin(_, count, mean, squares)| {
            let (count, deviation) = (count as f64, (squares / count as f64).sqrt());
            [(mean - deviation, 0.5 * count), (mean + deviation, 0.5 * count)]
        })
    }

    /// Each bin's mean logarithm, with its count.
    pub fn means(&self) -> impl Iterator<Item = (f64, u64)> {
        self.bins.iter().map(|bin| (bin.2, bin.1))
    }

    /// Whether one read from a file could have come from samples.
    pub fn is_sound(&self) -> bool {
        self.doublings < 60
            && self.bins.len() <= MOST_BINS
            && self.bins.is_sorted_by(|a, b| a.0 < b.0)
            && self.bins.iter().all(|bin| bin.1 > 0 && bin.2.abs() < 1e14 && (0.0..1e40).contains(&bin.3))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widened_and_merged_bins_keep_the_count_mean_and_variance() {
        let logs: Vec<f64> = (0..5000).map(|i| f64::from(i * 7919 % 5003) / 7.0 - 300.0).collect();
        let mut whole = Histogram::default();
        for batch in [&logs[..10], &logs[10..3000], &logs[3000..3005], &logs[3005..]] {
            let mut part = Histogram::default();
            batch.iter().chain([&f64::NEG_INFINITY]).for_each(|&log| part.record(log));
            whole.merge(&part);
        }
        assert!(whole.is_sound() && whole.doublings > 0 && (whole.count(), whole.dead) == (5004, 4));
        for power in [1, 2] {
            let binned: f64 = whole.points().map(|(log, count)| count * log.powi(power)).sum();
            assert!((binned / logs.iter().map(|log| log.powi(power)).sum::<f64>() - 1.0).abs() < 1e-12);
        }
    }
}
