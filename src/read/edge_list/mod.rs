//! A bipartite graph, one edge a line: a row, a column and perhaps a weight.
//!
//! The two sides have separate names, and a vertex exists only if an edge names it. So it does not
//! matter whether numbers count from 0, from 1, or on from one side to the other.

mod side;

use std::cell::Cell;

use super::cells::{Delimiter, Look, Record, Splitter, legacy_note, without_padding};
use super::decimal_mark::Marks;
use super::lines::Lines;
use super::{Labels, ReadOptions};
use crate::matrix::Matrix;
use crate::matrix::assemble::{Assembler, Field, Storage, check_count};
use crate::matrix::fault::{Checked, Fault, Line, located};
use crate::matrix::names::{Names, quoted};
use crate::matrix::number::Number;
use side::Side;

/// Headings of the two vertex columns that graph tools and their users write.
const HEADINGS: [(&str, &str); 10] = [
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("row", "col"),
    ("row", "column"),
    ("left", "right"),
    ("node1", "node2"),
    ("v1", "v2"),
    ("u", "v"),
    ("i", "j"),
];

struct Edge<'a> {
    row: &'a str,
    col: &'a str,
    weight: Option<&'a str>,
}

struct Graph {
    rows: Side,
    cols: Side,
    weighted: bool,
    marks: Marks,
    assembler: Assembler,
}

pub(super) fn read(lines: &mut Lines, options: &ReadOptions) -> Checked<Matrix> {
    if matches!(options.labels, Some(Labels::FirstColumn | Labels::Both)) {
        return Err(Fault::new("an edge list has no column of labels; pass --labels first-row or none"));
    }
    let (mut first, mut record) = (Record::default(), Record::default());
    if !first.advance(lines, is_comment)? {
        return Err(Fault::new("the input is empty, or has only comments"));
    }
    // Among the edges, a comment may be a vertex whose name starts with the mark.
    let late_comments = Cell::new(0u64);
    let is_late_comment = |line: &str| {
        late_comments.set(late_comments.get() + u64::from(is_comment(line)));
        is_comment(line)
    };
    let mut more = record.advance(lines, is_late_comment)?;
    let sample = if more { &record } else { &first };
    let mut splitter = find_delimiter(sample, &first, options)?;
    let weighted = Edge::split(&mut splitter, sample)?.weight.is_some();
    let field = if weighted { Field::Real } else { Field::Pattern };
    let mut graph = Graph {
        rows: Side::default(),
        cols: Side::default(),
        weighted,
        marks: Marks::new(options.decimal),
        assembler: Assembler::new(options.values, Storage { field, ..Storage::GENERAL })?,
    };
    while more {
        graph.add(&Edge::split(&mut splitter, &record)?, record.line)?;
        more = record.advance(lines, is_late_comment)?;
    }

    // The first line comes last, as the others tell whether it is a header.
    let mut notes = Vec::new();
    let header = match options.labels {
        Some(labels) => labels == Labels::FirstRow,
        None => graph.is_header(&Edge::split(&mut splitter, &first)?, first.line, &mut notes)?,
    };
    if header {
        notes.push(located(first.line, &format!("took {} as a header", quoted(first.text.trim()))));
    } else {
        graph.add(&Edge::split(&mut splitter, &first)?, first.line)?;
    }
    if late_comments.get() > 0 {
        let count = late_comments.get();
        notes.push(format!(
            "lines that start with # or % were skipped among the edges ({count}); quote such a name"
        ));
    }
    graph.marks.check(splitter.delimiter.usual_mark())?;
    let mut matrix = graph.finish(&mut notes)?;
    if matrix.rows() == 0 {
        return Err(Fault::at(first.line, "there is a header and no edge; pass --labels none if it is one"));
    }
    notes.into_iter().chain(legacy_note(lines)).for_each(|note| matrix.add_note(note));
    Ok(matrix)
}

/// Also the line with which Excel names its delimiter.
fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || (line.starts_with("sep=") && line.len() == "sep=;".len())
}

/// The delimiter that makes an edge of `record`; by preference also of `first`, and with a weight
/// that is a number.
fn find_delimiter(record: &Record, first: &Record, options: &ReadOptions) -> Checked<Splitter> {
    let flaws = |delimiter| {
        let mut splitter = Splitter::new(delimiter);
        let first_misfits = Edge::split(&mut splitter, first).is_err();
        let weight = Edge::split(&mut splitter, record).ok()?.weight;
        Some((first_misfits, weight.is_some_and(|weight| Look::of(weight) != Look::Number)))
    };
    let fitting = Delimiter::candidates(options.decimal).into_iter().filter_map(|d| Some((d, flaws(d)?)));
    let delimiter = fitting.min_by_key(|&(_, flaws)| flaws).map(|(delimiter, _)| delimiter);
    // `a b 1,5` is also the two names `a b 1` and `5`.
    if delimiter == Some(Delimiter::Comma) && options.decimal.is_none() {
        let words: Vec<&str> = record.text.split_whitespace().take(4).collect();
        if let [row, col, weight] = words[..]
            && !row.contains(',')
            && !col.contains(',')
            && Look::of(weight) == Look::Number
        {
            let cause = "the comma could part two names or be a decimal mark; pass --decimal point or comma";
            return Err(Fault::at(record.line, cause));
        }
    }
    delimiter.map(Splitter::new).ok_or_else(|| not_an_edge(record))
}

