//! argmin's Nelder-Mead simplex (Nelder and Mead 1965), guarded and restarted.

use std::cell::RefCell;

use argmin::core::{
    CostFunction, Error, Executor, IterState, KV, Problem, Solver, TerminationReason,
    TerminationStatus,
};
use argmin::solver::neldermead;

use super::{Cost, Driver, restart_until_still};
use crate::search::vector::distance;

pub(super) struct NelderMead;

impl Driver for NelderMead {
    fn name(&self) -> &str {
        "NelderMead"
    }

    fn minimize(&self, cost: &mut Cost<'_>, start: &[f64], step: f64, _seed: u64) {
        restart_until_still(cost, start, step, |cost, from, step| {
            let mut vertices = vec![from.to_vec(); from.len() + 1];
            (0..from.len()).for_each(|axis| vertices[axis + 1][axis] += step);
            let shared = Shared { cost: RefCell::new(cost), trial: RefCell::new(from.to_vec()) };
            let simplex = neldermead::NelderMead::new(vertices);
            let solver = Guarded { simplex, shared: &shared, short_moves: 0 };
            // The cost is never NaN or an error, which are the only ways for this to fail.
            let _ = Executor::new(&shared, solver).ctrlc(false).run();
        });
    }
}

/// argmin evaluates through a shared reference.
struct Shared<'a, 'b> {
    cost: RefCell<&'a mut Cost<'b>>,
    /// The latest vector evaluated, which is all that can be seen of the simplex's size.
    trial: RefCell<Vec<f64>>,
}

impl CostFunction for &Shared<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, free: &Vec<f64>) -> Result<f64, Error> {
        self.trial.borrow_mut().copy_from_slice(free);
        Ok(self.cost.borrow_mut().evaluate(free))
    }
}

/// argmin's simplex under a different rule for stopping. Its own stops as soon as the vertices'
/// costs agree, which they also do on either side of a minimum.
struct Guarded<'s, 'a, 'b> {
    simplex: neldermead::NelderMead<Vec<f64>, f64>,
    shared: &'s Shared<'a, 'b>,
    /// Successive iterations whose last trial lay within the tolerance of the best vertex.
    short_moves: usize,
}

type Vertex = IterState<Vec<f64>, (), (), (), (), f64>;

impl<O: CostFunction<Param = Vec<f64>, Output = f64>> Solver<O, Vertex> for Guarded<'_, '_, '_> {
    fn name(&self) -> &str {
        "Nelder-Mead"
    }

    fn init(&mut self, on: &mut Problem<O>, state: Vertex) -> Result<(Vertex, Option<KV>), Error> {
        self.simplex.init(on, state)
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<O>,
        state: Vertex,
    ) -> Result<(Vertex, Option<KV>), Error> {
        self.simplex.next_iter(problem, state)
    }

    fn terminate(&mut self, state: &Vertex) -> TerminationStatus {
        let cost = self.shared.cost.borrow();
        let best = state.param.as_deref().unwrap_or_default();
        let is_short = distance(&self.shared.trial.borrow(), best) <= cost.tolerance();
        self.short_moves = if is_short { self.short_moves + 1 } else { 0 };
        if cost.should_stop() || self.short_moves > best.len() + 1 {
            TerminationStatus::Terminated(TerminationReason::SolverConverged)
        } else {
            TerminationStatus::NotTerminated
        }
    }
}
