//! What else a well-formed table could be, judged once all its rows are in.

use std::collections::HashSet;

use super::labels::{Border, has_header, is_count};
use super::{Table, size};
use crate::matrix::Matrix;
use crate::matrix::fault::{Checked, Fault, Line};
use crate::read::cells::{Delimiter, Look, printed_index};
use crate::read::complex::is_unit;
use crate::read::options::{Labels, ReadOptions};
use crate::read::printout::{check_factor, wrapped_by_r};
use crate::read::records::Record;
use crate::read::remarks::Remarks;

impl Table {
    /// Refuses what could be read in another way.
    ///
    /// `None` when the `first` row is a title and there are no labels.
    pub(super) fn settle_labels(
        &self,
        first: &Record,
        remarks: &Remarks,
        options: &ReadOptions,
    ) -> Checked<Option<Labels>> {
        self.check_first_row(first, options)?;
        if options.format.is_none() && options.labels.is_none() {
            self.check_not_positions(remarks)?;
        }
        self.check_last_column()?;
        self.check_printed_indexes()?;
        self.labels(remarks, options)
    }

    fn check_first_row(&self, first: &Record, options: &ReadOptions) -> Checked<()> {
        let Border { row, column, short_row, .. } = &self.border;
        // Between spaces, a scale factor can pass for a header.
        let labelled = !short_row && column.iter().all(|cell| Look::of(cell) == Look::Word);
        if self.layout.delimiter == Delimiter::Spaces && !labelled {
            check_factor(first.line, &first.text)?;
        }
        // `1,2;3,4` is a row with decimal commas, or MATLAB's two rows without their brackets.
        let all_commas = row.iter().chain(column).all(|cell| cell.contains(','));
        let doubtful = self.layout.delimiter == Delimiter::Semicolon && options.decimal.is_none();
        if doubtful && all_commas && row.len().min(column.len()) == 1 {
            let cause = "the semicolons could end rows, or part cells with decimal commas; \
                         put [ and ] around rows, or write the decimals with points";
            return Err(Fault::at(first.line, cause));
        }
        Ok(())
    }

    fn labels(&self, remarks: &Remarks, options: &ReadOptions) -> Checked<Option<Labels>> {
        let Border { row, column, lines, .. } = &self.border;
        if let Some(labels) = options.labels {
            let beside = if has_header(labels) { Labels::Both } else { Labels::FirstColumn };
            return Ok(Some(if self.layout.labels_last { beside } else { labels }));
        }
        if remarks.declares_shape(column.len(), row.len()) && self.border.is_numeric() {
            return Ok(Some(Labels::None));
        }
        size::check_first_row(row, column.len() - 1, lines[0])?;
        let labels = self.border.labels()?;
        labels.iter().try_for_each(|&labels| self.types.check(labels, &self.border))?;
        Ok(labels)
    }

    /// R starts again at `[1,]` when it prints further columns below the first.
    fn check_printed_indexes(&self) -> Checked<()> {
        let Border { column, lines, .. } = &self.border;
        let mut first_rows = column.iter().zip(lines).filter(|(label, _)| printed_index(label) == Some(1));
        first_rows.nth(1).map_or(Ok(()), |(_, &line)| Err(wrapped_by_r(line)))
    }

    /// The lines of those `comments` that have the form of a labelled row, as `# of visits,4,5` has.
    pub(super) fn commented_rows(&mut self, comments: &[(Line, String)]) -> Vec<Line> {
        let is_row = |(_, text): &&(Line, String)| {
            let cells = self.splitter.split(text);
            cells.len() == self.layout.width
                && Look::of(cells[0]) == Look::Word
                && cells[1..].iter().all(|cell| cell.is_empty() || Look::of(cell) == Look::Number)
        };
        comments.iter().filter(|_| self.layout.labelled).filter(is_row).map(|&(line, _)| line).collect()
    }

    /// Where the lines look like edges, a size line or a second matrix may explain them better.
    fn check_not_positions(&self, remarks: &Remarks) -> Checked<()> {
        let Border { row, column, lines, .. } = &self.border;
        self.positions.check(row.len(), lines[0], remarks).or_else(|edges| {
            size::check_first_row(row, column.len() - 1, lines[0])?;
            self.gaps.check(0, column.len(), row.len())?;
            Err(edges)
        })
    }

    /// Words in the last column are notes, and no labels, if they repeat or the rows are numbered too.
    fn check_last_column(&self) -> Checked<()> {
        // The imaginary unit gets a question of its own.
        if !self.layout.labels_last || self.border.column.iter().all(|cell| is_unit(cell)) {
            return Ok(());
        }
        let header = usize::from(self.layout.headed);
        let labels = &self.border.column[header..];
        let leading = &self.leading[self.leading.len().saturating_sub(labels.len())..];
        let numbered = labels.len() + 1 != self.layout.width && is_count(leading);
        if numbered || labels.iter().collect::<HashSet<_>>().len() < labels.len() {
            let cause = "the last column has words that repeat, or the first numbers the rows, \
                         so the words seem \
                         to be notes and no labels; head that column `remarks`, or delete it";
            return Err(Fault::at(self.border.lines[header.min(self.border.lines.len() - 1)], cause));
        }
        Ok(())
    }
}

/// Points out comments that could be rows, and refuses them if they would make the matrix square.
pub(super) fn check_commented_rows(lines: &[Line], matrix: &Matrix, remarks: &mut Remarks) -> Checked<()> {
    let Some(&line) = lines.first() else { return Ok(()) };
    if matrix.rows() + lines.len() == matrix.cols() {
        return Err(Fault::at(
            line,
            "this line could be a comment or a row; delete it, or put its label in quotation marks",
        ));
    }
    remarks.note(line, "skipped this line as a comment; if it is a row, put its label in quotation marks");
    Ok(())
}
