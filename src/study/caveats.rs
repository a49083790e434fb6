//! Warnings for a design whose values do not show all that they seem to.

use super::setup::Setup;
use crate::model::antenna::Antenna;

/// True of one measurement only, so it is not carried over to the next.
pub(crate) const UNREACHED: &str = "the run was stopped while the design was being measured: a \
    figure that is null was not reached, and a constraint with no value was not checked; \
    `beamsmith analyze` on the saved result gives them all";

impl Setup {
    /// Called last, once `antenna` has been measured.
    pub(super) fn caveats(&self, antenna: &mut Antenna) -> Vec<String> {
        Vec::from_iter(antenna.interrupt.is_set().then(|| UNREACHED.to_owned()))
    }
}
