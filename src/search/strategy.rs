//! The choice of method and stopping rule, and the entry points of a search.

use std::sync::Arc;

use super::control::{Budget, Control, Settings};
use super::drivers::{ADAPTIVE_SIMPLEX, BOBYQA, CMA_ES, Driver};
use super::gate::Gate;
use super::hopping::{by_drivers, by_trust_region, first_point};
use super::multistart::multistart;
use super::outcome::{MultistartResult, Start};
use super::program::NonlinearProgram;
use super::stopping::StoppingRule;
use super::trust::TrustRegion;

/// From this many operations in an evaluation, saving evaluations is worth building models.
const COSTLY: f64 = 1e6;
/// The operations that a solver spends around each evaluation of a small problem.
const OVERHEAD: f64 = 3e4;

/// Up to this many variables, a simplex finds the bottom of a basin sooner than CMA-ES does.
const FEW: usize = 8;

/// One start in this many screens none of its hops, since a point of high cost may lie in a deep
/// basin.
const UNSCREENED: usize = 4;

/// How each start descends.
#[derive(Clone)]
pub(crate) enum Strategy {
    /// The trust region where the program is smooth; otherwise drivers that suit its size.
    Auto,
    TrustRegion,
    Driver(Arc<dyn Driver>),
}

impl Strategy {
    /// The name of what will run on this program.
    pub fn name(&self, program: &dyn NonlinearProgram) -> String {
        match self.drivers(program) {
            None => "TrustRegion".into(),
            Some([first, last]) if first.name() == last.name() => first.name().into(),
            Some([first, last]) => format!("{} + {}", first.name(), last.name()),
        }
    }

    /// The drivers that explore and that finish, or none for the trust region.
    fn drivers(&self, program: &dyn NonlinearProgram) -> Option<[&dyn Driver; 2]> {
        match self {
            Self::TrustRegion => None,
            Self::Driver(driver) => Some([driver.as_ref(); 2]),
            Self::Auto if program.properties().is_smooth => None,
            Self::Auto if program.properties().work >= COSTLY => Some([&BOBYQA, &ADAPTIVE_SIMPLEX]),
            Self::Auto if program.domain().variables().len() <= FEW => {
                Some([&ADAPTIVE_SIMPLEX, &CMA_ES])
            }
            Self::Auto => Some([&CMA_ES, &CMA_ES]),
        }
    }
}

/// Searches a program from many starts, on the current rayon pool.
pub(crate) fn run(
    program: &dyn NonlinearProgram,
    strategy: &Strategy,
    settings: &Settings,
    control: &Control,
) -> MultistartResult {
    let n = program.domain().variables().len();
    let drivers = strategy.drivers(program);
    multistart(settings, control, stopping(program), |index, rng, budget| {
        let mut gate = Gate::new(program, budget);
        let mut point = first_point(program, index, rng);
        gate.domain.repair(&mut point);
        let mut start = match drivers {
            _ if n == 0 => {
                gate.evaluate(&point);
                gate.finish()
            }
            None => {
                let may_screen = !(index + 1).is_multiple_of(UNSCREENED);
                by_trust_region(gate, point, rng, hops(program, 2 + n, 25), may_screen)
            }
            Some(drivers) => by_drivers(gate, point, rng, hops(program, 8, 100), drivers),
        };
        if !budget.is_interrupted() {
            program.recheck(&mut start);
        }
        start
    })
}

/// How many evaluations that many operations pay for. A core does roughly 10¹⁰ in a second.
fn affordable(program: &dyn NonlinearProgram, operations: f64) -> u64 {
    let linear_algebra = 30.0 * (program.domain().variables().len() as f64).powi(2);
    (operations / (program.properties().work + OVERHEAD + linear_algebra)) as u64
}

/// The failed hops that end a start: `wanted`, or fewer where they are costly. A descent takes
/// about `per_variable` evaluations for each variable.
fn hops(program: &dyn NonlinearProgram, wanted: usize, per_variable: u64) -> usize {
    let descent = per_variable * (program.domain().variables().len() as u64 + 1);
    wanted.min((affordable(program, 1e10) / descent) as usize).max(1)
}

fn stopping(program: &dyn NonlinearProgram) -> StoppingRule {
    let n = program.domain().variables().len() as u64;
    // More variables mean more optima, and a longer way to each.
    let size = (n as f64 / 7.0).powi(2).clamp(1.0, 6.0);
    StoppingRule {
        per_start: 4000 * (n + 2) + 100 * n * n,
        least_starts: program.properties().warm_starts.len() + 2,
        hits: 6,
        least_evaluations: affordable(program, 8e9 * size),
        patience: affordable(program, 1.5e10 * size),
    }
}

/// One trust-region descent from `point`, to a local optimum.
pub(crate) fn descend(program: &dyn NonlinearProgram, point: &[f64], control: &Control) -> Start {
    descend_within(u64::MAX, program, point, control)
}

/// The same in at most that many `evaluations`.
pub(crate) fn descend_within(
    evaluations: u64,
    program: &dyn NonlinearProgram,
    point: &[f64],
    control: &Control,
) -> Start {
    let budget = Budget::alone(evaluations, control);
    let mut gate = Gate::new(program, &budget);
    let mut point = point.to_vec();
    program.domain().repair(&mut point);
    TrustRegion::default().descend(&mut gate, &point);
    gate.finish()
}
