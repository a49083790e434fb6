//! Sequential quadratic programming in a trust region, on the smooth pieces of a problem.
//!
//! This is Fletcher's (1982) method on the exact penalty `cost + penalty · worst violation`, with
//! his second-order correction. The penalty is steered by the subproblem's progress toward
//! feasibility (Byrd, Nocedal and Waltz 2008).

mod hessian;
mod linearisation;
mod qp;
mod subproblem;
#[cfg(test)]
mod tests;

use self::hessian::HessianEstimate;
use self::linearisation::Linearisation;
use self::subproblem::{QuadraticModel, Step, Subproblem, least_gradient};
use super::executor::execute;
use super::gate::Gate;
use super::program::{FEASIBLE, Role};
use super::score::Score;
use crate::kernel::vector::largest;

/// Radii, in units of the variables' scales.
const FIRST_RADIUS: f64 = 1.5;
const LEAST_RADIUS: f64 = 1e-10;
const GREATEST_RADIUS: f64 = 100.0;
/// A step that lands this near the incumbent is taken to be in its basin.
const NEAR: f64 = 0.3;
/// A descent goes on while this many times its recent decrease would overtake the incumbent.
const DECREASE_MARGIN: f64 = 5.0;
/// A descent ends when the model predicts a decrease of less than this share of the cost.
const TOLERANCE: f64 = 1e-11;
/// A violation that counts as none.
const NEGLIGIBLE: f64 = 1e-3 * FEASIBLE;
/// The penalty stays within this factor of its first value.
const PENALTY_RANGE: f64 = 1e8;

/// The state of a descent. Its storage is reused by the next one.
#[derive(Default)]
pub(super) struct TrustRegion {
    here: Linearisation,
    trial: Linearisation,
    hessian: HessianEstimate,
    subproblem: Subproblem,
    step: Step,
    other_step: Step,
    shifted: Vec<f64>,
    radius: f64,
    penalty: f64,
    first_penalty: f64,
    /// Keeps the tolerance from vanishing with a cost that tends to zero.
    least_decrease: f64,
    /// The point to improve on, and its cost if it is feasible.
    incumbent: Vec<f64>,
    to_beat: Option<f64>,
    /// The decrease in merit from the latest steps, the older ones weighted less.
    recent_decrease: f64,
    iterations_left: usize,
}

impl TrustRegion {
    /// Makes the gate's best point the one that later descents must improve on.
    pub fn set_incumbent(&mut self, gate: &Gate<'_>) {
        let best = gate.best();
        self.to_beat = best.is_feasible().then_some(best.cost);
        gate.best_point().clone_into(&mut self.incumbent);
    }

    /// Descends from `start`, which is within the limits, to a local optimum, or until it is clear
    /// that this will not improve on the incumbent.
    pub fn descend(&mut self, gate: &mut Gate<'_>, start: &[f64]) {
        if self.begin(gate, start) {
            execute(&mut || self.iterate(gate));
        }
    }

    /// Whether the cost had a gradient where the last descent ended.
    pub fn ended_smoothly(&self) -> bool {
        self.here.is_smooth
    }

    fn begin(&mut self, gate: &mut Gate<'_>, start: &[f64]) -> bool {
        start.clone_into(&mut self.here.point);
        self.here.find_pieces(gate);
        if self.here.score.is_bad() || start.is_empty() {
            return false;
        }
        self.here.differentiate(gate);
        (self.radius, self.recent_decrease) = (FIRST_RADIUS, 0.0);
        self.iterations_left = 200 + 30 * start.len();
        self.least_decrease = 1e-17 * self.here.score.cost.abs();
        self.first_penalty = self.here.score.cost.abs().max(self.gradient_size());
        self.penalty = self.first_penalty;
        self.restart_hessian(gate);
        !gate.is_closed()
    }

