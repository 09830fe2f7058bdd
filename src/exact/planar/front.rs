//! A frontal matrix: what is left of a region's entries once its inner rows and columns are eliminated.
//!
//! A region may be singular, so pivots are chosen as they come, and a line that has no stable one is left to a larger region.
//! Each row carries a bound on the sum of the changes to its entries that would explain all its rounding.

use super::arithmetic::{Arithmetic, LANES, Shape};
use crate::engine::Context;

/// The most pivots that are applied in one pass over the front.
pub const PANEL: usize = 8;

/// Rows that go through the kernel together, and that make one task.
const BAND: usize = 32;
const TASK: usize = 4 * BAND;

/// A front with fewer entries is not worth sharing out.
const LEAST_SHARED: usize = 1 << 17;

/// A pivot is at least this share of the largest entry in its row, which limits the growth of the others.
pub const STABLE: f64 = 0.1;

/// A larger pivot shows that entries have grown out of hand, and would have no accurate reciprocal in fixed point.
const LARGEST_PIVOT: f64 = 1e7;

/// Every row counts as at least this large, so that its error covers the numbers that are neglected.
const LEAST_NORM: f64 = 1e-6;

/// A row or a column.
#[derive(Clone, Copy)]
pub struct Line {
    pub name: u32,
    /// Its entries in the region, and whether those are all.
    entries: u32,
    is_complete: bool,
    /// Of a row: at least the sum of its sizes; and its backward error, in units of the arithmetic.
    norm: f64,
    error: f64,
}

pub struct Entry<T> {
    pub row: u32,
    pub col: u32,
    pub value: T,
}

/// How a matrix is eliminated.
pub struct Rules<'a, A> {
    pub arithmetic: &'a A,
    /// The entries in each line, by its name. A line with a larger name is never eliminated.
    pub degrees: &'a [u32],
    /// For a Pfaffian: the matrix is skew-symmetric, and each pivot is followed by its mirror image.
    pub is_skew: bool,
    pub context: &'a Context,
}

pub struct Front<T> {
    /// Those of a skew-symmetric matrix are in the same order.
    rows: Vec<Line>,
    cols: Vec<Line>,
    values: Vec<T>,
    stride: usize,
    /// The sum of the squared errors of the rows that are gone.
    settled: f64,
    /// The multiplications so far.
    pub work: f64,
}

/// The rows of the next pivots.
struct Panel<T> {
    /// Each pivot's row and column in the front.
    places: Vec<[usize; 2]>,
    /// As they were when chosen, and divided by their pivots; with the norms of the latter.
    chosen: Vec<T>,
    divided: Vec<T>,
    norms: Vec<f64>,
    /// For each pivot, what the divided rows before it have in its column.
    above: Vec<T>,
}

/// Each name once, ascending, with the sums over its lines.
fn united(lines: impl Iterator<Item = Line>, degrees: &[u32]) -> Vec<Line> {
    let mut lines: Vec<Line> = lines.collect();
    lines.sort_unstable_by_key(|line| line.name);
    lines.dedup_by(|other, line| {
        let is_same = other.name == line.name;
        if is_same {
            (line.entries, line.error) = (line.entries + other.entries, line.error + other.error);
        }
        is_same
    });
    lines
        .iter_mut()
        .for_each(|line| line.is_complete = degrees.get(line.name as usize) == Some(&line.entries));
    lines
}

fn place_of(lines: &[Line], name: u32) -> usize {
    lines.partition_point(|line| line.name < name)
}

