//! Measures a start's candidates by the true metrics, and keeps its budget and its best design.

use crate::array::design::Design;
use crate::error::Result;
use crate::search::program::{ConstraintKind, Evaluator, NonlinearProgram};
use crate::search::{Budget, Start};
use crate::synthesis::array_problem::ArrayProblem;
use crate::synthesis::setup::Setup;

/// The most designs that are looked at closely at the end of a start.
const MOST_APPEALS: usize = 8;

/// The problem as a search measures it, and as finely as a report does.
pub(super) struct Court {
    pub quick: ArrayProblem,
    pub close: ArrayProblem,
}

impl Court {
    pub fn new(setup: &Setup, promising: &[Design]) -> Result<Self> {
        let mut close = ArrayProblem::new(setup, &[])?;
        close.look_closely();
        Ok(Self { quick: ArrayProblem::new(setup, promising)?, close })
    }

    /// The nominal time of one quick evaluation.
    pub fn evaluation_ns(&self) -> f64 {
        0.1 * self.quick.work() + 30.0 * self.quick.variables().len() as f64 + 2000.0
    }
}

/// One thread's means of measuring points on a program.
pub(super) struct Scales<'a> {
    evaluator: Box<dyn Evaluator + 'a>,
    constraint_kinds: &'a [ConstraintKind],
    constraints: Vec<f64>,
}

impl<'a> Scales<'a> {
    pub fn new(program: &'a ArrayProblem) -> Self {
        let constraint_kinds = program.constraint_kinds();
        Self {
            evaluator: program.evaluator(),
            constraint_kinds,
            constraints: vec![0.0; constraint_kinds.len()],
        }
    }

    pub fn weigh(&mut self, point: &[f64]) -> Start {
        let mut cost = self.evaluator.evaluate(point, &mut self.constraints);
        let excesses =
            self.constraint_kinds.iter().zip(&self.constraints).map(|(&kind, &value)| {
                if kind == ConstraintKind::Equal { value.abs() } else { value }
            });
        let mut violation = excesses.fold(0.0, f64::max);
        if !cost.is_finite() || !self.constraints.iter().all(|value| value.is_finite()) {
            (cost, violation) = (f64::INFINITY, f64::INFINITY);
        }
        Start { point: point.to_vec(), cost, violation, ..Start::default() }
    }
}

pub(super) struct Judge<'a> {
    court: &'a Court,
    budget: &'a Budget<'a>,
    scales: Scales<'a>,
    /// The latest designs that were the best when they were heard.
    records: Vec<Start>,
    evaluations: u64,
    /// The evaluations that are held back for [`Self::finish`].
    reserved: u64,
}

impl<'a> Judge<'a> {
    pub fn new(court: &'a Court, budget: &'a Budget<'a>) -> Self {
        let reserved = (budget.evaluations / 2).min(MOST_APPEALS as u64);
        let scales = Scales::new(&court.quick);
        Self { court, budget, scales, records: Vec::new(), evaluations: 0, reserved }
    }

    pub fn best(&self) -> Option<&Start> {
        self.records.last()
    }

    /// The evaluations that are left; none once the start must end.
    pub fn remaining(&self) -> u64 {
        let done = self.best().is_some_and(|best| self.budget.is_target(best.cost, best.violation));
        if done || self.budget.is_interrupted() {
            return 0;
        }
        self.budget.evaluations.saturating_sub(self.evaluations + self.reserved)
    }

    pub fn spend(&mut self, evaluations: u64) {
        self.evaluations += evaluations;
    }

    /// Measures a point, keeps it if it is the best yet, and says whether it is feasible.
    pub fn hear(&mut self, point: &[f64]) -> bool {
        self.spend(1);
        let heard = self.scales.weigh(point);
        let feasible = heard.is_feasible();
        if self.best().is_none_or(|best| heard.beats(best)) {
            self.records.push(heard);
            if self.records.len() > MOST_APPEALS {
                self.records.remove(0);
            }
        }
        feasible
    }

    /// The best design, measured as a report will measure it. A closer look can only find a
    /// worse lobe, so it goes back through the records until none can win.
    pub fn finish(mut self) -> Start {
        let mut scales = Scales::new(&self.court.close);
        let mut best: Option<Start> = None;
        for record in self.records.iter().rev().take(self.reserved as usize) {
            if best.as_ref().is_some_and(|best| !record.beats(best) || self.budget.is_interrupted())
            {
                break;
            }
            self.evaluations += 1;
            let close = scales.weigh(&record.point);
            best = best.filter(|best| !close.beats(best)).or(Some(close));
        }
        Start { evaluations: self.evaluations, ..best.or(self.records.pop()).unwrap_or_default() }
    }
}
