//! What stands above the edges: titles, a header or a size.

use super::columns::{Columns, Edge};
use super::{Edges, Side};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::quoted;
use crate::read::cells::{Delimiter, Look};
use crate::read::headings::{are_vertex_pair, is_weight, may_be_weight, names_vertices, stem};
use crate::read::options::Labels;
use crate::read::records::Record;
use crate::read::remarks::Remarks;
use crate::read::size_line::SizeLine;
use crate::read::triplets::miscounted;

/// Whether the words are among those that usually head an edge list.
fn is_heading(edge: &Edge) -> bool {
    are_vertex_pair(edge.row, edge.col)
        || edge.weight.map_or_else(|| has_weight_as_vertex(edge), may_be_weight)
}

fn has_weight_as_vertex(edge: &Edge) -> bool {
    is_weight(edge.row) || is_weight(edge.col)
}

/// How many of the first records are prose that can be neither an edge nor the header.
pub(super) fn count_titles(preview: &[Record], columns: &mut Columns, weighted: bool) -> usize {
    let spaced = columns.delimiter() == Delimiter::Spaces;
    let last = columns.edge(&preview[preview.len() - 1]);
    let numeric_weights = last.is_ok_and(|edge| edge.weight.map(Look::of) == Some(Look::Number));
    let is_title = |pair: &&[Record]| {
        let (record, next) = (&pair[0], &pair[1]);
        if !record.is_prose() || columns.header() == Some(record.line) {
            return false;
        }
        // Below what can be the header, a word in place of the weight is a flaw and makes no second header.
        let may_be_header = columns.edge(record).is_ok_and(|edge| {
            edge.weight.map(Look::of) == Some(Look::Word)
                && (!spaced || is_heading(&edge) || names_vertices(edge.row))
        });
        let above_header = columns.header() == Some(next.line)
            || columns.edge(next).is_ok_and(|edge| {
                is_heading(&edge)
                    || (!may_be_header && numeric_weights && edge.weight.map(Look::of) == Some(Look::Word))
            });
        let lone = columns.filled(record) == 1;
        match columns.edge(record).map(|edge| edge.weight.map(Look::of)) {
            Ok(Some(Look::Number)) => false,
            Ok(weight) => above_header || (spaced && weight.is_some() != weighted),
            Err(_) => above_header || spaced || lone,
        }
    };
    preview.windows(2).take_while(is_title).count()
}

/// Whether the first record is no edge, judged once all the `others` are known.
pub(super) fn is_skipped(
    first: &Record,
    others: &Edges,
    columns: &mut Columns,
    labels: Option<Labels>,
    remarks: &mut Remarks,
) -> Checked<bool> {
    if labels == Some(Labels::None) {
        return Ok(false);
    }
    if let Some(size) = SizeLine::parse(first)
        && take_size(&size, others, labels.is_some(), remarks)?
    {
        return Ok(true);
    }
    let header = labels.is_some()
        || columns.header() == Some(first.line)
        || is_header(&columns.edge(first)?, first.line, others, remarks)?;
    if header {
        if columns.edge(first).is_ok_and(|edge| has_weight_as_vertex(&edge)) {
            let cause = "this line could be a title, or a header with the weights in place of a vertex; \
                         delete a title, or head the two vertices `source` and `target`";
            return Err(Fault::at(first.line, cause));
        }
        remarks.note(first.line, &format!("took {} as a header", quoted(first.text.trim())));
        if !others.weighted && columns.edge(first).is_ok_and(|edge| edge.weight.is_some_and(is_weight)) {
            remarks.note(first.line, "the column of weights is empty, so every edge was given the weight 1");
        }
    }
    Ok(header)
}

