//! Finds the true peaks and troughs of a pattern: on a grid that resolves every lobe, and then
//! between its samples.

pub(crate) mod area;
mod ascent;
pub(crate) mod curve;
pub(crate) mod cut;
pub(crate) mod fixed;
pub(crate) mod main_lobe;
pub(crate) mod peak;
pub(crate) mod refiner;
pub(crate) mod region;
mod samples;
pub(crate) mod sector;
pub(crate) mod segment;

use self::area::AreaScan;
use self::cut::CutScan;
use self::main_lobe::Rule;
use self::region::{AngularRegion, Annulus};
use self::segment::MaskSegment;
use crate::array::direction::{Vector, cross, frame, norm, scaled};

use crate::error::{Error, Result};
use crate::limits;
use crate::model::antenna::Antenna;

/// A peak or a trough, or the end of a region.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extremum {
    pub direction: Vector,
    /// The angle along the region.
    pub angle_deg: f64,
    pub power: f64,
}

impl Extremum {
    /// Stands for the extrema of a scan that was interrupted.
    const UNKNOWN: Self = Self { direction: [0.0, 0.0, 1.0], angle_deg: 0.0, power: f64::NAN };
}

/// A ratio of powers in dB. An exact null reads -300 dB, so that it can be written as a number.
pub(crate) fn decibels(power_ratio: f64) -> f64 {
    10.0 * power_ratio.clamp(1e-30, f64::INFINITY).log10()
}

/// The unit vector at right angles to `axis` that is nearest to `toward`.
pub(crate) fn across(axis: Vector, toward: Vector) -> Vector {
    let rest = cross(cross(axis, toward), axis);
    if norm(rest) > 1e-9 { scaled(rest, 1.0 / norm(rest)) } else { frame(axis).0 }
}

/// Which peaks are worth refining.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Those that could turn out to be the highest.
    Worst,
    /// Those that a step of a search could make the highest.
    Near,
    All,
}

impl Reach {
    /// The least power, relative to the highest sample, that a peak's own sample must have.
    fn fraction(self) -> f64 {
        match self {
            Self::Worst => 0.3,
            Self::Near => 0.03,
            Self::All => 0.0,
        }
    }
}

/// The most lobes that the pattern can have in a radian.
fn lobes_per_radian(antenna: &Antenna) -> f64 {
    let element = antenna.element().lobes_per_radian();
    // However small it is, a superdirective array has about as many lobes as elements.
    antenna.extent().max(antenna.design().weights.len().min(20) as f64 / 2.0) + element
}

/// Rounds a number of samples up to one of a few values, so that a grid outlasts small moves.
fn ladder(samples: f64) -> usize {
    let samples = (samples.ceil() as usize).clamp(4, limits::DIRECTIONS);
    samples.next_multiple_of((samples.next_power_of_two() / 16).max(1))
}

/// A region with the buffers to search it.
#[derive(Clone)]
pub(crate) enum Scan {
    Cut(Box<CutScan>),
    Area(Box<AreaScan>),
}

impl Scan {
    /// For an array `extent` wavelengths across.
    pub(crate) fn new(region: &AngularRegion, extent: f64) -> Result<Self> {
        Self::check_size(region, extent)?;
        Ok(match *region {
            AngularRegion::Cut(cut) => Self::Cut(Box::new(CutScan::new(cut))),
            AngularRegion::Annulus(Annulus { axis, from_deg, to_deg }) => {
                Self::Area(Box::new(AreaScan::new(axis, from_deg, to_deg)))
            }
        })
    }

    /// Refuses a region with more lobes than the limit on directions can resolve.
    pub(crate) fn check_size(region: &AngularRegion, extent: f64) -> Result<()> {
        let (from, to) = region.ends_deg();
        let samples = match region {
            AngularRegion::Cut(_) => (to - from).to_radians() * extent * cut::SAMPLES_PER_LOBE,
            AngularRegion::Annulus(_) => AreaScan::samples_needed(from, to, extent),
        };
        if samples <= limits::DIRECTIONS as f64 {
            return Ok(());
        }
        Err(Error::input(format!(
            "this region needs {samples:.1e} directions to resolve its lobes, past the limit of {}",
            limits::DIRECTIONS
        ))
        .help("narrow the region, or use cuts; check `unit` and the frequency"))
    }

    /// Appends the peaks of the level over an upper limit, or its troughs under a lower one, the
    /// region's edges included. The segment's region must be the scan's own.
    pub(crate) fn extrema(
        &mut self,
        antenna: &mut Antenna,
        segment: &MaskSegment,
        reach: Reach,
        out: &mut Vec<Extremum>,
    ) {
        let limit = (!segment.is_flat()).then_some(segment);
        let score = Score { sign: segment.sense.sign(), limit };
        match self {
            Self::Cut(scan) => scan.extrema(antenna, score, reach, out),
            Self::Area(scan) => scan.extrema(antenna, score, reach, out),
        }
    }

    /// Appends the peaks outside the main lobe. Returns the higher of its twin peaks, if it is a
    /// difference beam.
    pub(crate) fn sidelobes(
        &mut self,
        antenna: &mut Antenna,
        rule: Rule,
        reach: Reach,
        out: &mut Vec<Extremum>,
    ) -> Option<Extremum> {
        match self {
            Self::Cut(scan) => scan.sidelobes(antenna, rule, reach, out),
            Self::Area(scan) => scan.sidelobes(antenna, rule, reach, out),
        }
    }

    pub(crate) fn directions(&self, antenna: &Antenna) -> usize {
        match self {
            Self::Cut(scan) => scan.intervals_for(antenna),
            Self::Area(scan) => scan.directions(antenna),
        }
    }
}

/// What a scan maximises: the power over its limit, or minus that.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Score<'a> {
    sign: f64,
    /// `None` for a limit that is the same at every angle.
    limit: Option<&'a MaskSegment>,
}

impl Score<'_> {
    pub(crate) const PEAKS: Self = Self { sign: 1.0, limit: None };
    const TROUGHS: Self = Self { sign: -1.0, limit: None };

    /// The score of `power` at an angle along the region.
    fn of(self, power: f64, angle_deg: f64) -> f64 {
        let Some(limit) = self.limit else { return self.sign * power };
        let rise_db = limit.limit_db_at(angle_deg) - limit.limit_db;
        self.sign * power * 10_f64.powf(-0.1 * rise_db.clamp(-1000.0, 1000.0))
    }

    /// The least score worth refining. A null can hide between samples, so every trough is.
    fn threshold(self, best: f64, reach: Reach) -> f64 {
        if self.sign > 0.0 { best * reach.fraction() } else { f64::NEG_INFINITY }
    }
}
