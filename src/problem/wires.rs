//! The vocabulary of wires.

use serde::{Deserialize, Serialize};

/// A straight wire along z.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename = "Wire", deny_unknown_fields)]
pub(crate) struct WireSpec {
    pub position: [f64; 3],
    pub length: f64,
    pub diameter: f64,
}

/// How finely the method of moments resolves the currents during a search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Accuracy {
    #[default]
    Standard,
    Fine,
}

/// What the excitations of a coupled array are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum FeedKind {
    #[default]
    Voltage,
    Current,
}
