//! The geometric limits on elements that move freely, as constraints for a search.

use super::{Metric, Objective, Piece, Sampling};
use crate::array::direction::{norm, sub};
use crate::model::antenna::Antenna;

/// The relative violation of the elements' region or least spacing; at most 0 when both hold.
#[derive(Clone)]
pub(crate) struct Clearance {
    /// The radius of the sphere or disc that holds them.
    radius: Option<f64>,
    min_spacing: f64,
    /// The pairs that were close enough to matter at the last fresh sampling.
    near: Vec<(usize, usize)>,
}

impl Clearance {
    pub(crate) fn new(radius: Option<f64>, min_spacing: f64) -> Self {
        Self { radius, min_spacing, near: Vec::new() }
    }
}

/// Shifts a relative excess so that whatever a search accepts as feasible truly clears the limit.
fn tightened(excess: f64) -> f64 {
    4.0 * excess + crate::search::program::FEASIBLE
}

impl Objective for Clearance {
    fn name(&self) -> String {
        "Crowding".to_owned()
    }

    fn value(&mut self, antenna: &mut Antenna) -> f64 {
        let positions = &antenna.design().positions;
        let mut excess = -1.0_f64;
        for (m, &position) in positions.iter().enumerate() {
            excess = excess.max(self.radius.map_or(-1.0, |radius| norm(position) / radius - 1.0));
            for &other in &positions[..m] {
                excess = excess.max(1.0 - norm(sub(position, other)) / self.min_spacing);
            }
        }
        tightened(excess)
    }
}

impl Metric for Clearance {
    fn pieces(&mut self, antenna: &mut Antenna, sampling: Sampling, out: &mut Vec<Piece>) {
        let positions = &antenna.design().positions;
        let apart = |&(m, n): &(usize, usize)| norm(sub(positions[m], positions[n]));
        if sampling == Sampling::Fresh {
            let pairs = (0..positions.len()).flat_map(|m| (0..m).map(move |n| (m, n)));
            self.near.clear();
            self.near.extend(pairs.filter(|pair| {
                self.min_spacing > 0.0 && apart(pair) < 2.0 * self.min_spacing + 0.1
            }));
        }
        out.push(Piece::numbered(0, tightened(-1.0)));
        if let Some(radius) = self.radius {
            let outside =
                positions.iter().map(|&position| tightened(norm(position) / radius - 1.0));
            out.extend(outside.enumerate().map(|(n, scaled)| Piece::numbered(n + 1, scaled)));
        }
        out.extend(self.near.iter().map(|pair| Piece {
            scaled: tightened(1.0 - apart(pair) / self.min_spacing),
            group: 1,
            key: [pair.0 as f64, pair.1 as f64, 0.0],
        }));
    }
}
