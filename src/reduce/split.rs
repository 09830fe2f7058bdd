//! The Dulmage–Mendelsohn decomposition: blocks whose permanents multiply.

use super::Support;
use crate::graph::{Block, Components, Digraph, Form, Matching, NONE};
use crate::stop::Stop;

/// The independent parts of a matrix. Values are the numbers of the matrix's entries.
#[derive(Default)]
pub struct Split {
    /// The 1×1 blocks, which are often most of them.
    pub singletons: Vec<u32>,
    /// Square and fully indecomposable, or wide and connected with every column optional. Those of a general graph
    /// are connected, and have a perfect matching.
    pub blocks: Vec<Block<u32>>,
    pub form: Form,
}

impl Split {
    pub fn entries(&self) -> impl Iterator<Item = &u32> {
        self.blocks.iter().flat_map(|block| &block.value).chain(&self.singletons)
    }

    /// Of a block whose values are numbers of entries. It is `None` if the rows cannot all be matched, or if stopped.
    pub fn of(block: Block<u32>, stop: Stop) -> Option<Self> {
        let matching = Matching::maximum(&block, stop)?;
        (matching.size() == block.rows()).then(|| Support { block, matching }.split())
    }
}

/// Row r leads to the rows that are matched to its columns.
impl Digraph for Support {
    fn successors(&self, row: u32, skip: usize) -> impl Iterator<Item = u32> {
        let mate = move |&col: &u32| match self.matching.row_of[col as usize] {
            NONE => row,
            mate => mate,
        };
        self.block.neighbours(row as usize)[skip..].iter().map(mate)
    }
}

/// The block of each row and column. An edge lies in a maximum matching when its ends share one.
struct Membership {
    row: Vec<u32>,
    col: Vec<u32>,
}

impl Support {
    /// The whole matrix without the edges that lie in no perfect matching.
    pub fn supported_edges(&self) -> Block<u32> {
        let membership = self.membership();
        let mut kept = Block::new(self.block.cols);
        for row in 0..self.block.rows() {
            kept.push_row(self.supported_row(&membership, row));
        }
        kept
    }

    pub fn split(&self) -> Split {
        let membership = self.membership();
        let mut width = vec![0u32; self.block.rows() + self.block.cols];
        let mut local_col = Vec::with_capacity(self.block.cols);
        for &label in &membership.col {
            local_col.push(width[label as usize]);
            width[label as usize] += 1;
        }
        let mut split = Split::default();
        let mut place = vec![NONE; width.len()];
        for row in 0..self.block.rows() {
            let label = membership.row[row] as usize;
            let entries = self.supported_row(&membership, row);
            if width[label] == 1 {
                split.singletons.extend(entries.map(|(_, index)| index));
                continue;
            }
            if place[label] == NONE {
                place[label] = split.blocks.len() as u32;
                split.blocks.push(Block::new(width[label] as usize));
            }
            split.blocks[place[label] as usize]
                .push_row(entries.map(|(col, index)| (local_col[col as usize], index)));
        }
        split
    }

    fn supported_row(&self, membership: &Membership, row: usize) -> impl Iterator<Item = (u32, u32)> {
        let supported =
            self.block.row(row).filter(move |&(col, _)| membership.col[col] == membership.row[row]);
        supported.map(|(col, &index)| (col as u32, index))
    }

    fn membership(&self) -> Membership {
        let rows = self.block.rows();
        let mut components = Components::new(rows);
        (0..rows as u32).for_each(|row| components.explore(self, row));
        let mut membership = Membership {
            row: (0..rows as u32).map(|row| components.of(row)).collect(),
            col: self
                .matching
                .row_of
                .iter()
                .map(|&r| if r == NONE { NONE } else { components.of(r) })
                .collect(),
        };
        if !self.block.is_square() {
            self.label_wide_parts(&mut membership);
        }
        membership
    }

    /// Relabels the connected parts of what alternating paths reach from the unmatched columns.
    fn label_wide_parts(&self, membership: &mut Membership) {
        let by_col = self.block.transposed_edges();
        let mut optional: Vec<bool> = self.matching.row_of.iter().map(|&row| row == NONE).collect();
        let mut stack: Vec<usize> = (0..self.block.cols).filter(|&col| optional[col]).collect();
        while let Some(col) = stack.pop() {
            for &row in by_col.neighbours(col) {
                let mate = self.matching.col_of[row as usize] as usize;
                if !std::mem::replace(&mut optional[mate], true) {
                    stack.push(mate);
                }
            }
        }
        for first in 0..self.block.cols {
            let label = (self.block.rows() + first) as u32;
            stack.extend(std::mem::take(&mut optional[first]).then_some(first));
            while let Some(col) = stack.pop() {
                membership.col[col] = label;
                for &row in by_col.neighbours(col) {
                    if std::mem::replace(&mut membership.row[row as usize], label) != label {
                        let others = self.block.neighbours(row as usize).iter().map(|&c| c as usize);
                        stack.extend(others.filter(|&c| std::mem::take(&mut optional[c])));
                    }
                }
            }
        }
    }
}
