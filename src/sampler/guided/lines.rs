//! The light entries of a dense block, as one matrix of 32-bit floats that all workers share.

use super::sites::Side;

/// Lines are padded to a multiple of this, and summed in so many lanes.
pub const LANES: usize = 16;

/// A light entry is raised to this, so that its product with any factor is a positive `f32`.
const SMALLEST_ENTRY: f32 = 1e-18;

/// The balanced light entries, once by rows and once by columns; 0 where an entry is heavy or absent. Columns are in the
/// order of their sites.
#[derive(Clone)]
pub struct Lines {
    /// Of a row's line, and of a column's.
    lengths: [usize; 2],
    entries: [Vec<f32>; 2],
}

impl Lines {
    /// `light` gives a row's light entries, each with its site; or `None` to give up.
    pub fn new<I: Iterator<Item = (u32, f64)>>(
        rows: usize,
        sites: usize,
        light: impl Fn(usize) -> Option<I>,
    ) -> Option<Self> {
        let lengths @ [width, height] = [sites, rows].map(|count| count.next_multiple_of(LANES));
        let (mut by_row, mut by_col) = (vec![0.0; width * height], vec![0.0; width * height]);
        for (first, band) in (0..).step_by(LANES).zip(by_row.chunks_mut(LANES * width)) {
            for (row, line) in (first..rows).zip(band.chunks_mut(width)) {
                light(row)?
                    .for_each(|(site, entry)| line[site as usize] = (entry as f32).max(SMALLEST_ENTRY));
            }
            // A band of rows fills one cache line of each column.
            for (site, line) in by_col.chunks_mut(height).enumerate() {
                (0..LANES).for_each(|row| line[first + row] = band[row * width + site]);
            }
        }
        Some(Self { lengths, entries: [by_row, by_col] })
    }

    pub fn bytes(&self) -> u64 {
        2 * size_of_val(&self.entries[0][..]) as u64
    }

    #[inline]
    pub fn line(&self, side: Side, site: u32) -> &[f32] {
        let length = self.lengths[side as usize];
        &self.entries[side as usize][site as usize * length..][..length]
    }
}
