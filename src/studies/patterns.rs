//! The families of test matrices.

use std::f64::consts::PI;

use rand::RngExt;
use rand::seq::{SliceRandom, index};
use rand_pcg::Pcg64;

/// A square matrix, with the log10 of its permanent if a formula gives it.
pub struct Pattern {
    pub order: usize,
    pub entries: Vec<(usize, usize, f64)>,
    pub log10: Option<f64>,
}

impl Pattern {
    /// Ones at these positions and on the diagonal.
    fn with_diagonal(order: usize, positions: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self::of(order, (0..order).map(|i| (i, i)).chain(positions).collect())
    }

    fn of(order: usize, mut positions: Vec<(usize, usize)>) -> Self {
        positions.sort_unstable();
        positions.dedup();
        Self {
            order,
            entries: positions.into_iter().map(|(row, col)| (row, col, 1.0)).collect(),
            log10: None,
        }
    }

    /// With the first entry replaced by a full 3×3 block, which no planar graph holds. A matching goes through that in six
    /// ways if it used the entry, and else matches it within itself in six.
    pub fn nonplanar(self) -> Self {
        let (first, (row, col, _)) = (self.order, self.entries[0]);
        let block = (0..9).map(|place| (first + place / 3, first + place % 3));
        let links = (first..first + 3).map(|inner| (row, inner)).chain([(first, col)]);
        let positions = self.entries[1..].iter().map(|&(row, col, _)| (row, col)).chain(block).chain(links);
        Self {
            log10: self.log10.map(|log10| log10 + 6f64.log10()),
            ..Self::of(first + 3, positions.collect())
        }
    }

    pub fn weigh(&mut self, rng: &mut Pcg64) {
        self.entries.iter_mut().for_each(|entry| entry.2 = rng.random_range(1.0..=1.5));
        self.log10 = None;
    }
}

pub fn uniform(n: usize, degree: usize, rng: &mut Pcg64) -> Pattern {
    Pattern::with_diagonal(
        n,
        index::sample(rng, n * n, degree * n).into_iter().map(|place| (place / n, place % n)),
    )
}

pub fn random(n: usize, degree: usize, rng: &mut Pcg64) -> Pattern {
    let row = |row: usize| {
        index::sample(rng, n - 1, degree).into_iter().map(move |other| (row, (row + 1 + other) % n))
    };
    Pattern::with_diagonal(n, (0..n).flat_map(row))
}

pub fn band(n: usize, bandwidth: usize) -> Pattern {
    let row = |row: usize| {
        (row.saturating_sub(bandwidth)..=row.saturating_add(bandwidth).min(n - 1)).map(move |col| (row, col))
    };
    Pattern::of(n, (0..n).flat_map(row).collect())
}

/// Steps from one entry to the next by geometric gaps, so that the time follows the entries.
pub fn bernoulli(n: usize, probability: f64, rng: &mut Pcg64) -> Pattern {
    let mut gap = || ((1.0 - rng.random::<f64>()).ln() / (-probability).ln_1p()) as usize;
    let places = std::iter::successors(Some(gap()), |place| place.checked_add(gap())?.checked_add(1));
    Pattern::with_diagonal(n, places.take_while(|&place| place < n * n).map(|place| (place / n, place % n)))
}

/// Whether an order is a sum of 20s and 25s.
pub fn splits(order: usize) -> bool {
    (0..4).any(|large| order >= 25 * large && (order - 25 * large).is_multiple_of(20))
}

pub fn block_diagonal(n: usize, deletion: f64, rng: &mut Pcg64) -> Pattern {
    let [rows, cols] = [(); 2].map(|()| {
        let mut order: Vec<usize> = (0..n).collect();
        order.shuffle(rng);
        order
    });
    let (mut positions, mut first) = (Vec::new(), 0);
    while first < n {
        let fits: Vec<usize> =
            [20, 25].into_iter().filter(|&size| first + size <= n && splits(n - first - size)).collect();
        let block = first..first + fits[rng.random_range(0..fits.len())];
        for row in block.clone() {
            positions.extend(
                block
                    .clone()
                    .filter(|&col| col == row || !rng.random_bool(deletion))
                    .map(|col| (rows[row], cols[col])),
            );
        }
        first = block.end;
    }
    Pattern::of(n, positions)
}

pub fn grid(width: usize, height: usize) -> Pattern {
    let mut positions = Vec::new();
    for (x, y) in (0..width).flat_map(|x| (x % 2..height).step_by(2).map(move |y| (x, y))) {
        let beside = [(x + 1, y), (x.wrapping_sub(1), y), (x, y + 1), (x, y.wrapping_sub(1))];
        let on_board = beside.into_iter().filter(|&(x, y)| x < width && y < height);
        positions
            .extend(on_board.map(|(next_x, next_y)| ((x * height + y) / 2, (next_x * height + next_y) / 2)));
    }
    // The product formula of Kasteleyn, Temperley and Fisher.
    let squares = |side: usize| {
        (1..=side.div_ceil(2)).map(move |k| (2.0 * (PI * k as f64 / (side + 1) as f64).cos()).powi(2))
    };
    let log10 = squares(width).map(|a| squares(height).map(|b| (a + b).log10()).sum::<f64>()).sum();
    Pattern { log10: Some(log10), ..Pattern::of(width * height / 2, positions) }
}

pub fn trefethen(n: usize) -> Pattern {
    let distances = (0..usize::BITS).map(|power| 1usize << power).take_while(|&distance| distance < n);
    let mut pattern =
        Pattern::with_diagonal(n, distances.flat_map(|d| (d..n).flat_map(move |i| [(i, i - d), (i - d, i)])));
    let mut primes = (2usize..).filter(|&p| (2..=p.isqrt()).all(|divisor| p % divisor != 0));
    for entry in pattern.entries.iter_mut().filter(|entry| entry.0 == entry.1) {
        entry.2 = primes.next().unwrap_or(0) as f64;
    }
    pattern
}
