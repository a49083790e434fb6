//! The cost that a derivative-free driver sees: an augmented Lagrangian.
//!
//! Each round minimises `f + Σ (λᵢ vᵢ + ρ vᵢ²/2)`, where `vᵢ = cᵢ` for an equality and
//! `max(cᵢ, -λᵢ/ρ)` for an inequality, and then sets `λᵢ ← λᵢ + ρ vᵢ` (Hestenes 1969, Powell 1969,
//! Rockafellar 1973). The weight `ρ` grows whenever a round fails to cut the violation enough.

use super::drivers::Driver;
use super::gate::Gate;
use super::program::{ConstraintKind, FEASIBLE};
use crate::kernel::vector::{add_scaled, all_finite, distance};

/// The first weight, relative to the size of the cost.
const FIRST_WEIGHT: f64 = 10.0;
/// The weight grows by this factor after a round that leaves more than `ENOUGH` of the violation.
const GROWTH: f64 = 5.0;
const ENOUGH: f64 = 0.25;
const MOST_ROUNDS: usize = 24;

/// The function that a [`Driver`] minimises: the problem's cost at a free vector, plus a penalty
/// for the constraints that it breaks.
///
/// Every free vector is allowed, and its entries are of order 1. The best one evaluated is
/// remembered, so a driver has nothing to return.
pub struct Cost<'a> {
    pub(super) gate: Gate<'a>,
    point: Vec<f64>,
    multipliers: Vec<f64>,
    weight: f64,
    tolerance: f64,
    /// The count of evaluations at which the driver must return.
    round_end: u64,
    /// The least penalised value of this round.
    pub(super) least: PenalisedPoint,
}

/// A free vector and what was found there.
#[derive(Clone)]
pub(super) struct PenalisedPoint {
    pub free: Vec<f64>,
    pub value: f64,
    cost: f64,
    constraints: Vec<f64>,
}

impl Cost<'_> {
    /// The penalised cost of `free`, which has the length of the driver's `start`.
    ///
    /// It is never NaN. It is `+∞` where the problem is singular, for a vector that is not finite
    /// or has the wrong length, and everywhere once [`Self::should_stop`] is true.
    pub fn evaluate(&mut self, free: &[f64]) -> f64 {
        if self.should_stop() {
            return f64::INFINITY;
        }
        if free.len() != self.point.len() || !all_finite(free) {
            // Charged to the round, so that a driver that has diverged still comes to an end.
            self.round_end -= 1;
            return f64::INFINITY;
        }
        self.gate.domain.to_point(free, &mut self.point);
        let score = self.gate.evaluate(&self.point);
        if score.is_bad() {
            return f64::INFINITY;
        }
        let terms = self.shifted_violations(self.gate.constraints()).zip(&self.multipliers);
        let penalty: f64 = terms.map(|(v, lambda)| v * (lambda + 0.5 * self.weight * v)).sum();
        let value = (score.cost + penalty).min(f64::INFINITY);
        if value < self.least.value {
            (self.least.value, self.least.cost) = (value, score.cost);
            self.least.free.copy_from_slice(free);
            self.least.constraints.copy_from_slice(self.gate.constraints());
        }
        value
    }

    /// Whether the driver must return: its evaluations are spent, the target is reached, or the
    /// search was interrupted.
    pub fn should_stop(&self) -> bool {
        self.remaining() == 0
    }

    /// For long work that evaluates nothing.
    pub(super) fn is_interrupted(&self) -> bool {
        self.gate.is_interrupted()
    }

    /// The most evaluations that the driver may still make.
    pub fn remaining(&self) -> u64 {
        self.gate.remaining().min(self.round_end.saturating_sub(self.gate.evaluations()))
    }

    /// How closely the minimum is wanted: the driver should return once its steps are this short.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}

/// One call of a driver.
#[derive(Clone, Copy)]
pub(super) struct Round {
    pub step: f64,
    pub tolerance: f64,
    pub evaluations: u64,
    pub seed: u64,
}

