//! The figure of merit, the warnings and the error message of a finished solve.

use num_complex::Complex64;

use super::dual::DualSolution;
use super::program::{FormKind, FractionalProgram, RatioLimit};
use super::task::{FailureCause, Infeasible, Optimum};

/// A gap this small is not worth more precision.
pub(super) const NEGLIGIBLE_GAP: f64 = 1e-8;
/// The widest gap that still counts as a proof.
pub(super) const PROVED: f64 = 1e-6;
/// The cancellation past which the feeds need better than 1%, which hardware seldom holds.
const BUILDABLE: f64 = 1e3;

/// How much more power the elements would receive one by one than they do together. Relative
/// errors `ε` in the feeds add `ε²` times this to the cost (Gilbert and Morgan 1955).
pub(super) fn cancellation(program: &FractionalProgram, found: &DualSolution) -> f64 {
    program.diagonal * found.values[FormKind::Norm] / program.cost.numerator.at(found.values).abs()
}

/// The figure of merit. The bound on rounding counts against it, so it is never overstated.
pub(super) fn merit(program: &FractionalProgram, found: &DualSolution) -> f64 {
    let (cost, values) = (program.cost, found.values);
    let hidden = if found.gap <= PROVED {
        0.0
    } else {
        program.rounding_bounds.at(cost.numerator) * values[FormKind::Norm]
    };
    let beam = cost.denominator.at(values)
        + cost.denominator[FormKind::Field] * values[FormKind::Quadrature];
    beam / (cost.numerator.at(values).max(0.0) + hidden)
}

/// The optimum, with its warnings.
pub(super) fn optimum(program: &FractionalProgram, found: &DualSolution) -> Optimum {
    let (proved, cancellation) = (found.gap <= PROVED, cancellation(program, found));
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
    Optimum { value: merit(program, found), proved, attained: true, warnings }
}

/// The error, if the solve met a fault. Each null owns `rows_per_null` rows.
pub(super) fn check(
    program: &FractionalProgram,
    found: &DualSolution,
    rows_per_null: usize,
    feeds: &[Complex64],
) -> Result<(), Infeasible> {
    let Some((cause, nearest)) = found.fault else { return Ok(()) };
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
