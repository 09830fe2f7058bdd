//! What comments and titles say about the data.
//!
//! Every line of free-form text that is skipped passes through here, so that none which changes the
//! value is lost: it is either held against the data, or refused.

use super::numeral::short_integer;
use super::printout::{self, check_factor, plain};
use crate::matrix::Matrix;
use crate::matrix::fault::{Checked, Fault, Line, located};
use crate::matrix::names::quoted;

/// A number that the file gives, and its line.
pub(super) type Declared = Option<(u64, Line)>;

#[derive(Clone, Default)]
pub(super) struct Remarks {
    pub rows: Declared,
    pub cols: Declared,
    pub entries: Declared,
    pub vertices: Declared,
    /// As in Octave's `# type: diagonal matrix`.
    kind: Option<String>,
    /// A line that calls the data undirected.
    pub undirected: Option<Line>,
    /// A line that calls the data undirected or symmetric.
    pub symmetric: Option<Line>,
    /// KONECT's `% bip`: each side numbers its own vertices.
    pub two_sided: bool,
    /// The line that opens a KONECT file. The next gives its size.
    konect: Option<Line>,
    notes: Vec<String>,
}

impl Remarks {
    pub fn note(&mut self, line: Line, text: &str) {
        self.notes.push(located(line, text));
    }

    pub fn take_title(&mut self, line: Line, text: &str) -> Checked<()> {
        self.note(line, &format!("skipped {} as a title", quoted(text.trim())));
        self.take_comment(line, text)
    }

    /// Takes a line that a console prints above a matrix, such as `A =` or `3×3 Matrix{Int64}:`.
    /// Left in, it could pass for a header. Returns false for any other line.
    pub fn take_preamble(&mut self, line: Line, text: &str) -> Checked<bool> {
        let plain = plain(text);
        let words: Vec<&str> = plain.split(' ').collect();
        let assigns = text.trim_end().ends_with('=') && words.len() == 1;
        let prompts = words.len() == 2 && matches!(words[0], "julia>" | ">>" | ">>>" | "?" | "sage");
        let taken = assigns || prompts || printed_shape(&words, text).is_some();
        if taken {
            self.take_title(line, text)?;
        }
        Ok(taken)
    }

    pub fn take_comment(&mut self, line: Line, text: &str) -> Checked<()> {
        printout::check(line, text)?;
        check_factor(line, text)?;
        let plain = plain(text);
        let words: Vec<&str> = plain.split(' ').collect();
        for (at, &word) in words.iter().enumerate() {
            let denied = at > 0 && matches!(words[at - 1], "not" | "non");
            let undirected = word == "undirected" || (word == "sym" && at == 0);
            if !denied && (undirected || word == "symmetric") {
                self.symmetric.get_or_insert(line);
                self.undirected = self.undirected.or(undirected.then_some(line));
            }
        }
        let numbers: Option<Vec<u64>> = words.iter().map(|word| short_integer(word)).collect();
        match (&words[..], numbers.as_deref()) {
            ([kind @ ("bip" | "sym" | "asym"), _], _) => {
                (self.konect, self.two_sided) = (Some(line), *kind == "bip");
            }
            (_, Some(&[entries, rows, cols])) if self.konect == Some(line - 1) => {
                self.entries = Some((entries, line));
                self.declare_shape(line, rows, cols)?;
            }
            (["type", .., "matrix" | "scalar" | "range"], _) => self.declare_kind(line, &words[1..])?,
            _ => match printed_shape(&words, text) {
                Some((rows, cols)) => self.declare_shape(line, rows, cols)?,
                None => self.take_counts(line, &words)?,
            },
        }
        Ok(())
    }

