//! Where a pattern truly peaks, and whether it has grating lobes.

use num_complex::Complex64;

use crate::array::direction::{Vector, cross, dot, frame, norm, scaled, sub};
use crate::array::element::Element;
use crate::array::geometry::{self, Shape};
use crate::kernel::sums::plain_sum;
use crate::metric::scan::area::{AreaScan, phase_spread};
use crate::metric::scan::climber::Climber;
use crate::metric::scan::cut::{Cut, CutScan};
use crate::metric::scan::{Extremum, Reach, Score};
use crate::model::antenna::Antenna;

/// The most element-direction pairs spent on a search of the whole sphere.
const MOST_TERMS: f64 = 6e8;
/// The most directions in one band of the sphere, which bounds the memory.
const BAND_DIRECTIONS: f64 = 4e5;

pub(crate) struct Peaks {
    pub highest: Extremum,
    /// Whether no direction can be higher.
    pub certain: bool,
    /// The strongest lobe in which the elements add up as they do on the beam.
    pub grating: Option<Extremum>,
}

/// The unit vector at right angles to `axis` that is nearest to `toward`.
pub(crate) fn across(axis: Vector, toward: Vector) -> Vector {
    let rest = cross(cross(axis, toward), axis);
    if norm(rest) > 1e-9 { scaled(rest, 1.0 / norm(rest)) } else { frame(axis).0 }
}

pub(crate) fn find(antenna: &mut Antenna) -> Peaks {
    let beam = antenna.design().beam;
    let on_beam = Extremum { direction: beam, angle_deg: 0.0, power: antenna.power_at(beam) };
    let thorough = std::mem::replace(&mut antenna.thorough, false);
    let mut crests = Vec::new();
    let searched = search(antenna, &mut crests);
    if !searched {
        let mut climber = Climber::default();
        climber.guesses.push((0.0, beam));
        climber.climb(antenna, beam, Score::CRESTS, 0.2 / (1.0 + antenna.extent()));
        climber.report(antenna, beam, &mut crests);
    }
    antenna.thorough = thorough;
    let higher = |best: Extremum, crest: &Extremum| {
        if crest.power > best.power * (1.0 + 1e-9) { *crest } else { best }
    };
    // Of directions that tie, such as those round a cone, the nearest to the beam is the one to name.
    crests.sort_by(|a, b| dot(b.direction, beam).total_cmp(&dot(a.direction, beam)));
    let highest = crests.iter().fold(on_beam, higher);

    let uncoupled = antenna.coupled.is_none();
    let isotropic = *antenna.element() == Element::Isotropic;
    let (points, strengths) = antenna.sources();
    let in_phase: f64 = strengths.iter().map(|strength| strength.norm()).sum();
    let is_grating = |crest: &&Extremum| {
        let array_factor: Complex64 = plain_sum(points, strengths, crest.direction, [0.0; 3]);
        array_factor.norm() > 0.7 * in_phase
            && phase_spread(points, sub(crest.direction, highest.direction)) > 0.9
    };
    let strong = crests.iter().filter(|crest| uncoupled && crest.power > 0.3 * on_beam.power);
    Peaks {
        grating: strong
            .take(200)
            .filter(is_grating)
            .copied()
            .reduce(|best, crest| higher(best, &crest)),
        certain: searched || (isotropic && highest.power >= (1.0 - 1e-9) * in_phase * in_phase),
        highest,
    }
}

/// Appends the strong crests of the whole sphere, unless that would take too long.
fn search(antenna: &mut Antenna, crests: &mut Vec<Extremum>) -> bool {
    let (beam, z) = (antenna.design().beam, [0.0, 0.0, 1.0]);
    let shape = geometry::shape(antenna.points(), 1e-9);
    let plain = match antenna.element() {
        Element::Dipole { length } => *length <= 1.25,
        element => element.is_axisymmetric(),
    };
    let (extent, count) = (antenna.extent() + 1.0, antenna.points().len() as f64);
    if let (Shape::Line { along }, true) = (shape, plain) {
        if 20.0 * extent * count > 10.0 * MOST_TERMS {
            return false;
        }
        // Each cone round the line is strongest where it is nearest to z or at right angles to it.
        let upward = across(along, z);
        let level = along[2] == 0.0 || along[2].abs() == 1.0;
        for second in [across(along, beam), upward, cross(along, upward)] {
            CutScan::new(Cut::great(along, second, 0.0, 180.0)).extrema(
                antenna,
                Score::CRESTS,
                Reach::Worst,
                crests,
            );
        }
        if level || *antenna.element() == Element::Isotropic {
            return true;
        }
    }
    // A flat array of these elements is no stronger below its plane than above.
    let one_sided = matches!(antenna.element(), Element::Cosine { .. })
        || (shape == Shape::Plane { normal: z } && antenna.element().is_axisymmetric());
    let end_deg = if one_sided { 90.0 } else { 180.0 };
    let directions = AreaScan::samples_needed(0.0, end_deg, extent);
    if directions * (count + 10.0) > MOST_TERMS {
        return false;
    }
    let bands = (directions / BAND_DIRECTIONS).ceil().max(1.0);
    for band in 0..bands as usize {
        let [from, to] = [band, band + 1].map(|edge| end_deg * edge as f64 / bands);
        AreaScan::new(z, from, to).extrema(antenna, Score::CRESTS, Reach::Worst, crests);
    }
    true
}
