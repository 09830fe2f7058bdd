//! The cells of an edge list: two vertices, perhaps a weight, and perhaps notes.

use std::borrow::Cow;

use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::quoted;
use crate::read::cells::{Delimiter, Look, Splitter, without_padding};
use crate::read::options::{Decimal, ReadOptions};
use crate::read::records::Record;

/// Headings of columns that hold no weight.
const NOTE_HEADINGS: [&str; 10] =
    ["note", "notes", "comment", "comments", "remark", "remarks", "description", "label", "type", "id"];

/// The column of the weight, unless a header says otherwise.
const THIRD: usize = 2;

pub(super) struct Edge<'a> {
    pub row: &'a str,
    pub col: &'a str,
    pub weight: Option<&'a str>,
    /// A note says so, as in Gephi's column `Type`.
    pub undirected: bool,
}

/// A header that tells the weight from notes.
#[derive(Clone, Copy)]
struct Headings {
    line: Line,
    width: usize,
    /// The column of the weight; `width` if there is none.
    weight: usize,
    /// It is headed `weight`, so other columns may hold numbers.
    named: bool,
}

pub(super) struct Columns {
    splitter: Splitter,
    headings: Option<Headings>,
    /// The record, with tuples quoted and attributes replaced by the weight.
    rewritten: String,
}

impl Columns {
    fn new(delimiter: Delimiter) -> Self {
        Self { splitter: Splitter::new(delimiter), headings: None, rewritten: String::new() }
    }

    /// Picks the delimiter that makes edges of most records, by preference with weights that are numbers.
    pub fn find(preview: &[Record], options: &ReadOptions) -> Checked<Self> {
        let sample = &preview[preview.len() - 1];
        let tried = Delimiter::candidates(options.decimal).map(|delimiter| {
            let mut columns = Self::new(delimiter);
            columns.take_headings(preview);
            let is_word = |edge: Edge| edge.weight.is_some_and(|weight| Look::of(weight) != Look::Number);
            let words: Vec<bool> = preview.iter().filter_map(|r| columns.edge(r).ok().map(is_word)).collect();
            // A title may be an edge under another delimiter, so the last record counts double.
            let misfits = preview.len() - words.len() + usize::from(columns.edge(sample).is_err());
            let flaws = (misfits, words.iter().filter(|&&word| word).count());
            // Flawed lines of a CSV file must not pass for two names with a space between them.
            let splits_cells = delimiter == Delimiter::Spaces
                && !sample.text.trim_start().starts_with('(')
                && !sample.text.contains('"')
                && columns
                    .edge(sample)
                    .is_ok_and(|edge| [edge.row, edge.col].iter().any(|name| name.contains([',', ';'])));
            (!words.is_empty() && !splits_cells).then_some((flaws, columns))
        });
        let best = tried.into_iter().flatten().min_by_key(|&(flaws, _)| flaws);
        let (_, columns) = best.ok_or_else(|| not_an_edge(sample))?;
        // `a b 1,5` is also the two names `a b 1` and `5`.
        if columns.delimiter() == Delimiter::Comma && options.decimal.is_none() {
            let words: Vec<&str> = sample.text.split_whitespace().take(4).collect();
            if let [row, col, weight] = words[..]
                && !row.contains(',')
                && !col.contains(',')
                && Look::of(weight) == Look::Number
            {
                let cause =
                    "the comma could part two names or be a decimal mark; pass `decimal=point` or comma";
                return Err(Fault::at(sample.line, cause));
            }
        }
        Ok(columns)
    }

    pub fn delimiter(&self) -> Delimiter {
        self.splitter.delimiter
    }

    pub fn usual_mark(&self) -> Decimal {
        self.delimiter().usual_mark()
    }

    /// The line of a header that has told notes from the weight.
    pub fn header(&self) -> Option<Line> {
        self.headings.map(|headings| headings.line)
    }

    /// Takes the first such header, if the last record bears it out.
    fn take_headings(&mut self, preview: &[Record]) {
        let last = &preview[preview.len() - 1];
        for record in preview.iter().take_while(|record| record.is_prose() && record.line != last.line) {
            self.headings = Headings::parse(without_padding(&self.splitter.split(&record.text)), record.line);
            let Some(Headings { weight, width, .. }) = self.headings else { continue };
            let expected = (weight < width).then_some(Look::Number);
            if self.edge(last).is_ok_and(|edge| edge.weight.map(Look::of) == expected) {
                return;
            }
        }
        self.headings = None;
    }

