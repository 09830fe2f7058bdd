//! From edges between named vertices to a matrix.

use super::columns::Edge;
use super::side::Side;
use crate::matrix::assemble::{Assembler, Field, Storage, Symmetry, check_count, check_shape};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::{Names, quoted};
use crate::matrix::number::Number;
use crate::matrix::{Matrix, graph};
use crate::read::cells::Look;
use crate::read::decimal_mark::Marks;
use crate::read::numeral::{is_dash, is_spreadsheet_error, not_a_number};
use crate::read::options::ReadOptions;
use crate::read::remarks::Remarks;

/// The edges so far.
pub(in crate::read) struct Edges {
    pub(super) rows: Side,
    /// `None` for an undirected graph, all of whose vertices are in `rows`.
    cols: Option<Side>,
    pub(super) weighted: bool,
    pub(super) count: u64,
    /// Some edge has the same name at both ends.
    pub(super) has_loop: bool,
    pub(super) marks: Marks,
    assembler: Assembler,
}

impl Edges {
    pub fn new(weighted: bool, remarks: &Remarks, options: &ReadOptions) -> Checked<Self> {
        let undirected = options.graph && !remarks.two_sided;
        let storage = Storage {
            field: if weighted { Field::Real } else { Field::Pattern },
            symmetry: if undirected { Symmetry::Undirected } else { Symmetry::General },
        };
        Ok(Self {
            rows: Side::default(),
            cols: (!undirected).then(Side::default),
            weighted,
            count: 0,
            has_loop: false,
            marks: Marks::new(options.decimal, options.values),
            assembler: Assembler::new(options.values, storage)?.for_edges(),
        })
    }

    pub(super) fn cols(&self) -> &Side {
        self.cols.as_ref().unwrap_or(&self.rows)
    }

    /// A row, or a vertex of an undirected graph, that may have no edge.
    pub fn add_vertex(&mut self, name: &str) {
        self.rows.vertex(name);
    }

    pub fn add(&mut self, edge: &Edge, line: Line, remarks: &mut Remarks) -> Checked<()> {
        if let Some(error) = [edge.row, edge.col].into_iter().find(|name| is_spreadsheet_error(name)) {
            return Err(not_a_number(error).on_line(line));
        }
        if is_dash(edge.col) {
            let cause = "a dash stands in place of the second vertex; delete the dashes between vertices, \
                         or give a vertex without edges one of weight 0";
            return Err(Fault::at(line, cause));
        }
        let number = match (edge.weight, self.weighted) {
            (Some(weight), true)
                if weight.starts_with(char::is_alphabetic) && Look::of(weight) == Look::Word =>
            {
                let cause = format!(
                    "the weight {} is not a number; correct it, or delete the line if it is a second header, \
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

    pub fn finish(mut self, mut remarks: Remarks, options: &ReadOptions) -> Checked<Matrix> {
        let matrix = match self.cols.take() {
            Some(cols) => self.between_sides(cols, options.graph, &mut remarks)?,
            None => self.undirected(&mut remarks)?,
        };
        Ok(remarks.annotate(matrix))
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
        graph::from_adjacency(self.assembler.finish(
            order,
            order,
            Names { rows: names.clone(), cols: names },
        )?)
    }
}
