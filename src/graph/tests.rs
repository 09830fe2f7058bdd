//! Planarity, and matchings of general graphs.

use rand::{RngExt, SeedableRng};

use super::*;
use crate::oracle::{planar_graph, random_graph, triangle_of};
use crate::sample::Stream;
use crate::stop::Stop;

/// The component of the first edge, as an upper triangle.
fn component(vertices: usize, edges: &[[u32; 2]]) -> Block<()> {
    let adjacency = Form::General.adjacency(&triangle_of(vertices, edges));
    let (mut members, mut local, mut done) = (vec![edges[0][0]], vec![NONE; vertices], 0);
    while let Some(&vertex) = members.get(done) {
        local[vertex as usize] = done as u32;
        let new = adjacency.neighbours(vertex as usize).iter().filter(|other| !members.contains(other));
        members.extend(new.copied().collect::<Vec<_>>());
        done += 1;
    }
    let kept = edges.iter().map(|ends| ends.map(|end| local[end as usize])).filter(|ends| ends[0] != NONE);
    triangle_of(members.len(), &kept.collect::<Vec<_>>())
}

/// Whether an embedding is found. It must then go round each vertex once, and have the faces of Euler's formula.
fn is_planar(graph: &Block<()>) -> bool {
    let Some(Embedding { next }) = Embedding::find(&Form::General.adjacency(graph)) else { return false };
    let ends = Form::General.ends(graph).into_flattened();
    assert!(next.iter().zip(&ends).all(|(&next, &vertex)| ends[next as usize] == vertex));
    let cycles = |flip: usize| {
        let mut is_seen = vec![false; next.len()];
        let is_new = |&first: &usize| {
            let round = std::iter::successors(Some(first), |&dart| Some(next[dart ^ flip] as usize));
            round.take_while(|&dart| !std::mem::replace(&mut is_seen[dart], true)).count() > 0
        };
        (0..next.len()).filter(is_new).count()
    };
    assert_eq!([cycles(0), cycles(1)], [graph.rows(), 2 + graph.edges() - graph.rows()]);
    true
}

#[test]
fn planar_graphs_get_an_embedding_and_a_triangulation_takes_no_further_edge() {
    let mut rng = Stream::seed_from_u64(1);
    for vertices in (6..40).cycle().take(1500).chain([200, 700]) {
        let edges = planar_graph(vertices, rng.random_range(0.45..1.0), false, &mut rng);
        assert!(edges.is_empty() || is_planar(&component(vertices, &edges)));
        let mut edges = planar_graph(vertices, 1.0, false, &mut rng);
        let lacking = random_graph(vertices, 1.0, &mut rng)
            .into_iter()
            .find(|&[a, b]| !edges.contains(&[a, b]) && !edges.contains(&[b, a]));
        edges.extend(lacking);
        assert!(!is_planar(&triangle_of(vertices, &edges)));
    }
}

#[test]
fn the_planar_graphs_on_six_vertices_are_as_many_as_is_known() {
    let all = random_graph(6, 1.0, &mut Stream::seed_from_u64(1));
    let graphs = (1..1u32 << 15).map(|set| {
        component(6, &(0..15).filter(|edge| set >> edge & 1 == 1).map(|edge| all[edge]).collect::<Vec<_>>())
    });
    // The connected labelled ones, OEIS A096332.
    assert_eq!(graphs.filter(|graph| graph.rows() == 6 && is_planar(graph)).count(), 26013);
}

#[test]
fn a_long_ladder_needs_no_stack_and_is_planar_unless_it_closes_with_a_twist() {
    let vertices = 200_000;
    for twist in [0, 1] {
        let rails =
            (0..vertices).map(|own| [own, if own + 2 < vertices { own + 2 } else { (own % 2) ^ twist }]);
        let edges: Vec<_> = rails.chain((0..vertices).step_by(2).map(|own| [own, own + 1])).collect();
        assert_eq!(is_planar(&triangle_of(vertices as usize, &edges)), twist == 0);
    }
}

#[test]
fn a_graph_in_several_parts_gets_no_embedding() {
    let pairs: Vec<_> = (0..600).map(|pair| [2 * pair, 2 * pair + 1]).collect();
    assert!(!is_planar(&triangle_of(1200, &pairs)));
}

#[test]
fn blossoms_find_a_largest_matching() {
    fn largest(edges: &[[u32; 2]], used: u32) -> usize {
        let Some((&[a, b], rest)) = edges.split_first() else { return 0 };
        let ends = 1 << a | 1 << b;
        largest(rest, used).max(if used & ends == 0 { 1 + largest(rest, used | ends) } else { 0 })
    }
    let mut rng = Stream::seed_from_u64(1);
    for vertices in (2..15).cycle().take(3000) {
        let edges = random_graph(vertices, rng.random_range(0.1..0.35), &mut rng);
        let adjacency = Form::General.adjacency(&triangle_of(vertices, &edges));
        let mates = maximum_mates(&adjacency, Stop::NEVER).unwrap();
        let is_matched = |&&[a, b]: &&[u32; 2]| mates[a as usize] == b && mates[b as usize] == a;
        let pairs = edges.iter().filter(is_matched).count();
        assert_eq!(
            (pairs, 2 * pairs),
            (largest(&edges, 0), mates.iter().filter(|&&mate| mate != NONE).count())
        );
    }
}
