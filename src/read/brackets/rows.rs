//! The rows of a bracketed matrix, in any language.
//!
//! The innermost brackets hold the cells. Either they hold one row each and stand side by side, as in
//! Python, Mathematica and Sage, or one pair holds all the rows, parted by semicolons or line ends, as
//! in MATLAB, Julia and PARI. Around them may stand only what is known to leave the values as they are.

use super::shape::Sizes;
use super::tokens::{RING_CALLS, Token, tokens, without_prompts};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::quoted;
use crate::read::complex::is_sign;
use crate::read::decimal_mark::is_complex;
use crate::read::lines::MAX_LINE_BYTES;
use crate::read::numeral::{self, ELIDED, is_ellipsis};
use crate::read::records::{Record, Records};

/// Calls and types that leave a matrix as it is, in lower case and without their digits.
const WRAPPERS: [&str; 22] = [
    "array",
    "asarray",
    "asmatrix",
    "mat",
    "matrix",
    "tensor",
    "dataframe",
    "matrixform",
    "immutablematrix",
    "immutabledensematrix",
    "mutabledensematrix",
    "perm",
    "permanent",
    "matpermanent",
    "any",
    "bool",
    "int",
    "uint",
    "bigint",
    "float",
    "rational",
    "real",
];

/// Julia's types of complex entries. As a call, `complex(A, B)` makes one matrix of two.
const COMPLEX_TYPES: [&str; 2] = ["complex", "complexf"];

/// Sage's rings of integers, fractions, reals and complex numbers.
const RINGS: [&str; 6] = ["ZZ", "QQ", "RR", "RDF", "CC", "CDF"];

/// A matrix in a call in a JSON object is five deep.
const MAX_DEPTH: usize = 16;

/// The cells of a row, each followed by a tab.
#[derive(Default)]
pub(super) struct Row {
    pub line: Line,
    pub text: String,
    pub after_gap: bool,
}

struct Group {
    closer: char,
    line: Line,
    /// The round brackets of a call, which hold arguments and no cells.
    call: bool,
    has_cells: bool,
    has_groups: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Last {
    #[default]
    Separator,
    Cell,
    Comma,
    Callee,
    Name,
}

#[derive(Default)]
struct Parser {
    stack: Vec<Group>,
    row: Row,
    last: Last,
    /// How the cells of this row were parted so far: by commas, and by spaces alone.
    parted: [bool; 2],
    /// How deep the cells lie, once some have been seen.
    depth: Option<usize>,
    /// The rows of the current group.
    rows: usize,
    /// Some group of cells is closed.
    has_siblings: bool,
    /// No further row can belong to the matrix.
    finished: bool,
    gap: bool,
    /// The latest call or type, in lower case and without its digits.
    callee: String,
    /// A call of `real` stands around the entries.
    drops_imaginary: bool,
    sizes: Sizes,
}

/// Hands each row to `take`.
pub(super) fn parse(records: &mut Records, mut take: impl FnMut(&Row) -> Checked<()>) -> Checked<()> {
    let (mut parser, mut record) = (Parser::default(), Record::default());
    let (mut first, first_line) = (true, records.preview()[0].line);
    while records.advance(&mut record)? {
        let text = if std::mem::take(&mut first) { without_prompts(&record.text) } else { &record.text };
        // NumPy and JSON make it plain which rows belong together, whatever the gaps.
        parser.gap |= record.after_gap && parser.stack.is_empty();
        let mut tokens = tokens(text).peekable();
        while let Some(token) = tokens.next() {
            match token {
                Token::Comment(text) => records.remarks.take_comment(record.line, text)?,
                // Between rows, MATLAB's mark for a continued line changes nothing.
                Token::Atom(atom)
                    if atom == "..." && parser.is_between_rows(text) && tokens.peek().is_none() => {}
                token => parser.step(token, record.line, &mut take).map_err(|f| f.or_on_line(record.line))?,
            }
        }
        // Inside further brackets, a line end only wraps a long row.
        let closers = parser.stack.iter().filter(|group| !group.call).map(|group| group.closer);
        if closers.eq([']']) && !parser.is_flat() {
            parser.end_row(&mut take)?;
        }
    }
    match parser.stack.last() {
        Some(open) => {
            Err(Fault::at(open.line, "a bracket opens here and none closes it; the text is cut short"))
        }
        None if parser.depth.is_none() => Err(Fault::at(record.line, "the brackets hold no numbers")),
        None => parser
            .sizes
            .shape()
            .map_or(Ok(()), |(rows, cols)| records.remarks.declare_shape(first_line, rows, cols)),
    }
}

impl Parser {
    fn is_between_rows(&self, line: &str) -> bool {
        let before = line.trim_end().trim_end_matches('.').trim_end();
        self.row.text.is_empty() && before.ends_with([';', '['])
    }

