//! The ways to write adjacency lists: `1: 2 6`, `1 2 6`, and `{1: [2, 6]}`.

use std::collections::HashSet;

use crate::matrix::fault::Line;
use crate::read::cells::{Delimiter, Look, Splitter};
use crate::read::headings::may_be_weight;
use crate::read::numeral::is_dash;
use crate::read::records::Record;

/// What may stand between a vertex and its neighbours. One that holds another comes before it.
const MARKS: [&str; 6] = ["<->", "->", "=>", "→", " -- ", ":"];

/// What parts names that may have spaces in them.
const SEPARATORS: [char; 3] = [',', ';', '\t'];

pub(in crate::read) struct List {
    pub line: Line,
    pub vertex: String,
    pub neighbours: Vec<String>,
}

impl List {
    fn new<'a>(line: Line, vertex: &str, neighbours: impl IntoIterator<Item = &'a str>) -> Self {
        let neighbours =
            neighbours.into_iter().map(unquoted).filter(|name| !name.is_empty() && !is_dash(name));
        Self {
            line,
            vertex: unquoted(vertex).to_owned(),
            neighbours: neighbours.map(str::to_owned).collect(),
        }
    }
}

fn unquoted(name: &str) -> &str {
    name.trim().trim_matches(['"', '\''])
}

/// Whether some vertex that has a list is in one too.
pub(super) fn vertices_recur(lists: &[List]) -> bool {
    let vertices: HashSet<&String> = lists.iter().map(|list| &list.vertex).collect();
    lists.iter().flat_map(|list| &list.neighbours).any(|name| vertices.contains(name))
}

/// What stands before and after the mark of a line.
pub(super) fn split_at_mark(record: &Record) -> Option<(&str, &str)> {
    let (vertex, rest) = MARKS.iter().find_map(|mark| record.text.split_once(mark))?;
    let (vertex, words) = (vertex.trim(), vertex.split_whitespace());
    // An edge may have a mark in its attributes or its note.
    let is_edge = vertex.contains(SEPARATORS)
        || vertex.contains(['{', '[', '#'])
        || words.clone().skip(2).any(may_be_weight)
        || words.skip(2).any(|word| Look::of(word) == Look::Number);
    (!vertex.is_empty() && !is_edge).then_some((vertex, rest))
}

/// The lists of those records that have a mark.
pub(super) fn marked(records: &[Record]) -> Vec<List> {
    let lines: Vec<(Line, &str, &str)> = records
        .iter()
        .filter_map(|record| {
            let (vertex, rest) = split_at_mark(record)?;
            let rest = rest.trim().trim_end_matches([',', ';']);
            let enclosed =
                rest.strip_prefix(['[', '{', '(']).and_then(|rest| rest.strip_suffix([']', '}', ')']));
            Some((record.line, vertex, enclosed.unwrap_or(rest)))
        })
        .collect();
    let has_spaces = |vertex: &str| vertex.contains(' ') && !vertex.starts_with('"');
    let by_spaces = !lines.iter().any(|(_, vertex, rest)| rest.contains(SEPARATORS) || has_spaces(vertex));
    let mut splitter = Splitter::new(Delimiter::Spaces);
    let list = |(line, vertex, rest): (Line, &str, &str)| match by_spaces {
        true => List::new(line, vertex, splitter.split(rest)),
        false => List::new(line, vertex, rest.split(SEPARATORS)),
    };
    lines.into_iter().map(list).collect()
}

/// Lines of a vertex and then its neighbours, as NetworkX writes them.
pub(super) fn unmarked(records: &[Record]) -> Vec<List> {
    let has = |c: char| records.iter().any(|record| record.text.trim().contains(c));
    let firm = [('\t', Delimiter::Tab), (';', Delimiter::Semicolon), (',', Delimiter::Comma)];
    let mut splitter =
        Splitter::new(firm.into_iter().find(|&(c, _)| has(c)).map_or(Delimiter::Spaces, |(_, found)| found));
    let list = |record: &Record| {
        let mut names = splitter.split(&record.text).into_iter().filter(|name| !name.is_empty());
        Some(List::new(record.line, names.next()?, names))
    };
    records.iter().filter_map(list).collect()
}

/// Whether a dictionary of Python or JSON opens here, perhaps in an assignment.
pub(super) fn opens_dictionary(record: &Record) -> bool {
    let opening = record.text.split_once('{').filter(|_| !record.is_sheet_row());
    opening.is_some_and(|(before, after)| {
        (before.trim().is_empty() || before.trim_end().ends_with('=')) && !after.trim_start().starts_with('{')
    })
}

/// `None` unless the records are one dictionary, each of whose values is a flat list.
pub(super) fn dictionary(records: &[Record]) -> Option<Vec<List>> {
    let (mut text, mut ends) = (String::new(), Vec::new());
    for record in records {
        text += &record.text;
        ends.push(text.len());
    }
    let (mut rest, mut lists) = (text.split_once('{')?.1, Vec::new());
    while !matches!(rest.trim(), "}" | "};") {
        let (vertex, value) = rest.split_once(':')?;
        let line = records.get(ends.partition_point(|&end| end < text.len() - value.len()))?.line;
        let (names, after) = value.trim_start().strip_prefix(['[', '(', '{'])?.split_once([']', ')', '}'])?;
        if [vertex, names].iter().any(|part| part.contains(['[', '(', '{', ':'])) {
            return None;
        }
        lists.push(List::new(line, vertex, names.split(',')));
        rest = after.trim_start().strip_prefix(',').unwrap_or(after);
    }
    Some(lists).filter(|lists| !lists.is_empty())
}
