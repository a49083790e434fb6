//! Convex synthesis, solved to a proved optimum (Lebret and Boyd 1997), and shaped beams.
//!
//! A [`Statement`] turns goals into ratios. A model makes those conic in some variables: the feeds
//! themselves, or on an evenly spaced line their autocorrelation. The exchange then finds the
//! directions at which they must be held.

pub(crate) mod banded;
mod doubt;
mod exchange;
mod feeds;
mod field;
mod held;
mod line;
mod lowering;
pub(crate) mod method;
mod model;
mod nulls;
mod spectral;
mod spots;
mod statement;
mod symmetry;
mod synthesis;
mod view;

pub(crate) use self::feeds::Freedom;
pub(crate) use self::statement::{Gauge, Refusal, Statement};
pub(crate) use self::synthesis::{Answer, Structure, Synthesis};
pub(crate) use crate::search::conic::Effort;
