//! Sequential quadratic programming in a trust region, on the smooth pieces of a problem.
//!
//! This is Fletcher's (1982) method on the exact penalty `cost + penalty · worst violation`, with
//! his second-order correction. The penalty is steered by the subproblem's progress toward
//! feasibility (Byrd, Nocedal and Waltz 2008).

mod curvature;
mod linear;
mod qp;
mod subproblem;
#[cfg(test)]
mod tests;

use self::curvature::Curvature;
use self::linear::Linear;
use self::subproblem::{Model, Step, Subproblem, least_slope};
use super::gate::Gate;
use super::program::{FEASIBLE, Role};
use super::score::Score;
use super::solver::{argmin_solver, execute};
use crate::kernel::vector::largest;

/// Radii, in units of the variables' scales.
const FIRST_RADIUS: f64 = 1.5;
const LEAST_RADIUS: f64 = 1e-10;
const GREATEST_RADIUS: f64 = 100.0;
/// A step that lands this near the incumbent is taken to be in its basin.
const NEAR: f64 = 0.3;
/// A descent goes on while this many times its recent gains would overtake the incumbent.
const OPTIMISM: f64 = 5.0;
/// A descent ends when the model promises less than this share of the cost.
const TOLERANCE: f64 = 1e-11;
/// A violation that counts as none.
const NEGLIGIBLE: f64 = 1e-3 * FEASIBLE;
/// The penalty stays within this factor of its first value.
const PENALTY_RANGE: f64 = 1e8;

/// The state of a descent. Its storage is reused by the next one.
#[derive(Default)]
pub(super) struct TrustRegion {
    here: Linear,
    trial: Linear,
    curvature: Curvature,
    subproblem: Subproblem,
    step: Step,
    other_step: Step,
    shifted: Vec<f64>,
    radius: f64,
    penalty: f64,
    first_penalty: f64,
    /// Keeps the tolerance from vanishing with a cost that tends to zero.
    least_gain: f64,
    /// The point to improve on, and its cost if it is feasible.
    incumbent: Vec<f64>,
    to_beat: Option<f64>,
    /// A fading memory of what the latest steps gained.
    pace: f64,
    iterations_left: usize,
}

