//! A positive definite estimate of the Lagrangian's Hessian.

use super::linearisation::Linearisation;
use crate::kernel::vector::{add_scaled, dot, reset, scale, set_identity};
use crate::search::gate::Gate;

/// Gauss-Newton is trusted while each step removes this share of the residuals' norm.
const FAST_PROGRESS: f64 = 0.1;
/// Powell's (1978) damping keeps at least this share of the curvature along a step.
const DAMPING: f64 = 0.2;
/// The least factor by which one step scales the whole matrix.
const LEAST_SIZING: f64 = 0.5;

/// BFGS updates, which for residuals begin from the Gauss-Newton matrix and go back to it while
/// the residuals fall fast (Fletcher and Xu 1987).
#[derive(Default)]
pub(super) struct HessianEstimate {
    /// `n × n`, symmetric.
    pub matrix: Vec<f64>,
    /// Whether the matrix is still a multiple of the identity, of a size that was guessed.
    is_guess: bool,
    change: Vec<f64>,
    image: Vec<f64>,
}

impl HessianEstimate {
    /// Discards the updates. `guess` is the curvature to assume if there are no residuals.
    pub fn restart(&mut self, gate: &Gate<'_>, here: &mut Linearisation, guess: f64) {
        self.is_guess = !here.gauss_newton(gate, &mut self.matrix);
        if self.is_guess {
            set_identity(&mut self.matrix, here.point.len(), guess);
        }
    }

    /// `step · B step`.
    pub fn quadratic_form(&self, step: &[f64]) -> f64 {
        self.matrix.chunks_exact(step.len()).zip(step).map(|(row, s)| s * dot(row, step)).sum()
    }

    /// Takes in a `step` between two iterates. `multipliers` are those of the pieces at `from`.
    pub fn update_after(
        &mut self,
        gate: &Gate<'_>,
        from: &Linearisation,
        to: &mut Linearisation,
        step: &[f64],
        multipliers: &[(usize, f64)],
    ) {
        let is_fast = to.score.cost < (1.0 - FAST_PROGRESS) * from.score.cost;
        if is_fast && to.gauss_newton(gate, &mut self.matrix) {
            return;
        }
        reset(&mut self.change, step.len(), 0.0);
        if from.is_smooth && to.is_smooth {
            add_scaled(&mut self.change, 1.0, &to.gradient);
            add_scaled(&mut self.change, -1.0, &from.gradient);
        }
        for &(piece, multiplier) in multipliers {
            if let Some(next) = to.successor(piece, &from.pieces.tags[piece]) {
                let gradients = to.gradients_of(next).zip(from.gradients_of(piece));
                for (change, (after, before)) in self.change.iter_mut().zip(gradients) {
                    *change += multiplier * (after - before);
                }
            }
        }
        self.update(step);
    }

    /// The damped BFGS update for a gradient that changed by `change` over `step`.
    fn update(&mut self, step: &[f64]) {
        let n = step.len();
        let mut measured = dot(step, &self.change);
        if std::mem::take(&mut self.is_guess) && measured > 0.0 {
            let size = (dot(&self.change, &self.change) / dot(step, step)).sqrt();
            set_identity(&mut self.matrix, n, size);
        }
        self.image.clear();
        self.image.extend(self.matrix.chunks_exact(n).map(|row| dot(row, step)));
        let mut expected = dot(step, &self.image);
        if !(expected.is_normal() && expected > 0.0 && measured.is_finite()) {
            return;
        }
        if measured < expected {
            // BFGS is slow to unlearn curvature that is too high (Oren and Luenberger 1974).
            let factor = (measured / expected).max(LEAST_SIZING);
            scale(&mut self.matrix, factor);
            scale(&mut self.image, factor);
            expected *= factor;
        }
        if measured < DAMPING * expected {
            let share = (1.0 - DAMPING) * expected / (expected - measured);
            scale(&mut self.change, share);
            add_scaled(&mut self.change, 1.0 - share, &self.image);
            measured = DAMPING * expected;
        }
        for (i, row) in self.matrix.chunks_exact_mut(n).enumerate() {
            add_scaled(row, self.change[i] / measured, &self.change);
            add_scaled(row, -self.image[i] / expected, &self.image);
        }
    }
}
