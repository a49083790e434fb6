//! The convex route: a proved optimum where there is one, and convex steps for shaped beams.

mod iterated;
mod main_lobe;
mod relaxed;

use std::cell::Cell;

pub(crate) use self::iterated::polish;
pub(crate) use self::relaxed::{attainable, bound, warm_starts};
use super::{Answer, Effort, Freedom, Refusal, Statement, Structure, Synthesis};
use crate::error::{Error, Result};
use crate::problem::Problem;
use crate::search::Control;
use crate::search::conic::bench::RecordedProgram;
use crate::spec::goals::Constraint;
use crate::spec::settings::Method;
use crate::synthesis::baseline::Baseline;
use crate::synthesis::run::{Fit, Found, Run};
use crate::synthesis::setup::Setup;

/// Up to this many variables, `Auto` leaves a problem that is not convex to the multistart, which
/// begins from convex steps.
const SEARCHED: usize = 100;

fn freedom(setup: &Setup) -> std::result::Result<Freedom, Refusal> {
    let varied = setup.varied;
    let refuse = |why: &str| Err(why.to_owned());
    let (least, most) = varied.amplitudes.unwrap_or((0.0, f64::INFINITY));
    match varied.amplitudes {
        _ if varied.structure() => refuse("something other than the feeds varies"),
        _ if varied.stepped => refuse("stepped feeds are not convex"),
        None if !varied.excitations => refuse("phases alone are not convex"),
        _ if varied.phases && least > 0.0 => refuse("free phases need amplitudes that may be 0"),
        _ => Ok(Freedom { phases: varied.phases || varied.excitations, least, most }),
    }
}

fn stated(setup: &Setup) -> std::result::Result<(Freedom, Statement<'_>), Refusal> {
    let (freedom, spec) = (freedom(setup)?, &setup.problem.spec);
    if !setup.is_all_builtin() {
        return Err("a metric of your own may not be convex".to_owned());
    }
    let mut statement = Statement::new(&setup.array);
    spec.objective.iter().try_for_each(|goal| statement.set_objective(goal))?;
    let mut constraints = spec.constraints.iter().enumerate();
    constraints.try_for_each(|(index, constraint)| statement.require(index, constraint))?;
    statement.prefer_robust()?;
    Ok((freedom, statement))
}

pub(crate) fn fits(setup: &Setup) -> Fit {
    let (freedom, statement) = stated(setup)?;
    let synthesis = match Synthesis::new(&statement, freedom) {
        // The run then ends at once, whatever its method.
        Err(_) if setup.array.antenna(false).interrupt.is_set() => return Ok(()),
        synthesis => synthesis?,
    };
    let searched = setup.problem.spec.search.method == Method::Auto
        && synthesis.structure == Structure::Iterated
        && synthesis.variables() <= SEARCHED;
    if searched { Err("the phase of the pattern is not fixed".to_owned()) } else { Ok(()) }
}

pub(crate) fn run(setup: &Setup, run: &Run) -> Result<Found> {
    let (freedom, statement) = stated(setup).map_err(Error::input)?;
    let mut synthesis = match Synthesis::new(&statement, freedom) {
        Err(_) if run.control.should_stop() => {
            return Ok(Found::new(setup.start(), "Convex", "only the feeds vary"));
        }
        synthesis => synthesis.map_err(Error::input)?,
    };
    if let (Some(gauge), Some(value)) = (statement.gauge, setup.problem.spec.search.stop_at) {
        synthesis.target = gauge.ratio(value);
    }
    let reason = match synthesis.structure {
        Structure::Convex => "the problem is convex in the feeds",
        Structure::PowerPattern => "the problem is convex in the power pattern of an even line",
        Structure::Iterated => return Ok(iterated::run(setup, run, &mut synthesis)),
    };
    let mut answer = synthesis.solve(&Effort::new(&run.control, f64::INFINITY));
    if let Some(answer) = &mut answer {
        if run.control.should_stop() {
            // It is measured with the result, and no time is left to do so twice.
            return Ok(cut_short(&statement, answer, reason));
        }
        if !answer.conflict.is_empty() && setup.is_feasible(&answer.design) {
            answer.conflict.clear();
        }
    }
    let is_impossible = answer.as_ref().is_some_and(|answer| !answer.conflict.is_empty());
    let mut found = match answer {
        Some(answer) => report(setup, &statement, answer, reason),
        None => Found::new(setup.start(), "Convex", reason),
    };
    if found.proved || is_impossible || !found.warnings.is_empty() || run.control.should_stop() {
        return Ok(found);
    }
    if synthesis.structure == Structure::PowerPattern {
        synthesis.abandon_line();
        iterated::improve(setup, run, &mut synthesis, &mut found.design);
    } else {
        iterated::polish(setup, run, &mut found.design);
    }
    Ok(found)
}