impl<T: Clone + Send + Sync> Front<T> {
    /// The sum of some entries and of the fronts of other regions.
    pub fn assemble<A: Arithmetic<Number = T>>(
        rules: &Rules<A>,
        entries: Vec<Entry<T>>,
        parts: &[&Self],
    ) -> Self {
        let Rules { arithmetic, degrees, .. } = *rules;
        let line = |name: u32, norm: f64| Line { name, entries: 1, is_complete: false, norm, error: norm };
        let own_rows =
            entries.iter().map(|entry| line(entry.row, LEAST_NORM + arithmetic.size(&entry.value)));
        let own_cols = entries.iter().map(|entry| line(entry.col, 0.0));
        let mut rows =
            united(own_rows.chain(parts.iter().flat_map(|part| part.rows.iter().copied())), degrees);
        let cols = united(own_cols.chain(parts.iter().flat_map(|part| part.cols.iter().copied())), degrees);
        let stride = cols.len().next_multiple_of(LANES).max(LANES);
        let mut values = vec![arithmetic.zero(); rows.len() * stride];
        for Entry { row, col, value } in entries {
            values[place_of(&rows, row) * stride + place_of(&cols, col)] = value;
        }
        let mut is_filled = vec![parts.len() < 2; rows.len()];
        for part in parts {
            let places: Vec<usize> = part.cols.iter().map(|line| place_of(&cols, line.name)).collect();
            for (line, own) in part.rows.iter().zip(part.values.chunks(part.stride)) {
                let row = place_of(&rows, line.name);
                let (sums, terms) = (&mut values[row * stride..][..stride], places.iter().zip(own));
                if std::mem::replace(&mut is_filled[row], true) {
                    terms.for_each(|(&col, term)| sums[col] = arithmetic.sum(&sums[col], term));
                } else {
                    terms.for_each(|(&col, term)| sums[col] = term.clone());
                }
            }
        }
        for (line, row) in rows.iter_mut().zip(values.chunks(stride)) {
            line.norm = LEAST_NORM + norm(arithmetic, row);
            line.error += line.norm;
        }
        let (settled, work) =
            parts.iter().fold((0.0, 0.0), |sums, part| (sums.0 + part.settled, sums.1 + part.work));
        Self { rows, cols, values, stride, settled, work }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() && self.cols.is_empty()
    }

    /// At least the Frobenius norm of the backward error, in units of the arithmetic.
    pub fn error(&self) -> f64 {
        self.rows.iter().fold(self.settled, |sum, line| sum + line.error * line.error).sqrt()
    }

    pub fn get(&self, row: u32, col: u32) -> Option<&T> {
        let place = |lines: &[Line], name: u32| lines.iter().position(|line| line.name == name);
        Some(&self.values[place(&self.rows, row)? * self.stride + place(&self.cols, col)?])
    }

    /// Eliminates complete lines for as long as there are pivots of at least the `threshold` in their rows, and lists those.
    /// `None` if stopped.
    pub fn eliminate<A: Arithmetic<Number = T>>(
        &mut self,
        rules: &Rules<A>,
        threshold: f64,
        pivots: &mut Vec<Entry<T>>,
    ) -> Option<()> {
        let (places, chosen, divided, norms, above) = Default::default();
        let (mut panel, mut next) = (Panel { places, chosen, divided, norms, above }, 0);
        loop {
            rules.context.stop().check()?;
            let open = self.cols.iter().filter(|line| line.is_complete).count();
            for _ in 0..self.rows.len() {
                if panel.places.len() == PANEL.min(open) {
                    break;
                }
                next = (next + 1) % self.rows.len();
                if self.rows[next].is_complete {
                    pivots.extend(self.try_row(rules, next, threshold, &mut panel));
                }
            }
            if panel.places.is_empty() {
                return Some(());
            }
            self.apply(rules, &mut panel);
        }
    }

    /// Eliminates every line whose name is below a `border`, and says whether it could. `None` if stopped.
    pub fn eliminate_all_before<A: Arithmetic<Number = T>>(
        &mut self,
        rules: &Rules<A>,
        border: u32,
    ) -> Option<bool> {
        self.rows.iter_mut().chain(&mut self.cols).for_each(|line| line.is_complete = line.name < border);
        self.eliminate(rules, 0.0, &mut Vec::new())?;
        Some(self.rows.iter().chain(&self.cols).all(|line| line.name >= border))
    }