    /// Whether the open group is a list of all entries, right inside a call that gives the sizes.
    fn is_flat(&self) -> bool {
        self.sizes.are_given() && matches!(&self.stack[..], [.., outer, list] if outer.call && list.has_cells)
    }

    /// Whether `atom` belongs to the complex number before it, from which only spaces part it.
    fn continues_cell(&self, atom: &str) -> bool {
        let Some(cell) = self.row.text.split_terminator('\t').next_back() else { return false };
        let is_nested = self.stack.iter().filter(|group| !group.call).count() > 1;
        // NumPy pads the real part. To MATLAB, whose brackets do not nest, `[1. -2.j]` has two entries.
        let is_padded = is_nested
            && cell.contains('.')
            && numeral::parse(cell).is_some()
            && atom.starts_with(['+', '-'])
            && atom.ends_with('j');
        let in_braces = self.stack.last().is_some_and(|group| group.closer == '}');
        is_sign(atom) || cell.ends_with(['+', '-']) || is_padded || (in_braces && atom == "I")
    }

    fn step(&mut self, token: Token, line: Line, take: &mut impl FnMut(&Row) -> Checked<()>) -> Checked<()> {
        let last = std::mem::take(&mut self.last);
        let in_cells = self.stack.last().is_some_and(|group| group.has_cells);
        match token {
            Token::Open(_) if in_cells => return Err(uneven()),
            Token::Open(_) if self.stack.len() == MAX_DEPTH => return Err(not_one_matrix()),
            Token::Open(closer) => {
                if let Some(outer) = self.stack.last_mut() {
                    outer.has_groups = true;
                }
                let call = last == Last::Callee && closer == ')';
                if call && COMPLEX_TYPES.contains(&self.callee.as_str()) {
                    return Err(not_evaluated(&self.callee));
                }
                self.drops_imaginary |= call && self.callee == "real";
                self.stack.push(Group { closer, line, call, has_cells: false, has_groups: false });
            }
            Token::Close(closer) => self.close(closer, take)?,
            Token::Comma if last == Last::Comma && in_cells => {
                return Err(Fault::new("two commas have no entry between them; write 0 there"));
            }
            Token::Comma => self.last = Last::Comma,
            Token::Semicolon => self.end_row(take)?,
            Token::Name if in_cells => {
                return Err(Fault::new("a range or a name stands among the entries; write them out"));
            }
            Token::Name => (self.last, self.finished) = (Last::Name, self.depth.is_some()),
            Token::Callee(name) => {
                let plain = name.trim_end_matches(|c: char| c.is_ascii_digit()).to_ascii_lowercase();
                if in_cells || !WRAPPERS.iter().chain(&COMPLEX_TYPES).any(|known| *known == plain) {
                    return Err(not_evaluated(name));
                }
                self.callee = plain;
                (self.last, self.finished) = (Last::Callee, self.depth.is_some());
            }
            Token::Atom(atom) if is_ellipsis(&atom) => return Err(Fault::new(ELIDED)),
            Token::Atom(atom) => self.atom(&atom, last, line)?,
            Token::Comment(_) => {}
        }
        Ok(())
    }

