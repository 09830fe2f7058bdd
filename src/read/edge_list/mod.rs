//! A graph, one edge a line: two vertices and perhaps a weight.
//!
//! The two columns are the two sides and have separate names, unless the graph is undirected. A vertex
//! exists only if an edge names it. So it does not matter whether numbers count from 0, from 1, or on
//! from one side to the other.

mod columns;
mod edges;
mod header;
mod side;
mod top;

use super::cells::is_delimiter;
use super::numeral::is_spreadsheet_error;
use super::options::{Labels, ReadOptions};
use super::records::{Record, Records};
use super::triplets::miscounted;
use crate::matrix::Matrix;
use crate::matrix::fault::{Checked, Fault};
pub(super) use columns::Edge;
use columns::{Columns, not_an_edge};
pub(super) use edges::Edges;
pub(super) use side::Side;

/// Whether the records end in an edge.
pub(super) fn recognise(preview: &[Record], options: &ReadOptions) -> bool {
    Columns::find(preview, options).is_ok_and(|mut columns| columns.edge(&preview[preview.len() - 1]).is_ok())
}

/// Also the line with which Excel names its delimiter.
pub(super) fn is_comment(line: &str) -> bool {
    let is_error = line.split(is_delimiter).next().is_some_and(is_spreadsheet_error);
    (line.starts_with(['#', '%']) && !is_error) || (line.starts_with("sep=") && line.len() == "sep=;".len())
}

pub(super) fn read(mut records: Records, options: &ReadOptions) -> Checked<Matrix> {
    if matches!(options.labels, Some(Labels::FirstColumn | Labels::Both)) {
        return Err(Fault::new("an edge list has no column of labels; pass `labels=first-row` or none"));
    }
    let mut columns = Columns::find(records.preview(), options)?;
    let weighted = columns.are_weighted(records.preview());
    let titles = records.preview()[..top::count_titles(records.preview(), &mut columns, weighted)].to_vec();
    records.skip_titles(titles.len())?;

    let mut edges = Edges::new(weighted, &records.remarks, options)?;
    let (mut first, mut record) = (Record::default(), Record::default());
    records.advance(&mut first)?;
    while records.advance(&mut record)? {
        edges.add(&columns.edge(&record)?, record.line, &mut records.remarks)?;
    }

    // The first line comes last, as the others tell what it is.
    let mut remarks = records.remarks;
    if !top::is_skipped(&first, &edges, &mut columns, options.labels, &mut remarks)? {
        edges.add(&columns.edge(&first)?, first.line, &mut remarks)?;
    }
    if edges.count == 0 {
        return Err(Fault::at(first.line, "there is a header and no edge; pass `labels=none` if it is one"));
    }
    // What starts with a vertex is a flawed edge.
    if let Some(title) =
        titles.iter().find(|title| title.words().next().is_some_and(|word| edges.rows.has(word)))
    {
        return Err(not_an_edge(title));
    }
    // Among the edges, a comment may be a vertex whose name starts with the mark.
    if records.late_comments > 0 {
        let count = records.late_comments;
        remarks.note(
            0,
            &format!(
                "lines that start with # or % were skipped among the edges ({count}); quote such a name"
            ),
        );
    }
    if let Some((declared, line)) = remarks.entries.filter(|&(declared, _)| declared != edges.count) {
        return Err(miscounted(line, declared, edges.count));
    }
    edges.marks.check(columns.usual_mark())?;
    columns.note_order(&mut remarks);
    edges.finish(remarks, options)
}
