//! What comments and titles say about the data.
//!
//! Every line of free-form text that is skipped passes through here, so that none which changes the
//! value is lost: it is either held against the data, or refused.

use super::cells::Look;
use super::numeral::{self, short_integer};
use crate::matrix::Matrix;
use crate::matrix::fault::{Checked, Fault, Line, located};
use crate::matrix::names::quoted;

/// A declaration is short. Only so much of a line is looked at.
const DECLARATION_CHARS: usize = 200;

/// With one number on the line, these make it a factor wherever they stand.
const FACTOR_NAMES: [&str; 2] = ["scale factor", "scaling factor"];
const FACTOR_VERBS: [&str; 2] = ["multiply", "divide"];

/// These do so only with nothing else on the line.
const FACTOR_WORDS: [&str; 4] = ["scale", "scaled by", "factor", "multiplier"];

/// These do so right before a power of ten, as in `Weights (x 1000)`.
const TIMES: [&str; 5] = ["x", "×", "*", "times", "units of"];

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
        let prompts = words.len() == 2 && matches!(words[0], "julia>" | ">>" | ">>>");
        let taken = assigns || prompts || printed_shape(&words, text).is_some();
        if taken {
            self.take_title(line, text)?;
        }
        Ok(taken)
    }

    pub fn take_comment(&mut self, line: Line, text: &str) -> Checked<()> {
        check_printout(line, text)?;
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

/// Refuses the lines with which MATLAB and Octave scale a printout or wrap its columns. No row of data
/// looks like them, so any line may be checked.
pub(super) fn check_printout(line: Line, text: &str) -> Checked<()> {
    let plain = plain(text);
    if lone_factor(&plain).is_some_and(|(before, _, after)| {
        FACTOR_NAMES.iter().any(|name| before.contains(name))
            || (before.is_empty() && matches!(after, "*" | "×"))
    }) {
        return Err(scaled(line, text));
    }
    if let ["columns", from, "through" | "and", _] = plain.split(' ').collect::<Vec<_>>()[..]
        && short_integer(from).is_some()
    {
        let cause = "this is a printout whose columns come in several parts; \
                     save the matrix with writematrix or csvwrite";
        return Err(Fault::at(line, cause));
    }
    Ok(())
}

/// Refuses a line such as `scale 1000`, which must be known to be no labelled row.
pub(super) fn check_factor(line: Line, text: &str) -> Checked<()> {
    let is_factor = lone_factor(&plain(text)).is_some_and(|(before, number, after)| {
        let power = number.starts_with("10^")
            || numeral::parse(number).is_some_and(|n| n.value.log10().fract() == 0.0);
        let ends_with = |word: &&str| {
            before.strip_suffix(word).is_some_and(|rest| rest.is_empty() || rest.ends_with(' '))
        };
        (FACTOR_WORDS.contains(&before) && after.is_empty())
            || before.split(' ').any(|word| FACTOR_VERBS.contains(&word))
            || (power && TIMES.iter().any(ends_with))
    });
    if is_factor { Err(scaled(line, text)) } else { Ok(()) }
}

fn scaled(line: Line, text: &str) -> Fault {
    let cause = format!(
        "{} gives a scale factor for the entries; save them with their full values, \
         as writematrix or csvwrite does, or delete the line if it does not apply",
        quoted(text.trim())
    );
    Fault::at(line, cause)
}

/// The only number on a line, unless it is 0 or 1, between what stands before and after it.
fn lone_factor(plain: &str) -> Option<(&str, &str, &str)> {
    let words =
        plain.split(' ').scan(0, |next, word| Some((std::mem::replace(next, *next + word.len() + 1), word)));
    let mut numbers = words.filter(|(_, word)| Look::of(word) == Look::Number || word.starts_with("10^"));
    let (at, number) = numbers.next().filter(|_| numbers.next().is_none())?;
    let trivial = matches!(numeral::whole(number), Some(0 | 1));
    (!trivial).then(|| (plain[..at].trim_end(), number, plain[at + number.len()..].trim_start()))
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

/// The words of a line in lower case, without punctuation, with one space between them.
fn plain(text: &str) -> String {
    let start: String = text.chars().take(DECLARATION_CHARS).flat_map(char::to_lowercase).collect();
    let words = start.trim_start().trim_start_matches(['#', '%']);
    let words = words.split(|c: char| c.is_whitespace() || ",;:=|()[]\"".contains(c));
    words.map(|word| word.trim_end_matches('.')).filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ")
}