impl<'a> Cost<'a> {
    /// A cost whose first round will begin at `free`, which is evaluated to size the weight.
    pub(super) fn new(gate: Gate<'a>, free: &[f64]) -> Self {
        let zeros = vec![0.0; gate.program.properties().constraint_kinds.len()];
        let (value, constraints) = (f64::INFINITY, zeros.clone());
        let mut cost = Self {
            gate,
            point: free.to_vec(),
            multipliers: zeros,
            weight: FIRST_WEIGHT,
            tolerance: 1e-8,
            round_end: u64::MAX,
            least: PenalisedPoint { free: free.to_vec(), value, cost: 0.0, constraints },
        };
        cost.evaluate(free);
        if cost.least.cost.is_normal() {
            cost.weight *= cost.least.cost.abs();
        }
        cost
    }

    pub(super) fn is_constrained(&self) -> bool {
        !self.multipliers.is_empty()
    }

    /// The `vᵢ` of the module's formula.
    fn shifted_violations(&self, constraints: &[f64]) -> impl Iterator<Item = f64> {
        let kinds = &self.gate.program.properties().constraint_kinds;
        kinds.iter().zip(&self.multipliers).zip(constraints).map(|((kind, lambda), &value)| {
            match kind {
                ConstraintKind::AtMost => value.max(-lambda / self.weight),
                ConstraintKind::Equal => value,
            }
        })
    }

    /// Runs the driver once from `start` at the present penalty, and leaves its result in `least`.
    pub(super) fn minimize(&mut self, driver: &dyn Driver, start: &[f64], round: Round) {
        self.tolerance = round.tolerance;
        self.round_end = self.gate.evaluations().saturating_add(round.evaluations.max(1));
        self.least.value = f64::INFINITY;
        self.least.free.copy_from_slice(start);
        if !self.should_stop() {
            driver.minimize(self, start, round.step, round.seed);
        }
    }

    /// How far `least` is from meeting the constraints and complementing the multipliers.
    fn residual(&self) -> f64 {
        self.shifted_violations(&self.least.constraints).fold(0.0, |most, v| v.abs().max(most))
    }

    /// Updates the multipliers from `least`, and the weight too if `raise`.
    fn tighten(&mut self, raise: bool) {
        let shifted_violations: Vec<f64> =
            self.shifted_violations(&self.least.constraints).collect();
        add_scaled(&mut self.multipliers, self.weight, &shifted_violations);
        let raised = if raise { GROWTH * self.weight } else { self.weight };
        self.weight = raised.max(FIRST_WEIGHT * self.least.cost.abs());
    }

    /// Runs rounds from `least` until the constraints hold to `slack`, or no round helps. `least`
    /// is left as the minimum of the present penalty.
    pub(super) fn converge(&mut self, driver: &dyn Driver, mut round: Round, slack: f64) {
        let (first_step, tolerance) = (round.step, round.tolerance);
        let mut start = self.least.free.clone();
        let mut previous = f64::INFINITY;
        for rounds_left in (0..MOST_ROUNDS).rev() {
            if self.is_constrained() {
                // Accuracy is wasted while the multipliers are still wrong.
                round.tolerance = tolerance.max(1e-3 * previous.min(round.step));
                round.evaluations = round.evaluations.min(self.gate.remaining().div_ceil(3));
            }
            self.minimize(driver, &start, round);
            let residual = self.residual();
            let is_met = residual <= slack.max(0.1 * FEASIBLE);
            let is_done = is_met && round.tolerance <= tolerance;
            if is_done
                || rounds_left == 0
                || self.gate.is_closed()
                || self.least.value.is_infinite()
            {
                break;
            }
            self.tighten(!is_met && residual > ENOUGH * previous);
            previous = residual;
            let moved = distance(&start, &self.least.free);
            round.step = moved.max(100.0 * round.tolerance).max(0.03 * round.step).min(first_step);
            round.seed = round.seed.wrapping_add(1);
            start.copy_from_slice(&self.least.free);
        }
    }
}
