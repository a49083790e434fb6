//! Maps of colour.

use serde_json::json;

use super::canvas::{Anchor, BORDER, Canvas, Rect};
use super::frame::{BELOW, Frame};
use super::scale::Scale;
use super::{Chart, HeatMap, marks};
use crate::report::labels::escaped;

const SIDE: f64 = 480.0;
const SHADES: usize = 25;
/// Colours whose lightness rises steadily, so that they read in grey and to the colour-blind.
const RAMP: [[f64; 3]; 5] = [
    [40.0, 16.0, 78.0],
    [58.0, 80.0, 140.0],
    [34.0, 144.0, 140.0],
    [96.0, 200.0, 98.0],
    [252.0, 232.0, 48.0],
];

/// Draws the chart from `top` down, and returns where it ends.
pub(super) fn draw(canvas: &mut Canvas, chart: &Chart, heat: &HeatMap, top: f64) -> f64 {
    let [x, y] = [&chart.x, &chart.y].map(|axis| Scale::new(axis, std::iter::empty()));
    let area = Rect { left: 90.0, top, right: 90.0 + SIDE, bottom: top + SIDE };
    let frame = Frame { area, x, y };
    let scale = Scale::new(&heat.value, heat.cells.iter().copied());
    cells(canvas, heat, scale, area);
    frame.axes(canvas);
    marks::draw(canvas, chart, &frame);
    colour_bar(canvas, scale, Rect { left: area.right + 22.0, right: area.right + 38.0, ..area });
    if canvas.with_values {
        let cells: Vec<f64> =
            heat.cells.iter().map(|value| (value * 10.0).round() / 10.0).collect();
        let grid = json!({
            "left": area.left, "top": top, "width": SIDE, "height": SIDE, "columns": heat.columns,
            "cells": cells, "xs": [x.low, x.high], "ys": [y.low, y.high], "label": heat.value.label,
        });
        canvas.push(format!(r#"<g data-grid="{}"/>"#, escaped(&grid.to_string())));
    }
    area.bottom + BELOW
}

fn colour(shade: usize) -> String {
    let place = (shade as f64 + 0.5) / SHADES as f64 * (RAMP.len() - 1) as f64;
    let (from, to) = (RAMP[place as usize], RAMP[place as usize + 1]);
    let [red, green, blue] = [0, 1, 2].map(|i| (from[i] + (to[i] - from[i]) * place.fract()) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// One path for each shade, with a stroke for each run of its cells along a row.
fn cells(canvas: &mut Canvas, heat: &HeatMap, scale: Scale, area: Rect) {
    let shade = |value: &f64| {
        let shade = ((scale.fraction(*value) * SHADES as f64) as usize).min(SHADES - 1);
        (!value.is_nan()).then_some(shade)
    };
    let columns = heat.columns.max(1);
    let mut paths = vec![String::new(); SHADES];
    for (row, values) in heat.cells.chunks(columns).enumerate() {
        let mut column = 0;
        for run in values.chunk_by(|a, b| shade(a) == shade(b)) {
            if let Some(shade) = shade(&run[0]) {
                paths[shade] += &format!("M{column} {row}h{}", run.len());
            }
            column += run.len();
        }
    }
    let rows = heat.cells.len().div_ceil(columns).max(1);
    let (across, down) = (area.width() / columns as f64, area.height() / rows as f64);
    let (left, top) = (area.left, area.top + down / 2.0);
    canvas.push(format!(
        r#"<g transform="matrix({across} 0 0 {down} {left} {top})" fill="none" shape-rendering="crispEdges">"#
    ));
    for (shade, path) in paths.iter().enumerate().filter(|(_, path)| !path.is_empty()) {
        canvas.push(format!(r#"<path stroke="{}" d="{path}"/>"#, colour(shade)));
    }
    canvas.push("</g>");
}

fn colour_bar(canvas: &mut Canvas, scale: Scale, bar: Rect) {
    let level = |fraction: f64| bar.bottom - fraction * bar.height();
    for shade in 0..SHADES {
        let band = Rect { top: bar.top, bottom: level(shade as f64 / SHADES as f64), ..bar };
        canvas.rect(band, &format!(r#"fill="{}""#, colour(shade)));
    }
    for (value, label) in scale.ticks(10) {
        let y = level(scale.fraction(value));
        canvas.line((bar.right, y), (bar.right + 4.0, y), BORDER);
        canvas.text((bar.right + 8.0, y), Anchor::Start, &label);
    }
    canvas.upright_text((bar.right + 58.0, bar.centre().1), &scale.axis.label, bar.height());
}
