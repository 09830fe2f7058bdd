//! For tests: walking every path that chance could take.

use crate::chance::{CERTAIN, Chance};

/// Replays one path of choices, and extends it with first choices.
#[derive(Default)]
pub struct Path {
    forks: Vec<Fork>,
    depth: usize,
    probability: f64,
}

/// One random choice on the path. Its options are found once, and kept for the replays.
struct Fork {
    taken: usize,
    /// Each result with its probability.
    options: Vec<(f64, f64)>,
}

impl Path {
    fn choose(&mut self, options: impl FnOnce() -> Vec<(f64, f64)>) -> f64 {
        if self.depth == self.forks.len() {
            self.forks.push(Fork { taken: 0, options: options() });
        }
        let Fork { taken, options } = &self.forks[self.depth];
        let (result, probability) = options[*taken];
        self.depth += 1;
        self.probability *= probability;
        result
    }

    /// A `point` of one of the stretches that some cuts make of `0..total`.
    fn stretch(&mut self, cuts: impl Iterator<Item = f64>, total: f64, point: fn(f64, f64) -> f64) -> f64 {
        self.choose(|| {
            let mut cuts: Vec<f64> = cuts.filter(|&cut| cut < total).chain([0.0, total]).collect();
            cuts.sort_by(f64::total_cmp);
            cuts.dedup_by(|later, kept| *later - *kept < 1e-14 * total);
            cuts.windows(2).map(|cut| (point(cut[0], cut[1]), (cut[1] - cut[0]) / total)).collect()
        })
    }
}

impl Chance for Path {
    fn pick(&mut self, scores: impl ExactSizeIterator<Item = f64>, total: f64) -> usize {
        self.choose(|| scores.enumerate().map(|(index, score)| (index as f64, score / total)).collect())
            as usize
    }

    fn uniform(&mut self, cuts: impl Iterator<Item = f64>, total: f64) -> f64 {
        self.stretch(cuts, total, f64::midpoint)
    }

    /// The same intervals are selected until some sampling point crosses a boundary.
    fn systematic_point(&mut self, ticks: impl Iterator<Item = u32>, start: u32, length: u32) -> u32 {
        let boundaries = [0].into_iter().chain(ticks).scan(start.wrapping_neg(), |sum, ticks| {
            *sum = sum.wrapping_add(ticks);
            Some(*sum % CERTAIN)
        });
        let cuts = boundaries.flat_map(|first| (first..length).step_by(CERTAIN as usize));
        self.stretch(cuts.map(f64::from), length.into(), |low, _| low) as u32
    }
}

/// The outcome of every path, with its probability.
pub fn outcomes<T>(mut run: impl FnMut(&mut Path) -> T) -> Vec<(T, f64)> {
    let (mut path, mut all) = (Path::default(), Vec::new());
    loop {
        (path.depth, path.probability) = (0, 1.0);
        all.push((run(&mut path), path.probability));
        while path.forks.pop_if(|fork| fork.taken + 1 == fork.options.len()).is_some() {}
        match path.forks.last_mut() {
            Some(fork) => fork.taken += 1,
            None => return all,
        }
    }
}
