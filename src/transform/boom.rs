//! The direction of the boom of wires that do not stand in one row.

use crate::array::direction::{Vector, angles_deg, cross, dot, norm, scaled, sub};
use crate::array::geometry;
use crate::model::array_model::ArrayModel;

/// Wires this near a line or a position, in wavelengths, are on it: typed coordinates are rounded.
pub(super) const ALIGNED: f64 = 1e-3;
/// The cosine of the widest angle between a boom and a beam that runs along it.
const END_FIRE: f64 = 0.85;

pub(super) struct Boom {
    /// A unit vector in the xy-plane.
    pub along: Vector,
    /// Whether the layout and the beam leave no doubt of it.
    pub is_certain: bool,
}

fn horizontal([x, y, _]: Vector) -> Vector {
    [x, y, 0.0]
}

impl Boom {
    /// The line through the first fed wire that holds every wire, or else the most wires unlike
    /// that one: across a stack it meets only copies of itself. The beam settles a tie. Where all
    /// the wires are alike, it is the longer of x and y.
    pub(super) fn of(array: &ArrayModel) -> Self {
        let design = &array.start;
        let driven = array.fed.iter().position(|&fed| fed).unwrap_or(0);
        let offsets: Vec<Vector> = (design.positions.iter())
            .map(|&position| horizontal(sub(position, design.positions[driven])))
            .collect();
        let is_unlike =
            |n: usize| !array.fed[n] || design.lengths.get(n) != design.lengths.get(driven);
        let on = |along: Vector| {
            let offsets = &offsets;
            (0..offsets.len()).filter(move |&n| norm(cross(offsets[n], along)) <= ALIGNED)
        };

        // The farthest wire fixes a direction best, and an axis is exact.
        let mut others: Vec<Vector> =
            offsets.iter().copied().filter(|&offset| norm(offset) > ALIGNED).collect();
        others.sort_by(|&a, &b| norm(b).total_cmp(&norm(a)));
        let toward = |&offset: &Vector| {
            scaled(offset, offset[geometry::largest(offset.map(f64::abs))].signum() / norm(offset))
        };
        let spans = geometry::spans(&offsets);
        let mut axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
        axes.rotate_left(geometry::largest(spans));
        let candidates = || axes.into_iter().chain(others.iter().map(toward));
        if let Some(along) = candidates().find(|&along| on(along).count() == offsets.len()) {
            return Self { along, is_certain: true };
        }

        let beam = horizontal(design.beam);
        let cosine = |along: Vector| dot(along, beam).abs() / norm(beam).max(1e-9);
        let score = |along: Vector| {
            let unlike = on(along).filter(|&n| is_unlike(n) && norm(offsets[n]) > ALIGNED);
            (unlike.count(), (cosine(along) * 100.0).round() as u32)
        };
        let scored = candidates().map(|along| (score(along), along));
        match scored.reduce(|best, next| if next.0 > best.0 { next } else { best }) {
            Some(((1.., _), along)) => Self { along, is_certain: cosine(along) >= END_FIRE },
            _ => Self { along: axes[0], is_certain: false },
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let name = match self.along {
            [1.0, ..] => "x".to_owned(),
            [_, 1.0, _] => "y".to_owned(),
            along => format!("φ = {:.1}°", (10.0 * angles_deg(along).1).round() % 3600.0 / 10.0),
        };
        (!self.is_certain).then(|| {
            format!(
                "the wires do not stand in one row, and their boom is taken to run along {name}: spacings vary that way only, and wires that are level with each other move together"
            )
        })
    }
}
