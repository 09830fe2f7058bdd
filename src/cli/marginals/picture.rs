//! The probabilities in the matrix's own layout: a labelled grid when it is small, and a density plot when not.

use std::collections::BTreeMap;

use permest::{Marginals, Matrix, Verdict};
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::cli::chart::Drawn;
use crate::cli::words::{grouped, rounded, short};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// The most rows or columns whose labels are still legible.
const MOST_LABELLED: usize = 60;

/// The most rows or columns at which a cell has room for its number.
const MOST_NUMBERED: usize = 20;

/// The most cells along a side of a density plot.
const MOST_BINS: usize = 200;

/// About how long the longer side of a grid is.
const GRID_PIXELS: usize = 800;

/// Longer labels are cut.
const MOST_LABEL_CHARACTERS: usize = 24;

/// The assumed width of a character, since the viewer of an SVG chooses the font.
const CHARACTER_PIXELS: i32 = 8;

const TITLE_HEIGHT: i32 = 62;
const LEGEND_WIDTH: i32 = 110;

/// The scale has one hue, so that it can be read with colour blindness and in grey print.
const LIGHTEST: RGBColor = RGBColor(226, 237, 248);
const MIDDLE: RGBColor = RGBColor(86, 160, 208);
const DARKEST: RGBColor = RGBColor(8, 48, 107);

fn shade(share: f64) -> RGBColor {
    let place = 2.0 * share.clamp(0.0, 1.0);
    let (from, to, along) =
        if place < 1.0 { (LIGHTEST, MIDDLE, place) } else { (MIDDLE, DARKEST, place - 1.0) };
    let mix = |from: u8, to: u8| (f64::from(from) * (1.0 - along) + f64::from(to) * along) as u8;
    RGBColor(mix(from.0, to.0), mix(from.1, to.1), mix(from.2, to.2))
}

fn write(canvas: &Canvas, text: &str, at: (i32, i32), side: HPos, style: TextStyle) -> Drawn {
    Ok(canvas.draw_text(text, &style.pos(Pos::new(side, VPos::Center)), at)?)
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into()
}

/// The rows or the columns.
struct Axis {
    /// How many rows or columns share a cell.
    span: usize,
    cells: usize,
    /// Each label with the cell that it stands beside.
    labels: Vec<(usize, String)>,
}

impl Axis {
    fn new(count: usize, is_labelled: bool, name: impl Fn(usize) -> String) -> Self {
        let (span, cut) = (count.div_ceil(MOST_BINS).max(1), |name: String| {
            match name.char_indices().nth(MOST_LABEL_CHARACTERS) {
                Some((end, _)) => format!("{}…", &name[..end]),
                None => name,
            }
        });
        let labels = match is_labelled {
            true => (0..count).map(|place| (place, cut(name(place)))).collect(),
            false => (0..=4)
                .map(|quarter| count.saturating_sub(1) * quarter / 4)
                .map(|place| (place / span, grouped(place + 1)))
                .collect(),
        };
        Self { span, cells: count.div_ceil(span).max(1), labels }
    }

    fn label_width(&self) -> i32 {
        CHARACTER_PIXELS
            * self.labels.iter().map(|(_, label)| label.chars().count() as i32).max().unwrap_or(0)
    }
}

