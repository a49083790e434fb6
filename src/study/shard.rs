//! Which part of a search or a sweep one machine runs.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Saved with a shard, because another release may draw different starts from the same seed.
pub(crate) const PROGRAM_VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct ShardId {
    /// Counted from 1.
    pub number: usize,
    pub of: usize,
}

impl fmt::Display for ShardId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.of)
    }
}
