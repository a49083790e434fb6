//! The ranking of points by cost and violation, and the one place where NaN is handled.

use super::program::{ConstraintKind, Evaluator, FEASIBLE, NonlinearProgram, Pieces, Role};
use crate::kernel::vector::{all_finite, norm_p};

/// A point's cost and worst violation. Both are infinite for a point that is singular.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Score {
    pub cost: f64,
    pub violation: f64,
}

impl Score {
    pub const BAD: Self = Self { cost: f64::INFINITY, violation: f64::INFINITY };

    pub fn new(cost: f64, violation: f64) -> Self {
        if cost.is_finite() && !violation.is_nan() { Self { cost, violation } } else { Self::BAD }
    }

    pub fn is_bad(self) -> bool {
        self == Self::BAD
    }

    pub fn is_feasible(self) -> bool {
        self.violation <= FEASIBLE
    }

    /// Whether this is strictly better: feasible points rank by cost, and come before the others,
    /// which rank by violation.
    pub fn beats(self, other: Self) -> bool {
        let key =
            |score: Self| (if score.is_feasible() { 0.0 } else { score.violation }, score.cost);
        key(self) < key(other)
    }

    /// Whether the point is feasible and as good as `stop_at`.
    pub fn reaches(self, stop_at: Option<f64>) -> bool {
        self.is_feasible() && stop_at.is_some_and(|target| self.cost <= target)
    }

    pub(super) fn of_pieces(pieces: &Pieces) -> Self {
        if pieces.values.is_empty() || !all_finite(&pieces.values) {
            return Self::BAD;
        }
        let (mut cost, mut violation) = (f64::NEG_INFINITY, 0.0_f64);
        for (&value, tag) in pieces.values.iter().zip(&pieces.tags) {
            match tag.role {
                Role::Minimax => cost = cost.max(value),
                Role::L1 => cost = cost.max(0.0) + value.abs(),
                Role::Constraint(kind) => violation = violation.max(excess(kind, value)),
            }
        }
        Self::new(pieces.exponent.map_or(cost, |p| norm_p(pieces.residuals(), p)), violation)
    }
}

/// By how much a constraint's value breaks it; negative when an inequality has room.
pub(super) fn excess(kind: ConstraintKind, value: f64) -> f64 {
    match kind {
        ConstraintKind::AtMost => value,
        ConstraintKind::Equal => value.abs(),
    }
}

/// One thread's evaluator of a program, with room for the constraints' values.
pub(crate) struct Scorer<'a> {
    pub(super) evaluator: Box<dyn Evaluator + 'a>,
    kinds: &'a [ConstraintKind],
    pub(super) constraints: Vec<f64>,
}

impl<'a> Scorer<'a> {
    pub fn new(program: &'a dyn NonlinearProgram) -> Self {
        let kinds = &program.properties().constraint_kinds;
        Self { evaluator: program.evaluator(), kinds, constraints: vec![0.0; kinds.len()] }
    }

    pub(super) fn score(&mut self, point: &[f64]) -> Score {
        let cost = self.evaluator.evaluate(point, &mut self.constraints);
        if !all_finite(&self.constraints) {
            return Score::BAD;
        }
        let values = self.kinds.iter().zip(&self.constraints);
        Score::new(cost, values.map(|(&kind, &value)| excess(kind, value)).fold(0.0, f64::max))
    }
}