    fn shape(&self, panel: &Panel<T>) -> Shape {
        Shape {
            stride: self.stride,
            width: self.cols.len().next_multiple_of(LANES),
            depth: panel.places.len(),
        }
    }

    /// A row with the panel applied to it, and with zeros in the columns that can no longer count.
    fn current_row<A: Arithmetic<Number = T>>(
        &self,
        rules: &Rules<A>,
        row: usize,
        panel: &Panel<T>,
    ) -> (Line, Vec<T>) {
        let (mut line, mut values) =
            ([self.rows[row]], self.values[row * self.stride..][..self.stride].to_vec());
        panel.reduce(rules, row, &mut line, &mut values, self.shape(panel));
        let gone = panel.places.iter().map(|&[_, col]| col).chain(rules.is_skew.then_some(row));
        gone.chain(self.cols.len()..self.stride).for_each(|col| values[col] = rules.arithmetic.zero());
        (line[0], values)
    }

    /// Adds a row to the panel, if it has a pivot.
    fn try_row<A: Arithmetic<Number = T>>(
        &mut self,
        rules: &Rules<A>,
        row: usize,
        threshold: f64,
        panel: &mut Panel<T>,
    ) -> Option<Entry<T>> {
        let (arithmetic, (line, values)) = (rules.arithmetic, self.current_row(rules, row, panel));
        let (mut largest, mut best, mut col) = (0f64, arithmetic.negligible(), None);
        for (place, (own, value)) in self.cols.iter().zip(&values).enumerate() {
            let size = arithmetic.size(value);
            largest = largest.max(size);
            if own.is_complete && size > best {
                (best, col) = (size, Some(place));
            }
        }
        let col = col.filter(|_| best >= threshold * largest && best <= LARGEST_PIVOT)?;
        let pivot = Entry { row: line.name, col: self.cols[col].name, value: values[col].clone() };
        let mirror = rules.is_skew.then(|| self.current_row(rules, col, panel));
        let reciprocal = arithmetic.reciprocal(&pivot.value);
        self.retire(arithmetic, [row, col], (line, values), &reciprocal, panel);
        if let Some(mirror) = mirror {
            self.retire(arithmetic, [col, row], mirror, &arithmetic.negated(&reciprocal), panel);
        }
        Some(pivot)
    }

    fn retire<A: Arithmetic<Number = T>>(
        &mut self,
        arithmetic: &A,
        [row, col]: [usize; 2],
        (line, values): (Line, Vec<T>),
        reciprocal: &T,
        panel: &mut Panel<T>,
    ) {
        (self.rows[row].is_complete, self.cols[col].is_complete) = (false, false);
        self.settled += line.error * line.error;
        let (first, least) = (panel.divided.len(), arithmetic.negligible() / arithmetic.size(reciprocal));
        panel.above.extend(panel.divided.chunks(self.stride).map(|earlier| earlier[col].clone()));
        panel.divided.extend(values.iter().map(|value| match arithmetic.size(value) > least {
            true => arithmetic.product(value, reciprocal),
            false => arithmetic.zero(),
        }));
        panel.norms.push(1.0 + norm(arithmetic, &panel.divided[first..]));
        panel.places.push([row, col]);
        panel.chosen.extend(values);
    }