pub fn draw(matrix: &Matrix, result: &Marginals) -> Drawn<String> {
    let longer = matrix.rows().max(matrix.cols());
    let (is_labelled, shows_numbers) = (longer <= MOST_LABELLED, longer <= MOST_NUMBERED);
    let rows = Axis::new(matrix.rows(), is_labelled, |row| matrix.row_name(row));
    let cols = Axis::new(matrix.cols(), is_labelled, |col| matrix.col_name(col));
    let side = if shows_numbers {
        48
    } else {
        (GRID_PIXELS / rows.cells.max(cols.cells)).max(if is_labelled { 15 } else { 1 }) as i32
    };
    let are_upright = is_labelled && cols.label_width() > side;
    let corner =
        (rows.label_width() + 24, TITLE_HEIGHT + if are_upright { cols.label_width() + 10 } else { 24 });
    let end = (corner.0 + side * cols.cells as i32, corner.1 + side * rows.cells as i32);
    let centre = |row: usize, col: usize| {
        (corner.0 + side * col as i32 + side / 2, corner.1 + side * row as i32 + side / 2)
    };

    // A cell holds the chance that one of its rows, taken at random, is matched to one of its columns.
    let mut cells: BTreeMap<(usize, usize), f64> = BTreeMap::new();
    for pair in &result.pairs {
        let place = (pair.row / rows.span, pair.col / cols.span);
        *cells.entry(place).or_default() +=
            pair.probability / rows.span.min(matrix.rows() - place.0 * rows.span) as f64;
    }
    let top = if is_labelled { 1.0 } else { cells.values().copied().fold(f64::MIN_POSITIVE, f64::max) };

    let mut svg = String::new();
    let size = ((end.0 + LEGEND_WIDTH).max(560) as u32, (end.1.max(corner.1 + 150) + 20) as u32);
    let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    canvas.fill(&WHITE)?;
    heading(&canvas, result, [rows.span, cols.span])?;
    for (&(row, col), &value) in &cells {
        let (x, y) = (corner.0 + side * col as i32, corner.1 + side * row as i32);
        let (gap, fill) = (
            i32::from(is_labelled),
            if value > 0.0 { shade((value / top).sqrt()) } else { RGBColor(238, 238, 238) },
        );
        canvas.draw(&Rectangle::new([(x + gap, y + gap), (x + side, y + side)], fill.filled()))?;
        if shows_numbers {
            write(
                &canvas,
                &rounded(value, 2),
                centre(row, col),
                HPos::Center,
                font(15).color(if value > 0.35 { &WHITE } else { &BLACK }),
            )?;
        }
    }
    canvas.draw(&Rectangle::new([corner, end], BLACK.mix(0.4)))?;
    for (row, label) in &rows.labels {
        write(&canvas, label, (corner.0 - 8, centre(*row, 0).1), HPos::Right, font(15))?;
    }
    for (col, label) in &cols.labels {
        match are_upright {
            true => write(
                &canvas,
                label,
                (centre(0, *col).0, corner.1 - 6),
                HPos::Left,
                font(15).transform(FontTransform::Rotate270),
            )?,
            false => write(&canvas, label, (centre(0, *col).0, corner.1 - 12), HPos::Center, font(15))?,
        }
    }
    legend(&canvas, (end.0 + 28, corner.1), top)?;
    canvas.present()?;
    drop(canvas);
    Ok(svg)
}

fn heading(canvas: &Canvas, result: &Marginals, spans: [usize; 2]) -> Drawn {
    let title = match spans {
        [1, 1] => "Probability that a row is matched to a column".to_owned(),
        [rows, cols] => {
            format!("Share of {} rows that is matched within {} columns", grouped(rows), grouped(cols))
        }
    };
    let verdict = match result.provenance.verdict {
        Verdict::Exact => "exact".to_owned(),
        verdict if result.provenance.approximate_rows == 0 => {
            format!("{verdict}: worst error {}", short(result.worst_error))
        }
        verdict => format!("{verdict}: from Markov chains, worst error {}", short(result.worst_error)),
    };
    write(canvas, &title, (16, 20), HPos::Left, font(21))?;
    write(canvas, &verdict, (16, 44), HPos::Left, font(15))
}

/// The scale is that of the square root, so that small probabilities show.
fn legend(canvas: &Canvas, (x, y): (i32, i32), top: f64) -> Drawn {
    for step in 0..30 {
        let fill = shade(1.0 - f64::from(step) / 29.0);
        canvas.draw(&Rectangle::new([(x, y + 5 * step), (x + 16, y + 5 * step + 5)], fill.filled()))?;
    }
    for (share, height) in [(1.0, 0), (0.25, 75), (0.0, 150)] {
        write(canvas, &short(share * top), (x + 22, y + height), HPos::Left, font(14))?;
    }
    Ok(())
}
