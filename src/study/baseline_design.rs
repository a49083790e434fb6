//! The design behind a solution's baseline, for a report to draw.

use super::solution::Solution;
use crate::array::design::Design;
use crate::synthesis::feeds::ExcitationSolver;
use crate::synthesis::hermitian::Precision;
use crate::synthesis::setup::Setup;

/// Past this many elements, the closed form is not solved again just to draw it.
const CLOSED_FORM_ELEMENTS: usize = 600;

impl Solution {
    /// The closed form that is the baseline, or else the starting design, with its name.
    pub(crate) fn baseline_design(&self) -> Option<(String, Design)> {
        let stated = self.baseline.as_ref()?;
        let setup = Setup::of(&self.problem).ok()?;
        let start = setup.start();
        let closed_form = || {
            let mut design = start.clone();
            let optimum = ExcitationSolver::new(&setup, &setup.array)?
                .optimise(&mut design, Precision::Exact)
                .ok()?;
            let is_stated = (optimum.value - stated.value).abs() <= 1e-6 * stated.value.abs();
            is_stated.then(|| (stated.kind.clone(), design))
        };
        let differs = (stated.value - self.value()).abs() > 1e-6 * stated.value.abs();
        let is_worth_solving =
            differs && setup.varied.feeds() && start.weights.len() <= CLOSED_FORM_ELEMENTS;
        let optimum = is_worth_solving.then(closed_form).flatten();
        Some(optimum.unwrap_or(("starting design".to_owned(), start)))
    }
}
