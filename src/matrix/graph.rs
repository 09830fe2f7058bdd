//! From the adjacency matrix of an undirected graph to what the jobs count its perfect matchings on.
//!
//! For a bipartite graph that is the matrix between its two sides. The permanent of the adjacency matrix would be the square
//! of the count. Any other graph keeps the upper triangle.

use super::fault::{Checked, Fault};
use super::names::{Names, harmless, shortened};
use super::{Entry, Matrix};
use crate::error::Result;
use crate::graph::Form;

/// Enough vertices of an odd cycle to find it, on one line.
const NAMED_VERTICES: usize = 12;

impl Matrix {
    /// The undirected graph of which this is the symmetric adjacency matrix, as [`ReadOptions::graph`](crate::ReadOptions::graph)
    /// reads it. The jobs then work on its perfect matchings.
    ///
    /// A bipartite graph becomes the matrix between its two sides. Any other keeps its vertices as rows and as columns, with
    /// an entry for each edge, and cannot be sampled: the jobs solve it if it is planar, narrow or small, and else refuse it.
    ///
    /// ```
    /// let complete = (0..36).map(|k| (k / 6, k % 6, f64::from(k % 7 != 0)));
    /// let graph = permest::Matrix::from_entries(6, 6, complete)?.into_graph()?;
    /// assert_eq!(permest::exact(&graph, &Default::default())?.integer.as_deref(), Some("15"));
    /// # Ok::<(), permest::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Input`](crate::Error::Input) unless it is symmetric with nothing on its diagonal.
    pub fn into_graph(self) -> Result<Self> {
        Ok(if self.form == Form::General { self } else { from_adjacency(self)? })
    }

    /// Of an adjacency matrix: the vertex of each row and of each column that [`into_graph`](Self::into_graph) makes.
    #[cfg(feature = "python")]
    pub(crate) fn vertices_by_side(&self) -> [Vec<u32>; 2] {
        let sides = Sides::find(self);
        [false, true].map(|wanted| match &sides {
            Ok(Sides { vertices, side }) => {
                vertices.iter().zip(side).filter(|own| *own.1 == wanted).map(|own| *own.0).collect()
            }
            Err(_) => (0..self.rows as u32).collect(),
        })
    }
}

/// With `graph`, that graph. Without, the matrix as it is, with a warning if it could have been meant as one.
pub(crate) fn from_adjacency_if(graph: bool, mut matrix: Matrix) -> Checked<Matrix> {
    if graph {
        return from_adjacency(matrix);
    }
    if matrix.nonzeros() > 0
        && !matrix.is_signed()
        && !matrix.has_diagonal()
        && matrix.is_symmetric()
        && Sides::find(&matrix).is_ok()
    {
        matrix.add_note(
            "this is the adjacency matrix of a bipartite graph, so its permanent is the square of the \
             graph's count of perfect matchings; pass `graph=` for that count"
                .into(),
        );
    }
    Ok(matrix)
}

pub(crate) fn from_adjacency(matrix: Matrix) -> Checked<Matrix> {
    check_adjacency(&matrix)?;
    let names = if matrix.names.rows.is_empty() { &matrix.names.cols } else { &matrix.names.rows };
    let name = |vertex: u32| match names.get(vertex as usize) {
        Some(label) if !label.is_empty() => label.clone(),
        _ => (vertex + 1).to_string(),
    };
    if let Some(own) = matrix.entries.iter().find(|entry| entry.row == entry.col) {
        return Err(Fault::new(format!(
            "the graph has a loop at {}, which no matching can use; delete it, or leave out `graph=` if rows and columns \
             are the two sides",
            harmless(&shortened(&name(own.row)))
        )));
    }
    let sides = match Sides::find(&matrix) {
        Ok(sides) => sides,
        Err(cycle) => {
            let mut graph = matrix.moved([matrix.rows; 2], |(row, col)| (row < col).then_some((row, col)));
            graph.add_note(odd_cycle(&cycle, name));
            let names = Names { rows: names.clone(), cols: names.clone() };
            return Ok(Matrix { form: Form::General, names, ..graph });
        }
    };

    let mut by_side = [Vec::new(), Vec::new()];
    let mut places = Vec::with_capacity(sides.vertices.len());
    for (&vertex, &side) in sides.vertices.iter().zip(&sides.side) {
        places.push(by_side[usize::from(side)].len() as u32);
        by_side[usize::from(side)].push(name(vertex));
    }
    // Places rise with the vertices, so the entries stay sorted.
    let place = |(from, to): (u32, u32)| {
        let (from, to) = (sides.index(from), sides.index(to));
        (!sides.side[from]).then(|| (places[from], places[to]))
    };
    let [rows, cols] = by_side;
    let isolated = matrix.rows - sides.vertices.len();
    let mut note = format!("the graph has sides of {} and {} vertices", rows.len(), cols.len());
    if isolated > 0 {
        note += &format!(", and {isolated} without an edge");
    }
    if isolated > 0 || rows.len() != cols.len() {
        note += ", so it has no perfect matching";
    }
    // A rectangular permanent would count matchings of the smaller side. Empty rows or columns make it 0.
    let order = rows.len().max(cols.len()).max(matrix.rows.div_ceil(2));
    let mut between = matrix.moved([order; 2], place);
    between.add_note(note);
    Ok(Matrix { names: Names { rows, cols }, ..between })
}

