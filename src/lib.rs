//! Antenna-array synthesis.
#![allow(dead_code)]

mod analytic;
mod array;
mod error;
mod formats;
mod kernel;
mod limits;
mod model;
mod problem;
mod report;
mod search;

pub use array::design::Design;
pub use error::{Error, ErrorKind, Result};
pub use problem::settings::Method;
