//! From a design to its currents and far field.

pub(crate) mod antenna;
pub(crate) mod array_model;
pub(crate) mod excitation;
pub(crate) mod pattern;
pub(crate) mod power;
pub(crate) mod wire;
pub(crate) mod wiring;
