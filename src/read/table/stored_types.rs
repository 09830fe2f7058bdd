//! What the types of a sheet's cells say about its first row and column.

use super::labels::{Border, has_header, has_row_labels};
use crate::matrix::fault::Checked;
use crate::read::options::Labels;
use crate::read::records::CellType;

/// Empty for a table of text.
#[derive(Default)]
pub(super) struct StoredTypes {
    row: Vec<CellType>,
    column: Vec<CellType>,
    /// Some cell in neither is stored as a number.
    has_numbers: bool,
}

impl StoredTypes {
    /// The types of the next row, from the table's first column on.
    pub fn add(&mut self, types: &[CellType]) {
        let Some((&first, others)) = types.split_first() else { return };
        if self.column.is_empty() {
            self.row = types.to_vec();
        } else {
            self.has_numbers |= others.contains(&CellType::Number);
        }
        self.column.push(first);
    }

    /// Refuses `labels` that the looks of the cells gave, and that their types put in doubt.
    pub fn check(&self, labels: Labels, border: &Border) -> Checked<()> {
        let (header, labelled) = (has_header(labels), has_row_labels(labels));
        let (Some(top), Some(side)) = (self.row.get(labelled.into()..), self.column.get(header.into()..))
        else {
            return Ok(());
        };
        let are_all = |types: &[CellType], wanted| {
            types.contains(&wanted) && types.iter().all(|&found| found == wanted || found == CellType::Empty)
        };
        let as_text = "is stored as text, unlike the other numbers, so it could be labels or data";
        let as_dates = "holds dates, which could be labels or fractions that the spreadsheet has changed; \
                        type a fraction as =1/2";
        let is_square = border.row.len() == border.column.len();
        match labels {
            _ if self.has_numbers && !header && are_all(top, CellType::Text) => Err(border.ask_row(as_text)),
            _ if self.has_numbers && !labelled && are_all(side, CellType::Text) => {
                Err(border.ask_column(header.into(), as_text))
            }
            Labels::FirstRow if is_square && are_all(top, CellType::Date) => Err(border.ask_row(as_dates)),
            Labels::FirstColumn if is_square && are_all(side, CellType::Date) => {
                Err(border.ask_column(0, as_dates))
            }
            _ => Ok(()),
        }
    }
}