    fn atom(&mut self, atom: &str, last: Last, line: Line) -> Checked<()> {
        if self.drops_imaginary && is_complex(atom) {
            return Err(not_evaluated("real"));
        }
        if last == Last::Cell && self.continues_cell(atom) && self.row.text.len() <= MAX_LINE_BYTES {
            self.row.text.pop();
            self.row.text.extend([" ", atom, "\t"]);
            self.last = Last::Cell;
            return Ok(());
        }
        let depth = self.stack.len();
        let may_be_size = self.depth.is_none() && last != Last::Name && self.callee.ends_with("matrix");
        let group = match self.stack.last_mut() {
            // As in `dtype=float`.
            Some(_) if last == Last::Name && atom.starts_with(char::is_alphabetic) => return Ok(()),
            Some(group) if group.call && (RINGS.contains(&atom) || RING_CALLS.contains(&atom)) => {
                return Ok(());
            }
            Some(group) if group.call && may_be_size => {
                let is_size = numeral::short_integer(atom).is_some_and(|size| self.sizes.push(size));
                return if is_size { Ok(()) } else { Err(not_evaluated(atom)) };
            }
            Some(group) if !group.call && last != Last::Name => group,
            _ => return Err(not_evaluated(atom)),
        };
        if self.finished {
            return Err(not_one_matrix());
        }
        if group.has_groups || *self.depth.get_or_insert(depth) != depth {
            return Err(uneven());
        }
        group.has_cells = true;
        if self.row.text.is_empty() {
            (self.row.line, self.row.after_gap) = (line, std::mem::take(&mut self.gap));
        } else {
            self.parted[usize::from(last == Last::Cell)] = true;
        }
        if self.parted == [true; 2] {
            return Err(Fault::new(
                "both commas and spaces part the entries of this row; \
                 keep to one, and write decimals with a point",
            ));
        }
        if self.row.text.len() > MAX_LINE_BYTES || atom.contains('\t') {
            return Err(Fault::new(
                "the row is past the limit of a line, or has a tab in quotes; use a sparse format",
            ));
        }
        self.row.text.extend([atom, "\t"]);
        self.last = Last::Cell;
        Ok(())
    }

    fn close(&mut self, closer: char, take: &mut impl FnMut(&Row) -> Checked<()>) -> Checked<()> {
        if self.is_flat() && self.rows == 0 {
            let list = std::mem::take(&mut self.row.text);
            let cells: Vec<&str> = list.split_inclusive('\t').collect();
            for row in cells.chunks(self.sizes.row_length(cells.len())?) {
                self.row.text = row.concat();
                self.end_row(take)?;
            }
        }
        self.end_row(take)?;
        let Some(group) = self.stack.pop().filter(|group| group.closer == closer) else {
            return Err(Fault::new(format!(
                "`{closer}` closes no bracket of its kind; correct the brackets"
            )));
        };
        if group.has_cells {
            self.finished = std::mem::take(&mut self.rows) > 1;
            self.has_siblings = true;
        } else if group.has_groups {
            self.finished = self.depth.is_some();
        } else if self.stack.last().is_some_and(|outer| !outer.call) {
            return Err(uneven());
        }
        Ok(())
    }

    fn end_row(&mut self, take: &mut impl FnMut(&Row) -> Checked<()>) -> Checked<()> {
        if self.row.text.is_empty() {
            return Ok(());
        }
        self.rows += 1;
        if self.rows > 1 && self.has_siblings {
            return Err(not_one_matrix().on_line(self.row.line));
        }
        take(&self.row)?;
        self.row.text.clear();
        self.parted = [false; 2];
        Ok(())
    }
}

fn uneven() -> Fault {
    Fault::new(
        "the rows are ragged: one is empty, or brackets and entries stand side by side; \
         give each row its entries",
    )
}

fn not_one_matrix() -> Fault {
    Fault::new("the brackets hold a second matrix or a third dimension; keep one matrix in a file")
}

fn not_evaluated(what: &str) -> Fault {
    Fault::new(format!(
        "{} may change the matrix in the brackets, and is not evaluated; \
         compute the matrix in its own program, and save or print the result in full",
        quoted(what)
    ))
}
