//! Penalties, drivers and multistart. Nothing here knows of antennas.

pub(crate) mod landscape;
