//! The mean over the sphere of noise × |field|², as a Hermitian form in the excitations.

mod errors;

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64;

#[allow(unused_imports)]
pub(crate) use self::errors::{Expectation, Perturber, Scatter};
use crate::array::direction::{Vector, norm, sub};
use crate::array::element::Element;
use crate::kernel::quadrature::gauss_legendre;
use crate::problem::spec::Noise;

/// `exp(j 2π turns)`.
pub(crate) fn phasor(turns: f64) -> Complex64 {
    Complex64::cis(TAU * (turns - turns.round()))
}

/// The form for an axisymmetric element under uniform and profile noise; NaN for any other.
#[derive(Clone, Debug)]
pub(crate) struct PowerForm {
    element: Element,
    segments: Vec<[(f64, f64); 2]>,
}

impl PowerForm {
    pub(crate) fn new(element: &Element, noise: &[Noise]) -> Self {
        let flat = |level| vec![[(-1.0, level), (0.0, level)], [(0.0, level), (1.0, level)]];
        let parts = noise.iter().flat_map(|part| match part {
            Noise::Uniform { level } => flat(*level),
            Noise::Profile { cos_theta } => cos_theta.windows(2).map(|w| [w[0], w[1]]).collect(),
            _ => flat(f64::NAN),
        });
        let segments = if noise.is_empty() { flat(1.0) } else { parts.collect() };
        let segments = if element.is_axisymmetric() { segments } else { flat(f64::NAN) };
        Self { element: element.clone(), segments }
    }

    fn entry(&self, d: Vector) -> Complex64 {
        let mut sum = Complex64::ZERO;
        for &[(a, low), (b, high)] in &self.segments {
            for &(x, w) in gauss_legendre(16 + (3.0 * norm(d) * (b - a)) as usize).iter() {
                let t = 0.5 * (1.0 + x);
                let c = a + t * (b - a);
                let s = (1.0 - c * c).sqrt();
                let level =
                    self.element.shared_field([s, 0.0, c]).norm_sqr() * (low + t * (high - low));
                sum += phasor(d[2] * c)
                    * (0.25 * w * (b - a) * level * libm::j0(TAU * s * d[0].hypot(d[1])));
            }
        }
        sum
    }

    pub(crate) fn mean(&mut self, positions: &[Vector], currents: &[Complex64]) -> f64 {
        self.single() * currents.iter().map(Complex64::norm_sqr).sum::<f64>()
            + self.mutual(positions, currents, |_, _| 1.0)
    }

    pub(crate) fn mutual(
        &mut self,
        positions: &[Vector],
        currents: &[Complex64],
        share: impl Fn(usize, usize) -> f64,
    ) -> f64 {
        let pairs = (0..positions.len()).flat_map(|m| (0..m).map(move |n| (m, n)));
        pairs
            .map(|(m, n)| {
                2.0 * share(m, n)
                    * (currents[m].conj()
                        * self.entry(sub(positions[n], positions[m]))
                        * currents[n])
                        .re
            })
            .sum()
    }

    pub(crate) fn single(&self) -> f64 {
        self.entry([0.0; 3]).re
    }

    pub(crate) fn single_of(&self, _index: usize) -> f64 {
        self.single()
    }

    pub(crate) fn matrix(&mut self, positions: &[Vector]) -> DMatrix<Complex64> {
        DMatrix::from_fn(positions.len(), positions.len(), |m, n| {
            self.entry(sub(positions[n], positions[m]))
        })
    }
}
