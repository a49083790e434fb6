//! The columns of an element pattern, under the names that full-wave solvers give them.
//!
//! A name joins up to three words, in any order: a part (`Re`, `Abs`, `Phase`), a quantity (`E`,
//! `rE`, `Gain`) and a polarisation (`Theta`, `Co`, `RHCP`).

use super::heading::{ColumnUnit, Heading};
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
/// CST's power pattern is `Abs(P)`; a bare `p` would make `ph` a power.
const POWERS: &[&str] =
    &["gain", "dir", "directivity", "realizedgain", "realisedgain", "grlz", "power", "absp"];
const TOTAL: &[&str] = &["", "total", "tot"];
/// Pairs of orthogonal polarisations. Only the first turns over with the unit vectors of θ and φ.
const BASES: [[&[&str]; 2]; 7] = [
    [&["theta", "th"], &["phi", "ph"]],
    [&["co", "copol", "copolar", "l3x"], &["cross", "crosspol", "crosspolar", "xpol", "cx", "l3y"]],
    [&["rhcp", "right", "rhc"], &["lhcp", "left", "lhc"]],
    [&["v", "vert", "verti", "vertical"], &["h", "hor", "horiz", "horizontal"]],
    [&["1"], &["2"]],
    [&["azimu", "azim"], &["eleva", "elev"]],
    [&["alpha"], &["epsil", "epsilon"]],
];

/// The quantity that a column of magnitudes holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantity {
    Field,
    Power,
    /// A field, unless the table's total shows it to be a power.
    Unstated,
}

/// The columns of one polarisation.
#[derive(Clone, Copy, Debug)]
pub(super) enum Component {
    Parts { real: usize, imaginary: usize },
    Polar { magnitude: usize, quantity: Quantity, phase: Option<usize> },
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

/// One set of columns for the field: its total, or one or both of a pair of polarisations.
#[derive(Clone, Copy, Debug)]
pub(super) struct FieldColumns {
    /// The total comes first, and alone.
    pub components: [Option<Component>; 2],
    /// Which of the pairs they are; `None` for the total.
    pub basis: Option<usize>,
}

impl FieldColumns {
    pub(super) fn given(&self) -> impl Iterator<Item = Component> + use<> {
        self.components.into_iter().flatten()
    }

    pub(super) fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        self.given().flat_map(Component::columns)
    }

    pub(super) fn has_phase(&self) -> bool {
        self.given().all(Component::has_phase)
    }

    /// Whether they hold all the power.
    pub(super) fn is_whole(&self) -> bool {
        self.basis.is_none() || self.given().count() == 2
    }

    /// Whether they are the θ and φ components.
    pub(super) fn is_spherical(&self) -> bool {
        self.basis == Some(0)
    }

    /// Whether a heading holds the name of the polarisation that they lack.
    pub(super) fn may_be_completed_by(&self, heading: &Heading) -> bool {
        let missing = self.components.iter().position(Option::is_none);
        self.basis.zip(missing).is_some_and(|(basis, slot)| {
            BASES[basis][slot].iter().any(|name| name.len() > 2 && heading.key.contains(name))
        })
    }
}

/// The part that a heading names of one of these polarisations, and of what quantity.
fn meaning(heading: &Heading, polarisations: &[&str]) -> Option<(Part, Quantity)> {
    let is_in_db = heading.unit == Some(ColumnUnit::Decibel);
    let is_level = |part: Part| !is_in_db || part == Part::Magnitude;
    let parts = PARTS.iter().filter(|(part, _)| is_level(*part));
    for (part, word) in parts.flat_map(|(part, words)| words.iter().map(move |word| (*part, word)))
    {
        // HFSS's `rE` is the distance times the field, and no real part.
        let needs_quantity = match *word {
            "" => !is_in_db,
            "re" => heading.text.starts_with("rE"),
            _ => false,
        };
        for polarisation in polarisations {
            for rest in without(&heading.key, word) {
                let quantities = FIELDS.iter().chain(POWERS);
                let mut named = quantities.filter(|name| !(needs_quantity && name.is_empty()));
                let fits = |quantity: &&&str| without(rest, polarisation).any(|q| q == **quantity);
                match named.find(fits) {
                    Some(&"") => return Some((part, Quantity::Unstated)),
                    Some(name) if POWERS.contains(name) => return Some((part, Quantity::Power)),
                    Some(_) => return Some((part, Quantity::Field)),
                    None => {}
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
    let only = |part: Part, is_power: bool| {
        let fits = |(own, quantity): (Part, Quantity)| {
            own == part && (quantity == Quantity::Power) == is_power
        };
        let mut found = (0..meanings.len()).filter(|&at| meanings[at].is_some_and(fits));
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
        Ok(found.and_then(|magnitude| {
            Some(Component::Polar { magnitude, quantity: meanings[magnitude]?.1, phase })
        }))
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

/// Every set of columns for the field that the table gives, the fullest first: phases count first, then
/// polarisations.
pub(super) fn field_columns(sheet: &Sheet) -> Result<Vec<FieldColumns>> {
    let mut choices =
        vec![FieldColumns { components: [component(sheet, TOTAL)?, None], basis: None }];
    for (index, [first, second]) in BASES.iter().enumerate() {
        let components = [component(sheet, first)?, component(sheet, second)?];
        if let [Some(one), Some(other)] = components
            && one.has_phase() != other.has_phase()
        {
            let error = sheet.error("only one of the two polarisations has a phase");
            return Err(error.help("give the phase of both"));
        }
        choices.push(FieldColumns { components, basis: Some(index) });
    }
    choices.retain(|choice| choice.given().count() > 0);
    choices.sort_by_key(|choice| std::cmp::Reverse((choice.has_phase(), choice.given().count())));
    if choices.is_empty() {
        return Err(sheet
            .error("no column is named `magnitude`, or as a component of the field")
            .help(
                "start the table with a header such as `theta_deg,phi_deg,magnitude,phase_deg`",
            ));
    }
    Ok(choices)
}
