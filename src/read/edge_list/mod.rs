//! A graph, one edge a line: two vertices and perhaps a weight.
//!
//! The two columns are the two sides and have separate names, unless the graph is undirected. A vertex
//! exists only if an edge names it. So it does not matter whether numbers count from 0, from 1, or on
//! from one side to the other.

mod columns;
mod side;
mod top;

use super::cells::Look;
use super::decimal_mark::Marks;
use super::options::{Labels, ReadOptions};
use super::records::{Record, Records};
use super::remarks::Remarks;
use super::triplets::miscounted;
use crate::matrix::assemble::{Assembler, Field, Storage, Symmetry, check_count, check_shape};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::{Names, quoted};
use crate::matrix::number::Number;
use crate::matrix::{Matrix, bipartite};
use columns::{Columns, Edge, not_an_edge};
use side::Side;

/// The edges so far.
struct Edges {
    rows: Side,
    /// `None` for an undirected graph, all of whose vertices are in `rows`.
    cols: Option<Side>,
    weighted: bool,
    count: u64,
    /// Some edge has the same name at both ends.
    has_loop: bool,
    marks: Marks,
    assembler: Assembler,
}

/// Whether the records end in an edge.
pub(super) fn recognise(preview: &[Record], options: &ReadOptions) -> bool {
    Columns::find(preview, options).is_ok_and(|mut columns| columns.edge(&preview[preview.len() - 1]).is_ok())
}

/// Also the line with which Excel names its delimiter.
pub(super) fn is_comment(line: &str) -> bool {
    line.starts_with(['#', '%']) || (line.starts_with("sep=") && line.len() == "sep=;".len())
}

pub(super) fn read(mut records: Records, options: &ReadOptions) -> Checked<Matrix> {
    if matches!(options.labels, Some(Labels::FirstColumn | Labels::Both)) {
        return Err(Fault::new("an edge list has no column of labels; pass `labels=first-row` or none"));
    }
    let mut columns = Columns::find(records.preview(), options)?;
    let weighted = columns.are_weighted(records.preview());
    let titles = records.preview()[..top::count_titles(records.preview(), &mut columns, weighted)].to_vec();
    records.skip_titles(titles.len())?;

    let undirected = options.graph && !records.remarks.two_sided;
    let storage = Storage {
        field: if weighted { Field::Real } else { Field::Pattern },
        symmetry: if undirected { Symmetry::Undirected } else { Symmetry::General },
    };
    let mut edges = Edges {
        rows: Side::default(),
        cols: (!undirected).then(Side::default),
        weighted,
        count: 0,
        has_loop: false,
        marks: Marks::new(options.decimal),
        assembler: Assembler::new(options.values, storage)?,
    };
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
    let matrix = match edges.cols.take() {
        Some(cols) => edges.between_sides(cols, options.graph, &mut remarks)?,
        None => edges.undirected(&mut remarks)?,
    };
    Ok(remarks.annotate(matrix))
}

impl Edges {
    fn cols(&self) -> &Side {
        self.cols.as_ref().unwrap_or(&self.rows)
    }

    fn add(&mut self, edge: &Edge, line: Line, remarks: &mut Remarks) -> Checked<()> {
        let number = match (edge.weight, self.weighted) {
            (Some(weight), true)
                if weight.starts_with(char::is_alphabetic) && Look::of(weight) == Look::Word =>
            {
                let cause = format!(
                    "the weight {} is not a number; put # before any second header, \
                     or head the column `note` if it holds no weights",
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
        if edge.undirected {
            remarks.undirected.get_or_insert(line);
        }
        let row = self.rows.vertex(edge.row);
        let col = self.cols.as_mut().unwrap_or(&mut self.rows).vertex(edge.col);
        self.count += 1;
        self.has_loop |= edge.row == edge.col;
        // Edges of weight 0 add vertices but no entries.
        check_count(u64::from(row.max(col))).map_err(|fault| fault.on_line(line))?;
        self.assembler.push(row, col, number, line)
    }

    /// With `perfect`, sides of unequal size are made square, so that the permanent is 0.
    fn between_sides(mut self, cols: Side, perfect: bool, remarks: &mut Remarks) -> Checked<Matrix> {
        // If no name is in both columns, they are the two sides however the edges are meant.
        let shared = !remarks.two_sided && self.rows.meets(&cols);
        self.rows.note_gaps("row", remarks);
        cols.note_gaps("column", remarks);
        let ((row_places, rows), (col_places, cols)) = (self.rows.sorted(remarks), cols.sorted(remarks));
        let (height, width, same_names) = (rows.len(), cols.len(), rows == cols);
        self.assembler.renumber(|row, col| (row_places[row as usize], col_places[col as usize]));
        let order = if perfect { height.max(width) } else { 0 };
        let matrix = self.assembler.finish(height.max(order), width.max(order), Names { rows, cols })?;

        let mirrored = same_names && matrix.is_symmetric();
        if let Some(line) = remarks.undirected.or(remarks.symmetric.filter(|_| !mirrored)).filter(|_| shared)
        {
            let cause = "this line declares the graph undirected, and some vertices stand in both columns; \
                         pass `graph=` to count its perfect matchings";
            return Err(Fault::at(line, cause));
        }
        remarks.check_shape(height, width, (0, 0))?;
        remarks.note(0, &format!("the edges name {height} rows and {width} columns"));
        if shared && !self.has_loop {
            let warning = "some names stand in both columns, and were read as a row and as a column; \
                           if the edges are those of an undirected graph, pass `graph=`";
            remarks.note(0, warning);
        }
        Ok(matrix)
    }

    fn undirected(mut self, remarks: &mut Remarks) -> Checked<Matrix> {
        self.rows.note_gaps("vertex", remarks);
        let (places, names) = self.rows.sorted(remarks);
        // Declared vertices that no edge names leave the graph without a perfect matching.
        let (order, line) = remarks.vertices.or(remarks.rows).unwrap_or((names.len() as u64, 0));
        if order < names.len() as u64 {
            let cause = format!(
                "this line declares {order} vertices, but the edges name {}; correct it",
                names.len()
            );
            return Err(Fault::at(line, cause));
        }
        let (order, _) = check_shape(order, order).map_err(|fault| fault.on_line(line))?;
        self.assembler.renumber(|from, to| (places[from as usize], places[to as usize]));
        bipartite::from_adjacency(self.assembler.finish(
            order,
            order,
            Names { rows: names.clone(), cols: names },
        )?)
    }
}