/// The last cone program of a convex problem's solve, for the benchmark of the solvers.
pub fn last_conic_program(problem: &Problem) -> Option<RecordedProgram> {
    let (setup, control, record) = (Setup::of(problem).ok()?, Control::default(), Cell::new(None));
    let (freedom, statement) = stated(&setup).ok()?;
    let mut effort = Effort::new(&control, f64::INFINITY);
    effort.record = Some(&record);
    Synthesis::new(&statement, freedom).ok()?.solve(&effort)?;
    record.take()
}

/// The best design so far, with the bound so far if that is clear of it.
fn cut_short(statement: &Statement<'_>, answer: &Answer, reason: &str) -> Found {
    let open = answer.feasible && !answer.proves(answer.ratio);
    let bound = statement.gauge.zip(answer.bound.filter(|_| open));
    let baseline =
        bound.map(|(gauge, bound)| Baseline::new("dual bound", gauge.bound(bound), true));
    Found { baseline, ..Found::new(answer.design.clone(), "Convex", reason) }
}

fn report(setup: &Setup, statement: &Statement<'_>, answer: Answer, reason: &str) -> Found {
    let reason = match answer.variables {
        (few, all) if few < all => {
            format!("{reason}; symmetry leaves {few} of its {all} variables")
        }
        _ => reason.to_owned(),
    };
    let mut found = Found::new(answer.design.clone(), "Convex", reason);
    found.proved = answer.feasible && setup.is_feasible(&found.design);
    if let Some((gauge, value)) = statement.gauge.zip(setup.value_of(&found.design)) {
        // A bound that the design itself passes was spoilt by rounding.
        let ratio = gauge.ratio(value);
        let sound = answer.bound.is_none_or(|bound| !found.proved || bound <= ratio * (1.0 + 1e-6));
        found.proved &= sound && answer.proves(ratio);
        let bound = answer.bound.filter(|_| sound).map(|bound| gauge.bound(bound.min(ratio)));
        found.baseline =
            bound.filter(|_| answer.feasible).map(|value| Baseline::new("dual bound", value, true));
    }
    if !answer.conflict.is_empty() {
        found.warnings.push(conflict(setup, &answer));
    } else if let Some(cap) = answer.cap.filter(|_| !found.proved) {
        found.warnings.push(format!(
            "the optimum is superdirective: this design is held to {cap:e} times the least sensitivity, \
             and is not proved; add a limit such as `AtMost(Sensitivity, {:.2e})` for one that can be built",
            2.0 / setup.array.fed.len() as f64
        ));
    }
    found
}

fn conflict(setup: &Setup, answer: &Answer) -> String {
    let named = |&index: &usize| {
        let what = match &setup.problem.spec.constraints[index] {
            Constraint::AtMost(spec, limit) => format!("{} ≤ {limit}", spec.name()),
            Constraint::AtLeast(spec, limit) => format!("{} ≥ {limit}", spec.name()),
            Constraint::EqualTo(spec, limit) => format!("{} = {limit}", spec.name()),
            Constraint::Null { theta, phi } => format!("Null at θ = {theta}°, φ = {phi}°"),
        };
        format!("constraint {} ({what})", index + 1)
    };
    let names: Vec<String> = answer.conflict.iter().map(named).collect();
    format!(
        "it is proved that no feeds within `vary` meet {}{}; the design shown breaks the limits least",
        names.join(" and "),
        if names.len() > 1 { " together" } else { "" },
    )
}