    /// Goes by most of the edges below the first record, which may be a header.
    pub fn are_weighted(&mut self, preview: &[Record]) -> bool {
        let below = &preview[usize::from(preview.len() > 1)..];
        let weights: Vec<bool> =
            below.iter().filter_map(|r| Some(self.edge(r).ok()?.weight.is_some())).collect();
        2 * weights.iter().filter(|&&weight| weight).count() >= weights.len()
    }

    /// How many cells of a record have something in them.
    pub fn filled(&mut self, record: &Record) -> usize {
        self.splitter.split(&record.text).iter().filter(|cell| !cell.is_empty()).count()
    }

    pub fn edge<'a>(&'a mut self, record: &'a Record) -> Checked<Edge<'a>> {
        let spaced = self.delimiter() == Delimiter::Spaces;
        let (width, weight_at) = self.headings.map_or((THIRD + 1, THIRD), |h| (h.width, h.weight));
        let explained = self.headings.filter(|headings| headings.named).map_or(THIRD, |h| h.width);
        let mut text = record.text.as_str();
        if spaced && let Cow::Owned(plain) = from_networkx(text) {
            self.rewritten = plain;
            text = &self.rewritten;
        }
        let cells = self.splitter.split(text);
        let cells = without_padding(&cells);
        let (&[row, col, ..], weight) = (cells, cells.get(weight_at).copied()) else {
            return Err(not_an_edge(record));
        };
        let weight = weight.filter(|&weight| weight != "{}");
        // A further number could be the weight, or a part of it.
        let unexplained = (explained..cells.len()).filter(|&col| col != weight_at).map(|col| cells[col]);
        let is_doubtful = |cell: &str| match Look::of(cell) {
            Look::Number => true,
            Look::Other => cell == "%",
            Look::Word | Look::Missing => false,
        };
        let doubtful = unexplained.take_while(|cell| !cell.starts_with('#')).any(is_doubtful);
        // Between spaces, words past the third are notes only behind a weight; otherwise they are a title.
        let wordy = spaced && cells.len() > width && weight.map(Look::of) != Some(Look::Number);
        if row.is_empty() || col.is_empty() || doubtful || wordy {
            return Err(not_an_edge(record));
        }
        let undirected = cells[THIRD..].iter().any(|cell| cell.eq_ignore_ascii_case("undirected"));
        Ok(Edge { row, col, weight, undirected })
    }
}

impl Headings {
    /// The weight is the column headed so, or the only one that is not headed as notes.
    fn parse(cells: &[&str], line: Line) -> Option<Self> {
        let width = cells.len();
        let is = |col: usize, headings: &[&str]| headings.iter().any(|h| cells[col].eq_ignore_ascii_case(h));
        let others: Vec<usize> = (THIRD..width).filter(|&col| !is(col, &NOTE_HEADINGS)).collect();
        let named = others.iter().find(|&&col| is(col, &["weight"]));
        let weight = match (named, &others[..]) {
            _ if width <= THIRD || cells.iter().any(|cell| Look::of(cell) != Look::Word) => return None,
            (Some(&weight), _) | (None, &[weight]) if width > THIRD + 1 => weight,
            (None, []) => width,
            _ => return None,
        };
        Some(Self { line, width, weight, named: named.is_some() })
    }
}

/// NetworkX writes a vertex of a grid as a tuple, and the attributes of an edge as a dictionary.
fn from_networkx(text: &str) -> Cow<'_, str> {
    let text = text.trim();
    let attributes = text.strip_suffix('}').and_then(|text| text.split_once(" {"));
    let (ends, attributes) = attributes.unwrap_or((text, ""));
    let weight = attributes.split(", ").find_map(|pair| pair.strip_prefix("'weight': "));
    // Another attribute that is a number may be meant as the weight.
    let is_numeric =
        |pair: &str| pair.rsplit_once(": ").is_some_and(|(_, value)| Look::of(value) == Look::Number);
    if (attributes.is_empty() && !ends.starts_with('('))
        || (weight.is_none() && attributes.split(", ").any(is_numeric))
    {
        return text.into();
    }
    let tuples = ends.starts_with('(') && ends.contains(", ");
    let ends = if tuples { ends.replace(", ", ",") } else { ends.to_owned() };
    format!("{ends} {}", weight.unwrap_or_default()).into()
}

pub(super) fn not_an_edge(record: &Record) -> Fault {
    let cause = format!(
        "{} is not two vertices and an optional weight; keep to one delimiter, quote names that contain it, \
         delete further columns of numbers or head the right one `weight`, and put # before other lines",
        quoted(record.text.trim())
    );
    Fault::at(record.line, cause)
}
