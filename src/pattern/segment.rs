//! A limit on the level over one region.

use super::region::{AngularRegion, agree};
use crate::array::direction::Vector;
use crate::search::program::Sense;
use crate::spec::goals::Region;

/// One smooth part of a mask, in dB relative to the level on the beam.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct MaskSegment {
    pub region: AngularRegion,
    /// `Minimize` for an upper limit, and `Maximize` for a lower one.
    pub sense: Sense,
    /// The limit where the region begins.
    pub limit_db: f64,
    pub slope_db_per_deg: f64,
}

impl MaskSegment {
    /// A limit of 0 dB throughout `region`.
    pub(crate) fn level(region: AngularRegion, sense: Sense) -> Self {
        Self { region, sense, limit_db: 0.0, slope_db_per_deg: 0.0 }
    }

    /// The same for each of `regions`, with the array steered to `beam`.
    pub(crate) fn levels(regions: &[Region], beam: Vector, sense: Sense) -> Vec<Self> {
        regions.iter().map(|region| Self::level(AngularRegion::new(region, beam), sense)).collect()
    }

    pub(crate) fn limit_db_at(&self, angle_deg: f64) -> f64 {
        self.limit_db + self.slope_db_per_deg * (angle_deg - self.region.ends_deg().0)
    }

    /// Whether a rotation or a reflection takes this limit onto `other`.
    pub(crate) fn maps_onto(&self, other: &Self, operation: &dyn Fn(Vector) -> Vector) -> bool {
        let limits_agree = |own, image| agree(self.limit_db_at(own), other.limit_db_at(image));
        self.sense == other.sense && self.region.maps_onto(&other.region, operation, &limits_agree)
    }
}
