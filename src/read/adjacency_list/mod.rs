//! A graph as a list of neighbours for each vertex, without weights.
//!
//! Unless the graph is undirected, each list is a row and its columns.

mod forms;
mod recognise;

use std::collections::HashSet;

use super::cells::Look;
use super::edge_list::{Edge, Edges, Side};
use super::numeral;
use super::options::{Labels, ReadOptions};
use super::remarks::Remarks;
use crate::matrix::Matrix;
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::names::quoted;
use forms::List;
pub(super) use recognise::{advice, are_marked, recognise};

pub(super) fn read(mut lists: &[List], mut remarks: Remarks, options: &ReadOptions) -> Checked<Matrix> {
    if let (Some(Labels::FirstRow | Labels::Both), [header, below @ ..]) = (options.labels, lists) {
        remarks.note(header.line, "took this line as a header");
        lists = below;
    }
    let Some(first) = lists.first() else {
        return Err(Fault::new("there is a header and no adjacency list"));
    };
    check_unweighted(lists)?;
    let is_listed_twice = options.graph && !remarks.two_sided && is_listed_twice(lists)?;
    let (mut edges, mut passed) = (Edges::new(false, &remarks, options)?, Side::default());
    for List { line, vertex, neighbours } in lists {
        edges.add_vertex(vertex);
        for name in neighbours.iter().filter(|name| !(is_listed_twice && passed.has(name))) {
            edges.add(
                &Edge { row: vertex, col: name, weight: None, undirected: false },
                *line,
                &mut remarks,
            )?;
        }
        passed.vertex(vertex);
    }
    remarks.note(first.line, "took the lines as adjacency lists");
    edges.finish(remarks, options)
}

/// A weight among the neighbours would pass for a vertex.
fn check_unweighted(lists: &[List]) -> Checked<()> {
    let is_number = |name: &str| Look::of(name) == Look::Number;
    let are_named = !lists.iter().any(|list| is_number(&list.vertex));
    let mut first_lists = HashSet::new();
    for List { line, vertex, neighbours } in lists {
        let has_words = neighbours.iter().any(|name| !is_number(name));
        let mut seen = HashSet::new();
        let flawed = neighbours.iter().find(|&name| {
            (is_number(name) && (numeral::whole(name).is_none() || (are_named && has_words)))
                || name.contains([':', '=', '(', '{', '['])
                || (name.contains(' ') && name.split(' ').all(is_number))
                || !seen.insert(name)
        });
        let cause = match flawed {
            Some(name) => format!("{} is listed twice, or is no name of a vertex", quoted(name)),
            None if !first_lists.insert(vertex) && neighbours.len() > 1 => {
                format!("{} has a second list", quoted(vertex))
            }
            None => continue,
        };
        let way_out = "list each neighbour once, with one kind of delimiter; for weights, write an edge list";
        return Err(Fault::at(*line, format!("{cause}; {way_out}")));
    }
    Ok(())
}

/// Whether each edge is listed from both its ends. Refuses lists in which only some are.
fn is_listed_twice(lists: &[List]) -> Checked<bool> {
    let (mut vertices, mut pairs) = (Side::default(), Vec::new());
    for list in lists {
        let vertex = vertices.vertex(&list.vertex);
        pairs.extend(list.neighbours.iter().map(|name| ((vertex, vertices.vertex(name)), list, name)));
    }
    let listed: HashSet<(u32, u32)> = pairs.iter().map(|&(ends, ..)| ends).collect();
    let is_mirrored = |(from, to): (u32, u32)| listed.contains(&(to, from));
    let some_are = pairs.iter().any(|&(ends, ..)| ends.0 != ends.1 && is_mirrored(ends));
    match pairs.iter().find(|&&(ends, ..)| !is_mirrored(ends)) {
        Some((_, list, name)) if some_are => {
            let cause = format!(
                "{} lists {}, which does not list it, though other edges are listed from both ends; \
                 list every edge from both ends, or every edge from one, and delete any header",
                quoted(&list.vertex),
                quoted(name)
            );
            Err(Fault::at(list.line, cause))
        }
        _ => Ok(some_are),
    }
}
