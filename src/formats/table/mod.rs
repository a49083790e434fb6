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
mod layout_kinds;
mod pattern_columns;
mod pattern_fields;
mod patterns;
mod positions;
mod sheet;
mod sky;
#[cfg(test)]
mod tests;
mod xml;

use std::path::{Path, PathBuf};

pub(crate) use curves::{parse_mask, parse_samples};
pub(crate) use feeds::parse_excitations;
pub(crate) use patterns::parse_patterns;
pub(crate) use positions::{Layout, parse_layout};
pub(crate) use sky::parse_noise;

use super::text;
use crate::error::{Error, Result};
use crate::spec::goals::{Mask, Region};
use crate::spec::tables::{Columns, PatternSamples};
use crate::spec::{Excitation, Noise};

fn from_file<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    parse(&text::read(path)?).map_err(|error| error.in_file(path))
}

/// Element positions, as the file writes them; [`Layout::in_unit`] honours a unit that it states.
pub(crate) fn layout(path: &Path, columns: Option<&Columns>) -> Result<Layout> {
    let is_casa = ["cfg", "itrf"]
        .iter()
        .any(|name| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(name)));
    from_file(path, |text| positions::parse(text, columns, is_casa))
}

/// A target as `(angle in degrees, field)`, in rising order of angle.
pub(crate) fn samples(path: &Path) -> Result<Vec<(f64, f64)>> {
    from_file(path, parse_samples)
}

/// A [`Mask::Limits`].
pub(crate) fn mask(path: &Path) -> Result<Mask> {
    from_file(path, parse_mask)
}

/// A warning if the target or mask in a file names another angle than the one along `region`.
pub(crate) fn angle_note(path: &Path, region: &Region) -> Option<String> {
    let [names_theta, names_phi] = from_file(path, curves::named_angles).ok()?;
    let (named, along) = match region {
        Region::PhiCut { .. } => names_theta.then_some(("theta", "phi"))?,
        Region::ThetaCut { .. } => names_phi.then_some(("phi or azimuth", "theta"))?,
        Region::OffBeam { .. } => return None,
    };
    Some(format!(
        "the angle in {} is named {named}, but it is read as {along}, which runs along the \
         metric's region; name it `angle` if that is meant",
        path.file_name()?.display()
    ))
}

/// A [`Noise::Profile`] or a [`Noise::Map`].
pub(crate) fn noise(path: &Path) -> Result<Noise> {
    from_file(path, parse_noise)
}

/// [`Excitation::Amplitudes`], or [`Excitation::Values`] if the table has phases.
pub(crate) fn excitations(path: &Path) -> Result<Excitation> {
    from_file(path, parse_excitations)
}

/// The element patterns in these files: one from each, or one for each value of its `element`
/// column, in rising order of it. Warnings are added to `notes`.
pub(crate) fn element_patterns(
    paths: &[PathBuf],
    notes: &mut Vec<String>,
) -> Result<Vec<PatternSamples>> {
    let (mut samples, mut first_basis) = (Vec::new(), None);
    for path in paths {
        let read = from_file(path, patterns::parse)?;
        if read.basis.is_some_and(|basis| *first_basis.get_or_insert(basis) != basis) {
            return Err(Error::input(
                "this pattern is in other polarisations than those before it",
            )
            .help("export every element in one pair of polarisations")
            .in_file(path));
        }
        samples.extend(read.samples);
        for note in read.notes {
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
    }
    Ok(samples)
}
