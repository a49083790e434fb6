//! The columns of an element pattern, under the names that full-wave solvers give them.
//!
//! A name joins up to three words, in any order: a part (`Re`, `Abs`, `Phase`), a quantity (`E`,
//! `rE`, `Gain`) and a polarisation (`Theta`, `Co`, `RHCP`).

use super::heading::{Heading, Unit};
use super::sheet::Sheet;
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    Magnitude,
    Phase,
    Real,
    Imaginary,
}

const PARTS: [(Part, &[&str]); 4] = [
    (Part::Real, &["re", "real"]),
    (Part::Imaginary, &["im", "imag", "imaginary"]),
    (Part::Phase, &["phase", "ang", "cang", "arg", "pha"]),
    (Part::Magnitude, &["", "mag", "magnitude", "abs", "amp", "amplitude", "level", "db"]),
];
const FIELDS: &[&str] = &["", "e", "re", "f", "field", "efield", "pattern"];
const POWERS: &[&str] =
    &["gain", "dir", "directivity", "realizedgain", "realisedgain", "grlz", "power"];
const TOTAL: &[&str] = &["", "total", "tot"];
/// Pairs of orthogonal polarisations. Only the first turns over with the unit vectors of θ and φ.
const BASES: [[&[&str]; 2]; 5] = [
    [&["theta", "th"], &["phi", "ph"]],
    [&["co", "copol", "l3x"], &["cross", "crosspol", "xpol", "cx", "l3y"]],
    [&["rhcp", "right"], &["lhcp", "left"]],
    [&["v", "vert", "verti", "vertical"], &["h", "hor", "horiz", "horizontal"]],
    [&["1"], &["2"]],
];

/// The columns of one polarisation.
#[derive(Clone, Copy, Debug)]
pub(super) enum Component {
    Parts { real: usize, imaginary: usize },
    Polar { magnitude: usize, is_power: bool, phase: Option<usize> },
}

impl Component {
    pub(super) fn columns(self) -> Vec<usize> {
        match self {
            Self::Parts { real, imaginary } => vec![real, imaginary],
            Self::Polar { magnitude, phase, .. } => [magnitude].into_iter().chain(phase).collect(),
        }
    }

    pub(super) fn has_phase(self) -> bool {
        self.columns().len() == 2
    }
}

/// The columns that make up the field.
pub(super) struct FieldColumns {
    /// One or two.
    pub components: Vec<Component>,
    /// They are the θ and φ components.
    pub is_spherical: bool,
}

/// The part that a heading names of one of these polarisations, and whether it is of a power.
fn meaning(heading: &Heading, polarisations: &[&str]) -> Option<(Part, bool)> {
    let is_in_db = heading.unit == Some(Unit::Decibel);
    let is_level = |part: Part| !is_in_db || part == Part::Magnitude;
    let parts = PARTS.iter().filter(|(part, _)| is_level(*part));
    for (part, word) in parts.flat_map(|(part, words)| words.iter().map(move |word| (*part, word)))
    {
        for polarisation in polarisations {
            for rest in without(&heading.key, word) {
                let quantities = FIELDS.iter().chain(POWERS);
                let mut named = quantities
                    .filter(|quantity| is_in_db || !(word.is_empty() && quantity.is_empty()));
                let fits = |quantity: &&&str| without(rest, polarisation).any(|q| q == **quantity);
                if let Some(quantity) = named.find(fits) {
                    return Some((part, POWERS.contains(quantity)));
                }
            }
        }
    }
    None
}

/// What is left of `key` with `word` taken off its start, and off its end.
fn without<'a>(key: &'a str, word: &str) -> impl Iterator<Item = &'a str> + use<'a> {
    key.strip_prefix(word).into_iter().chain(key.strip_suffix(word))
}

pub(super) fn is_field(heading: &Heading) -> bool {
    BASES.iter().flatten().chain([&TOTAL]).any(|names| meaning(heading, names).is_some())
}

fn component(sheet: &Sheet, polarisations: &[&str]) -> Result<Option<Component>> {
    let meanings: Vec<_> =
        sheet.headings().iter().map(|name| meaning(name, polarisations)).collect();
    let only = |part, is_power| {
        let mut found = (0..meanings.len()).filter(|&at| meanings[at] == Some((part, is_power)));
        match (found.next(), found.next()) {
            (Some(one), Some(other)) if !is_power && sheet.unit(one) == sheet.unit(other) => {
                let (one, other) = (sheet.label(one), sheet.label(other));
                Err(sheet
                    .error(format!("{one} and {other} name the same thing"))
                    .help("keep one; give each element its own rows, with an `element` column"))
            }
            (column, _) => Ok(column),
        }
    };
    let phase = only(Part::Phase, false)?.or(only(Part::Phase, true)?);
    let polar = |is_power| {
        let found = only(Part::Magnitude, is_power)?;
        Ok(found.map(|magnitude| Component::Polar { magnitude, is_power, phase }))
    };
    let lone = match (only(Part::Real, false)?, only(Part::Imaginary, false)?) {
        (Some(real), Some(imaginary)) => return Ok(Some(Component::Parts { real, imaginary })),
        (real, imaginary) => real.or(imaginary),
    };
    let found: Result<_> = polar(false);
    match (found?.or(polar(true)?), lone.or(phase)) {
        (None, Some(column)) => Err(sheet
            .error(format!("{} is only half of a complex field", sheet.label(column)))
            .help("give magnitude and phase, or real and imaginary parts")),
        (component, _) => Ok(component),
    }
}

/// The fullest account of the field that the table gives: phases count first, then polarisations.
pub(super) fn field_columns(sheet: &Sheet) -> Result<FieldColumns> {
    let mut choices = Vec::new();
    for (index, [first, second]) in BASES.iter().enumerate().rev() {
        let components: Vec<_> =
            component(sheet, first)?.into_iter().chain(component(sheet, second)?).collect();
        if let [one, other] = components[..]
            && one.has_phase() != other.has_phase()
        {
            let error = sheet.error("only one of the two polarisations has a phase");
            return Err(error.help("give the phase of both"));
        }
        choices.push(FieldColumns { components, is_spherical: index == 0 });
    }
    let total = component(sheet, TOTAL)?.into_iter().collect();
    choices.push(FieldColumns { components: total, is_spherical: false });
    choices.retain(|choice| !choice.components.is_empty());
    let best =
        choices.into_iter().max_by_key(|c| (c.components[0].has_phase(), c.components.len()));
    best.ok_or_else(|| {
        sheet
            .error("no column is named `magnitude`, or as a component of the field")
            .help("start the table with a header such as `theta_deg,phi_deg,magnitude,phase_deg`")
    })
}
