//! From a design to its currents and far field.

pub(crate) mod antenna;
pub(crate) mod pattern;
pub(crate) mod power;
pub(crate) mod wedge;
pub(crate) mod wire;
