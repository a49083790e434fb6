//! The choice of method and effort, and the entry points of a search.

use std::sync::Arc;

use super::control::{Budget, Control, Settings};
use super::drivers::{AdaptiveSimplex, Bobyqa, CmaEs, Driver};
use super::effort::Effort;
use super::gate::Gate;
use super::hopping::{by_drivers, by_trust_region, first_point};
use super::landscape::Landscape;
use super::multistart::multistart;
use super::outcome::{Outcome, Start};
use super::trust::TrustRegion;

/// From this many operations in an evaluation, saving evaluations is worth building models.
const COSTLY: f64 = 1e6;

/// Up to this many variables, a simplex finds the bottom of a basin sooner than CMA-ES does.
const FEW: usize = 8;

/// How each start descends.
#[derive(Clone)]
pub(crate) enum Strategy {
    /// The trust region where the landscape is smooth; otherwise drivers that suit its size.
    Auto,
    TrustRegion,
    Driver(Arc<dyn Driver>),
}

impl Strategy {
    /// The name of what will run on this landscape.
    pub fn name(&self, landscape: &dyn Landscape) -> String {
        match self.drivers(landscape) {
            None => "TrustRegion".into(),
            Some([first, last]) if first.name() == last.name() => first.name().into(),
            Some([first, last]) => format!("{} + {}", first.name(), last.name()),
        }
    }

    /// The drivers that explore and that finish, or none for the trust region.
    fn drivers(&self, landscape: &dyn Landscape) -> Option<[&dyn Driver; 2]> {
        match self {
            Self::TrustRegion => None,
            Self::Driver(driver) => Some([driver.as_ref(); 2]),
            Self::Auto if landscape.is_smooth() => None,
            Self::Auto if landscape.work() >= COSTLY => Some([&Bobyqa, &AdaptiveSimplex]),
            Self::Auto if landscape.variables().len() <= FEW => Some([&AdaptiveSimplex, &CmaEs]),
            Self::Auto => Some([&CmaEs, &CmaEs]),
        }
    }
}

/// Searches a landscape from many starts, on the current rayon pool.
pub(crate) fn run(
    landscape: &dyn Landscape,
    strategy: &Strategy,
    settings: &Settings,
    control: &Control,
) -> Outcome {
    let n = landscape.variables().len();
    let drivers = strategy.drivers(landscape);
    multistart(settings, control, effort(landscape), |index, rng, budget| {
        let mut gate = Gate::new(landscape, budget);
        let point = first_point(landscape, index, rng);
        match drivers {
            _ if n == 0 => {
                gate.evaluate(&point);
                gate.finish()
            }
            None => by_trust_region(gate, point, rng, 2 + n),
            Some(drivers) => by_drivers(gate, point, rng, 8, drivers),
        }
    })
}

fn effort(landscape: &dyn Landscape) -> Effort {
    let n = landscape.variables().len() as u64;
    let affordable = |operations: f64| (operations / (landscape.work() + 2e3)) as u64;
    Effort {
        per_start: 4000 * (n + 2) + 100 * n * n,
        least_starts: landscape.warm_starts().len() + 2,
        hits: 6,
        least_evaluations: affordable(5e8),
        patience: affordable(1e10),
    }
}

/// One trust-region descent from `point`, to the local optimum nearest it.
pub(crate) fn descend(landscape: &dyn Landscape, point: &[f64], control: &Control) -> Start {
    let budget = Budget::alone(u64::MAX, control);
    let mut gate = Gate::new(landscape, &budget);
    let mut point = point.to_vec();
    landscape.repair(&mut point);
    TrustRegion::default().descend(&mut gate, &point, f64::INFINITY);
    gate.finish()
}