fn check_adjacency(matrix: &Matrix) -> Checked<()> {
    let Names { rows, cols } = &matrix.names;
    let flaw = if matrix.rows != matrix.cols {
        format!("it is {} x {}", matrix.rows, matrix.cols)
    } else if !rows.is_empty() && !cols.is_empty() && rows != cols && is_reordering(rows, cols) {
        return Err(Fault::new(
            "the rows and columns name the vertices in different orders; sort them alike",
        ));
    } else if let Some(entry) = matrix.unmirrored() {
        format!("the entry at {} differs from its mirror image", matrix.names.position(entry.row, entry.col))
    } else {
        return Ok(());
    };
    Err(Fault::new(format!(
        "`graph=` needs edges or a symmetric adjacency matrix, but this was read as a matrix and {flaw}; \
         leave out `graph=` if its rows and columns are the two sides"
    )))
}

fn is_reordering(a: &[String], b: &[String]) -> bool {
    let [mut a, mut b] = [a, b].map(|names| names.iter().collect::<Vec<_>>());
    a.sort_unstable();
    b.sort_unstable();
    a == b
}

fn odd_cycle(cycle: &[u32], name: impl Fn(u32) -> String) -> String {
    let name = |&vertex: &u32| harmless(&shortened(&name(vertex)));
    let mut path: Vec<String> = cycle.iter().take(NAMED_VERTICES).map(name).collect();
    if cycle.len() > NAMED_VERTICES {
        path.push("...".into());
    }
    format!(
        "the graph is not bipartite: it has the odd cycle {} - {}, of length {}",
        path.join(" - "),
        name(&cycle[0]),
        cycle.len()
    )
}

/// A 2-colouring. It holds only the vertices with an edge, so its memory follows the entries.
struct Sides {
    /// Rising.
    vertices: Vec<u32>,
    /// The lowest vertex of each component is on the side `false`.
    side: Vec<bool>,
}

impl Sides {
    /// Searches a symmetric matrix breadth first. The error is an odd cycle.
    fn find(matrix: &Matrix) -> std::result::Result<Self, Vec<u32>> {
        let edges: Vec<&[Entry]> = matrix.entries.chunk_by(|a, b| a.row == b.row).collect();
        let vertices = edges.iter().map(|edges| edges[0].row).collect();
        let mut sides = Self { vertices, side: vec![false; edges.len()] };
        let mut parent = vec![None; edges.len()];
        let mut queue = std::collections::VecDeque::new();
        for root in 0..edges.len() {
            if parent[root].is_none() {
                parent[root] = Some(root);
                queue.push_back(root);
            }
            while let Some(from) = queue.pop_front() {
                for edge in edges[from] {
                    let to = sides.index(edge.col);
                    if parent[to].is_none() {
                        (parent[to], sides.side[to]) = (Some(from), !sides.side[from]);
                        queue.push_back(to);
                    } else if sides.side[to] == sides.side[from] {
                        return Err(sides.cycle(from, to, &parent));
                    }
                }
            }
        }
        Ok(sides)
    }

    fn index(&self, vertex: u32) -> usize {
        self.vertices.partition_point(|&other| other < vertex)
    }

    /// Two neighbours on one side are equally deep, so their paths to the root meet in step.
    fn cycle(&self, mut a: usize, mut b: usize, parent: &[Option<usize>]) -> Vec<u32> {
        let (mut down, mut up) = (Vec::new(), Vec::new());
        while a != b {
            down.push(a);
            up.push(b);
            (a, b) = parent[a].zip(parent[b]).unwrap_or_default();
        }
        down.push(a);
        down.into_iter().rev().chain(up).map(|index| self.vertices[index]).collect()
    }
}
