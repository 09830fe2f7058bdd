//! The two ways in which a block stands for an undirected graph.

use super::Block;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Form {
    /// Rows and columns are the two sides. The columns are the vertices after the rows.
    #[default]
    Bipartite,
    /// It is the upper triangle of an adjacency matrix. Only some exact solvers take this, and no sampler does.
    General,
}

impl Form {
    pub fn vertices<W>(self, block: &Block<W>) -> usize {
        self.first_col(block) + block.cols
    }

    /// The vertex of the first column.
    fn first_col<W>(self, block: &Block<W>) -> usize {
        if self == Self::Bipartite { block.rows() } else { 0 }
    }

    /// The two ends of each edge, the lower first.
    pub fn ends<W>(self, block: &Block<W>) -> Vec<[u32; 2]> {
        let first = self.first_col(block);
        block.places().map(|(row, col)| [row as u32, (first + col) as u32]).collect()
    }

    /// The symmetric adjacency matrix, whose values are the numbers of the block's edges.
    pub fn adjacency<W>(self, block: &Block<W>) -> Block<u32> {
        let (first, by_col) = (self.first_col(block), block.transposed_edges());
        let mut adjacency = Block::new(self.vertices(block));
        for vertex in 0..adjacency.cols {
            let as_col = vertex.checked_sub(first).into_iter().flat_map(|col| by_col.row(col));
            let as_row = if vertex < block.rows() { block.span(vertex) } else { 0..0 };
            let lower = as_col.map(|(row, &edge)| (row as u32, edge));
            adjacency.push_row(lower.chain(as_row.map(|edge| (first as u32 + block.col[edge], edge as u32))));
        }
        adjacency
    }
}
