//! The principal cut, and the lobes in it.

use serde::{Deserialize, Serialize};

use crate::array::direction::{Vector, angles_deg, cross, direction, dot, frame, norm, scaled};
use crate::array::geometry::{self, Shape};
use crate::formats::display::{azimuth, direction_in_words};
use crate::model::antenna::Antenna;
use crate::model::pattern::Pattern;
use crate::pattern::across;
use crate::pattern::cut::{Cut, CutPeakFinder};
use crate::pattern::main_lobe::Lobes;

/// The sine of the angle from their line or plane within which parasitic wires are taken as endfire.
const ENDFIRE: f64 = 0.2;

/// An arc of a great circle: the directions `first cos t + second sin t`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CutRecord {
    /// In words, such as `the cut at φ = 45°`.
    pub name: String,
    /// The unit vector at t = 0°.
    pub first: [f64; 3],
    /// The unit vector at t = 90°.
    pub second: [f64; 3],
    /// Where t starts.
    pub from_deg: f64,
    /// Where t ends.
    pub to_deg: f64,
}

impl CutRecord {
    pub(crate) fn new(cut: Cut, beam: Vector) -> Self {
        let Cut { first, second, from_deg, to_deg, .. } = cut;
        let normal = cross(first, second);
        let is_off_axis = |u: &Vector| u[0].hypot(u[1]) > 1e-6;
        let name = if normal[2].abs() < 1e-6 {
            let side = [beam, first].into_iter().find(is_off_axis).unwrap_or(second);
            format!("the cut at φ = {}°", azimuth(angles_deg(side).1, 1))
        } else if !is_off_axis(&normal) {
            "the cut at θ = 90°".to_owned()
        } else {
            let other = if norm(cross(first, beam)) > 0.1 { first } else { second };
            format!("the cut through the beam and {}", direction_in_words(angles_deg(other), 1))
        };
        Self { name, first, second, from_deg, to_deg }
    }
}

/// The great circle through the beam along which an array shapes it most.
///
/// For a line it runs from one end to the other; for a flat array, across its face; otherwise,
/// and for a beam along the line or in the plane, it goes all the way round.
pub(crate) fn principal_cut(antenna: &Antenna) -> Cut {
    let (design, z) = (antenna.design(), [0.0, 0.0, 1.0]);
    let parasitic = antenna.has_parasitic_elements();
    // A lone element that is the same at every φ is cut as a line along z would be.
    let is_lone = design.positions.len() == 1 && antenna.element().is_axisymmetric();
    let axis = [[0.0; 3], z];
    let (positions, beam) = (if is_lone { &axis[..] } else { &design.positions }, design.beam);
    let whole = |second: Vector| Cut::great(beam, second, -180.0, 180.0);
    match geometry::shape(positions, 0.02 * geometry::spans(positions).iter().sum::<f64>()) {
        Shape::Line { along } if parasitic && norm(cross(along, beam)) < ENDFIRE => {
            whole(frame(beam).0)
        }
        Shape::Plane { normal } if parasitic && dot(normal, beam).abs() < ENDFIRE => {
            whole(frame(beam).0)
        }
        Shape::Line { along } if dot(along, beam).abs() < 1.0 - 1e-9 => {
            Cut::great(along, across(along, beam), 0.0, 180.0)
        }
        Shape::Plane { normal } if dot(normal, beam).abs() < 1e-3 => {
            whole(across(beam, cross(normal, beam)))
        }
        Shape::Plane { normal } => {
            // Uneven ground tilts the normal a little, in no direction that matters.
            let on_axis = beam.iter().any(|part| part.abs() == 1.0);
            if norm(cross(normal, beam)) < if on_axis { 0.045 } else { 1e-9 } {
                return Cut::great(beam, across(beam, direction(90.0, 0.0)), -90.0, 90.0);
            }
            let face = scaled(normal, dot(normal, beam).signum());
            Cut::great(face, across(face, beam), -90.0, 90.0)
        }
        _ => whole(frame(beam).0),
    }
}

/// The lobes in `cut`, as finely as a second's work allows; `None` if that is too little.
pub(super) fn lobes(antenna: &mut Antenna, cut: Cut) -> Option<Lobes> {
    let mut scan = CutPeakFinder::around(cut, antenna.design().beam);
    let each = Pattern::terms(antenna) as f64;
    let terms = |antenna: &Antenna| scan.intervals_for(antenna) as f64 * each;
    let fine_sampling = antenna.fine_sampling;
    antenna.fine_sampling = terms(antenna) < 1e8;
    let affordable =
        terms(antenna) < 2e9 && scan.intervals_for(antenna) < crate::limits::DIRECTIONS;
    let lobes = affordable.then(|| scan.lobes(antenna));
    antenna.fine_sampling = fine_sampling;
    lobes
}
