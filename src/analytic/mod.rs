//! Optima and bounds that need no search.

pub(crate) mod convex;
pub(crate) mod hermitian;
pub(crate) mod perturbation;
