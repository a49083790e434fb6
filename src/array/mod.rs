//! Geometry, elements, directions, tapers and symmetry.

pub(crate) mod design;
pub(crate) mod direction;
pub(crate) mod element;
pub(crate) mod tabulated;
pub(crate) mod ties;
