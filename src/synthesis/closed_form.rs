//! The `ClosedForm` method: the Hermitian optimum, where the excitations alone vary.

use super::baseline::Baseline;
use super::feeds::ExcitationSolver;
use super::hermitian::{FailureCause, Optimum, Precision};
use super::run::{Applicability, MethodResult};
use super::setup::Setup;
use crate::error::{Error, Result};

fn solver(setup: &Setup) -> std::result::Result<ExcitationSolver, &'static str> {
    if setup.varied.free_feeds().is_none() || setup.varied.structure() {
        return Err("it varies `Excitations()` and nothing else");
    }
    if setup.array.subarrays.has_ratios() {
        return Err("it needs the elements of each subarray to be fed alike");
    }
    let solver = ExcitationSolver::new(setup, &setup.array)
        .ok_or("it maximises directivity, gain, SNR or their expectations")?;
    if !solver.is_complete() {
        return Err("its only constraints are nulls and upper limits on sensitivity and Q");
    }
    Ok(solver)
}

pub(crate) fn fits(setup: &Setup) -> Applicability {
    solver(setup).map(drop).map_err(str::to_owned)
}

pub(crate) fn run(setup: &Setup) -> Result<MethodResult> {
    let interrupt = &setup.array.interrupt;
    let mut solver = solver(setup).map_err(Error::input)?;
    let reason = "the objective is a ratio of Hermitian forms in the excitations";
    let mut found = MethodResult::new(setup.array.start.clone(), "ClosedForm", reason);
    solver.check_size(&found.design)?;
    match solver.optimise(&mut found.design, Precision::Exact) {
        // Neither a bound nor a cause of failure is known.
        Ok(Optimum { proved: false, .. }) | Err(_) if interrupt.is_set() => {}
        Ok(optimum) => {
            found.proved = optimum.proved && optimum.attained;
            found.baseline =
                Some(Baseline::new("closed-form optimum", optimum.value, optimum.proved));
            found.warnings = optimum.warnings;
        }
        Err(failure) if matches!(failure.cause, FailureCause::Unbounded | FailureCause::Matrix) => {
            return Err(Error::input(failure.message).field("objective"));
        }
        Err(failure) => found.warnings.push(failure.message),
    }
    let largest = setup.varied.free_feeds().unwrap_or(1.0) / found.design.largest_amplitude();
    found.design.weights.iter_mut().for_each(|weight| *weight *= largest);
    Ok(found)
}
