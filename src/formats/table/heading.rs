//! A column's heading: its name, free of case and punctuation, and its unit.

use super::cells::{plain, shown};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    Decibel,
    Degree,
    Radian,
    /// A length of this many metres.
    Length(f64),
    Wavelength,
    /// A linear scale, with this factor to its base unit.
    Linear(f64),
}

impl Unit {
    pub(super) fn named(word: &str) -> Option<Self> {
        Some(match word {
            "db" | "dbi" | "dbic" | "dbv" | "dbm" | "dbc" | "dbk" | "db10" | "db20" => {
                Self::Decibel
            }
            "deg" | "degs" | "degree" | "degrees" => Self::Degree,
            "rad" | "radian" | "radians" => Self::Radian,
            "km" => Self::Length(1e3),
            "m" | "metre" | "metres" | "meter" | "meters" => Self::Length(1.0),
            "cm" => Self::Length(1e-2),
            "mm" | "millimetre" | "millimetres" | "millimeter" | "millimeters" => {
                Self::Length(1e-3)
            }
            "um" => Self::Length(1e-6),
            "in" | "inch" | "inches" => Self::Length(0.0254),
            "ft" | "foot" | "feet" => Self::Length(0.3048),
            "wl" | "lambda" | "wavelength" | "wavelengths" => Self::Wavelength,
            "lin" | "linear" | "v" | "volts" | "k" | "kelvin" => Self::Linear(1.0),
            "mv" => Self::Linear(1e-3),
            "uv" => Self::Linear(1e-6),
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    /// As written, for messages.
    pub text: String,
    /// Lower-case letters and digits alone, without the unit: `Re(E_θ) [V]` is `reetheta`.
    pub key: String,
    pub unit: Option<Unit>,
}

impl Heading {
    pub(super) fn new(text: &str) -> Self {
        let spelt = spelt_out(text);
        let mut heading = Self { text: shown(text), ..Self::default() };
        let mut is_bracketed = false;
        for piece in spelt.split_inclusive(|c: char| !c.is_alphanumeric()) {
            let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
            match Unit::named(word) {
                // A bare `v` or `k` is as likely a polarisation or an index as a unit.
                Some(Unit::Linear(_)) if word.len() == 1 && !is_bracketed => heading.key += word,
                Some(Unit::Linear(_)) if heading.unit == Some(Unit::Decibel) => {}
                Some(unit) => heading.unit = Some(unit),
                None => heading.key += word,
            }
            is_bracketed = piece.ends_with(['(', '[', '/']) || (is_bracketed && word.is_empty());
        }
        for suffix in ["dbi", "db", "deg", "rad"] {
            if let Some(key) = heading.key.strip_suffix(suffix).filter(|_| heading.unit.is_none()) {
                (heading.key, heading.unit) = (key.to_owned(), Unit::named(suffix));
            }
        }
        // A column headed by a unit alone holds the usual quantity of that unit.
        match (heading.key.as_str(), heading.unit) {
            ("", Some(Unit::Decibel)) => heading.key = "db".into(),
            ("", Some(Unit::Degree | Unit::Radian)) => heading.key = "angle".into(),
            _ => {}
        }
        heading
    }

    pub(super) fn is(&self, names: &[&str]) -> bool {
        names.contains(&self.key.as_str())
    }

    /// The unit in a cell of a row of units: `Some(None)` for a blank or a dash, `None` for other text.
    pub(super) fn unit_cell(text: &str) -> Option<Option<Unit>> {
        let heading = Self::new(&format!("x [{text}]"));
        (heading.key == "x").then_some(heading.unit)
    }
}

fn spelt_out(text: &str) -> String {
    const SPELLINGS: [(&str, &str); 10] = [
        ("θ", "theta"),
        ("ϑ", "theta"),
        ("φ", "phi"),
        ("ϕ", "phi"),
        ("λ", " lambda "),
        ("°", " deg "),
        ("º", " deg "),
        ("µ", "u"),
        ("μ", "u"),
        ("v/m", "v"),
    ];
    let lower = text.chars().take(200).map(plain).collect::<String>().to_lowercase();
    SPELLINGS.iter().fold(lower, |text, (sign, word)| text.replace(sign, word))
}
