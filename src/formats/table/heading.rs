//! A column's heading: its name, free of case and punctuation, and its unit.

use super::cells::{plain, shown};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum ColumnUnit {
    Decibel,
    Degree,
    Radian,
    /// A length of this many metres.
    Length(f64),
    Wavelength,
    /// A linear scale, with this factor to its base unit.
    Linear(f64),
    /// A power of this many watts, which stands for its root where a field is wanted.
    Power(f64),
}

/// Decibels whose reference is not the base unit, and the level of that reference.
const REFERENCES_DB: [(&str, f64); 6] = [
    ("dbmv", -60.0),
    ("dbuv", -120.0),
    ("dbnv", -180.0),
    ("dbm", -30.0),
    ("dbmw", -30.0),
    ("dbd", 2.15),
];

impl ColumnUnit {
    pub(super) fn named(word: &str) -> Option<Self> {
        Some(match word {
            "db" | "dbi" | "dbic" | "dbv" | "dbw" | "dbc" | "dbk" | "db10" | "db20" => {
                Self::Decibel
            }
            _ if REFERENCES_DB.iter().any(|(name, _)| *name == word) => Self::Decibel,
            "deg" | "degs" | "degree" | "degrees" => Self::Degree,
            "rad" | "radian" | "radians" => Self::Radian,
            "km" => Self::Length(1e3),
            "m" | "metre" | "metres" | "meter" | "meters" => Self::Length(1.0),
            "cm" => Self::Length(1e-2),
            "mm" | "millimetre" | "millimetres" | "millimeter" | "millimeters" => {
                Self::Length(1e-3)
            }
            "um" | "micron" | "microns" => Self::Length(1e-6),
            "nm" => Self::Length(1e-9),
            "in" | "inch" | "inches" => Self::Length(0.0254),
            "ft" | "foot" | "feet" => Self::Length(0.3048),
            "wl" | "lambda" | "wavelength" | "wavelengths" => Self::Wavelength,
            "lin" | "linear" | "v" | "volts" | "k" | "kelvin" => Self::Linear(1.0),
            "mv" => Self::Linear(1e-3),
            "uv" => Self::Linear(1e-6),
            "nv" => Self::Linear(1e-9),
            "pv" => Self::Linear(1e-12),
            "fv" => Self::Linear(1e-15),
            "kv" => Self::Linear(1e3),
            "megv" => Self::Linear(1e6),
            "w" | "watts" => Self::Power(1.0),
            "kw" => Self::Power(1e3),
            "mw" => Self::Power(1e-3),
            "uw" => Self::Power(1e-6),
            "nw" => Self::Power(1e-9),
            "pw" => Self::Power(1e-12),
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
    pub unit: Option<ColumnUnit>,
    /// The level of 0 dB over the base unit: -60 for dBmV.
    pub reference_db: f64,
    /// The decibels to a factor of ten, where `dB10` or `dB20` states them.
    pub decade_db: Option<f64>,
}

impl Heading {
    pub(super) fn new(text: &str) -> Self {
        let spelt = spelt_out(text);
        let mut heading = Self { text: shown(text), ..Self::default() };
        let mut is_bracketed = false;
        for piece in spelt.split_inclusive(|c: char| !c.is_alphanumeric()) {
            let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
            match ColumnUnit::named(word) {
                // A bare `v` or `k` is as likely a polarisation or an index as a unit.
                Some(ColumnUnit::Linear(_) | ColumnUnit::Power(_))
                    if word.len() == 1 && !is_bracketed =>
                {
                    heading.key += word;
                }
                Some(ColumnUnit::Linear(_) | ColumnUnit::Power(_))
                    if heading.unit == Some(ColumnUnit::Decibel) => {}
                Some(unit) => heading.unit = Some(unit),
                None => heading.key += word,
            }
            if let Some((_, level)) = REFERENCES_DB.iter().find(|(name, _)| *name == word) {
                heading.reference_db = *level;
            }
            if matches!(word, "db10" | "db20") {
                heading.decade_db = word[2..].parse().ok();
            }
            is_bracketed = piece.ends_with(['(', '[', '/']) || (is_bracketed && word.is_empty());
        }
        for suffix in ["dbi", "db", "deg", "rad"] {
            if let Some(key) = heading.key.strip_suffix(suffix).filter(|_| heading.unit.is_none()) {
                (heading.key, heading.unit) = (key.to_owned(), ColumnUnit::named(suffix));
            }
        }
        // A column headed by a unit alone holds the usual quantity of that unit.
        match (heading.key.as_str(), heading.unit) {
            ("", Some(ColumnUnit::Decibel)) => heading.key = "db".into(),
            ("", Some(ColumnUnit::Degree | ColumnUnit::Radian)) => heading.key = "angle".into(),
            _ => {}
        }
        heading
    }

    pub(super) fn is(&self, names: &[&str]) -> bool {
        names.contains(&self.key.as_str())
    }

    /// A cell of a row of units, in which a blank or a dash has no unit; `None` for other text.
    pub(super) fn unit_cell(text: &str) -> Option<Self> {
        Some(Self::new(&format!("x [{text}]"))).filter(|heading| heading.key == "x")
    }
}

fn spelt_out(text: &str) -> String {
    const SPELLINGS: [(&str, &str); 14] = [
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
        ("w/m2", "w"),
        ("w/m^2", "w"),
        ("w/m²", "w"),
        ("w/sr", "w"),
    ];
    let lower = text.chars().take(200).map(plain).collect::<String>().to_lowercase();
    SPELLINGS.iter().fold(lower, |text, (sign, word)| text.replace(sign, word))
}
