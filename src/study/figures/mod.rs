//! The figures that are reported for every design.

mod wires;

use serde::{Deserialize, Serialize};

pub use self::wires::{BandPoint, CurrentSample, FeedFigures, WireFigures};
use super::peak::{self, across};
use super::setup::Setup;
use super::solution::number_or_nan;
use crate::array::direction::{Vector, angles_deg, direction, dot, frame, scaled};
use crate::array::geometry::{self, Shape};
use crate::metric::build::{Context, build};
use crate::metric::scan::cut::{Cut, CutScan};
use crate::metric::scan::main_lobe::Lobes;
use crate::metric::{Worse, decibels};
use crate::model::antenna::Antenna;
use crate::model::power::Expectation;
use crate::problem::goals::MetricSpec;
use crate::problem::spec::Excitation;

/// What a design achieves. A figure that does not apply to it is `None`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// In the beam direction, as a ratio.
    #[serde(deserialize_with = "number_or_nan")]
    pub directivity: f64,
    /// In the beam direction.
    #[serde(deserialize_with = "number_or_nan")]
    pub directivity_dbi: f64,
    /// In the beam direction, with ohmic loss but no mismatch.
    #[serde(deserialize_with = "number_or_nan")]
    pub gain_dbi: f64,
    /// In the strongest direction.
    #[serde(deserialize_with = "number_or_nan")]
    pub peak_gain_dbi: f64,
    /// θ of the strongest direction.
    pub peak_theta_deg: f64,
    /// φ of the strongest direction.
    pub peak_phi_deg: f64,
    /// The highest sidelobe in the principal cut, relative to the main lobe's crest.
    pub sidelobe_db: Option<f64>,
    /// The sidelobe level that the starting taper was designed for.
    pub taper_sidelobe_db: Option<f64>,
    /// The main lobe's width at half power, in the principal cut.
    pub beamwidth_deg: Option<f64>,
    /// Its width between first minima.
    pub null_beamwidth_deg: Option<f64>,
    /// The beam against its opposite.
    pub front_to_back_db: Option<f64>,
    /// Gilbert and Morgan's K.
    pub sensitivity: Option<f64>,
    /// `1 / (N K)`.
    pub efficiency: Option<f64>,
    /// Squared currents over radiated power; 1 for a lone element.
    pub q: Option<f64>,
    /// Under the problem's noise map.
    pub snr_db: Option<f64>,
    /// Under the problem's random errors.
    pub expected_directivity_dbi: Option<f64>,
    /// The expected power that those errors scatter, toward the beam and relative to it.
    pub background_db: Option<f64>,
    /// For coupled dipoles and wires.
    pub wires: Option<WireFigures>,
}

/// A built-in metric of `antenna`, if it applies and is finite.
fn metric(setup: &Setup, antenna: &mut Antenna, spec: &MetricSpec) -> Option<f64> {
    let mut metric = build(spec, &Context::new(&setup.scene, Worse::Higher)).ok()?;
    Some(metric.value(antenna)).filter(|value| value.is_finite())
}

