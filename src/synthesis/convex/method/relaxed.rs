//! Bounds and starts for problems that are not convex, from the parts of them that are.

use super::main_lobe;
use crate::array::design::Design;
use crate::search::Control;
use crate::spec::goals::{Constraint, Goal};
use crate::synthesis::baseline::Baseline;
use crate::synthesis::convex::{Answer, Effort, Freedom, Gauge, Statement, Structure, Synthesis};
use crate::synthesis::setup::Setup;

/// The guesses at the phase of a shaped beam, the steps taken from each, and the designs kept.
const GUESSES: usize = 32;
const STEPS: usize = 25;
const KEPT: usize = 4;
/// Past this many elements, setting a relaxation up costs more than it is worth.
const MOST_ELEMENTS: usize = 2500;
/// The same for coupled wires, each of which is solved for alone.
const MOST_WIRES: usize = 100;

/// A convex set that holds every feed that the problem allows; `None` if no feed varies, or if
/// there are too many.
fn freedom(setup: &Setup) -> Option<Freedom> {
    let (varied, array) = (setup.varied, &setup.array);
    let phases = varied.phases || varied.excitations;
    let (least, most) = match varied.amplitudes {
        Some(limits) => limits,
        None if varied.excitations => (0.0, f64::INFINITY),
        None => (0.0, array.start.largest_amplitude()),
    };
    let least = if phases || varied.thinning { 0.0 } else { least };
    let few =
        array.fed.len() <= if array.port_patterns().is_none() { MOST_WIRES } else { MOST_ELEMENTS };
    (varied.feeds() && few).then_some(Freedom { phases, least, most })
}

/// The objective and the constraints, less those that cannot be stated.
pub(super) fn loosely<'a>(
    setup: &'a Setup,
    goal: Option<&Goal>,
    constraints: &[Constraint],
) -> Statement<'a> {
    let mut statement = Statement::new(&setup.array);
    goal.into_iter().for_each(|goal| drop(statement.set_objective(goal)));
    constraints.iter().enumerate().for_each(|(i, limit)| drop(statement.require(i, limit)));
    statement
}

/// A true bound on a problem that is not convex, from the same problem with freer feeds.
pub(crate) fn bound(setup: &Setup, control: &Control) -> Option<Baseline> {
    let kind = if freedom(setup)?.phases { "free excitations" } else { "free amplitudes" };
    let (gauge, answer) = relax(setup, control)?;
    Some(Baseline::new(format!("convex bound with {kind}"), gauge.bound(answer.bound?), true))
}

/// A value that those freer feeds reach, which no convex bound of the problem can exclude.
pub(crate) fn attainable(setup: &Setup) -> Option<f64> {
    let (gauge, answer) = relax(setup, &Control::default())?;
    (answer.feasible && answer.ratio.is_finite()).then(|| gauge.value(answer.ratio))
}

fn relax(setup: &Setup, control: &Control) -> Option<(Gauge, Answer)> {
    let (spec, freedom) = (&setup.problem.spec, freedom(setup)?);
    (!setup.varied.structure() && !control.should_stop()).then_some(())?;
    let effort = Effort::new(control, Effort::SECOND);
    let statement = loosely(setup, spec.objective.as_ref(), &spec.constraints);
    let gauge = statement.gauge?;
    let mut synthesis = Synthesis::new(&statement, freedom).ok()?;
    (synthesis.structure != Structure::Iterated).then_some(())?;
    Some((gauge, synthesis.solve(&effort)?))
}

/// Designs from a convex relaxation, for a search to start from.
pub(crate) fn warm_starts(setup: &Setup, control: &Control) -> Vec<Design> {
    let (spec, Some(freedom)) = (&setup.problem.spec, freedom(setup)) else { return Vec::new() };
    if control.should_stop() {
        return Vec::new();
    }
    // Where the feeds alone vary, and freely, these starts are most of the search.
    let exact = super::freedom(setup).is_ok();
    let effort = Effort::new(control, Effort::SECOND * if exact { 5.0 } else { 1.0 });
    if let Some(design) = main_lobe::design(setup, freedom, &effort) {
        return vec![design];
    }
    let mut statement = loosely(setup, spec.objective.as_ref(), &spec.constraints);
    let is_empty =
        effort.is_cancelled() || statement.is_empty() || statement.prefer_robust().is_err();
    let Some(Ok(mut synthesis)) = (!is_empty).then(|| Synthesis::new(&statement, freedom)) else {
        return Vec::new();
    };
    let guesses = if statement.is_shaped() { GUESSES } else { 1 };
    let mut answers = match synthesis.structure {
        Structure::Iterated => (0..guesses)
            .filter_map(|start| synthesis.iterate((spec.search.seed, start), STEPS, &effort))
            .collect(),
        _ => Vec::from_iter(synthesis.solve(&effort)),
    };
    // A design that just breaks a limit is as good a start as any.
    let excess = |answer: &Answer| answer.excess.max(1e-2);
    answers.sort_by(|a, b| excess(a).total_cmp(&excess(b)).then(a.ratio.total_cmp(&b.ratio)));
    answers.into_iter().take(KEPT).map(|answer| answer.design).collect()
}
