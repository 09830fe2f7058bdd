//! A block's rows, laid out so that a worm's step waits on memory as little as it can.

use crate::graph::{Block, Matching};

/// Scaled entries are raised to this, so that every matching keeps a positive weight. No float can
/// tell the difference in a permanent.
pub const SMALLEST_ENTRY: f64 = 1e-150;

/// In a longer row than this, a search would wait on memory many times. It gets a guide table, with a place for so many cells.
pub const LONG_ROW: usize = 128;
pub const CELLS_A_GUIDE: usize = 4;

/// A row is a head and then its entries: the favoured one first, and the others from the largest down.
/// A step waits on memory, so all that it needs of a row lies together.
#[derive(Clone, Copy, Default)]
pub struct Cell {
    /// The sum of the row's entries after this one. In the head, the favoured entry.
    pub after: f64,
    /// In the head, the row.
    pub col: u32,
    /// The entries before this one. In the head, all but the favoured one.
    pub place: u32,
}

/// Fills a row's head and cells. Sums run from the small end, so an entry that dwarfs its row costs the others no digits.
pub fn lay_out(
    block: &Block<f64>,
    row: usize,
    home: Option<&Matching>,
    cells: &mut [Cell],
    entries: &mut [f64],
    keys: &mut Vec<u64>,
) {
    let (cols, values) = (block.neighbours(row), &block.value[block.span(row)]);
    // Positive floats sort as their bits do, and the leading half of those is close enough.
    keys.clear();
    keys.extend(
        values.iter().zip(0..).map(|(value, place)| !value.max(SMALLEST_ENTRY).to_bits() >> 32 << 32 | place),
    );
    keys.sort_unstable();
    let favoured =
        home.and_then(|home| keys.iter().position(|&key| cols[key as u32 as usize] == home.col_of[row]));
    keys[..=favoured.unwrap_or(0)].rotate_right(1);
    let mut after = 0.0;
    for (place, &key) in keys.iter().enumerate().rev() {
        cells[1 + place] = Cell { after, col: cols[key as u32 as usize], place: place as u32 };
        entries[1 + place] = values[key as u32 as usize].max(SMALLEST_ENTRY);
        after += entries[1 + place];
    }
    cells[0] = Cell { after: entries[1], col: row as u32, place: keys.len() as u32 - 1 };
}

/// Which of a long row's equal stretches a sum falls in.
#[inline(always)]
pub fn bucket(row: &[Cell], sum: f64) -> usize {
    let buckets = row.len() / CELLS_A_GUIDE - 1;
    ((sum / row[0].after * buckets as f64) as usize).min(buckets - 1)
}

/// For each long row and each of its buckets, how many of its cells lie in that bucket or a higher one. Those of a row
/// begin at its first cell over `CELLS_A_GUIDE`, and end with a 0.
pub fn guides(cells: &[Cell], firsts: &[u32]) -> Vec<u32> {
    let mut guides = Vec::new();
    for first in firsts.iter().map(|&first| first as usize) {
        let row = &cells[first..=first + cells[first - 1].place as usize];
        if row.len() > LONG_ROW {
            guides.resize(first / CELLS_A_GUIDE + row.len() / CELLS_A_GUIDE, 0);
            let own = &mut guides[first / CELLS_A_GUIDE..];
            row.iter().for_each(|cell| own[bucket(row, cell.after)] += 1);
            (1..own.len()).rev().for_each(|place| own[place - 1] += own[place]);
        }
    }
    guides
}
