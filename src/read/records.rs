//! Free-form text as records, of which the first few can be looked at before they are read.

use std::collections::VecDeque;

use super::cells::{Look, is_delimiter};
use super::complex;
use super::lines::{Lines, MAX_LINE_BYTES};
use super::remarks::Remarks;
use crate::matrix::fault::{Checked, Fault, Line};

/// The layout comes from this many records: enough for the rows to outvote any title block.
const PREVIEW_RECORDS: usize = 40;

/// With very long lines the preview stops here, once it has a title, a header and two rows.
const PREVIEW_BYTES: usize = 1 << 20;
const FEWEST_PREVIEW_RECORDS: usize = 4;

/// Text pasted from Markdown stands between lines that start so.
const CODE_FENCE: &str = "```";

/// A line that has something in it and is not a comment, or several when a quoted cell has line breaks.
#[derive(Clone, Default)]
pub(super) struct Record {
    pub line: Line,
    pub text: String,
    /// An empty line or a comment stands right above it.
    pub after_gap: bool,
    /// A line of nothing but delimiters between it and the record before.
    pub empty_row_above: Option<Line>,
    /// For a row of a sheet, the type of each cell; `text` has tabs between them. Empty for a line of text.
    pub types: Vec<CellType>,
}

/// What a cell of a sheet stores.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CellType {
    Empty,
    Number,
    Text,
    Date,
}

pub(super) struct Records<'a> {
    /// `None` once all are in the preview.
    lines: Option<Lines<'a>>,
    is_comment: fn(&str) -> bool,
    preview: VecDeque<Record>,
    started: bool,
    pub remarks: Remarks,
    /// The comments below the first record.
    pub late_comments: u64,
    /// The first few comments that end in a digit, as a row does whose label starts with `#`.
    pub numeric_comments: Vec<(Line, String)>,
    /// A line of nothing but delimiters below the last record.
    pub empty_row_below: Option<Line>,
}

impl<'a> Records<'a> {
    pub fn new(lines: Lines<'a>, is_comment: fn(&str) -> bool) -> Checked<Self> {
        let mut records =
            Self { lines: Some(lines), is_comment, ..Self::held(Vec::new(), Remarks::default()) };
        let mut bytes = 0;
        while records.preview.len()
            < if bytes < PREVIEW_BYTES { PREVIEW_RECORDS } else { FEWEST_PREVIEW_RECORDS }
        {
            let mut record = Record::default();
            if !records.read(&mut record)? {
                break;
            }
            if !(records.preview.is_empty() && records.remarks.take_preamble(record.line, &record.text)?) {
                bytes += record.text.len();
                records.preview.push_back(record);
            }
        }
        if records.preview.is_empty() {
            return Err(Fault::new("the input is empty, or has only comments"));
        }
        Ok(records)
    }

    /// Records that are in memory already.
    pub fn held(records: Vec<Record>, remarks: Remarks) -> Self {
        Self {
            lines: None,
            is_comment: |_| false,
            preview: records.into(),
            started: false,
            remarks,
            late_comments: 0,
            numeric_comments: Vec::new(),
            empty_row_below: None,
        }
    }

    /// The first records that have not been read. At the start there is at least one.
    pub fn preview(&self) -> &[Record] {
        // Nothing is added once something has been taken, so the queue never wraps around.
        let (records, _) = self.preview.as_slices();
        &records[..records.len().min(PREVIEW_RECORDS)]
    }

    /// All the records, if each of them `fits`. They stay to be read, and no more are held in memory than up to the
    /// first that does not fit. Call it before any has been taken.
    pub fn all_if(&mut self, mut fits: impl FnMut(&Record) -> bool) -> Checked<Option<&[Record]>> {
        let mut all_fit = self.preview.iter().all(&mut fits);
        let mut record = Record::default();
        while all_fit && self.read(&mut record)? {
            all_fit = fits(&record);
            self.preview.push_back(std::mem::take(&mut record));
        }
        Ok(all_fit.then_some(self.preview.make_contiguous()))
    }

