//! Optima and bounds that need no search.

pub(crate) mod hermitian;
