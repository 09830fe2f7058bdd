//! Which columns of an edge list its header makes the vertices and the weight.

use crate::matrix::fault::Line;
use crate::read::cells::Look;
use crate::read::headings::{
    are_vertex_pair, is_annotation, is_index, is_weight, may_be_weight, mentions_weight, names_vertices,
};
use crate::read::positions::EDGE_CELLS;

/// Where the parts of an edge stand, counted from 0.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Places {
    pub vertices: [usize; 2],
    /// Past the headings if they have none.
    pub weight: usize,
}

impl Places {
    pub const USUAL: Self = Self { vertices: [0, 1], weight: 2 };
}

/// A header that says more than the usual places do.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub line: Line,
    pub width: usize,
    pub places: Places,
    /// The weight has that word in its heading, so other columns may hold numbers.
    pub names_weight: bool,
    /// Its first column is headed `id`, and could number the edges or be a vertex.
    pub is_ambiguous: bool,
}

impl Header {
    /// `third_is_number` tells of the edges below. `spaced` says that only spaces part the cells.
    pub fn parse(cells: &[&str], line: Line, third_is_number: bool, spaced: bool) -> Option<Self> {
        let width = cells.len();
        let first =
            usize::from(width > 2 && is_index(cells[0]) && (cells[0].is_empty() || width > EDGE_CELLS));
        if width < EDGE_CELLS || cells[first..].iter().any(|cell| Look::of(cell) != Look::Word) {
            return None;
        }
        let pair = (first..width).find_map(|row| {
            (row + 1..width).find(|&col| are_vertex_pair(cells[row], cells[col])).map(|col| [row, col])
        });
        let only = |is: fn(&str) -> bool| {
            let mut found = (first..width).filter(|&col| is(cells[col]));
            found.next().filter(|_| found.next().is_none())
        };
        // `value,slot,skill` may well be in the usual order, and `Weight of edges` a title.
        let may_move = pair.is_some()
            || !third_is_number
            || cells.iter().filter(|cell| names_vertices(cell)).count() == 2;
        let stands = |&col: &usize| may_move || col >= first + Places::USUAL.weight;
        let named = only(is_weight)
            .filter(|col| !spaced || stands(col))
            .or_else(|| only(may_be_weight).filter(stands));

        let unnamed: Vec<usize> = (first..width).filter(|&col| Some(col) != named).collect();
        let vertices = pair.or_else(|| unnamed.first_chunk().copied())?;
        let is_other = |col: &usize| !vertices.contains(col) && !is_annotation(cells[*col]);
        let others: Vec<usize> = unnamed.into_iter().filter(is_other).collect();
        let weight = match (named, &others[..]) {
            (Some(weight), _) | (None, &[weight]) => weight,
            (None, []) => width,
            _ => return None,
        };
        let is_ambiguous =
            pair.is_none() && named.is_some() && !others.is_empty() && cells[0].eq_ignore_ascii_case("id");
        let places = Places { vertices, weight };
        (places != Places::USUAL || width > EDGE_CELLS).then_some(Self {
            line,
            width,
            places,
            names_weight: named.is_some_and(|col| mentions_weight(cells[col])),
            is_ambiguous,
        })
    }
}
