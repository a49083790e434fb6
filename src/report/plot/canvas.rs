//! SVG text under construction. Lengths are in pixels from the top left.

use super::Chart;
use crate::formats::display::one_line;
use crate::report::labels::escaped;

pub(super) const WIDTH: f64 = 720.0;
pub(super) const FONT: f64 = 12.0;
pub(super) const INK: &str = "#1d2329";
pub(super) const GRID: &str = "#e2e5e9";
pub(super) const BORDER: &str = "#8d969f";

pub(super) type Point = (f64, f64);

#[derive(Clone, Copy, Debug)]
pub(super) struct Rect {
    pub left: f64,
    pub top: f64,
    pub right: f64,
    pub bottom: f64,
}

impl Rect {
    pub(super) fn around((x, y): Point, width: f64, height: f64) -> Self {
        let (left, top) = (x - width / 2.0, y - height / 2.0);
        Self { left, top, right: left + width, bottom: top + height }
    }

    pub(super) fn width(self) -> f64 {
        self.right - self.left
    }

    pub(super) fn height(self) -> f64 {
        self.bottom - self.top
    }

    pub(super) fn centre(self) -> Point {
        (self.left.midpoint(self.right), self.top.midpoint(self.bottom))
    }

    pub(super) fn holds(self, (x, y): Point) -> bool {
        let slack = 0.01;
        (self.left - slack..=self.right + slack).contains(&x)
            && (self.top - slack..=self.bottom + slack).contains(&y)
    }

    pub(super) fn overlaps(self, other: Self) -> bool {
        self.left < other.right
            && other.left < self.right
            && self.top < other.bottom
            && other.top < self.bottom
    }

    pub(super) fn attributes(self) -> String {
        let (Self { left, top, .. }, width, height) = (self, self.width(), self.height());
        format!(r#"x="{left:.1}" y="{top:.1}" width="{width:.1}" height="{height:.1}""#)
    }
}

/// The part of a text that lies at its given point.
#[derive(Clone, Copy, Debug)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

pub(super) struct Canvas {
    body: String,
    /// Whether to write the values that a page reads out.
    pub with_values: bool,
}

impl Canvas {
    pub(super) fn new(with_values: bool) -> Self {
        Self { body: String::new(), with_values }
    }

    /// Adds markup, in which all text must be escaped already.
    pub(super) fn push(&mut self, markup: impl AsRef<str>) {
        self.body += markup.as_ref();
        self.body.push('\n');
    }

    pub(super) fn line(&mut self, (x1, y1): Point, (x2, y2): Point, colour: &str) {
        self.push(format!(r#"<path d="M{x1:.1} {y1:.1}L{x2:.1} {y2:.1}" stroke="{colour}"/>"#));
    }

    pub(super) fn rect(&mut self, rect: Rect, style: &str) {
        self.push(format!("<rect {} {style}/>", rect.attributes()));
    }

    pub(super) fn circle(&mut self, (x, y): Point, radius: f64, style: &str) {
        self.push(format!(r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {style}/>"#));
    }

    /// Text whose middle is at the height of `at`.
    pub(super) fn text(&mut self, at: Point, anchor: Anchor, text: &str) {
        self.styled_text(at, anchor, text, FONT, "");
    }

    pub(super) fn styled_text(
        &mut self,
        (x, y): Point,
        anchor: Anchor,
        text: &str,
        size: f64,
        style: &str,
    ) {
        let anchor = format!("{anchor:?}").to_lowercase();
        let (baseline, text) = (y + 0.35 * size, escaped(text));
        self.push(format!(
            r#"<text x="{x:.1}" y="{baseline:.1}" font-size="{size}" text-anchor="{anchor}"{style}>{text}</text>"#
        ));
    }

    /// Text that reads upward, centred on `at` and no longer than `room`.
    pub(super) fn upright_text(&mut self, (x, y): Point, text: &str, room: f64) {
        let turn = format!(r#" transform="rotate(-90 {x:.1} {y:.1})""#);
        self.styled_text((x, y), Anchor::Middle, &fitted(text, FONT, room), FONT, &turn);
    }

    pub(super) fn finish(self, chart: &Chart, height: f64) -> String {
        let [title, x, y] =
            [&chart.title, &chart.x.label, &chart.y.label].map(|text| escaped(text));
        let height = height.ceil();
        // A title element would cover a page's own read-out with the browser's.
        let (labels, name) = match self.with_values {
            true => (format!(r#"aria-label="{title}" data-x="{x}" data-y="{y}""#), String::new()),
            false => {
                (r#"xmlns="http://www.w3.org/2000/svg""#.into(), format!("<title>{title}</title>"))
            }
        };
        format!(
            "<svg {labels} role=\"img\" width=\"{WIDTH}\" height=\"{height}\" \
             viewBox=\"0 0 {WIDTH} {height}\" font-family=\"DejaVu Sans, Verdana, sans-serif\" \
             fill=\"{INK}\">{name}\n<rect width=\"{WIDTH}\" height=\"{height}\" fill=\"#fff\"/>\n{}</svg>\n",
            self.body
        )
    }
}

/// A little more than the width of `text` in DejaVu Sans, the widest of the fonts that may draw it.
pub(super) fn text_width(text: &str, size: f64) -> f64 {
    let ems = |c: char| match c {
        ' ' | '.' | ',' | ':' | ';' | 'i' | 'j' | 'l' | '\'' | 'I' | '|' => 0.34,
        '(' | ')' | '[' | ']' | 'f' | 't' | 'r' | '-' | '/' | '!' => 0.42,
        'm' | 'w' | 'M' | 'W' | '%' | '@' => 1.0,
        'a'..='z' | '0'..='9' | '°' | 'θ' | 'φ' | 'λ' => 0.66,
        ' '..='\u{FF}' | '−' => 0.85,
        _ => 1.1,
    };
    size * text.chars().map(ems).sum::<f64>()
}

/// `text` on one line, cut short with an ellipsis if it is wider than `room`.
pub(super) fn fitted(text: &str, size: f64, room: f64) -> String {
    let text = one_line(text);
    if text_width(&text, size) <= room {
        return text;
    }
    let mut used = text_width("…", size);
    let fits = |c: &char| {
        used += text_width(c.encode_utf8(&mut [0; 4]), size);
        used <= room
    };
    text.chars().take_while(fits).chain(['…']).collect()
}