    /// A line of nothing but names and their numbers, as in `rows: 3, columns: 4`.
    fn take_counts(&mut self, line: Line, words: &[&str]) -> Checked<()> {
        let pairs = words.chunks(2).map(|pair| Some((pair[0], short_integer(pair.get(1)?)?)));
        for (name, count) in pairs.collect::<Option<Vec<_>>>().unwrap_or_default() {
            match name {
                "rows" | "nrows" => declare(&mut self.rows, count, line)?,
                "columns" | "cols" | "ncols" => declare(&mut self.cols, count, line)?,
                "nnz" | "nonzeros" => declare(&mut self.entries, count, line)?,
                "nodes" | "vertices" => declare(&mut self.vertices, count, line)?,
                _ => {}
            }
        }
        Ok(())
    }

    pub fn declare_shape(&mut self, line: Line, rows: u64, cols: u64) -> Checked<()> {
        declare(&mut self.rows, rows, line)?;
        declare(&mut self.cols, cols, line)
    }

    fn declare_kind(&mut self, line: Line, words: &[&str]) -> Checked<()> {
        if words.contains(&"range") {
            return Err(Fault::at(line, "the file holds the ends of a range; save the full matrix"));
        }
        self.kind.replace(words.join(" ")).map_or(Ok(()), |_| Err(second_matrix(line)))
    }

    /// Whether the lines are declared to be the triplets of a sparse matrix of a known size.
    pub fn is_sparse(&self) -> bool {
        self.rows.and(self.cols).is_some() && self.kind.as_ref().is_some_and(|kind| kind.contains("sparse"))
    }

    pub fn declares_shape(&self, rows: usize, cols: usize) -> bool {
        self.rows.zip(self.cols).is_some_and(|((r, _), (c, _))| (r, c) == (rows as u64, cols as u64))
    }

    /// Holds a shape against the declared one, which may count the `labels`: rows, then columns of them.
    pub fn check_shape(&self, rows: usize, cols: usize, labels: (usize, usize)) -> Checked<()> {
        for (declared, found, labels, axis) in
            [(self.rows, rows, labels.0, "rows"), (self.cols, cols, labels.1, "columns")]
        {
            let Some((count, line)) = declared else { continue };
            if count != found as u64 && count != (found + labels) as u64 {
                let kind =
                    self.kind.as_ref().map(|kind| format!(" of a {}", quoted(kind))).unwrap_or_default();
                let cause = format!(
                    "this line declares {count} {axis}{kind}, but the data is {rows} x {cols}; \
                     save the whole matrix, with its zeros, or correct the line"
                );
                return Err(Fault::at(line, cause));
            }
        }
        Ok(())
    }

    /// Refuses one triangle of what is declared symmetric.
    pub fn check_triangle(&self, matrix: &Matrix) -> Checked<()> {
        match self.symmetric {
            Some(line) if matrix.is_one_triangle() => Err(Fault::at(
                line,
                "this line calls the matrix symmetric, but only one triangle is filled; \
                 fill both, or save it as a symmetric Matrix Market file",
            )),
            _ => Ok(()),
        }
    }

    /// Hands the notes over to the matrix.
    pub fn annotate(self, mut matrix: Matrix) -> Matrix {
        self.notes.into_iter().for_each(|note| matrix.add_note(note));
        matrix
    }
}

fn declare(slot: &mut Declared, count: u64, line: Line) -> Checked<()> {
    match slot.replace((count, line)) {
        Some((earlier, _)) if earlier != count => Err(Fault::at(
            line,
            "this line declares another size than a line above; keep one matrix in a file",
        )),
        _ => Ok(()),
    }
}

fn second_matrix(line: Line) -> Fault {
    Fault::at(line, "a second matrix seems to start here; keep one matrix in a file")
}

/// The shape in `3×3 Matrix{Int64}:`, `3x3 array` or `shape: (3, 3)`. An `8x8 board` has none.
fn printed_shape(words: &[&str], text: &str) -> Option<(u64, u64)> {
    let (rows, cols) = match *words {
        ["shape", rows, cols] => (rows, cols),
        [shape, "matrix" | "array"] => shape.split_once(['x', '×'])?,
        [shape, _, ..] if text.contains('{') && text.trim_end().ends_with(':') => {
            shape.split_once(['x', '×'])?
        }
        _ => return None,
    };
    short_integer(rows).zip(short_integer(cols))
}
