//! Text, plots and HTML.
//!
//! `plot`, `page`, `csv` and `terminal` draw plain numbers and know nothing of antennas. `design`
//! and `comparison` choose what to show of a result, and `summary` puts it in words.

pub(crate) mod comparison;
pub(crate) mod csv;
mod design;
pub(crate) mod page;
pub(crate) mod plot;
pub(crate) mod summary;
pub(crate) mod sweep;
mod terminal;
pub(crate) mod tolerance;
pub(crate) mod words;

pub(crate) use design::{files, sketch};

/// Files by name, with their contents.
pub(crate) type Files = Vec<(String, Vec<u8>)>;
