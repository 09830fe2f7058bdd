//! Two panels against time: the estimate with its band, and the relative standard error.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::cli::chart::{AXIS_NAME_SIZE, COLOURS, Drawn, FONT, LABEL_SIZE, TITLE_SIZE};
use crate::cli::trace::Point;
use crate::cli::words::{from_log10, short};

type Panel<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const WIDTH: u32 = 860;
const HEIGHT: u32 = 620;

/// A time axis is logarithmic, so an exact result, which took no sampling, is drawn here.
const EARLIEST_SECONDS: f64 = 1e-3;

/// One trace, under the name that the legend gives it.
pub struct Curve {
    pub name: String,
    pub points: Vec<Point>,
}

pub fn draw(curves: &[Curve], reference: Option<f64>, title: Option<&str>) -> Drawn<String> {
    let mut svg = String::new();
    let root = SVGBackend::with_string(&mut svg, (WIDTH, HEIGHT)).into_drawing_area();
    root.fill(&WHITE)?;
    let area = title.map_or(Ok(root.clone()), |title| root.titled(title, (FONT, TITLE_SIZE)))?;
    let (upper, lower) = area.split_vertically(area.dim_in_pixel().1 * 11 / 20);
    let times = padded(curves.iter().flat_map(|curve| &curve.points).map(log_time), 0.02);
    estimates(&upper, curves, reference, times.clone())?;
    errors(&lower, curves, times)?;
    root.present()?;
    drop((root, area, upper, lower));
    Ok(svg)
}

fn log_time(point: &Point) -> f64 {
    point.seconds.max(EARLIEST_SECONDS).log10()
}

/// The range of some values, a share wider on each side and never empty.
fn padded(values: impl Iterator<Item = f64>, share: f64) -> Range<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    match high - low {
        ..0.0 => -1.0..0.0,
        ..1e-12 => low - 0.5..high + 0.5,
        span => low - share * span..high + share * span,
    }
}

fn estimates(panel: &Panel, curves: &[Curve], reference: Option<f64>, times: Range<f64>) -> Drawn {
    let finals = curves.iter().filter_map(|curve| curve.points.iter().rfind(|point| point.log10.is_some()));
    let most_precise = finals.min_by(|a, b| a.rse.unwrap_or(f64::MAX).total_cmp(&b.rse.unwrap_or(f64::MAX)));
    let centre = reference.or(most_precise.and_then(|point| point.log10)).unwrap_or(0.0);
    // Early estimates vary widely, so the scale follows the later half of each curve.
    let later = curves.iter().flat_map(|curve| &curve.points[curve.points.len() / 2..]);
    let ends = later.flat_map(|point| [point.log10, point.log10_low, point.log10_high]).flatten();
    let range = padded(ends.map(|log10| log10 - centre).chain([0.0]), 0.25);
    let place = |point: &Point, log10: Option<f64>| {
        Some((log_time(point), (log10? - centre).clamp(range.start, range.end)))
    };
    let digits = (2.0 - (range.end - range.start).log10()).clamp(2.0, 13.0) as usize + 1;

    let mut chart = ChartBuilder::on(panel)
        .margin(14)
        .x_label_area_size(8)
        .y_label_area_size(120)
        .build_cartesian_2d(times.clone(), range.clone())?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .x_labels(0)
        .y_labels(6)
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style((FONT, LABEL_SIZE))
        .axis_desc_style((FONT, AXIS_NAME_SIZE))
        .y_label_formatter(&|offset| from_log10(centre + offset, digits))
        .y_desc("estimate, with 95% band")
        .draw()?;
    for (curve, colour) in curves.iter().zip(COLOURS.into_iter().cycle()) {
        let lows = curve.points.iter().filter_map(|point| place(point, point.log10_low));
        let highs = curve.points.iter().rev().filter_map(|point| place(point, point.log10_high));
        chart.draw_series([Polygon::new(lows.chain(highs).collect::<Vec<_>>(), colour.mix(0.18))])?;
        let line: Vec<_> = curve.points.iter().filter_map(|point| place(point, point.log10)).collect();
        chart.draw_series(line.last().map(|&end| Circle::new(end, 3, colour.filled())))?;
        chart.draw_series(LineSeries::new(line, colour.stroke_width(2)))?;
    }
    if reference.is_some() {
        chart.draw_series(DashedLineSeries::new(
            [(times.start, 0.0), (times.end, 0.0)],
            6,
            5,
            BLACK.into(),
        ))?;
    }
    Ok(())
}

fn errors(panel: &Panel, curves: &[Curve], times: Range<f64>) -> Drawn {
    let place = |point: &Point| Some((log_time(point), point.rse.filter(|&rse| rse > 0.0)?.log10()));
    let range = padded(curves.iter().flat_map(|curve| &curve.points).filter_map(place).map(|(_, y)| y), 0.1);
    let axis = |range: Range<f64>| (10f64.powf(range.start)..10f64.powf(range.end)).log_scale();
    let mut chart = ChartBuilder::on(panel)
        .margin(14)
        .x_label_area_size(44)
        .y_label_area_size(120)
        .build_cartesian_2d(axis(times), axis(range))?;
    let label =
        |value: f64| short(value).parse::<f64>().map_or_else(|_| short(value), |rounded| rounded.to_string());
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(BLACK.mix(0.08))
        .label_style((FONT, LABEL_SIZE))
        .axis_desc_style((FONT, AXIS_NAME_SIZE))
        .x_label_formatter(&|&seconds| label(seconds))
        .y_label_formatter(&|rse| label(100.0 * rse) + "%")
        .x_desc("seconds of sampling")
        .y_desc("relative standard error")
        .draw()?;
    for (curve, colour) in curves.iter().zip(COLOURS.into_iter().cycle()) {
        let line = curve.points.iter().filter_map(place).map(|(x, y)| (10f64.powf(x), 10f64.powf(y)));
        let doubted = curve.points.last().is_some_and(|point| point.verdict == "unreliable");
        chart
            .draw_series(LineSeries::new(line, colour.stroke_width(2)))?
            .label(format!("{}{}", curve.name, if doubted { " (unreliable)" } else { "" }))
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(3)));
    }
    chart
        .configure_series_labels()
        .position(SeriesLabelPosition::LowerLeft)
        .label_font((FONT, LABEL_SIZE))
        .background_style(WHITE.mix(0.8))
        .draw()?;
    Ok(())
}
