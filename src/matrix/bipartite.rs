//! From the adjacency matrix of an undirected graph to the matrix between its two sides.
//!
//! The permanent of the second counts the perfect matchings of the graph, and that of the first is
//! its square.

use super::fault::{Checked, Fault};
use super::names::{Names, shortened};
use super::{Entry, Matrix};

/// Enough vertices of an odd cycle to find it, on one line.
const NAMED_VERTICES: usize = 12;

/// With `graph`, the matrix between the two sides. Without, the matrix as it is, with a warning if it
/// could have been meant as a graph.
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
    if matrix.is_signed() {
        return Err(Fault::new(
            "`graph=` takes no negative or complex weights; leave it out, and give the matrix that has one side \
             of the graph as its rows and the other as its columns",
        ));
    }
    check_adjacency(&matrix)?;
    let names = if matrix.names.rows.is_empty() { &matrix.names.cols } else { &matrix.names.rows };
    let name = |vertex: u32| match names.get(vertex as usize) {
        Some(label) if !label.is_empty() => label.clone(),
        _ => (vertex + 1).to_string(),
    };
    let sides = Sides::find(&matrix).map_err(|cycle| odd_cycle(&cycle, name))?;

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
    let entries = matrix.entries.iter().filter_map(|entry| {
        place((entry.row, entry.col)).map(|(row, col)| Entry { row, col, value: entry.value })
    });
    let exponents = matrix
        .entries
        .iter()
        .zip(&matrix.exponents)
        .filter_map(|(entry, &exponent)| place((entry.row, entry.col)).map(|_| exponent));
    let long_integers =
        matrix.long_integers.iter().filter_map(|(at, digits)| Some((place(*at)?, digits.clone())));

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
    Ok(Matrix {
        signed: Vec::new(),
        rows: order,
        cols: order,
        entries: entries.collect(),
        exponents: exponents.collect(),
        integral: matrix.integral,
        long_integers: long_integers.collect(),
        names: Names { rows, cols },
        notes: matrix.notes.iter().cloned().chain([note]).collect(),
    })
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

fn odd_cycle(cycle: &[u32], name: impl Fn(u32) -> String) -> Fault {
    let name = |&vertex: &u32| super::names::harmless(&shortened(&name(vertex)));
    let mut path: Vec<String> = cycle.iter().take(NAMED_VERTICES).map(name).collect();
    if cycle.len() > NAMED_VERTICES {
        path.push("...".into());
    }
    let advice = match cycle {
        [_] => "delete the loop, or leave out `graph=` if rows and columns are the two sides",
        _ => "a permanent counts the matchings of bipartite graphs only",
    };
    Fault::new(format!(
        "the graph is not bipartite: it has the odd cycle {} - {}, of length {}; {advice}",
        path.join(" - "),
        name(&cycle[0]),
        cycle.len()
    ))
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
    fn find(matrix: &Matrix) -> Result<Self, Vec<u32>> {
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
