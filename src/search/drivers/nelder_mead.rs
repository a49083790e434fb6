//! argmin's Nelder-Mead simplex (Nelder and Mead 1965), guarded and restarted.

use std::cell::RefCell;

use argmin::core::{
    CostFunction, Error, Executor, IterState, KV, Problem, Solver, State as _, TerminationReason,
};
use argmin::solver::neldermead;
use argmin_math::{ArgminAdd, ArgminMul, ArgminSub};

use super::{Cost, restart_until_converged};
use crate::kernel::vector::{add_scaled, distance, scale};

pub(super) fn minimize(cost: &mut Cost<'_>, start: &[f64], step: f64, _seed: u64) {
    // argmin makes a new vector for each sum and product, so short ones are kept off the heap.
    restart_until_converged(cost, start, step, |cost, from, step| match from.len() {
        0..=4 => descend(cost, from, step, [0.0; 4]),
        5..=8 => descend(cost, from, step, [0.0; 8]),
        n => descend(cost, from, step, vec![0.0; n]),
    });
}

fn descend<S: Storage>(cost: &mut Cost<'_>, from: &[f64], step: f64, mut first: S) {
    let n = from.len();
    first.as_mut()[..n].copy_from_slice(from);
    let mut vertices = vec![Vertex(first.clone()); n + 1];
    (0..n).for_each(|axis| vertices[axis + 1].0.as_mut()[axis] += step);
    let shared = Shared { cost: RefCell::new(cost), trial: RefCell::new(first), n };
    let simplex = neldermead::NelderMead::new(vertices);
    let solver = Guarded { simplex, shared: &shared };
    // The cost is never NaN or an error, which are the only ways for this to fail.
    let _ = Executor::new(&shared, solver).ctrlc(false).run();
}

/// Holds a free vector, and perhaps zeros after it.
trait Storage: Clone + AsRef<[f64]> + AsMut<[f64]> {}

impl<S: Clone + AsRef<[f64]> + AsMut<[f64]>> Storage for S {}

#[derive(Clone)]
struct Vertex<S>(S);

impl<S: Storage> Vertex<S> {
    fn changed(&self, change: impl FnOnce(&mut [f64])) -> Self {
        let mut changed = self.clone();
        change(changed.0.as_mut());
        changed
    }
}

impl<S: Storage> ArgminAdd<Self, Self> for Vertex<S> {
    fn add(&self, other: &Self) -> Self {
        self.changed(|sum| add_scaled(sum, 1.0, other.0.as_ref()))
    }
}

impl<S: Storage> ArgminSub<Self, Self> for Vertex<S> {
    fn sub(&self, other: &Self) -> Self {
        self.changed(|difference| add_scaled(difference, -1.0, other.0.as_ref()))
    }
}

impl<S: Storage> ArgminMul<f64, Self> for Vertex<S> {
    fn mul(&self, factor: &f64) -> Self {
        self.changed(|product| scale(product, *factor))
    }
}

/// argmin evaluates through a shared reference.
struct Shared<'a, 'b, S> {
    cost: RefCell<&'a mut Cost<'b>>,
    /// The latest vector evaluated, which is all that can be seen of the simplex's size.
    trial: RefCell<S>,
    n: usize,
}

impl<S: Storage> CostFunction for &Shared<'_, '_, S> {
    type Param = Vertex<S>;
    type Output = f64;

    fn cost(&self, Vertex(free): &Vertex<S>) -> Result<f64, Error> {
        self.trial.borrow_mut().clone_from(free);
        Ok(self.cost.borrow_mut().evaluate(&free.as_ref()[..self.n]))
    }
}

/// argmin's simplex under a different rule for stopping. Its own stops as soon as the vertices'
/// costs agree, which they also do on either side of a minimum.
struct Guarded<'s, 'a, 'b, S> {
    simplex: neldermead::NelderMead<Vertex<S>, f64>,
    shared: &'s Shared<'a, 'b, S>,
}

type State<S> = IterState<Vertex<S>, (), (), (), (), f64>;
type Step<S> = Result<(State<S>, Option<KV>), Error>;

impl<S: Storage, O> Solver<O, State<S>> for Guarded<'_, '_, '_, S>
where
    O: CostFunction<Param = Vertex<S>, Output = f64>,
{
    fn name(&self) -> &str {
        "Nelder-Mead"
    }

    fn init(&mut self, problem: &mut Problem<O>, state: State<S>) -> Step<S> {
        self.simplex.init(problem, state)
    }

    /// A whole descent, since the executor's bookkeeping takes as long as a step of the simplex.
    fn next_iter(&mut self, problem: &mut Problem<O>, mut state: State<S>) -> Step<S> {
        // Successive steps whose last trial lay within the tolerance of the best vertex.
        let mut short_moves = 0;
        loop {
            let (cost, trial) = (self.shared.cost.borrow(), self.shared.trial.borrow());
            let is_near =
                |best: &Vertex<S>| distance(trial.as_ref(), best.0.as_ref()) <= cost.tolerance();
            short_moves =
                if state.param.as_ref().is_none_or(is_near) { short_moves + 1 } else { 0 };
            if cost.should_stop() || short_moves > self.shared.n + 1 {
                return Ok((state.terminate_with(TerminationReason::SolverConverged), None));
            }
            drop((cost, trial));
            state = self.simplex.next_iter(problem, state)?.0;
        }
    }
}