/// `given` says that the user has called the line a header.
fn take_size(size: &SizeLine, others: &Edges, given: bool, remarks: &mut Remarks) -> Checked<bool> {
    let (rows, cols, count) = size.sparse_shape().unwrap_or((size.numbers[0], size.numbers[0], others.count));
    if others.count < 2 || !others.rows.is_within(rows) || !others.cols().is_within(cols) {
        return Ok(false);
    }
    let may_be_edge = !size.typed && size.numbers.len() == 2 + usize::from(others.weighted);
    // Among positions that include the diagonal, a pair within the same range is one more of them.
    if may_be_edge && !others.weighted && others.has_loop && count <= rows {
        return Ok(false);
    }
    if count != others.count {
        if !may_be_edge {
            return Err(miscounted(size.line, count, others.count));
        }
        if count > others.count && !given {
            remarks.note(size.line, "took this line as an edge; if it is a size, the file is cut short");
        }
        return Ok(false);
    }
    if may_be_edge && !given {
        let cause = "this line seems to be the size of what follows, but could be an edge; \
                     pass `labels=first-row` if it is the size, or else move it below another edge";
        return Err(Fault::at(size.line, cause));
    }
    remarks.declare_shape(size.line, rows, cols)?;
    remarks.note(size.line, "took this line as the size");
    Ok(true)
}

fn is_header(first: &Edge, line: Line, others: &Edges, remarks: &mut Remarks) -> Checked<bool> {
    let (rows, cols) = (&others.rows, others.cols());
    let isolated = !rows.has(first.row) && !cols.has(first.col);
    let (row_word, col_word) = (Look::of(first.row) == Look::Word, Look::of(first.col) == Look::Word);
    let words = row_word && col_word;
    let over_numbers = (row_word && rows.is_numbered()) || (col_word && cols.is_numbered());
    let ask = || {
        let cause = "the first line could be a header or an edge; pass `labels=first-row` or `labels=none`";
        Err(Fault::at(line, cause))
    };
    match first.weight {
        // pandas heads unnamed columns with their numbers.
        Some("2") if (first.row, first.col) == ("0", "1") => ask(),
        Some(weight) if Look::of(weight) == Look::Word => {
            let is_numbered_alike = |name: &str, side: &Side| name != stem(name) && shares_stem(name, side);
            let like_others =
                !isolated || is_numbered_alike(first.row, rows) || is_numbered_alike(first.col, cols);
            // Otherwise it is an edge, and its weight is refused.
            if is_heading(first) || (words && !like_others) {
                Ok(true)
            } else if like_others {
                Ok(false)
            } else {
                ask()
            }
        }
        // An edge whose weight is missing, whatever its vertices.
        Some(weight) if Look::of(weight) == Look::Missing => Ok(false),
        None if isolated
            && words
            && (over_numbers || is_heading(first) || heads_names(first, rows, cols)) =>
        {
            Ok(true)
        }
        // As the title `Table 1` is.
        _ if over_numbers && others.count > 1 => ask(),
        _ => {
            // An edge that meets no other is a factor of the permanent, and 1 if it has no weight.
            if isolated && words {
                remarks
                    .note(line, "took the first line as an edge; pass `labels=first-row` if it is a header");
            }
            Ok(false)
        }
    }
}

/// Whether two words that no edge has are headings: by what they say, or by differing from all the names below.
fn heads_names(first: &Edge, rows: &Side, cols: &Side) -> bool {
    let columns = [(first.row, rows), (first.col, cols)];
    let says_kind = |&(word, side): &(&str, &Side)| names_vertices(word) && !shares_stem(word, side);
    let stands_out = |&(word, side): &(&str, &Side)| {
        let has_digit = |name: &str| name.contains(|c: char| c.is_ascii_digit());
        let is_capitalised = |name: &str| name.starts_with(char::is_uppercase);
        let differs = |by: &dyn Fn(&str) -> bool| side.words().all(|name| by(name) != by(word));
        side.words().count() > 1 && ((!has_digit(word) && differs(&has_digit)) || differs(&is_capitalised))
    };
    columns.iter().all(|column| says_kind(column) || stands_out(column))
}

/// As `worker1` does with `worker2`.
fn shares_stem(name: &str, side: &Side) -> bool {
    side.words().any(|other| stem(other) == stem(name))
}
