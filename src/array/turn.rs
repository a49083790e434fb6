//! Merged into `symmetry`.
