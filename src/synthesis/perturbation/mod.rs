//! Cheng's spacing and phase perturbation, from the starting design and then from others.

mod descent;
mod linearisation;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use self::descent::Descent;
use self::linearisation::Lineariser;
use crate::array::design::Design;

use crate::error::{Error, Result};
use crate::metric::Sense;
use crate::search::program::Domain;
use crate::search::{Gate, StoppingRule, multistart};
use crate::spec::Noise;
use crate::spec::goals::MetricSpec;
use crate::synthesis::array_problem::{ArrayProblem, distinct_points};
use crate::synthesis::baseline;
use crate::synthesis::feeds::ExcitationSolver;
use crate::synthesis::hermitian::Precision;
use crate::synthesis::run::{Applicability, MethodResult, Run};
use crate::synthesis::setup::Setup;
use crate::transform::space::Space;

/// Each step builds and solves dense matrices: past these sizes one takes seconds.
const MOST_ELEMENTS: usize = 600;
const MOST_MOVING: usize = 200;
/// A start after the first ends once this many descents in a row have found nothing better.
const PATIENCE: usize = 6;

/// The noise that the objective is measured under, or why the method does not apply.
fn objective_noise(setup: &Setup) -> std::result::Result<&[Noise], String> {
    use MetricSpec::{Directivity, DirectivityDbi, Gain, GainDbi, Snr, SnrDb};
    let (array, varied) = (&setup.array, setup.varied);
    let most = if varied.positions { MOST_MOVING } else { MOST_ELEMENTS };
    let obstacles = [
        (array.port_patterns().is_none(), "it is derived for elements that are not coupled"),
        (varied.own, "it cannot follow a transform of your own"),
        (varied.stepped, "it makes small changes, and stepped variables have none"),
        (
            !varied.positions && !varied.phases,
            "it varies `Positions`, `Spacing` or `Phases`, and none of them varies here",
        ),
        (setup.space.clearance.is_some(), "it moves elements along a line, not `within` a region"),
        (
            varied.positions && !array.follows_positions(),
            "embedded patterns hold only where they were measured",
        ),
        (
            !setup.criteria.conditions.is_empty(),
            "it keeps to the limits in `vary`, but takes no `constraints`",
        ),
        (
            array.fed.len() > most,
            &format!("it takes at most {MOST_ELEMENTS} elements, or {MOST_MOVING} that move"),
        ),
    ];
    if let Some((_, why)) = obstacles.iter().find(|obstacle| obstacle.0) {
        return Err((*why).to_owned());
    }
    let objective =
        setup.criteria.objective.as_ref().filter(|objective| objective.sense == Sense::Maximize);
    match objective.and_then(|objective| objective.spec.as_ref()) {
        Some(Directivity | DirectivityDbi | Gain | GainDbi) => Ok(&[]),
        Some(Snr | SnrDb) => Ok(&array.noise),
        _ => Err("it maximises directivity, gain or SNR".to_owned()),
    }
}

pub(crate) fn fits(setup: &Setup) -> Applicability {
    objective_noise(setup).map(drop)
}

pub(crate) fn run(setup: &Setup, run: &Run) -> Result<MethodResult> {
    let noise = objective_noise(setup).map_err(Error::input)?;
    let (array, space) = (&setup.array, &setup.space);
    let lineariser = Lineariser::new(array.isolated_element(), noise);
    let feeds = setup.varied.free_feeds().and_then(|_| ExcitationSolver::new(setup, array));
    let (program, warm) = (ArrayProblem::unconstrained(setup), warm_starts(setup));
    let outcome = multistart(
        &run.settings,
        &run.control,
        stopping(setup, warm.len()),
        |index, rng, budget| {
            let mut descent = Descent {
                space,
                lineariser: lineariser.clone(),
                feeds: feeds.clone(),
                gate: Gate::new(&program, budget),
            };
            descent.descend(warm.get(index).cloned().unwrap_or_else(|| random_point(space, rng)));
            if index > 0 {
                basin_hop(&mut descent, space, rng);
            }
            descent.gate.finish()
        },
    );
    let alternated =
        if feeds.is_some() { "; each step is followed by the best excitations" } else { "" };
    let design = space.design_at(&outcome.best.point);
    let mut found =
        MethodResult::new(design, "Perturbation", format!("it was asked for{alternated}"));
    if let Some(feeds) = feeds {
        found.warnings = finish_feeds(setup, feeds, &mut found.design);
    }
    Ok(MethodResult { outcome: Some(outcome), ..found })
}

/// The starting design first, so that one start is Cheng's own procedure.
fn warm_starts(setup: &Setup) -> Vec<Vec<f64>> {
    let closed_form = setup.warm_starts().then(|| baseline::warm_start(setup)).flatten();
    let near = setup.hints.iter().chain(&closed_form).map(|design| setup.space.point_near(design));
    distinct_points([setup.space.start().to_vec()].into_iter().chain(near))
}

fn random_point(space: &Space, rng: &mut ChaCha8Rng) -> Vec<f64> {
    let mut point = space.start().to_vec();
    space.draw(rng, &mut point);
    point
}

/// Descends again from the best point, with a random share of its variables drawn afresh.
fn basin_hop(descent: &mut Descent<'_>, space: &Space, rng: &mut ChaCha8Rng) {
    let mut failures = 0;
    while failures < PATIENCE && !descent.must_stop() {
        let (before, kept) = (descent.gate.best().cost, rng.random_range(0.3..0.9));
        let mut point = random_point(space, rng);
        for (value, &best) in point.iter_mut().zip(descent.gate.best_point()) {
            if rng.random_bool(kept) {
                *value = best;
            }
        }
        space.repair(&mut point);
        descent.descend(point);
        let gained = before - descent.gate.best().cost > 1e-6 * descent.gate.best().cost.abs();
        failures = if gained { 0 } else { failures + 1 };
    }
}

fn stopping(setup: &Setup, warm_starts: usize) -> StoppingRule {
    let variables = setup.space.variables.len() as f64;
    let sources = setup.array.fed.len() as f64 * if setup.varied.positions { 3.0 } else { 1.0 };
    let operations = 2e4 + sources * sources * (100.0 + variables) + variables.powi(3);
    StoppingRule {
        per_start: 50_000,
        least_starts: warm_starts + 2,
        hits: 6,
        least_evaluations: (5e8 / operations) as u64,
        patience: (1e10 / operations) as u64,
    }
}

/// Replaces the search's slightly regularised feeds with the exact optimum, unless that is worse,
/// and returns the optimum's warnings.
fn finish_feeds(setup: &Setup, mut feeds: ExcitationSolver, design: &mut Design) -> Vec<String> {
    let mut exact = design.clone();
    let optimum = match feeds.optimise(&mut exact, Precision::Exact) {
        Ok(optimum) => optimum,
        Err(failure) => return vec![failure.message],
    };
    let largest = setup.varied.free_feeds().unwrap_or(1.0);
    exact.weights.iter_mut().for_each(|weight| *weight *= largest);
    if setup.value_of(&exact) >= setup.value_of(design) {
        *design = exact;
    }
    optimum.warnings
}
