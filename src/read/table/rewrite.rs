//! Rewrites the rows of a table so that they hold only labels and numbers, each in a cell of its own.

use super::bits;
use super::remark_columns::RemarkColumns;
use super::symbols::{Symbols, answer};
use crate::matrix::fault::{Checked, Fault, Line};
use crate::read::cells::{Delimiter, Look, Splitter};
use crate::read::complex::is_unit;
use crate::read::options::ReadOptions;
use crate::read::positions::EDGE_CELLS;
use crate::read::records::Record;
use crate::read::remarks::Remarks;

pub(super) struct Rewrite {
    splitter: Splitter,
    has_bits: bool,
    symbols: Option<Symbols>,
    /// With the line on which they start.
    remark_columns: Option<(RemarkColumns, Line)>,
}

impl Rewrite {
    /// `preview` is not empty.
    pub fn find(preview: &[Record], has_bits: bool, options: &ReadOptions) -> Self {
        let mut rewrite =
            Self { splitter: Splitter::new(Delimiter::Tab), has_bits, symbols: None, remark_columns: None };
        let has_words = |record: &Record| record.words().any(|word| Look::of(word) == Look::Word);
        if has_bits || !preview.iter().any(has_words) {
            return rewrite;
        }
        let is_entry =
            |cell: &&String| Look::of(cell) == Look::Number || answer(cell).is_some() || is_unit(cell);
        let tried = Delimiter::candidates(&preview[0], options.decimal).iter().map(|&delimiter| {
            let mut splitter = Splitter::new(delimiter);
            let owned =
                |record: &Record| splitter.split(&record.text).into_iter().map(str::to_owned).collect();
            let rows: Vec<Vec<String>> = preview.iter().map(owned).collect();
            (splitter, rows)
        });
        // Spaces also part what other delimiters have parted well, so they count only if the last row needs them.
        let merit = |(splitter, rows): &(Splitter, Vec<Vec<String>>)| {
            let parts_last_row =
                rows.last().is_some_and(|row| row.len() > 1 && row.iter().any(|cell| is_entry(&cell)));
            let is_firm = !matches!(splitter.delimiter, Delimiter::Spaces | Delimiter::Comma);
            (parts_last_row, is_firm, rows.iter().flatten().filter(is_entry).count())
        };
        let Some((splitter, mut rows)) = tried.rev().max_by_key(merit) else { return rewrite };
        let spaced = splitter.delimiter == Delimiter::Spaces;
        (rewrite.splitter, rewrite.symbols) = (splitter, Symbols::find(&rows, spaced));
        if let Some(symbols) = rewrite.symbols {
            for row in &mut rows {
                let mut cells: Vec<&str> = row.iter().map(String::as_str).collect();
                symbols.replace(&mut cells);
                *row = cells.into_iter().map(str::to_owned).collect();
            }
        }
        // A few edges with notes must not pass for the adjacency matrix of a graph.
        let found = RemarkColumns::find(&rows, spaced)
            .filter(|found| !options.graph || found.columns[0] >= EDGE_CELLS);
        rewrite.remark_columns = found.map(|found| {
            let line = preview[found.start].line;
            (found, line)
        });
        rewrite
    }

    pub fn apply(&mut self, record: &mut Record) -> Checked<()> {
        if self.has_bits {
            return bits::spread(record);
        }
        let remark_columns = self.remark_columns.as_ref().filter(|&&(_, line)| line <= record.line);
        if self.symbols.is_none() && remark_columns.is_none() {
            return Ok(());
        }
        let delimiter = self.splitter.delimiter;
        let mut cells = self.splitter.split(&record.text);
        self.symbols.iter().for_each(|symbols| symbols.replace(&mut cells));
        if let Some((columns, _)) = remark_columns {
            columns.check(&cells, record.line)?;
            columns.remove(&mut cells);
            columns.remove(&mut record.types);
        }
        if cells.iter().all(|cell| cell.is_empty()) {
            return Err(Fault::at(
                record.line,
                "this row has nothing but a remark; delete it, or write its zeros",
            ));
        }
        record.text = delimiter.join(&cells);
        Ok(())
    }

    pub fn applied(&mut self, records: &[Record]) -> Checked<Vec<Record>> {
        let mut records = records.to_vec();
        records.iter_mut().try_for_each(|record| self.apply(record))?;
        Ok(records)
    }

    /// The columns of the file that are left out, rising and counted from 0.
    pub fn removed_columns(&self) -> Vec<usize> {
        self.remark_columns.as_ref().map(|(found, _)| found.columns.clone()).unwrap_or_default()
    }

    /// Says what was done to a table that starts on `line`. Words without a heading pass for remarks only if the
    /// rest `is_square`.
    pub fn report(&self, line: Line, is_square: bool, remarks: &mut Remarks) -> Checked<()> {
        if self.has_bits {
            remarks.note(line, "took each digit 0 or 1 as an entry");
        }
        self.symbols.iter().for_each(|symbols| remarks.note(line, symbols.note()));
        let Some((found, line)) = &self.remark_columns else { return Ok(()) };
        if !(found.are_headed || is_square) {
            let cause = "the words here could be remarks or stand for entries; \
                         head the column `remarks`, delete it, or write numbers in it";
            return Err(Fault::at(*line, cause).in_column(found.columns[0] + 1));
        }
        for col in &found.columns {
            remarks.note(*line, &format!("left out column {} as remarks", col + 1));
        }
        Ok(())
    }
}