    /// Applies the panel to all rows, and takes its lines out. That empties it.
    fn apply<A: Arithmetic<Number = T>>(&mut self, rules: &Rules<A>, panel: &mut Panel<T>) {
        let (shape, mut height) = (self.shape(panel), self.rows.len());
        self.work += (panel.places.len() * height * shape.width) as f64;
        let [rows, cols] = [0, 1].map(|side| {
            let mut places: Vec<usize> = panel.places.iter().map(|place| place[side]).collect();
            places.sort_unstable_by(|a, b| b.cmp(a));
            places
        });
        let (width, own) = (self.cols.len(), &*panel);
        let task = |(first, (lines, values)): (usize, (&mut [Line], &mut [T]))| {
            let bands = lines.chunks_mut(BAND).zip(values.chunks_mut(BAND * shape.stride));
            for (first, (lines, values)) in (first * TASK..).step_by(BAND).zip(bands) {
                own.reduce(rules, first, lines, values, shape);
                for row in values.chunks_mut(shape.stride) {
                    cols.iter().zip(1..).for_each(|(&col, gone)| row.swap(col, width - gone));
                }
            }
        };
        let tasks = self.rows.chunks_mut(TASK).zip(self.values.chunks_mut(TASK * shape.stride)).enumerate();
        if height * width < LEAST_SHARED {
            tasks.for_each(task);
        } else {
            rules.context.map(tasks, task);
        }
        for (row, col) in rows.into_iter().zip(cols) {
            height -= 1;
            let (kept, last) = self.values.split_at_mut(height * shape.stride);
            if row < height {
                kept[row * shape.stride..][..shape.width].swap_with_slice(&mut last[..shape.width]);
            }
            self.rows.swap_remove(row);
            self.cols.swap_remove(col);
        }
        self.values.truncate(height * shape.stride);
        panel.places.clear();
        panel.chosen.clear();
        panel.divided.clear();
        panel.norms.clear();
        panel.above.clear();
    }
}

impl<T: Clone> Panel<T> {
    /// Subtracts multiples of its rows from those of the front from the `first` on.
    fn reduce<A: Arithmetic<Number = T>>(
        &self,
        &Rules { arithmetic, is_skew, .. }: &Rules<A>,
        first: usize,
        lines: &mut [Line],
        values: &mut [T],
        shape: Shape,
    ) {
        let Shape { stride, depth: count, .. } = shape;
        if count == 0 {
            return;
        }
        // The multipliers, pivot by pivot, so that the kernel can find them too.
        let height = lines.len().next_multiple_of(LANES);
        let mut by_pivot = vec![arithmetic.zero(); count * height];
        for (pivot, &[_, col]) in self.places.iter().enumerate() {
            let (earlier, rest) = by_pivot.split_at_mut(pivot * height);
            let own = &mut rest[..height];
            for (row, multiplier) in own[..lines.len()].iter_mut().enumerate() {
                // A pivot's column is the negative of its partner's row. Taken from there, the error is skew-symmetric too.
                *multiplier = match is_skew {
                    true => arithmetic.negated(&self.chosen[(pivot ^ 1) * stride + first + row]),
                    false => values[row * stride + col].clone(),
                };
            }
            if pivot > 0 && !is_skew {
                arithmetic.subtract_products(
                    own,
                    &self.above[pivot * (pivot - 1) / 2..][..pivot],
                    earlier,
                    Shape { stride: height, width: height, depth: pivot },
                );
            }
            for (line, multiplier) in lines.iter_mut().zip(own) {
                match arithmetic.size(multiplier) {
                    size if size > arithmetic.negligible() => line.norm += size * self.norms[pivot],
                    _ => *multiplier = arithmetic.zero(),
                }
            }
        }
        let mut factors = Vec::with_capacity(lines.len() * count);
        (0..lines.len())
            .for_each(|row| factors.extend((0..count).map(|pivot| by_pivot[pivot * height + row].clone())));
        lines.iter_mut().for_each(|line| line.error += line.norm);
        arithmetic.subtract_products(values, &factors, &self.divided, shape);
    }
}

/// The sum of the sizes in a padded row.
fn norm<A: Arithmetic>(arithmetic: &A, row: &[A::Number]) -> f64 {
    let mut sums = [0.0; LANES];
    for values in row.as_chunks::<LANES>().0 {
        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += arithmetic.size(value));
    }
    sums.iter().sum()
}
