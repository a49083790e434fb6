//! The u-v map: the half-space in front of a flat array, seen along its normal.

use super::overlays::{self, Overlays};
use super::plotted::{PlottedDesign, levels_db};
use super::view;
use crate::array::direction::{Vector, add, angles_deg, dot, frame, scaled};
use crate::array::geometry::Shape;
use crate::formats::display::direction_in_words;
use crate::report::plot::{Axis, Chart, HeatMap, Mark, Series, VERMILION};

/// Cells along a side; an odd number, so that one is centred on the normal.
const CELLS: usize = 201;
const SAMPLES_PER_LOBE: f64 = 2.5;
/// The source-direction pairs spent on the map, and the most samples along the side of a cell.
const TERMS: f64 = 3e8;
const MOST_PER_CELL: f64 = 5.0;

pub(super) fn chart(plotted: &mut PlottedDesign) -> Option<Chart> {
    let Shape::Plane { normal } = view::shape(plotted) else { return None };
    let beam = plotted.design().beam;
    let is_level = normal[2].abs() > 0.99;
    let normal = if is_level { [0.0, 0.0, 1.0] } else { normal };
    let face = scaled(normal, if dot(normal, beam) < -1e-9 { -1.0 } else { 1.0 });
    let (right, up, labels) = if is_level {
        ([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], ["u = sin θ cos φ", "v = sin θ sin φ"])
    } else {
        let (down, across) = frame(face);
        let labels = ["u (direction cosine, level)", "v (direction cosine, upward)"];
        (across, scaled(down, -1.0), labels)
    };
    let wanted = SAMPLES_PER_LOBE * 2.0 * plotted.antenna.extent() / CELLS as f64;
    let most = (plotted.affordable(TERMS).sqrt() / CELLS as f64).clamp(1.0, MOST_PER_CELL);
    let per_cell = wanted.ceil().clamp(1.0, most) as usize;
    let cells =
        (0..CELLS).flat_map(|row| row_levels(plotted, [right, up, face], row, per_cell)).collect();

    let mut caption = format!("The half-space about {}.", direction_in_words(angles_deg(face), 1));
    if 2.0 * (per_cell as f64) < wanted {
        caption += " The array has more lobes than the map has samples, so some are missed.";
    } else if per_cell > 1 {
        caption += " Each cell shows the highest level in it.";
    }
    // Far sidelobes of N elements lie near 1/N in power.
    let far_db = (-10.0 * (plotted.design().weights.len() as f64).log10()).min(-30.0);
    let lowest_limit = Overlays::new(plotted).upper_limits_db().into_iter().fold(far_db, f64::min);
    let floor = (10.0 * (lowest_limit / 10.0).floor() - 20.0).max(-160.0);
    let figures = &plotted.solution.figures;
    let above_beam =
        if plotted.reference == beam { figures.peak_gain_dbi - figures.gain_dbi } else { 0.0 };
    let value = Axis::new(plotted.level_label()).range(floor, (above_beam - 0.5).max(0.0).ceil());
    let in_front =
        overlays::nulls(&plotted.solution.problem.spec).filter(|&null| dot(null, face) >= 0.0);
    let nulls =
        Series::new("null", Mark::Rings, in_front.map(|null| (dot(null, right), dot(null, up))));
    let [u, v] = labels.map(|label| Axis::new(label).range(-1.0, 1.0));
    let heat = HeatMap { value, columns: CELLS, cells };
    let chart = Chart::new("uv-map", "Pattern in u-v space", u, v).heat(heat);
    Some(chart.with(nulls.colour(VERMILION)).caption(caption))
}

/// The highest of `per_cell²` levels in each cell of a row; NaN outside the unit circle.
fn row_levels(
    plotted: &mut PlottedDesign,
    [right, up, face]: [Vector; 3],
    row: usize,
    per_cell: usize,
) -> Vec<f64> {
    let side = CELLS * per_cell;
    let cosine = |index: usize| (2 * index + 1) as f64 / side as f64 - 1.0;
    let samples = (0..per_cell * side).filter_map(|index| {
        let (u, v) = (cosine(index % side), -cosine(row * per_cell + index / side));
        let along_normal = Some(1.0 - u * u - v * v).filter(|&square| square >= 0.0)?.sqrt();
        let in_plane = add(scaled(right, u), scaled(up, v));
        Some((index % side / per_cell, add(in_plane, scaled(face, along_normal))))
    });
    let (columns, directions): (Vec<usize>, Vec<Vector>) = samples.unzip();
    let mut cells = vec![f64::NAN; CELLS];
    let levels = levels_db(&mut plotted.antenna, plotted.reference, directions);
    for (column, level) in columns.into_iter().zip(levels) {
        cells[column] = cells[column].max(level);
    }
    cells
}
