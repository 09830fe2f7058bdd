//! Empty lines between rows, which may part two matrices.

use crate::matrix::fault::{Checked, Fault, Line};

/// The blocks of rows that gaps part.
#[derive(Default)]
pub(super) struct Gaps {
    /// The first row of each block after the first, and its line.
    starts: Vec<(usize, Line)>,
}

impl Gaps {
    /// There is a gap above this row, which is counted from 0.
    pub fn add(&mut self, row: usize, line: Line) {
        self.starts.push((row, line));
    }

    /// Refuses blocks that make better matrices than their whole does. The first `header` rows are
    /// labels, and `rows` and `cols` do not count them.
    pub fn check(&self, header: usize, rows: usize, cols: usize) -> Checked<()> {
        let starts = &self.starts[self.starts.partition_point(|&(row, _)| row <= header)..];
        let Some(&(_, line)) = starts.first() else { return Ok(()) };
        let ends = starts.iter().map(|&(row, _)| row - header).chain([rows]);
        let heights: Vec<usize> =
            ends.scan(0, |start, end| Some(end - std::mem::replace(start, end))).collect();
        // Blocks of one row are double spacing.
        let alike = heights[0] > 1 && heights.iter().all(|&height| height == heights[0]);
        if rows != cols && (alike || (cols > 1 && heights.contains(&cols))) {
            let cause = "a second matrix seems to start here; keep one matrix in a file, \
                         or delete the gap above this line if the rows belong together";
            return Err(Fault::at(line, cause));
        }
        Ok(())
    }
}
