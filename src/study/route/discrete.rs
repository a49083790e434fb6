//! The discrete route.

use super::{Fit, Found, Run};
use crate::error::{Error, Result};
use crate::study::setup::Setup;

pub(super) fn fits(_setup: &Setup) -> Fit {
    Err("it is not available".to_owned())
}

pub(super) fn run(_setup: &Setup, _run: &Run) -> Result<Found> {
    Err(Error::input("it is not available"))
}
