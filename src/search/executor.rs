//! Runs this crate's solvers on argmin's `Executor`.

use argmin::core::{Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason};

/// The solvers work in place and the gate keeps the best point, so argmin's state only counts
/// iterations and holds the reason for stopping.
type Progress = IterState<(), (), (), (), (), f64>;

/// Every solver is this one type, so that the executor is compiled once.
struct Iteration<'a>(&'a mut dyn FnMut() -> bool);

impl Solver<(), Progress> for Iteration<'_> {
    fn name(&self) -> &str {
        "beamsmith"
    }

    fn next_iter(
        &mut self,
        _: &mut Problem<()>,
        state: Progress,
    ) -> Result<(Progress, Option<KV>), Error> {
        let go_on = self.0();
        Ok((
            if go_on { state } else { state.terminate_with(TerminationReason::SolverConverged) },
            None,
        ))
    }
}

/// Calls `iterate` until it returns false.
pub(super) fn execute(iterate: &mut dyn FnMut() -> bool) {
    // These solvers have no errors: a bad point is a cost like any other.
    let _ = Executor::new((), Iteration(iterate)).ctrlc(false).run();
}
