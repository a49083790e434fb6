//! The one gate through which every evaluation passes.

use std::ops::Range;

use super::control::Budget;
use super::outcome::{Start, rank};
use super::program::{ConstraintKind, Evaluator, NonlinearProgram, Pieces, Role};
use crate::kernel::vector::{all_finite, norm_p};

/// A point's cost and worst violation. Both are infinite for a point that is singular.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Score {
    pub cost: f64,
    pub violation: f64,
}

impl Score {
    pub const BAD: Self = Self { cost: f64::INFINITY, violation: f64::INFINITY };

    pub fn is_bad(self) -> bool {
        self == Self::BAD
    }

    pub fn beats(self, other: Self) -> bool {
        rank(self.cost, self.violation) < rank(other.cost, other.violation)
    }

    fn of_pieces(pieces: &Pieces) -> Self {
        if pieces.values.is_empty() || !all_finite(&pieces.values) {
            return Self::BAD;
        }
        let (mut cost, mut violation) = (f64::NEG_INFINITY, 0.0_f64);
        for (&value, tag) in pieces.values.iter().zip(&pieces.tags) {
            match tag.role {
                Role::Peak => cost = cost.max(value),
                Role::Deviation => cost = cost.max(0.0) + value.abs(),
                Role::Limit(kind) => violation = violation.max(excess(kind, value)),
            }
        }
        let cost = pieces.exponent.map_or(cost, |p| norm_p(pieces.residuals(), p));
        if cost.is_finite() { Self { cost, violation } } else { Self::BAD }
    }
}

/// By how much a constraint's value breaks it; negative when an inequality has room.
pub(super) fn excess(kind: ConstraintKind, value: f64) -> f64 {
    match kind {
        ConstraintKind::AtMost => value,
        ConstraintKind::Equal => value.abs(),
    }
}

/// Counts one start's evaluations, keeps its best point, and closes when it must end.
///
/// The first evaluation always goes through. A closed gate evaluates nothing and answers that
/// every point is bad, so a solver need only look at [`Self::is_closed`] between its iterations.
pub(super) struct Gate<'a> {
    pub program: &'a dyn NonlinearProgram,
    budget: &'a Budget<'a>,
    evaluator: Box<dyn Evaluator + 'a>,
    constraints: Vec<f64>,
    best_point: Vec<f64>,
    best: Score,
    evaluations: u64,
    closed: bool,
}

impl<'a> Gate<'a> {
    pub fn new(program: &'a dyn NonlinearProgram, budget: &'a Budget<'a>) -> Self {
        Self {
            program,
            budget,
            evaluator: program.evaluator(),
            constraints: vec![0.0; program.constraint_kinds().len()],
            best_point: vec![0.0; program.variables().len()],
            best: Score::BAD,
            evaluations: 0,
            closed: false,
        }
    }

    pub fn evaluate(&mut self, point: &[f64]) -> Score {
        if self.closed {
            return Score::BAD;
        }
        let cost = self.evaluator.evaluate(point, &mut self.constraints);
        let mut score = Score::BAD;
        if cost.is_finite() && all_finite(&self.constraints) {
            let values = self.program.constraint_kinds().iter().zip(&self.constraints);
            let violation = values.map(|(&r, &value)| excess(r, value)).fold(0.0, f64::max);
            score = Score { cost, violation };
        }
        self.record(point, score)
    }

    /// The constraints' values at the point last given to [`Self::evaluate`].
    pub fn constraints(&self) -> &[f64] {
        &self.constraints
    }

    pub fn anchor(&mut self, point: &[f64], pieces: &mut Pieces) -> Score {
        if self.closed {
            return Score::BAD;
        }
        self.evaluator.anchor(point, pieces);
        self.record(point, Score::of_pieces(pieces))
    }

    /// The gradients of the last anchor, which was at `point`, and which of them are `unknown`. If
    /// none is, they count as the evaluations that differences would have taken.
    pub fn gradients(
        &mut self,
        point: &[f64],
        gradients: &mut [f64],
        unknown: &mut Vec<Range<usize>>,
    ) {
        unknown.clear();
        if self.closed {
            return gradients.fill(0.0);
        }
        self.evaluator.gradients(point, gradients, unknown);
        if unknown.is_empty() {
            self.count(self.remaining().min(point.len() as u64));
        }
    }

    /// Resamples the last anchor's pieces, and says whether their values can be used.
    pub fn resample(&mut self, point: &[f64], values: &mut [f64]) -> bool {
        if self.closed {
            return false;
        }
        self.evaluator.resample(point, values);
        self.count(1);
        all_finite(values)
    }

    fn record(&mut self, point: &[f64], score: Score) -> Score {
        if self.evaluations == 0 || score.beats(self.best) {
            self.best = score;
            self.best_point.copy_from_slice(point);
            self.closed = self.budget.is_target(score.cost, score.violation);
        }
        self.count(1);
        score
    }

    fn count(&mut self, evaluations: u64) {
        self.evaluations += evaluations;
        self.closed |= self.evaluations >= self.budget.evaluations || self.budget.is_interrupted();
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// For long stretches of work that evaluate nothing.
    pub fn is_interrupted(&self) -> bool {
        self.budget.is_interrupted()
    }

    pub fn evaluations(&self) -> u64 {
        self.evaluations
    }

    pub fn remaining(&self) -> u64 {
        if self.closed { 0 } else { self.budget.evaluations - self.evaluations }
    }

    pub fn best(&self) -> Score {
        self.best
    }

    pub fn best_point(&self) -> &[f64] {
        &self.best_point
    }

    pub fn finish(self) -> Start {
        let Score { cost, violation } = self.best;
        let (index, evaluations) = (self.budget.index, self.evaluations);
        Start { index, point: self.best_point, cost, violation, evaluations }
    }
}