    /// The typical size of the cost's derivative along one variable.
    fn gradient_size(&self) -> f64 {
        let here = &self.here;
        let pieces = here.pieces.values.iter().zip(&here.pieces.tags).zip(&here.gradient_norms);
        let total: f64 = if here.is_smooth {
            here.gradient.iter().map(|g| g.abs()).sum()
        } else if here.is_l1() {
            here.gradient_norms.iter().sum::<f64>() / (here.gradient_norms.len() as f64).sqrt()
        } else {
            pieces
                .filter(|((value, tag), _)| tag.role == Role::Minimax && **value >= here.score.cost)
                .fold(0.0, |most, (_, norm)| norm.max(most))
        };
        (total / here.point.len() as f64).max(least_gradient(here))
    }

    fn restart_hessian(&mut self, gate: &Gate<'_>) {
        let guess = self.gradient_size() / FIRST_RADIUS;
        self.hessian.restart(gate, &mut self.here, guess);
    }

    fn merit(&self, score: Score) -> f64 {
        score.cost + self.penalty * score.violation
    }

    fn iterate(&mut self, gate: &mut Gate<'_>) -> bool {
        if self.iterations_left == 0 || gate.is_closed() || gate.is_interrupted() {
            return false;
        }
        self.iterations_left -= 1;
        if !self.choose_step(gate) {
            self.restart_hessian(gate);
            self.radius *= 0.25;
            return self.radius > LEAST_RADIUS;
        }
        let merit = self.merit(self.here.score);
        let predicted = merit - (self.step.cost + self.penalty * self.step.violation);
        let enough = TOLERANCE * merit.abs() + self.least_decrease;
        let can_reduce_violation =
            self.here.score.violation > NEGLIGIBLE.max(2.0 * self.step.violation);
        if self.radius <= LEAST_RADIUS
            || (predicted <= enough && !(can_reduce_violation && predicted > 0.0))
        {
            return self.raise_penalty_if_infeasible();
        }
        if self.cannot_beat_incumbent(gate, predicted) {
            return false;
        }

        let length = largest(&self.step.moves);
        let mut actual = merit - self.try_step(gate);
        if actual < 0.25 * predicted && self.correct_step(gate, merit - 0.25 * predicted) {
            actual = merit - self.try_step(gate);
        }
        if actual < 0.1 * predicted {
            self.radius = length * if actual > -predicted { 0.5 } else { 0.3 };
        } else if actual > 0.6 * predicted {
            self.radius = self.radius.max(2.0 * length).min(GREATEST_RADIUS);
        }
        if actual > 1e-4 * predicted {
            self.recent_decrease = actual + 0.5 * self.recent_decrease;
            self.accept(gate);
        }
        true
    }

    /// Whether the descent is heading back to the incumbent, or even many more steps like the
    /// latest would leave it worse.
    fn cannot_beat_incumbent(&self, gate: &Gate<'_>, predicted: f64) -> bool {
        let Some(to_beat) = self.to_beat else { return false };
        let behind = self.merit(self.here.score) - to_beat;
        let offsets = self.here.point.iter().zip(&self.incumbent).map(|(x, known)| x - known);
        let mut ends = offsets.zip(gate.domain.variables()).zip(&self.step.moves);
        let is_returning = ends.all(|((gap, v), d)| (gap / v.scale + d).abs() < NEAR);
        let is_too_slow = self.recent_decrease > 0.0
            && behind > DECREASE_MARGIN * (predicted + self.recent_decrease);
        is_too_slow || (is_returning && behind >= 0.0)
    }

    /// At a minimum of the merit that is not feasible, raises the penalty and goes on.
    fn raise_penalty_if_infeasible(&mut self) -> bool {
        let go_on = self.here.score.violation > 0.1 * FEASIBLE && self.can_raise_penalty();
        if go_on {
            self.penalty *= 100.0;
            self.radius = self.radius.max(1e-3);
        }
        go_on
    }

    fn can_raise_penalty(&self) -> bool {
        self.penalty < PENALTY_RANGE * self.first_penalty
    }

