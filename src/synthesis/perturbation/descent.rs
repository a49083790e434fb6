//! One start of the perturbation method: steps from a design until none improves it.

use super::linearisation::{Lineariser, StepLimit, Tangent};
use crate::search::Gate;
use crate::synthesis::feeds::ExcitationSolver;
use crate::synthesis::hermitian::Precision;
use crate::transform::space::Space;

/// The change in a variable, over its scale, from which its derivative is differenced.
const DIFFERENCE_STEP: f64 = 1e-7;
/// The damping, relative to C, at first and at its limits.
const FIRST_DAMPING: f64 = 1e-6;
const LEAST_DAMPING: f64 = 1e-14;
const MOST_DAMPING: f64 = 1e4;
/// The relative gain from a step that counts as none.
const NEGLIGIBLE: f64 = 1e-11;
const MOST_STEPS: usize = 500;
/// The longest extrapolation, in the variables' scales, so as to stay in one basin of attraction.
const MOST_EXTRAPOLATION: f64 = 0.5;

/// A point and its cost.
#[derive(Clone)]
struct Iterate {
    point: Vec<f64>,
    cost: f64,
}

pub(super) struct Descent<'a> {
    pub space: &'a Space,
    pub lineariser: Lineariser,
    /// Sets the excitations after every step, if they are free.
    pub feeds: Option<ExcitationSolver>,
    pub gate: Gate<'a>,
}

impl Descent<'_> {
    pub(super) fn must_stop(&self) -> bool {
        self.gate.is_closed() || self.gate.is_interrupted()
    }

    /// Perturbs the design at `point` again and again. The true objective judges every step, and
    /// one that fails is damped until it succeeds, so the design never gets worse.
    pub(super) fn descend(&mut self, point: Vec<f64>) {
        let mut here = self.measure(point);
        if self.feeds.is_some() {
            here = self.better(here.point.clone(), &here).unwrap_or(here);
        }
        let (mut damping, mut earlier) = (FIRST_DAMPING, None::<Iterate>);
        for _ in 0..MOST_STEPS {
            let Some(stepped) = self.step(&here, &mut damping) else { return };
            // Steps zigzag along a valley, so the line from the last point but one is tried too
            // (the method of parallel tangents).
            let mut next = self.extrapolate(&here, stepped);
            if let Some(earlier) = &earlier {
                next = self.extrapolate(earlier, next);
            }
            if here.cost - next.cost <= NEGLIGIBLE * next.cost.abs() {
                return;
            }
            earlier = Some(std::mem::replace(&mut here, next));
        }
    }

    fn step(&mut self, here: &Iterate, damping: &mut f64) -> Option<Iterate> {
        let space = self.space;
        if self.must_stop() || here.point.is_empty() {
            return None;
        }
        let design = space.design_at(&here.point);
        let tangent = |index: usize| {
            let mut shifted = here.point.clone();
            shifted[index] += DIFFERENCE_STEP * space.variables[index].scale;
            Tangent::between(&design, &space.design_at(&shifted), DIFFERENCE_STEP)
        };
        let tangents: Vec<Tangent> = (0..here.point.len()).map(tangent).collect();
        let quadratic = self.lineariser.quadratic(&design, &tangents)?;
        let limits = step_limits(space, &here.point);
        while *damping <= MOST_DAMPING && !self.must_stop() {
            let moved = |step: Vec<f64>| {
                let moves =
                    step.iter().zip(&space.variables).map(|(x, variable)| x * variable.scale);
                here.point.iter().zip(moves).map(|(value, change)| value + change).collect()
            };
            let point = quadratic.minimiser(*damping, &limits).map(moved);
            if let Some(next) = point.and_then(|point| self.better(point, here)) {
                *damping = (*damping / 5.0).max(LEAST_DAMPING);
                return Some(next);
            }
            *damping *= 20.0;
        }
        None
    }

    /// Goes on along the line from `from` through `to`, twice as far each time, while that helps.
    fn extrapolate(&mut self, from: &Iterate, mut to: Iterate) -> Iterate {
        loop {
            let changes = || from.point.iter().zip(&to.point).map(|(from, to)| to - from);
            let near = changes()
                .zip(&self.space.variables)
                .all(|(x, v)| x.abs() <= MOST_EXTRAPOLATION * v.scale);
            let further = changes().zip(&to.point).map(|(change, value)| value + change).collect();
            match near.then(|| self.better(further, &to)).flatten() {
                Some(next) => to = next,
                None => return to,
            }
        }
    }

    /// The design nearest `point`, with its best excitations, if it is better than `than`.
    fn better(&mut self, mut point: Vec<f64>, than: &Iterate) -> Option<Iterate> {
        if self.must_stop() {
            return None;
        }
        let space = self.space;
        space.repair(&mut point);
        if let Some(feeds) = &mut self.feeds {
            let mut design = space.design_at(&point);
            if feeds.optimise(&mut design, Precision::Quick).is_ok() {
                point = space.point_near(&design);
            }
        }
        Some(self.measure(point)).filter(|iterate| iterate.cost < than.cost)
    }

    fn measure(&mut self, point: Vec<f64>) -> Iterate {
        Iterate { cost: self.gate.evaluate(&point).cost, point }
    }
}

/// The limits on a step from `point`, in the variables' scales.
fn step_limits(space: &Space, point: &[f64]) -> Vec<StepLimit> {
    let step_limit = |coefficients: &[f64], low: f64, high: f64| {
        let value: f64 = coefficients.iter().zip(point).map(|(a, x)| a * x).sum();
        let row = coefficients.iter().zip(&space.variables).map(|(a, v)| a * v.scale).collect();
        StepLimit { row, low: low - value, high: high - value }
    };
    let bounded =
        space.variables.iter().enumerate().filter(|(_, v)| v.low.is_finite() || v.high.is_finite());
    let bounds = bounded.map(|(index, variable)| {
        let mut alone = vec![0.0; point.len()];
        alone[index] = 1.0;
        step_limit(&alone, variable.low, variable.high)
    });
    let linear = space
        .linear_limits
        .iter()
        .map(|limit| step_limit(&limit.coefficients, limit.low, limit.high));
    bounds.chain(linear).collect()
}
