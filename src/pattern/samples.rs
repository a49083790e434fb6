//! Samples of a region, each a direction with its angle along the region.

use std::f64::consts::TAU;

use super::cut::Cut;
use super::region::{AngularRegion, Annulus};
use crate::array::direction::{Vector, norm};
use crate::spec::goals::even_steps;

/// The directions round an annulus at each of its even angles.
const AROUND: usize = 72;
/// Coarse samples for each lobe along a cut, and across an area.
const ALONG_CUT: f64 = 3.0;
const ACROSS_AREA: f64 = 1.5;

/// `count` directions evenly round the circle `off_deg` from the axis.
fn ring(annulus: &Annulus, off_deg: f64, count: usize) -> impl Iterator<Item = (f64, Vector)> {
    let circle = Cut::ring(annulus.axis, off_deg);
    (0..count).map(move |i| (off_deg, circle.at(360.0 * i as f64 / count as f64)))
}

impl AngularRegion {
    /// The number of directions that [`Self::even_samples`] gives for each angle.
    pub(crate) fn samples_per_angle(&self) -> usize {
        match self {
            Self::Cut(_) => 1,
            Self::Annulus(_) => AROUND,
        }
    }

    /// Samples at `points` evenly spaced angles, both ends included.
    pub(crate) fn even_samples(&self, points: usize) -> Vec<(f64, Vector)> {
        let (from, to) = self.ends_deg();
        let angles = even_steps(from, to, points);
        match self {
            Self::Cut(cut) => angles.map(|deg| (deg, cut.at(deg))).collect(),
            Self::Annulus(annulus) => angles.flat_map(|deg| ring(annulus, deg, AROUND)).collect(),
        }
    }

    /// A few samples in each lobe of a pattern with `lobes` in a radian, but not many more than
    /// `most` in all. An exchange method starts from these.
    pub(crate) fn coarse_samples(&self, lobes: f64, most: f64) -> Vec<(f64, Vector)> {
        let (from, to) = self.ends_deg();
        let (radians, points) = ((to - from).to_radians(), |steps: f64| steps.ceil() as usize + 1);
        match self {
            Self::Cut(cut) => {
                self.even_samples(points((radians * norm(cut.first) * lobes * ALONG_CUT).min(most)))
            }
            Self::Annulus(annulus) => {
                let area = TAU * (from.to_radians().cos() - to.to_radians().cos());
                let density = (lobes * ACROSS_AREA).min((most / area.max(1e-9)).sqrt());
                let around = |deg: f64| {
                    let count = (TAU * deg.to_radians().sin() * density).min(most) as usize;
                    // A multiple of eight has the symmetries of a square.
                    ring(annulus, deg, count / 8 * 8 + 8)
                };
                even_steps(from, to, points(radians * density)).flat_map(around).collect()
            }
        }
    }
}
