//! Sequential convex programming, from several guesses at the phase of the pattern.

use super::solver::ConvexSolver;
use crate::array::design::Design;
use crate::search::conic::WorkLimit;
use crate::search::{self, Score};
use crate::synthesis::array_problem::ArrayProblem;
use crate::synthesis::multistart::normalise;
use crate::synthesis::run::{MethodResult, Run};
use crate::synthesis::setup::Setup;

const STARTS: usize = 24;
const STEPS: usize = 60;
/// The operations shared by all starts after the first, unless their number is given.
const OPERATIONS: f64 = 12.0 * WorkLimit::SECOND;
/// Past this many variables a descent by finite differences takes too long.
const MOST_POLISHED: usize = 150;

fn is_enough(run: &Run, score: Score) -> bool {
    run.control.should_stop() || score.reaches(run.settings.stop_at)
}

/// Replaces `design` with the end of a trust-region descent from it, if that is better.
pub(super) fn polish(setup: &Setup, run: &Run, design: &mut Design) {
    if setup.space.variables.len() > MOST_POLISHED
        || run.control.should_stop()
        || is_enough(run, setup.score(design))
    {
        return;
    }
    let Ok(mut program) = ArrayProblem::new(setup, &[]) else { return };
    program.sample_finely();
    let end = search::descend(&program, &program.space.point_near(design), &run.control);
    let (mut polished, _) = program.design_at(&end.point);
    if setup.varied.excitations {
        normalise(setup, &mut polished);
    }
    if setup.score(&polished).beats(setup.score(design)) {
        *design = polished;
    }
}

/// Replaces `design` with any better one that the starts find, and returns how many there were.
pub(super) fn improve(
    setup: &Setup,
    run: &Run,
    solver: &mut ConvexSolver<'_>,
    design: &mut Design,
) -> usize {
    let unlimited = WorkLimit::new(&run.control, f64::INFINITY);
    let shared = unlimited.share(run.settings.starts.map_or(OPERATIONS, |_| f64::INFINITY));
    let (mut best, mut starts) = (setup.score(design), 0);
    while starts < run.settings.starts.unwrap_or(STARTS)
        && !shared.is_over()
        && !is_enough(run, best)
    {
        let work = if starts == 0 { &unlimited } else { &shared };
        if let Some(solution) = solver.iterate((run.settings.seed, starts), STEPS, work) {
            let found = setup.score(&solution.design);
            // A design that there is no time to measure is still a step from the start.
            if found.beats(best) || (starts == 0 && found.is_bad() && run.control.should_stop()) {
                (best, *design) = (found, solution.design);
            }
        }
        starts += 1;
    }
    polish(setup, run, design);
    starts
}

pub(super) fn run(setup: &Setup, run: &Run, solver: &mut ConvexSolver<'_>) -> MethodResult {
    let mut design = setup.start();
    let starts = improve(setup, run, solver, &mut design);
    let reason = format!(
        "the problem is convex once the phase of the pattern is chosen; {starts} choices were improved step by step"
    );
    MethodResult::new(design, "Convex", reason)
}
