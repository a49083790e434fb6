//! The convex route.

use super::{Fit, Found, Run};
use crate::error::{Error, Result};
use crate::study::setup::Setup;

pub(super) fn fits(_setup: &Setup) -> Fit {
    Err("it is not available".to_owned())
}

pub(super) fn run(_setup: &Setup, _run: &Run) -> Result<Found> {
    Err(Error::input("it is not available"))
}

/// A true bound on a problem that is not convex, from the same problem with free excitations.
pub(crate) fn bound(
    _setup: &Setup,
    _control: &crate::search::Control,
) -> Option<crate::study::solution::Baseline> {
    None
}

/// Designs from a convex relaxation, for a search to start from.
pub(crate) fn warm_starts(
    _setup: &Setup,
    _control: &crate::search::Control,
) -> Vec<crate::array::design::Design> {
    Vec::new()
}
