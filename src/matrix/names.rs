//! Labels of rows and columns, and text from a file made fit to print.

/// Enough of a cell or label to find it in the file, and short enough for a one-line message.
const QUOTED_CHARS: usize = 40;

/// Labels by row and by column. Those past the end of a list go by their numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    pub rows: Vec<String>,
    pub cols: Vec<String>,
}

impl Names {
    pub fn row(&self, row: u32) -> String {
        name(&self.rows, row)
    }

    pub fn col(&self, col: u32) -> String {
        name(&self.cols, col)
    }

    pub fn position(&self, row: u32, col: u32) -> String {
        format!("row {}, column {}", shortened(&self.row(row)), shortened(&self.col(col)))
    }
}

fn name(labels: &[String], index: u32) -> String {
    match labels.get(index as usize) {
        Some(label) if !label.is_empty() => harmless(label),
        _ => (u64::from(index) + 1).to_string(),
    }
}

/// Spells out the characters that could drive a terminal, break a line, reorder the text around
/// them, or make an XML document ill-formed.
pub(crate) fn harmless(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for c in text.chars() {
        let unprintable = matches!(
            c,
            '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}'
                | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
        );
        if c.is_control() || unprintable {
            plain.extend(c.escape_default());
        } else {
            plain.push(c);
        }
    }
    plain
}

/// A piece of a file, as a message cites it.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", harmless(&shortened(text)))
}

/// The first few cells, for a message.
pub(crate) fn sample(cells: &[String]) -> String {
    let shown: Vec<String> = cells.iter().take(3).map(|cell| quoted(cell)).collect();
    shown.join(", ") + if cells.len() > shown.len() { ", ..." } else { "" }
}

pub(super) fn shortened(text: &str) -> String {
    match text.char_indices().nth(QUOTED_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