pub(super) fn measure(setup: &Setup, antenna: &mut Antenna, warnings: &mut Vec<String>) -> Figures {
    let scene = &setup.scene;
    let beam = antenna.design().beam;
    let peaks = peak::find(antenna);
    let (peak_theta_deg, peak_phi_deg) = angles_deg(peaks.highest.direction);
    let above_beam_db = decibels(peaks.highest.power / antenna.power_at(beam));
    let is_difference = matches!(setup.problem.spec.excitation, Excitation::Bayliss { .. });
    if above_beam_db > 0.5 && !is_difference {
        warnings.push(format!(
            "the pattern peaks at θ = {peak_theta_deg:.1}°, φ = {peak_phi_deg:.1}°, {above_beam_db:.1} dB above its level where the beam was sent"
        ));
    }
    if let Some(lobe) = peaks.grating.filter(|_| !is_difference) {
        let ((theta, phi), level) =
            (angles_deg(lobe.direction), decibels(lobe.power / peaks.highest.power));
        warnings.push(format!(
            "there is a grating lobe at θ = {theta:.1}°, φ = {phi:.1}°, at {level:.1} dB"
        ));
    }
    if !peaks.certain {
        warnings.push("the array is too large to search every direction: the peak gain is that of the lobe on the beam".to_owned());
    }
    let lobes = lobes(antenna);
    let background = scene.errors.filter(|_| scene.wiring.is_none()).map(|errors| {
        let mut expectation = Expectation::new(&scene.element, &[], &errors);
        decibels(
            expectation.background(antenna.design(), beam)
                / expectation.power_at(antenna.design(), beam),
        )
    });
    Figures {
        directivity: antenna.directivity(),
        directivity_dbi: decibels(antenna.directivity()),
        gain_dbi: decibels(antenna.gain()),
        peak_gain_dbi: decibels(peaks.highest.power / antenna.input_power()),
        peak_theta_deg,
        peak_phi_deg,
        sidelobe_db: lobes.sidelobe_db,
        taper_sidelobe_db: match setup.problem.spec.excitation {
            Excitation::DolphChebyshev { sidelobe_db }
            | Excitation::Taylor { sidelobe_db, .. }
            | Excitation::Bayliss { sidelobe_db, .. } => Some(-sidelobe_db.abs()),
            _ => None,
        },
        beamwidth_deg: lobes.beamwidth_deg.filter(|_| !is_difference),
        null_beamwidth_deg: lobes.null_beamwidth_deg,
        front_to_back_db: metric(setup, antenna, &MetricSpec::FrontToBackDb),
        sensitivity: metric(setup, antenna, &MetricSpec::Sensitivity),
        efficiency: metric(setup, antenna, &MetricSpec::Efficiency),
        q: metric(setup, antenna, &MetricSpec::Q),
        snr_db: metric(setup, antenna, &MetricSpec::SnrDb),
        expected_directivity_dbi: metric(setup, antenna, &MetricSpec::ExpectedDirectivity)
            .map(decibels),
        background_db: background.filter(|db| db.is_finite()),
        wires: wires::measure(setup, antenna, warnings),
    }
}

/// The great circle through the beam along which an array shapes it most.
///
/// For a line it runs from one end to the other; for a flat array, across its face; otherwise,
/// and for a beam along the line or in the plane, it goes all the way round.
pub(crate) fn principal_cut(positions: &[Vector], beam: Vector, coupled: bool) -> Cut {
    let whole = |second: Vector| Cut::great(beam, second, -180.0, 180.0);
    match geometry::shape(positions, 0.02 * geometry::spans(positions).iter().sum::<f64>()) {
        _ if coupled => whole(frame(beam).0),
        Shape::Line { along } if dot(along, beam).abs() < 1.0 - 1e-9 => {
            Cut::great(along, across(along, beam), 0.0, 180.0)
        }
        Shape::Plane { normal } if dot(normal, beam).abs() < 1e-3 => {
            whole(across(beam, crate::array::direction::cross(normal, beam)))
        }
        Shape::Plane { normal } => {
            let face = scaled(normal, dot(normal, beam).signum());
            let toward = if dot(face, beam) > 1.0 - 1e-3 { direction(90.0, 0.0) } else { beam };
            Cut::great(face, across(face, toward), -90.0, 90.0)
        }
        _ => whole(frame(beam).0),
    }
}

/// The lobes in the principal cut, as finely as a second's work allows.
fn lobes(antenna: &mut Antenna) -> Lobes {
    let design = antenna.design();
    let cut = principal_cut(&design.positions, design.beam, antenna.coupled.is_some());
    let mut scan = CutScan::around(cut, design.beam);
    let terms =
        |antenna: &Antenna| scan.intervals_for(antenna) as f64 * antenna.points().len() as f64;
    let thorough = antenna.thorough;
    antenna.thorough = terms(antenna) < 1e8;
    let affordable =
        terms(antenna) < 2e9 && scan.intervals_for(antenna) < crate::limits::DIRECTIONS;
    let lobes = if affordable { scan.lobes(antenna) } else { Lobes::default() };
    antenna.thorough = thorough;
    lobes
}
