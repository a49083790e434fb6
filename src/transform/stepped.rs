//! Freedoms that move in steps: thinning, phase bits and attenuator steps.

use std::sync::Arc;

use super::Freedom;
use crate::array::design::Design;
use crate::error::{Error, Result};
use crate::problem::scene::Scene;
use crate::problem::spec::Vary;

pub(super) fn freedom(_vary: &Vary, _scene: &Scene, _base: &Design) -> Result<Arc<dyn Freedom>> {
    Err(Error::input("stepped freedoms are not available"))
}
