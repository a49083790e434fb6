//! One start: a descent, then further descents from points near its best (basin hopping).

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::drivers::Driver;
use super::gate::Gate;
use super::outcome::Start;
use super::penalty::{Cost, Round};
use super::program::{Domain, FEASIBLE, NonlinearProgram};
use super::score::Score;
use super::trust::TrustRegion;
use crate::kernel::vector::normal;

/// Lengths in the free vector: a driver's first step, and how closely it locates a minimum while
/// exploring and at the end.
const FIRST_STEP: f64 = 0.5;
const ROUGH: f64 = 3e-3;
const FINE: f64 = 1e-8;
/// The violation allowed while exploring.
const ROUGH_SLACK: f64 = 1e-2;
/// A screened hop is the best of this many, out of at most `MOST_DRAWN`.
const SCREENED: usize = 8;
const MOST_DRAWN: usize = 3 * SCREENED;
/// A hop that moves no variable by this many scales would win a screening, only to lead back.
const AWAY: f64 = 3.0;

/// The warm start of that index, or else a random point. It is yet to be repaired.
pub(crate) fn first_point(
    program: &dyn NonlinearProgram,
    index: usize,
    rng: &mut ChaCha8Rng,
) -> Vec<f64> {
    let mut point = vec![0.0; program.domain().variables().len()];
    match program.properties().warm_starts.get(index) {
        Some(warm) => point.copy_from_slice(warm),
        None => program.domain().draw(rng, &mut point),
    }
    point
}

/// Writes a random neighbour of `from`, within the limits, to `to`. No one kind of move suits
/// every problem, so the kind is drawn too.
fn hop(domain: &dyn Domain, from: &[f64], rng: &mut ChaCha8Rng, to: &mut [f64]) {
    let (n, variables) = (from.len(), domain.variables());
    let chosen = rng.random_range(0..n);
    match rng.random::<f64>() {
        // Perturb one variable, and perhaps the next the other way: between two gaps, that moves
        // one element and leaves the others where they are.
        ..0.4 => {
            to.copy_from_slice(from);
            let kick = rng.random_range(2.0..7.0) * normal(rng);
            to[chosen] += kick * variables[chosen].scale;
            if chosen + 1 < n && rng.random_bool(0.5) {
                to[chosen + 1] -= kick * variables[chosen + 1].scale;
            }
        }
        // Draw a few variables afresh.
        ..0.6 => {
            domain.draw(rng, to);
            for j in (0..n).filter(|&j| j != chosen) {
                if !rng.random_bool(1.0 / n as f64) {
                    to[j] = from[j];
                }
            }
        }
        // Go some of the way to a random point.
        ..0.85 => {
            domain.draw(rng, to);
            let share = rng.random_range(0.2..1.0);
            to.iter_mut().zip(from).for_each(|(to, from)| *to = from + share * (*to - from));
        }
        // Perturb every variable.
        _ => {
            let size = rng.random_range(0.3..1.5);
            for ((to, from), variable) in to.iter_mut().zip(from).zip(variables) {
                *to = from + size * variable.scale * normal(rng);
            }
        }
    }
    domain.repair(to);
}

/// Writes the best of several hops from `from` to `to`. Their values cost little beside a descent,
/// and where the cost is smooth they say much about how low it will go.
fn screened_hop(gate: &mut Gate<'_>, from: &[f64], rng: &mut ChaCha8Rng, to: &mut Vec<f64>) {
    let (domain, mut drawn) = (gate.domain, from.to_vec());
    let (mut least, mut screened) = (Score::BAD, 0);
    for _ in 0..MOST_DRAWN {
        hop(domain, from, rng, &mut drawn);
        let mut moves = drawn.iter().zip(from).zip(domain.variables());
        let is_away =
            moves.any(|((to, from), variable)| (to - from).abs() >= AWAY * variable.scale);
        let score = if is_away { gate.evaluate(&drawn) } else { Score::BAD };
        if least.is_bad() || score.beats(least) {
            least = score;
            std::mem::swap(to, &mut drawn);
        }
        screened += usize::from(is_away);
        if screened == SCREENED {
            return;
        }
    }
}

/// Whether `new` is better by more than two descents to one optimum would differ.
fn is_progress(new: Score, old: Score) -> bool {
    let cost = new.cost + 1e-6 * new.cost.abs() + 1e-12;
    let violation = if new.violation > FEASIBLE { 1.001 * new.violation } else { 0.0 };
    Score { cost, violation }.beats(old)
}

/// A start of trust-region descents, which ends after `patience` hops in a row have failed.
pub(super) fn by_trust_region(
    mut gate: Gate<'_>,
    mut point: Vec<f64>,
    rng: &mut ChaCha8Rng,
    patience: usize,
    may_screen: bool,
) -> Start {
    let mut solver = TrustRegion::default();
    solver.descend(&mut gate, &point);
    let screens = may_screen && solver.ended_smoothly();
    let (mut failures, mut centre) = (0, point.clone());
    while failures < patience && !gate.is_closed() {
        let best = gate.best();
        solver.set_incumbent(&gate);
        centre.copy_from_slice(gate.best_point());
        if best.is_bad() {
            gate.domain.draw(rng, &mut point);
        } else if screens {
            screened_hop(&mut gate, &centre, rng, &mut point);
        } else {
            hop(gate.domain, &centre, rng, &mut point);
        }
        solver.descend(&mut gate, &point);
        failures = if is_progress(gate.best(), best) { 0 } else { failures + 1 };
    }
    gate.finish()
}

/// A start in which `explorer` descends roughly, until `patience` hops in a row have failed, and
/// `finisher` polishes the best of those descents.
pub(super) fn by_drivers(
    mut gate: Gate<'_>,
    mut point: Vec<f64>,
    rng: &mut ChaCha8Rng,
    patience: usize,
    [explorer, finisher]: [&dyn Driver; 2],
) -> Start {
    let domain = gate.domain;
    let half = gate.remaining() / 2;
    // A warm start may lie on a bound, where the free vector cannot quite follow it.
    gate.evaluate(&point);
    let mut free = point.clone();
    domain.to_free(&point, &mut free);
    let mut cost = Cost::new(gate, &free);
    let rough = |seed| Round { step: FIRST_STEP, tolerance: ROUGH, evaluations: half, seed };
    cost.converge(explorer, rough(rng.random()), ROUGH_SLACK);

    let mut best = cost.least.clone();
    let mut centre = point.clone();
    let mut failures = 0;
    while failures < patience && cost.gate.remaining() > half {
        domain.to_point(&best.free, &mut centre);
        hop(domain, &centre, rng, &mut point);
        domain.to_free(&point, &mut free);
        let evaluations = cost.gate.remaining() - half;
        let round = Round { step: 0.5 * FIRST_STEP, evaluations, ..rough(rng.random()) };
        cost.minimize(explorer, &free, round);
        let value = cost.least.value;
        failures = if value + ROUGH * value.abs() < best.value { 0 } else { failures + 1 };
        if value < best.value {
            std::mem::swap(&mut best, &mut cost.least);
        }
    }

    cost.least = best;
    let evaluations = cost.gate.remaining();
    let fine = Round { step: 10.0 * ROUGH, tolerance: FINE, evaluations, seed: rng.random() };
    cost.converge(finisher, fine, 0.0);
    cost.gate.finish()
}
