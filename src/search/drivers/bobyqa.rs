//! Powell's BOBYQA (2009), from the `bobyqa` crate: quadratic models for costly objectives.

use bobyqa::Config;

use super::{Cost, restart_until_converged};

/// The crate wants bounds. These are too far away to matter to a vector of order 1.
const BOUND: f64 = 1e4;
/// Below every cost, so that returning it ends the crate's loop.
const STOP: f64 = -1e300;

pub(super) fn minimize(cost: &mut Cost<'_>, start: &[f64], step: f64, _seed: u64) {
    restart_until_converged(cost, start, step, descend);
}

fn descend(cost: &mut Cost<'_>, from: &[f64], step: f64) {
    let n = from.len();
    let mut config = Config::new(n);
    (config.rho_begin, config.rho_end) = (step, cost.tolerance().min(step));
    (config.max_fun, config.f_target) = (usize::MAX / 2, STOP);
    let [low, high] =
        [-BOUND, BOUND].map(|offset| from.iter().map(|x| x + offset).collect::<Vec<_>>());
    // A huge value would ruin the model, so a bad point counts as the worst good one.
    let mut worst: Option<f64> = None;
    let function = |free: &[f64]| match cost.evaluate(free) {
        _ if cost.should_stop() => STOP,
        f64::INFINITY => worst.map_or(f64::INFINITY, |worst| worst + 0.1 * worst.abs()),
        value => {
            worst = Some(worst.map_or(value, |worst| worst.max(value)));
            value
        }
    };
    if let Ok(mut solver) = bobyqa::Bobyqa::new(n, config) {
        solver.minimize(function, &mut from.to_vec(), &low, &high);
    }
}
