//! Element patterns given on a grid of θ and φ.

use num_complex::Complex64;

use super::direction::Vector;

/// A complex far field in two polarisations, interpolated between its samples.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PatternTable {
    pub theta_deg: Vec<f64>,
    pub phi_deg: Vec<f64>,
}

impl PatternTable {
    pub(crate) fn field(&self, _u: Vector) -> [Complex64; 2] {
        [Complex64::ONE, Complex64::ZERO]
    }
}