    /// Whether the preview reaches the end of the input.
    pub fn is_short(&self) -> bool {
        self.lines.is_none() && self.preview.len() <= PREVIEW_RECORDS
    }

    /// Takes the first `count` records of the preview as titles.
    pub fn skip_titles(&mut self, count: usize) -> Checked<()> {
        self.preview.drain(..count).try_for_each(|title| self.remarks.take_title(title.line, &title.text))
    }

    /// Moves to the next record. Returns false at the end of the input.
    pub fn advance(&mut self, record: &mut Record) -> Checked<bool> {
        match self.preview.pop_front() {
            Some(next) => *record = next,
            None => return self.read(record),
        }
        Ok(true)
    }

    fn read(&mut self, record: &mut Record) -> Checked<bool> {
        let Some(lines) = &mut self.lines else { return Ok(false) };
        (record.after_gap, record.empty_row_above) = (false, None);
        while lines.advance_raw()? {
            let text = lines.text();
            if (self.is_comment)(text.trim_start()) {
                self.late_comments += u64::from(self.started);
                if self.numeric_comments.len() < PREVIEW_RECORDS
                    && text.trim_end().ends_with(|c: char| c.is_ascii_digit())
                {
                    self.numeric_comments.push((lines.number(), text.to_owned()));
                }
                self.remarks.take_comment(lines.number(), text)?;
            } else if text.starts_with(CODE_FENCE) {
                self.remarks.take_comment(lines.number(), text)?;
            } else if text.chars().all(|c| is_delimiter(c) || c.is_whitespace() || c == '"') {
                if text.contains(|c| c != ' ' && is_delimiter(c)) {
                    record.empty_row_above = Some(lines.number());
                }
            } else {
                self.started = true;
                return record.fill(lines).map(|()| true);
            }
            record.after_gap = true;
        }
        self.empty_row_below = record.empty_row_above;
        if let Some(line) = lines.first_legacy() {
            self.remarks
                .note(line, "the text is not UTF-8 and was read as Windows-1252; names may look wrong");
        }
        self.lines = None;
        Ok(false)
    }
}

impl Record {
    pub fn is_sheet_row(&self) -> bool {
        !self.types.is_empty()
    }

    /// What stands between delimiters of any kind, without quotes; or the cells of a sheet that are not empty.
    pub fn words(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.text
            .split(|c| if self.is_sheet_row() { c == '\t' } else { is_delimiter(c) })
            .map(|word| word.trim().trim_matches('"'))
            .filter(|word| !word.is_empty())
    }

    /// Whether it could be a title: it has a word, and no more numbers than other words.
    pub fn is_prose(&self) -> bool {
        let count =
            |look| self.words().filter(|word| Look::of(word) == look && !complex::is_unit(word)).count();
        count(Look::Word) > 0 && 2 * count(Look::Number) <= self.words().count()
    }

    fn fill(&mut self, lines: &mut Lines) -> Checked<()> {
        let text = lines.text();
        self.line = lines.number();
        text.clone_into(&mut self.text);
        let opens = |(before, _): (&str, &str)| before.is_empty() || before.ends_with(is_delimiter);
        if has_odd_quotes(text) && text.rsplit_once('"').is_some_and(opens) {
            self.close_quote(lines)?;
        }
        Ok(())
    }

    fn close_quote(&mut self, lines: &mut Lines) -> Checked<()> {
        while self.text.len() <= MAX_LINE_BYTES && lines.advance()? {
            let text = lines.text();
            // A quote with text right behind it opens another cell; joining the lines would lose a row.
            let opens = |(_, after): (&str, &str)| after.starts_with(|c| !is_delimiter(c) && c != '"');
            if text.split_once('"').is_some_and(opens) {
                break;
            }
            self.text.extend([" ", text]);
            if has_odd_quotes(text) {
                return Ok(());
            }
        }
        Err(Fault::at(self.line, "a quotation mark opens a cell and none closes it; add or remove one"))
    }
}

fn has_odd_quotes(text: &str) -> bool {
    memchr::memchr_iter(b'"', text.as_bytes()).count() % 2 == 1
}
