//! The vocabulary of data that comes from tables.

use serde::{Deserialize, Serialize};

/// Which columns of a layout hold the coordinates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Columns {}

/// An element pattern on a grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PatternSamples {}
