//! A matrix in compressed rows: the form that every solver and sampler starts from.

use std::ops::Range;
use std::sync::Arc;

/// A sparse matrix whose edges are numbered row by row, with columns ascending in each row.
///
/// With more columns than rows, every row must be matched and any column may stay unused.
#[derive(Clone, Debug)]
pub struct Block<W> {
    pub cols: usize,
    start: Vec<u32>,
    /// Blocks with one pattern share it.
    pub col: Arc<Vec<u32>>,
    pub value: Vec<W>,
}

impl<W> Block<W> {
    /// A block with no rows yet.
    pub fn new(cols: usize) -> Self {
        Self { cols, start: vec![0], col: Arc::default(), value: Vec::new() }
    }

    /// Appends a row, given in ascending order of column.
    pub fn push_row(&mut self, entries: impl IntoIterator<Item = (u32, W)>) {
        let cols = Arc::make_mut(&mut self.col);
        for (col, value) in entries {
            cols.push(col);
            self.value.push(value);
        }
        self.start.push(self.col.len() as u32);
    }

    pub fn rows(&self) -> usize {
        self.start.len() - 1
    }

    pub fn edges(&self) -> usize {
        self.col.len()
    }

    pub fn is_square(&self) -> bool {
        self.rows() == self.cols
    }

    /// The numbers of a row's edges.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.start[row] as usize..self.start[row + 1] as usize
    }

    #[inline]
    pub fn neighbours(&self, row: usize) -> &[u32] {
        &self.col[self.span(row)]
    }

    /// A row's entries as (column, value).
    #[inline]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, &W)> + Clone {
        self.neighbours(row).iter().map(|&col| col as usize).zip(&self.value[self.span(row)])
    }

    /// The row and the column of every edge.
    pub fn places(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.rows()).flat_map(|row| self.neighbours(row).iter().map(move |&col| (row, col as usize)))
    }

    /// The number of the edge at a position that holds one.
    #[inline]
    pub fn edge(&self, row: usize, col: usize) -> usize {
        // Each absent column moves it forward by at most one place, so a full row needs no search.
        let all = self.neighbours(row);
        let first = col.saturating_sub(self.cols - all.len());
        self.start[row] as usize
            + first
            + all[first..col.min(all.len())].partition_point(|&c| (c as usize) < col)
    }

    /// The entry at a position that holds one.
    #[inline]
    pub fn at(&self, row: usize, col: usize) -> &W {
        &self.value[self.edge(row, col)]
    }

    pub fn column_degrees(&self) -> Vec<u32> {
        let mut degree = vec![0; self.cols];
        for &col in &*self.col {
            degree[col as usize] += 1;
        }
        degree
    }

    /// A row's columns with their `probabilities`, thinned to about `most` by systematic sampling. The likelier ones are all
    /// kept, and the others are raised to one level as often as keeps their sum.
    pub fn sampled_row<'a>(
        &'a self,
        row: usize,
        probabilities: &'a [f64],
        most: usize,
    ) -> impl Iterator<Item = (u32, f64)> + 'a {
        let lesser = || 1.0 - probabilities.iter().copied().fold(0.0, f64::max);
        let level = if probabilities.len() > most { lesser().max(1e-9) / most as f64 } else { 0.0 };
        // Successive rows start at different points.
        let mut carried = level * (row as f64 * std::f64::consts::FRAC_1_SQRT_2).fract();
        self.neighbours(row).iter().zip(probabilities).filter_map(move |(&col, &p)| {
            if p >= level {
                return Some((col, p));
            }
            carried += p;
            (carried >= level).then(|| carried -= level).map(|()| (col, level))
        })
    }

    /// The same pattern with one new value an edge.
    pub fn with_values<V>(&self, value: Vec<V>) -> Block<V> {
        assert_eq!(value.len(), self.edges());
        Block { cols: self.cols, start: self.start.clone(), col: self.col.clone(), value }
    }

    pub fn map<V>(&self, convert: impl FnMut(&W) -> V) -> Block<V> {
        self.with_values(self.value.iter().map(convert).collect())
    }

    /// The edges that pass a test of their rows, columns and values; its values are the edge numbers in `self`.
    pub fn filtered(&self, keeps: impl Fn(usize, usize, &W) -> bool) -> Block<u32> {
        let mut kept = Block::new(self.cols);
        for row in 0..self.rows() {
            let edges = self.span(row).filter(|&edge| keeps(row, self.col[edge] as usize, &self.value[edge]));
            kept.push_row(edges.map(|edge| (self.col[edge], edge as u32)));
        }
        kept
    }

    /// The transposed pattern; its values are the edge numbers in `self`.
    pub fn transposed_edges(&self) -> Block<u32> {
        let mut start = vec![0];
        for degree in self.column_degrees() {
            start.push(start[start.len() - 1] + degree);
        }
        let mut next = start.clone();
        let (mut col, mut value) = (vec![0; self.edges()], vec![0; self.edges()]);
        for row in 0..self.rows() {
            for edge in self.span(row) {
                let place = &mut next[self.col[edge] as usize];
                (col[*place as usize], value[*place as usize]) = (row as u32, edge as u32);
                *place += 1;
            }
        }
        Block { cols: self.rows(), start, col: Arc::new(col), value }
    }
}

impl<W: Clone> Block<W> {
    /// The blocks down the diagonal of one.
    pub fn direct_sum<'a>(blocks: impl Iterator<Item = &'a Self>) -> Self
    where
        W: 'a,
    {
        let mut sum = Self::new(0);
        for block in blocks {
            let first = sum.cols;
            (0..block.rows()).for_each(|row| {
                sum.push_row(block.row(row).map(|(col, value)| ((first + col) as u32, value.clone())))
            });
            sum.cols += block.cols;
        }
        sum
    }

    pub fn transposed(&self) -> Self {
        self.transposed_edges().map(|&edge| self.value[edge as usize].clone())
    }
}

impl Block<f64> {
    pub fn column_sums(&self) -> Vec<f64> {
        let mut sums = vec![0.0; self.cols];
        self.col.iter().zip(&self.value).for_each(|(&col, value)| sums[col as usize] += value);
        sums
    }
}
