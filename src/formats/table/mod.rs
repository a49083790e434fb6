//! Tables of numbers, as spreadsheets and instruments write them.
//!
//! `cells`, `heading` and `dialect` find the table in the text, `sheet` hands out its columns, and
//! each other file gives them a meaning. Every reader has a twin, `parse_*`, that takes the text.

mod cells;
mod curves;
mod dialect;
mod feeds;
mod grid;
mod heading;
mod pattern_columns;
mod patterns;
mod positions;
mod sheet;
mod sky;
#[cfg(test)]
mod tests;

use std::path::Path;

pub(crate) use curves::{parse_mask, parse_samples};
pub(crate) use feeds::parse_excitations;
pub(crate) use patterns::parse_patterns;
pub(crate) use positions::{Layout, parse_layout};
pub(crate) use sky::parse_noise;

use super::text;
use crate::error::Result;
use crate::problem::goals::Mask;
use crate::problem::spec::{Excitation, Noise};
use crate::problem::tables::{Columns, PatternSamples};

fn from_file<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    parse(&text::read(path)?).map_err(|error| error.in_file(path))
}

/// Element positions, as the file writes them; [`Layout::in_unit`] honours a unit that it states.
pub(crate) fn layout(path: &Path, columns: Option<&Columns>) -> Result<Layout> {
    from_file(path, |text| parse_layout(text, columns))
}

/// A target as `(angle in degrees, field)`, in rising order of angle.
pub(crate) fn samples(path: &Path) -> Result<Vec<(f64, f64)>> {
    from_file(path, parse_samples)
}

/// A [`Mask::Limits`].
pub(crate) fn mask(path: &Path) -> Result<Mask> {
    from_file(path, parse_mask)
}

/// A [`Noise::Profile`] or a [`Noise::Map`].
pub(crate) fn noise(path: &Path) -> Result<Noise> {
    from_file(path, parse_noise)
}

/// [`Excitation::Amplitudes`], or [`Excitation::Values`] if the table has phases.
pub(crate) fn excitations(path: &Path) -> Result<Excitation> {
    from_file(path, parse_excitations)
}

/// One element pattern, or one for each value of an `element` column, in rising order of it.
pub(crate) fn patterns(path: &Path) -> Result<Vec<PatternSamples>> {
    from_file(path, parse_patterns)
}
