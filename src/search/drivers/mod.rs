//! Derivative-free minimisers of a [`Cost`].

mod bobyqa;
mod cma_es;
mod evolution;
mod nelder_mead;
mod rosenbrock;
mod simplex;

use super::penalty::Cost;
use crate::kernel::vector::distance;

/// A derivative-free minimiser. Implement it to search with an algorithm of your own.
///
/// The search calls the driver many times: from each start, from points near the best so far, and
/// again each time it tightens the penalty on the constraints. Limits on the variables are
/// already taken care of, so the driver may evaluate any vector.
pub trait Driver: Send + Sync {
    /// The name under which results report this method.
    fn name(&self) -> &str;

    /// Looks for a minimum of `cost`, beginning at `start` with moves of about `step`.
    ///
    /// Return when the moves have shrunk to [`Cost::tolerance`], or as soon as
    /// [`Cost::should_stop`]. Draw any random numbers from `seed` alone, so that a search can be
    /// repeated.
    fn minimize(&self, cost: &mut Cost<'_>, start: &[f64], step: f64, seed: u64);
}

pub(crate) struct Builtin(&'static str, fn(&mut Cost<'_>, &[f64], f64, u64));

pub(crate) const BOBYQA: Builtin = Builtin("Bobyqa", bobyqa::minimize);
pub(crate) const CMA_ES: Builtin = Builtin("CmaEs", cma_es::minimize);
pub(crate) const DIFFERENTIAL_EVOLUTION: Builtin =
    Builtin("DifferentialEvolution", evolution::minimize);
pub(crate) const NELDER_MEAD: Builtin = Builtin("NelderMead", nelder_mead::minimize);
pub(crate) const ROSENBROCK: Builtin = Builtin("Rosenbrock", rosenbrock::minimize);
pub(crate) const ADAPTIVE_SIMPLEX: Builtin = Builtin("AdaptiveSimplex", simplex::minimize);

impl Driver for Builtin {
    fn name(&self) -> &str {
        self.0
    }

    fn minimize(&self, cost: &mut Cost<'_>, start: &[f64], step: f64, seed: u64) {
        self.1(cost, start, step, seed);
    }
}

/// Repeats `descend(cost, from, step)` from its own result until that stops moving or improving.
/// A simplex or a set of directions can collapse far from a minimum, and a fresh one recovers.
fn restart_until_converged(
    cost: &mut Cost<'_>,
    start: &[f64],
    mut step: f64,
    mut descend: impl FnMut(&mut Cost<'_>, &[f64], f64),
) {
    let mut from = start.to_vec();
    let mut before = f64::INFINITY;
    loop {
        descend(cost, &from, step);
        let (tolerance, after) = (cost.tolerance(), cost.least.value);
        let moved = distance(&from, &cost.least.free);
        let has_improved = before - after > 0.1 * tolerance * after.abs();
        if cost.should_stop() || moved <= 10.0 * tolerance || !has_improved {
            return;
        }
        from.copy_from_slice(&cost.least.free);
        step = moved.max(100.0 * tolerance).min(0.3 * tolerance.sqrt().max(step));
        before = after;
    }
}
