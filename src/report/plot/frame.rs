//! Rectangular axes.

use super::canvas::{Anchor, BORDER, Canvas, FONT, GRID, Point, Rect, WIDTH, fitted, text_width};
use super::marks::{self, Surface};
use super::scale::Scale;
use super::{Chart, Kind, Mark, Series, Ticks};

const HEIGHT: f64 = 320.0;
const EQUAL_SCALE_HEIGHTS: (f64, f64) = (150.0, 520.0);
const RIGHT_MARGIN: f64 = 28.0;
/// The tick labels and the name of the x-axis.
pub(super) const BELOW: f64 = 52.0;
const WIDEST_NAME: f64 = 220.0;

/// A pair of scales on a rectangle of the canvas.
#[derive(Clone, Copy)]
pub(super) struct Frame<'a> {
    pub area: Rect,
    pub x: Scale<'a>,
    pub y: Scale<'a>,
}

/// Draws the chart from `top` down, and returns where it ends.
pub(super) fn draw(canvas: &mut Canvas, chart: &Chart, top: f64) -> f64 {
    let frame = Frame::fit(chart, top);
    frame.grid(canvas);
    frame.axes(canvas);
    marks::draw(canvas, chart, &frame);
    frame.area.bottom + BELOW
}

impl<'a> Frame<'a> {
    fn fit(chart: &'a Chart, top: f64) -> Self {
        let has_rows = matches!(chart.y.ticks, Ticks::Names(_));
        let points: Vec<Point> = chart.series.iter().flat_map(extent).collect();
        let x = Scale::new(&chart.x, points.iter().map(|point| point.0));
        let mut y = Scale::new(&chart.y, points.iter().map(|point| point.1));
        let has_bars = chart.series.iter().any(|series| series.mark == Mark::Bars);
        let is_free = chart.y.range.is_none() && chart.y.ticks != Ticks::Log;
        if has_bars && is_free && !points.iter().any(|point| point.1 < 0.0) {
            // Bars stand on the axis, with no room beneath them.
            y.low = 0.0;
        }
        let right = WIDTH - RIGHT_MARGIN;
        let height = if has_rows { (28.0 * y.span()).max(84.0) } else { HEIGHT };
        let mut frame = Self { area: Rect { left: 80.0, top, right, bottom: top + height }, x, y };
        if matches!(chart.kind, Kind::EqualScales) {
            return frame.equal_scales(&points);
        }
        frame.area.left = frame.left_margin();
        frame
    }

    fn equal_scales(mut self, points: &[Point]) -> Self {
        let spread = |part: fn(&Point) -> f64| {
            let values = || points.iter().map(part);
            (values().fold(f64::MIN, f64::max) - values().fold(f64::MAX, f64::min)).max(0.0)
        };
        let (across, up) = (spread(|point| point.0), spread(|point| point.1));
        let padding = 0.12 * across.max(up);
        if !padding.is_normal() {
            return self;
        }
        // The margin depends on the tick labels, which depend on the scale: two passes are enough.
        for _ in 0..2 {
            let width = self.area.width();
            let per_pixel =
                ((across + padding) / width).max((up + padding) / EQUAL_SCALE_HEIGHTS.1);
            let height = ((up + padding) / per_pixel).max(EQUAL_SCALE_HEIGHTS.0);
            self.area.bottom = self.area.top + height;
            self.y = self.y.spanning(per_pixel * height);
            self.area.left = self.area.left.max(self.left_margin());
            self.x = self.x.spanning(per_pixel * self.area.width());
        }
        self
    }

    fn left_margin(&self) -> f64 {
        let name = if self.y.axis.label.is_empty() { 20.0 } else { 38.0 };
        name + widest(&self.y_ticks()).min(WIDEST_NAME)
    }

    fn y_ticks(&self) -> Vec<(f64, String)> {
        self.y.ticks((self.area.height() / 34.0) as usize)
    }

    fn x_ticks(&self) -> Vec<(f64, String)> {
        let place = |tick: &(f64, String)| self.x.fraction(tick.0) * self.area.width();
        let is_roomy = |ticks: &Vec<(f64, String)>| {
            let needed = widest(ticks) + 14.0;
            ticks.windows(2).all(|pair| place(&pair[1]) - place(&pair[0]) >= needed)
        };
        let most = (self.area.width() / 50.0) as usize;
        (1..=most).rev().map(|most| self.x.ticks(most)).find(is_roomy).unwrap_or_default()
    }

    fn grid(&self, canvas: &mut Canvas) {
        let Rect { left, top, right, bottom } = self.area;
        for (value, _) in self.x_ticks() {
            let x = self.place((value, 0.0)).0;
            canvas.line((x, top), (x, bottom), GRID);
        }
        for (value, _) in self.y_ticks() {
            let y = self.place((0.0, value)).1;
            canvas.line((left, y), (right, y), GRID);
        }
    }

    /// The border, the ticks and the names of the axes.
    pub(super) fn axes(&self, canvas: &mut Canvas) {
        let Rect { left, bottom, .. } = self.area;
        canvas.rect(self.area, &format!(r#"fill="none" stroke="{BORDER}""#));
        for (value, label) in self.x_ticks() {
            let x = self.place((value, 0.0)).0;
            canvas.line((x, bottom), (x, bottom + 4.0), BORDER);
            let half = text_width(&label, FONT) / 2.0;
            if half < x && x < WIDTH - half {
                canvas.text((x, bottom + 16.0), Anchor::Middle, &label);
            }
        }
        let y_ticks = self.y_ticks();
        for (value, label) in &y_ticks {
            let y = self.place((0.0, *value)).1;
            canvas.line((left - 4.0, y), (left, y), BORDER);
            canvas.text((left - 8.0, y), Anchor::End, &fitted(label, FONT, WIDEST_NAME));
        }
        let (middle, level) = self.area.centre();
        let name = fitted(&self.x.axis.label, FONT, self.area.width());
        canvas.text((middle, bottom + 36.0), Anchor::Middle, &name);
        if !self.y.axis.label.is_empty() {
            let at = (left - widest(&y_ticks) - 22.0, level);
            canvas.upright_text(at, &self.y.axis.label, self.area.height() + 16.0);
        }
    }
}

impl Surface for Frame<'_> {
    fn area(&self) -> Rect {
        self.area
    }

    fn place(&self, (x, y): Point) -> Point {
        let Rect { left, bottom, .. } = self.area;
        (
            left + self.x.fraction(x) * self.area.width(),
            bottom - self.y.fraction(y) * self.area.height(),
        )
    }

    fn row_names(&self) -> Option<&[String]> {
        if let Ticks::Names(names) = &self.y.axis.ticks { Some(names) } else { None }
    }
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(label, FONT)).fold(0.0, f64::max)
}

/// The points that the axes must hold to show a series whole.
fn extent(series: &Series) -> Vec<Point> {
    let half = marks::least_gap(&series.points) / 2.0;
    let reach = |&(x, y): &Point| match series.mark {
        Mark::Bars => [(x - half, y), (x + half, 0.0)],
        _ => [(x, y); 2],
    };
    series.points.iter().flat_map(reach).collect()
}
