//! Spacing and phase perturbation (Cheng 1971, part A, sections IV and V).
//!
//! For small changes `x` the field is linear in them, `e(u) + Σ xⱼ eⱼ(u)`, so its weighted mean
//! power is `α - 2 xᵀβ + xᵀC x`, which is least at `x = C⁻¹β`. Here `e` is the field over its value
//! on the beam, so that mean is the reciprocal of the directivity or the SNR. Cheng holds the field
//! on the beam constant instead, which is the same for cophasal feeds but misses the optimum once
//! the phases have left them.

pub(crate) mod method;
mod step;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

pub(crate) use self::step::Room;
use crate::array::design::Design;
use crate::array::direction::{Vector, dot};
use crate::array::element::Element;
use crate::kernel::linalg::adjoint_product;
use crate::model::power::{PowerForm, phasor};
use crate::spec::Noise;

/// An element's move is represented by two opposite sources this many wavelengths either side of
/// it. That errs by `(k OFFSET)² / 6`, about 1e-6, in a slope, and by its square in an optimum.
const OFFSET: f64 = 4e-4;
/// A rate of movement below this, in wavelengths, is rounding.
const STILL: f64 = 1e-7;

/// How one variable changes a design: the derivative of each position and weight.
pub(crate) struct Tangent {
    moves: Vec<Vector>,
    weights: Vec<Complex64>,
}

impl Tangent {
    /// From the designs at two values of the variable, `change` apart.
    pub(crate) fn between(from: &Design, to: &Design, change: f64) -> Self {
        let rate = |(from, to): (&Vector, &Vector)| [0, 1, 2].map(|i| (to[i] - from[i]) / change);
        Self {
            moves: from.positions.iter().zip(&to.positions).map(rate).collect(),
            weights: from.weights.iter().zip(&to.weights).map(|(a, b)| (b - a) / change).collect(),
        }
    }
}

/// The mean power of the linearised field over that of the design itself: `1 - 2 xᵀβ + xᵀC x`.
pub(crate) struct Parabola {
    beta: DVector<f64>,
    c: DMatrix<f64>,
}

/// Linearises designs of one element under one noise map. Use one clone on each thread.
#[derive(Clone)]
pub(crate) struct Lineariser {
    element: Element,
    form: PowerForm,
}

impl Lineariser {
    /// Without `noise` the ratio is the directivity.
    pub(crate) fn new(element: &Element, noise: &[Noise]) -> Self {
        Self { element: element.clone(), form: PowerForm::new(element, noise) }
    }

    /// Cheng's β and C (equations 36 and 37) over his α; `None` if the beam has no field.
    pub(crate) fn parabola(&mut self, design: &Design, tangents: &[Tangent]) -> Option<Parabola> {
        let (places, mut fields) = sources(design, tangents);
        // The moves add nothing on the beam, where each element's phase follows its place.
        let own: Vec<Complex64> =
            (0..design.weights.len()).map(|n| self.element.field(n, design.beam)[0]).collect();
        let on_beam = |weights: &[Complex64]| -> Complex64 {
            weights.iter().zip(&own).map(|(weight, own)| weight * own).sum()
        };
        let (nominal, beam_field) = (fields.column(0).into_owned(), on_beam(&design.weights));
        for (index, tangent) in tangents.iter().enumerate() {
            let growth = on_beam(&tangent.weights) / beam_field;
            fields.column_mut(index + 1).axpy(-growth, &nominal, Complex64::ONE);
        }
        for (mut row, &place) in fields.row_iter_mut().zip(&places) {
            row *= phasor(-dot(place, design.beam));
        }
        let means = adjoint_product(&fields, &adjoint_product(&self.form.matrix(&places), &fields));
        let (alpha, count) = (means[(0, 0)].re, tangents.len());
        let parabola = Parabola {
            beta: DVector::from_fn(count, |j, _| -means[(j + 1, 0)].re / alpha),
            c: DMatrix::from_fn(count, count, |i, j| {
                (means[(i + 1, j + 1)].re + means[(j + 1, i + 1)].re) / (2.0 * alpha)
            }),
        };
        let finite = parabola.beta.iter().chain(&parabola.c).all(|value| value.is_finite());
        (alpha > 0.0 && finite).then_some(parabola)
    }
}

/// Point sources, and a column of their weights for the design's field and then for each tangent's.
fn sources(design: &Design, tangents: &[Tangent]) -> (Vec<Vector>, DMatrix<Complex64>) {
    let count = design.positions.len();
    let moving: Vec<(usize, usize)> = (0..count)
        .flat_map(|n| (0..3).map(move |axis| (n, axis)))
        .filter(|&(n, axis)| tangents.iter().any(|tangent| tangent.moves[n][axis].abs() > STILL))
        .collect();
    let mut places = design.positions.clone();
    for &(n, axis) in &moving {
        places.extend([OFFSET, -OFFSET].map(|offset| {
            let mut place = design.positions[n];
            place[axis] += offset;
            place
        }));
    }
    let weight = |source: usize, column: usize| {
        let tangent = column.checked_sub(1).map(|index| &tangents[index]);
        match (tangent, source.checked_sub(count)) {
            (None, None) => design.weights[source],
            (None, Some(_)) => Complex64::ZERO,
            (Some(tangent), None) => tangent.weights[source],
            (Some(tangent), Some(extra)) => {
                let ((n, axis), side) = (moving[extra / 2], [0.5, -0.5][extra % 2]);
                design.weights[n] * (side * tangent.moves[n][axis] / OFFSET)
            }
        }
    };
    let fields = DMatrix::from_fn(places.len(), tangents.len() + 1, weight);
    (places, fields)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    /// Two isotropic elements `d` apart have the broadside mean `(1 + sin kd / kd) / 2`. At
    /// `kd = π`, equations 36 and 37 integrate to `β / α = 1` and `C / α = π² / 3 + 2`.
    #[test]
    fn a_broadside_pair_has_the_beta_and_c_of_chengs_integrals() {
        let pair = |d: f64| {
            Design::uniform(vec![[0.0, 0.0, -d / 2.0], [0.0, 0.0, d / 2.0]], [1.0, 0.0, 0.0])
        };
        let tangent = Tangent::between(&pair(0.5), &pair(0.75), 0.25);
        let mut lineariser = Lineariser::new(&Element::Isotropic, &[]);
        let parabola = lineariser.parabola(&pair(0.5), &[tangent]).unwrap();
        assert!((parabola.beta[0] - 1.0).abs() < 1e-5);
        let c = PI * PI / 3.0 + 2.0;
        assert!((parabola.c[(0, 0)] - c).abs() < 1e-4);

        let step = |high: f64| {
            parabola.least(0.0, &[Room { row: vec![1.0], low: -1.0, high }]).unwrap()[0]
        };
        assert!((step(1.0) - 1.0 / c).abs() < 1e-5);
        assert!((step(0.1) - 0.1).abs() < 1e-8);
    }
}
