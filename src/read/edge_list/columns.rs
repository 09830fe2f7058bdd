//! The cells of an edge list: two vertices, perhaps a weight, and perhaps notes.

use std::borrow::Cow;

use super::header::{Header, Places};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::matrix::names::quoted;
use crate::read::cells::{Delimiter, Look, Splitter, without_padding};
use crate::read::numeral::is_infinite;
use crate::read::options::{Decimal, ReadOptions};
use crate::read::positions::EDGE_CELLS;
use crate::read::records::Record;
use crate::read::remarks::Remarks;

pub(in crate::read) struct Edge<'a> {
    pub row: &'a str,
    pub col: &'a str,
    pub weight: Option<&'a str>,
    /// A note says so, as in Gephi's column `Type`.
    pub undirected: bool,
}

pub(super) struct Columns {
    splitter: Splitter,
    header: Option<Header>,
    /// The record, with tuples quoted and attributes replaced by the weight.
    rewritten: String,
}

impl Columns {
    fn new(delimiter: Delimiter) -> Self {
        Self { splitter: Splitter::new(delimiter), header: None, rewritten: String::new() }
    }

    /// Picks the delimiter that makes edges of most records, by preference with weights that are numbers.
    pub fn find(preview: &[Record], options: &ReadOptions) -> Checked<Self> {
        let sample = &preview[preview.len() - 1];
        let tried = Delimiter::candidates(sample, options.decimal).iter().map(|&delimiter| {
            let mut columns = Self::new(delimiter);
            columns.take_header(preview);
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
        let best = tried.flatten().min_by_key(|&(flaws, _)| flaws);
        let (_, columns) = best.ok_or_else(|| not_an_edge(sample))?;
        if let Some(header) = columns.header.filter(|header| header.is_ambiguous) {
            let cause = "the first column could number the edges or be a vertex; \
                         head the two vertices `source` and `target`";
            return Err(Fault::at(header.line, cause));
        }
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

    /// The line of a header that has told the vertices, the weight and any notes apart.
    pub fn header(&self) -> Option<Line> {
        self.header.map(|header| header.line)
    }

    /// Takes the first such header, if the last record bears it out.
    fn take_header(&mut self, preview: &[Record]) {
        let (last, spaced) = (&preview[preview.len() - 1], self.delimiter() == Delimiter::Spaces);
        let third =
            self.splitter.split(&last.text).get(Places::USUAL.weight).map(|cell| look_of_weight(cell));
        for record in preview.iter().take_while(|record| record.is_prose() && record.line != last.line) {
            let cells = self.splitter.split(&record.text);
            self.header =
                Header::parse(without_padding(&cells), record.line, third == Some(Look::Number), spaced);
            let Some(Header { places, width, .. }) = self.header else { continue };
            let fits = |edge: Edge| match edge.weight.map(look_of_weight) {
                Some(look) => {
                    places.weight < width && (look == Look::Number || (look == Look::Missing && !spaced))
                }
                None => places.weight == width,
            };
            if self.edge(last).is_ok_and(fits) {
                return;
            }
        }
        self.header = None;
    }

    /// Says where the header has put the parts of an edge.
    pub fn note_order(&self, remarks: &mut Remarks) {
        let Some(Header { line, width, places: Places { vertices: [row, col], weight }, .. }) = self.header
        else {
            return;
        };
        let weight = if weight < width { format!("column {}", weight + 1) } else { "none".to_owned() };
        remarks.note(
            line,
            &format!("took columns {} and {} as the vertices, and {weight} as the weight", row + 1, col + 1),
        );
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
        let (width, places) =
            self.header.map_or((EDGE_CELLS, Places::USUAL), |header| (header.width, header.places));
        let Places { vertices: [row_at, col_at], weight: weight_at } = places;
        let explained =
            self.header.filter(|header| header.names_weight).map_or(col_at + 1, |header| header.width);
        let mut text = record.text.as_str();
        if spaced && let Cow::Owned(plain) = from_networkx(text) {
            self.rewritten = plain;
            text = &self.rewritten;
        }
        let cells = self.splitter.split(text);
        let cells = without_padding(&cells);
        let (Some(&row), Some(&col), weight) =
            (cells.get(row_at), cells.get(col_at), cells.get(weight_at).copied())
        else {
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
        let wordy = spaced && cells.len() > width && weight.map(look_of_weight) != Some(Look::Number);
        if row.is_empty() || col.is_empty() || doubtful || wordy {
            return Err(not_an_edge(record));
        }
        let undirected = cells[col_at + 1..].iter().any(|cell| cell.eq_ignore_ascii_case("undirected"));
        Ok(Edge { row, col, weight, undirected })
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

/// An infinity is a number here, since it may be a logarithm. If not, it is refused as a weight.
fn look_of_weight(cell: &str) -> Look {
    if is_infinite(cell) { Look::Number } else { Look::of(cell) }
}
