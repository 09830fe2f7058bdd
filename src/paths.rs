//! For tests: walking every path that chance could take.

use crate::chance::{CERTAIN, Chance};

/// Replays one path of choices, and extends it with first choices.
#[derive(Default)]
pub struct Path {
    /// (choice taken, choices there are)
    choices: Vec<(usize, usize)>,
    depth: usize,
    probability: f64,
}

impl Path {
    fn choose(&mut self, probabilities: &[f64]) -> usize {
        if self.depth == self.choices.len() {
            self.choices.push((0, probabilities.len()));
        }
        let (choice, _) = self.choices[self.depth];
        self.depth += 1;
        self.probability *= probabilities[choice];
        choice
    }

    /// One of the stretches that some cuts make of `0..total`.
    fn stretch(&mut self, cuts: impl Iterator<Item = f64>, total: f64) -> [f64; 2] {
        let mut cuts: Vec<f64> = cuts.filter(|&cut| cut < total).chain([0.0, total]).collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, kept| *later - *kept < 1e-14 * total);
        let index = self.choose(&cuts.windows(2).map(|cut| (cut[1] - cut[0]) / total).collect::<Vec<_>>());
        [cuts[index], cuts[index + 1]]
    }
}

impl Chance for Path {
    fn pick(&mut self, scores: impl ExactSizeIterator<Item = f64>, total: f64) -> usize {
        self.choose(&scores.map(|score| score / total).collect::<Vec<_>>())
    }

    fn uniform(&mut self, cuts: impl Iterator<Item = f64>, total: f64) -> f64 {
        let [low, high] = self.stretch(cuts, total);
        low.midpoint(high)
    }

    /// The same intervals are selected until some sampling point crosses a boundary.
    fn systematic_point(&mut self, ticks: impl Iterator<Item = u32>, start: u32, length: u32) -> u32 {
        let boundaries = [0].into_iter().chain(ticks).scan(start.wrapping_neg(), |sum, ticks| {
            *sum = sum.wrapping_add(ticks);
            Some(*sum % CERTAIN)
        });
        let cuts = boundaries.flat_map(|first| (first..length).step_by(CERTAIN as usize));
        self.stretch(cuts.map(f64::from), length.into())[0] as u32
    }
}

/// The outcome of every path, with its probability.
pub fn outcomes<T>(mut run: impl FnMut(&mut Path) -> T) -> Vec<(T, f64)> {
    let (mut path, mut all) = (Path::default(), Vec::new());
    loop {
        (path.depth, path.probability) = (0, 1.0);
        all.push((run(&mut path), path.probability));
        while path.choices.pop_if(|(choice, count)| *choice + 1 == *count).is_some() {}
        match path.choices.last_mut() {
            Some((choice, _)) => *choice += 1,
            None => return all,
        }
    }
}
