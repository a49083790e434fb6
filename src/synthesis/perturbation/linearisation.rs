//! The quadratic model of the perturbation method (Cheng 1971, part A, sections IV and V).
//!
//! For small changes `x` the field is linear in them, `e(u) + Σ xⱼ eⱼ(u)`, so its weighted mean
//! power is `α - 2 xᵀβ + xᵀC x`, which is least at `x = C⁻¹β`. Here `e` is the field over its value
//! on the beam, so that mean is the reciprocal of the directivity or the SNR. Cheng holds the field
//! on the beam constant instead, which is the same for cophasal feeds but misses the optimum once
//! the phases have left them.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT};
use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::array::design::Design;
use crate::array::direction::{Vector, dot};
use crate::array::element::Element;
use crate::kernel::linalg::{adjoint_product, cholesky, cholesky_solve};
use crate::model::power::{PowerForm, phasor};
use crate::spec::Noise;

/// An element's move is represented by two opposite sources this many wavelengths either side of
/// it. That errs by `(k OFFSET)² / 6`, about 1e-6, in a derivative, and by its square in an
/// optimum.
const OFFSET: f64 = 4e-4;
/// A rate of movement below this, in wavelengths, is rounding.
const LEAST_RATE: f64 = 1e-7;

/// How one variable changes a design: the derivative of each position and weight.
pub(super) struct Tangent {
    moves: Vec<Vector>,
    weights: Vec<Complex64>,
}

impl Tangent {
    /// From the designs at two values of the variable, `change` apart.
    pub(super) fn between(from: &Design, to: &Design, change: f64) -> Self {
        let rate = |(from, to): (&Vector, &Vector)| [0, 1, 2].map(|i| (to[i] - from[i]) / change);
        Self {
            moves: from.positions.iter().zip(&to.positions).map(rate).collect(),
            weights: from.weights.iter().zip(&to.weights).map(|(a, b)| (b - a) / change).collect(),
        }
    }
}

/// The mean power of the linearised field over that of the design itself: `1 - 2 xᵀβ + xᵀC x`.
pub(super) struct PowerQuadratic {
    beta: DVector<f64>,
    c: DMatrix<f64>,
}

/// A linear limit on a step `x`: `low ≤ row · x ≤ high`. Either end may be infinite.
pub(super) struct StepLimit {
    pub row: Vec<f64>,
    pub low: f64,
    pub high: f64,
}

impl StepLimit {
    fn holds(&self, step: &[f64]) -> bool {
        let along: f64 = self.row.iter().zip(step).map(|(a, x)| a * x).sum();
        (self.low - 1e-12..=self.high + 1e-12).contains(&along)
    }
}

impl PowerQuadratic {
    /// `x = (C + λI)⁻¹ β`, with λ `damping` times the mean of C's diagonal; or, if that breaks a
    /// limit, the minimum of the same quadratic within them. Without damping it is Cheng's
    /// equation 39. `None` if C is too near singular for so little damping.
    pub(super) fn minimiser(&self, damping: f64, limits: &[StepLimit]) -> Option<Vec<f64>> {
        let count = self.beta.len();
        let damped =
            &self.c + DMatrix::identity(count, count) * (damping * self.c.trace() / count as f64);
        let (mut factor, mut free) = (damped.as_slice().to_vec(), self.beta.as_slice().to_vec());
        cholesky(&mut factor, count, &|| false).then_some(())?;
        cholesky_solve(&factor, &mut free);
        if limits.iter().all(|step_limit| step_limit.holds(&free)) {
            return Some(free);
        }
        let sides = limits.iter().flat_map(|step_limit| {
            [(step_limit, 1.0, step_limit.high), (step_limit, -1.0, -step_limit.low)]
        });
        let (rows, ends): (Vec<Vec<f64>>, Vec<f64>) = sides
            .filter(|(_, _, end)| end.is_finite())
            .map(|(step_limit, sign, end)| (step_limit.row.iter().map(|a| sign * a).collect(), end))
            .unzip();
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-12,
            tol_feas: 1e-11,
            ..DefaultSettings::default()
        };
        let mut solver = DefaultSolver::new(
            &CscMatrix::from(damped.as_slice().chunks(count)).to_triu(),
            (-&self.beta).as_slice(),
            &CscMatrix::from(&rows),
            &ends,
            &[NonnegativeConeT(ends.len())],
            settings,
        )
        .ok()?;
        solver.solve();
        // Even a step that has not converged may do: the caller keeps it only if it helps.
        Some(solver.solution.x).filter(|step| step.iter().all(|x| x.is_finite()))
    }
}

/// Linearises designs of one element under one noise map. Use one clone on each thread.
#[derive(Clone)]
pub(super) struct Lineariser {
    element: Element,
    form: PowerForm,
}

impl Lineariser {
    /// Without `noise` the ratio is the directivity.
    pub(super) fn new(element: &Element, noise: &[Noise]) -> Self {
        Self { element: element.clone(), form: PowerForm::new(element, noise) }
    }

    /// Cheng's β and C (equations 36 and 37) over his α; `None` if the beam has no field.
    pub(super) fn quadratic(
        &mut self,
        design: &Design,
        tangents: &[Tangent],
    ) -> Option<PowerQuadratic> {
        let (positions, mut fields) = sources(design, tangents);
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
        for (mut row, &position) in fields.row_iter_mut().zip(&positions) {
            row *= phasor(-dot(position, design.beam));
        }
        let means =
            adjoint_product(&fields, &adjoint_product(&self.form.matrix(&positions), &fields));
        let (alpha, count) = (means[(0, 0)].re, tangents.len());
        let quadratic = PowerQuadratic {
            beta: DVector::from_fn(count, |j, _| -means[(j + 1, 0)].re / alpha),
            c: DMatrix::from_fn(count, count, |i, j| {
                (means[(i + 1, j + 1)].re + means[(j + 1, i + 1)].re) / (2.0 * alpha)
            }),
        };
        let finite = quadratic.beta.iter().chain(&quadratic.c).all(|value| value.is_finite());
        (alpha > 0.0 && finite).then_some(quadratic)
    }
}

/// Point sources, and a column of their weights for the design's field and then for each tangent's.
fn sources(design: &Design, tangents: &[Tangent]) -> (Vec<Vector>, DMatrix<Complex64>) {
    let count = design.positions.len();
    let moving: Vec<(usize, usize)> = (0..count)
        .flat_map(|n| (0..3).map(move |axis| (n, axis)))
        .filter(|&(n, axis)| {
            tangents.iter().any(|tangent| tangent.moves[n][axis].abs() > LEAST_RATE)
        })
        .collect();
    let mut positions = design.positions.clone();
    for &(n, axis) in &moving {
        positions.extend([OFFSET, -OFFSET].map(|offset| {
            let mut position = design.positions[n];
            position[axis] += offset;
            position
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
    let fields = DMatrix::from_fn(positions.len(), tangents.len() + 1, weight);
    (positions, fields)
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
        let quadratic = lineariser.quadratic(&pair(0.5), &[tangent]).unwrap();
        assert!((quadratic.beta[0] - 1.0).abs() < 1e-5);
        let c = PI * PI / 3.0 + 2.0;
        assert!((quadratic.c[(0, 0)] - c).abs() < 1e-4);

        let step = |high: f64| {
            quadratic.minimiser(0.0, &[StepLimit { row: vec![1.0], low: -1.0, high }]).unwrap()[0]
        };
        assert!((step(1.0) - 1.0 / c).abs() < 1e-5);
        assert!((step(0.1) - 0.1).abs() < 1e-8);
    }
}
