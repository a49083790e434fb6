//! The input of a solve, and its results with their warnings and messages.

use num_complex::Complex64;

use super::dual::DualSolution;
use super::program::{FormKind, RatioLimit, RatioProgram};
use crate::array::direction::Vector;
use crate::array::element::Element;
use crate::array::ties::Ties;
use crate::spec::{Errors, Noise};

/// Maximise directivity; with `noise`, the signal-to-noise ratio; with `errors`, its expectation.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub element: Element,
    pub noise: Vec<Noise>,
    /// Lengths are in wavelengths.
    pub errors: Option<Errors>,
    /// Unit vectors toward which the nominal field must vanish.
    pub nulls: Vec<Vector>,
    pub max_sensitivity: Option<f64>,
    pub max_q: Option<f64>,
    pub ties: Ties,
}

/// How accurate a solve must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    /// The inner solve of a search: slightly regularised, never proved and never warned about.
    Quick,
    /// An answer or a bound: proved through the dual, in more precision where that is needed.
    Exact,
}

/// The best value of a quotient.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Optimum {
    /// A plain ratio. Unless it is proved, it is what the returned weights give.
    pub value: f64,
    /// No excitation within the limits does better.
    pub proved: bool,
    /// The returned weights give `value`.
    pub attained: bool,
    pub warnings: Vec<String>,
}

/// Why a task has no optimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FailureCause {
    Sensitivity,
    Q,
    /// The first null, counted from 0, that leaves no field on the beam.
    Null(usize),
    /// No excitation gives any field on the beam.
    Beam,
    /// The noise can be cancelled altogether, so the ratio has no maximum.
    Unbounded,
    /// The matrix is not finite, or is far from positive.
    Matrix,
    /// The solve was interrupted before it had feeds within the limits.
    Interrupt,
}

/// A task without an optimum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Infeasible {
    pub cause: FailureCause,
    pub message: String,
    /// The least K or Q that is possible; for a null, its field over that on the beam.
    pub nearest: Option<f64>,
    /// The absolute excitations that come nearest.
    pub feeds: Vec<Complex64>,
}

/// A gap this small is not worth more precision.
pub(super) const NEGLIGIBLE_GAP: f64 = 1e-8;
/// The widest gap that still counts as a proof.
pub(super) const PROVED: f64 = 1e-6;
/// The cancellation past which the feeds need better than 1%, which hardware seldom holds.
const BUILDABLE: f64 = 1e3;

impl DualSolution {
    /// How much more power the elements would receive one by one than they do together. Relative
    /// errors `ε` in the feeds add `ε²` times this to the cost (Gilbert and Morgan 1955).
    pub(super) fn cancellation(&self, program: &RatioProgram) -> f64 {
        program.diagonal * self.values[FormKind::Norm]
            / program.cost.numerator.at(self.values).abs()
    }

    /// The figure of merit. The bound on rounding counts against it, so it is never overstated.
    pub(super) fn merit(&self, program: &RatioProgram) -> f64 {
        let (cost, values) = (program.cost, self.values);
        let hidden = if self.gap <= PROVED {
            0.0
        } else {
            program.rounding_bounds.at(cost.numerator) * values[FormKind::Norm]
        };
        let beam = cost.denominator.at(values)
            + cost.denominator[FormKind::Field] * values[FormKind::Quadrature];
        beam / (cost.numerator.at(values).max(0.0) + hidden)
    }

    /// The optimum, with its warnings.
    pub(super) fn optimum(&self, program: &RatioProgram) -> Optimum {
        let (proved, cancellation) = (self.gap <= PROVED, self.cancellation(program));
        let mut warnings = Vec::new();
        if cancellation > BUILDABLE {
            warnings.push(format!(
            "these excitations could hardly be built: random errors of {:.1e} of each would cost a tenth of the result; limit Sensitivity or Q for a practical design",
            (0.1 / cancellation).sqrt()
        ));
        }
        if !proved {
            warnings.push(
            "these excitations are not proved optimal: the figure is what they give, and others, probably superdirective, may give more".into(),
        );
        }
        Optimum { value: self.merit(program), proved, attained: true, warnings }
    }

    /// The error, if the solve met a fault. Each null owns `rows_per_null` rows.
    pub(super) fn check(
        &self,
        program: &RatioProgram,
        rows_per_null: usize,
        feeds: &[Complex64],
    ) -> Result<(), Infeasible> {
        let Some((cause, nearest)) = self.fault else { return Ok(()) };
        let cause = match cause {
            FailureCause::Null(row) => FailureCause::Null(row / rows_per_null),
            other => other,
        };
        let bound = |limit: Option<RatioLimit>| limit.map_or(f64::NAN, |limit| limit.bound);
        // Rounded up, so that the figure shown can be used as the limit.
        let step = 10f64.powf(nearest.log10().floor() - 5.0);
        let least = ((nearest / step - 1e-6).ceil() * step) as f32;
        let message = match cause {
        FailureCause::Sensitivity => format!(
            "no excitation has a sensitivity of {} or less; the least possible is {least}",
            bound(program.sensitivity)
        ),
        FailureCause::Q => format!(
            "no excitation has a Q of {} or less; the least possible{} is {least}",
            bound(program.q),
            if program.sensitivity.is_some() { " within the sensitivity limit" } else { "" }
        ),
        FailureCause::Null(index) => format!(
            "null {} leaves no field on the beam: the array cannot tell the two directions apart, or has too few independent excitations for so many nulls; without it, the level there is {:.2} dB",
            index + 1,
            20.0 * nearest.log10() + 1e-9
        ),
        FailureCause::Beam => "no excitation gives any field on the beam: the element pattern or the symmetry puts a null there".into(),
        FailureCause::Unbounded => "the noise can be cancelled completely, so the ratio has no maximum; add uniform noise, errors or a tighter sensitivity limit".into(),
        FailureCause::Interrupt => "the solve was stopped before it had excitations within the limits".into(),
        FailureCause::Matrix => "the power matrix is not positive definite, so the optimum cannot be computed".into(),
    };
        Err(Infeasible {
            cause,
            message,
            nearest: nearest.is_finite().then_some(nearest),
            feeds: feeds.to_vec(),
        })
    }
}
