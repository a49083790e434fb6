//! Text as outlines, in an embedded font so that every machine draws the same picture.
//!
//! Glyphs stand side by side, from left to right, with no kerning or joining.

use roxmltree::Node;
use tiny_skia::{Path, PathBuilder, Transform};
use ttf_parser::{Face, OutlineBuilder};

use super::number;

/// Collects glyphs along a line, in the font's units.
struct Line {
    path: PathBuilder,
    advance: f32,
}

impl OutlineBuilder for Line {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.advance + x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.advance + x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.path.quad_to(self.advance + x1, y1, self.advance + x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.path.cubic_to(self.advance + x1, y1, self.advance + x2, y2, self.advance + x, y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}

/// The outline of a `text` element; `None` if it is blank.
pub(super) fn outline(node: Node<'_, '_>) -> Option<Path> {
    let face = Face::parse(dejavu::sans::regular(), 0).ok()?;
    let mut line = Line { path: PathBuilder::new(), advance: 0.0 };
    for character in node.text()?.chars() {
        let glyph = face.glyph_index(character).unwrap_or_default();
        face.outline_glyph(glyph, &mut line);
        line.advance += f32::from(face.glyph_hor_advance(glyph).unwrap_or(0));
    }
    let scale = number(node, "font-size", 12.0) / f32::from(face.units_per_em());
    let before = match node.attribute("text-anchor") {
        Some("middle") => 0.5,
        Some("end") => 1.0,
        _ => 0.0,
    };
    let left = number(node, "x", 0.0) - before * scale * line.advance;
    let place = Transform::from_row(scale, 0.0, 0.0, -scale, left, number(node, "y", 0.0));
    line.path.finish()?.transform(place)
}
