//! What joins this crate's solvers to argmin's `Executor`.

use argmin::core::{Executor, IterState, Solver};

/// The solvers work in place and the gate keeps the best point, so argmin's state only counts
/// iterations and holds the reason for stopping.
pub(super) type Progress = IterState<(), (), (), (), (), f64>;

/// Runs a solver until it stops.
pub(super) fn execute<O>(solver: impl Solver<O, Progress>, problem: O) {
    // These solvers have no errors: a bad point is a cost like any other.
    let _ = Executor::new(problem, solver).ctrlc(false).run();
}

/// Makes `&mut $solver` an argmin `Solver` of `&mut $problem`, from its method
/// `fn iterate(&mut self, &mut $problem) -> bool`, which says whether to go on.
macro_rules! argmin_solver {
    ($solver:ty, $problem:ty, $name:literal) => {
        impl argmin::core::Solver<&mut $problem, $crate::search::solver::Progress>
            for &mut $solver
        {
            fn name(&self) -> &str {
                $name
            }

            fn next_iter(
                &mut self,
                problem: &mut argmin::core::Problem<&mut $problem>,
                state: $crate::search::solver::Progress,
            ) -> Result<
                ($crate::search::solver::Progress, Option<argmin::core::KV>),
                argmin::core::Error,
            > {
                use argmin::core::{State, TerminationReason::SolverConverged};
                let go_on = problem.problem.as_mut().is_some_and(|problem| self.iterate(problem));
                Ok((if go_on { state } else { state.terminate_with(SolverConverged) }, None))
            }
        }
    };
}
pub(super) use argmin_solver;
