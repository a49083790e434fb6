//! The problem file: its types, its validation and its units.

pub(crate) mod goals;
pub(crate) mod settings;
pub(crate) mod spec;
pub(crate) mod tables;
pub(crate) mod wires;
