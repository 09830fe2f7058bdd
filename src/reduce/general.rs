//! The independent parts of a graph that is not bipartite.

use super::{Split, Support};
use crate::graph::{Block, Form, Matching, NONE, maximum_mates};
use crate::matrix::Matrix;
use crate::stop::Stop;

impl Split {
    /// Or else the pairs in a largest matching, if that is not perfect. `None` if stopped.
    pub fn of_general_graph(graph: &Matrix, stop: Stop) -> Option<Result<Self, usize>> {
        let adjacency = Form::General.adjacency(&compact(graph));
        let mates = maximum_mates(&adjacency, stop)?;
        let matched = mates.iter().filter(|&&mate| mate != NONE).count();
        if matched < graph.rows() {
            return Some(Err(matched / 2));
        }
        // A perfect matching is also one between two copies of the vertices. So an edge that is in none of those can go,
        // as all do that meet a forced edge.
        let matching = Matching { col_of: mates.clone(), row_of: mates };
        Some(Ok(components(&Support { block: adjacency, matching }.supported_edges())))
    }
}

/// Its edges are in the order of the entries. It lacks the vertices that have none, so that memory follows the edges and not the declared order.
fn compact(graph: &Matrix) -> Block<()> {
    let mut vertices: Vec<u32> = graph.entries().iter().flat_map(|edge| [edge.row, edge.col]).collect();
    vertices.sort_unstable();
    vertices.dedup();
    let (mut block, mut rest) = (Block::new(vertices.len()), graph.entries());
    for &vertex in &vertices {
        let own =
            rest.split_off(..rest.iter().take_while(|edge| edge.row == vertex).count()).unwrap_or_default();
        block.push_row(
            own.iter().map(|edge| (vertices.partition_point(|&other| other < edge.col) as u32, ())),
        );
    }
    block
}

fn components(adjacency: &Block<u32>) -> Split {
    let (mut split, mut local) =
        (Split { form: Form::General, ..Split::default() }, vec![NONE; adjacency.rows()]);
    for root in 0..adjacency.rows() {
        if local[root] != NONE {
            continue;
        }
        let (mut members, mut done) = (vec![root], 0);
        local[root] = 0;
        while let Some(&vertex) = members.get(done) {
            let others = adjacency.row(vertex).map(|(other, _)| other);
            members.extend(others.filter(|&other| std::mem::replace(&mut local[other], 0) == NONE));
            done += 1;
        }
        members.sort_unstable();
        members.iter().zip(0..).for_each(|(&vertex, place)| local[vertex] = place);
        let mut block = Block::new(members.len());
        for &vertex in &members {
            let later = adjacency.row(vertex).filter(|&(other, _)| other > vertex);
            block.push_row(later.map(|(other, &entry)| (local[other], entry)));
        }
        if block.edges() == 1 { split.singletons.extend(block.value) } else { split.blocks.push(block) }
    }
    split
}
