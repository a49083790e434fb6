//! Results as text for a terminal.

pub(super) use crate::report::summary::*;