fn not_an_edge(record: &Record) -> Fault {
    let cause = format!(
        "{} is not two vertices and an optional weight; keep to one delimiter, quote names that contain it, \
         and put # before other lines",
        quoted(record.text.trim())
    );
    Fault::at(record.line, cause)
}

impl<'a> Edge<'a> {
    fn split(splitter: &'a mut Splitter, record: &'a Record) -> Checked<Self> {
        let (row, col, weight) = match *without_padding(&splitter.split(&record.text)) {
            // NetworkX writes the attributes of an edge as a Python dictionary.
            [row, col] | [row, col, "{}"] => (row, col, None),
            [row, col, "{'weight':", weight] => (row, col, Some(weight.strip_suffix('}').unwrap_or(weight))),
            [row, col, weight] => (row, col, Some(weight)),
            _ => return Err(not_an_edge(record)),
        };
        if row.is_empty() || col.is_empty() {
            return Err(not_an_edge(record));
        }
        Ok(Self { row, col, weight })
    }
}

impl Graph {
    fn add(&mut self, edge: &Edge, line: Line) -> Checked<()> {
        let number = match (edge.weight, self.weighted) {
            (Some(weight), true)
                if weight.starts_with(char::is_alphabetic) && Look::of(weight) == Look::Word =>
            {
                let cause = format!(
                    "the weight {} is not a number; put # before any title or second header",
                    quoted(weight)
                );
                return Err(Fault::at(line, cause));
            }
            (Some(weight), true) => self.marks.value(weight, line)?,
            (None, false) => Number::ONE,
            _ => {
                return Err(Fault::at(
                    line,
                    "some edges have a weight and some do not; give all of them one",
                ));
            }
        };
        let (row, col) = (self.rows.vertex(edge.row), self.cols.vertex(edge.col));
        // Edges of weight 0 add vertices but no entries.
        check_count(u64::from(row.max(col))).map_err(|fault| fault.on_line(line))?;
        self.assembler.push(row, col, number, line)
    }

    fn is_header(&self, first: &Edge, line: Line, notes: &mut Vec<String>) -> Checked<bool> {
        let isolated = !self.rows.has(first.row) && !self.cols.has(first.col);
        let words = Look::of(first.row) == Look::Word && Look::of(first.col) == Look::Word;
        let over_numbers = self.rows.is_numbered() || self.cols.is_numbered();
        let ask = || {
            let cause =
                "the first line could be a header or an edge; pass --labels first-row or --labels none";
            Err(Fault::at(line, cause))
        };
        if let Some(weight) = first.weight {
            // pandas heads unnamed columns with their numbers.
            if (first.row, first.col, weight) == ("0", "1", "2") {
                return ask();
            }
            return match Look::of(weight) {
                Look::Word if !(isolated && words) => ask(),
                look => Ok(look == Look::Word),
            };
        }
        let is_heading = |(row, col): &(&str, &str)| {
            first.row.eq_ignore_ascii_case(row) && first.col.eq_ignore_ascii_case(col)
        };
        if isolated && words && (over_numbers || HEADINGS.iter().any(is_heading)) {
            return Ok(true);
        }
        // An edge of weight 1 that meets no other leaves the permanent as it is, so a note is enough.
        if isolated && words {
            notes.push(located(
                line,
                "took the first line as an edge; pass --labels first-row if it is a header",
            ));
        }
        Ok(false)
    }

    fn finish(mut self, notes: &mut Vec<String>) -> Checked<Matrix> {
        notes.extend(self.rows.gap_note("row"));
        notes.extend(self.cols.gap_note("column"));
        let ((row_places, rows), (col_places, cols)) = (self.rows.sorted(), self.cols.sorted());
        notes.extend(side::lookalike_note(&rows));
        notes.extend(side::lookalike_note(&cols));
        notes.push(format!("the edges name {} rows and {} columns", rows.len(), cols.len()));
        self.assembler.renumber(|row, col| (row_places[row as usize], col_places[col as usize]));
        self.assembler.finish(rows.len(), cols.len(), Names { rows, cols })
    }
}
