//! PNG from SVG, with a font of our own so that every machine draws the same picture.

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Font, FontData, FontKey, FontResolver, Options, Resolvers, Tree};

use crate::error::{Error, Result};

/// Pixels of the picture for each of the SVG.
const MAGNIFICATION: f32 = 2.0;

struct DejaVu;

impl FontResolver for DejaVu {
    fn select_font(&self, _: &Font) -> Option<FontKey> {
        Some(FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &Font, _: &[FontKey]) -> Option<FontKey> {
        None
    }

    fn load(&self, _: FontKey) -> Option<FontData> {
        Some(FontData::new(dejavu::sans::regular(), 0))
    }
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::output(format!("cannot draw a PNG: {cause}"))
}

pub(super) fn parse(svg: &str) -> Result<Tree> {
    let resolvers = Resolvers { font: &DejaVu, ..Resolvers::default() };
    Tree::from_str(svg, &Options::default(), &resolvers).map_err(failed)
}

pub(super) fn render(svg: &str) -> Result<Vec<u8>> {
    let tree = parse(svg)?;
    let [width, height] =
        [tree.size().width(), tree.size().height()].map(|side| side * MAGNIFICATION);
    let mut pixmap =
        Pixmap::new(width as u32, height as u32).ok_or_else(|| failed("it has no size"))?;
    resvg::render(&tree, Transform::from_scale(MAGNIFICATION, MAGNIFICATION), &mut pixmap.as_mut());
    pixmap.encode_png().map_err(failed)
}
