//! The speed-up against the threads, beside the ideal line.

use plotters::prelude::*;

use super::comparison::{Comparison, Row};
use crate::cli::chart::{AXIS_NAME_SIZE, COLOURS, Drawn, FONT, LABEL_SIZE, TITLE_SIZE};

const SIZE: (u32, u32) = (760, 520);

/// For at least one thread count.
pub fn draw(comparison: &Comparison) -> Drawn<String> {
    let (mut svg, rows, cores) = (String::new(), &comparison.runs, comparison.cpus.cores as f64);
    let most_threads = rows.iter().map(|row| row.threads as f64).fold(1.0, f64::max);
    let highest = |row: &Row| row.speedup_range.map_or(row.speedup, |[_, high]| high);
    let top = rows.iter().map(highest).fold(most_threads.min(cores), f64::max);
    let root = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
    root.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&root)
        .caption(format!("Speed-up on {}", comparison.cpus.describe()), (FONT, TITLE_SIZE))
        .margin(18)
        .x_label_area_size(48)
        .y_label_area_size(60)
        .build_cartesian_2d(0.0..1.05 * most_threads, 0.0..1.1 * top)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .x_labels((most_threads as usize + 1).min(13))
        .bold_line_style(BLACK.mix(0.08))
        .label_style((FONT, LABEL_SIZE))
        .axis_desc_style((FONT, AXIS_NAME_SIZE))
        .x_label_formatter(&|threads| format!("{threads:.0}"))
        .x_desc("threads")
        .y_desc("times the speed of one thread")
        .draw()?;
    let ideal = [0.0, cores.min(most_threads), most_threads].map(|threads| (threads, threads.min(cores)));
    let (grey, blue) = (BLACK.mix(0.55).stroke_width(2), COLOURS[0].stroke_width(2));
    let sample_of =
        |style: ShapeStyle| move |(x, y): (i32, i32)| PathElement::new([(x, y), (x + 18, y)], style);
    chart
        .draw_series(LineSeries::new(ideal, grey))?
        .label("ideal: each core adds one")
        .legend(sample_of(grey));
    let points = || rows.iter().map(|row| (row.threads as f64, row.speedup));
    let has_ranges = rows.iter().any(|row| row.speedup_range.is_some());
    chart
        .draw_series(LineSeries::new(points(), blue))?
        .label(if has_ranges { "measured, with the range of the runs" } else { "measured" })
        .legend(sample_of(blue));
    chart.draw_series(points().map(|point| Circle::new(point, 4, COLOURS[0].filled())))?;
    let bar = |row: &Row| {
        let [low, high] = row.speedup_range?;
        Some(ErrorBar::new_vertical(row.threads as f64, low, row.speedup, high, blue, 9))
    };
    chart.draw_series(rows.iter().filter_map(bar))?;
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerRight)
        .label_font((FONT, LABEL_SIZE))
        .background_style(WHITE.mix(0.8))
        .draw()?;
    root.present()?;
    drop(chart);
    drop(root);
    Ok(svg)
}