    /// Solves the subproblem into `other_step`.
    fn solve(&mut self, gate: &Gate<'_>, penalty: f64, corrected: bool) -> bool {
        let values = if corrected { &self.shifted } else { &self.here.pieces.values };
        let (here, hessian, radius) = (&self.here, &self.hessian, self.radius);
        let model = QuadraticModel { here, values, hessian, radius, penalty };
        self.subproblem.solve(gate, model, &mut self.other_step)
    }

    /// Sets `step`, raising the penalty for as long as that cuts the violation by much, and
    /// letting it fall toward what the multipliers call for.
    fn choose_step(&mut self, gate: &Gate<'_>) -> bool {
        if !self.solve(gate, self.penalty, false) {
            return false;
        }
        std::mem::swap(&mut self.step, &mut self.other_step);
        let violation = self.here.score.violation;
        while self.step.violation > 0.1 * violation + NEGLIGIBLE && self.can_raise_penalty() {
            if !self.solve(gate, 5.0 * self.penalty, false) {
                break;
            }
            let reduction = self.step.violation - self.other_step.violation;
            if reduction <= 0.3 * (violation - self.other_step.violation).max(NEGLIGIBLE) {
                break;
            }
            self.penalty *= 5.0;
            std::mem::swap(&mut self.step, &mut self.other_step);
        }
        if self.step.violation <= NEGLIGIBLE && self.step.multiplier_sum > 0.0 {
            let wanted = (1.5 * self.step.multiplier_sum).max(self.first_penalty / PENALTY_RANGE);
            self.penalty = wanted.max(0.5 * (self.penalty + wanted));
        }
        true
    }

    /// Evaluates `trial` at the end of `step`, and returns its merit.
    fn try_step(&mut self, gate: &mut Gate<'_>) -> f64 {
        let variables = gate.domain.variables();
        let moves = self.here.point.iter().zip(&self.step.moves).zip(variables);
        self.trial.point.clear();
        self.trial.point.extend(moves.map(|((x, d), v)| (x + d * v.scale).min(v.high).max(v.low)));
        gate.domain.repair(&mut self.trial.point);
        self.trial.find_pieces(gate);
        self.merit(self.trial.score)
    }

    /// The second-order correction: shifts each active piece by the error that `trial` showed in
    /// its linear model, and takes the step of the shifted model if that predicts a merit below
    /// `wanted`. Without it, steps along a curved ridge or constraint stay short.
    fn correct_step(&mut self, gate: &Gate<'_>, wanted: f64) -> bool {
        if self.step.multipliers.is_empty() || self.trial.score.is_bad() {
            return false;
        }
        self.shifted.clone_from(&self.here.pieces.values);
        for &(piece, _) in &self.step.multipliers {
            if let Some(next) = self.trial.successor(piece, &self.here.pieces.tags[piece]) {
                let error = self.trial.pieces.values[next] - self.step.values[piece];
                self.shifted[piece] = self.here.pieces.values[piece] + error;
            }
        }
        if !self.solve(gate, self.penalty, true) {
            return false;
        }
        // Curvature is taken from the trial and not from the model: the shifts hold that of the
        // active pieces, and a smooth cost has shown its own.
        let linear = |step: &Step| step.cost - 0.5 * self.hessian.quadratic_form(&step.moves);
        let second_order =
            if self.here.is_smooth { self.trial.score.cost - linear(&self.step) } else { 0.0 };
        let corrected = &self.other_step;
        let is_promising =
            linear(corrected) + second_order + self.penalty * corrected.violation < wanted;
        if is_promising {
            std::mem::swap(&mut self.step.moves, &mut self.other_step.moves);
        }
        is_promising
    }

    fn accept(&mut self, gate: &mut Gate<'_>) {
        self.trial.differentiate(gate);
        self.hessian.update_after(
            gate,
            &self.here,
            &mut self.trial,
            &self.step.moves,
            &self.step.multipliers,
        );
        std::mem::swap(&mut self.here, &mut self.trial);
    }
}
