//! Free-form text, or the rows of a sheet: which of brackets, triplets, adjacency lists, edges and a table it holds.

use std::io::Read;

use super::lines::Lines;
use super::numeral::{ELIDED, is_ellipsis};
use super::options::{Format, Labels, ReadOptions};
use super::positions::EDGE_CELLS;
use super::printout;
use super::records::Records;
use super::{adjacency_list, brackets, edge_list, table, triplets};
use crate::matrix::fault::{Checked, Fault};
use crate::matrix::{Matrix, graph};

pub(super) fn read(input: &mut dyn Read, options: &ReadOptions) -> Checked<Matrix> {
    let edges = options.graph || matches!(options.format, Some(Format::EdgeList | Format::AdjacencyList));
    let is_comment = if edges { edge_list::is_comment } else { table::is_comment };
    read_records(Records::new(Lines::new(input), is_comment)?, options)
}

pub(super) fn read_records(mut records: Records, options: &ReadOptions) -> Checked<Matrix> {
    records.preview().iter().try_for_each(|record| printout::check(record.line, &record.text))?;
    // Whatever else is wrong with a printout that leaves entries out, that is what to say.
    let elided =
        records.preview().iter().find(|record| record.words().any(is_ellipsis) && !record.is_prose());
    let elided = elided.map(|record| Fault::at(record.line, ELIDED));
    if let Some(lists) = adjacency_list::recognise(&mut records, options)? {
        return elided.map_or_else(|| adjacency_list::read(&lists, records.remarks, options), Err);
    }
    let advice = adjacency_list::advice(records.preview(), options);
    route(records, options).map_err(|fault| match (elided, advice) {
        (Some(elided), _) => elided,
        (None, Some(advice)) => fault.and(advice),
        (None, None) => fault,
    })
}

fn route(mut records: Records, options: &ReadOptions) -> Checked<Matrix> {
    let as_given = |matrix| graph::from_adjacency_if(options.graph, matrix);
    brackets::enclose_bare_rows(&mut records)?;
    if let Some(start) = brackets::recognise(records.preview()) {
        records.skip_titles(start)?;
        if !options.graph && options.format != Some(Format::EdgeList) {
            return as_given(brackets::read(records, options)?);
        }
        let tuples = brackets::lists_tuples(&records.preview()[0]);
        let rows = brackets::as_records(records)?;
        let edges =
            options.format.map_or_else(|| tuples || holds_edges(&rows, options), |f| f == Format::EdgeList);
        if edges {
            return edge_list::read(rows, options);
        }
        return as_given(table::read(rows, &ReadOptions { labels: Some(Labels::None), ..options.clone() })?);
    }
    if records.remarks.is_sparse() {
        return as_given(triplets::read(records, None, options)?);
    }
    if options.format == Some(Format::EdgeList) {
        return edge_list::read(records, options);
    }
    if options.format.is_none() {
        if let Some(size) = triplets::recognise(&mut records, options)? {
            return as_given(triplets::read(records, Some(size), options)?);
        }
        if options.graph && holds_edges(&records, options) {
            return edge_list::read(records, options);
        }
    }
    let matrix = table::read(records, options)?;
    let may_be_edges = options.format.is_none() && matrix.cols() <= EDGE_CELLS && !matrix.is_symmetric();
    as_given(matrix).map_err(|fault| match may_be_edges {
        true => fault.and("if its lines are edges, keep it and add `format=edge-list`"),
        false => fault,
    })
}

/// Tells the edges of a graph from its adjacency matrix, whose rows look like edges at orders 2 and 3.
fn holds_edges(records: &Records, options: &ReadOptions) -> bool {
    let as_table = |labels| {
        let copy = Records::held(records.preview().to_vec(), records.remarks.clone());
        table::read(copy, &ReadOptions { labels, ..options.clone() })
    };
    // Labelled rows stay a matrix even where the table reader has to ask about its labels.
    let is_square = || {
        records.is_short()
            && (as_table(options.labels).is_ok_and(|matrix| matrix.rows() == matrix.cols())
                || as_table(Some(Labels::FirstColumn))
                    .is_ok_and(|matrix| matrix.is_symmetric() && !matrix.has_diagonal()))
    };
    edge_list::recognise(records.preview(), options)
        && !adjacency_list::are_marked(records.preview())
        && !table::is_wide(records.preview(), options)
        && (records.remarks.two_sided || !is_square())
}
