//! Groups of elements behind one attenuator and one phase shifter.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::design::Design;
use super::direction::dot;

/// A subarray is steered as a whole, to the phase that its centroid needs, so its elements have
/// one excitation but different weights.
#[derive(Clone, Debug, Default)]
pub(crate) struct Subarrays(pub Vec<Vec<usize>>);

impl Subarrays {
    /// Turns weights that are equal within each subarray into excitations that are.
    pub(crate) fn join(&self, design: &mut Design) {
        self.turn(design, 1.0);
    }

    /// The inverse of [`Self::join`].
    pub(crate) fn part(&self, design: &mut Design) {
        self.turn(design, -1.0);
    }

    fn turn(&self, design: &mut Design, sign: f64) {
        for subarray in &self.0 {
            let ahead = |element: usize| dot(design.positions[element], design.beam);
            let centroid = subarray.iter().map(|&n| ahead(n)).sum::<f64>() / subarray.len() as f64;
            for &element in subarray {
                design.weights[element] *= Complex64::cis(sign * TAU * (ahead(element) - centroid));
            }
        }
    }
}
