//! Whether records are adjacency lists, and no edges or rows of a matrix.

use std::collections::HashSet;

use super::forms::{self, List, opens_dictionary, split_at_mark, vertices_recur};
use crate::matrix::fault::{Checked, Fault};
use crate::read::numeral;
use crate::read::options::{Format, ReadOptions};
use crate::read::positions::EDGE_CELLS;
use crate::read::records::{Record, Records};
use crate::read::size_line::SizeLine;

/// The lists, if the options call the records so, or if they are a graph that can be nothing else.
pub(in crate::read) fn recognise(records: &mut Records, options: &ReadOptions) -> Checked<Option<Vec<List>>> {
    let is_given = options.format == Some(Format::AdjacencyList);
    if options.format == Some(Format::EdgeList)
        && are_marked(records.preview())
        && vertices_recur(&forms::marked(records.preview()))
    {
        let cause = "these lines are adjacency lists and no edges; pass `format=adjacency-list` instead";
        return Err(Fault::at(records.preview()[0].line, cause));
    }
    if !(is_given || (options.graph && options.format.is_none())) {
        return Ok(None);
    }
    let first_line = records.preview()[0].line;
    if opens_dictionary(&records.preview()[0]) {
        return match records.all_if(|_| true)?.and_then(forms::dictionary) {
            None if is_given => {
                Err(Fault::at(first_line, "give each vertex of the dictionary a flat list of its neighbours"))
            }
            // `{"source": [0, 1], "target": [1, 2]}` has the same form.
            lists => Ok(lists.filter(|lists| is_given || vertices_recur(lists))),
        };
    }
    if are_marked(records.preview()) && (is_given || !is_labelled_matrix(&forms::marked(records.preview()))) {
        return take_marked(records).map(Some);
    }
    let mut vertices = HashSet::new();
    let is_new = |record: &Record| is_given || vertices.insert(record.words().next().map(str::to_owned));
    let Some(lists) = records.all_if(is_new)?.map(forms::unmarked) else { return Ok(None) };
    if !(is_given || is_complete(&lists)) {
        return Ok(None);
    }
    if !is_given && lists.iter().all(|list| 1 + list.neighbours.len() == EDGE_CELLS) {
        let cause = "each line could be a vertex and its two neighbours, or an edge and its weight; \
                     pass `format=adjacency-list` or `format=edge-list`";
        return Err(Fault::at(first_line, cause));
    }
    Ok(Some(lists))
}

/// What to add to the refusal of records that look like lists, and were not read as such.
pub(in crate::read) fn advice(preview: &[Record], options: &ReadOptions) -> Option<&'static str> {
    let is_dictionary = opens_dictionary(&preview[0]) && forms::dictionary(preview).is_some();
    let may_be_unmarked = || {
        let (lists, mut vertices) = (forms::unmarked(preview), HashSet::new());
        let has_no_repeat =
            |list: &List| list.neighbours.iter().collect::<HashSet<_>>().len() == list.neighbours.len();
        lists.iter().any(|list| list.neighbours.len() >= EDGE_CELLS)
            && lists.iter().all(|list| vertices.insert(&list.vertex) && has_no_repeat(list))
    };
    (is_dictionary || are_marked(preview) || (options.graph && may_be_unmarked())).then_some(
        match options.graph {
            true => "but if these are adjacency lists, pass `format=adjacency-list` instead",
            false => {
                "but if these are adjacency lists, pass instead `graph=` for an undirected graph, \
             or `format=adjacency-list` for rows and their columns"
            }
        },
    )
}

/// Whether most lines have a mark after their first name.
pub(in crate::read) fn are_marked(preview: &[Record]) -> bool {
    let rests: Vec<&str> = preview.iter().filter_map(|record| Some(split_at_mark(record)?.1)).collect();
    // A colon with no space behind it may be part of a name, as in `chr1:50`.
    let is_set_off = |rest: &&str| rest.is_empty() || rest.starts_with([' ', '\t', '[', '{']);
    2 * rests.len() >= preview.len()
        && split_at_mark(&preview[preview.len() - 1]).is_some()
        && (rests.iter().all(is_set_off)
            || !preview[preview.len() - 1].text.contains(':')
            || vertices_recur(&forms::marked(preview)))
}

/// The rows of an adjacency matrix may be labelled `a:` too. They are equally long, and have zeros on the diagonal.
fn is_labelled_matrix(lists: &[List]) -> bool {
    lists.iter().enumerate().all(|(row, list)| {
        list.neighbours.len() == lists[0].neighbours.len()
            && list.neighbours.get(row).and_then(|cell| numeral::whole(cell)) == Some(0)
    })
}

/// Above the lists may stand titles, and a line that starts with the number of vertices.
fn take_marked(records: &mut Records) -> Checked<Vec<List>> {
    let all = records.all_if(|_| true)?.unwrap_or_default();
    let start = all.iter().take_while(|record| split_at_mark(record).is_none()).count();
    let (above, lists) = (all[..start].to_vec(), forms::marked(all));
    let is_stray = |record: &&Record| !record.is_prose() && SizeLine::parse(record).is_none();
    if let Some(stray) =
        above.iter().find(is_stray).or(all[start..].iter().find(|record| split_at_mark(record).is_none()))
    {
        let cause = "this line is not a vertex, a mark and its neighbours, as the others are; write it so, or delete it";
        return Err(Fault::at(stray.line, cause));
    }
    for record in above {
        match SizeLine::parse(&record) {
            Some(size) => {
                records.remarks.vertices = Some((size.numbers[0], size.line));
                records.remarks.note(size.line, "took this line as the size");
            }
            None => records.remarks.take_title(record.line, &record.text)?,
        }
    }
    Ok(lists)
}

/// Whether every neighbour has a line of its own, and the edges are all listed from both ends, or all from one with
/// the last vertex left alone. Edges and matrices are hardly ever so.
fn is_complete(lists: &[List]) -> bool {
    let vertices: HashSet<&String> = lists.iter().map(|list| &list.vertex).collect();
    let pairs = || lists.iter().flat_map(|list| list.neighbours.iter().map(|name| (&list.vertex, name)));
    if !pairs().all(|(vertex, name)| vertex != name && vertices.contains(name)) {
        return false;
    }
    let listed: HashSet<_> = pairs().collect();
    let mirrored = pairs().filter(|&(vertex, name)| listed.contains(&(name, vertex))).count();
    let has_lone_vertex = lists.iter().any(|list| list.neighbours.is_empty());
    let are_single_edges = lists.iter().all(|list| list.neighbours.len() == 1);
    !listed.is_empty()
        && listed.len() == pairs().count()
        && !are_single_edges
        && (mirrored == listed.len() || (mirrored == 0 && has_lone_vertex))
}
