//! Reports a design of coupled wires under a finer model, where its own is wrong about it.

use crate::error::Result;
use crate::metric::ValueScale;
use crate::model::array_model::ArrayModel;

use crate::study::solution::Solution;
use crate::synthesis::refinement::{field_change, impedance_change};
use crate::synthesis::setup::Setup;

/// Up to this many wires, solving them once more costs next to nothing.
const FEW_WIRES: usize = 64;

impl Setup {
    /// The model to report `solution` under if its own is wrong, and a warning that says so.
    pub(in crate::study) fn correction(&self, solution: &Solution) -> Option<(Self, String)> {
        let wires = solution.figures.wires.as_ref()?;
        let may_skip = self.array.fed.len() > FEW_WIRES && wires.measured_with.is_none();
        if let Some(recheck) = wires.recheck.as_ref().filter(|_| may_skip) {
            let field = |dbi: f64| ValueScale::Field.scaled(dbi);
            let mut feeds = wires.feeds.iter().zip(&recheck.feeds);
            let moved = field_change(field(solution.figures.gain_dbi), field(recheck.gain_dbi))
                > 1.0
                || feeds.any(|(a, b)| impedance_change(a.impedance(), b.impedance()) > 1.0);
            moved.then_some(())?;
        }
        let (finer, fault) = self.contradiction(&solution.design.read(&self.array).ok()?)?;
        let outcome = match finer.can_be_rechecked() {
            false => {
                "the figures come from a finer mesh that nothing confirms, and cannot be trusted"
            }
            true => "the figures come from a finer model",
        };
        let warning = format!(
            "{} is too coarse for this design ({fault}): {outcome}",
            self.array.approximation()?
        );
        Some((finer, warning))
    }

    /// Whether a still finer model can recheck what this one finds.
    pub(in crate::study) fn can_be_rechecked(&self) -> bool {
        !self.array.approximation().is_some_and(|approximation| approximation.is_finest())
    }

    /// Notes in `solution` that this model measured it in place of the problem's own.
    pub(in crate::study) fn mark_corrected(&self, solution: &mut Solution, warning: String) {
        solution.warnings.insert(0, warning);
        if let Some((wires, model)) =
            solution.figures.wires.as_mut().zip(self.array.approximation())
        {
            wires.measured_with.get_or_insert_with(|| model.to_string());
        }
    }
}

impl Solution {
    /// The problem's array, under the model that the figures come from.
    pub(crate) fn array(&self) -> Result<ArrayModel> {
        let mut array = self.problem.array()?;
        let name = self.figures.wires.as_ref().and_then(|wires| wires.measured_with.as_ref());
        if let Some(name) = name {
            array.use_approximation(name);
        }
        Ok(array)
    }
}