argmin_solver!(TrustRegion, Gate<'_>, "Trust-region SQP");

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
            execute(self, gate);
        }
    }

    /// Whether the cost had a gradient where the last descent ended.
    pub fn ended_smoothly(&self) -> bool {
        self.here.is_smooth
    }

    fn begin(&mut self, gate: &mut Gate<'_>, start: &[f64]) -> bool {
        start.clone_into(&mut self.here.point);
        self.here.anchor(gate);
        if self.here.score.is_bad() || start.is_empty() {
            return false;
        }
        self.here.differentiate(gate);
        (self.radius, self.pace) = (FIRST_RADIUS, 0.0);
        self.iterations_left = 200 + 30 * start.len();
        self.least_gain = 1e-17 * self.here.score.cost.abs();
        self.first_penalty = self.here.score.cost.abs().max(self.slope());
        self.penalty = self.first_penalty;
        self.restart_curvature(gate);
        !gate.is_closed()
    }

    /// The typical slope of the cost along one variable.
    fn slope(&self) -> f64 {
        let here = &self.here;
        let pieces = here.pieces.values.iter().zip(&here.pieces.tags).zip(&here.reaches);
        let total: f64 = if here.is_smooth {
            here.gradient.iter().map(|g| g.abs()).sum()
        } else if here.has_deviations() {
            here.reaches.iter().sum::<f64>() / (here.reaches.len() as f64).sqrt()
        } else {
            pieces
                .filter(|((value, tag), _)| tag.role == Role::Peak && **value >= here.score.cost)
                .fold(0.0, |most, (_, reach)| reach.max(most))
        };
        (total / here.point.len() as f64).max(least_slope(here))
    }

    fn restart_curvature(&mut self, gate: &Gate<'_>) {
        let guess = self.slope() / FIRST_RADIUS;
        self.curvature.restart(gate, &mut self.here, guess);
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
            self.restart_curvature(gate);
            self.radius *= 0.25;
            return self.radius > LEAST_RADIUS;
        }
        let merit = self.merit(self.here.score);
        let promised = merit - (self.step.cost + self.penalty * self.step.violation);
        let enough = TOLERANCE * merit.abs() + self.least_gain;
        let can_mend = self.here.score.violation > NEGLIGIBLE.max(2.0 * self.step.violation);
        if self.radius <= LEAST_RADIUS || (promised <= enough && !(can_mend && promised > 0.0)) {
            return self.insist_on_feasibility();
        }
        if self.is_hopeless(gate, promised) {
            return false;
        }

        let length = largest(&self.step.moves);
        let mut gained = merit - self.try_step(gate);
        if gained < 0.25 * promised && self.correct_step(gate, merit - 0.25 * promised) {
            gained = merit - self.try_step(gate);
        }
        if gained < 0.1 * promised {
            self.radius = length * if gained > -promised { 0.5 } else { 0.3 };
        } else if gained > 0.6 * promised {
            self.radius = self.radius.max(2.0 * length).min(GREATEST_RADIUS);
        }
        if gained > 1e-4 * promised {
            self.pace = gained + 0.5 * self.pace;
            self.accept(gate);
        }
        true
    }

    /// Whether the descent is heading back to the incumbent, or even many more steps like the
    /// latest would leave it worse.
    fn is_hopeless(&self, gate: &Gate<'_>, promised: f64) -> bool {
        let Some(to_beat) = self.to_beat else { return false };
        let behind = self.merit(self.here.score) - to_beat;
        let offsets = self.here.point.iter().zip(&self.incumbent).map(|(x, known)| x - known);
        let mut landings = offsets.zip(gate.program.variables()).zip(&self.step.moves);
        let is_returning = landings.all(|((gap, v), d)| (gap / v.scale + d).abs() < NEAR);
        let is_too_slow = self.pace > 0.0 && behind > OPTIMISM * (promised + self.pace);
        is_too_slow || (is_returning && behind >= 0.0)
    }

    /// At a minimum of the merit that is not feasible, raises the penalty and goes on.
    fn insist_on_feasibility(&mut self) -> bool {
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
        let (here, curvature, radius) = (&self.here, &self.curvature, self.radius);
        let model = Model { here, values, curvature, radius, penalty };
        self.subproblem.solve(gate, model, &mut self.other_step)
    }

    /// Sets `step`, raising the penalty for as long as that buys much more feasibility, and
    /// letting it sink toward what the multipliers call for.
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
            let bought = self.step.violation - self.other_step.violation;
            if bought <= 0.3 * (violation - self.other_step.violation).max(NEGLIGIBLE) {
                break;
            }
            self.penalty *= 5.0;
            std::mem::swap(&mut self.step, &mut self.other_step);
        }
        if self.step.violation <= NEGLIGIBLE && self.step.price > 0.0 {
            let wanted = (1.5 * self.step.price).max(self.first_penalty / PENALTY_RANGE);
            self.penalty = wanted.max(0.5 * (self.penalty + wanted));
        }
        true
    }

    /// Anchors `trial` at the end of `step`, and returns its merit.
    fn try_step(&mut self, gate: &mut Gate<'_>) -> f64 {
        let variables = gate.program.variables();
        let moves = self.here.point.iter().zip(&self.step.moves).zip(variables);
        self.trial.point.clear();
        self.trial.point.extend(moves.map(|((x, d), v)| (x + d * v.scale).min(v.high).max(v.low)));
        gate.program.repair(&mut self.trial.point);
        self.trial.anchor(gate);
        self.merit(self.trial.score)
    }

    /// The second-order correction: shifts each active piece by the error that `trial` showed in
    /// its linear model, and takes the step of the shifted model if that promises a merit below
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
        let linear = |step: &Step| step.cost - 0.5 * self.curvature.along(&step.moves);
        let bend =
            if self.here.is_smooth { self.trial.score.cost - linear(&self.step) } else { 0.0 };
        let corrected = &self.other_step;
        let is_promising = linear(corrected) + bend + self.penalty * corrected.violation < wanted;
        if is_promising {
            std::mem::swap(&mut self.step.moves, &mut self.other_step.moves);
        }
        is_promising
    }

    fn accept(&mut self, gate: &mut Gate<'_>) {
        self.trial.differentiate(gate);
        self.curvature.learn(
            gate,
            &self.here,
            &mut self.trial,
            &self.step.moves,
            &self.step.multipliers,
        );
        std::mem::swap(&mut self.here, &mut self.trial);
    }
}
