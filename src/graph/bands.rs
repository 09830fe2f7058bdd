//! Passes over a large block, a band of rows at a time and side by side. The bands depend on the block alone.

use std::ops::Range;

use super::Block;
use crate::parallel;

/// A band has at least so many edges, which take about a millisecond, and so many for each column, so that sums by column
/// are cheap to keep for each.
const LEAST_EDGES: usize = 1 << 18;
const LEAST_EDGES_A_COLUMN: usize = 16;

impl<W> Block<W> {
    /// Each as its rows.
    pub fn bands(&self) -> impl Iterator<Item = Range<usize>> + Clone {
        let count =
            (self.edges() / LEAST_EDGES.max(LEAST_EDGES_A_COLUMN * self.cols)).clamp(1, self.rows().max(1));
        let rows = self.rows();
        (0..count).map(move |band| rows * band / count..rows * (band + 1) / count)
    }

    /// Cuts a slice into the parts of the bands. It has a value for each edge, and so many `more` for each row.
    pub fn by_band<'a, V>(&self, mut values: &'a mut [V], more: usize) -> impl Iterator<Item = &'a mut [V]> {
        self.bands().map(move |rows| {
            let edges: usize = rows.map(|row| self.span(row).len() + more).sum();
            values.split_off_mut(..edges).expect("there is a value for each edge")
        })
    }
}

impl<W: Sync> Block<W> {
    /// The same pattern, with `value` of each row, column and entry.
    pub fn map_in_bands(&self, value: impl Fn(usize, usize, &W) -> f64 + Sync) -> Block<f64> {
        let mut values = vec![0.0; self.edges()];
        parallel::map(self.bands().zip(self.by_band(&mut values, 0)), |(rows, mut values)| {
            for row in rows {
                let own = values.split_off_mut(..self.span(row).len()).unwrap_or_default();
                own.iter_mut()
                    .zip(self.row(row))
                    .for_each(|(own, (col, entry))| *own = value(row, col, entry));
            }
        });
        self.with_values(values)
    }
}

/// Adds up the bands' sums by column, in order.
pub fn add_up(sums: &mut [f64], bands: impl IntoIterator<Item = Vec<f64>>) {
    for band in bands {
        sums.iter_mut().zip(band).for_each(|(sum, more)| *sum += more);
    }
}
